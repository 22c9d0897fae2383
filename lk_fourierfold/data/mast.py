"""Find a star's light curves at MAST, choose among them, and fetch them. Requests always end."""

import io
import logging
import math
import re
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from numbers import Integral, Real
from pathlib import Path
from threading import Thread
from typing import TypeVar

import lightkurve as lk
from astropy.io import fits

from ..core.progress import steps

#: The seconds that one request may take. MAST takes a minute over a large search.
TIMEOUT = 300.0

Answer = TypeVar("Answer")

#: The mission that each catalogue of stars belongs to.
MISSIONS = {"KIC": "Kepler", "EPIC": "K2", "TIC": "TESS"}
#: Each mission's pipelines that leave a phase curve in, the best first.
AUTHORS = {
    "Kepler": ("Kepler",),
    "K2": ("K2", "EVEREST", "K2SFF"),
    "TESS": ("SPOC", "TESS-SPOC", "QLP"),
}
#: The usual length in days of a Kepler quarter, a K2 campaign and a TESS sector.
DAYS = {"Kepler": 90, "K2": 75, "TESS": 27}
#: The days of those that differ, by number: Kepler's short quarters, and TESS's of four orbits.
UNUSUAL_DAYS: dict[str, dict[int | None, int]] = {
    "Kepler": {0: 10, 1: 33, 17: 32},
    "K2": {},
    "TESS": {97: 55, 98: 55},
}
#: A Kepler exposure of under this many seconds is short cadence, which comes in monthly files.
SHORT_CADENCE = 100
#: The days in one monthly file.
MONTH = 30


def ask(service: str, request: Callable[[], Answer]) -> Answer:
    """Make a request: limit its time, hide its warnings, and turn any error into an `OSError`.

    astroquery and pyvo set no time-out on most requests, and have no option for one. So the request
    runs in a thread, which is left behind if it never ends.
    """
    answer: Future[Answer] = Future()

    def work() -> None:
        try:
            answer.set_result(request())
        except Exception as error:
            answer.set_exception(error)

    try:
        with _quiet():
            Thread(target=work, daemon=True).start()
            return answer.result(TIMEOUT)
    except Exception as error:  # requests, pyvo, astroquery and lightkurve raise different kinds.
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:200].removesuffix(":")
        raise OSError(
            f"got no usable answer from {service} ({cause}); check the network and try again, or "
            "fold files of your own with `period` and `t0`"
        ) from error


@contextmanager
def _quiet() -> Iterator[None]:
    logger = logging.getLogger("lightkurve")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.setLevel(level)


@dataclass(frozen=True)
class Wanted:
    """What the user has chosen. None leaves the choice to `choose`."""

    mission: str | None = None
    author: str | None = None
    exptime: float | None = None
    sectors: Collection[int] | None = None

    def __post_init__(self) -> None:
        missions, numbers = ("all", *map(str.lower, DAYS)), self.sectors
        demands = {
            "mission": (str(self.mission).lower() in missions, f"one of {', '.join(missions)}"),
            "author": (isinstance(self.author, str), "a pipeline's name"),
            "exptime": (isinstance(self.exptime, Real), "a number of seconds"),
            "sectors": (
                numbers is not None and {isinstance(n, Integral) for n in numbers} == {True},
                "one or more whole numbers",
            ),
        }
        for name, (valid, expected) in demands.items():
            if (value := getattr(self, name)) is not None and not valid:
                raise ValueError(f"`{name}` is {value!r}, but must be {expected}.")


@dataclass(frozen=True)
class Product:
    """One light curve file at MAST."""

    identifier: str  #: The star's catalogue number, such as "KIC 10666592".
    label: str  #: Such as "TESS Sector 07" or "K2 Campaign 10b".
    author: str
    exposure: float  #: Seconds.
    row: lk.SearchResult

    @property
    def mission(self) -> str:
        return self.label.split()[0]

    @property
    def number(self) -> int | None:
        """The sector, quarter or campaign number. lightkurve labels campaign 0 without one."""
        last = self.label.split()[-1].rstrip("ab")
        return int(last) if last.isdecimal() else 0 if last == "Campaign" else None

    @property
    def filename(self) -> str:
        return str(self.row.table["productFilename"][0])

    @property
    def monthly(self) -> bool:
        return self.mission == "Kepler" and self.exposure < SHORT_CADENCE

    @property
    def days(self) -> float:
        whole = UNUSUAL_DAYS[self.mission].get(self.number, DAYS[self.mission])
        if self.label.endswith(("a", "b")):  # K2 delivered some campaigns in two halves.
            return whole / 2
        return min(whole, MONTH) if self.monthly else whole


