"""What the solver is told, and what it reports beside its solution."""

from dataclasses import dataclass, field

from ..core.arrays import Complexes, Floats
from .covariance import Covariance
from .design import Resolution
from .neighbours import Line
from .siblings import Harm
from .solution import CadenceFit


@dataclass(frozen=True)
class Settings:
    """The checked arguments of `fourier_fold`."""

    period: float
    method: str = "optimal"
    n_harmonics: int | None = None  #: None asks for all that the sampling resolves.
    symmetric: bool = False
    combine: str = "median"
    other_periods: tuple[float, ...] = ()
    #: Whether each source was divided by its median, or had it subtracted. None if the sources are
    #: known to be on one level already.
    proportional: bool | None = None
    #: Whether the passes end early if the transits stray, as a fold along them is to follow.
    hasty: bool = False

    @property
    def periods(self) -> tuple[float, ...]:
        """The target's period, followed by the other periods."""
        return self.period, *self.other_periods


@dataclass(frozen=True)
class Diagnosis:
    """What the solver met on its way, for the checks to judge."""

    resolved: Resolution
    #: The harm that each other period does to the target's fold.
    harms: list[Harm] = field(default_factory=list)
    #: The star's own spectral lines that lie on the target's harmonics.
    lines: list[Line] = field(default_factory=list)
    last_step: float = 0.0  #: How far the last pass moved the harmonics, in units of their errors.
    cutoff: float = 0.0  #: The frequency in 1/day below which a filter had emptied the flux, or 0.
    unfinished: bool = False  #: Whether `Settings.hasty` has ended the passes.


@dataclass(frozen=True, eq=False)
class Series:
    """All the fitted harmonics of the target, before they are cut or mirrored as the user asks."""

    fit: CadenceFit
    mean: float
    harmonics: Complexes
    covariance: Covariance
    n_kept: int  #: The number of harmonics that the solution keeps.
    diagnosis: Diagnosis
    line_share: Floats | None = None  #: See `FittedSolution.line_share`.
