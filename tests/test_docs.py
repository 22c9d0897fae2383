"""Every Python example in the docs and the docstrings runs."""

import doctest
import importlib
import pkgutil
import re
import warnings
from pathlib import Path

import pytest
import real_data

import lk_fourierfold
from lk_fourierfold.exceptions import FourierFoldWarning

ROOT = Path(__file__).parent.parent


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if examples(page)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch):
    blocks = examples(page)
    if any("data/" in block for block in blocks):
        (tmp_path / "data").symlink_to(real_data.folder().resolve(), target_is_directory=True)
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FourierFoldWarning)  # some pages show them
        for block in blocks:
            exec(compile(block, page.name, "exec"), namespace)


def test_docstrings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = [m.name for m in pkgutil.walk_packages(lk_fourierfold.__path__, "lk_fourierfold.")]
    modules = [importlib.import_module(name) for name in names if not name.endswith("__main__")]
    results = [doctest.testmod(module) for module in modules]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0


def test_the_reference_lists_every_public_name():
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    public = [name for name in lk_fourierfold.__all__ if not name.startswith("_")]
    assert [name for name in public if f"lk_fourierfold.{name}" not in reference] == []
