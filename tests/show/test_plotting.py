import io
import re
import warnings
from functools import cache, partial

import astropy.units as u
import lightkurve as lk
import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
import real_data
from astropy.table import QTable

from lk_fourierfold import fourier_fold, models, simulate, stack
from lk_fourierfold.exceptions import FourierFoldWarning
from lk_fourierfold.show.comparison import StandardFolds, _trend
from lk_fourierfold.show.timing import plot_timing
from lk_fourierfold.transits.features.boxes import Dip

PERIOD, T0 = 1.713, 132.2
ORBIT = {"period": PERIOD, "radius_ratio": 0.08, "a_over_r": 6}
DEPTH = -1e6 * models.transit(0.0, u1=0.4, u2=0.2, **ORBIT)
PLOTS = {
    "spectrum": lambda f, **options: f.plot_spectrum(**options),
    "segments": lambda f, **options: f.plot_spectrum(show_segments=True, **options),
    "comparison": lambda f, **options: f.plot_comparison(**options),
    "diagnostics": lambda f, **options: f.plot_diagnostics(**options),
    "timing": lambda f, **options: f.plot_timing(**options),
}
SHAPES = {"comparison": (3, 3), "diagnostics": (4,)}
light_curve = partial(simulate.light_curve, period=PERIOD, t0=T0, seed=2, spot_amplitude=3e-4)


def planet(phase):
    return models.transit(phase, u1=0.4, u2=0.2, **ORBIT) + models.eclipse(
        phase, depth=2e-4, **ORBIT
    )


@cache
def star():
    return light_curve(planet, n_quarters=2)


def fold(lc=None, t0=T0, **options):
    return fourier_fold(star() if lc is None else lc, PERIOD, t0, **options)


@cache
def plain():
    return fold()


def in_magnitudes():
    flux = (12 - 2.5 * np.log10(star().flux.value)) * u.mag
    return fold(lk.LightCurve(time=star().time, flux=flux))


def points(ax, label=None):
    return next(line for line in ax.lines if label in (None, line.get_label())).get_xydata().T


def render(axes):
    np.ravel(axes)[0].figure.savefig(io.BytesIO(), dpi=30)


def lowest_on_the_page(ax):
    x, y = points(ax)
    index = np.nanargmin(ax.transData.transform(np.column_stack([x, y]))[:, 1])
    return x[index], y[index]


@pytest.mark.parametrize("plot", PLOTS)
def test_draws_on_given_axes_with_the_name_as_text_and_leaves_no_trace(plot):
    result, before = plain().copy(), dict(mpl.rcParams)
    result.meta["LABEL"] = name = r"é $\nonsense{ $ 100%"
    figure, given = plt.subplots(*SHAPES.get(plot, ()))
    assert np.all(PLOTS[plot](result, ax=given) == given)
    render(given)
    assert name in [text.get_text() for text in figure.findobj(mpl.text.Text)]
    assert all(ax.has_data() for ax in figure.axes)
    assert plt.get_fignums() == [figure.number] and dict(mpl.rcParams) == before
    np.testing.assert_array_equal(result.flux, plain().flux)


def test_an_unprintable_or_endless_name_is_drawn():
    result = plain().copy()
    result.meta["LABEL"] = "a\udc80\0b" + "x" * 5000
    render(ax := result.plot_spectrum())
    assert ax.get_title().startswith("a  bx") and len(ax.get_title()) == 60


@pytest.mark.parametrize(
    ("plot", "options", "message"),
    [
        *[("comparison", {"bins": bins}, "`bins`") for bins in (0, 2.5, True, 10**9)],
        *[("diagnostics", {"segment": index}, "from 0 to 1") for index in (2, -3, "a", True)],
        ("segments", {"segment": 0}, "leave out"),
        *[(plot, {"ax": [1, 2]}, "`ax` must be") for plot in PLOTS],
    ],
)
def test_bad_arguments_open_no_figure(plot, options, message):
    with pytest.raises(ValueError, match=message):
        PLOTS[plot](plain(), **options)
    assert not plt.get_fignums()


