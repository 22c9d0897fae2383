"""The figures of the method: the spectrum split into signal and noise, and each segment's."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..core.arrays import Floats, is_whole
from ..folding.estimators import SegmentView
from ..folding.fold import Fold
from ..results import listings
from ..results.parts import segment_names
from . import style
from .style import DATA, FAINT, GREEN, NOISE, SIGNAL, FluxDisplay, Panels

# The label of a spectrum's frequency axis.
FREQUENCY_LABEL = "Frequency [d$^{-1}$]"


#: A harmonic counts as signal beyond this many errors, which noise reaches once in 270,000.
HARMONIC_SIGMA = 5


def chosen_segment(fold: Fold, segment: int | None) -> SegmentView:
    """Return the view of a segment: by default, of the one that was observed for longest."""
    fold.dated_fit("A plot of segments")
    views = fold.segment_views
    if segment is None:
        return max(views, key=lambda view: (len(view.time) * view.exposure, len(view.time)))
    if not (is_whole(segment) and -len(views) <= segment < len(views)):
        raise ValueError(f"`segment` must be an index from 0 to {len(views) - 1}, not {segment!r}.")
    return views[segment]


def caption(fold: Fold, view: SegmentView) -> str:
    """Return a caption with the segment's number, its name and its count of orbits."""
    name = segment_names(fold)[view.index]
    return f"Segment {view.index} ({name}): $N_0$ = {view.window.n_orbits}"


def show_noise_and_peaks(ax: Axes, noise: Floats) -> None:
    """Set a y scale that is linear as far as the noise reaches, and logarithmic beyond that."""
    sizes = np.abs(noise[np.isfinite(noise)])
    peak = np.abs(ax.get_ylim()).max()
    # Rounding noise is not worth ten decades of the axis.
    reach = max(3 * np.median(sizes), 1e-5 * peak) if len(sizes) else peak
    linear = 10 ** np.ceil(np.log10(reach))
    if peak > 3 * linear:  # A lower peak would leave too few powers of ten to label.
        # At exactly a power of ten, rounding adds ticks a decade lower, on top of the zero.
        ax.set_yscale("symlog", linthresh=1.001 * linear)
        ax.autoscale(axis="y")


def plot_spectrum(
    fold: Fold, label: str | None, ax: Axes | None, segment: int | None, show_segments: bool
) -> Axes:
    """Draw one segment's spectrum, or all segments' harmonics. A stack has only its harmonics."""
    if show_segments and segment is not None:
        raise ValueError("`show_segments` draws every segment, so leave out `segment`.")
    stacked = fold.is_stack and segment is None and not show_segments
    view = None if stacked else chosen_segment(fold, segment)
    display = FluxDisplay.of(fold)
    with style.lightkurve_style():
        ax = style.panels(ax, (), (8.5, 4.2))
        if show_segments:
            _draw_segments(ax, fold, display)
        elif view is None:
            draw_harmonics(ax, fold)
        else:
            _draw_split(ax, view, display, caption(fold, view))
        style.show_name(ax, label)
    return ax


def _draw_split(ax: Axes, view: SegmentView, display: FluxDisplay, title: str) -> None:
    frequency, bins = view.frequency, view.signal_bins
    total, noise = (display.factor * np.abs(c) for c in (view.series, view.noise))
    ax.plot(frequency, noise, color=FAINT, linewidth=0.4, label="Noise", rasterized=True)
    ax.plot(*_running_rms(frequency, noise), color=DATA, lw=1.2, zorder=3, label="Its running RMS")
    ax.plot(
        frequency[bins], noise[bins], "x", color=NOISE, ms=3, mew=0.7, label="Noise estimate at m/P"
    )
    ax.plot(frequency[bins], total[bins], "o", color=SIGNAL, ms=3, mew=0, label="Signal bins, m/P")
    ax.set(xscale="log", yscale="log", xlabel=FREQUENCY_LABEL, ylabel=display.label("Amplitude"))
    ax.legend(title=title, loc="lower left")
    if total.max() > 0:
        # A few bins fall near zero by chance, and would take most of a logarithmic axis.
        floor = max(np.percentile(noise, 5) / 5, 1e-7 * total.max())
        ax.set_ylim(floor, 2 * max(total.max(), noise.max()))


def _running_rms(frequency: Floats, amplitude: Floats) -> tuple[Floats, Floats]:
    starts = [0]
    while (step := max(4, int(starts[-1] * (10 ** (1 / 12) - 1)))) * 2 <= (
        len(frequency) - starts[-1]
    ):
        starts.append(starts[-1] + step)
    count = np.diff(starts, append=len(frequency))
    centre, power = (
        np.add.reduceat(values, starts) / count for values in (frequency, amplitude**2)
    )
    return centre, np.sqrt(power)


