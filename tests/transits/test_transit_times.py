"""Folds along transit times."""

import pickle
from functools import cache, partial

import astropy.units as u
import lightkurve as lk
import numpy as np
import pytest
import real_data
from astropy.time import Time
from scatter import assert_unit_scatter

from benchmarks import every_star, systems
from benchmarks.injection import duration
from lk_fourierfold import fourier_fold, simulate
from lk_fourierfold.exceptions import FourierFoldWarning

PERIOD, T0, ORBITS = 4.3, 133.0, np.arange(-1, 45)
quiet = cache(partial(simulate.light_curve, np.zeros_like, 3, 132, n_quarters=2, seed=1))


def delay(orbit):
    return 2 * duration(PERIOD) * (np.sin(orbit / 6) + 0.05 * (-1.0) ** orbit)


TIMES = T0 + PERIOD * ORBITS + delay(ORBITS)


@cache
def star(delay=delay, size=1.0):
    return systems.planet([quiet()], PERIOD, T0, lambda _: size, delay)[0]


@cache
def true_depth():
    return systems.depth(fourier_fold(star(np.zeros_like), PERIOD, T0))[0]


@cache
def along():
    return fourier_fold(star(), PERIOD, T0, transit_times=TIMES)


def timing_table():
    with pytest.warns(FourierFoldWarning, match='`transit_times`="measure"'):
        return fourier_fold(star(), PERIOD, T0, transit_times=False).timing()


@pytest.mark.filterwarnings("ignore:Left out")
@pytest.mark.parametrize(
    "times",
    [
        lambda: TIMES,
        lambda: [*TIMES[::-1] + 2454833, np.nan, TIMES[3] + 2454833],
        lambda: list(Time(TIMES, format="bkjd").tt),
        lambda: TIMES * u.day,
        lambda: "measure",
        timing_table,
    ],
)
def test_the_true_depth_comes_back(times):
    folded = fourier_fold(star(), PERIOD, T0, transit_times=times())
    assert systems.depth(folded)[0] == pytest.approx(true_depth(), rel=0.02)


def test_without_t0_the_first_time_serves():
    folded = fourier_fold(star(), PERIOD, transit_times=TIMES, symmetric=True)
    assert folded.epoch_time.value == pytest.approx(TIMES[0])
    assert systems.depth(folded)[0] == pytest.approx(true_depth(), rel=0.02)


@pytest.mark.parametrize("known", [ORBITS < 22, ORBITS % 5 > 0])
def test_transits_without_a_time_are_left_out(known):
    with pytest.warns(FourierFoldWarning, match=r"Left out \d+ transit"):
        folded = fourier_fold(star(), PERIOD, T0, transit_times=TIMES[known])
    assert systems.depth(folded)[0] == pytest.approx(true_depth(), rel=0.02)
    assert np.abs(folded.residuals().time.value[:, None] - TIMES[~known]).min() > duration(PERIOD)


def test_all_that_goes_back_to_the_cadences_follows():
    folded, signal = pickle.loads(pickle.dumps(along())), (star().flux - quiet().flux).value
    np.testing.assert_allclose(folded.residuals().time.value, star().time.value, atol=1e-8)
    inside = signal < -2e-3
    for found in (folded.evaluate(star().time), folded.detrended().flux):
        assert np.std(found.value[inside] - signal[inside]) < 0.1 * true_depth() / 1e6
    assert np.std((folded.residuals().flux - quiet().flux).value[inside]) < 1e-4
    table = folded.timing()
    pulls = (table["offset"].value - delay(table["epoch"])) / table["offset_err"].value
    assert_unit_scatter(pulls)
    assert len(folded.segments) == 2


def test_another_planet_follows_its_own_times():
    small = systems.planet([star()], 1.93, 132.4, lambda _: 0.1, np.zeros_like)[0]
    for times in (TIMES, "measure"):
        folded = fourier_fold(small, 1.93, 132.4, other_periods=[(PERIOD, times)])
        assert np.std((folded.residuals().flux - quiet().flux).value) < 1e-4


def test_times_that_smear_the_transit_are_warned_of():
    with pytest.warns(FourierFoldWarning, match="stray from `transit_times`"):
        fourier_fold(star(), PERIOD, T0, transit_times=TIMES + 0.02 * np.cos(ORBITS))


@pytest.mark.parametrize(
    ("times", "error", "message"),
    [
        (T0 + 5.9 * ORBITS, ValueError, "do not fit the period"),
        (T0 + PERIOD / 2 * ORBITS, ValueError, "do not fit the period"),
        (TIMES + 100 * PERIOD, ValueError, "None of `transit_times`"),
        ([], ValueError, "no finite time"),
        ("measured", TypeError, "or 'measure'"),
        (quiet(), ValueError, "not that of `timing"),
    ],
)
def test_bad_times(times, error, message):
    with pytest.raises(error, match=message):
        fourier_fold(star(), PERIOD, T0, transit_times=times)


def test_the_papers_method_refuses_them():
    with pytest.raises(ValueError, match="cannot solve for `transit_times`"):
        fourier_fold(star(), PERIOD, T0, transit_times=TIMES, method="samsing")


@pytest.mark.parametrize("size", [0.04, 0.07])
def test_weak_transits_are_not_lined_up_on_noise(size):
    periodic, measured = (
        systems.depth(fourier_fold(star(np.zeros_like, size), PERIOD, T0, transit_times=times))
        for times in (None, "measure")
    )
    assert measured[0] == pytest.approx(periodic[0], abs=periodic[1] / 2)


def test_with_no_transit_there_is_nothing_to_measure():
    with pytest.warns(FourierFoldWarning, match="none could be timed"):
        fourier_fold(quiet(), PERIOD, T0, transit_times="measure")


def test_small_variations_are_followed_among_five_siblings():
    periods, curves = [7.3, 3.1, 4.7, 10.9, 16.1, 24.3], [quiet()]
    for k, period in enumerate(periods):
        late = lambda n, k=k: (k == 0) * 0.045 * duration(7.3) * np.sin(0.6 * n)  # noqa: E731
        curves = systems.planet(
            lk.LightCurveCollection(curves), period, 132.5 + k, np.ones_like, late
        )
    for others in (None, periods[1:]):
        folded = systems.fold(curves, 7.3, 132.5, other_periods=others)
        assert "transit times vary" in folded.corrections["transit_times"]


@pytest.mark.parametrize("given", [True, False])
def test_kepler_9_b(given):
    real_data.folder()
    times = systems.kepler_9_times() if given else dict.fromkeys("bc", "measure")
    others = [(systems.KEPLER_9["c"], times["c"])]
    folded = systems.fold(
        every_star.as_observed("kepler-9"),
        systems.KEPLER_9["b"],
        182.5436,
        transit_times=times["b"],
        other_periods=others,
    )
    assert abs(folded.depth(2.9 * u.h, 0.3 * u.h).value) < 1e-4  # no wing is left after egress
    floor, beside = (
        folded.evaluate(np.array(hours) * u.h).value.mean() for hours in ([-0.3, 0, 0.3], [-3, 3])
    )
    assert beside - floor == pytest.approx(6800e-6, rel=0.03)
