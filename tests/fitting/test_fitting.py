import pickle
from functools import partial

import astropy.units as u
import known_noise as known
import lightkurve as lk
import numpy as np
import pytest
import real_data
from scatter import FALSE_ALARM, assert_calibrated
from scipy import stats

from benchmarks import injection, rings, stars
from benchmarks.pulls import injection_scores
from lk_fourierfold import fourier_fold, models, simulate
from lk_fourierfold.exceptions import FourierFoldWarning

TRUE = {"depth": 1e-3, "centre": 0.01, "width": 0.15}
DIP = partial(known.dip, **TRUE)
GUESS = {"depth": 5e-4, "centre": 0, "width": 0.2}


@pytest.mark.parametrize(
    ("options", "symmetric"),
    [({}, False), ({"n_modes": 2}, True), ({"hole": (0.3, 0.5)}, False)],
)
def test_errors_and_chi2_match_the_scatter(options, symmetric):
    def model(phase, depth, width):
        return known.dip(phase, depth, width=width)

    noise = known.covariance(**options)
    signal = partial(model, depth=1e-3, width=0.15)
    fits = [known.result(signal, noise, k, symmetric).fit(model, [8e-4, 0.16]) for k in range(150)]
    for pulls in np.transpose([(fit.values - [1e-3, 0.15]) / fit.errors for fit in fits]):
        assert_calibrated(pulls)
    assert_calibrated([(fit.chi2 - fit.dof) / np.sqrt(2 * fit.dof) for fit in fits])


def test_a_linear_fit_in_white_noise_has_the_textbook_answer():
    folded = known.result(noise=known.covariance(red=0, uneven=0), seed=1)
    fit = folded.fit(lambda phase, size: 1e-9 * size * np.cos(4 * np.pi * phase / 3), [0])
    smear, table = np.sinc(2 * known.EXPOSURE / 3), folded.harmonics
    assert fit.values["size"] == pytest.approx(1e9 * table["a"][1].value / smear, rel=1e-4)
    assert fit.errors[0] == pytest.approx(1e3 / smear)
    chi2 = float(np.sum(table["a"] ** 2 + table["b"] ** 2) / 1e-12)
    assert folded.chi2(lambda phase: 1) == pytest.approx(chi2)
    assert folded.log_likelihood(np.ones_like) == pytest.approx(
        -chi2 / 2 - 240 * np.log(1e-6 * np.sqrt(2 * np.pi))
    )
    assert (fit.dof, fit.bic) == (239, pytest.approx(fit.chi2 + np.log(240)))


def test_the_model_is_averaged_over_the_exposure():
    shape = {"period": 2.2, "a_over_r": 12, "impact": 0.3, "u1": 0.4, "u2": 0.2}
    transit = partial(models.transit, **shape)
    signal = partial(transit, radius_ratio=0.05)
    lc = simulate.light_curve(signal, 2.2, 132, n_quarters=2, white_noise=5e-5, seed=1)
    fit = fourier_fold(lc, 2.2, 132).fit(transit, {"radius_ratio": 0.04, "impact": 0, "t0": 0})
    assert np.all(np.abs(np.abs(fit.values) - [0.05, 0.3, 0]) < 3.5 * fit.errors)
    assert fit.chi2 < stats.chi2.isf(FALSE_ALARM, fit.dof)


def test_a_narrow_transit_of_a_long_orbit_does_not_alias():
    signal = partial(known.dip, depth=1e-2, width=0.05, centre=0.013, period=300.0)
    folded = known.result(signal, known.covariance(20, white=1e-9), period=300.0)
    assert folded.chi2(signal) < 0.01


def test_a_box_has_finite_errors_though_its_samples_are_stairs():
    def box(phase, depth, width):
        return -depth * (np.abs(phase) < width / 2)

    def ramp(phase, depth, width):
        return -depth * np.clip((width / 2 - np.abs(phase)) / (12 / 4096) + 0.5, 0, 1)

    folded = known.result(partial(box, depth=1e-4, width=0.2), seed=2)
    stairs, smooth = folded.fit(box, [8e-5, 0.18]), folded.fit(ramp, [8e-5, 0.18])
    assert np.all(np.abs(stairs.values - smooth.values) < smooth.errors)
    assert list(stairs.errors) == pytest.approx(list(smooth.errors), rel=0.3)


def test_degenerate_parameters_have_infinite_errors_and_spare_the_rest():
    def model(phase, a, b, width, level, unused):
        return level + known.dip(phase, a * b**2, 0.01, width)

    folded = known.result(DIP, seed=1)
    with pytest.warns(FourierFoldWarning, match="constrain a, b, level, unused"):
        fit = folded.fit(model, [1e-3, 0.8, 0.2, 1, 0])
    plain = folded.fit(partial(known.dip, centre=0.01), {"depth": 1e-3, "width": 0.2})
    assert np.isinf(fit.errors[[0, 1, 3, 4]]).all()
    assert fit.errors["width"] == pytest.approx(plain.errors["width"], rel=0.01)


def test_bounds_and_regions_where_the_model_fails():
    folded = known.result(DIP)
    for bounds in ({"depth": (None, 9e-4)}, [(0, 9e-4), None, (0.1, 1)]):
        assert folded.fit(known.dip, GUESS, bounds=bounds).values[0] == pytest.approx(9e-4)

    def fragile(phase, width):
        return DIP(phase, width=width) + (np.nan if width < 0.149 else 0)

    assert folded.fit(fragile, [0.3]).values[0] == pytest.approx(0.15, rel=1e-4)
    assert folded.log_likelihood(partial(fragile, width=0.1)) == -np.inf


