"""Each result's one table, in each form, and the figures of a paper."""

import csv
import io
import json
import pickle
import shutil
import subprocess
from functools import cache
from itertools import combinations

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table, vstack
from independent import PERIOD, T0, dates, heard
from planets import TRUE, night, observed, planet

from lk_fourierfold import fit_ephemeris, fit_system, fourier_fold, search_planets
from lk_fourierfold.results.tables.cells import plain_rows

STAR = {"radius": (1.0, 0.03), "teff": (5772, 50)}
HOSTILE = r"=1+\input{x}<b>"


def text_of(table, kind):
    table.write(text := io.StringIO(), format=kind)
    return text.getvalue()


@cache
def in_colours():
    nights = [
        observed(planet(radius_ratio=k), time=night(T0 + 20 * PERIOD), band=band, seed=seed)
        for seed, (band, k) in enumerate({"z": 0.08, "g": 0.095, HOSTILE: 0.08}.items())
    ]
    return fit_system([observed(TRUE, band="tess"), *nights], {HOSTILE: (PERIOD, T0)}, star=STAR)


@cache
def results():
    folded = fourier_fold(lc := observed(TRUE, band=HOSTILE), PERIOD, T0)
    return {
        "system": in_colours(),
        "rings": folded.search_rings(),
        "oblateness": folded.search_oblateness(),
        "trojans": folded.search_trojans(star=STAR),
        "signals": search_planets(lc),
        "ephemeris": fit_ephemeris(folded.timing(), decay=True),
    }, folded


def tables():
    found, folded = results()
    own = {name: each.to_table() for name, each in found.items()}
    survey = vstack([own["rings"]] * 2)
    survey["name"] = [HOSTILE, "Ω b"]
    coming = found["ephemeris"].predict("2030-01-01", "2030-01-20")
    others = {"times": folded.timing(), "dips": folded.find_dips(), "checks": folded.check()}
    return own | others | {"survey": survey, "coming": coming, "empty": coming[:0]}


def test_users_text_stays_text_in_every_form_also_after_a_pickle():
    for name, table in tables().items():
        again = pickle.loads(pickle.dumps(table))
        assert r"\input" not in text_of(table, "latex") == text_of(again, "latex"), name
        cells = [cell for row in csv.reader(io.StringIO(text_of(again, "csv"))) for cell in row]
        assert not any(each.startswith("=") for each in cells), name
        json.dumps(plain_rows(table), allow_nan=False)
    assert (
        Table.read(text_of(tables()["times"], "ascii.ecsv"), format="ascii.ecsv")["band"][0]
        == HOSTILE
    )
    assert "<b>" not in results()[0]["system"]._repr_html_()


def test_text_and_html_have_the_numbers_of_the_table():
    search = results()[0]["trojans"]
    limit = f"{float(f'{1e6 * search.leading.upper_limit:.3g}'):g}"
    assert all(
        limit in each
        for each in (repr(search), search._repr_html_(), text_of(search.to_table(), "latex"))
    )


@pytest.mark.needs_latex
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_every_table(tmp_path):
    body = "".join(text_of(each, "latex") + r"\clearpage" for each in tables().values())
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120)
    assert done.returncode == 0, done.stdout[-2000:]


def test_a_table_is_whole_and_its_bands_are_in_order_with_no_repeats():
    assert {"period", "mid_transit"} <= set(results()[1].fit_transit().to_table()["parameter"])
    fit = in_colours()[HOSTILE]
    table = fit.to_table()
    depths = table[np.char.startswith(table["parameter"], "depth")]
    assert list(depths["band"][:3]) == ["g", "tess", "z"] and depths["parameter"][1] == "depth"
    assert len(depths) == 4 and r"\delta_{\mathrm{TESS}}" in text_of(table, "latex")
    found = fit.quantities
    assert (found["star_teff"].value, found["star_teff"].error) == (5772 * u.K, 50 * u.K)
    assert found["radius_jupiter"].value.to_value(u.R_earth) == pytest.approx(
        found["radius"].value.value
    )
    assert found["insolation"].value.value == pytest.approx(
        found["semi_major_axis"].value.value ** -2
    )
    small = fit_system(observed(planet(radius_ratio=0.03)), {"b": (PERIOD, T0)}, star=STAR)
    assert "radius_jupiter" not in small["b"].quantities


