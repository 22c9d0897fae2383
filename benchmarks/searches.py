"""How often the searches find a body, whether it is there or not, and how their limits hold."""

import argparse
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import loky
import numpy as np

from benchmarks import companions
from benchmarks.companions import Host, Signal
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
    "rings": ("impostors", "rings"),
    "oblateness": ("impostors", "oblate"),
    "trojans": ("no-trojans", "trojans"),
}
COUNTED = {
    "candidate": "Candidates",
    "oblate": "Candidates for oblateness",
    "ring": "Candidates for a ring",
    "ruled_out": "The true body is ruled out",
    "under": "`upper_limit` is under the truth",
    "under_if_told": "The same, with `libration`",
}


def attempt(name: str, seed: int) -> Trial:
    with warnings.catch_warnings(action="ignore"):
        return SETS[name][0](seed) | {"seed": seed}


def _print_set(trials: Sequence[Trial]) -> None:
    def seeds(chosen: Sequence[Trial], key: str, wanted: bool = True) -> str:
        found = [each["seed"] for each in chosen if each[key] == wanted]
        return f"{len(found)} of {len(chosen)}" + f" {found}" * (0 < len(found) < 20)

    for key, words in COUNTED.items():
        if own := [each for each in trials if key in each]:
            print(f"{words}: {seeds(own, key)}")
    if plain := [each for each in trials if each.get("left", 0) > PLAIN]:
        print(
            f"Missed, of those with a chi-square over {PLAIN:.0f}:",
            seeds(plain, "candidate", False),
        )
    for kind in dict.fromkeys(each["kind"] for each in trials if "kind" in each):
        own = [each for each in trials if each["kind"] == kind]
        pulls = [x for each in own for x in each.get("pulls", ()) if np.isfinite(x)]
        spread = f"; pulls {np.mean(pulls):+.2f} / {np.std(pulls):.2f}" if pulls else ""
        print(f"  {kind}: {seeds(own, 'candidate')} candidates{spread}")
    causes = Counter(each["reasons"][0].split(":")[0] for each in trials if each["reasons"])
    print("First reasons:", dict(causes.most_common()), flush=True)


def _print_populations(name: str, without: Sequence[Trial], bearing: Sequence[Trial]) -> None:
    """Populations of 40 planets, each of which is drawn from the trials."""
    rng, cells = np.random.default_rng(0), []
    pools = [[each[name] for each in trials if name in each] for trials in (without, bearing)]
    for part in (0.0, 0.1, 0.3, 0.6, 0.9):
        draws = np.where(
            rng.random((400, 40)) < part, *(rng.choice(x, (400, 40)) for x in pools[::-1])
        )
        limits = np.array([population_limit(each) for each in draws])
        cells.append(f"{np.median(limits):.2f} ({np.mean(limits < part):.1%})")
    print(f"| {name} | {' | '.join(cells)} |")


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.searches", description=__doc__)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--trials", type=int, help="for each set (default: 60 to 300)")
    parser.add_argument("--first", type=int, default=0, help="the first trial's seed")
    args, found = parser.parse_args(argv), {}
    with loky.ProcessPoolExecutor(env=ONE_THREAD) as pool:
        for name in args.sets:
            seeds = range(args.first, args.first + (args.trials or SETS[name][1]))
            found[name] = list(pool.map(partial(attempt, name), seeds))
            print(f"\n{name}")
            _print_set(found[name])
    print("\nThe median `occurrence`, and how often it is under the true part")
    print("| Search | 0 | 0.1 | 0.3 | 0.6 | 0.9 |")
    for name, sets in POPULATIONS.items():
        if set(sets) <= set(found):
            _print_populations(name, *(found[each] for each in sets))


if __name__ == "__main__":
    main()