def test_the_result_reads_well_and_travels():
    fit = pickle.loads(pickle.dumps(known.result(DIP).fit(known.dip, GUESS)))
    assert dict(fit.values) == pytest.approx(TRUE, rel=1e-4)
    assert fit.covariance["width", "width"] == pytest.approx(fit.errors[2] ** 2)
    assert type(fit.values / fit.errors) is np.ndarray
    assert "centre = 0.0100" in repr(fit)
    with pytest.raises(KeyError, match="choose from"):
        fit.values["size"]


def test_models_in_units():
    folded = known.result(DIP, seed=1)
    counts = known.converted(folded, 5e4, 0, u.electron / u.s)
    chi2 = folded.chi2(DIP)
    assert folded.chi2(lambda x: 100 * DIP(x) * u.percent) == pytest.approx(chi2)
    assert counts.chi2(lambda x: 3e6 * DIP(x) * u.electron / u.min) == pytest.approx(chi2)
    assert known.in_magnitudes(folded).chi2(lambda x: -1.0857 * DIP(x)) == pytest.approx(chi2)
    with pytest.raises(ValueError, match="normalize"):
        counts.chi2(lambda x: DIP(x) * u.one)
    for curve in (counts, known.in_magnitudes(folded)):
        for call in (curve.chi2, curve.log_likelihood):
            with pytest.warns(FourierFoldWarning, match="looks like relative flux"):
                call(DIP)
    with pytest.warns(FourierFoldWarning, match="Multiply the model by 50000"):
        counts.fit(DIP, {"depth": 1e-3})


@pytest.mark.parametrize(
    ("model", "p0", "bounds", "error", "message"),
    [
        (np.zeros(3), [1], None, TypeError, "ndarray"),
        (lambda x, a: None, [1], None, TypeError, "real flux"),
        (lambda x, a: x[1:], [1], None, ValueError, "one flux for each"),
        (lambda x, a: x * np.nan, [1], None, ValueError, "NaN"),
        (known.dip, [], None, ValueError, "finite numbers"),
        (known.dip, [np.nan], None, ValueError, "finite numbers"),
        (known.dip, {"depth": 1, "width": 3 * u.h}, None, TypeError, "plain numbers"),
        (known.dip, [1], {"size": (0, 2)}, ValueError, "not one of"),
        (known.dip, [1], [(2, 3)], ValueError, "holds its first guess"),
        (known.dip, [1, 0], (0, 2), ValueError, r"\(lower, upper\)"),
    ],
)
def test_bad_arguments(model, p0, bounds, error, message):
    with pytest.raises(error, match=message):
        known.result().fit(model, p0, bounds=bounds)


@pytest.mark.parametrize("flatten", [False, True])
def test_the_drawn_fit_passes_through_the_drawn_curve(flatten):
    def signal(phase):
        return DIP(phase) + flatten * 1e-4 * np.cos(2 * np.pi * phase / 3)

    folded = known.on_axis(known.in_magnitudes(known.result(signal)), 0.6, 3.0, True)
    folded = folded.remove_baseline(0.3 * u.day) if flatten else folded
    fit = folded.fit(known.dip, GUESS | {"depth": -5e-4})
    for ax in (fit.plot(), fit.plot_spectrum()):
        line = next(each for each in ax.lines if each.get_label() == "Fit")
        x, y = ax.containers[-1].lines[0].get_data()
        drawn = np.interp(np.array(x, float), *line.get_data())
        assert np.abs(drawn - y).max() < 0.01 * np.ptp(y)


def test_injections_into_real_noise():
    real_data.folder()
    scores = np.concatenate(list(injection_scores("kepler-48-sap", 2).values()))
    assert np.abs(scores).max() < 4 and 0.5 < np.std(scores) < 1.5


def test_the_ringed_model_wins_only_with_a_ring():
    real_data.folder()
    wins, size = rings.decide("kepler-106", 0.1, 0, with_peers=False)["fourier_fold"]
    assert wins and size == pytest.approx(0.1, abs=0.015)
    assert not rings.decide("kepler-106", 0, 0, with_peers=False)["fourier_fold"][0]


@pytest.mark.remote_data
@pytest.mark.filterwarnings("ignore:.*never observed")
def test_the_papers_ring_on_the_papers_star():
    search = lk.search_lightcurve("KIC 10264660", author="Kepler", cadence="long")
    quarters = [lc.remove_nans().normalize() for lc in search[:12].download_all()]
    # Kepler-14 b's transit lasts six hours. The injected one comes at another phase of its orbit.
    noise = lk.LightCurveCollection(
        [
            lc[np.abs(stars.phase_of(lc.time.value, 6.790120801, 138.088199)) > 0.2]
            for lc in quarters
        ]
    )
    shape = rings.true_shape()
    for strength in (0, 0.1):
        signal = partial(lambda x, size: rings.ringed(x, *shape, size), size=strength)
        data = injection.inject(noise, rings.PERIOD, 139.8, signal)
        folded = fourier_fold(data.light_curves, rings.PERIOD, 139.8)
        plain, ring = folded.fit(rings.ringed, shape), folded.fit(rings.ringed, [*shape, 0])
        assert (ring.bic < plain.bic - rings.DECISIVE) == (strength > 0)
