"""`fourierfold "PLANET b"`, against a stand-in for the archives."""

import json
import os
import pickle
import re
import socket
from pathlib import Path

import astropy.units as u
import lightkurve as lk
import numpy as np
import pytest
import stand_in
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import Table
from astroquery.ipac.nexsci.nasa_exoplanet_archive import conf
from test_cli import PERIOD, T0, write_star

from benchmarks.planets import census_folder
from lk_fourierfold import SystemFit, look_up, read
from lk_fourierfold.cli import main
from lk_fourierfold.cli.paths import planet_name
from lk_fourierfold.data import mast


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([*map(str, arguments), "--no-plot"])
        out, err = capsys.readouterr()
        return status, json.loads(out) if "--json" in arguments and not status else out or err

    return run


def test_a_name_does_it_all_and_says_what_it_chose(archives, run):
    status, text = run("hat-p-7b", "--sectors", 2, 3)
    lines = dict(line.split(maxsplit=1) for line in text.splitlines())
    assert (status, lines["Target"], lines["Period"][:8]) == (0, "HAT-P-7 b", "2.204735")
    assert (
        lines["Data"] == "Kepler Quarter 02, 03; of KIC 10666592, by Kepler, at 1800 s, from MAST"
    )
    assert lines["Ephemeris"] == "period, t0, duration from the NASA Exoplanet Archive"
    assert "over 3.89 h" in lines["Transit"] and 5000 < float(lines["Transit"].split()[0]) < 6675


def test_transiting_siblings_are_solved_for(archives, run):
    c = archives.planet("Kepler-18 c")
    archives.tables["pscomppars"] += [
        c | {"pl_name": "Kepler-18 e", "tran_flag": 0, "pl_orbper": 20.0},
        c | {"pl_name": "Kepler-18 f", "pl_orbper": 300.0},
        c | {"pl_name": "Kepler-18 g", "pl_orbper": None},
    ]
    flags = "Kepler-18", "b", "--sectors", 3, "--json"
    joint, alone = run(*flags)[1], run(*flags, "--no-siblings")[1]
    assert joint["source"]["siblings"] == ["Kepler-18 c", "Kepler-18 d", "Kepler-18 f"]
    assert joint["source"]["exposures"] == [1800]  # and not that quarter's short cadence too
    assert alone["source"]["siblings"] == []
    assert [c["name"] for c in joint["checks"]].count("commensurate") == 3
    assert run(*flags, "--other-periods", 7.64)[1]["source"]["siblings"] == []


def test_a_named_planet_is_fitted_with_its_siblings(archives, run):
    status, text = run("Kepler-18 c", "--sectors", 3, "--fit-system", "--star-radius", 1.11)
    assert status == 0 and all(f"Kepler-18 {each}: chi2" in text for each in "bcd")
    assert 4.8 < float(re.search(r" radius += (\S+)", text)[1]) < 6.5


@pytest.mark.parametrize("flags", [[], ["--fit-system"]])
def test_a_name_needs_only_one_transit(archives, tmp_path, monkeypatch, capsys, flags):
    """The sector holds 1.6 orbits of TOI-451 d."""
    monkeypatch.chdir(tmp_path)
    name = "TOI-451 d", "--sectors", "4"
    assert main([*name, "--output", "d.fits", "--json", *flags]) == 0
    summary = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert summary["fit_system"]["TOI-451 d"]["values"]["depth"] == pytest.approx(2075e-6, rel=0.2)
    assert "too few orbits" in summary["warnings"][0] and Path(summary["plot"]).exists()
    assert "TOI-451 b" in SystemFit.read("d.fits")
    if not flags:
        assert main([*name, "--no-plot", "--no-siblings"]) == 0
        assert "TOI-451 d: chi2" in capsys.readouterr().out


def test_flags_prevail(archives, run):
    flags = "--period", 2.20474, "--duration", "2h", "--sectors", 2, "--json"
    summary = run("HAT-P-7 b", *flags)[1]
    assert (summary["period"], summary["source"]["from_archive"]) == (2.20474, ["t0"])
    assert summary["transit"]["duration"] == pytest.approx(2 / 24)


