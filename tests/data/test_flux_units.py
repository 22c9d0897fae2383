"""Values with no name: magnitudes are never taken for flux, and flux still reads."""

import astropy.units as u
import numpy as np
import pytest
from archive_files import rows
from hypothesis import given, settings
from hypothesis import strategies as st

from lk_fourierfold import read
from lk_fourierfold.exceptions import FourierFoldWarning

SAMPLINGS = {
    "night": np.linspace(-0.1, 0.1, 250),
    "mostly in transit": np.linspace(-0.07, 0.07, 250),
    "ingress alone": np.linspace(-0.15, 0, 250),
    "nights": (np.linspace(-0.1, 0.1, 60) + np.arange(5)[:, None]).ravel(),
    "space": np.arange(-1, 9, 0.01),
}


def star(sampling, seed=0, depth=0.015):
    days = SAMPLINGS[sampling]
    in_transit = np.abs((days + 1.5) % 3 - 1.5) < 0.05
    noise = np.random.default_rng(seed).normal(0, 1.5e-3, len(days))
    return 2460000.2 + days, 1 - depth * in_transit + noise


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    def write_and_read(days, values, header="", **options):
        path = tmp_path_factory.mktemp("units") / "star.txt"
        path.write_text(header + rows("{:.6f} {:.6f}", days, values))
        return read(path, **options)

    return write_and_read


@settings(max_examples=60)
@given(
    sampling=st.sampled_from(list(SAMPLINGS)),
    level=st.just(0) | st.floats(-15, 0.95) | st.floats(1.05, 22),
    header=st.sampled_from(["", "JD V\n"]),
    seed=st.integers(0, 99),
)
def test_magnitudes_are_never_flux(load, sampling, level, header, seed):
    days, flux = star(sampling, seed)
    magnitudes = level - 2.5 * np.log10(flux)
    try:
        assert load(days, magnitudes, header).flux.unit == u.mag
    except ValueError as refusal:
        assert abs(level) < 3.1 and "magnitudes" in str(refusal) and "flux_unit" in str(refusal)
        assert load(days, magnitudes, header, flux_unit="mag").flux.unit == u.mag


@pytest.mark.parametrize("depth", [0, 0.015])
@pytest.mark.parametrize("scale", [1, 100, 35000])
@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_normalized_flux_and_counts_need_no_option(load, sampling, scale, depth):
    days, flux = star(sampling, depth=depth)
    assert load(days, scale * flux).flux.unit == u.one


def test_a_mira_is_no_flux(load):
    days = 2460000.2 + np.sort(np.random.default_rng(0).uniform(0, 900, 100))
    with pytest.raises(ValueError, match="magnitudes or fluxes"):
        load(days, 6.5 + 3.5 * np.sin(days / 53))


@pytest.mark.parametrize("depth", [0, 0.015])
def test_flux_about_zero(load, depth):
    days, flux = star("space", depth=depth)
    assert load(days, flux - 1).flux.unit == u.one
    with pytest.warns(FourierFoldWarning, match="Give flux_unit, such as 'mmag'"):
        assert load(days, 1e6 * (flux - 1)).flux.unit == u.one


@pytest.mark.parametrize(("level", "scale"), [(1, -1), (0, -1000), (12, 12)])
def test_a_transit_that_speaks_against_the_level_is_refused(load, level, scale):
    days, flux = star("night")
    with pytest.raises(ValueError, match="magnitudes or fluxes"):
        load(days, level + scale * (flux - 1))
    assert load(days, level + scale * (flux - 1), flux_unit="1").flux.unit == u.one
