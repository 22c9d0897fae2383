"""A fit is a value: it can be copied, saved, read and sampled again."""

import copy
import pickle
from functools import cache

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table
from independent import PERIOD, T0, dates, heard
from planets import TRUE, observed, planet

from lk_fourierfold import FitResult, FourierFoldedLightCurve, SystemFit, fit_system, fourier_fold

SECOND = planet(period=5.3, t0=T0 + 1.1, radius_ratio=0.06, a_over_r=13.4)


@cache
def folded():
    return fourier_fold(observed(planet(light=4e-4), time=dates(14)), PERIOD, T0)


@cache
def system():
    planets = {"b": (PERIOD, T0), "ç c": (SECOND.period, SECOND.t0)}
    return fit_system(observed(TRUE, SECOND, time=dates(24)), planets, star={"radius": (1, 0.1)})


FITS = {
    "transit": cache(lambda: folded().fit_transit()),
    "phase curve": cache(
        lambda: folded().fit_phase_curve(
            star={"teff": 6000}, priors={"eccentricity": (0.01, 0.01)}, fixed={"omega": 90}
        )
    ),
    "system": system,
    "planet of a system": lambda: system()["ç c"],
    "ring": cache(lambda: folded().search_rings().fit),
}


def samples(fit):
    return heard(fit.sample, 12, seed=1)[0].samples.as_array().tolist()


@pytest.mark.parametrize("kind", FITS)
def test_every_copy_prints_draws_and_samples_as_the_fit_does(kind, tmp_path):
    fit = FITS[kind]()
    fit.to_fits(tmp_path / "fit.fits")
    read, expected = type(fit).read(tmp_path / "fit.fits"), samples(fit)
    for again in (read, pickle.loads(pickle.dumps(fit)), copy.deepcopy(fit)):
        assert repr(again) == repr(fit) and again.corrections == fit.corrections
        assert np.array_equal(again.evaluate(dates(3)), fit.evaluate(dates(3)))
    np.testing.assert_array_equal(samples(read), expected)
    assert np.array_equal(read.detrended().flux, fit.detrended().flux)
    assert np.ravel(read.plot())[0].has_data()
    rows = Table.read(tmp_path / "fit.fits", "ROWS")
    np.testing.assert_array_equal(np.ma.filled(rows["VALUE"], np.nan), fit.to_table()["value"])


def test_a_pickle_is_sampled_and_names_none_of_our_classes():
    pickled = pickle.dumps(FITS["transit"]())
    assert b"lk_fourierfold.fitting" not in pickled
    assert samples(pickle.loads(pickled)) == samples(FITS["transit"]())


def test_a_model_of_the_users_own_is_copied_but_not_saved(tmp_path):
    fit = folded().fit(lambda phase, size: size * (np.abs(phase) < 0.04), [-0.005])
    assert samples(copy.deepcopy(fit)) == samples(copy.copy(fit)) == samples(fit)
    fit.to_fits(tmp_path / "own.fits")
    again = FitResult.read(tmp_path / "own.fits")
    assert again.values["size"] == fit.values["size"] and again.plot().has_data()
    with pytest.raises(ValueError, match="function of your own"):
        again.sample()


def test_each_reader_names_the_class_that_a_file_holds(tmp_path):
    saved = {FitResult: FITS["transit"](), SystemFit: system(), FourierFoldedLightCurve: folded()}
    for kind, value in saved.items():
        value.to_fits(path := tmp_path / f"{kind.__name__}.fits")
        for other in set(saved) - {kind}:
            with pytest.raises(ValueError, match=f"holds a {kind.__name__}; open it"):
                other.read(path)


def test_nothing_is_overwritten_and_a_damaged_file_is_refused(tmp_path):
    fit, path = FITS["transit"](), tmp_path / "fit.fits"
    fit.to_fits(path)
    whole = path.read_bytes()
    with pytest.raises(FileExistsError):
        system().to_fits(path)
    assert path.read_bytes() == whole
    for broken in (whole[:-20_000], whole[:-20_000] + b"x" * 8 + whole[-19_992:]):
        path.write_bytes(broken)
        with pytest.raises(ValueError, match="truncated or damaged"):
            FitResult.read(path)


def test_a_system_saves_what_its_planets_share_once():
    whole, one = (fits.HDUList(each.to_fits())["ARRAYS"].size for each in (system(), system()["b"]))
    assert whole < 1.2 * one


def test_a_planet_of_a_system_has_a_spectrum_that_its_model_fits():
    ax = system()["ç c"].plot_spectrum()
    cosines, model = ax.containers[-1].lines[0].get_ydata(), ax.lines[-1].get_ydata()
    assert np.std(cosines - model) < 0.2 * np.std(model[:50])
