"""Inject random signals into the noise of every star, and count the folds that are wrong."""

import argparse
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from time import process_time

import astropy.units as u
import loky
import numpy as np

from benchmarks import every_star
from benchmarks.signals import Signal, random_signal
from lk_fourierfold import FourierFoldedLightCurve, fourier_fold
from lk_fourierfold.exceptions import FourierFoldWarning

ORBITS = (3, 1000)
#: A case takes this many cadences, and has at least so many in an orbit.
CADENCES, MIN_PER_ORBIT = (3000, 25_000), 20
#: Bins over the orbit: four to the signal's width, within this range.
BINS = (20, 200)

#: A bin is off if it misses by this part of the amplitude, beyond this many standard errors of the
#: mean over the orbits. It is wrong if that is also so many errors, or times a plain fold's miss.
OFF, SCATTERS, ERRORS, TIMES_PLAIN = 0.03, 2, 5, 2

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


@dataclass(frozen=True)
class Case:
    """Arrays hold all cadences, and ``parts`` each light curve's times and flux."""

    star: str
    signal: Signal
    parts: list[tuple[np.ndarray, np.ndarray]]
    truth: np.ndarray

    @property
    def cycles(self) -> np.ndarray:
        return (np.concatenate([t for t, _ in self.parts]) - self.signal.t0) / self.signal.period

    def fold(self) -> FourierFoldedLightCurve:
        return fourier_fold(every_star.light_curves(self.parts), self.signal.period, self.signal.t0)


@dataclass(frozen=True)
class Verdict:
    """The worst miss: over the amplitude, the error, and a plain fold's worst."""

    seed: int
    star: str
    signal: Signal
    n_orbits: float
    warnings: tuple[str, ...]
    seconds: float
    refusal: str = ""
    off: float = 0.0
    errors: float = 0.0
    over_plain: float = 0.0

    @property
    def wrong(self) -> bool:
        return self.off > OFF and (self.errors > ERRORS or self.over_plain > TIMES_PLAIN)

    def __str__(self) -> str:
        s = self.signal
        return (
            f"{self.seed:5} {self.star:14}{s.shape:12}{s.change:15}{s.strength:5.2f}{s.size:8.4f}"
            f"{self.n_orbits:7.1f} orbits: {self.refusal or f'{self.off:6.1%}'}{self.errors:6.1f} "
            f"errors{self.over_plain:5.1f} x plain  {' | '.join(w[:36] for w in self.warnings)}"
        )


def make_case(seed: int) -> Case:
    """The stars take turns."""
    rng, names = np.random.default_rng([11, seed]), every_star.names()
    star, n_orbits = names[seed % len(names)], np.exp(rng.uniform(*np.log(ORBITS)))
    size = max(np.exp(rng.uniform(*np.log(CADENCES))), MIN_PER_ORBIT * n_orbits)
    noise = every_star.excerpt(star, int(size), rng)
    time, flux = (np.concatenate(column) for column in zip(*noise, strict=True))
    exposure = np.concatenate([np.full(len(t), np.median(np.diff(t))) for t, _ in noise])
    period = max(exposure.sum() / n_orbits, MIN_PER_ORBIT * exposure.max() * rng.uniform(1, 1.3))
    signal = random_signal(rng, period, time[0], exposure.max())
    truth = signal.flux(time, exposure, flux)
    ends = np.cumsum([len(t) for t, _ in noise])[:-1]
    parts = list(zip(np.split(time, ends), np.split(flux + truth, ends), strict=True))
    return Case(star, signal, parts, truth)


