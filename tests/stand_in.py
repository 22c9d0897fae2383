"""MAST and the NASA Exoplanet Archive, answered from the folder of real light curves.

Only the calls that would use the network are replaced, so lightkurve's own search and astroquery's
own queries and parsing still run.
"""

import io
import re
from dataclasses import dataclass, field
from functools import cache
from types import SimpleNamespace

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

ARCHIVE_COLUMNS = ("pl_name", "hostname", "tic_id", "tran_flag")
ARCHIVE_UNITS = {"pl_orbper": "day", "pl_tranmid": "day", "pl_trandur": "hours"}


def plain(name):
    return re.sub(r"[^a-z0-9]", "", name.lower())


@cache
def products(folder):
    """A row for each file, with the columns that MAST has for it."""
    holding, rows = HOLDINGS[folder], []
    for path in sorted(folder_of(folder).iterdir()):
        header, start = fits.getheader(path), fits.getval(path, "TSTART", 1)
        number = next(header[key] for key in ("QUARTER", "CAMPAIGN", "SECTOR") if key in header)
        project, name = holding.author.replace("SPOC", "TESS"), path.name
        if project == "Kepler" and not re.search(r"-\d{13}_", name):  # It has been renamed.
            name = f"kplr{holding.star[4:]:0>9}-{2009 + number // 4}{number:09}_llc.fits"
        kind = "Short Cadence (CSC)" if holding.exposure == 60 else "Long Cadence (CLC)"
        rows.append(
            {
                "obs_id": f"{folder}-{'' if project == 'Kepler' else number}",
                "project": project,
                "obs_collection": project,
                "provenance_name": holding.author,
                "target_name": holding.star.split()[1],
                "sequence_number": -1 if project == "Kepler" else number,
                "t_exptime": float(holding.exposure),
                "t_min": start + (56999.5 if project == "TESS" else 54832.5),
                "distance": 0.0,
                "productFilename": name,
                "dataURI": f"mast:{project}/url/{name}",
                "description": f"Lightcurve {kind} - Q{number}",
                "path": str(path),
            }
        )
    return rows


@dataclass
class Archives:
    """Tests may add planets and products, or take the network away."""

    planets: list
    extra: list = field(default_factory=list)
    asked: list = field(default_factory=list)
    offline: bool = False
    known: dict = field(default_factory=dict)

    def note(self, request):
        self.asked.append(request)
        if self.offline:
            raise ConnectionError("Name or service not known")

    def query_criteria(self, objectname=None, target_name=None, **criteria):
        self.note(name := objectname or target_name)
        number = re.sub(r"^\D*0*", "", target_name or "")
        folders = [
            folder
            for folder, holding in HOLDINGS.items()
            if plain(name) in (plain(folder.removesuffix("-sc")), plain(holding.star))
            or number == holding.star.split()[1]
        ]
        if not folders and objectname:
            raise ResolverError(f"Could not resolve {objectname} to a sky position.")
        rows = [row for folder in folders for row in products(folder)] + self.extra
        self.known |= {row["productFilename"]: row for row in rows}
        for key in ("project", "provenance_name", "sequence_number"):
            if key in criteria:
                wanted = np.atleast_1d(criteria[key]).tolist()
                rows = [row for row in rows if row[key] in wanted]
        names = [key for key in products("hat-p-7")[0] if key not in self.OF_PRODUCTS]
        observations = {row["obs_id"]: [row[key] for key in names] for row in rows}
        table = Table(rows=list(observations.values()) or None, names=names, masked=True)
        table["sequence_number"].mask = table["sequence_number"] < 0
        return table

    OF_PRODUCTS = ("productFilename", "dataURI", "description", "path")

    def get_product_list(self, observations):
        names = ("obs_id", *self.OF_PRODUCTS)
        rows = [row for row in self.known.values() if row["obs_id"] in observations["obs_id"]]
        return Table(rows=[[row[key] for key in names] for row in rows], names=names)

    def download_products(self, table, **_):
        self.note(table["productFilename"][0])
        return Table({"Local Path": [table["path"][0]], "Status": ["COMPLETE"], "Message": [""]})

    def aliases(self, _, name):
        self.note(name)
        found = [row["pl_name"] for row in self.planets if plain(row["pl_name"]) == plain(name)]
        if not found:
            return {"manifest": {"lookup_status": "System Not Found"}}
        system = {"system_name": found[0][:-2], "system_snapshot": {"number_of_stars": 1}}
        planets = {found[0]: {"alias_set": {"aliases": found}}}
        return {
            "manifest": {"resolved_name": found[0], **system},
            "system": {"objects": {"planet_set": {"planets": planets}}},
        }

    def search(self, query, **_):
        """As a VOTable, with the columns that were selected."""
        self.note(query)
        selected, name = re.match(r"select (\S+) from pscomppars .*?'(.*?)'", query).groups()
        rows = [row for row in self.planets if name in (row["pl_name"], row["hostname"])]
        table = Table()
        for key in selected.split(","):
            values = [row[key] for row in rows]
            if key in ARCHIVE_UNITS:
                values = np.ma.masked_invalid(np.array(values, float))
            table[key] = MaskedColumn(values, unit=ARCHIVE_UNITS.get(key))
        votable.writeto(table, stream := io.BytesIO())
        return pyvo.dal.tap.TAPResults(votable.parse(io.BytesIO(stream.getvalue())))


def install(patch, cache_folder):
    """``patch`` is a `pytest.MonkeyPatch`."""
    keys = (*ARCHIVE_COLUMNS, *ARCHIVE_UNITS)
    archives = Archives(
        [
            dict(zip(keys, (signal, signal[:-2], "", 1, period, t0, hours), strict=True))
            for _, signal, period, t0, hours, _ in EPHEMERIDES
            if signal[-2] == " "
        ]
    )
    for name in ("query_criteria", "get_product_list", "download_products"):
        patch.setattr(Observations, name, getattr(archives, name))
    patch.setattr(lk.SearchResult, "_default_download_dir", lambda _: str(cache_folder))
    patch.setattr(exoplanets, "get_tap_tables", lambda: ["pscomppars"])
    patch.setattr(
        exoplanets.NasaExoplanetArchiveClass,
        "_request_query_aliases",
        lambda self, name: archives.aliases(self, name),
    )
    patch.setattr(pyvo.dal.tap, "TAPService", lambda **_: SimpleNamespace(search=archives.search))
    lk.search_lightcurve.cache_clear()
    return archives
