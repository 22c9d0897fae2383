"""What importing the package does to the process, without importing anything slow."""

import sys
import warnings
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

from wrapt import register_post_import_hook

#: The modules that the pickles of release 0.1.0 name, and that are gone.
OLD_MODULES = (
    *("analysis", "analysis.depth", "analysis.fitting", "analysis.symmetry", "citizen", "inputs"),
    *("inputs.phase", "lightcurve", "orbit", "refine", "solvers", "solvers.baseline"),
    *("solvers.covariance", "solvers.noise", "solvers.per_segment", "solvers.series"),
    *("solvers.solution", "solvers.spectrum", "solvers.stretch"),
)


class _Method:
    """Stands for `fourier_fold`, which may itself be half imported when lightkurve arrives."""

    def __get__(self, instance: object, owner: type) -> Any:
        return import_module("lk_fourierfold.public").fourier_fold.__get__(instance, owner)


def _attach(lightkurve: ModuleType) -> None:
    lightkurve.LightCurve.fourier_fold = lightkurve.LightCurveCollection.fourier_fold = _Method()


def _old_class(module: str, name: str) -> type:
    # Tools ask every module for names such as __file__, which must not start an import.
    if name[:1].isupper():
        classes = import_module("lk_fourierfold.result.old_pickles").CLASSES
        if found := classes.get(module, {}).get(name):
            return found
    raise AttributeError(name)


def install() -> None:
    # About pixel models, which nothing here uses; it would precede every line of the command.
    warnings.filterwarnings("ignore", ".*tpfmodel submodule")
    register_post_import_hook(_attach, "lightkurve")
    for name in OLD_MODULES:
        module = ModuleType(f"lk_fourierfold.{name}")
        vars(module).update(__path__=[], __getattr__=partial(_old_class, name))
        sys.modules[module.__name__] = module
