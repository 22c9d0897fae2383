"""One segment's spectrum, as the figures of the method draw it."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from ..orbit import Orbit
from ..solvers.per_segment import SegmentView
from ..solvers.stretch import Floats, Ints

FREQUENCY_LABEL = "Frequency [d$^{-1}$]"


@dataclass(frozen=True, eq=False)
class ChosenSegment:
    """``index`` counts as `segments` does."""

    index: int
    view: SegmentView

    @classmethod
    def of(cls, orbit: Orbit, segment: int | None) -> "ChosenSegment":
        """By default, the one that was observed for longest."""
        orbit.dated_fit("A plot of segments")
        views = orbit.segment_views
        if segment is None:
            sizes = [(len(view.time) * view.exposure, len(view.time)) for view in views]
            segment = sizes.index(max(sizes))
        whole_number = isinstance(segment, Integral) and not isinstance(segment, bool)
        if not (whole_number and -len(views) <= segment < len(views)):
            raise ValueError(
                f"`segment` must be an index from 0 to {len(views) - 1}, not {segment!r}."
            )
        return cls(int(segment) % len(views), views[segment])

    @property
    def frequency(self) -> Floats:
        return np.arange(1, len(self.view.series) + 1) / self.view.window.length

    @property
    def signal_bins(self) -> Ints:
        """Indices of the harmonics in the series."""
        n_orbits = self.view.window.n_orbits
        return np.arange(n_orbits - 1, len(self.view.series), n_orbits)[: len(self.view.harmonics)]

    @property
    def caption(self) -> str:
        return f"Segment {self.index}: $N_0$ = {self.view.window.n_orbits}"


def show_noise_and_peaks(ax: Any, noise: Floats) -> None:
    """A scale that is linear as far as the noise reaches, and logarithmic for peaks beyond it."""
    sizes = np.abs(noise[np.isfinite(noise)])
    peak = np.abs(ax.get_ylim()).max()
    # Rounding noise is not worth ten decades of the axis.
    reach = max(3 * np.median(sizes), 1e-5 * peak) if len(sizes) else peak
    linear = 10 ** np.ceil(np.log10(reach))
    if peak > 3 * linear:  # Or there would be too few powers of ten to label.
        # Just above a power of ten, or rounding adds ticks a decade lower, on top of the zero.
        ax.set_yscale("symlog", linthresh=1.001 * linear)
        ax.autoscale(axis="y")
