"""Run the notebooks, and compile their tables if pdflatex is installed."""

import argparse
import os
import shutil
import subprocess
from pathlib import Path

import nbformat
from nbclient import NotebookClient

NOTEBOOKS = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.ipynb"))}


def run(name: str, folder: Path) -> None:
    """Its tables and figures go into the folder, and all tables there into tables.pdf."""
    client = NotebookClient(
        nbformat.read(NOTEBOOKS[name], 4), resources={"metadata": {"path": folder}}
    )
    client.execute(env=os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])})
    if shutil.which("pdflatex"):
        body = "".join(rf"\input{{{each.stem}}}\clearpage" for each in sorted(folder.glob("*.tex")))
        source = rf"\documentclass{{article}}\begin{{document}}\scriptsize{body}\end{{document}}"
        command = ["pdflatex", "-halt-on-error", "-jobname=tables", source]
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.papers", description=__doc__)
    parser.add_argument("folder", type=Path, help="a new one, for the tables and the figures")
    parser.add_argument("--only", choices=NOTEBOOKS)
    args = parser.parse_args()
    args.folder.mkdir(parents=True)
    for each in [args.only] if args.only else NOTEBOOKS:
        run(each, args.folder)
