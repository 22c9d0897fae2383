"""Nothing takes the transit to be at `t0` in silence, if it is not."""

import json
import re
from functools import cache

import astropy.units as u
import numpy as np
import pytest
from independent import PERIOD, T0, WINDOW, dates, heard, observe, rotation, transits

from lk_fourierfold import FourierFoldedLightCurve, fourier_fold
from lk_fourierfold.cli import main
from lk_fourierfold.exceptions import FourierFoldWarning
from lk_fourierfold.results.summary import summarize

TIME = dates()
PLANET = observe(TIME, transits(TIME) + rotation(TIME, 1e-3, 9.0, seed=1))


@cache
def an_hour_early():
    return heard(fourier_fold, PLANET, PERIOD, T0 - 1 / 24)[0]


@pytest.mark.parametrize("minutes", [-25, 60, 600, 2000])
def test_the_offset_is_named_with_the_better_t0(minutes):
    folded, (said,) = heard(fourier_fold, PLANET, PERIOD, T0 - minutes / 1440)
    assert ("after" if minutes > 0 else "before") in said
    better = float(re.search(r"`t0`=([\d.]+\d)", said)[1])
    assert better == pytest.approx(2457000 + T0, abs=1.5 / 1440)
    (row,) = folded.check()[folded.check()["name"] == "t0"]
    assert not row["passed"] and row["value"] == pytest.approx(minutes / 1440, abs=1.5 / 1440)
    assert fourier_fold(PLANET, PERIOD, better).check()["passed"].all()


def test_a_window_at_phase_0_warns_also_after_saving(tmp_path):
    an_hour_early().to_fits(tmp_path / "fold.fits")
    with pytest.warns(FourierFoldWarning, match="min after `t0`"):
        FourierFoldedLightCurve.read(tmp_path / "fold.fits").depth(*WINDOW)


def test_what_finds_the_transit_itself_is_quiet_and_right():
    folded, true = an_hour_early(), fourier_fold(PLANET, PERIOD, T0)
    assert abs(folded.depth(1 * u.h, 2 * u.h).value / true.depth(*WINDOW).value - 1) < 0.01
    assert abs(folded.odd_even().odd.value / true.odd_even().odd.value - 1) < 0.03
    assert abs(folded.odd_even(2 * u.h).odd.value / true.odd_even(2 * u.h).odd.value - 1) < 0.01
    for duration in (None, 2 / 24):
        off, on = (summarize(f._fold, "", duration=duration)["transit"] for f in (folded, true))
        assert off["depth"] == pytest.approx(on["depth"], rel=0.01)
        assert off["phase"] == pytest.approx(1 / 24 / PERIOD, abs=1e-3)
    assert folded.fit_transit().values["t0"] == pytest.approx(1 / 24, abs=1e-3)


def test_mirroring_needs_a_closer_t0():
    fourier_fold(PLANET, PERIOD, T0 + 7 / 1440)
    with pytest.warns(FourierFoldWarning, match="`symmetric` has mirrored it"):
        fourier_fold(PLANET, PERIOD, T0 + 7 / 1440, symmetric=True, transit_times=False)


PHASE = (TIME - T0) / PERIOD


@pytest.mark.parametrize(
    "signal",
    [
        0 * TIME,
        5e-3 * np.sin(2 * np.pi * PHASE + 1),
        sum(0.1 / k**1.5 * np.sin(2 * np.pi * k * PHASE + 0.3 * k) for k in range(1, 14)),
        -0.05 * np.abs(np.cos(2 * np.pi * PHASE + 1)) ** 1.5,
        0.02 * (3 * (LAG := (PHASE + 0.5) % 1 - 0.5) / 0.03 - 2) * np.exp(-((LAG / 0.03) ** 2)),
        -transits(TIME, t0=T0 + 0.5),
        transits(TIME, 0.04) + transits(TIME, 0.12, t0=T0 + 1.2),
    ],
    ids=[
        "nothing",
        "wave",
        "RR Lyrae",
        "contact binary",
        "heartbeat",
        "pulse",
        "t0 at the lesser eclipse",
    ],
)
def test_other_signals_stay_quiet(signal):
    folded, said = heard(fourier_fold, observe(TIME, signal), PERIOD, T0)
    said += heard(folded.depth, *WINDOW)[1]
    assert not [each for each in said if "t0" in each]


def test_a_fold_with_no_t0_stays_quiet():
    folded = fourier_fold(PLANET, PERIOD)
    folded.depth(*WINDOW)
    assert "t0" not in folded.check()["name"]


def test_the_command_fails_the_check_and_names_its_flag(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("star.csv", np.transpose([TIME + 2457000, PLANET.flux.value]), delimiter=",")
    flags = f"--period {PERIOD} --t0 {2457000 + T0 - 0.05} --duration 2h --json"
    assert main(["star.csv", *flags.split()]) == 0
    (failed,) = (c for c in json.loads(capsys.readouterr().out)["checks"] if not c["passed"])
    assert failed["name"] == "t0" and re.search(r"--t0 2459001\.(299|300)", failed["remedy"])
