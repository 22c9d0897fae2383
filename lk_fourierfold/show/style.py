"""What all figures share: their look, their axes, and how they show a name or a flux."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import astropy.units as u
import lightkurve as lk
import matplotlib.pyplot as plt
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ..core.arrays import is_whole
from ..folding.fold import Fold

#: An array of Axes.
Panels = NDArray[Any]

# The colours are from lightkurve's own cycle, which colour-blind readers can tell apart.
DATA = "#333333"  # Dark grey.
SIGNAL = "#0072B2"  # Blue.
GREEN = "#009E73"
NOISE = "#D55E00"  # Vermilion.
# Light grey, for single cadences and error bars.
FAINT = "#b8b8b8"

#: The most characters of a name that fit above one panel.
MAX_NAME = 60
# The most orbits that are drawn side by side. More could not be told apart.
MAX_CYCLES = 10

#: Sizes for a figure of several panels, since lightkurve's own are for one.
_SMALLER: dict[Any, Any] = {
    "axes.titlesize": 13,
    "axes.titlepad": 7,
    "axes.labelsize": 12,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,  # Parsing the ticks' labels is slow.
    "legend.fontsize": 10,
    "legend.numpoints": 1,
    "legend.framealpha": 0.9,
    **{f"{axis}tick.labelsize": 10 for axis in "xy"},
    **{f"{axis}tick.major.size": 5 for axis in "xy"},
    **{f"{axis}tick.minor.size": 2.5 for axis in "xy"},
}


#: Sizes for a page of many panels. Minor ticks would take a third of its time to draw.
_SMALLEST: dict[Any, Any] = {
    "axes.titlesize": 11,
    "axes.labelsize": 9.5,
    "legend.fontsize": 8,
    **{f"{axis}tick.labelsize": 8.5 for axis in "xy"},
    **{f"{axis}tick.minor.visible": False for axis in "xy"},
}
#: Options that draw a text as it stands, even if it looks like TeX.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def lightkurve_style(small: bool = False) -> AbstractContextManager[None]:
    """Return a context manager that applies the style within a ``with`` block."""
    return matplotlib.style.context([lk.MPLSTYLE, _SMALLER, *[_SMALLEST] * small])


def panels(
    ax: Axes | Panels | None, shape: tuple[int, ...], size: tuple[float, float], **options: Any
) -> Any:
    """Check and return the user's axes, or make new ones. The shape () is a single Axes."""
    if ax is None:
        figure, axes = plt.subplots(*shape, figsize=size, layout="constrained", **options)
        set_ticks(figure)
        return axes
    axes = np.asarray(ax, dtype=object)
    if axes.shape != shape or not all(isinstance(each, Axes) for each in axes.flat):
        wanted = " by ".join(map(str, shape)) or "one"
        raise ValueError(
            f"`ax` must be {wanted} Axes, as plt.subplots({', '.join(map(str, shape))}) makes, "
            "or be left out."
        )
    return axes[()]


def checked_cycles(cycles: int) -> int:
    """Check and return the number of times that an orbit is drawn side by side."""
    if not (is_whole(cycles) and 1 <= cycles <= MAX_CYCLES):
        raise ValueError(f"`cycles` must be a whole number from 1 to {MAX_CYCLES}, not {cycles!r}.")
    return int(cycles)


def set_ticks(figure: Figure) -> None:
    """Set the ticks' style now, since most are made at drawing, after the style has ended."""
    for ax in figure.axes:
        ax.minorticks_on()
        ax.tick_params(which="both", direction="in")


def short_name(label: object) -> str:
    """Return the label as printable text that is short enough for a title."""
    name = "".join(c if c.isprintable() else " " for c in str(label))
    return name if len(name) <= MAX_NAME else name[: MAX_NAME - 1] + "…"


def show_name(ax: Axes, label: str | None) -> None:
    """Put the target's name above a panel and its title, as text even if it looks like TeX."""
    if label is None or label == "":
        return
    name = short_name(label)
    if ax.get_title():
        place: dict[str, Any] = {
            "xycoords": ax.title,
            "textcoords": "offset points",
            "ha": "center",
        }
        ax.annotate(name, (0.5, 1), (0, 6), va="bottom", fontsize=15, **place, **LITERAL)
    else:
        ax.set_title(name, fontsize=15, **LITERAL)


def as_text(label: object) -> str:
    """Escape dollar signs, since a legend would read what stands between two as TeX."""
    return str(label).replace("$", r"\$")


def baseline_note(fold: Fold) -> str:
    """Return a label's note that the baseline was removed, lest a flat orbit seem measured."""
    return "" if fold.solution.covariance.baseline is None else ", no baseline"


@dataclass(frozen=True)
class FluxDisplay:
    """How flux is drawn: its differences times ``factor`` are in the unit ``name``."""

    factor: float
    name: str
    magnitudes: bool

    @classmethod
    def of(cls, fold: Fold) -> "FluxDisplay":
        # One sector keeps its unit, while several are normalized. Both are shown in ppm.
        in_parts = fold.unit.is_equivalent(u.one) and fold.unit != u.one
        as_asked = in_parts or fold.scale.is_relative
        factor, name = fold.scale.shown(relative=not as_asked)
        name = "e$^-$ s$^{-1}$" if name == str(u.electron / u.s) else name.replace("$", r"\$")
        return cls(factor, name, fold.scale.in_magnitudes)

    def label(self, quantity: str) -> str:
        return f"{quantity} [{self.name}]" if self.name else quantity

    @property
    def change_label(self) -> str:
        return self.label("Δ magnitude" if self.magnitudes else "Δ flux")

    def set_limits(self, ax: Axes, low: float, high: float) -> None:
        """Set the y limits with room to spare, and with fainter always downwards."""
        pad = 0.08 * (high - low) or 1.0
        ax.set_ylim(*(low - pad, high + pad)[:: -1 if self.magnitudes else 1])
