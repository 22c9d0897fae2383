"""How often the searches find a body, whether it is there or not, and how their limits hold."""

import argparse
import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import lightkurve as lk
import loky
import numpy as np

from benchmarks import companions, stars, systems
from benchmarks.companions import Host, Signal
from benchmarks.injection import LIMB_DARKENING, a_over_r, duration, exposed
from benchmarks.manual import print_table
from benchmarks.stress import ONE_THREAD
from lk_fourierfold import models
from lk_fourierfold.fitting.model.extensions import RING
from lk_fourierfold.searches import silhouettes
from lk_fourierfold.searches.contest import Contest, Trials
from lk_fourierfold.searches.hypothesis import BREAK_UP, SATURN, SPINNING
from lk_fourierfold.searches.limits import population_limit

Trial = dict[str, Any]

IMPOSTORS = ("timing variations", "spots", "an eccentric orbit", "a real atmosphere", "all four")
#: Each simulated population has a body of this size, or none.
OUTER, FLATTENING, DEPTH = 2.3, 0.3, 150e-6
#: A body must be found if it leaves this chi-square against every impostor, with no noise.
PLAIN = 100.0
#: The true fractions of the populations' planets that have the body.
FRACTIONS = (0.0, 0.1, 0.3, 0.6, 0.9)

SATURNS_RING = {"inner": 1.5, "outer": 2.3, "inclination": 60.0}
N_TRANSITS, QUARTERS = 40, 6
#: The cases at long cadence: the radius ratio, the ring, and the RMS of the times in durations.
RINGED = {
    "Saturn, inclined by 60°": (0.09, SATURNS_RING, 0.0),
    "Always tilted by 30°": (0.09, SATURNS_RING | {"tilt": 30.0}, 0.0),
    "Inclined by 30°": (0.09, SATURNS_RING | {"inclination": 30.0}, 0.0),
    "Inclined by 80°": (0.09, SATURNS_RING | {"inclination": 80.0}, 0.0),
    "Of radius ratio 0.06": (0.06, SATURNS_RING, 0.0),
    "With a ring from 1.1 to 1.7": (0.09, SATURNS_RING | {"inner": 1.105, "outer": 1.7}, 0.0),
}
RINGLESS = {
    "No ring": (0.12, None, 0.0),
    "No ring, times that vary by 2%": (0.12, None, 0.02),
    "No ring, times that vary by 10%": (0.12, None, 0.1),
}
CASES = RINGED | RINGLESS


def _host(stream: int, seed: int) -> tuple[Host, dict | None, np.random.Generator]:
    """Half of the searches are told of the star."""
    rng = np.random.default_rng([23, stream, seed])
    host = Host.drawn(seed, rng)
    return host, host.star if rng.random() < 0.5 else None, rng


def impostor(seed: int) -> Trial:
    """A round planet, searched for a ring and for oblateness."""
    (host, star, rng), kind = _host(0, seed), IMPOSTORS[seed % len(IMPOSTORS)]
    if kind in ("an eccentric orbit", "all four"):
        host = companions.eccentric(host, rng)
    signal = host.before_atmosphere if kind in IMPOSTORS[3:] else host.plain
    for name, spoiled in (("spots", companions.spotted), (IMPOSTORS[0], companions.straying)):
        signal = spoiled(host, signal, rng) if kind in (name, "all four") else signal
    fold = host.folded(signal)._fold
    ring = silhouettes.ring_contest(fold, star)
    oblate = replace(ring, body=silhouettes.OBLATE, rivals=())
    found = {"kind": kind, "delta_bic": ring.delta_bic, "reasons": list(ring.reasons())}
    found |= {"candidate": not found["reasons"], "oblate": not list(silhouettes.reasons(oblate))}
    if seed % 3 == 0:  # These are the planets without a body in the populations.
        found["rings"] = silhouettes.ring_verdict(ring)._log_ratio(OUTER)
        found["oblateness"] = silhouettes.oblateness_verdict(oblate)._log_ratio(FLATTENING)
    return found


