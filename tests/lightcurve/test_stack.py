from functools import partial

import astropy.units as u
import known_noise as known
import numpy as np
import pytest
from scatter import assert_calibrated

from lk_fourierfold import fourier_fold, models, simulate, stack


def system(phase, period, radius_ratio, trojan):
    shape = {"a_over_r": 4.2 * period ** (2 / 3), "impact": 0.3, "u1": 0.4, "u2": 0.25}
    transit = models.transit(phase, period=period, radius_ratio=radius_ratio, **shape)
    return transit + models.trojans(phase, period=period, trailing=trojan, width=0.025 * period)


def survey(trojan):
    rng, results = np.random.default_rng(0), []
    for seed in range(30):
        period = rng.uniform(2, 6)
        signal = partial(system, period=period, radius_ratio=rng.uniform(0.03, 0.1), trojan=trojan)
        noise = {"white_noise": rng.uniform(1e-4, 2e-4), "spot_amplitude": rng.uniform(0, 3e-4)}
        lc = simulate.light_curve(signal, period, 132, n_quarters=1, seed=seed, **noise)
        results.append(fourier_fold(lc, period, 132))
    return results


@pytest.mark.filterwarnings("ignore:The signal is sharper")
def test_trojans_too_weak_for_any_one_system_are_found_in_thirty():
    results = survey(24e-6)
    assert all(len(each.find_dips(max_false_alarm=1e-3)) == 1 for each in results)
    _, trojan = stack(results).find_dips()
    assert trojan["phase"].value == pytest.approx(1 / 6, abs=0.015)
    assert trojan["false_alarm_probability"] < 1e-4
    assert len(stack(survey(0)).find_dips()) == 1


def members(seed, signal=lambda cycles: 0 * cycles, hole=None):
    """Unlike in period, resolution, noise and colour."""
    noises = {
        2.0: known.covariance(40, 1e-6, red=0),
        3.0: known.covariance(120, 1e-6, red=2, n_modes=2),
        5.0: known.covariance(200, 3e-6, red=0, hole=hole),
    }
    return [
        known.result(lambda x, p=p: signal(x / p), noise, seed and [seed, int(p)], period=p)
        for p, noise in noises.items()
    ]


def test_it_is_a_weighted_mean_of_the_curves():
    results = members(1)
    stacked, phase = stack(iter(results)), np.linspace(-0.5, 0.5, 37) * u.cycle
    weights = stacked.meta["WEIGHTS"]
    assert weights[0] / weights[2] == pytest.approx(9, rel=0.01) and weights[1] < weights[0]
    expected = np.average([each.evaluate(phase) for each in results], 0, weights)
    assert stacked.evaluate(phase).value == pytest.approx(expected, abs=1e-12)
    assert stacked.meta["NORMALIZE_PHASE"] and stacked.time.max() < 0.5


@pytest.mark.parametrize("hole", [None, (0.2, 0.4)])
def test_errors_match_the_scatter(hole):
    rows, depths = [], []
    for seed in range(1, 101):
        stacked = stack(members(seed, hole=hole))
        rows.append(((stacked.flux - 1) / stacked.flux_err).value)
        depth = stacked.depth(0.35 * u.cycle, 0.1 * u.cycle)
        depths.append(float(depth.value / depth.error))
    assert np.std(rows) == pytest.approx(1, abs=0.06)
    assert_calibrated(depths)


def test_a_fit_knows_that_some_members_lack_the_high_harmonics():
    narrow = partial(known.dip, width=0.015, period=1.0)
    fit = stack(members(None, partial(narrow, depth=1e-3))).fit(narrow, [5e-4])
    assert fit.values[0] == pytest.approx(1e-3, rel=1e-4) and fit.chi2 < 0.01


def test_a_phase_that_much_of_the_weight_misses_is_nan():
    holed = known.result(noise=known.covariance(hole=(0.2, 0.4)), seed=1)
    flux = stack([holed, known.result(seed=2)]).evaluate([0.1, 0.3] * u.cycle)
    assert np.isnan(flux).tolist() == [False, True]


def test_units_and_axes_of_the_members_do_not_matter():
    a, b, c = members(1, partial(known.dip, depth=1e-3, width=0.1, period=1.0))
    counts = known.converted(b, 5e4, 0, u.electron / u.s)
    other = stack([known.in_magnitudes(a), counts, known.on_axis(c, 1.0, 5.0, True)])
    assert other.flux.value == pytest.approx(stack([a, b, c]).flux.value, abs=1e-12)
    assert stack([stack([a, b]), c]).flux.value == pytest.approx(other.flux.value, abs=1e-5)


def test_times_are_refused():
    stacked = stack(members(1))
    for call in (
        lambda: stacked.depth(0 * u.deg, 3 * u.hour),
        lambda: stacked.depth(0.1 * u.day, 20 * u.deg),
        lambda: stacked.find_dips(3 * u.hour),
        lambda: stacked.remove_baseline(3 * u.hour),
    ):
        with pytest.raises(ValueError, match="stack"):
            call()


def test_bad_members():
    good = known.result(seed=1)
    for results, error, message in [
        ([], ValueError, "empty"),
        (good, TypeError, "list of results"),
        ([good, OSError("no file")], ValueError, "Result 1 is a failed target .*no file"),
        ([good, "a.fits"], TypeError, "Result 1 is a str"),
        ([good, good.copy()], ValueError, "the same"),
        ([good, known.result(seed=2, symmetric=True)], ValueError, "symmetric"),
        ([good.remove_baseline(3 * u.h)], ValueError, "Stack first"),
        ([known.converted(good, 40, -40, u.electron / u.s)], ValueError, "brightness is unknown"),
    ]:
        with pytest.raises(error, match=message):
            stack(results)


def test_a_time_is_refused_wherever_a_stack_takes_a_phase():
    stacked = stack(members(0))
    for call in (stacked.evaluate, stacked.bin):
        with pytest.raises(ValueError, match="no one period"):
            call(0.1 * u.day)
    assert len(stacked.bin(0.1)) == 10
