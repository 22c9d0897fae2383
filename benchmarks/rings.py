"""The weakest of the paper's rings that `fit` detects in real noise, beside `flatten`."""

import argparse
from functools import partial

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.optimize import least_squares

from benchmarks import injection, peers, stars
from benchmarks.manual import print_table
from lk_fourierfold import fourier_fold, models

PERIOD = injection.PERIODS[-1]
STRENGTHS = (0, 0.01, 0.015, 0.02, 0.03, 0.1)

#: The ringed model wins if its ring is positive and its BIC is lower by this: "strong" evidence.
DECISIVE = 6

#: Half the width of the mask that `flatten` is given, in durations.
MASKS = {"`flatten`, ring masked": peers.MASK_DURATIONS, "`flatten`, planet masked": 0.6}

#: The peers are fitted this many durations to each side, with a model of this many samples.
FIT_DURATIONS, MODEL_SAMPLES = 3, 4001


def ringed(
    phase: np.ndarray, radius_ratio: float, a_over_r: float, impact: float, strength: float = 0.0
) -> np.ndarray:
    """The limb darkening and the ring's width are taken as known."""
    shape = {"period": PERIOD, "radius_ratio": radius_ratio, "a_over_r": a_over_r, "impact": impact}
    shape |= injection.LIMB_DARKENING
    ring = models.ring(phase, **shape, strength=strength, width=injection.RING["width"])
    return models.transit(phase, **shape) + ring


def true_shape() -> list[float]:
    return [injection.geometry(PERIOD)[name] for name in ("radius_ratio", "a_over_r", "impact")]


def fit_cadences(data: injection.Injection, flux: np.ndarray, start: list[float]) -> tuple:
    """The chi-square and parameters of a fit to folded cadences, with a free level."""
    reach = FIT_DURATIONS * injection.duration(PERIOD)
    near = np.isfinite(flux) & (np.abs(data.phase) < reach)
    scatter = np.nanstd(flux[np.abs(data.phase) > reach])
    grid, step = np.linspace(-reach, reach, MODEL_SAMPLES, retstep=True)
    exposure = round(injection.BIN_WIDTH / step) | 1

    def residuals(values: np.ndarray) -> np.ndarray:
        model = uniform_filter1d(ringed(grid, *values), exposure)
        left = flux[near] - np.interp(data.phase[near], grid, model)
        return (left - left.mean()) / scatter

    best = least_squares(residuals, start, x_scale="jac")
    return 2 * best.cost, best.x


def decide(star: str, strength: float, seed: int, with_peers: bool = True) -> dict[str, tuple]:
    """For each method: whether the ringed model wins, and the strength that it fits."""
    noise, shape = stars.noise(star), true_shape()
    t0 = injection.epoch(noise, PERIOD, seed)
    data = injection.inject(noise, PERIOD, t0, lambda phase: ringed(phase, *shape, strength))
    folded = fourier_fold(data.light_curves, PERIOD, t0)
    plain, ring = folded.fit(ringed, shape), folded.fit(ringed, [*shape, 0])
    evidence = {"fourier_fold": (plain.bic - ring.bic, ring.values["strength"])}
    penalty = (plain.chi2 - ring.chi2) - (plain.bic - ring.bic)  # the same for every method
    for name, half_width in MASKS.items() if with_peers else ():
        flux = flattened(data, half_width)
        fit = partial(fit_cadences, data, flux)
        (without, _), (with_ring, values) = fit(shape), fit([*shape, 0])
        evidence[name] = (without - with_ring - penalty, values[-1])
    return {name: (gain > DECISIVE and size > 0, size) for name, (gain, size) in evidence.items()}


def flattened(data: injection.Injection, half_width: float) -> np.ndarray:
    """Lightkurve's `flatten` over two days, with the transits masked, and then clipped."""

    def peer(lc, _mask: np.ndarray, period: float) -> np.ndarray:
        phase = stars.phase_of(lc.time.value, period, data.t0)
        return peers.flatten_wide(
            lc, np.abs(phase) < half_width * injection.duration(period), period
        )

    return peers.detrend(peer, data)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--star", choices=stars.STARS, default="kepler-106")
    parser.add_argument("--epochs", type=int, default=6, help="for each strength (default 6)")
    arguments = parser.parse_args()
    rows = []
    for strength in STRENGTHS:
        trials = [decide(arguments.star, strength, seed) for seed in range(arguments.epochs)]
        columns = [np.transpose([trial[name] for trial in trials]) for name in trials[0]]
        cells = [f"{wins.sum():.0f} ({sizes.mean():.1%})" for wins, sizes in columns]
        rows.append([f"{strength:.1%}", *cells])
    print_table(("Ring", "`fourier_fold`", *MASKS), rows)


if __name__ == "__main__":
    main()