def _left_by_impostors(contest: Contest, host: Host, signal: Signal) -> float:
    """With the same errors, but with the true light curve as the data."""
    shape, knots = contest.shape, contest.shape.knots
    truth = signal(host.planet.t0 + shape.evidence.bases[0].lags)
    knots = replace(knots, data=(truth - knots.reference) @ knots.factor)
    plain = replace(shape.plain, expansion=replace(shape.plain.expansion, knots=knots))
    exact = replace(shape, plain=plain)
    return min(each.chi2 for each in replace(contest, shape=exact).impostors)


def _ruled_out(trials: Trials, case: dict[str, float], size: float) -> bool:
    return bool(trials.limits([case]).ruled_out(np.array(size))[0])


def ring(seed: int, inclination: float | None = None) -> Trial:
    """An opaque one at a random orientation. With an ``inclination``, it has Saturn's radii."""
    host, star, rng = _host(1 if inclination is None else 2, seed)
    outer = OUTER if seed // len(companions.NOISE) % 2 else np.exp(rng.uniform(0.3, 1.4))
    widest = max(SATURN * outer, 1)
    inner = widest if inclination else rng.choice([1, widest, rng.uniform(1, widest)])
    case = {"inclination": inclination or np.degrees(np.arccos(rng.random()))}
    case["tilt"] = rng.uniform(-90, 90)
    signal = host.silhouette(models.ringed_planet, inner=inner, outer=outer, **case)
    contest = silhouettes.ring_contest(host.folded(signal)._fold, star)
    found = {"reasons": list(contest.reasons()), "left": _left_by_impostors(contest, host, signal)}
    trials = silhouettes.ring_trials(contest)
    found |= {"candidate": not found["reasons"], "ruled_out": _ruled_out(trials, case, outer)}
    if inclination or outer == OUTER:
        search = silhouettes.ring_verdict(contest)
        found |= {"under": search.upper_limit < outer} if inclination else {}
        found |= {"rings": search._log_ratio(OUTER)} if outer == OUTER else {}
    return found


def oblate(seed: int) -> Trial:
    host, star, rng = _host(3, seed)
    flattening = FLATTENING if seed // len(companions.NOISE) % 2 else rng.uniform(0.02, 0.4)
    case = {"tilt": rng.uniform(-90, 90)}
    signal = host.silhouette(models.oblate_planet, flattening=flattening, **case)
    contest = silhouettes.oblateness_contest(host.folded(signal)._fold, star)
    search = silhouettes.oblateness_verdict(contest)
    trials = Trials(contest, silhouettes.OBLATE, "flattening", silhouettes.FLATTENINGS)
    found = {"candidate": search.candidate, "reasons": search.reasons}
    found |= {"left": _left_by_impostors(contest, host, signal)}
    if flattening <= BREAK_UP:
        found["ring"] = not list(replace(contest, body=RING, rivals=SPINNING).reasons())
    found |= {"under": search.upper_limit < flattening}
    found |= {"ruled_out": _ruled_out(trials, case, flattening)}
    return found | (
        {"oblateness": search._log_ratio(FLATTENING)} if flattening == FLATTENING else {}
    )


