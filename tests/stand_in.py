"""MAST and the NASA Exoplanet Archive, answered from the folder of real light curves.

Only the calls that would use the network are replaced, so lightkurve's own search and cache, and
astroquery's own queries and parsing, still run. The rows have the faults of the real ones: periods
are rounded, cells are empty, and each star has a neighbour at a distance of 0.
"""

import io
import json
import re
import shutil
import sqlite3
from contextlib import closing
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import unquote_plus

import lightkurve as lk
import numpy as np
import pyvo
from astropy.io import fits, votable
from astropy.table import MaskedColumn, Table
from astroquery.exceptions import ResolverError
from astroquery.ipac.nexsci.nasa_exoplanet_archive import core as exoplanets
from astroquery.mast import Observations

from benchmarks.holdings import EPHEMERIDES, HOLDINGS
from benchmarks.stars import folder_of
from lk_fourierfold.data import listings

#: The Archive's tables: their columns of text, of whole numbers, and of values with two errors.
#: Each also has a position, and all but the last a limit flag for each value.
TABLES = {
    "pscomppars": (
        "pl_name hostname tic_id",
        "tran_flag",
        {"pl_orbper": "day", "pl_tranmid": "day", "pl_trandur": "hours", "pl_orbeccen": None}
        | {"st_rad": "Rsun", "st_mass": "Msun", "st_teff": "K"},
    ),
    "toi": (
        "toi tfopwg_disp",
        "tid toipfx",
        {"pl_orbper": "days", "pl_tranmid": "BJD", "pl_trandurh": "hours"}
        | {"st_rad": "R_Sun", "st_logg": "log10(cm/s**2)", "st_teff": "K"},
    ),
    "cumulative": (
        "kepoi_name koi_disposition",
        "kepid",
        {"koi_period": "days", "koi_time0bk": "BKJD", "koi_duration": "hours"}
        | {"koi_srad": "Rsun", "koi_smass": "Msun", "koi_steff": "K"},
    ),
}
#: A pair is a value with its error. HAT-P-7 b's and WASP-17 b's period and epoch are the Archive's
#: own. The errors and the stars' values are only typical.
STALE = {
    "HAT-P-7 b": {"pl_orbper": (2.20474, 2e-5), "pl_tranmid": (2454954.358572, 7e-6)}
    | {"st_rad": (2.0, 0.02), "st_mass": (1.56, 0.1), "st_teff": (6310, 80)},
    "WASP-17 b": {"pl_orbper": (3.73543, 8e-5), "pl_tranmid": (2454592.80154, 5e-4)},
    "Kepler-18 c": {"st_rad": (1.11, 0.05), "st_mass": 0.97, "st_teff": (5345, 100)},
}
#: The positions of some stars, in degrees. The others' cells are empty.
POSITIONS = {
    "hat-p-7": {"ra": 292.2473, "dec": 47.9695},
    "kepler-18": {"ra": 298.0794, "dec": 44.7463},
    "toi-1946": {"ra": 217.2798, "dec": -43.3619},
    "wasp-12": {"ra": 97.6367, "dec": 29.6723},
}
OF_PRODUCTS = ("productFilename", "dataURI", "description", "path")
OF_OBSERVATIONS = (
    "obs_id", "project", "obs_collection", "provenance_name", "target_name", "sequence_number",
    "t_exptime", "t_min", "distance",
)  # fmt: skip


def plain(name):
    return re.sub(r"[^a-z0-9+]", "", name.lower())


def product(path, star, author, exposure):
    """A file's row, with the columns that MAST has for it. ``star`` is like "KIC 10666592"."""
    header, (catalogue, digits), name = fits.getheader(path), star.split(), path.name
    number = next(header[key] for key in ("QUARTER", "CAMPAIGN", "SECTOR") if key in header)
    project, target = {
        "KIC": ("Kepler", f"kplr{digits:0>9}"),
        "EPIC": ("K2", f"ktwo{digits}"),
        "TIC": ("TESS", digits),
    }[catalogue]
    if project == "Kepler" and not re.search(r"-\d{13}_.lc.fits", name):  # It has been renamed.
        name = f"{target}-{2009 + number // 4}{number:09}_llc.fits"
    kind = "Short Cadence (CSC)" if exposure == 60 else "Long Cadence (CLC)"
    return {
        "obs_id": f"{target}-{author}-{exposure}-{'' if project == 'Kepler' else number}",
        "project": project,
        "obs_collection": "HLSP" if name.startswith("hlsp") else project,
        "provenance_name": author,
        "target_name": target,
        "sequence_number": -1 if project == "Kepler" else int(number),
        "t_exptime": float(exposure),
        "t_min": 58000.0 + 27 * int(number) if project == "TESS" else 55000.0,
        "distance": 0.0,
        "productFilename": name,
        "dataURI": f"mast:{project}/url/{name}",
        "description": f"Lightcurve {kind} - Q{number}",
        "path": str(path),
    }


