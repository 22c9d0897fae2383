import io
import sys

import pytest

from lk_fourierfold import fourier_fold, simulate
from lk_fourierfold.core import progress


@pytest.mark.parametrize(
    ("terminal", "patience", "shown"), [(True, 0, True), (False, 0, False), (True, 1e6, False)]
)
def test_a_slow_call_shows_its_stages_in_a_terminal(terminal, patience, shown, monkeypatch):
    stream = type("Stream", (io.StringIO,), {"isatty": lambda _: terminal})()
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "PATIENCE", patience)
    lc = simulate.light_curve(lambda phase: 0 * phase, 3, 132, n_quarters=1, seed=0)
    fourier_fold(lc, 3.0, 132.0).find_dips()
    for stage in ("Learning the noise, pass 2", "Searching for dips"):
        assert (stage in stream.getvalue()) == shown
    assert shown or stream.getvalue() == ""
