"""What earlier releases saved still opens, and programs written against them still run."""

import json
import pickle
import pickletools
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from saved import record

import lk_fourierfold
from lk_fourierfold import FitResult, FourierFoldedLightCurve, SystemFit, fit_ephemeris
from lk_fourierfold.pickles import KINDS
from lk_fourierfold.results import listings

SAVED = Path(__file__).parent / "saved"
RELEASES = sorted(path.parent for path in SAVED.glob("*/interface.json"))
RESULTS = [
    path.with_suffix(suffix)
    for release in RELEASES
    for path in sorted(release.glob("*.pickle"))
    for suffix in (".fits", ".pickle")
    if path.stem != "returned"
]


def opened(path):
    if path.suffix == ".fits":
        return FourierFoldedLightCurve.read(path)
    return pickle.loads(path.read_bytes())


def assert_as_recorded(result, path):
    assert type(result) is FourierFoldedLightCurve
    with np.load(path.parent / "measurements.npz") as recorded:
        prefix = f"{path.stem}: "
        expected = {k.removeprefix(prefix): v for k, v in recorded.items() if k.startswith(prefix)}
    found = record.measurements(result)
    assert len(expected) > 10 and found.keys() == expected.keys()
    if path.match("0.1.0/holes.*"):  # Beside a hole, that release's bins were off the rows' level.
        expected["bins"] = expected["bins"] + found["bins"][0] - expected["bins"][0]
    if "detrended" in found:  # What is recorded holds the unbiased fold's noise.
        white = np.median(np.abs(np.diff(expected["detrended"])))
        fit = result._fold.solution.fit
        flat = result.detrended().flux.value[np.isin(np.sort(fit.all_times), fit.real_time)]
        assert np.sqrt(np.mean((flat - expected["detrended"]) ** 2)) < white
    if path.match("0.2.0/denoised.*"):  # That release took that noise from these residuals.
        found["residuals"] = listings.residuals(replace(result._fold, denoised=None)).flux.value
    # These are stored nowhere, but are read from a spectrum that is fitted on demand.
    for name in [
        each
        for each in expected
        if path.stem == "samsing" and each.startswith("segment") and each.endswith("errors")
    ]:
        assert np.median(found.pop(name) / expected.pop(name)) == pytest.approx(1, abs=0.2)
    for name, values in expected.items():
        rounding = 1e-8 * np.nanmax(np.abs(values), initial=0)
        np.testing.assert_allclose(found[name], values, rtol=0, atol=rounding, err_msg=name)


@pytest.mark.filterwarnings("ignore:This curve of sparse data")
@pytest.mark.parametrize("path", RESULTS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_saved_result_gives_what_it_gave_also_when_saved_again(path, tmp_path):
    result = opened(path)
    assert_as_recorded(result, path)
    result.to_fits(tmp_path / "again.fits")
    assert_as_recorded(pickle.loads(pickle.dumps(opened(tmp_path / "again.fits"))), path)


def quoted(text):
    """Each value and error in a result's text."""
    found = re.findall(r"(-?[\d.]+) ± ([\d.]+)(?:\)(e-?\d+))?", text)
    return [(float(value + power), float(error + power)) for value, error, power in found]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_pickles_of_what_the_methods_return(release):
    objects, texts = opened(release / "returned.pickle")
    for each in (objects, pickle.loads(pickle.dumps(objects))):
        for name, text in texts.items():
            now = repr(each[name])
            for value, error in quoted(text):
                assert np.isclose(quoted(now), [value, error], 0, 0.06 * error).all(axis=1).any()
            assert all(reason in now for reason in re.findall("^ *- (.*)", text, re.M))
            assert all(bic in now for bic in re.findall(r"(?<!delta )BIC = \S+", text))
        assert each["fit"].values["radius_ratio"] == pytest.approx(0.07, rel=0.02)
        assert each["fit"].plot().has_data()
        assert each["segment"].harmonics["a"][0] < 0
    names = {text for _, text, _ in pickletools.genops(pickle.dumps(objects)) if type(text) is str}
    ours = {name.removeprefix("lk_fourierfold.") for name in names if "lk_fourierfold" in name}
    assert ours == {"pickles"}  # So any class may move.


@pytest.mark.parametrize(
    "release", [each for each in RELEASES if (each / "fits").exists()], ids=lambda path: path.name
)
def test_saved_fits_times_and_searches_can_still_be_worked_with(release):
    objects, texts = opened(release / "returned.pickle")
    fit = FitResult.read(release / "fits/transit.fits")
    system = SystemFit.read(release / "fits/system.fits")
    for name, each in {"transit": fit, "system": system}.items():
        assert quoted(texts[name]) and set(quoted(texts[name])) <= set(quoted(repr(each)))
    samples = system["b"].sample(seed=0).samples
    assert np.median(samples["radius_ratio"]) == pytest.approx(0.07, rel=0.05)
    for times in (release / "times.ecsv", objects["times"], fit.timing()):
        period = fit_ephemeris(times).quantities["period"]
        assert period.value.value == pytest.approx(record.PERIOD, abs=4 * period.error.value)
    assert len(objects["ephemeris"].predict(2455000.0, 2455013.0)) == 10
    search = objects["planets"]
    assert search.planets["b"][0] == pytest.approx(record.PERIOD, abs=1e-3)
    assert search.completeness(2.0, 1e-5) < 0.1 < 0.9 < search.completeness(2.0, 3e-3)
    assert search.plot().axes


def test_every_public_class_is_pickled_by_its_kind():
    classes = [getattr(lk_fourierfold, name) for name in lk_fourierfold.__all__]
    results = {each for each in classes if isinstance(each, type) and not issubclass(each, Warning)}
    assert len(results) > 10 and results <= {kind.of for kind in KINDS.values()}


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_names_arguments_and_flags_are_only_added_to(release):
    then, now = json.loads((release / "interface.json").read_text()), record.interface()
    assert then["flags"].items() <= now["flags"].items()
    for name, old in then["names"].items():
        new = now["names"][name]
        by_position = [each for each in old if each[1] == "POSITIONAL_OR_KEYWORD"]
        assert new[: len(by_position)] == by_position, name
        # These defaults are now "as the data ask", for which the changelog has the upgrade step.
        old = [[*e[:2], "None"] if e[0] in ("eccentric", "chromatic") else e for e in old]
        assert all(each in new for each in old), name
        assert all("_empty" not in each[2] or "VAR" in each[1] for each in new if each not in old)


def test_the_warning_can_be_named_in_a_filter():
    from lightkurve import LightkurveWarning

    from lk_fourierfold.exceptions import FourierFoldWarning

    assert issubclass(FourierFoldWarning, LightkurveWarning)