def misses(case: Case, folded: FourierFoldedLightCurve) -> dict[str, np.ndarray]:
    """In bins of phase. Each curve is averaged over the same cadences, and less its median miss."""
    # A fold that follows the signal's times is judged at the phases that it gave the cadences.
    period = case.signal.period
    cycles = folded._fold.solution.fit.by_schedule(case.cycles * period) / period
    n_bins = int(np.clip(4 / case.signal.width, *BINS))
    orbit, index = np.divmod(np.floor((cycles + 0.5) * n_bins).astype(int), n_bins)
    count = np.bincount(index, minlength=n_bins)

    def binned(values: np.ndarray) -> np.ndarray:
        return np.bincount(index, values, n_bins) / np.where(count, count, np.nan)

    # The orbits' scatter about a curve as fine as the cadences allow.
    fine = np.unique(np.floor(cycles % 1 * 8 * n_bins), return_inverse=True)[1]
    deviation = case.truth - (np.bincount(fine, case.truth) / np.bincount(fine))[fine]
    visit = np.unique(orbit * n_bins + index, return_index=True)[1]
    visits = np.maximum(np.bincount(index[visit], minlength=n_bins) - 1, 1)
    found = {
        "ours": binned(folded.evaluate(cycles * period * u.day).value - case.truth),
        "plain": binned(np.concatenate([flux for _, flux in case.parts]) - case.truth),
    }
    return {name: miss - np.nanmedian(miss) for name, miss in found.items()} | {
        "scatter": np.sqrt(binned(deviation**2) / visits) * (case.signal.change != "steady"),
        "error": folded.bin(bins=n_bins).flux_err.value,
        "truth": binned(case.truth),
    }


def judge(seed: int) -> Verdict:
    """Fold one case with default arguments."""
    case, start = make_case(seed), process_time()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            folded, refusal = case.fold(), ""
        except ValueError as error:
            folded, refusal = None, str(error)
    said = tuple(str(w.message) for w in caught if issubclass(w.category, FourierFoldWarning))
    facts = seed, case.star, case.signal, np.ptp(case.cycles), said, process_time() - start
    if folded is None:
        return Verdict(*facts, refusal)
    found = misses(case, folded)
    amplitude = np.nanmax(found["truth"]) - np.nanmin(found["truth"])
    beyond = np.nan_to_num(np.abs(found["ours"]) - SCATTERS * found["scatter"])
    errors = np.where(beyond > OFF * amplitude, np.abs(found["ours"]) / found["error"], 0)
    over_plain = beyond.max() / np.nanmax(np.abs(found["plain"]))
    return Verdict(*facts, "", beyond.max() / amplitude, np.nanmax(errors), over_plain)


def tally(verdicts: Sequence[Verdict]) -> dict[str, float]:
    """The shares that the benchmark is judged by."""
    steady = [v for v in verdicts if v.signal.change == "steady"]
    return {
        "wrong without a warning": np.mean([v.wrong and not v.warnings for v in verdicts]),
        "wrong with a warning": np.mean([v.wrong and bool(v.warnings) for v in verdicts]),
        "refused": np.mean([bool(v.refusal) for v in verdicts]),
        "steady, but called not periodic": np.mean(
            [any("not periodic" in words for words in v.warnings) for v in steady]
        ),
    }


def _gist(warning: str) -> str:
    return " ".join([word for word in warning.split()[1:] if word.isalpha()][:4])


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.stress", description=__doc__)
    parser.add_argument("--cases", type=int, default=1000, help="default: 1000")
    parser.add_argument("--first", type=int, default=3000, help="the first seed (default 3000)")
    parser.add_argument("--seeds", type=int, nargs="+", help="run and print just these")
    args = parser.parse_args(argv)
    verdicts = []
    with loky.ProcessPoolExecutor(env=ONE_THREAD) as pool:
        for verdict in pool.map(judge, args.seeds or range(args.first, args.first + args.cases)):
            verdicts.append(verdict)
            false_alarm = verdict.signal.change == "steady" and verdict.warnings
            if verdict.wrong or verdict.refusal or false_alarm or args.seeds:
                print("WRONG" if verdict.wrong else "     ", verdict, flush=True)
    print(f"\n{len(verdicts)} cases, in {sum(v.seconds for v in verdicts):.0f} s of folding")
    for name, share in tally(verdicts).items():
        print(f"{name.capitalize()}: {share:.1%}")
    print("Warnings, for steady signals and for the others:")
    said = Counter((_gist(w), v.signal.change == "steady") for v in verdicts for w in v.warnings)
    for gist in sorted({gist for gist, _ in said}):
        print(f"  {said[gist, True]:5}{said[gist, False]:5}  ... {gist} ...")


if __name__ == "__main__":
    main()
