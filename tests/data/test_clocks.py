"""Geocentric and heliocentric times, against astropy's own light travel time."""

import io
import pickle
import socket
from functools import cache

import astropy.units as u
import lightkurve as lk
import numpy as np
import pytest
from astropy.coordinates import EarthLocation, SkyCoord
from astropy.table import Table
from astropy.time import Time
from astropy.utils import iers
from hypothesis import given
from hypothesis import strategies as st

from lk_fourierfold import fit_system, fourier_fold, models, read, refine_period
from lk_fourierfold.core.clock import barycentric
from lk_fourierfold.exceptions import FourierFoldWarning

PERIOD, T0, SECOND = 3.3171, 2458501.0, 1 / 86400
STAR = SkyCoord(97.6367, 29.6723, unit="deg")
HEADER = {"RA_OBJ": STAR.ra.deg, "DEC_OBJ": STAR.dec.deg}
OBSERVATORY = EarthLocation.from_geodetic(-17.88, 28.76, 2400)
KINDS = ["JD_UTC", "JD_TT", "HJD_UTC", "HJD_TT"]


def stamps(arrival, kind, star=STAR):
    """For light that reaches the observatory at TT dates: its dates of a kind, and its BJDs."""
    place, scale = kind.lower().split("_")
    seen = Time(arrival, format="jd", scale="tt", location=OBSERVATORY)
    with iers.conf.set_temp("auto_download", False):
        bjd = seen.tdb + seen.light_travel_time(star)
        delay = seen.light_travel_time(star, "heliocentric") if place == "hjd" else 0 * u.s
        return getattr(seen + delay, scale).jd, bjd.jd


def flux_at(bjd, seed):
    lag = (bjd - T0 + PERIOD / 2) % PERIOD - PERIOD / 2
    flux = 1 + models.transit(lag, period=PERIOD, radius_ratio=0.1, a_over_r=9, u1=0.4, u2=0.2)
    return flux + 5e-4 * np.random.default_rng(seed).standard_normal(len(bjd))


def sector(**header):
    bjd = T0 - 1 + np.arange(0, 14, 10 / 1440)
    return lk.LightCurve(time=Time(bjd - 2457000, format="btjd"), flux=flux_at(bjd, 0), meta=header)


@cache
def observed(kind, orbit, days):
    """Two-minute cadences about a transit, or ten-minute ones for several days."""
    lags = np.arange(-0.15, 0.15, 2 / 1440) if days is None else np.arange(-1, days, 10 / 1440)
    dates, bjd = stamps(T0 + orbit * PERIOD + lags, kind)
    return dates, bjd, flux_at(bjd, orbit)


@pytest.fixture
def saved(tmp_path):
    def save(kind, orbit=323, days=None, label=None):
        dates, _, flux = observed(kind, orbit, days)
        path = tmp_path / f"{kind}{orbit}.csv"
        rows = np.column_stack([dates, flux])
        np.savetxt(path, rows, "%.8f", ",", header=f"{label or kind},flux", comments="")
        return path

    return save


def latex(result):
    result.to_table().write(text := io.StringIO(), format="latex")
    return next(line for line in text.getvalue().splitlines() if "Mid-transit" in line)


def assert_on_the_ephemeris(fit):
    period, epoch = (fit.quantities[name] for name in ("period", "mid_transit"))
    late = (epoch.value.value - T0 + PERIOD / 2) % PERIOD - PERIOD / 2
    assert abs(late) < 4 * epoch.error.value < 120 * SECOND
    assert abs(period.value.value - PERIOD) <= 4 * period.error.value


@pytest.mark.parametrize("kind", KINDS)
@given(st.floats(0, 360), st.floats(-90, 90), st.floats(2448000, 2460000))
def test_any_star_on_any_date_agrees_with_astropy(kind, ra, dec, start):
    dates, bjd = stamps(start + np.array([0, 0.37, 91.1]), kind, SkyCoord(ra, dec, unit="deg"))
    ours = barycentric(np.array([dates, np.zeros(3)]), kind, (ra, dec)).sum(axis=0)
    assert np.abs(ours - bjd).max() < 0.03 * SECOND  # The Earth's radius makes 0.021 s.


def test_old_future_and_faulty_dates_need_no_network_and_draw_no_warning(monkeypatch, recwarn):
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("used the network"))
    dates = np.array([[2415100.5, 2470000.5, 0.0, np.nan, 1e30], np.zeros(5)])
    moved = barycentric(dates, "JD_UTC", (10.0, 20.0)).sum(axis=0) - dates[0]
    assert np.all(np.abs(moved[:2]) < 600 * SECOND) and moved[:2].all()
    assert np.array_equal(moved[2:], [0, np.nan, 0], equal_nan=True) and not recwarn.list