def draw_harmonics(ax: Axes, fold: Fold) -> None:
    """Draw the harmonics' amplitudes and their noise. Call it within `lightkurve_style`."""
    solution, table, display = fold.solution, listings.harmonics(fold), FluxDisplay.of(fold)
    error = display.factor * np.hypot(table["a_err"].value, table["b_err"].value)
    amplitude = display.factor * np.abs(solution.harmonics)
    ax.set(xscale="log", yscale="log", ylabel=display.label("Amplitude"))
    ax.set_xlabel("Harmonic $m$ [cycles per orbit]")
    ax.plot(table["m"], error, color=NOISE, linewidth=1.2, zorder=3, label="Noise (RMS)")
    size = 3 if len(amplitude) < 500 else 1.8
    ax.plot(table["m"], amplitude, "o", color=SIGNAL, ms=size, mew=0, label="Harmonics")
    # A few amplitudes fall near zero, and would take most of a logarithmic axis.
    if floor := np.quantile(amplitude, 0.1) / 3:
        ax.set_ylim(bottom=floor)
    ax.legend(loc="lower left")


def _draw_segments(ax: Axes, fold: Fold, display: FluxDisplay) -> None:
    combined = display.factor * fold.solution.harmonics
    own = display.factor * np.array([view.harmonics for view in fold.segment_views])
    m = np.arange(1, len(combined) + 1)
    parts = [("$a_m$", 1, SIGNAL, DATA), ("$b_m$", 1j, GREEN, "#00503a")]
    # A coefficient is a - ib, so turning it by i brings b onto the real axis.
    for name, turn, light, dark in parts[: fold.solution.per_harmonic]:
        dots: dict[str, Any] = {"color": light, "alpha": 0.4, "ms": 2.5, "rasterized": True}
        each, label = (turn * own).real.ravel(), f"{name}, combined{style.baseline_note(fold)}"
        ax.plot(np.tile(m, len(own)), each, "o", mew=0, label=f"{name}, each segment", **dots)
        ax.plot(m, (turn * combined).real, color=dark, lw=0.9, zorder=3, label=label)
    show_noise_and_peaks(ax, display.factor * np.array([v.errors for v in fold.segment_views]))
    ax.set(xscale="log", xlabel="Harmonic $m$", ylabel=display.label("Coefficient"))
    ax.yaxis.set_inverted(display.magnitudes)
    ax.legend(loc="upper left", ncols=2, markerscale=2)


def plot_diagnostics(
    fold: Fold, label: str | None, ax: Panels | None, segment: int | None
) -> Panels:
    """Draw the window, its cosine spectrum, its split into signal and noise, and the harmonics."""
    view, display = chosen_segment(fold, segment), FluxDisplay.of(fold)
    solution = fold.solution
    power = np.abs(solution.harmonics) ** 2
    power = np.cumsum(power * (power > (HARMONIC_SIGMA * solution.covariance.sigma) ** 2))
    count = int(np.clip(np.searchsorted(power, 0.999 * power[-1]) + 1, 20, 150))
    bins = view.signal_bins[:count]
    count, shown = len(bins), slice(int((len(bins) + 0.5) * view.window.n_orbits))
    frequency = view.frequency[shown]
    total, noise = (display.factor * series.real[shown] for series in (view.series, view.noise))

    with style.lightkurve_style():
        axes = style.panels(ax, (4,), (8.5, 10))
        window, spectrum, split, harmonics = axes
        _draw_window(window, fold, view, display)
        spectrum.plot(frequency, total, color=DATA)
        split.plot(frequency, noise, color=NOISE, label="Noise")
        split.vlines(frequency[bins], 0, (total - noise)[bins], color=SIGNAL, lw=1, label="Signal")
        own, error = (display.factor * part[:count] for part in (view.harmonics.real, view.errors))
        combined = display.factor * solution.harmonics.real[:count]
        harmonics.errorbar(
            frequency[bins], own, error, fmt="o", color=SIGNAL, ms=3, label="This segment"
        )
        every = f"All segments{style.baseline_note(fold)}"
        harmonics.plot(frequency[bins], combined, color=DATA, lw=0.8, label=every)

        for panel, symbol in zip(axes[1:], ("$a_n$", "$a_n$", "$a_m$"), strict=True):
            panel.set(xlim=(0, (count + 0.5) / solution.period), xlabel=FREQUENCY_LABEL)
            panel.set_ylabel(display.label(symbol))
        for panel in (spectrum, split):
            show_noise_and_peaks(panel, noise)
        split.legend(loc="lower right", ncols=2)
        harmonics.legend(loc="best", ncols=2)
        titles = (
            f"1. A window of whole orbits. {caption(fold, view)}",
            "2. Its Fourier cosine coefficients",
            "3. Split into signal and noise",
            "4. The signal's harmonics",
        )
        for panel, title in zip(axes, titles, strict=True):
            panel.set_title(title)
            panel.yaxis.set_inverted(display.magnitudes)
        style.show_name(window, label)
    return axes


def _draw_window(ax: Axes, fold: Fold, view: SegmentView, display: FluxDisplay) -> None:
    epoch, time_label = fold.clock.date_axis(
        fold.dated_fit("A plot of segments")[1], view.window.start
    )
    flux = display.factor * (view.flux - np.median(view.flux))
    inside = view.window.contains(view.time)
    for part, color in ((~inside, FAINT), (inside, DATA)):
        ax.plot(epoch + view.time[part], flux[part], ".", color=color, ms=2, mew=0, rasterized=True)
    for edge in (view.window.start, view.window.start + view.window.length):
        ax.axvline(epoch + edge, color=SIGNAL, linestyle="--", linewidth=1)
    ax.set(xlabel=time_label, ylabel=display.change_label)