def no_trojan(seed: int) -> Trial:
    """A planet with a phase curve. Some have an unknown sibling, or a star that turns in step."""
    host, _, rng = _host(4, seed)
    kind = ("a phase curve", "a sibling too", "rotation too")[seed % 3]
    signals, planet = [companions.shining(host, rng)], host.planet
    if kind == "a sibling too":
        ratio = rng.choice([0.5, 1.5, 2, 3]) * (1 + rng.choice([0, 0.001, 0.02]) * rng.normal())
        t0 = planet.t0 + planet.period * rng.choice([-1 / 6, 1 / 6, rng.random()])
        sibling = replace(planet, period=ratio * planet.period, t0=t0)
        size = {"radius_ratio": rng.uniform(0.01, 0.03), "a_over_r": planet.a_over_r * ratio**0.667}
        signals.append(replace(host, planet=replace(sibling, **size)).plain)
    if kind == "rotation too":
        longitude, area = rng.uniform(0, 7, (3, 1)), rng.uniform(0, 2e-3, (3, 1))
        rate = 2 * np.pi / planet.period * (1 + rng.choice([0, 0.003]) * rng.normal(size=(3, 1)))

        def spots(dates: np.ndarray) -> np.ndarray:
            mu = np.maximum(np.cos(rate * (dates - planet.t0) + longitude), 0)
            return -np.sum(area * mu * (0.5 + 0.5 * mu), axis=0)

        signals.append(spots)
    search = host.folded(*signals).search_trojans()
    points = search.leading, search.trailing
    found = {"kind": kind, "candidate": search.candidate, "trojans": search._log_ratio(DEPTH)}
    found["reasons"] = [reason for each in points for reason in each.reasons]
    return found | {"pulls": [each.value / each.error for each in points]}


def trojan(seed: int) -> Trial:
    """A body at rest, one that librates, or a swarm; of 10 to 1000 ppm."""
    host, _, rng = _host(5, seed)
    kind, side = ("at rest", "librating", "a swarm")[seed % 3], rng.choice([-1, 1])
    depth = DEPTH if seed // len(companions.NOISE) % 2 else 10 ** rng.uniform(-5, -3)
    degrees = 0.0 if kind == "at rest" else rng.uniform(3, 30)
    dip = companions.trojan(host, side, depth, degrees, rng, swarm=kind == "a swarm")
    folded = host.folded(companions.shining(host, rng), dip)
    search, told = folded.search_trojans(), folded.search_trojans(libration=degrees)
    point, own = (each.leading if side < 0 else each.trailing for each in (search, told))
    found = {"kind": kind, "candidate": point.candidate, "reasons": point.reasons}
    found |= {"under": point.upper_limit < depth, "under_if_told": own.upper_limit < depth}
    found |= {"left": (depth / own.error) ** 2}
    found |= {"pulls": [(own.value - depth) / own.error]} if kind == "at rest" else {}
    return found | ({"trojans": search._log_ratio(DEPTH)} if depth == DEPTH else {})


def at_long_cadence(
    case: str, seed: int, transit_times: bool | None = None
) -> silhouettes.RingSearch:
    """In Kepler-106's noise, at a random tilt, impact parameter, period and epoch."""
    (radius, disc, jitter), rng = CASES[case], np.random.default_rng([15, seed])
    noise = stars.noise("kepler-106", QUARTERS)
    period = sum(map(len, noise)) * 0.0204 / N_TRANSITS * rng.uniform(0.95, 1.05)
    shape = {"period": period, "a_over_r": a_over_r(period), "impact": rng.uniform(0, 0.6)}
    model = partial(models.transit, **shape, **LIMB_DARKENING, radius_ratio=radius)
    if disc:
        disc = {"tilt": rng.uniform(-90, 90)} | disc
        model = partial(models.ringed_planet, **model.keywords, **disc)
    t0, curves = noise[0].time.value[0] + period * rng.random(), []
    late = jitter * duration(period) * rng.standard_normal(3 * N_TRANSITS)
    for lc in noise:
        time = lc.time.value - t0
        curves.append(lc + exposed(model, time - late[np.rint(time / period).astype(int)], 0.02043))
    folded = systems.fold(lk.LightCurveCollection(curves), period, t0, transit_times=transit_times)
    return folded.search_rings()


def _verdict(case: str, seed: int) -> tuple[bool, float, float]:
    found, outer = at_long_cadence(case, seed), (CASES[case][1] or SATURNS_RING)["outer"]
    return found.candidate, found.delta_bic, found.completeness(outer)


