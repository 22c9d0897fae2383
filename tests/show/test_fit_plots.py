"""The pictures of fits, on a spotted star."""

import io
from functools import cache

import lightkurve as lk
import matplotlib.pyplot as plt
import numpy as np
import pytest
from independent import PERIOD, T0, dates, heard, rotation
from planets import TRUE, observed, planet

from lk_fourierfold import FourierFoldedLightCurve, fourier_fold


@cache
def fold(true=TRUE, days=13.0):
    time = dates(days)
    lc = observed(true, time=time, star=rotation(time, 5e-3, 4.3, 1))
    return heard(fourier_fold, lc, PERIOD, T0)[0]


@cache
def transit():
    return fold().fit_transit()


def drawn(ax):
    """The cadences, the bins and the model, each as x and y."""
    model = next((each for each in ax.lines if each.get_label() == "Fit"), ax.lines[0])
    parts = ax.lines[0], ax.containers[0].lines[0], model
    return [np.array(each.get_data(), float) for each in parts]


def test_a_transit_is_drawn_in_hours_and_ppm_above_its_residuals():
    ax = transit().plot()
    _, below = ax.figure.axes
    (hours, cadences), (x, bins), model = drawn(ax)
    assert ax.get_xlim()[1] == pytest.approx(1.5 * 24 * TRUE.duration, rel=0.05)
    assert model[1].min() == pytest.approx(-1e6 * TRUE.depth, rel=0.03)
    assert np.std(cadences - np.interp(hours, *model)) < 220
    assert np.std(bins - np.interp(x, *model)) < 150
    np.testing.assert_allclose(drawn(below)[0][1], cadences - np.interp(hours, *model), atol=3)
    ax.set_xlim(-1, 1)
    assert below.get_xlim() == (-1, 1) and "Hours" in below.get_xlabel()


def test_given_axes():
    figure, (one, *pair) = plt.subplots(3)
    assert transit().plot(one) is one and transit().plot(pair) is pair[0]
    assert len(figure.axes) == 3 and all(ax.has_data() for ax in figure.axes)
    with pytest.raises(ValueError, match="`ax` must be"):
        transit().plot([one] * 3)
    assert plt.get_fignums() == [figure.number]


def test_a_phase_curve_has_its_eclipse_in_the_middle_and_at_its_scale():
    true = planet(light=8e-4, eccentricity=0.2, omega=20.0)
    fit = fold(true, 27.0).fit_phase_curve(eccentric=True)
    ax = fit.plot()
    phase = 0.5 + fit.values["eclipse_offset"] / PERIOD
    assert phase > 0.6 and np.mean(ax.get_xlim()) == pytest.approx(phase, abs=1e-3)
    assert np.ptp(ax.get_xlim()) == pytest.approx(1) and 800 < np.ptp(ax.get_ylim()) < 2500
    x, bins = drawn(ax)[1]
    assert abs(bins[np.abs(x - phase).argmin()]) < 200


def test_a_model_of_ones_own_passes_through_the_flat_cadences():
    fit = fold().fit(lambda phase, size: size * (TRUE.flux(TRUE.t0 + phase, 0) - 1), [0.9])
    (days, cadences), _, model = drawn(ax := fit.plot())
    assert ax.get_xlim() == pytest.approx((-PERIOD / 2, PERIOD / 2))
    assert np.std(cadences - np.interp(days, *model)) < 250


def test_parts_are_named_by_their_sectors_also_in_a_saved_file(tmp_path):
    sectors = [observed(TRUE, time=dates(start=2000.0 + 81 * k), seed=k) for k in range(3)]
    sectors[0].meta["SECTOR"], sectors[1].meta["SECTOR"] = 25, 28
    fourier_fold(sectors, PERIOD, T0).to_fits(tmp_path / "saved.fits")
    result = FourierFoldedLightCurve.read(tmp_path / "saved.fits")
    names = [each.get_text() for each in result.plot_split("segment").get_legend().texts]
    assert names == ["Sector 25", "Sector 28", "days 2162 to 2189"]
    assert list(result.split("segment")) == [0, 1, 2]
    stitched = fourier_fold(lk.LightCurveCollection(sectors[:2]).stitch(), PERIOD, T0)
    assert "Sector" not in stitched.plot_spectrum().get_legend().get_title().get_text()


def test_the_river_and_the_parts_have_no_spots():
    image = fold().plot_river().collections[0].get_array()
    assert np.ma.std(image[:, :10]) < 300
    for line in (ax := fold().plot_split()).lines:
        assert np.nanstd(line.get_ydata()[:5]) < 200
    ax.figure.savefig(io.BytesIO())