def test_comparison_shares_bins_and_scales_and_shows_the_signal():
    axes = plain().plot_comparison(plt.subplots(3, 3)[1], bins=np.int64(100))
    for row in axes:
        assert len({(ax.get_xlim(), ax.get_ylim(), points(ax)[0].tobytes()) for ax in row}) == 1
    assert len(points(axes[0, 0])[0]) == 100
    for ax in axes[1]:
        assert lowest_on_the_page(ax)[1] == pytest.approx(-DEPTH, rel=0.03)
    x, y = points(axes[2, 2])
    assert y[np.abs(x - PERIOD / 2) < 0.03].mean() == pytest.approx(-200, abs=30)
    assert axes[2, 2].get_xlim()[1] > 0.7 * PERIOD and np.ptp(axes[2, 2].get_ylim()) < 600


def masked_flatten(lc, folds, transit):
    lag = (lc.time.value - T0 + PERIOD / 2) % PERIOD - PERIOD / 2
    cadence = np.median(np.diff(lc.time.value))
    mask = np.abs(lag) < 0.85 * transit.width + cadence / 2
    return lc.flatten(int(folds.window / cadence) | 1, mask=mask).flux.value


def test_standard_folds_are_lightkurves():
    lc = star()[star().quarter == 1].normalize()
    folded = lc.fold(PERIOD, T0, wrap_phase=PERIOD * 29.5 / 40)
    x, y = points(fold(lc).plot_comparison(bins=40)[0, 0])
    inside = np.abs(folded.time.value - x[:, None]) < PERIOD / 80
    expected = 1e6 * (inside @ folded.flux.value) / inside.sum(axis=1)
    np.testing.assert_allclose(y - y.mean(), expected - expected.mean(), atol=0.01)
    folds = StandardFolds.of(fold(lc).denoised()._fold, [transit := Dip(0.0, 0.09)])
    np.testing.assert_allclose(folds.flattened, masked_flatten(lc, folds, transit), atol=1e-7)


def test_flatten_gets_a_window_under_the_rotation():
    lc = light_curve(
        planet, n_quarters=1, cadence=5 * u.min, spot_amplitude=5e-3, rotation_period=1.1
    )
    axes = fold(lc[:5000]).plot_comparison()
    hours = float(re.search(r"([\d.]+) h, masked", axes[0, 1].get_title())[1])
    theirs, ours = (points(ax)[1] for ax in axes[1, 1:])
    assert hours < 12 and np.std(theirs - ours) < 0.1 * DEPTH


@pytest.mark.parametrize("star", ["k2-95", "kic10002792"])
def test_the_trend_is_that_of_lightkurves_flatten(star):
    lc = real_data.collection(star)[0].remove_nans().normalize()
    time, flux = lc.time.value, np.array(lc.flux.value, float)
    theirs = lk.LightCurve(time=time, flux=flux).flatten(return_trend=True)[1]
    np.testing.assert_allclose(_trend(time, flux, 101), theirs.flux.value, atol=1e-9)


def test_flatten_of_fast_cadences_follows_lightkurves():
    lc = light_curve(
        np.zeros_like, cadence=5 * u.min, n_quarters=1, gaps=False, spot_amplitude=2e-3
    )
    folds = StandardFolds.of(fold(lc[:6000]).denoised()._fold, [transit := Dip(0.0, 0.15)])
    theirs = masked_flatten(lc[:6000], folds, transit)
    assert np.std(folds.flattened - theirs) < 0.01 * np.std(lc.flux.value)


@pytest.mark.parametrize(
    ("make", "centre", "depth", "unit"),
    [
        (lambda: fold(normalize_phase=True, epoch_phase=0.25), 0.25, -DEPTH, "ppm"),
        (lambda: fold(epoch_phase=0.3, wrap_phase=PERIOD), 0.3, -DEPTH, "ppm"),
        (lambda: fold(t0=None), T0 - 131.5, -DEPTH, "ppm"),
        (lambda: fold(symmetric=True, method="samsing"), 0, -DEPTH, "ppm"),
        (lambda: plain().normalize("ppt"), 0, -DEPTH / 1e3, "ppt"),
        (lambda: plain() * (2e4 * u.electron / u.s), 0, -DEPTH, "ppm"),
        (lambda: (plain() - 1) * (2e4 * u.electron / u.s), 0, -DEPTH / 50, "e$^-$"),
        (lambda: plain().remove_baseline(4 * u.hour), 0, -DEPTH, "ppm"),
        (in_magnitudes, 0, -2500 * np.log10(1 - DEPTH / 1e6), "mmag"),
    ],
    ids=[
        "normalized",
        "shifted",
        "no t0",
        "symmetric",
        "ppt",
        "electrons",
        "no level",
        "baseline",
        "mag",
    ],
)
def test_the_close_up_finds_the_transit_and_a_dip_stays_a_dip(make, centre, depth, unit):
    result = make()
    axes = result.plot_comparison()
    for ax in axes[1]:
        x, y = lowest_on_the_page(ax)
        assert x == pytest.approx(centre, abs=0.02) and y == pytest.approx(depth, rel=0.04)
        assert 0.15 < np.ptp(ax.get_xlim()) * (PERIOD if result.normalize_phase else 1) < 0.4
    assert unit in axes[1, 0].get_ylabel()
    for plot in ("spectrum", "segments"):
        assert unit in PLOTS[plot](result).get_ylabel()
    assert lowest_on_the_page(result.plot_diagnostics()[3])[1] * depth > 0