def census_product(folder, pattern, star, author, exposure):
    return stand_in.product(next((census_folder() / folder).glob(pattern)), star, author, exposure)


def test_a_rounded_period_is_refined(archives, run):
    summary = run("HAT-P-7 b", "--json")[1]
    assert all(each["passed"] for each in summary["checks"]) and not summary["warnings"]
    assert summary["period"] == pytest.approx(2.204735417, abs=1e-7, rel=0)  # Kepler's DR25
    listed = summary["source"]["listed"]
    assert listed["period"] == 2.20474 and 1440 * listed["shift"] == pytest.approx(-4.4, abs=0.3)


def test_a_stale_row_gives_the_full_depth(archives, run):
    star, row = "TIC 66818296", {"pl_name": "WASP-17 b", "hostname": "WASP-17", "tran_flag": 1}
    row |= stand_in.STALE["WASP-17 b"] | {"tic_id": star, "pl_trandur": 4.392}
    archives.tables["pscomppars"].append(row)
    archives.extra = [census_product("wasp-17", f"*s00{n}*", star, "SPOC", 120) for n in (12, 38)]

    def depth(*flags):
        return run("WASP-17 b", "--sectors", 38, "--json", *flags)[1]["transit"]["depth"]

    good = depth("--period", 3.7354838, "--t0", 2459355.54563)
    assert depth() == pytest.approx(good, rel=0.005) and good > 13000
    assert depth("--t0", 2454592.80154) == pytest.approx(good, rel=0.005)
    stale = run("WASP-17 b", "--sectors", 38, "--json", "--period", 3.73543, "--t0", 2454592.80154)[
        1
    ]
    assert stale["transit"]["depth"] == pytest.approx(good, rel=0.005)
    assert stale["period"] == 3.73543 and "The transit comes" in stale["warnings"][0]
    text = run("WASP-17 b", "--sectors", 38)[1]
    assert re.search(r"Refined +transits come up to (9\d|10\d)\S* min later", text)
    assert "Warning" not in text


@pytest.mark.parametrize(("error", "warned"), [(1e-5, False), (2e-3, True)])
def test_a_weak_planet_keeps_its_listing(archives, run, error, warned):
    archives.planet("Kepler-106 d").update(pl_orbper=(23.98009, error))
    summary = run("Kepler-106 d", "--sectors", 13, "--json")[1]
    assert (summary["period"], summary["t0"]) == (23.98009, 2454980.537)
    assert not summary["source"]["listed"]["seen"]
    assert any("may have drifted" in each for each in summary["warnings"]) == warned


def test_a_fold_along_transit_times_is_not_refined(archives, run):
    summary = run("Kepler-9 b", "--sectors", 2, 3, 4, 5, "--transit-times", "measure", "--json")[1]
    assert (summary["period"], summary["source"]["listed"], summary["warnings"]) == (
        19.27083,
        None,
        [],
    )


def test_a_pickle_names_no_class_of_ours(archives):
    found = look_up("Kepler-18 c", sectors=3)
    assert b"NamedPlanet" not in (saved := pickle.dumps(found)) and pickle.loads(saved) == found


@pytest.mark.parametrize("name", ["Kepler-18 c", "KOI-137.01", "TOI-1946.01"])
def test_the_name_gives_the_position_that_the_files_have(archives, name):
    found = look_up(name, period=3.0, t0=2458600.0, sectors=11)
    header = fits.getheader(found.files[0])
    assert (
        found.coord.separation(SkyCoord(header["RA_OBJ"], header["DEC_OBJ"], unit="deg")).arcsec < 1
    )
    assert pickle.loads(pickle.dumps(found)).coord == found.coord


def test_a_star_with_no_listed_position_has_none(archives):
    archives.planet("HAT-P-7 b").update(dec=None)
    assert look_up("HAT-P-7 b", period=2.2047, t0=121.3585, sectors=1).coord is None


def test_a_stale_sibling_is_refined_too(archives):
    archives.planet("Kepler-18 d").update(pl_orbper=(14.862, 0.002))
    period, t0 = look_up("Kepler-18 c", sectors=[9, 10]).siblings["Kepler-18 d"]
    assert abs((t0 - 2454961.154869 + 1) % 14.85890852 - 1) < 0.015
    assert period == pytest.approx(14.8589, abs=1e-3)


