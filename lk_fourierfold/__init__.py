"""Recover a planet's whole orbit from a noisy light curve (Samsing 2015).

Importing this package gives `LightCurve` and `LightCurveCollection` the method `fourier_fold`.
"""

import warnings as _warnings

with _warnings.catch_warnings():
    # About pixel models, which nothing here uses; it would precede every line of the command.
    _warnings.filterwarnings("ignore", ".*tpfmodel submodule")
    import lightkurve as _lightkurve

from . import models, simulate
from .batch.many import fourier_fold_many
from .files.reading import read
from .fold import fourier_fold
from .result import old_pickles as _old_pickles  # noqa: F401 (it and `pickles` register themselves)
from .result.lightcurve import FourierFoldedLightCurve
from .result.stacking import stack
from .timing.refine import refine_period
from .version import __version__

__all__ = [
    "FourierFoldedLightCurve",
    "__version__",
    "fourier_fold",
    "fourier_fold_many",
    "models",
    "read",
    "refine_period",
    "simulate",
    "stack",
]

_lightkurve.LightCurve.fourier_fold = fourier_fold
_lightkurve.LightCurveCollection.fourier_fold = fourier_fold
