"""What is taken from the archives' tables. These tests need no light curves."""

import pytest
import stand_in

from lk_fourierfold.data.listings import listing_of
from lk_fourierfold.data.mast import Product, Wanted, choose


@pytest.fixture
def archives(tmp_path, monkeypatch):
    return stand_in.install(monkeypatch, tmp_path)


def taken(name):
    listing = listing_of(name)[0]
    ephemeris = {"period": listing.period, "t0": listing.t0, "duration": listing.duration}
    return listing.star | {key: value for key, value in ephemeris.items() if value}


@pytest.mark.parametrize("flag", [1, -1])
@pytest.mark.parametrize(
    ("name", "column", "key"),
    [
        ("HAT-P-7 b", "pl_orbper", "period"),
        ("HAT-P-7 b", "pl_tranmid", "t0"),
        ("HAT-P-7 b", "pl_trandur", "duration"),
        ("HAT-P-7 b", "st_mass", "mass"),
        ("TOI-1946.01", "pl_trandurh", "duration"),
        ("TOI-1946.01", "st_rad", "radius"),
        ("TOI-1946.01", "st_teff", "teff"),
    ],
)
def test_a_limit_is_no_measurement(archives, name, column, key, flag):
    row = archives.tables["toi"][0] if name.startswith("TOI") else archives.planet(name)
    row[f"{column}lim"] = 0
    measured = taken(name)
    row[f"{column}lim"] = flag
    assert measured.pop(key) and taken(name) == measured


@pytest.mark.parametrize(("flag", "expected"), [(None, 0.3), (0, 0.3), (1, 0.0), (-1, 0.3)])
def test_only_an_upper_limit_leaves_the_orbit_circular(archives, flag, expected):
    archives.planet("HAT-P-7 b").update(pl_orbeccen=0.3, pl_orbeccenlim=flag)
    assert listing_of("HAT-P-7 b")[0].eccentricity == expected


def test_a_sibling_whose_period_is_a_limit_is_not_solved_for(archives):
    archives.planet("Kepler-18 d").update(pl_orbperlim=-1)
    assert [each.name for each in listing_of("Kepler-18 c")[1]] == ["Kepler-18 b"]


@pytest.mark.parametrize("down", [False, True])
@pytest.mark.parametrize(
    ("typed", "name", "star"),
    [
        ("toi 1946.01", "TOI-1946.01", "TIC 127315102"),
        ("TOI-1946.10", "TOI-1946.10", "TIC 127315102"),
        ("K00137.02", "KOI-137.02", "KIC 8644288"),
    ],
)
def test_a_candidate_needs_no_alias(archives, down, typed, name, star):
    archives.tables["toi"].append(archives.tables["toi"][0] | {"toi": "1946.1"})
    archives.aliases_down = down
    listing, siblings = listing_of(typed)
    assert (listing.name, listing.identifiers) == (name, (star,)) and siblings


def test_every_spelling_of_a_candidate_finds_its_confirmed_planet(archives):
    archives.renamed["KOI-2.01"] = "HAT-P-7 b"
    assert {listing_of(each)[0].name for each in ("koi 2.01", "K00002.01")} == {"HAT-P-7 b"}


@pytest.mark.parametrize("name", ["HAT-P-7 b", "KOI-2.01"])
def test_a_name_is_not_called_unknown_while_the_aliases_are_down(archives, name):
    archives.aliases_down = True
    with pytest.raises(OSError, match="no usable answer"):
        listing_of(name)


@pytest.mark.parametrize(("sectors", "mission"), [((95, 96), "K2"), ((97, 98), "TESS")])
def test_a_sector_of_four_orbits_counts_for_its_days(monkeypatch, sectors, mission):
    monkeypatch.setattr(Product, "filename", property(lambda product: product.label))
    products = [Product("TIC 1", f"TESS Sector {n}", "SPOC", 120.0, None) for n in sectors]
    products.append(Product("EPIC 1", "K2 Campaign 05", "K2", 1800.0, None))
    assert {each.mission for each in choose(products, Wanted())} == {mission}