def test_each_sector_comes_once_from_its_best_pipeline(archives, run):
    own = stand_in.products("wasp-12")
    for author, seconds in (("QLP", 1800.0), ("TESS-SPOC", 600.0), ("SPOC", 20.0)):
        changes = {"provenance_name": author, "t_exptime": seconds}
        archives.extra += stand_in.copies(own, f"{author}-{seconds}", **changes)
    archives.extra += stand_in.copies(own, "an-older-version")
    status, summary = run("WASP-12 b", "--sectors", 20, "--json")
    assert (status, summary["source"]["author"], summary["n_segments"]) == (0, "SPOC", 1)
    assert run("WASP-12 b", "--author", "qlp")[0] == 1
    assert archives.asked[-1].startswith("QLP")
    assert run("WASP-12 b", "--exptime", 20)[0] == 1
    assert archives.asked[-1].startswith("SPOC-20")


@pytest.fixture
def k2_141(archives):
    """One campaign and two sectors, which the Archive knows under two numbers."""
    row = {"pl_name": "K2-141 b", "hostname": "K2-141", "tic_id": "TIC 301235044", "tran_flag": 1}
    row |= {"pl_orbper": (0.28032, 2e-6), "pl_tranmid": (2457744.0716, 2e-4), "pl_trandur": 0.94}
    archives.tables["pscomppars"].append(row)
    archives.stars["K2-141"] = ["EPIC 246393474", "2MASS J23233996-0111215"]
    archives.extra = [
        census_product("k2-141", "*k2sff*", "EPIC 246393474", "K2SFF", 1800),
        *(census_product("k2-141", f"*s00{n}*", row["tic_id"], "SPOC", 120) for n in (42, 70)),
    ]
    return archives


def test_the_choice_counts_the_data_that_are_used(k2_141, run, tmp_path):
    def chosen(*flags):
        return run("K2-141 b", "--json", *flags)[1]

    assert chosen()["source"]["products"] == ["K2 Campaign 12"]
    # The first sector again, later by a whole number of orbits, as QLP would have it.
    spoc = read(k2_141.extra[1]["path"]).remove_nans().bin(time_bin_size=0.005).remove_nans()
    with fits.open(next((census_folder() / "toi-1130").glob("hlsp_qlp*"))) as hdus:
        columns = {"TIME": spoc.time.btjd + 100 * 0.2803246, "QUALITY": np.zeros(len(spoc), int)}
        columns["SAP_FLUX"] = spoc.flux.value / np.median(spoc.flux.value)
        table = Table(np.zeros(len(spoc), hdus[1].data.dtype))
        table.update(Table(columns))
        hdus[1].data = table.as_array()
        hdus[0].header.update(SECTOR=43, TICID=301235044, OBJECT="TIC 301235044")
        hdus[1].header["TIMEDEL"] = 0.005
        hdus.writeto(path := tmp_path / "hlsp_qlp_tess_ffi_s0043_tess_v01_llc.fits")
    k2_141.extra.append(stand_in.product(path, "TIC 301235044", "QLP", 432))
    lk.search_lightcurve.cache_clear()
    summary = chosen()
    assert (summary["source"]["author"], summary["n_segments"]) == ("SPOC, QLP", 3)
    assert summary["transit"]["depth"] == pytest.approx(400, abs=60)


def test_all_missions_are_joined(k2_141, run):
    status, text = run("K2-141 b", "--mission", "all")
    assert status == 0 and "K2 Campaign 12; of EPIC 246393474, by K2SFF" in text
    assert "TESS Sector 42, 70; of TIC 301235044, by SPOC" in text
    assert float(text.split("Period")[1].split()[0]) == pytest.approx(0.2803246, abs=4e-7)
    assert float(text.split("Transit ")[1].split()[0]) == pytest.approx(390, abs=50)


def test_a_neighbour_is_never_folded(archives, run):
    assert len(lk.search_lightcurve(archives.planet("HAT-P-7 b")["tic_id"])) == 3
    status, message = run("HAT-P-7 b", "--mission", "tess")
    assert status == 1 and "only Kepler by Kepler" in message
    assert not any("neighbour" in each or "441420236" in each for each in archives.asked)


