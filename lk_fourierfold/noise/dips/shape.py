"""The quick shape of a transit, for all but the physical fits.

It is that of a small planet on a limb-darkened star: a box and a half ellipse, smoothed by the
ingress. It finds dips, and says how they respond to a shift or a change of depth. Single transits
are compared with the fold itself, so an odd shape costs precision and biases nothing.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ...core.arrays import Complexes, Floats
from ...harmonics.transforms import to_grid

#: A transit's usual ingress, over its width.
INGRESS = 0.15
#: The half ellipse's usual share of the transit's shape.
ROUNDNESS = 0.4
# The profile is tabulated on so many points, which puts several in the shortest ingress.
TABLE_SIZE = 2048


@dataclass(frozen=True)
class Transit:
    """A transit, in days. ``width`` is from mid-ingress to mid-egress; ``depth`` is the mean."""

    centre: float
    width: float
    ingress: float
    roundness: float
    depth: float

    @classmethod
    def usual(cls, centre: float, width: float, depth: float) -> "Transit":
        """A transit with the usual ingress and limb darkening."""
        return cls(centre, width, INGRESS * width, ROUNDNESS, depth)

    @property
    def duration(self) -> float:
        """The days from first to last contact."""
        return self.width + self.ingress

    def transform(self, frequency: Floats, exposure: float) -> Floats:
        """The Fourier transform about the centre, at positive frequencies."""
        angle = np.pi * frequency * self.width
        box, ellipse = np.sin(angle) / angle, 2 * special.j1(angle) / angle
        smoothing = np.sinc(frequency * self.ingress) * np.sinc(frequency * exposure)
        return -self.depth * self.width * (box + self.roundness * (ellipse - box)) * smoothing

    def harmonics(self, period: float, count: int, exposure: float) -> Complexes:
        frequency = np.arange(1, count + 1) / period
        turn = np.exp(-2j * np.pi * frequency * self.centre)
        return 2 / period * self.transform(frequency, exposure) * turn

    def derivatives(self, period: float, count: int, exposure: float) -> Complexes:
        """Derivatives of `harmonics` by centre, ln(width), ln(ingress), roundness and depth."""
        frequency = np.arange(1, count + 1) / period
        angle, edge = np.pi * frequency * self.width, np.pi * frequency * self.ingress
        box, ellipse, ingress = (
            np.sin(angle) / angle,
            2 * special.j1(angle) / angle,
            np.sin(edge) / edge,
        )
        shape = box + self.roundness * (ellipse - box)
        wider = (1 - self.roundness) * np.cos(angle) + self.roundness * (
            2 * special.j0(angle) - ellipse
        )
        rows = np.array(
            [
                -2j * np.pi * frequency * shape * ingress * self.depth,
                wider * ingress * self.depth,
                shape * (np.cos(edge) - ingress) * self.depth,
                (ellipse - box) * ingress * self.depth,
                shape * ingress,
            ]
        )
        turn = np.exp(-2j * np.pi * frequency * self.centre)
        return rows * (-2 * self.width / period * np.sinc(frequency * exposure) * turn)

    def profile(self, lag: Floats, exposure: float) -> tuple[Floats, Floats]:
        """The flux at days from the centre, and its derivative by the transit's delay."""
        length = 1.1 * (self.duration + exposure)
        frequency = np.arange(1, TABLE_SIZE // 2) / length
        series = 2 / length * self.transform(frequency, exposure)
        flux = np.fft.fftshift(to_grid(series, TABLE_SIZE))
        flux -= flux[0]
        grid = (np.arange(TABLE_SIZE) / TABLE_SIZE - 0.5) * length
        delay = -np.gradient(flux, grid[1] - grid[0])
        return np.interp(lag, grid, flux, 0, 0), np.interp(lag, grid, delay, 0, 0)