#: Each set's function, and how many trials it has.
SETS: dict[str, tuple[Callable[[int], Trial], int]] = {
    "impostors": (impostor, 300),
    "rings": (ring, 200),
    "saturns": (partial(ring, inclination=silhouettes.LIMIT_INCLINATION), 60),
    "oblate": (oblate, 100),
    "no-trojans": (no_trojan, 300),
    "trojans": (trojan, 200),
}
#: For each kind of search, the sets of planets without the body and with it.
POPULATIONS = {
    "Rings": ("impostors", "rings"),
    "Oblateness": ("impostors", "oblate"),
    "Trojans": ("no-trojans", "trojans"),
}
LONG_CADENCE = "long-cadence"
#: Each row's set, and the key that tells a candidate.
SILHOUETTE_ROWS = {
    "Round, searched for a ring": ("impostors", "candidate"),
    "Round, searched for oblateness": ("impostors", "oblate"),
    "With a ring of 1.3 to 4 radii, at any orientation": ("rings", "candidate"),
    "With a ring like Saturn's, inclined by 60°": ("saturns", "candidate"),
    "Flattened by up to 0.4": ("oblate", "candidate"),
    "Those that would not break up, searched for a ring": ("oblate", "ring"),
}
#: Each row's kinds of trial.
TROJAN_ROWS = {
    "No trojan": ("a phase curve",),
    "No trojan, but a spotted star that turns in step with the orbit": ("rotation too",),
    "No trojan, but an unknown sibling in or near a resonance": ("a sibling too",),
    "A trojan of 10 to 1000 ppm: at rest, librating, or a swarm": (
        "at rest", "librating", "a swarm",
    ),
}  # fmt: skip


def attempt(name: str, seed: int) -> Trial:
    with warnings.catch_warnings(action="ignore"):
        return SETS[name][0](seed) | {"seed": seed}


def _count(trials: Sequence[Trial], key: str) -> int | str:
    """The trials in which it is true, or an empty cell if it was not asked."""
    asked = [each[key] for each in trials if key in each]
    return sum(asked) if asked else ""


def _print_details(name: str, trials: Sequence[Trial]) -> None:
    """The figures of the manual's sentences, and the seeds at which to look into a fault."""
    if plain := [each for each in trials if each.get("left", 0) > PLAIN]:
        count = f"{_count(plain, 'candidate')} of {len(plain)}"
        print(f"{name}, candidates of those with a chi-square over {PLAIN:.0f}: {count}")
    faults = {
        "missed, with such a chi-square": [each for each in plain if not each["candidate"]],
        "candidates with no such body": [
            each
            for each in trials
            if each.get("ring") or each.get("oblate") or (each["candidate"] and "left" not in each)
        ],
        "the truth is ruled out": [each for each in trials if each.get("ruled_out")],
        "`upper_limit` is under the truth": [each for each in trials if each.get("under")],
        "it is so with `libration` given": [each for each in trials if each.get("under_if_told")],
    }
    for words, own in faults.items():
        if own:
            print(f"{name}, {words}: {len(own)}, at the seeds {[each['seed'] for each in own]}")
    for kind in dict.fromkeys(each["kind"] for each in trials if "pulls" in each):
        pulls = np.concatenate([each["pulls"] for each in trials if each["kind"] == kind])
        pulls = pulls[np.isfinite(pulls)]
        print(f"{name}, pulls ({kind}): mean {pulls.mean():+.2f}, scatter {pulls.std():.2f}")
    causes = Counter(each["reasons"][0].split(":")[0] for each in trials if each["reasons"])
    print(f"{name}, first reasons: {dict(causes.most_common())}", flush=True)


def _print_silhouettes(found: Mapping[str, Sequence[Trial]]) -> None:
    rows = []
    for label, (name, key) in SILHOUETTE_ROWS.items():
        if own := [each for each in found.get(name, ()) if key in each]:
            limits = (_count(own, x) if key == "candidate" else "" for x in ("ruled_out", "under"))
            rows.append((label, len(own), _count(own, key), *limits))
    if rows:
        limit_columns = "The truth is ruled out", "`upper_limit` is under it"
        print_table(("Injected planet", "Trials", "Candidates", *limit_columns), rows)