def search(identifiers: Sequence[str]) -> list[Product]:
    """The light curves that were made for the star under one of these numbers."""
    products = []
    for identifier in identifiers:
        catalogue, number = identifier.split()
        found = ask("MAST", partial(lk.search_lightcurve, identifier))
        for k in range(len(found)):
            product = Product(
                identifier=identifier,
                label=str(found.mission[k]).strip(),
                author=str(found.author[k]),
                exposure=found.exptime.value[k],
                row=found[k],
            )
            # If it finds nothing under a number, lightkurve offers whatever lies at that place.
            own = re.fullmatch(rf"[A-Za-z ]*0*{number}", str(found.target_name[k]).strip())
            if own and product.mission == MISSIONS[catalogue]:
                products.append(product)
    return products


def choose(products: Sequence[Product], wanted: Wanted) -> list[Product]:
    """Choose the best files of each sector.

    Unless the user names a mission or "all", only the mission with the most days of data is kept.
    """
    sectors: dict[tuple[str, int | None], list[Product]] = {}
    for each in products:
        if _suits(each, wanted):
            sectors.setdefault((each.mission, each.number), []).append(each)
    chosen = [each for rivals in sectors.values() for each in _best(rivals)]
    chosen.sort(key=lambda each: (list(DAYS).index(each.mission), each.number or 0, each.filename))
    if wanted.mission:
        return chosen
    most = max(DAYS, key=lambda name: sum(each.days for each in chosen if each.mission == name))
    return [each for each in chosen if each.mission == most]


def _suits(product: Product, wanted: Wanted) -> bool:
    authors = [wanted.author] if wanted.author else AUTHORS[product.mission]
    return (
        (wanted.mission or "all").lower() in ("all", product.mission.lower())
        and product.author.lower() in map(str.lower, authors)
        and math.isclose(product.exposure, wanted.exptime or product.exposure, rel_tol=0.05)
        and (wanted.sectors is None or product.number in wanted.sectors)
    )


def _best(rivals: Sequence[Product]) -> list[Product]:
    """One sector's files from the best pipeline, at the longest exposure, as those are smallest."""
    identifiers = [each.identifier for each in rivals]

    def rank(each: Product) -> tuple[int, int, float]:
        order = (*AUTHORS[each.mission], each.author)
        return identifiers.index(each.identifier), order.index(each.author), -each.exposure

    best = min(map(rank, rivals))
    files = sorted((each for each in rivals if rank(each) == best), key=lambda each: each.filename)
    # Of several versions of a file, keep the latest, whose name sorts last.
    return list({each.filename if each.monthly else each.label: each for each in files}.values())


def fetch(products: Sequence[Product]) -> list[Path]:
    """Download the files into lightkurve's cache, unless they are already there and whole."""
    return [_fetch(each) for each in steps(products, "Downloading")]


def _fetch(product: Product) -> Path:
    """One download that breaks off must not end a star's dozens, so it gets a second try."""
    try:
        return _download(product)
    except OSError:
        return _download(product)


def _download(product: Product) -> Path:
    row, cache = product.row.table[0], lk.config.get_cache_dir()
    cached = Path(cache, "mastDownload", row["obs_collection"], row["obs_id"], product.filename)
    # lightkurve trusts any file in its cache, even what is left of a download that was stopped.
    if cached.is_file() and not _is_whole(cached):
        cached.unlink()
    try:
        curve = ask("MAST", partial(product.row.download, download_dir=cache))
        return Path(curve.meta["FILENAME"])
    except OSError as error:
        if not cached.is_file():
            raise
        if _is_whole(cached):  # lightkurve could not read it, and `read` will say why.
            return cached
        raise OSError(f"{cached}: came from MAST cut short or damaged; try again later") from error


def _is_whole(path: Path) -> bool:
    """Whether a FITS file has an extension, and as many bytes as its headers announce."""
    content = path.read_bytes()
    try:
        with warnings.catch_warnings(action="ignore"), fits.open(io.BytesIO(content)) as hdus:
            last = hdus[-1].fileinfo()
            return len(hdus) > 1 and last["datLoc"] + last["datSpan"] == len(content)
    except OSError:
        return False