@cache
def with_eclipse(band):
    """Through CHEOPS's measured response, 2700 K before 6300 K has a contrast of 0.010202."""
    lc = observed(planet(radius_ratio=0.1, light=0.010202 * 0.1**2), noise=1e-5, band=band)
    return fit_system(lc, {"b": (PERIOD, T0)}, phase_curve=True, star={"teff": 6300})["b"]


def test_an_eclipse_gives_temperatures_and_an_albedo_or_says_why_not():
    found = with_eclipse("CHEOPS").quantities
    assert abs(found["day_temperature"].value - 2700 * u.K) < 3.5 * found["day_temperature"].error
    # This planet shines alike from all sides, and far more than its star could make it.
    assert found["night_temperature"].value.value == pytest.approx(2700, abs=30)
    assert 0.9 < found["net_albedo"].value / found["albedo"].value < 1
    assert "day_temperature" not in with_eclipse("Ks").quantities
    assert "whose response is not known" in repr(with_eclipse("Ks"))


def test_a_dark_side_has_only_an_upper_limit():
    fit = fit_system(observed(TRUE, band="TESS"), {"b": (PERIOD, T0)}, phase_curve=True, star=STAR)
    night_side = fit["b"].quantities["night_temperature"]
    assert 1500 < night_side.upper_limit.value < 3500 and "under" in repr(night_side)
    assert "$< " in text_of(fit.to_table(), "latex")


def test_each_band_has_a_panel_in_its_own_colour_and_so_has_each_night():
    axes = in_colours().plot()
    assert [each.get_title().rpartition(": ")[2].partition(",")[0] for each in axes[:3]] == [
        "g",
        "TESS",
        "z",
    ]
    colours = (bytes.fromhex(axes[k].containers[0][0].get_color()[1:]) for k in (0, 2))
    (red, _, blue), (redder, _, less_blue) = colours
    assert blue > red and redder > less_blue and len({each.get_ylim() for each in axes}) == 1
    nights = [observed(TRUE, time=night(T0 + n * PERIOD), seed=n) for n in range(3)]
    assert len({each.get_title() for each in fit_system(nights, {"b": (PERIOD, T0)}).plot()}) == 3


def test_an_eclipse_has_seven_bins():
    fit = with_eclipse("CHEOPS")
    phase = np.array(fit.plot().containers[0][0].get_xdata(), float)
    assert np.sum(np.abs(phase - 0.5) < fit.values["duration"] / PERIOD / 2) >= 7


def test_a_corner_plot_takes_the_manuals_names():
    planets = {"b": (PERIOD, T0), "c": (7.3, T0 + 1)}
    lc = observed(TRUE, planet(period=7.3, t0=T0 + 1, a_over_r=15), time=dates(27, 20))
    system = fit_system(lc, planets)
    axes = heard(system.sample, 60, seed=0)[0].plot_corner(["b.duration", "impact", "u1"])
    assert [each.get_xlabel() for each in axes[-1]] == [
        "b: $T_{14}$ [h]",
        "b: $b$",
        "c: $b$",
        "b: $u_1$",
    ]
    assert axes[1, 0].collections and len(axes[0, 0].lines) == 3 and "2." in axes[0, 0].get_title()
    assert heard(system["c"].sample, 60, seed=0)[0].plot_corner(["c.period", "depth"]).shape == (
        2,
        2,
    )


@pytest.mark.parametrize("dpi", [72, 200])
def test_the_pages_text_never_overprints(dpi):
    lc = observed(planet(radius_ratio=1e-4))
    lc.meta["LABEL"] = "W" * 200
    figure = heard(heard(fourier_fold, lc, PERIOD, T0)[0].plot_summary)[0]
    figure.set_dpi(dpi)
    figure.draw_without_rendering()
    boxes = [each.get_window_extent() for each in figure.texts if each.get_text()]
    assert "No fit" in [each.get_text() for each in figure.texts]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for each in boxes for corner in each.corners())