def _print_trojans(found: Mapping[str, Sequence[Trial]]) -> None:
    trials = [each for name in POPULATIONS["Trojans"] for each in found.get(name, ())]
    rows = [
        (label, len(own), _count(own, "candidate"))
        for label, kinds in TROJAN_ROWS.items()
        if (own := [each for each in trials if each["kind"] in kinds])
    ]
    if rows:
        print_table(("Injected with the planet", "Trials", "Candidates for a trojan"), rows)


def _limits(without: Sequence[float], bearing: Sequence[float]) -> np.ndarray:
    """By fraction, the limits of 400 populations of 40 planets that are drawn from the trials."""
    rng, limits, shape = np.random.default_rng(0), [], (400, 40)
    for part in FRACTIONS:
        has_body = rng.random(shape) < part
        draws = np.where(has_body, rng.choice(bearing, shape), rng.choice(without, shape))
        limits.append([population_limit(each) for each in draws])
    return np.array(limits)


def _print_populations(found: Mapping[str, Sequence[Trial]]) -> None:
    rows = []
    for label, sets in POPULATIONS.items():
        key = label.lower()
        pools = [[each[key] for each in found.get(name, ()) if key in each] for name in sets]
        if all(pools):
            limits = _limits(*pools)
            rows.append((label, *(f"{each:.2f}" for each in np.median(limits, axis=1))))
            under = np.mean(np.less(limits.T, FRACTIONS), axis=0).max()
            print(f"{label}: `occurrence` is under the truth in at most {under:.1%} of the draws")
    if rows:
        print_table(("True fraction", *(f"{each:g}" for each in FRACTIONS)), rows)


def _print_long_cadence(pool: loky.ProcessPoolExecutor, seeds: range) -> None:
    def figures(case: str) -> tuple[int, int, int]:
        candidate, delta_bic, share = zip(*pool.map(partial(_verdict, case), seeds), strict=True)
        return sum(candidate), round(np.median(delta_bic)), round(100 * np.median(share))

    groups = {case: [case] for case in RINGED}
    # The ringless cases differ so little that they share a row, with the range of each figure.
    groups["No ring, with times that vary by 0, 2% or 10% of the duration"] = list(RINGLESS)
    rows = []
    for label, cases in groups.items():
        count, delta_bic, percent = (
            " to ".join(map(str, dict.fromkeys([min(own, key=abs), max(own, key=abs)])))
            for own in zip(*map(figures, cases), strict=True)
        )
        rows.append((label, count, delta_bic, f"{percent}%"))
    print_table(("Planet", "Candidates", "Median ΔBIC", "Median completeness at its size"), rows)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.searches", description=__doc__)
    names = [*SETS, LONG_CADENCE]
    parser.add_argument("--sets", nargs="+", choices=names, default=names)
    parser.add_argument(
        "--trials", type=int, help=f"for each set (default: 60 to 300; {LONG_CADENCE}: 10 a case)"
    )
    parser.add_argument(
        "--first",
        type=int,
        default=1000,
        help=f"the first seed, but for {LONG_CADENCE} (default: 1000)",
    )
    args, found = parser.parse_args(argv), {}
    with loky.ProcessPoolExecutor(env=ONE_THREAD) as pool:
        for name in (each for each in SETS if each in args.sets):
            seeds = range(args.first, args.first + (args.trials or SETS[name][1]))
            found[name] = list(pool.map(partial(attempt, name), seeds))
            _print_details(name, found[name])
        _print_silhouettes(found)
        _print_trojans(found)
        _print_populations(found)
        if LONG_CADENCE in args.sets:
            _print_long_cadence(pool, range(args.trials or 10))


if __name__ == "__main__":
    main()