@cache
def products(folder):
    star, author, exposure, *_ = HOLDINGS[folder]
    return [product(path, star, author, exposure) for path in sorted(folder_of(folder).iterdir())]


def copies(rows, tag, **changes):
    """Other products like these. Unless a ``path`` is given, a download of them fails."""
    return [
        row
        | {key: f"{tag}-{row[key]}" for key in ("obs_id", "productFilename")}
        | {"path": "absent.fits"}
        | changes
        for row in rows
    ]


def _digits(name):
    return re.sub(r"^\D*0*", "", name)


@dataclass
class Archives:
    """Tests may add rows, names and products, or take the network away."""

    tables: dict
    stars: dict  #: Each host's other names.
    renamed: dict = field(default_factory=dict)  #: A planet's other names, and the Archive's own.
    extra: list = field(default_factory=list)
    asked: list = field(default_factory=list)
    offline: bool = False
    aliases_down: bool = False
    known: dict = field(default_factory=dict)

    def planet(self, name):
        return next(row for row in self.tables["pscomppars"] if row["pl_name"] == name)

    def note(self, request):
        self.asked.append(request)
        if self.offline:
            raise ConnectionError("Name or service not known")

    def query_criteria(self, objectname=None, target_name=None, **criteria):
        """A number finds that target's products. A place finds those of a neighbour too."""
        self.note(name := objectname or target_name)
        folders = [
            folder
            for folder, holding in HOLDINGS.items()
            if plain(name) == plain(folder.removesuffix("-sc"))
            or _digits(name) == _digits(holding.star)
        ]
        rows = [row for folder in folders for row in products(folder)]
        if target_name:
            rows = [row for row in rows + self.extra if row["target_name"] == target_name]
        elif re.fullmatch(r"(TIC|KIC|EPIC) \d+", name):
            rows += copies(products("wasp-12"), "neighbour", target_name=_digits(name) + "1")
        elif not folders:
            raise ResolverError(f"Could not resolve {objectname} to a sky position.")
        self.known |= {row["productFilename"]: row for row in rows}
        for key in ("project", "provenance_name", "sequence_number"):
            if key in criteria:
                wanted = np.atleast_1d(criteria[key]).tolist()
                rows = [row for row in rows if row[key] in wanted]
        observations = {row["obs_id"]: [row[key] for key in OF_OBSERVATIONS] for row in rows}
        table = Table(rows=list(observations.values()) or None, names=OF_OBSERVATIONS, masked=True)
        table["sequence_number"].mask = table["sequence_number"] < 0
        return table

    def get_product_list(self, observations):
        names = ("obs_id", *OF_PRODUCTS)
        rows = [row for row in self.known.values() if row["obs_id"] in observations["obs_id"]]
        return Table(rows=[[row[key] for key in names] for row in rows], names=names)

    def download_products(self, table, download_dir, **_):
        row = table[0]
        self.note(row["productFilename"])
        folder = Path(download_dir, "mastDownload", row["obs_collection"], row["obs_id"])
        folder.mkdir(parents=True, exist_ok=True)
        path = shutil.copyfile(row["path"], folder / row["productFilename"])
        return Table({"Local Path": [str(path)], "Status": ["COMPLETE"], "Message": [""]})

    def get(self, url, timeout):
        return SimpleNamespace(json=lambda: self.aliases(url.partition("objname=")[2]))

    def aliases(self, name):
        """Each system has a second star, with a number of its own."""
        self.note(name := unquote_plus(name))
        if self.aliases_down:
            return json.loads("<html>503 Service Unavailable</html>")
        name = self.renamed.get(name, name)
        rows = [row for row in self.tables["pscomppars"] if plain(row["pl_name"]) == plain(name)]
        if not rows:
            return {"manifest": {"requested_name": name, "lookup_status": "System Not Found"}}
        host = rows[0]["hostname"]
        stars = {
            f"{host} B": {"alias_set": {"aliases": [HOLDINGS["au-mic"].star]}},
            host: {"is_host": "True", "alias_set": {"aliases": [host, *self.stars.get(host, ())]}},
        }
        return {
            "manifest": {"resolved_name": rows[0]["pl_name"], "lookup_status": "OK"},
            "system": {"objects": {"stellar_set": {"stars": stars}}},
        }

    def search(self, query, **_):
        """Run the query, and answer with a VOTable."""
        self.note(query)
        name = re.search(r" from (\w+)", query)[1]
        texts, wholes, units = TABLES[name]
        ends = ("", "_err1", "_err2") if name == "cumulative" else ("", "err1", "err2")
        flags = [] if name == "cumulative" else [f"{key}lim" for key in units]
        labels = [*texts.split(), *wholes.split(), *flags, "ra", "dec"]
        columns = labels + [key + end for key in units for end in ends]
        with closing(sqlite3.connect(":memory:")) as database:
            database.execute(f"create table {name} ({','.join(columns)})")
            for row in self.tables[name]:
                cells = [row.get(key) for key in labels]
                for pair in map(row.get, units):
                    cells += [*pair, -pair[1]] if isinstance(pair, tuple) else [pair, None, None]
                database.execute(f"insert into {name} values ({','.join('?' * len(cells))})", cells)
            rows = (cursor := database.execute(query)).fetchall()
        table = Table()
        for k, (key, *_) in enumerate(cursor.description):
            cells = [row[k] for row in rows]
            if key in flags:
                table[key] = MaskedColumn(
                    [x or 0 for x in cells], mask=[x is None for x in cells], dtype=int
                )
            elif key in f"{texts} {wholes}".split():
                kind = str if key in texts.split() else int
                table[key] = np.array([kind() if x is None else x for x in cells], kind)
            else:
                unit = "deg" if key in ("ra", "dec") else units[re.sub(r"_?err\d", "", key)]
                table[key] = MaskedColumn(np.ma.masked_invalid(np.array(cells, float)), unit=unit)
        votable.writeto(table, stream := io.BytesIO())
        return pyvo.dal.tap.TAPResults(votable.parse(io.BytesIO(stream.getvalue())))


