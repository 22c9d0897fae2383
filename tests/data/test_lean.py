"""The command's quick reader gives the fold what `read` does."""

import shutil

import numpy as np
import pytest
import real_data
from astropy.io import fits
from numpy.testing import assert_array_equal

from lk_fourierfold import read
from lk_fourierfold.core.arrays import plain_values
from lk_fourierfold.data.files.reading import read_for_fold
from lk_fourierfold.data.prepare.entry import TARGET_KEYWORDS
from lk_fourierfold.data.prepare.regressors import positions


@pytest.mark.parametrize("star", ["hat-p-7", "tres-2", "k2-95", "wasp-12", "au-mic", "kepler-9"])
def test_it_is_what_lightkurve_reads(star):
    path = real_data.files(star)[-1]
    (lean,), full = read_for_fold([path]), read(path)
    assert len(lean.colnames) == 7
    assert_array_equal(positions(lean), positions(full))
    assert np.all(lean.time == full.time) and lean.time.format == full.time.format
    for name in ("flux", "flux_err"):
        assert lean[name].unit == full[name].unit
        assert_array_equal(plain_values(lean[name]), plain_values(full[name]))
    for key in (*TARGET_KEYWORDS, "CROWDSAP", "TIMEREF", "TIMESYS", "TSTART", "FILENAME"):
        assert lean.meta.get(key) == full.meta.get(key), key


def test_a_scaled_column_is_not_taken_as_it_is_stored(tmp_path):
    (path,) = real_data.files("k2-95")
    with fits.open(path) as hdus:
        number = hdus[1].columns.names.index("PDCSAP_FLUX") + 1
    shutil.copyfile(path, scaled := tmp_path / "scaled.fits")
    fits.setval(scaled, f"TSCAL{number}", value=2.0, ext=1)
    flux = [plain_values(read_for_fold([each])[0].flux) for each in (scaled, path)]
    assert_array_equal(flux[0], plain_values(read(scaled).flux))
    assert np.nanmedian(flux[0] / flux[1]) == 2


def test_options_other_files_and_damage_go_to_read(tmp_path):
    (path,) = real_data.files("k2-95")
    assert read_for_fold([path], flux_column="sap_flux")[0].meta["FLUX_ORIGIN"] == "sap_flux"
    assert read_for_fold(real_data.files("formats/k2sff"))[0].meta["PRODUCER"] == "K2SFF"
    (tmp_path / "cut.fits").write_bytes(path.read_bytes()[: 2880 * 40])
    with pytest.raises(ValueError, match="truncated"):
        read_for_fold([tmp_path / "cut.fits"])
