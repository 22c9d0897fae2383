"""Other stars' light."""

from functools import cache, partial

import astropy.units as u
import lightkurve as lk
import numpy as np
import pytest
import real_data

from lk_fourierfold import fourier_fold, models, read, simulate
from lk_fourierfold.exceptions import FourierFoldWarning

PERIOD, T0 = 2.613, 132.4
transit = partial(models.transit, period=PERIOD, radius_ratio=0.3, a_over_r=8, u1=0.4, u2=0.2)
pure = cache(partial(simulate.light_curve, transit, PERIOD, T0, n_quarters=2, seed=1))


def sector(number, crowding, origin="sap_flux"):
    lc = pure()[pure().quarter == number]
    lc = (lc + (1 - crowding) / crowding if origin == "sap_flux" else lc) * 5000
    lc.meta.update(CROWDSAP=crowding, FLUX_ORIGIN=origin)
    return lc


def depth(data, **options):
    folded = fourier_fold(data, PERIOD, T0, **options)
    folded = folded if folded.flux.unit == u.mag else folded.normalize()
    return folded.depth(0 * u.h, 1 * u.h).value.value


@pytest.mark.parametrize("dilution", [None, "header", [0.1, 0.4]])
def test_each_light_curve_is_corrected_by_its_own(dilution):
    found = depth([sector(1, 0.9), sector(2, 0.6)], dilution=dilution)
    assert found == pytest.approx(depth(pure()), rel=0.005)


def test_magnitudes():
    def magnitudes(lc):
        return lk.LightCurve(time=lc.time, flux=-2.5 * np.log10(lc.flux.value) * u.mag)

    found = depth(magnitudes(sector(1, 0.6)), dilution=0.4)
    assert found == pytest.approx(depth(magnitudes(sector(1, 1.0))), rel=0.005)


def test_crowded_sap_flux_is_corrected_unless_told():
    folded = fourier_fold(
        [sector(1, 0.9), sector(2, 0.6), sector(1, 0.5, "pdcsap_flux")], PERIOD, T0
    )
    assert "10.00% to 40.00% of the SAP flux of 2 of the 3" in folded.corrections["dilution"]
    assert depth(sector(1, 0.6), dilution=0) == pytest.approx(
        0.6 * depth(sector(1, 0.999)), rel=0.005
    )


@pytest.mark.parametrize("dilution", [0, 0.4, "header"])
def test_what_the_user_asked_for_is_no_correction(dilution):
    assert fourier_fold(sector(1, 0.6), PERIOD, T0, dilution=dilution).corrections == {}


def with_both_columns(origin):
    lc = sector(1, 0.6, origin)
    lc["pdcsap_flux"], lc["sap_flux"] = sector(1, 0.6, "pdcsap_flux").flux, sector(1, 0.6).flux
    return lc


def slowly_detrended(lc):
    return lc / (1 + 1e-3 * np.sin(lc.time.value / 20))


@pytest.mark.parametrize("origin", ["sap_flux", "pdcsap_flux"])
@pytest.mark.parametrize("column", ["sap_flux", "pdcsap_flux"])
def test_the_flux_tells_its_column_even_after_detrending(origin, column):
    lc = with_both_columns(origin)
    lc.flux = lc[column].copy()
    assert depth(slowly_detrended(lc)) == pytest.approx(depth(sector(1, 1.0)), rel=0.005)


def test_sap_flux_that_was_corrected_by_hand_is_not_corrected_twice():
    lc = with_both_columns("sap_flux")
    lc.remove_column("pdcsap_flux")
    lc = slowly_detrended(lc - 0.4 * np.median(lc.flux))
    assert depth(lc) == pytest.approx(depth(sector(1, 1.0)), rel=0.005)


def test_a_dilution_in_the_fit_is_said_to_come_on_top():
    with pytest.warns(FourierFoldWarning, match=r"already corrected.*`dilution`=0"):
        fourier_fold(sector(1, 0.6)[:900], PERIOD, T0).fit_transit(fixed={"dilution": 0.4})


def test_pdcsap_flux_is_not_corrected_twice():
    lc = sector(1, 0.6, "pdcsap_flux")
    assert depth(lc, dilution="header") == depth(lc)
    with pytest.raises(ValueError, match="already corrected"):
        depth(lc, dilution=0.4)
    with pytest.warns(FourierFoldWarning, match="comes on top"):
        assert depth(lc, dilution=0.2) == pytest.approx(depth(lc) / 0.8, rel=0.002)


def test_a_column_that_was_copied_into_the_flux_outranks_the_header():
    lc = sector(1, 0.6, "pdcsap_flux")
    lc["pdcsap_flux"], lc["sap_flux"] = lc.flux.copy(), sector(1, 0.6).flux
    lc.flux = lc["sap_flux"].copy()
    assert depth(lc, dilution="header") == pytest.approx(depth(sector(1, 1.0)), rel=0.005)


@pytest.mark.parametrize("dilution", [1, -0.1, np.nan, [0.1, 0.2], "crowdsap", "header", {}])
def test_bad_dilutions(dilution):
    with pytest.raises((ValueError, TypeError), match="dilution"):
        depth(pure(), dilution=dilution)


def test_a_stitched_light_curve_has_no_one_header():
    lc = sector(1, 0.9).append(sector(2, 0.6))
    lc.meta.update(TSTART=131.0, TSTOP=225.0)
    with pytest.raises(ValueError, match="joined from several"):
        depth(lc, dilution="header")
    with pytest.warns(FourierFoldWarning, match=r"joined from several.*40.0%"):
        depth(lc)


def test_wasp_12s_sap_flux_gives_its_pdcsap_depth():
    found = [
        fourier_fold(
            read(real_data.files("wasp-12"), flux_column=column),
            *real_data.ephemeris("WASP-12 b"),
        ).depth(0 * u.h, 2 * u.h)
        for column in ("sap_flux", "pdcsap_flux")
    ]
    assert abs(found[0].value - found[1].value) < found[1].error
