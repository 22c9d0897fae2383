"""Standard folding beside the Fourier result."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from ..orbit import Orbit
from ..solvers.stretch import Floats
from .folds import StandardFolds, bin_fold
from .style import (
    DATA,
    NOISE,
    SIGNAL,
    FluxDisplay,
    baseline_note,
    lightkurve_style,
    panels,
    show_name,
)
from .transit import Transit, find_transit

#: Bins over the orbit: the default's range, and the most that a panel could show.
USUAL_BINS = (120, 1500)
MAX_BINS = 100_000
#: By default a transit spans this many of them, and each holds at least this many cadences.
BINS_PER_TRANSIT = 3
CADENCES_PER_BIN = 8
#: The close-up reaches this many transit widths to each side, in at most this many bins.
CLOSE_UP = 1.5
CLOSE_UP_BINS = 61
#: A standard fold may widen a row's scale this many times; past that, it runs off its panel.
MAX_WIDENING = 4


@dataclass(frozen=True, eq=False)
class Binned:
    """Days from the epoch; then a row for each method, the Fourier result last."""

    edges: Floats
    flux: Floats
    error: Floats

    @property
    def phase(self) -> Floats:
        return (self.edges[1:] + self.edges[:-1]) / 2

    @classmethod
    def of(cls, orbit: Orbit, folds: StandardFolds, edges: Floats) -> "Binned":
        solution, width = orbit.solution, edges[1] - edges[0]
        phase = edges[:-1] + width / 2
        methods = [
            bin_fold(folds.time, folds.plain, solution.period, edges),
            bin_fold(folds.time, folds.flattened, solution.period, edges),
            (solution.curve(phase, width), solution.curve_error(phase, width)),
        ]
        return cls(edges, *np.swapaxes(methods, 0, 1))


def plot_comparison(orbit: Orbit, label: Any, ax: Any = None, bins: int | None = None) -> Any:
    """Rows for the orbit, the transit and a zoom in flux; a column for each method."""
    whole_number = isinstance(bins, Integral) and not isinstance(bins, bool)
    if bins is not None and not (whole_number and 2 <= bins <= MAX_BINS):
        raise ValueError(f"`bins` must be a whole number from 2 to {MAX_BINS:,}, not {bins!r}.")
    transit = find_transit(orbit)
    folds = StandardFolds.of(orbit, transit.width if transit.found else 0.0)
    whole, close = (Binned.of(orbit, folds, e) for e in _edges(orbit, transit, folds, bins))
    beside = np.abs(whole.phase - transit.centre) > transit.width + np.diff(whole.edges) / 2
    if not transit.found or np.isnan(whole.flux[-1, beside]).all():
        beside[:] = True
    display = FluxDisplay.of(orbit)
    level = np.array([[_median(flux[beside])] for flux in whole.flux])
    rows = [
        ("Whole orbit", whole, slice(None)),
        ("Transit" if transit.found else "Close-up", close, slice(None)),
        ("Zoom", whole, beside),
    ]
    titles = ["Plain fold", f"Flatten ({folds.window:.2g} d, no mask), then fold"]
    titles.append(f"Fourier fold ({orbit.solution.method}{baseline_note(orbit)})")

    with lightkurve_style():
        axes = panels(ax, (3, 3), (11, 8), sharey="row")
        for row, (name, binned, framed) in zip(axes, rows, strict=True):
            flux, error = display.factor * (binned.flux - level), display.factor * binned.error
            x = orbit.axis.quantity(binned.phase + orbit.axis.epoch).value
            ends = orbit.axis.quantity(binned.edges[[0, -1]] + orbit.axis.epoch).value
            for panel, y, y_error, color in zip(
                row, flux, error, (DATA, NOISE, SIGNAL), strict=True
            ):
                panel.vlines(x, y - y_error, y + y_error, color=color, linewidth=0.6, alpha=0.35)
                panel.plot(x, y, "o-", color=color, markersize=2.2 if len(x) < 400 else 1.2, lw=0.4)
                panel.set_xlim(*ends)
                display.set_limits(panel, *_flux_range(flux[:, framed]))
            row[0].set_ylabel(f"{name}\n{display.change_label}")
        for column, title in zip(axes.T, titles, strict=True):
            column[0].set_title(title)
            column[-1].set_xlabel("Phase" if orbit.axis.normalized else "Phase [d]")
        show_name(axes[0, 1], label)
    return axes


def _edges(
    orbit: Orbit, transit: Transit, folds: StandardFolds, bins: int | None
) -> tuple[Floats, Floats]:
    """Of the bins over the orbit and over the transit. Both have a bin centred on the transit."""
    period, most = orbit.solution.period, len(folds.time) / CADENCES_PER_BIN
    if bins is None:
        wanted = np.clip(BINS_PER_TRANSIT * period / transit.width, *USUAL_BINS)
        bins = max(int(min(wanted, most)), 8)
    # From a quarter of an orbit before the transit, so that neither it nor the eclipse is cut.
    whole = (np.arange(bins + 1) - bins // 4 - 0.5) * period / bins
    reach = CLOSE_UP * transit.width
    n_close = int(np.clip(most * 2 * reach / period, 15, CLOSE_UP_BINS)) // 2 * 2 + 1
    return transit.centre + whole, transit.centre + np.linspace(-reach, reach, n_close + 1)


def _median(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan


def _flux_range(flux: Floats) -> tuple[float, float]:
    """All of the Fourier result, and as much of the other folds as leaves it legible."""
    ours, every = flux[-1][np.isfinite(flux[-1])], flux[np.isfinite(flux)]
    if len(ours) == 0:
        return (every.min(), every.max()) if len(every) else (-1.0, 1.0)
    room = (MAX_WIDENING - 1) / 2 * np.ptp(ours)
    return max(every.min(), ours.min() - room), min(every.max(), ours.max() + room)