def _listed():
    """The planets of `EPHEMERIDES`, the candidates that some of them were, and their stars."""
    tables, stars = {name: [] for name in TABLES}, {}
    for folder, signal, period, t0, hours, _ in EPHEMERIDES:
        place = POSITIONS.get(folder, {})
        if signal[-2] == " ":
            star = HOLDINGS[folder].star
            row = {"pl_name": signal, "hostname": signal[:-2], "tran_flag": 1, "pl_trandur": hours}
            row |= {"pl_orbper": (round(period, 5), 1e-5), "pl_tranmid": round(t0, 5)}
            row["tic_id"] = star if star.startswith("TIC") else f"TIC {_digits(star)}0"
            tables["pscomppars"].append(row | place | STALE.get(signal, {}))
            stars[signal[:-2]] = [star]
        if folder == "kepler-18":
            row = {"kepoi_name": f"K00137.0{' cdb'.index(signal[-1])}", "kepid": 8644288}
            row |= {"koi_period": (period, 2e-6), "koi_time0bk": (round(t0 - 2454833, 6), 2e-4)}
            row |= {"koi_duration": hours, "koi_disposition": "CANDIDATE", "koi_srad": (0.9, 0.05)}
            tables["cumulative"].append(row | place)
        if signal == "TOI-1946 primary":
            row = {"toi": "1946.01", "toipfx": 1946, "tid": 127315102, "tfopwg_disp": "PC"}
            row |= {"pl_orbper": (period, 2e-5), "pl_tranmid": (t0, 1e-3), "pl_trandurh": hours}
            tables["toi"].append(
                row | place | {"st_rad": 1.5, "st_logg": (4.1, 2.0), "st_teff": (6000, 99)}
            )
    return tables, stars


def install(patch, cache_folder):
    """``patch`` is a `pytest.MonkeyPatch`."""
    archives = Archives(*_listed())
    for name in ("query_criteria", "get_product_list", "download_products"):
        patch.setattr(Observations, name, getattr(archives, name))
    patch.setattr(lk.config, "get_cache_dir", lambda: str(cache_folder))
    patch.setattr(exoplanets, "get_tap_tables", lambda: list(TABLES))
    patch.setattr(listings, "requests", SimpleNamespace(get=archives.get))
    patch.setattr(pyvo.dal.tap, "TAPService", lambda **_: SimpleNamespace(search=archives.search))
    lk.search_lightcurve.cache_clear()
    return archives
