"""Recover a planet's whole orbit from a noisy light curve (Samsing 2015).

Importing this package gives `LightCurve` and `LightCurveCollection` the method `fourier_fold`.
"""

import warnings as _warnings

with _warnings.catch_warnings():
    # About pixel models, which nothing here uses; it would precede every line of the command.
    _warnings.filterwarnings("ignore", ".*tpfmodel submodule")
    import lightkurve as _lightkurve

from . import models, simulate
from .batch import fourier_fold_many
from .fold import fourier_fold
from .inputs.files import read
from .lightcurve import FourierFoldedLightCurve
from .refine import refine_period
from .stacking import stack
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
