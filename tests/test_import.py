"""What importing the package does, in fresh processes."""

import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import lk_fourierfold
from lk_fourierfold.core.options import FOLD_OPTIONS, READ_OPTIONS

SLOW = "{'numpy', 'pandas', 'astropy', 'lightkurve', 'numba'}"


def python(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    "first",
    [
        "import lk_fourierfold, lightkurve",
        "import lightkurve, lk_fourierfold",
        "import lk_fourierfold.data.files.reading, lightkurve",
    ],
)
def test_the_method_is_attached_whichever_comes_first(first):
    python(
        f"{first}\n"
        "assert lightkurve.LightCurve().fourier_fold.__func__ is lk_fourierfold.fourier_fold\n"
        "assert lightkurve.LightCurveCollection.fourier_fold is lk_fourierfold.fourier_fold\n"
        "assert lk_fourierfold.exceptions.FourierFoldWarning and lk_fourierfold.models.transit"
    )


@pytest.mark.parametrize("release", ["0.1.0", "0.3.0"])
def test_an_old_pickle_needs_no_import_before_it(release):
    path = Path(__file__).parent / "saved" / release / "events.pickle"
    code = f"import pickle; print(type(pickle.load(open({str(path)!r}, 'rb'))).__name__)"
    assert python(code).strip() == "FourierFoldedLightCurve"


@pytest.mark.parametrize("flags", ["--help", "--version", "a.fits --period 3h --t0 1 --bogus"])
def test_the_flags_are_judged_before_any_slow_import(flags):
    python(
        f"import sys; from lk_fourierfold.cli import main; main({flags.split()})\n"
        f"assert not {SLOW} & set(sys.modules)"
    )


def test_the_modules_of_old_pickles_cost_others_nothing():
    python(
        "import sys, lk_fourierfold\n"
        "assert not hasattr(lk_fourierfold, 'orbit') and not hasattr(lk_fourierfold, 'solvers')\n"
        "assert 'lk_fourierfold.orbit' not in sys.modules"
    )


def test_names():
    assert set(lk_fourierfold.__all__) <= set(dir(lk_fourierfold))
    assert not hasattr(lk_fourierfold, "nothing") and not hasattr(lk_fourierfold, "a.b")
    arguments = [
        set(inspect.signature(f).parameters)
        for f in (lk_fourierfold.read, lk_fourierfold.fourier_fold)
    ]
    assert arguments == [READ_OPTIONS | {"paths", "coord"}, FOLD_OPTIONS | {"data", "period", "t0"}]