@pytest.mark.parametrize(
    ("typed", "name", "siblings"),
    [
        ("toi 1946.01", "TOI-1946.01", []),
        ("KOI-137.02", "KOI-137.02", ["KOI-137.03", "KOI-137.01"]),
        ("K00137.01", "KOI-137.01", ["KOI-137.03", "KOI-137.02"]),
        ("TOI-216.01", "TOI-216.01", []),
        ("TOI-216 c", "TOI-216.01", []),
        ("KOI-2.01", "HAT-P-7 b", []),
        ("BD+47 2846 b", "HAT-P-7 b", []),
    ],
)
def test_candidates_and_other_names(archives, run, typed, name, siblings):
    archives.planet("WASP-12 b").update(pl_name="TOI-216.01", hostname="TOI-216")
    archives.renamed = dict.fromkeys(("KOI-2.01", "BD+47 2846 b"), "HAT-P-7 b")
    archives.renamed["TOI-216 c"] = "TOI-216.01"
    summary = run(typed, "--sectors", 11, 20, "--json")[1]
    assert (summary["name"], summary["source"]["siblings"]) == (name, siblings)
    assert summary["transit"]["depth"] > 1500


def test_a_false_positive_is_said_to_be_one(archives, run):
    archives.tables["cumulative"][1]["koi_disposition"] = "FALSE POSITIVE"
    assert "listed as a false positive" in run("KOI-137.01", "--sectors", 3)[1]
    assert run("KOI-137.02", "--sectors", 3, "--json")[1]["source"]["siblings"] == ["KOI-137.03"]


@pytest.mark.parametrize(
    ("flags", "change", "taken"),
    [
        ([], {}, ["radius", "mass", "teff"]),
        (["--star-density", 0.3], {}, ["radius", "teff"]),
        (["--star-radius", 2.0, "--logg", 4.0, "--teff", 6400], {}, []),
        ([], {"pl_orbeccen": 0.3}, ["radius", "mass", "teff"]),
        ([], {"pl_orbeccen": 0.3, "pl_orbeccenlim": 1}, ["radius", "mass", "teff"]),
        ([], {"st_mass": (1.5, 3.0), "st_teff": None}, ["radius"]),
    ],
)
def test_the_star_comes_with_the_name(archives, run, flags, change, taken):
    archives.planet("HAT-P-7 b").update(change)
    summary = run("HAT-P-7 b", "--sectors", 1, "--fit-transit", "--json", *flags)[1]
    assert list(summary["source"]["star"]) == taken
    assert ("omega" in summary["fit_transit"]["values"]) == (change == {"pl_orbeccen": 0.3})
    assert summary["fit_transit"]["quantities"]["radius"]["value"] == pytest.approx(16.9, abs=0.4)


@pytest.mark.parametrize("size", [0, 100, 2880 * 2, 100_000, -2880])
def test_a_truncated_file_is_fetched_again(archives, size):
    (path,) = look_up("HAT-P-7 b", period=2.2047, t0=121.3585, sectors=1).files
    whole, asked = path.read_bytes(), len(archives.asked)
    look_up("HAT-P-7 b", period=2.2047, t0=121.3585, sectors=1)
    assert path.name not in archives.asked[asked:]
    path.write_bytes(whole[:size])
    found = look_up("HAT-P-7 b", period=2.2047 * u.day, t0=121.3585, sectors=1)
    assert path.read_bytes() == whole and found.t0 == pytest.approx(2454954.3585, abs=1e-8, rel=0)


def test_a_download_that_breaks_off_is_tried_again(archives, monkeypatch):
    cuts = [100_000]

    def download(*args, **options):
        answer = archives.download_products(*args, **options)
        if cuts:
            os.truncate(answer["Local Path"][0], cuts.pop())
        return answer

    monkeypatch.setattr(stand_in.Observations, "download_products", download)
    (path,) = look_up("WASP-12 b", period=1.0914, t0=2458843.0, sectors=20).files
    assert not cuts and path.read_bytes() == Path(archives.known[path.name]["path"]).read_bytes()


