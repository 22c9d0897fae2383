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
from benchmarks.manual import print_table

METHODS = ("optimal", "samsing")

#: The most that the default method's error may be, over the best peer's.
TARGETS = {"orbit": 0.80, "transit": 1.00, "worst": 1.20}

#: What the manual calls each set of noise, here and in the other benchmarks that inject a signal.
TITLES = {
    "kepler-106": "Kepler-106", "kepler-106-sap": "Kepler-106, SAP", "kepler-48": "Kepler-48",
    "kepler-48-sap": "Kepler-48, SAP", "koi-3278": "KOI-3278", "au-mic": "AU Mic",
    "ds-tuc": "DS Tuc", "hip-67522": "HIP 67522", "toi-451": "TOI-451", "k2-233": "K2-233",
    "k2-95": "K2-95", "kic10002792": "KIC 10002792", "epic211121743": "EPIC 211121743",
    "epic211495446": "EPIC 211495446", "epic211436265": "EPIC 211436265",
}  # fmt: skip
REMARKS = {"koi-3278": " (spots)", "epic211121743": " (K2)", "au-mic": " (TESS, flares)"}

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


def score(star: str, n_epochs: int, peer_scores: PeerScores) -> Scores:
    """Each peer's and method's errors on a star: geometric means over periods and epochs."""
    noise, cases = stars.noise(star), []
    for period in PERIODS:
        for seed in range(n_epochs):
            injection = inject(noise, period, epoch(noise, period, seed))
            ours = {method: our_errors(injection, method) for method in METHODS}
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


def in_ppm(found: Errors) -> str:
    """The orbit's and the transit's error, as one cell of a table."""
    return " / ".join(f"{value:.{int(value < 100)}f}" for value in found)


def print_board(board: dict[str, Scores]) -> None:
    """The manual's table, and then the default method's ratios beside their targets."""
    over = {star: ratios(scores, "optimal") for star, scores in board.items()}
    rows = []
    for star, scores in board.items():
        found = scores["plain fold"], best_peers(scores), scores["samsing"], scores["optimal"]
        ratio = "{:.2f} / {:.2f}".format(*over[star])
        rows.append([TITLES[star] + REMARKS.get(star, ""), *map(in_ppm, found), ratio])
    orbit, transit = gmean(list(over.values()))
    print_table(
        [
            "Noise", "Plain fold", "Peer to beat", '`"samsing"`', '`"optimal"`',
            '`"optimal"` over the peer',
        ],
        [*rows, ["Geometric mean", "", "", "", "", f"**{orbit:.2f} / {transit:.2f}**"]],
    )  # fmt: skip
    if others := [pair[0] for star, pair in over.items() if star != "au-mic"]:
        print(f"The orbit's mean without AU Mic: {gmean(others):.2f}")
    print_targets(TARGETS, orbit=orbit, transit=transit, worst=np.max(list(over.values())))


def print_targets(targets: dict[str, float], **ratios: float) -> None:
    """Say whether each ratio is within its target."""
    for name, ratio in ratios.items():
        verdict = "met" if ratio <= targets[name] else "MISSED"
        print(f"The {name} ratio is {ratio:.2f}; target {targets[name]:.2f}: {verdict}")


def draw(board: dict[str, Scores], path: Path) -> None:
    """Every method's errors over the best peer's, star by star."""
    figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
    rows = np.arange(len(board))
    titles = ("Orbit error / better peer that keeps a phase curve", "Transit error / best peer")
    styles = {"plain fold": "kx", "samsing": "C1s", "optimal": "C0o"}
    for column, (ax, title) in enumerate(zip(axes, titles, strict=True)):
        ax.axvline(1, color="0.6", linewidth=1)
        for name in ("plain fold", *reversed(METHODS)):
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
        board[star] = score(star, args.epochs, peer_scores)
        for name, found in board[star].items():
            if name not in ("plain fold", *METHODS):
                print(f"{TITLES[star]}, {name}: {in_ppm(found)} ppm", flush=True)
    print_board(board)
    if args.plot:
        draw(board, args.plot)


if __name__ == "__main__":
    main()
