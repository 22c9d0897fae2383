"""`fourierfold --demo`: a ringed planet with trojans, simulated, and recovered by each method."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from . import models, simulate
from .core.arrays import Floats
from .core.inputs import FilePath
from .fold import fourier_fold
from .results.storage.atomic import atomic_write, check_destination
from .show.cadences import bin_fold
from .show.comparison import StandardFolds, close_ups
from .show.style import DATA, FAINT, GREEN, NOISE, SIGNAL, lightkurve_style, set_ticks
from .transits.denoise import denoise

DEFAULT_NAME = "fourierfold-demo.png"
# The title of the denoised curve.
DENOISED = "Denoised"
# The title of the unbiased curve, which is also drawn behind the denoised one.
UNBIASED = "Fourier fold (optimal)"

# The period in days of the simulated planet, a hot Jupiter.
PERIOD = 2.613
# The planet's mid-transit time, in BKJD.
T0 = 132.4
#: The arguments of `models.transit`.
PLANET: dict[str, Any] = dict(radius_ratio=0.055, a_over_r=8.0, impact=0.3, u1=0.4, u2=0.25)
#: The arguments of `models.ring`, as in the paper's test.
RING: dict[str, Any] = {"strength": 0.1, "width": 1.4}
#: The trojans' depths in relative flux, and their width in days.
TROJANS: dict[str, Any] = {"leading": 80e-6, "trailing": 50e-6, "width": 0.025 * PERIOD}
#: A bright, moderately spotted star, observed for three years.
STAR: dict[str, Any] = dict(n_quarters=12, white_noise=1e-4, spot_amplitude=3e-3, rotation_period=9)
# The random seed is fixed, so that the demo's picture is the one in the manual.
SEED = 1

#: The number of phase bins. Each is about one long cadence wide.
N_BINS = 128
#: The close-up and the error near transit extend this many days (two durations) to each side.
NEAR_TRANSIT = 0.22


@dataclass(frozen=True, eq=False)
class DemoCurves:
    """The true and the recovered curves, in ppm at the centres of the bins.

    A fold's level is arbitrary, so each curve is shifted to the mean of the true one.
    """

    phase: Floats
    truth: Floats
    without_ring: Floats
    methods: dict[str, Floats]
    band: Floats  #: The error of the denoised curve.

    def errors(self, method: str) -> tuple[float, float]:
        """The RMS about the truth, over the whole orbit and near the transit."""
        miss = self.methods[method] - self.truth
        return float(np.std(miss)), float(np.std(miss[np.abs(self.phase) < NEAR_TRANSIT]))


def run(path: FilePath = DEFAULT_NAME, overwrite: bool = False) -> str:
    """Simulate, fold by each method, write the picture, and return the report."""
    check_destination(path, overwrite)
    outcome = measure()
    with lightkurve_style(), atomic_write(path, overwrite) as draft:
        _figure(outcome).savefig(draft, format=draft.suffix[1:] or "png")
    rows = [
        f"  {name:<24}{'{:>8.1f}{:>15.1f}'.format(*outcome.errors(name))}"
        for name in outcome.methods
    ]
    return "\n".join(
        [
            "These data are simulated: a ringed planet with trojans around a spotted star,",
            f"in {STAR['n_quarters']} quarters with Kepler's cadence and gaps.",
            "",
            f"RMS error against the truth, in ppm, in {N_BINS} bins of phase:",
            f"  {'':<21}whole orbit   near transit",
            *rows,
            "This is one draw of the noise: on others the figures, and even their order, differ.",
            "",
            f"Wrote {os.fsdecode(path)}",
        ]
    )


def measure(seed: int = SEED) -> DemoCurves:
    """Run every method on one simulated light curve."""
    lc = simulate.light_curve(_signal, PERIOD, T0, seed=seed, **STAR)
    folds = {m: fourier_fold(lc, PERIOD, T0, method=m)._fold for m in ("samsing", "optimal")}
    best = denoise(folds["optimal"], None)
    standard = StandardFolds.of(best, close_ups(best)[:1])
    fit, width = best.dated_fit("The demo")[0], PERIOD / N_BINS
    edges = (np.arange(N_BINS + 1) - N_BINS // 2 - 0.5) * width
    phase = edges[:-1] + width / 2
    curves = {
        "Plain fold": bin_fold(fit, standard.plain, edges)[0],
        "Flatten (masked), fold": bin_fold(fit, standard.flattened, edges)[0],
        **{f"Fourier fold ({m})": fold.solution.curve(phase, width) for m, fold in folds.items()},
    }
    denoised = best.shown
    curves[DENOISED] = denoised.curve(phase, width)
    # Average the true signal over an exposure and then over a bin, as the data are.
    steps = (np.arange(25) + 0.5) / 25 - 0.5
    smear = (width * steps[:, None] + folds["optimal"].solution.exposure * steps).ravel()
    truth, without_ring = (
        1e6 * f(phase[:, None] + smear).mean(axis=1) for f in (_signal, _ringless)
    )
    methods = {name: 1e6 * (flux - flux.mean()) + truth.mean() for name, flux in curves.items()}
    return DemoCurves(phase, truth, without_ring, methods, 1e6 * denoised.curve_error(phase, width))


def _ringless(phase: Floats) -> Floats:
    planet = models.transit(phase, period=PERIOD, **PLANET)
    return planet + models.trojans(phase, period=PERIOD, **TROJANS)


def _signal(phase: Floats) -> Floats:
    return _ringless(phase) + models.ring(phase, period=PERIOD, **PLANET, **RING)


def _figure(outcome: DemoCurves) -> Figure:
    # A figure that is made without pyplot needs no display, and need not be closed.
    figure = Figure(figsize=(15, 8), layout="constrained")
    axes = figure.subplots(3, len(outcome.methods), sharey="row")
    phase, near = outcome.phase, np.abs(outcome.phase) < NEAR_TRANSIT
    everywhere = np.ones(len(phase), bool)
    rows = [(near, 0.0), (near, outcome.without_ring), (everywhere, 0.0)]
    colors = ("#777777", NOISE, GREEN, SIGNAL, SIGNAL)
    for column, (name, flux), color in zip(axes.T, outcome.methods.items(), colors, strict=True):
        for ax, (shown, less) in zip(column, rows, strict=True):
            ax.plot(phase[shown], (outcome.truth - less)[shown], color=DATA, lw=1, label="Truth")
            x, y = phase[shown], (flux - less)[shown]
            if name == DENOISED:
                unbiased, band = (outcome.methods[UNBIASED] - less)[shown], outcome.band[shown]
                ax.plot(x, unbiased, "o", color=FAINT, ms=3.5, mew=0, zorder=1)
                ax.fill_between(x, y - band, y + band, color=color, alpha=0.3, lw=0)
            ax.plot(x, y, "-" if name == DENOISED else "o", color=color, ms=3.5, mew=0)
        column[0].set_title(f"{name}\nerror {outcome.errors(name)[0]:.1f} ppm")
        column[-1].set_xlabel("Phase [d]")
    names = ("Transit", "Ring: planet subtracted", "Trojans")
    for ax, name in zip(axes[:, 0], names, strict=True):
        ax.set_ylabel(f"{name}\nΔ flux [ppm]")
    axes[0, 0].legend(loc="lower left")
    axes[-1, 0].set_ylim(np.array([-2e6, 1.2e6]) * TROJANS["leading"])
    figure.suptitle("Simulated data: a ringed planet with trojans around a spotted star", size=15)
    set_ticks(figure)
    return figure
