"""The names that a light curve's header gives its part of a fold."""

import lightkurve as lk
import numpy as np
import pytest
from astropy.time import Time

from lk_fourierfold import fourier_fold


@pytest.mark.parametrize(("stop", "names"), [(1555.0, ("Sector 97",)), (1527.5, ())])
def test_a_long_sector_is_named_and_two_stitched_ones_are_not(stop, names):
    days = 1500 + np.arange(0, 54.5, 1 / 48)
    flux = 1 + 1e-3 * np.random.default_rng(0).standard_normal(len(days))
    header = {"SECTOR": 97, "TSTART": 1500.0, "TSTOP": stop}
    lc = lk.LightCurve(time=Time(days, format="btjd"), flux=flux, meta=header)
    assert fourier_fold(lc, 3.1)._fold.sources == names