def test_a_removed_baseline_is_declared():
    axes = plain().remove_baseline(4 * u.hour).plot_comparison()
    assert "no baseline" in axes[0, 2].get_title()


def test_no_transit_is_not_called_one():
    result = fold(light_curve(np.zeros_like, n_quarters=1))
    assert "No clear dip" in result.plot_comparison()[1, 0].get_ylabel()


def test_a_weak_transit_gets_wide_bins_and_a_linear_spectrum():
    noisy = light_curve(planet, n_quarters=1, cadence=5 * u.min, white_noise=0.02)
    result = fold(noisy)
    row = result.plot_comparison()[1]
    assert "Transit" in row[0].get_ylabel() and len(points(row[2])[0]) < 40
    assert result.plot_diagnostics()[1].get_yscale() == "linear"
    assert plain().plot_diagnostics()[1].get_yscale() == "symlog"


@pytest.mark.parametrize("hole", [0.3, 0.0])
def test_phases_never_observed_stay_empty(hole):
    distance = np.abs(((star().time.value - T0) / PERIOD - hole + 0.5) % 1 - 0.5)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FourierFoldWarning)
        result = fold(exclude=distance < 0.1, normalize_phase=True)
    render(axes := result.plot_comparison())
    for ax in axes[0]:
        x, y = points(ax)
        apart = np.abs((x - hole + 0.5) % 1 - 0.5)
        assert np.isnan(y[apart < 0.09]).all() and np.isfinite(y[apart > 0.12]).all()


def test_the_spectrum_marks_the_harmonics():
    ax, segment = plain().plot_spectrum(segment=1), plain().segments[1].spectrum
    marked = segment[segment["is_harmonic"]]
    for label, a, b in (
        ("Signal bins, m/P", "a", "b"),
        ("Noise estimate at m/P", "a_noise", "b_noise"),
    ):
        x, y = points(ax, label)
        np.testing.assert_allclose(x * PERIOD, np.arange(1, len(x) + 1))
        np.testing.assert_allclose(y, 1e6 * np.hypot(marked[a], marked[b]).value)


def test_segments_are_drawn_around_their_combination():
    ax = plain().plot_spectrum(show_segments=True)
    for name in "ab":
        own = np.concatenate([segment.harmonics[name].value for segment in plain().segments])
        np.testing.assert_allclose(points(ax, f"${name}_m$, each segment")[1], 1e6 * own)
        combined = points(ax, f"${name}_m$, combined")[1]
        np.testing.assert_allclose(combined, 1e6 * plain().harmonics[name].value)


def test_diagnostics_show_the_window_and_parts_that_add_up():
    window, spectrum, split, _ = plain().plot_diagnostics(segment=0)
    edges = [line.get_xdata()[0] for line in window.lines[2:]]
    np.testing.assert_allclose(edges, plain().segments[0].window.value)
    frequency, total = points(split, "Noise").copy()
    for _, (at, signal) in split.collections[0].get_segments():
        total[np.argmin(np.abs(frequency - at))] += signal
    np.testing.assert_allclose(total, points(spectrum)[1], atol=1e-9)


def test_the_default_segment_is_not_a_long_sparse_one():
    time = star().time.value
    sparse = (time > 190) & (time % 20 > 2)
    result = fold(exclude=sparse, segments=(time > 190).astype(int))
    assert result.segments[1].n_orbits > result.segments[0].n_orbits
    assert "Segment 0" in result.plot_spectrum().get_legend().get_title().get_text()


