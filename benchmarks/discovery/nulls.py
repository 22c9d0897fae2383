"""Real light curves with no planet: quiet, spotted, flaring, pulsating, and raw from K2."""

from collections.abc import Iterator
from functools import cache

import lightkurve as lk
import numpy as np

import lk_fourierfold
from benchmarks import every_star, planets, stars
from benchmarks.discovery import known

#: Each quarter of these stars is one light curve.
BY_QUARTER = ("kepler-106", "kepler-48", "kepler-18", "koi-3278", "hat-p-7", "kic10002792")
#: So are the quarters of their raw flux.
RAW = ("kepler-106", "kepler-48", "kepler-18", "koi-3278", "hat-p-7")
#: The same for stars of the census and the field.
MORE_QUARTERS = ("kepler-167", "kepler-90", "kepler-78")
#: Held out: raw flux from TESS, stars of the field, and all but the longest of a star's sectors.
RAW_TESS = ("au-mic", "ds-tuc", "toi-451", "kelt-1", "wasp-12", "lp-261-75")
FIELD = ("toi-1459", "toi-1460", "toi-1468", "toi-1474", "toi-1552", "toi-6109")
SEVERAL_SECTORS = ("hat-p-3", "k2-141", "kelt-1", "kelt-20", "toi-2266", "wasp-17", "wasp-18")
#: The small planet that Kepler-9's listed transit times leave out.
KEPLER_9_D = known.Listed("Kepler-9 d", 1.592961, 2455690.5044, 0.08, True)
#: A light curve is used if it has more cadences than this.
FEWEST = 400
#: These giants, pulsators and heartbeat stars are cut into so many quarters at most.
VARIABLE = ("kic11618103", "kic8975515", "kic11754974", "kic4377638", "kic9246715", "st-pic")
N_QUARTERS = 6
#: K2's stars, in mission files and as text.
K2_FILES = ("epic211121743", "epic211436265", "epic211495446")
K2_TEXT = ("epic210359769", "epic210384590", "epic210419589")
#: The census's stars whose files hold an unlisted planet, transits that wander, or nothing else.
UNLISTED = ("hip-67522", "toi-1130", "toi-4495", "hd-189733")
#: A listed transit is cut out to so many durations on each side.
CUT = 0.9


@cache
def light_curves() -> dict[str, lk.LightCurve]:
    found = {}
    for star, own in _by_star():
        found |= {f"{star} {number}": lc for number, lc in enumerate(own) if len(lc) > FEWEST}
    return found


def held_out() -> dict[str, lk.LightCurve]:
    """Further light curves, on which no rule of the search was chosen."""
    curves = {
        "kepler-9": [
            _without_planets(each, "kepler-9")
            for each in every_star.light_curves(every_star.noise("kepler-9"))
        ],
        "kepler-9, raw": _raw("kepler-9"),
        "kic10002792, raw": _raw("kic10002792"),
        **{f"{star}, raw": _raw(star) for star in RAW_TESS},
        **{star: [_without_planets(e, star) for e in known.light_curves(star)] for star in FIELD},
    }
    for star in SEVERAL_SECTORS:
        curves[star] = [_without_planets(e, star) for e in _by_length(star)[1:]]
    for star in VARIABLE:
        curves[star] = _quarters(star)[N_QUARTERS:]
    return {
        f"{star} {number}": lc
        for star, own in curves.items()
        for number, lc in enumerate(own)
        if len(lc) > FEWEST
    }


def _by_star() -> Iterator[tuple[str, list[lk.LightCurve]]]:
    for star in BY_QUARTER:
        yield star, every_star.light_curves(every_star.noise(star))
    for star in RAW:
        yield f"{star}, raw", _raw(star)
    for star in MORE_QUARTERS:
        yield star, [_without_planets(lc, star) for lc in known.light_curves(star)]
    for star in VARIABLE:
        yield star, _quarters(star)[:N_QUARTERS]
    for star in K2_FILES:
        for column in ("pdcsap_flux", "sap_flux"):
            yield (
                f"{star}, {column}",
                list(lk_fourierfold.read(stars.files(star), flux_column=column)),
            )
    for star in K2_TEXT:
        yield star, known.raw_k2(star)
    yield "kic7749808", known.light_curves("kic7749808")
    for star in dict.fromkeys(each.folder.removeprefix("../data/") for each in planets.census()):
        if star not in (*BY_QUARTER, *UNLISTED) and not star.startswith("kepler"):
            yield star, [_without_planets(_by_length(star)[0], star)]


def _by_length(star: str) -> list[lk.LightCurve]:
    return sorted(known.light_curves(star), key=len, reverse=True)


def _quarters(star: str) -> list[lk.LightCurve]:
    ((time, flux),) = every_star.noise(star)
    quarter = (time - time[0]) // 93
    rows = [quarter == k for k in np.unique(quarter) if np.sum(quarter == k) > 900]
    return every_star.light_curves([(time[k], flux[k]) for k in rows])


def _raw(star: str) -> list[lk.LightCurve]:
    curves = lk_fourierfold.read(stars.files(star), flux_column="sap_flux")
    return [_without_planets(lc[~every_star.in_transit(lc.time.jd, star)], star) for lc in curves]


def _without_planets(lc: lk.LightCurve, star: str) -> lk.LightCurve:
    """Hot Jupiters lose their eclipses too."""
    kept = np.ones(len(lc), bool)
    for each in [KEPLER_9_D] if star == "kepler-9" else known.listed(star):
        period = each.period / (2 if each.period < 4 else 1)
        kept &= np.abs(stars.phase_of(lc.time.jd, period, each.t0)) > CUT * each.duration
    return lc[kept]