@pytest.mark.parametrize("kind", KINDS)
def test_read_converts_with_coord_and_the_fold_does_not_again(kind, saved):
    lc, bjd = read(saved(kind, 0, 9), coord=STAR), observed(kind, 0, 9)[1]
    assert lc.time.scale == "tdb" and np.abs(lc.time.jd - bjd).max() < 0.03 * SECOND
    folded = fourier_fold(lc, PERIOD, T0, coord=STAR)
    assert f"from {kind} to BJD_TDB" in folded.corrections["barycentric"]
    again = fourier_fold(folded.detrended(), PERIOD, T0, coord=STAR)
    assert not again.corrections
    assert np.abs(again.residuals().time.jd - bjd).max() < 0.03 * SECOND


@pytest.mark.parametrize("source", ["coord", "header"])
@pytest.mark.parametrize(("kind", "label"), [("JD_UTC", "JD"), ("HJD_UTC", "HJD"), ("JD_TT", None)])
def test_a_fold_converts_and_leaves_the_users_light_curve_alone(kind, label, source, saved):
    lc = read(saved(kind, 0, 9, label))
    lc.meta.update(HEADER if source == "header" else {"RA": 10.0, "DEC": 10.0})
    before = lc.copy()
    folded = fourier_fold(lc, PERIOD, T0, coord=STAR if source == "coord" else None)
    assert np.abs(folded.residuals().time.jd - observed(kind, 0, 9)[1]).max() < 0.03 * SECOND
    assert ("taken as UTC" in folded.corrections["barycentric"]) == bool(label)
    assert np.all(lc.time == before.time) and lc.meta == before.meta


@pytest.mark.parametrize("suffix", ["ecsv", "fits", "vot"])
@pytest.mark.parametrize("kind", ["JD_UTC", "HJD_UTC"])
def test_a_columns_name_tells_its_kind_in_any_format(kind, suffix, tmp_path):
    dates, bjd, flux = observed(kind, 323, None)
    path = tmp_path / f"night.{suffix}"
    Table({kind: dates, "flux": flux}).write(path, format="votable" if suffix == "vot" else None)
    assert np.abs(read(path, coord=STAR).time.jd - bjd).max() < 0.03 * SECOND


def test_a_night_takes_its_position_from_a_sector(saved):
    system = fit_system([sector(**HEADER), saved("JD_UTC")], {"b": (PERIOD, T0)})
    assert_on_the_ephemeris(system["b"])
    assert "1 of the 2 light curves" in system.corrections["barycentric"]
    assert "& BJD &" in latex(system)
    # The night's own times give the model that was fitted to it, in a pickle too.
    night, copied = read(saved("JD_UTC")), pickle.loads(pickle.dumps(system))
    expected = system.evaluate(observed("JD_UTC", 323, None)[1])
    assert np.abs(copied.evaluate(night.time) - expected).max() < 1e-6
    assert copied.corrections == system.corrections


def test_an_epoch_from_the_light_curves_own_times_is_converted_with_them(saved):
    lc, (_, bjd, _) = read(saved("JD_UTC", 0, 9)), observed("JD_UTC", 0, 9)
    folded = fourier_fold(lc, PERIOD, lc.time[144], coord=STAR)
    assert folded.epoch_time.jd == pytest.approx(bjd[144], abs=0.03 * SECOND)
    expected = folded.evaluate(Time(bjd, format="jd", scale="tdb"))
    assert np.abs(folded.evaluate(lc.time) - expected).max() < 1e-6


def test_the_period_is_refined_on_one_clock(saved):
    found = refine_period([sector(), saved("JD_UTC", 55, 9)], PERIOD, T0, coord=STAR)
    # Unconverted, the later transits would come 7 minutes late after 55 orbits.
    assert abs(found.value.value - PERIOD) < 4 * found.error.value < 200 * SECOND / 55


@pytest.mark.parametrize(("kind", "label"), [("JD_UTC", "JD_UTC"), ("HJD_UTC", "HJD")])
def test_with_no_position_an_epoch_is_called_what_it_is(kind, label, saved):
    system = fit_system(saved(kind, label=label), {"b": (PERIOD, T0)})
    for result in (system, system["b"], pickle.loads(pickle.dumps(system))):
        assert "& " + label.replace("_", r"\_") + " &" in latex(result)
        assert f"Times are in {label}," in repr(result) and not result.corrections
    assert system["b"].quantities["mid_transit"].note.startswith(f"In {label},")
    assert system.detrended().meta["TIMEREF"] != "SOLARSYSTEM"
    with pytest.warns(FourierFoldWarning, match="not converged"):
        assert "BJD" not in latex(system.sample(max_steps=10, seed=0))


def test_a_fold_of_heliocentric_times_says_so_in_its_tables_and_plots(tmp_path):
    dates, _, flux = observed("HJD_UTC", 0, 9)
    Table({"HJD-2457000": dates - 2457000, "flux": flux}).write(tmp_path / "star.csv")
    folded = fourier_fold(tmp_path / "star.csv", PERIOD, T0)
    for each in (folded, folded.timing(), folded.residuals()):
        assert each.meta["TIMEREF"] == "HELIOCENTRIC"
    assert folded.plot_diagnostics()[0].get_xlabel() == "Time − 2457000 [HJD]"


