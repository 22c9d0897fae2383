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


@pytest.mark.parametrize("dilution", ["header", [0.1, 0.4]])
def test_each_light_curve_is_corrected_by_its_own(dilution):
    found = depth([sector(1, 0.9), sector(2, 0.6)], dilution=dilution)
    assert found == pytest.approx(depth(pure()), rel=0.005)


def test_magnitudes():
    def magnitudes(lc):
        return lk.LightCurve(time=lc.time, flux=-2.5 * np.log10(lc.flux.value) * u.mag)

    found = depth(magnitudes(sector(1, 0.6)), dilution=0.4)
    assert found == pytest.approx(depth(magnitudes(sector(1, 1.0))), rel=0.005)


def test_crowded_sap_flux_warns_unless_told():
    with pytest.warns(FourierFoldWarning, match="10.0% to 40.0% of this SAP flux"):
        depth([sector(1, 0.9), sector(2, 0.6)])
    assert depth(sector(1, 0.6), dilution=0) == pytest.approx(
        0.6 * depth(sector(1, 0.999)), rel=0.005
    )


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


def test_wasp_12s_sap_flux_gives_its_pdcsap_depth():
    found = [
        fourier_fold(
            read(real_data.files("wasp-12"), flux_column=column),
            *real_data.ephemeris("WASP-12 b"),
            dilution="header",
        ).depth(0 * u.h, 2 * u.h)
        for column in ("sap_flux", "pdcsap_flux")
    ]
    assert abs(found[0].value - found[1].value) < found[1].error
