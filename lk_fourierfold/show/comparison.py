"""Standard folding beside the Fourier result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import make_interp_spline

from ..core.arrays import Bools, Floats, is_whole, median
from ..core.printing import readable_time
from ..core.schedule import solar_transit
from ..core.stretch import Stretch, signal_times
from ..core.transforms import evaluate
from ..folding.covariance import bridge
from ..folding.fold import Fold
from ..results.checks.filtered import FLATTEN_BREAK
from ..transits.denoise import denoise, flat_cadences
from ..transits.features.boxes import (
    SIGNIFICANT_DIP,
    Box,
    Dip,
    cells_within,
    distance,
    strongest_dip,
    transit_boxes,
)
from ..transits.features.finder import the_transit
from . import style
from .cadences import bin_fold, stretch_weights, too_bright
from .style import DATA, NOISE, SIGNAL, FluxDisplay, Panels

#: The windows of `flatten` that are tried, in widths of the transit.
WINDOW_WIDTHS = (8.0, 4.0, 2.0, 1.0)
#: A window spans at most this fraction of the time between two masks, since `flatten` gives no
#: trend to a piece that is shorter than its window.
WINDOW_PART = 0.6
#: The mask reaches this many widths of a feature to each side.
MASK_WIDTHS = 0.85
#: The most cadences in a window. Faster ones are averaged for the trend, which saves time.
WINDOW_CADENCES = 101
#: Outliers are clipped at this many sigma, as in `flatten`.
CLIP_SIGMA = 3.0

#: The greatest width, in orbits, that a close-up assumes for a transit that was not found.
WIDEST_CLOSE_UP = 0.1

#: The most bins that the user may ask for.
MAX_BINS = 100_000
#: Each bin of a close-up shows the feature at about this many standard deviations.
BIN_SIGNIFICANCE = 3
#: The other curves may widen a row's scale by this fraction of the denoised curve's range to each
#: side. Past that, they run off their panels.
ROOM = 0.35
#: They may instead widen it by this many times the noise of a bin, if that is more.
NOISE_ROOM = 3.0
#: A zoom in flux that magnifies less than this would only repeat the first row.
MIN_ZOOM = 1.5
#: A second feature that is narrower than this fraction of the orbit needs a close-up.
NARROW = 0.01
#: There is nothing to zoom in on if the flux outside the transit varies by under this many errors.
FLAT_SIGMA = 3.0


@dataclass(frozen=True, eq=False)
class StandardFolds:
    """The fold's cadences, plain and flattened: days since the epoch, and flux in its unit."""

    time: Floats
    plain: Floats
    flattened: Floats
    window: float

    @classmethod
    def of(cls, fold: Fold, masked: Sequence[Dip]) -> "StandardFolds":
        """Flatten with the ``masked`` features, of which the first is the transit.

        The window is the one that puts the masked cadences nearest to the Fourier fold's curve, so
        a user could not choose a better one.
        """
        stretches, shown = (
            fold.dated_fit("A comparison with standard folds")[0].stretches,
            fold.shown,
        )
        period, offset, gain = shown.period, shown.offset, shown.gain
        masks = {each: _mask(each, period, masked) for each in stretches}
        tried = sorted(stretches, key=lambda each: -masks[each].sum())[:2]
        level = np.nanmedian(shown.curve(fold.grid()))
        truth = {s: (shown.curve(s.signal_time()[masks[s]]) - level) / gain for s in tried}

        def error(window: float) -> float:
            left = (_flatten(s, window, masks[s])[masks[s]] - truth[s] for s in tried)
            return sum(np.nansum(np.abs(each)) for each in left)

        longest = WINDOW_PART * period / len(masked)
        window = min((min(k * masked[0].width, longest) for k in WINDOW_WIDTHS), key=error)
        plain = np.concatenate([each.flux for each in stretches])
        flattened = np.concatenate([_flatten(each, window, masks[each]) for each in stretches])
        return cls(
            signal_times(stretches), offset + gain * plain, offset + gain * flattened, window
        )


def _mask(stretch: Stretch, period: float, features: Sequence[Dip]) -> Bools:
    cycles, half = stretch.signal_time() / period, stretch.exposure / 2
    inside = [
        period * distance(cycles, each.centre / period) < MASK_WIDTHS * each.width + half
        for each in features
    ]
    return np.any(inside, axis=0)


