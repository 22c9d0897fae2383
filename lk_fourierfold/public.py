"""The package's functions and classes. It is imported at the first use of any of them."""

from .data.files.reading import read
from .exceptions import FourierFoldWarning
from .fitting.entry import fit_system
from .fitting.ephemeris import EphemerisFit, fit_ephemeris
from .fitting.output.fit import FitResult
from .fitting.output.posterior import Posterior
from .fitting.output.system_fit import SystemFit
from .fold import fourier_fold
from .lightcurve import FourierFoldedLightCurve
from .many import fourier_fold_many
from .results.listings import SegmentResult
from .results.measures import Depth, Symmetry
from .results.parts import OddEven
from .results.tables.text import Estimate
from .searches.limits import occurrence
from .searches.planets.result import PlanetSearch, search_planets
from .searches.silhouettes import OblatenessSearch, RingSearch
from .searches.trojans import LagrangePoint, TrojanSearch
from .stacking import stack
from .transits.by_name import NamedPlanet, look_up
from .transits.timing.refine import RefinedPeriod, refine_period

__all__ = [
    "Depth",
    "EphemerisFit",
    "Estimate",
    "FitResult",
    "FourierFoldWarning",
    "FourierFoldedLightCurve",
    "LagrangePoint",
    "NamedPlanet",
    "OblatenessSearch",
    "OddEven",
    "PlanetSearch",
    "Posterior",
    "RefinedPeriod",
    "RingSearch",
    "SegmentResult",
    "Symmetry",
    "SystemFit",
    "TrojanSearch",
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