def test_a_stack_has_a_spectrum_and_refuses_the_rest():
    result = stack([plain(), fold(method="samsing")])
    for plot in ("segments", "comparison", "diagnostics", "timing"):
        with pytest.raises(ValueError, match="stack"):
            PLOTS[plot](result)
    assert not plt.get_fignums()
    render(ax := result.plot_spectrum())
    amplitude = np.hypot(result.harmonics["a"], result.harmonics["b"]).value
    np.testing.assert_allclose(points(ax, "Harmonics")[1], 1e6 * amplitude)
    assert "orbit" in ax.get_xlabel()


@pytest.mark.parametrize(("size", "unit"), [(20, u.s), (600, u.min), (9e4, u.h)])
def test_timing_picks_a_unit_and_skips_what_is_unknown(size, unit):
    offset = ([1, -0.5, np.nan] * u.s * size).to(u.day)
    table = QTable({"epoch": [-1, 4, 5], "offset": offset, "offset_err": np.abs(offset) / 10})
    ax = plot_timing(table, None, None)
    assert f"[{unit}]" in ax.get_ylabel()
    np.testing.assert_allclose(ax.containers[0][0].get_ydata(), offset[:2].to_value(unit))
    with pytest.raises(ValueError, match="No transit"):
        plot_timing(table[2:], None, None)


def test_hat_p_7_shows_its_eclipse_beside_its_transit():
    period, t0 = real_data.ephemeris("HAT-P-7 b")
    axes = fourier_fold(real_data.collection("hat-p-7")[1:5], period, t0).plot_comparison()
    assert lowest_on_the_page(axes[1, 2])[1] == pytest.approx(-6700, rel=0.02)
    x, y = points(axes[2, 2])
    apart = np.abs(x / period - 0.5)
    assert 60 < y[(apart > 0.042) & (apart < 0.08)].mean() - y[apart < 0.026].mean() < 85
    assert np.ptp(axes[2, 2].get_ylim()) < 250


@pytest.mark.filterwarnings("ignore:A variation with a period of about 12")
def test_koi_3278_gets_a_close_up_of_its_lensing_pulse():
    period, t0 = real_data.ephemeris("KOI-3278 occultation")
    axes = fourier_fold(real_data.collection("koi-3278"), period, t0).plot_comparison()
    assert np.mean(axes[1, 2].get_xlim()) == pytest.approx(0, abs=0.01)
    assert np.mean(axes[2, 2].get_xlim()) / period == pytest.approx(0.49, abs=0.005)
    x, y = points(axes[2, 2])
    assert 700 < y[len(x) // 2] < 1400


def test_comparison_shows_the_planet_and_not_the_spots():
    result = fold(light_curve(planet, n_quarters=1, spot_amplitude=0.03, rotation_period=1.9)[:700])
    ax = result.plot_comparison()[0, 2]
    (x, denoised), flat = points(ax, "Denoised"), points(ax, "Flat cadences, binned")[1]
    unbiased = 1e6 * result.evaluate(x * u.day).value
    assert np.ptp(denoised[np.abs(x) > 0.15]) < 0.1 * DEPTH < np.ptp(unbiased[np.abs(x) > 0.15])
    assert np.nanstd(flat - denoised) < 0.03 * DEPTH
    assert DEPTH < np.ptp(ax.get_ylim()) < 2.2 * DEPTH
    assert len(ax.collections) == 1  # the band


@pytest.mark.parametrize("normalized", [False, True])
@pytest.mark.parametrize("method", ["plot", "errorbar", "plot_comparison"])
def test_two_cycles(method, normalized):
    result = fold(normalize_phase=normalized)
    x, y = points(np.ravel(getattr(result, method)(cycles=2))[0])
    np.testing.assert_allclose(np.diff(x.reshape(2, -1), axis=0), 1 if normalized else PERIOD)
    np.testing.assert_array_equal(*y.reshape(2, -1))
    with pytest.raises(ValueError, match="`cycles`"):
        getattr(result, method)(cycles=1.5)


def test_two_cycles_of_coloured_magnitudes():
    result = in_magnitudes()
    ax = result.scatter(cycles=2, c=result.time.value)
    assert ax.yaxis_inverted() and len(ax.collections[0].get_offsets()) == 2 * len(result)