def _flatten(stretch: Stretch, window: float, mask: Bools) -> Floats:
    """Return the change in relative flux that `LightCurve.flatten` would leave."""
    per_step = max(int(window / WINDOW_CADENCES / stretch.spacing), 1)
    step = np.rint((stretch.time - stretch.time[0]) / stretch.spacing) // per_step
    group = np.unique(step if per_step > 1 else stretch.time, return_inverse=True)[1]
    count = np.bincount(group)
    time, flux = (np.bincount(group, values) / count for values in (stretch.time, stretch.flux))
    mask = np.bincount(group, mask) > 0
    if np.sum(~mask) < 10:  # Too few for a spline; `flatten` would take their median too.
        return stretch.flux - np.median(stretch.flux)
    length = max(int(window / (per_step * stretch.spacing)) // 2 * 2 + 1, 5)
    trend = _trend(time, 1 + flux, length, mask)
    return (1 + stretch.flux) / np.interp(stretch.time, time, trend) - 1


def _trend(time: Floats, flux: Floats, length: int, mask: Bools | bool = False) -> Floats:
    """Return the trend that `flatten` finds with its defaults, in a tenth of its time."""
    basis = np.linalg.qr(np.vander(np.linspace(-1, 1, length), 3))[0]
    parabola, half = basis @ basis.T, length // 2

    def smoothed(values: Floats) -> Floats:
        if len(values) < length:
            return np.full(len(values), median(values))
        middle = np.convolve(values, parabola[half], "valid")
        first, last = parabola[:half] @ values[:length], parabola[half + 1 :] @ values[-length:]
        return np.concatenate([first, middle, last])

    usual = np.abs(flux - np.median(flux)) <= CLIP_SIGMA * flux.std() + 1e-14
    rows = np.flatnonzero(usual & np.logical_not(mask))
    for _ in range(3):
        steps = np.diff(time[rows])
        parts = np.split(flux[rows], np.flatnonzero(steps > FLATTEN_BREAK * np.median(steps)) + 1)
        trend = np.concatenate([smoothed(part) for part in parts])
        near = np.abs(flux[rows] - trend) < CLIP_SIGMA * np.std(flux[rows] - trend) + 1e-14
        rows, trend = rows[near], trend[near]
    return make_interp_spline(time[rows], trend, k=1)(time)


def close_ups(fold: Fold) -> tuple[Dip, Dip]:
    """Return the transit, and the clearest other dip or brightening of about its width.

    The transit is not at the epoch if ``t0`` was wrong. If none is found, the epoch stands in for
    it. If no second feature is found, the far side of the orbit stands in for that.
    """
    solution, period = fold.solution, fold.solution.period
    covariance, harmonics = solution.covariance, fold.brighter * fold.shown.bridged
    boxes = transit_boxes(solution, local=True)
    transit = Dip(0.0, min(solar_transit(period), WIDEST_CLOSE_UP * period))
    if boxes and (found := the_transit(solution)):
        box = _nearest(boxes, found.width / period)
        scores = box.dips(fold.brighter * solution.bridged)
        significance = max(box.dip_at(found.centre / period, scores).significance, 1.0)
        transit = Dip(found.centre, found.width, abs(solution.gain) * found.depth, significance)
    if abs(transit.centre) < transit.width / 4:
        transit = replace(transit, centre=0.0)
    centre, width = transit.centre / period, transit.width / period
    rest = bridge(harmonics, cells_within(covariance.n_cells, centre, 1.5 * width))
    alike = [_nearest(boxes, width)] if boxes else []
    others = [strongest_dip(alike, sign * rest, SIGNIFICANT_DIP) for sign in (1, -1)]
    far_side = Dip(transit.centre + period / 2, transit.width)
    second = max([far_side, *filter(None, others)], key=lambda dip: dip.significance)
    return transit, replace(
        second, centre=transit.centre + (second.centre - transit.centre) % period
    )


def _nearest(boxes: list[Box], width: float) -> Box:
    return min(boxes, key=lambda box: abs(np.log(box.width / width)))


@dataclass(frozen=True, eq=False)
class ComparisonRow:
    """One row of the figure: each method's binned flux, with the denoised curve last.

    ``edges`` are in days from the epoch. The flux is measured from its median in the bins
    ``beside`` the feature, and ``span`` is the range of flux to show.
    """

    name: str
    edges: Floats
    flux: Floats
    error: Floats
    beside: Bools
    span: tuple[float, float]

    @classmethod
    def of(
        cls, name: str, fold: Fold, fluxes: Floats, edges: Floats, feature: Dip
    ) -> "ComparisonRow":
        """``fluxes`` has a row of cadences for each method."""
        shown, width = fold.shown, edges[1] - edges[0]
        phase, fit = edges[:-1] + width / 2, fold.dated_fit("A comparison")[0]
        methods = [bin_fold(fit, each, edges) for each in fluxes]
        methods.append((shown.curve(phase, width), shown.curve_error(phase, width)))
        flux, error = np.swapaxes(methods, 0, 1)
        beside = np.abs(phase - feature.centre) > feature.width + width / 2
        if not feature.significance or np.isnan(flux[-1, beside]).all():
            beside[:] = True
        flux -= [[_median(method[beside])] for method in flux]
        flux[-2] -= np.nan_to_num(_median(flux[-2] - flux[-1]))
        return cls(name, edges, flux, error, beside, _flux_range(flux, error))

    def repeated(self, cycles: int) -> "ComparisonRow":
        """Repeat a row of the whole orbit ``cycles`` times, side by side."""
        flux, error = np.tile(self.flux, cycles), np.tile(self.error, cycles)
        edges = self.edges[0] + np.arange(flux.shape[1] + 1) * (self.edges[1] - self.edges[0])
        return replace(
            self, edges=edges, flux=flux, error=error, beside=np.tile(self.beside, cycles)
        )


def plot_comparison(
    fold: Fold, label: str | None, ax: Panels | None, bins: int | None, cycles: int
) -> Panels:
    """Draw rows for the orbit, the transit and a zoom, with a column for each method."""
    if bins is not None and not (is_whole(bins) and 2 <= bins <= MAX_BINS):
        raise ValueError(f"`bins` must be a whole number from 2 to {MAX_BINS:,}, not {bins!r}.")
    style.checked_cycles(cycles)
    fold.dated_fit("A comparison with standard folds")
    fold = fold if fold.denoised else denoise(fold, None)
    transit, secondary = close_ups(fold)
    folds = StandardFolds.of(fold, [transit, *[secondary] * bool(secondary.significance)])
    rows = _rows(fold, _fluxes(fold, folds), transit, secondary, bins, cycles)
    titles = (
        "Plain fold",
        f"Flatten ({readable_time(folds.window)}, masked), fold",
        f"Fourier fold ({fold.solution.method}{style.baseline_note(fold)})",
    )
    with style.lightkurve_style():
        axes = style.panels(ax, (3, 3), (11, 8), sharey="row")
        for three, row in zip(axes, rows, strict=True):
            _draw(three, row, fold)
        for column, title in zip(axes.T, titles, strict=True):
            column[0].set_title(title, fontsize=12, y=1)
            column[-1].set_xlabel(fold.axis.label)
        axes[0, 2].legend(loc="best", fontsize=9)
        style.show_name(axes[0, 1], label)
    return axes


def _fluxes(fold: Fold, folds: StandardFolds) -> Floats:
    """Return each method's cadences. The two detrended ones have NaN for flares and cosmic rays."""
    flat, solution = flat_cadences(fold, "A comparison"), fold.solution
    ours, signal = (solution.offset + solution.gain * each for each in (flat.target, flat.signal))
    if fold.denoised and solution.covariance.baseline:  # Take the removed baseline from these too.
        removed = fold.denoised.harmonics - fold.shown.harmonics
        ours = ours - evaluate(removed, solution.period, folds.time)
    weight = stretch_weights(fold.dated_fit("A comparison")[0])
    clipped = (
        np.where(too_bright(fold.brighter * each, fold.brighter * signal, weight), np.nan, each)
        for each in (folds.flattened, ours)
    )
    return np.array([folds.plain, *clipped])


def _rows(
    fold: Fold, fluxes: Floats, transit: Dip, secondary: Dip, bins: int | None, cycles: int
) -> list[ComparisonRow]:
    period, most = fold.solution.period, fluxes.shape[1] / 8
    if bins is None:
        wanted = np.clip(3 * period / transit.width, 120, 1500)
        bins = max(int(min(wanted, most)), 8)
    # From a quarter of an orbit before the transit, so that neither it nor the eclipse is cut.
    edges = transit.centre + (np.arange(bins + 1) - bins // 4 - 0.5) * period / bins
    whole = ComparisonRow.of("Whole orbit", fold, fluxes, edges, transit)

    def close_up(name: str, feature: Dip) -> ComparisonRow:
        reach = 1.5 * feature.width
        # Bins finer than the cadence hold different orbits, which is unfair to a plain fold.
        finest = max(period / most, fold.solution.exposure)
        finest = max(finest, feature.width * (BIN_SIGNIFICANCE / max(feature.significance, 1)) ** 2)
        count = int(np.clip(2 * reach / finest, 21, 61)) // 2 * 2 + 1
        edges = feature.centre + np.linspace(-reach, reach, count + 1)
        return ComparisonRow.of(name, fold, fluxes, edges, feature)

    zoom = replace(
        whole,
        name="Zoom",
        span=_flux_range(whole.flux[:, whole.beside], whole.error[:, whole.beside]),
    )
    whole, zoom = whole.repeated(cycles), zoom.repeated(cycles)
    narrow = secondary.significance and secondary.width < NARROW * period
    flat = not secondary.significance and np.ptp(
        _known(whole.flux[-1, whole.beside])
    ) < FLAT_SIGMA * _median(whole.error[-1])
    if narrow or flat or MIN_ZOOM * np.ptp(zoom.span) > np.ptp(whole.span):
        zoom = close_up(
            "Second feature" if secondary.significance else "Half an orbit on", secondary
        )
    near = close_up("Transit" if transit.significance else "No clear dip", transit)
    if flat:
        zoom = replace(zoom, span=(-np.ptp(near.span) / 2, np.ptp(near.span) / 2))
    return [whole, near, zoom]


def _draw(axes: Panels, row: ComparisonRow, fold: Fold) -> None:
    display = FluxDisplay.of(fold)
    edges = fold.axis.drawn(row.edges)
    x = (edges[1:] + edges[:-1]) / 2
    flux, error = display.factor * row.flux, display.factor * row.error
    size = float(np.clip(35 / np.sqrt(len(x)), 1.5, 4))
    ours, denoised = axes[2], flux[3]
    ours.plot(x, denoised, color=SIGNAL, linewidth=1.4, zorder=3, label="Denoised")
    ours.fill_between(
        x, denoised - error[3], denoised + error[3], color=SIGNAL, alpha=0.3, lw=0, zorder=1
    )
    for ax, y, y_error, color in zip(axes, flux, error, (DATA, NOISE, DATA), strict=False):
        ax.plot(x, y, "o", color=color, markersize=size, mew=0, label="Flat cadences, binned")
        # One broken line draws far faster than a collection of bars.
        bars = np.transpose([y - y_error, y + y_error, np.nan * y]).ravel()
        ax.plot(np.repeat(x, 3), bars, color=color, linewidth=0.6, alpha=size / 9)
    for ax in axes:
        ax.set_xlim(edges[0], edges[-1])
        ax.locator_params(axis="x", nbins=5)
        display.set_limits(ax, *(display.factor * end for end in row.span))
    axes[0].set_ylabel(f"{row.name}\n{display.change_label}")


def _known(values: Floats) -> Floats:
    """Return the finite values, or a single zero if there are none."""
    return values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)


def _median(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan


def _flux_range(flux: Floats, error: Floats) -> tuple[float, float]:
    """Return a range that holds the denoised curve's band, and as much else as keeps it legible."""
    band = flux[-1] + [[-1], [1]] * error[-1]
    ours, every = band[np.isfinite(band)], flux[np.isfinite(flux)]
    every = np.append(every, ours)
    if len(ours) == 0:
        return (every.min(), every.max()) if len(every) else (0.0, 0.0)
    # For Gaussian noise, the median of the distances is two thirds of a standard deviation.
    noise = 1.5 * np.nan_to_num(_median(np.abs(flux[-2] - flux[-1])))
    room = max(ROOM * np.ptp(ours), NOISE_ROOM * noise)
    return max(every.min(), ours.min() - room), min(every.max(), ours.max() + room)