def test_days_from_an_unknown_zero_are_not_called_bjd():
    _, bjd, flux = observed("JD_UTC", 323, None)
    lc = lk.LightCurve(time=Time(bjd - T0, format="jd", scale="tdb"), flux=flux)
    assert "& d &" in latex(fit_system(lc, {"b": (PERIOD, 323 * PERIOD)}, coord=STAR))


def test_unlike_clocks_with_no_position_are_refused_where_they_matter(saved):
    for call in (fourier_fold, refine_period):
        with pytest.raises(ValueError, match=r"BJD and JD.*`coord`"):
            call([sector(), saved("JD_UTC", 55, 9)], PERIOD, T0)
    with pytest.raises(ValueError, match=r"BJD and JD.*`coord`"):
        fit_system([sector(), saved("JD_UTC")], {"b": (PERIOD, T0)})
    # The Sun is within 5 s of the barycentre, which these data cannot tell. UTC is 69 s from TDB.
    system = fit_system([sector(), saved("HJD_UTC", label="HJD")], {"b": (PERIOD, T0)})
    assert_on_the_ephemeris(system["b"])
    assert (
        np.abs(system.detrended().time.jd[-9:] - observed("HJD_UTC", 323, None)[1][-9:]).max()
        < 5 * SECOND
    )


def test_geocentric_nights_in_different_seasons_warn(saved):
    with pytest.warns(FourierFoldWarning, match=r"drift with the Earth's orbit.*`coord`"):
        fit_system([saved("JD_UTC", 323), saved("JD_UTC", 350)], {"b": (PERIOD, T0)})


@pytest.mark.parametrize("label", ["JD_UTC", "JD"])
def test_times_that_were_converted_by_hand_are_not_converted_again(label, saved):
    lc, bjd = read(saved("JD_UTC", 0, 9, label)), observed("JD_UTC", 0, 9)[1]
    lc.time = Time(bjd, format="jd", scale="tdb")
    folded = fourier_fold(lc[100:], PERIOD, T0, coord=STAR)
    assert np.abs(folded.residuals().time.jd - bjd[100:]).max() < 1e-3 * SECOND


def test_stitched_nights_are_converted_unless_a_sector_is_among_them(saved):
    nights = [read(saved("JD_UTC", orbit, 9)) for orbit in (55, 60)]
    folded = fourier_fold(lk.LightCurveCollection(nights).stitch(), PERIOD, T0, coord=STAR)
    bjd = np.concatenate([observed("JD_UTC", orbit, 9)[1] for orbit in (55, 60)])
    assert np.abs(folded.residuals().time.jd - bjd).max() < 0.03 * SECOND
    joined = lk.LightCurveCollection([sector(**HEADER), nights[0]]).stitch()
    with pytest.warns(FourierFoldWarning) as caught:
        folded = fourier_fold(joined, PERIOD, T0)
    assert "Pass the light curves as a list" in str(caught[0].message)
    assert folded.residuals().time[0].jd == pytest.approx(T0 - 1, abs=1e-3 * SECOND)


def test_times_in_utc_with_no_header_are_converted_only_with_coord(tmp_path):
    dates, bjd, flux = observed("JD_UTC", 55, 9)
    lc = lk.LightCurve(time=Time(dates, format="jd", scale="utc"), flux=flux, meta=HEADER)
    assert not fourier_fold(lc, PERIOD, T0).corrections
    folded = fourier_fold(lc, PERIOD, T0, coord=STAR)
    assert np.abs(folded.residuals().time.jd - bjd).max() < 0.03 * SECOND
    Table(lc).write(tmp_path / "night.ecsv")
    assert np.abs(read(tmp_path / "night.ecsv", coord=STAR).time.jd - bjd).max() < 0.03 * SECOND
    with pytest.warns(FourierFoldWarning) as caught:
        fourier_fold([sector(), lc], PERIOD, T0)
    assert "do not say whether they are barycentric" in str(caught[0].message)


@pytest.mark.parametrize("header", [{"RA": "unknown", "DEC": None}, {"RA": 0.0, "DEC": 0.0}])
def test_a_header_without_a_real_position_gives_none(header, saved):
    lc = read(saved("HJD_UTC", 0, 9))
    lc.meta.update(header)
    assert not fourier_fold(lc, PERIOD, T0).corrections


@pytest.mark.parametrize("coord", [(97.6, 29.7), "WASP-12", SkyCoord([1, 2], [3, 4], unit="deg")])
def test_a_bad_coord_is_refused(coord):
    with pytest.raises(TypeError, match="`coord` is the position of one star"):
        fourier_fold(sector(), PERIOD, T0, coord=coord)
