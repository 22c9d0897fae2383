"""The package's functions and classes. It is imported at the first use of any of them."""

from .archives.planet import look_up
from .batch.many import fourier_fold_many
from .discovery.entry import search_planets
from .discovery.result import PlanetSearch
from .ephemerides.entry import fit_ephemeris
from .ephemerides.result import EphemerisFit
from .files.reading import read
from .fitting.output.fit import FitResult
from .fitting.output.system_fit import SystemFit
from .fitting.whole_system import fit_system
from .fold import fourier_fold
from .result.lightcurve import FourierFoldedLightCurve
from .result.stacking import stack
from .searches.limits import occurrence
from .timing.refine import refine_period

__all__ = [
    "EphemerisFit",
    "FitResult",
    "FourierFoldedLightCurve",
    "PlanetSearch",
    "SystemFit",
    "fit_ephemeris",
    "fit_system",
    "fourier_fold",
    "fourier_fold_many",
    "look_up",
    "occurrence",
    "read",
    "refine_period",
    "search_planets",
    "stack",
]