def test_a_file_that_comes_damaged_is_named(archives, run, tmp_path):
    (row,) = stand_in.products("wasp-12")[:1]
    (path := tmp_path / "cut.fits").write_bytes(Path(row["path"]).read_bytes()[:100_000])
    archives.extra = stand_in.copies([row], "cut", path=str(path), sequence_number=21)
    status, message = run("WASP-12 b", "--sectors", 21)
    assert status == 1 and "cut-tess2019" in message and "network" not in message


def test_a_silent_service_ends_in_an_error(monkeypatch, run):
    monkeypatch.setattr(mast, "TIMEOUT", 0.2)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.create_server(("127.0.0.1", 0)) as server:  # It listens, and never answers.
        url = f"http://127.0.0.1:{server.getsockname()[1]}/?objname="
        with conf.set_temp("url_aliaslookup", url):
            status, message = run("HAT-P-7 b")
    assert status == 1 and "Exoplanet Archive (TimeoutError" in message


@pytest.mark.parametrize(
    ("arguments", "change", "words"),
    [
        (["Vulcan b"], {}, "no confirmed planet"),
        (["TOI-1946.02"], {}, "no TOI or KOI"),
        (["HAT-P-7 b"], {"pl_tranmid": None}, "no value for --t0"),
        (["HAT-P-7 b"], {"pl_orbper": 0}, "no value for --period"),
        (["HAT-P-7 b"], {"hostname": "O'Nameless"}, "MAST has no Kepler, K2 or TESS light curve"),
        (["HAT-P-7 b"], {"hostname": "Nameless", "tic_id": None}, "has no number"),
        (["HAT-P-7 b", "--sectors", 40], {}, "only Kepler by Kepler; change --mission"),
        (["HAT-P-7 b"], None, "check the network"),
    ],
)
def test_what_cannot_be_found_gets_one_line(archives, run, arguments, change, words):
    archives.offline = change is None
    archives.planet("HAT-P-7 b").update(change or {})
    status, message = run(*arguments)
    assert (status, message.count("\n")) == (1, 1) and words in message


@pytest.mark.parametrize(
    "options",
    [
        {"mission": "corot"},
        {"sectors": "3"},
        {"sectors": []},
        {"period": -1},
        {"exptime": "long"},
        {"author": 3},
    ],
)
def test_bad_arguments_stop_it_before_any_query(archives, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        look_up("HAT-P-7 b", **options)
    assert archives.asked == []


def test_a_path_wins_and_a_mistyped_one_stays_here(archives, run):
    write_star("HAT-P-7 b")
    assert run("HAT-P-7 b", "--period", PERIOD, "--t0", T0, "--json")[1]["n_cadences"] == 1500
    for typed in (
        "hat-p-7 b",
        "data/WASP-12 b",
        "star.fits",
        "run2.d",
        "wasp-12",
        "q1*b",
        "a b.csv",
        "lc2.01",
        "TOI-216.01.csv",
    ):
        status, message = run(typed, "--period", 3)
        assert status == 1 and ("no such file" in message or "no file matches" in message)
    assert run("HAT-P-7 b", "--period", 3, "--mission", "tess")[0] == 2
    assert archives.asked == []


def test_a_file_in_the_way_stops_it_before_any_query(archives, run):
    Path("mine.fits").write_text("mine")
    assert run("HAT-P-7 b", "--output", "mine.fits")[0] == 1
    assert archives.asked == []


@pytest.mark.parametrize(
    "name", ["pi Men c", "DS Tuc A b", "55 Cnc e", "K2-3 b", "BD+20 594 b", "PSR J1807.5 b"]
)
def test_names_of_planets(name):
    assert planet_name([name]) == planet_name(name.split()) == name


@pytest.mark.remote_data
def test_the_real_archives(run):
    status, summary = run("Kepler-18 c", "--sectors", 2, 3, "--json")
    assert status == 0 and summary["source"]["siblings"] != []
    assert summary["period"] == pytest.approx(7.6416, abs=1e-3)
    assert summary["transit"]["duration"] == pytest.approx(3.4 / 24, rel=0.2)
    assert 1500 < summary["transit"]["depth"] < 2400
