"""The command that fills the folder of real light curves."""

import csv

import pytest
import real_data
from stand_in import products

from benchmarks import download
from benchmarks.holdings import EPHEMERIDES, HOLDINGS

SOME = ["k2-95", "kepler-18-sc", "kic10002792", "tres-2", "wasp-12"]


def test_it_fetches_the_files_that_the_tests_expect(archives, tmp_path, monkeypatch):
    expected = {star: [path.name for path in real_data.files(star)] for star in SOME}
    for star in HOLDINGS:  # The stand-in finds its files before the folder changes.
        products(star)
    monkeypatch.setenv("LK_FOURIERFOLD_DATA", str(data := tmp_path / "data"))
    download.main(["--stars", *SOME])
    assert {star: [path.name for path in real_data.files(star)] for star in SOME} == expected
    assert real_data.ephemeris("HAT-P-7 b") == (2.204735417, 2454954.358542)

    archives.offline = True
    download.main(["--stars", *SOME])
    with pytest.raises(SystemExit, match="Could not fetch toi-451"):
        download.main(["--stars", "toi-451"])
    assert sorted(path.name for path in data.iterdir()) == sorted([*SOME, "ephemerides.tsv"])


def test_its_ephemerides_are_the_folders():
    with open(real_data.folder() / "ephemerides.tsv") as table:
        folders = {row["signal"]: row["folder"] for row in csv.DictReader(table, delimiter="\t")}
    for folder, signal, period, t0, *_ in EPHEMERIDES:
        assert (folders[signal], real_data.ephemeris(signal)) == (folder, (period, t0))


@pytest.mark.remote_data
def test_mast_has_them(tmp_path, monkeypatch):
    monkeypatch.setenv("LK_FOURIERFOLD_DATA", str(tmp_path))
    download.main(["--stars", *SOME])
    assert [len(real_data.files(star)) for star in SOME] == [1, 1, 2, 1, 3]
