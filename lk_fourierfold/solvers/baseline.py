"""What `remove_baseline` did to the harmonics, kept so that their errors can follow."""

from dataclasses import dataclass

from .stretch import Complexes, Floats


@dataclass(frozen=True, eq=False)
class Baseline:
    """A high-pass filter that steps over a few windows of phase. It is linear.

    Attributes
    ----------
    kept : (M,) array
        The factor on each harmonic, far from the windows.
    shapes, probes : (r, M) array
        Each shape is added, times its probe's dot product with the harmonics.
    removed : (M,) array
        The harmonics before, minus those after.
    """

    kept: Floats
    shapes: Complexes
    probes: Complexes
    removed: Complexes

    def apply(self, vectors: Complexes) -> Complexes:
        """Filter harmonics, along the last axis."""
        return self.kept * vectors + (vectors @ self.probes.conj().T).real @ self.shapes

    def transpose(self, vectors: Complexes) -> Complexes:
        """The transpose of `apply`."""
        return self.kept * vectors + (vectors @ self.shapes.conj().T).real @ self.probes
