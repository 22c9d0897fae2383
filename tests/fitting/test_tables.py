"""The tables of fits and posteriors."""

import copy
import io
import pickle
import re
import shutil
import subprocess
from functools import cache

import numpy as np
import pytest
from astropy.table import Table
from hypothesis import given
from hypothesis import strategies as st
from independent import PERIOD, T0
from planets import TRUE, observed, planet

from lk_fourierfold import fit_system, fourier_fold
from lk_fourierfold.results.tables.table import ResultTable

ODD_NAMES = ["my_depth", "50% & $more$ #1", r"\input{x}~^", "[a]*<b>|", "π Men é Γ", "depth"]


@cache
def fold():
    return fourier_fold(observed(planet(light=4e-4)), PERIOD, T0)


@cache
def tables():
    fit = fold().fit_phase_curve(star={"radius": (1, 0.03), "teff": 5700})
    second = planet(period=6.71, t0=T0 + 2.2, a_over_r=15.7)
    listed = {"TOI_1.01": (PERIOD, T0), "π Men c": (6.71, T0 + 2.2)}
    ones = np.ones(len(ODD_NAMES))
    return {
        "fit": fit.to_table(),
        "posterior": fit.sample(seed=0).to_table(),
        "system": fit_system(observed(TRUE, second), listed).to_table(),
        "own": ResultTable({"parameter": ODD_NAMES, "value": 1.234e-7 * ones, "error": ones / 1e9}),
    }


def latex(table, **options):
    table.write(text := io.StringIO(), **{"format": "latex"} | options)
    return text.getvalue()


def test_a_planets_rows_have_symbols_units_and_the_digits_of_their_errors():
    text, row = latex(tables()["fit"]), tables()["fit"][6]
    found = re.search(r"Transit depth & \$\\delta\$ & ppm & \$(\d+) \\pm (\d\d)\$", text)
    assert [int(each) for each in found.groups()] == [round(1e6 * row[k]) for k in (1, 2)]
    assert re.search(r"BJD & \$24590\d\d\.\d+ \\pm", text)
    assert "_" not in re.sub(r"\$[^$]*\$", "", text)


def test_a_posterior_has_unequal_errors_and_a_system_a_column_for_each_planet():
    assert re.search(r"\^\{\+[\d.]+\}_\{-[\d.]+\}", latex(tables()["posterior"]))
    text = latex(tables()["system"])
    assert r"TOI\_1.01 & $\pi$ Men c" in text and text.count("Impact parameter") == 1


def test_a_users_names_stay_text_even_if_a_planet_has_them():
    def dip(phase, depth, half_width):
        return -depth * np.exp(-((phase / half_width) ** 4))

    text = latex(fold().fit(dip, [0.007, 0.04]).to_table(), caption="Mine")
    assert "\ndepth & $0.00" in text and r"half\_width" in text and r"\caption{Mine}" in text


@given(st.floats(-1e7, 1e7), st.floats(-11, 5))
def test_any_value_is_printed_to_a_twentieth_of_its_error(value, power):
    error = max(10**power, 1e-13 * abs(value))
    text = latex(ResultTable({"parameter": ["x"], "value": [value], "error": [error]}))
    numbers = re.search(r"x & \$\(?(\S+) \\pm ([\d.]+)(?:\) \\times 10\^\{(\S+)\})?\$", text)
    scale = 10.0 ** int(numbers[3] or 0)
    assert abs(float(numbers[1]) * scale - value) < 0.06 * error
    assert float(numbers[2]) * scale == pytest.approx(error, rel=0.06)


@pytest.mark.parametrize("ending", ["csv", "ecsv"])
@pytest.mark.parametrize("kind", ["fit", "posterior"])
def test_other_formats_keep_all_digits(kind, ending, tmp_path):
    tables()[kind].write(path := tmp_path / f"table.{ending}")
    back = Table.read(path)
    for name in {"parameter", "value", "error", "minus", "plus"} & set(back.colnames):
        assert list(back[name]) == list(tables()[kind][name])


def test_files_are_kept_and_a_table_stays_a_table(tmp_path):
    table = tables()["fit"]
    table[:3].write(path := tmp_path / "rows.tex")
    assert path.read_text().count(r"\pm") == 3
    with pytest.raises(OSError, match="exists"):
        table.write(path)
    assert latex(pickle.loads(pickle.dumps(table))) == latex(table) == latex(copy.deepcopy(table))
    assert "Radius ratio" in latex(table, format="ascii.aastex")
    assert "radius_ratio" in fold().fit_transit()._repr_html_()


def test_columns_that_the_user_adds_or_removes():
    table = tables()["fit"].copy()
    table["my_source"] = "this & that"
    assert r"my\_source" in latex(table) and latex(table).count(r"this \& that") == len(table)
    assert "fixed" not in latex(table["parameter", "value"])


@pytest.mark.needs_latex
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_them(tmp_path):
    for name, table in tables().items():
        table.write(tmp_path / f"{name}.tex")
    body = "".join(rf"\input{{{name}}}\clearpage " for name in tables())
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120)
    assert done.returncode == 0, done.stdout[-2000:]
    assert b"(4 pages" in done.stdout
