"""Inject a known signal into real noise, and compare our reconstruction with six peers'."""

import argparse
import json
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

import lightkurve as lk
import matplotlib.pyplot as plt
import numpy as np
from scipy.stats import gmean

import lk_fourierfold
from benchmarks import peers, stars
from benchmarks.injection import PERIODS, Errors, Injection, epoch, errors, inject

METHODS = ("optimal", "samsing")

#: The most that the default method's error may be, over the best peer's.
TARGETS = {"orbit": 0.80, "transit": 1.00, "worst": 1.20}

Scores = dict[str, Errors]


class PeerScores:
    """The peers' errors, kept in a JSON file if one is named."""

    def __init__(
        self,
        path: Path | None = None,
        noise: Callable[[str], lk.LightCurveCollection] = stars.noise,
    ) -> None:
        self.path, self._peers_of = path, cache(lambda star: peers.peers(noise(star)))
        self.known = json.loads(path.read_text()) if path and path.exists() else {}

    def __call__(self, star: str, injection: Injection) -> Scores:
        key = f"{star} period={injection.period} t0={injection.t0:.6f}"
        if key not in self.known:
            self.known[key] = {
                name: errors(injection, peers.detrend(peer, injection))
                for name, peer in self._peers_of(star).items()
            }
            if self.path:
                # Renamed into place, so that an interrupted run leaves a whole file.
                draft = self.path.with_name(self.path.name + ".part")
                draft.write_text(json.dumps(self.known))
                draft.replace(self.path)
        return {name: Errors(*pair) for name, pair in self.known[key].items()}


def our_errors(injection: Injection, method: str = "optimal") -> Errors:
    """Score `fourier_fold`, with default arguments."""
    curves = injection.light_curves
    folded = lk_fourierfold.fourier_fold(curves, injection.period, injection.t0, method=method)
    result = np.concatenate([folded.evaluate(lc.time).to_value("") for lc in curves])
    if not np.isfinite(result).all():
        raise ValueError(f"{method} gave a curve that is not finite, which cannot be scored.")
    return errors(injection, result)


def score(
    star: str,
    n_epochs: int,
    methods: Sequence[str],
    peer_scores: Callable[[str, Injection], Scores],
) -> Scores:
    """Each peer's and method's errors on a star: geometric means over periods and epochs."""
    noise, cases = stars.noise(star), []
    for period in PERIODS:
        for seed in range(n_epochs):
            injection = inject(noise, period, epoch(noise, period, seed))
            ours = {method: our_errors(injection, method) for method in methods}
            cases.append(peer_scores(star, injection) | ours)
    return {name: Errors(*gmean([case[name] for case in cases])) for name in cases[0]}


def best_peers(scores: Scores) -> Errors:
    """The least orbit error of a peer that keeps a phase curve; the least transit error of any."""
    return Errors(
        min(scores[name].orbit for name in peers.KEEP_PHASE_CURVE),
        min(found.transit for name, found in scores.items() if name not in METHODS),
    )


def ratios(scores: Scores, method: str) -> np.ndarray:
    """A method's orbit and transit errors over the best peer's."""
    return np.divide(scores[method], best_peers(scores))


def print_star(star: str, scores: Scores) -> None:
    """One star's errors, with the peers to beat starred."""
    best = best_peers(scores)
    print(f"\n{star:<16}{'orbit ppm':>11} {'transit ppm':>12} {'ratios to *':>15}")
    for name, found in scores.items():
        row = f"  {name:<14}"
        for value, least, width in zip(found, best, (11, 12), strict=True):
            row += f"{value:{width}.1f}{'*' if value == least else ' '}"
        if name in METHODS:
            row += "{:8.2f} / {:.2f}".format(*ratios(scores, name))
        print(row.rstrip(), flush=True)


def print_summary(board: dict[str, Scores], method: str) -> None:
    """A method's ratios over all the stars; for the default one, beside their targets."""
    table = np.array([ratios(scores, method) for scores in board.values()])
    star, figure = np.unravel_index(table.argmax(), table.shape)
    orbit, transit = gmean(table)
    rows = {
        "orbit": ("orbit error / better phase-curve peer, geometric mean", orbit),
        "transit": ("transit error / best peer, geometric mean", transit),
        "worst": (f"worst ratio ({list(board)[star]}, {Errors._fields[figure]})", table.max()),
    }
    print(f"\n{method}, over {len(board)} of {len(stars.STARS)} stars")
    for key, (label, value) in rows.items():
        verdict = f"  target {TARGETS[key]:.2f}: {'met' if value <= TARGETS[key] else 'MISSED'}"
        print(f"  {label:<56}{value:6.3f}{verdict if method == METHODS[0] else ''}")


def draw(board: dict[str, Scores], methods: Sequence[str], path: Path) -> None:
    """Every method's errors over the best peer's, star by star."""
    figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
    rows = np.arange(len(board))
    titles = ("Orbit error / better peer that keeps a phase curve", "Transit error / best peer")
    styles = {"plain fold": "kx", "samsing": "C1s", "optimal": "C0o"}
    for column, (ax, title) in enumerate(zip(axes, titles, strict=True)):
        ax.axvline(1, color="0.6", linewidth=1)
        for name in ("plain fold", *reversed(methods)):
            found = [ratios(scores, name)[column] for scores in board.values()]
            ax.plot(found, rows, styles[name], label=name)
        ax.set(xscale="log", xlabel=title, yticks=rows, yticklabels=list(board))
        ax.set_xticks([0.2, 0.5, 1, 2, 5, 10][2 * column :], minor=False)
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter("")
        ax.grid(axis="y", color="0.92")
    axes[0].invert_yaxis()
    axes[1].legend()
    figure.savefig(path, dpi=100)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("--stars", nargs="+", choices=stars.STARS, default=list(stars.STARS))
    parser.add_argument("--epochs", type=int, default=3, help="seeded epochs a period (default 3)")
    parser.add_argument(
        "--methods", nargs="*", choices=METHODS, default=METHODS, help="name none for peers alone"
    )
    parser.add_argument(
        "--cache",
        type=Path,
        metavar="FILE",
        help="keep the peers' figures in this JSON file; delete it if a peer or the signal changes",
    )
    parser.add_argument("--plot", type=Path, metavar="FILE", help="also draw the ratios")
    args = parser.parse_args(argv)
    if args.epochs < 1:
        parser.error("--epochs must be at least 1")

    peer_scores, board = PeerScores(args.cache), {}
    for star in args.stars:
        board[star] = score(star, args.epochs, args.methods, peer_scores)
        print_star(star, board[star])
    for method in args.methods:
        print_summary(board, method)
    if args.plot:
        draw(board, args.methods, args.plot)


if __name__ == "__main__":
    main()
