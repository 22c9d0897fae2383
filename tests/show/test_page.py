"""`plot_summary`."""

import io
from functools import cache

import astropy.units as u
import lightkurve as lk
import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
from independent import PERIOD, T0, dates, heard, observe, transits
from planets import TRUE, observed, planet

from lk_fourierfold import fourier_fold, stack


@cache
def fold():
    return fourier_fold(observed(planet(light=5e-4)), PERIOD, T0)


def page(result, *fit):
    """Its titles, and all its other text. No text may leave it, and no warning may be issued."""
    figure = result.plot_summary(*fit)
    figure.savefig(io.BytesIO())
    for text in figure.texts:
        box = text.get_window_extent()
        assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max), text
    titles = [ax.get_title("left") for ax in figure.axes]
    notes = [*figure.texts, *(text for ax in figure.axes for text in ax.texts)]
    return " | ".join(titles), " ".join(" ".join(each.get_text() for each in notes).split())


def number_after(start, text):
    return float(text.split(start)[1].split()[0])


def test_a_planets_page():
    before, result = dict(mpl.rcParams), fold().copy()
    result.meta["LABEL"] = name = r"é $\nonsense{ $"
    titles, text = page(result)
    assert all(ax.has_data() for ax in plt.gcf().axes) and len(plt.gcf().axes) == 8
    assert number_after("Eclipse:", titles) == pytest.approx(500, abs=70)
    assert number_after("Transit depth:", text) == pytest.approx(1e6 * TRUE.depth, rel=0.02)
    assert name in text and "passed" in text and "σ apart" in titles
    assert dict(mpl.rcParams) == before and len(plt.get_fignums()) == 1


def test_the_users_own_fit_is_shown():
    assert "Earth radii" in page(fold(), fold().fit_phase_curve(star={"radius": 1.0}))[1]
    with pytest.raises(TypeError, match="`fit` must be"):
        fold().plot_summary(3)
    other = fourier_fold(observed(planet(period=5.0)), 5.0, T0)
    with pytest.raises(ValueError, match="not of this fold's period"):
        other.plot_summary(fold().fit_transit())


def test_a_binarys_failed_check_comes_with_its_remedy():
    time = dates()
    lc = observe(time, transits(time) * (1 + np.rint((time - T0) / PERIOD) % 2 / 2))
    result, (remedy, *_) = heard(fourier_fold, lc, PERIOD, T0)
    titles, text = page(result)
    assert " ".join(remedy.split()[:8]) in text and "failed" in text
    assert float(titles.split("even: ")[1].split("σ")[0]) > 10


def test_without_a_transit_the_panels_say_why():
    titles, text = page(fourier_fold(observe(dates(), 0 * dates()), PERIOD, T0))
    assert "no fit could be made" in titles and "No transit is significant" in text


def test_a_stack_has_what_needs_no_cadences():
    text = page(stack([fold(), fourier_fold(observed(TRUE, seed=1), PERIOD, T0)]))[1]
    assert text.count("which a stack does not have") >= 4 and "Transit depth" in text


def test_magnitudes_on_a_shifted_axis():
    lc = observed(TRUE)
    lc = lk.LightCurve(time=lc.time, flux=-2.5 * np.log10(lc.flux.value) * u.mag)
    titles, text = page(fourier_fold(lc, PERIOD, T0, normalize_phase=True, epoch_phase=0.25))
    assert "mmag" in titles and "at phase 0.000" in text


def test_a_survey():
    time = np.sort(np.random.default_rng(0).uniform(2000, 4000, 150))
    lc = observe(time, 0.1 * np.sin(2 * np.pi * time / PERIOD), 0.01)
    assert "Whole orbit" in page(heard(fourier_fold, lc, PERIOD)[0])[0]
    assert plt.gcf().axes[0].has_data()
