"""Recover a planet's whole orbit from a noisy light curve (Samsing 2015).

Importing this package gives `LightCurve` and `LightCurveCollection` the method `fourier_fold`.
"""

# lightkurve takes seconds to import, which `fourierfold --help` must not wait for. So names load at
# their first use, and the method is attached whenever lightkurve is imported, before or after this.

import typing as _typing
from importlib import import_module as _import_module
from importlib.machinery import PathFinder as _PathFinder

from . import hooks as _hooks
from .version import __version__

if _typing.TYPE_CHECKING:
    from . import models, simulate
    from .public import (
        Depth,
        EphemerisFit,
        Estimate,
        FitResult,
        FourierFoldedLightCurve,
        FourierFoldWarning,
        LagrangePoint,
        NamedPlanet,
        OblatenessSearch,
        OddEven,
        PlanetSearch,
        Posterior,
        RefinedPeriod,
        RingSearch,
        SegmentResult,
        Symmetry,
        SystemFit,
        TrojanSearch,
        fit_ephemeris,
        fit_system,
        fourier_fold,
        fourier_fold_many,
        look_up,
        occurrence,
        read,
        refine_period,
        search_planets,
        stack,
    )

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
    "__version__",
    "fit_ephemeris",
    "fit_system",
    "fourier_fold",
    "fourier_fold_many",
    "look_up",
    "models",
    "occurrence",
    "read",
    "refine_period",
    "search_planets",
    "simulate",
    "stack",
]


def __getattr__(name: str) -> _typing.Any:
    if name.isidentifier() and not name.startswith("_") and _PathFinder.find_spec(name, __path__):
        return _import_module(f".{name}", __name__)
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(_import_module(".public", __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


_hooks.install()
