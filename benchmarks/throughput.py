"""Run the command on catalogues: targets a minute by cores, and peak memory by targets."""

import argparse
import csv
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter, sleep

import psutil

from benchmarks import stars
from benchmarks.manual import print_table

#: Planets whose stars have all of Kepler's quarters, or all but one.
FOLDERS = ("hat-p-7", "kepler-18", "kepler-48", "kepler-106")

#: The least that a second core must multiply the rate by.
TARGET_SPEEDUP = 1.7

#: Seconds between readings of the memory; a target takes many times as long.
SAMPLE_SECONDS = 0.05


@dataclass(frozen=True)
class Run:
    """The seconds include the start of all processes. Memory is resident, in MB."""

    seconds: float
    command_memory: float
    total_memory: float
    output_size: float


def write_catalogue(path: Path, n_targets: int) -> None:
    """The real planets, repeated under new names."""
    planets = [row for folder in FOLDERS for row in stars.ephemerides(folder)]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["name", "files", "period", "t0"])
        for k in range(n_targets):
            planet = planets[k % len(planets)]
            folder = (stars.data_folder() / planet["folder"]).absolute()
            writer.writerow([f"target {k}", folder, planet["period_d"], planet["t0_bjd"]])


def run(n_targets: int, workers: int, plot: bool) -> Run:
    """One run of the command, into a fresh folder."""
    with tempfile.TemporaryDirectory() as scratch:
        table, output = Path(scratch, "catalogue.csv"), Path(scratch, "output")
        write_catalogue(table, n_targets)
        command = [sys.executable, "-m", "lk_fourierfold", "--catalogue", str(table)]
        command += ["--output", str(output), "--workers", str(workers), *["--no-plot"] * (not plot)]
        start, own, total = perf_counter(), 0, 0
        with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
            family, listed = [process], start
            while process.poll() is None:
                with suppress(psutil.Error):
                    if perf_counter() - listed > 1:  # Listing children is the costly part.
                        family, listed = [process, *process.children()], perf_counter()
                    sizes = [member.memory_info().rss for member in family]
                    own, total = max(own, sizes[0]), max(total, sum(sizes))
                sleep(SAMPLE_SECONDS)
        seconds = perf_counter() - start
        if process.returncode:
            raise RuntimeError(f"The command ended with status {process.returncode}.")
        written = sum(path.stat().st_size for path in output.glob("*.*"))
    return Run(seconds, own / 1e6, total / 1e6, written / 1e6)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.throughput", description=__doc__)
    parser.add_argument("--targets", type=int, default=30, help="for the rate (default 30)")
    parser.add_argument(
        "--sizes", type=int, nargs="*", default=[200], help="for the memory (default 200)"
    )
    parser.add_argument("--no-plot", action="store_true", help="draw no pictures")
    args = parser.parse_args(argv)
    if min([args.targets, *args.sizes]) < 1:
        parser.error("a catalogue needs at least one target")

    rates, rows = [], []
    for n_targets, cores in [(args.targets, 1), (args.targets, 2), *((n, 2) for n in args.sizes)]:
        result = run(n_targets, cores, not args.no_plot)
        rates.append(60 * n_targets / result.seconds)
        memory = (f"{size:.0f} MB" for size in (result.command_memory, result.total_memory))
        rows.append([n_targets, cores, f"{rates[-1]:.1f}", *memory])
    print_table(
        ["Targets", "Cores", "Targets a minute", "Memory of the command", "With its workers"], rows
    )
    print(f"Each target writes {result.output_size / n_targets:.1f} MB")
    speedup = rates[1] / rates[0]
    verdict = "met" if speedup >= TARGET_SPEEDUP else "MISSED"
    print(f"Two cores are {speedup:.2f} times as fast as one; target {TARGET_SPEEDUP}: {verdict}")


if __name__ == "__main__":
    main()
