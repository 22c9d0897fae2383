"""Draw the manual's pictures anew from its examples, and store its notebooks' outputs.

Run ``python tests/redraw.py`` with the real data, and then look at what has changed.
"""

import contextlib
import io
import re
import tempfile
import warnings

import matplotlib.pyplot as plt
import nbformat
import pytest
import stand_in
from PIL import Image
from test_docs import ROOT, run_notebook

from lk_fourierfold.exceptions import FourierFoldWarning

EXAMPLE_OR_PICTURE = re.compile(r"^```python\n(.*?)^```|\]\((images/[\w-]+\.png)\)", re.S | re.M)


def save(figure, path):
    """A palette takes a third of the space."""
    figure.savefig(drawn := io.BytesIO(), dpi=90, bbox_inches="tight")
    Image.open(drawn).convert("RGB").quantize(128).save(path, optimize=True)


def redraw(page):
    """The pictures below an example are its figures, in their order."""
    namespace = {"__name__": "example"}
    plt.close("all")
    for example, picture in EXAMPLE_OR_PICTURE.findall(page.read_text("utf-8")):
        if example:
            plt.close("all")
            exec(example, namespace)
        elif numbers := plt.get_fignums():
            save(plt.figure(numbers[0]), page.parent / picture)
            plt.close(numbers[0])


@contextlib.contextmanager
def in_scratch():
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        stand_in.install(pytest.MonkeyPatch(), scratch)
        yield scratch


if __name__ == "__main__":
    warnings.simplefilter("ignore", FourierFoldWarning)  # Some pages show them.
    for page in sorted(ROOT.glob("docs/*.md")):
        if "](images/" in page.read_text("utf-8"):
            with in_scratch():
                redraw(page)
    for path in ROOT.glob("docs/notebooks/*.ipynb"):
        with in_scratch() as scratch:
            nbformat.write(run_notebook(path, scratch), path)
