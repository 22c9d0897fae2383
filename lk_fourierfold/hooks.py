"""What importing the package does to the process, without importing anything slow."""

import sys
import warnings
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from wrapt import register_post_import_hook


class _Method:
    """A descriptor that imports `fourier_fold` when the method is first used.

    The function's own module may be only half imported at the time that lightkurve is.
    """

    def __get__(self, instance: object, owner: type) -> Any:
        return import_module("lk_fourierfold.public").fourier_fold.__get__(instance, owner)


def _attach(lightkurve: ModuleType) -> None:
    lightkurve.LightCurve.fourier_fold = lightkurve.LightCurveCollection.fourier_fold = _Method()


class _OldModules(MetaPathFinder, Loader):
    """Creates a module that is gone when an old pickle imports it. A real one of that name wins."""

    def find_spec(self, fullname: str, path: Any, target: Any = None) -> ModuleSpec | None:
        package, _, name = fullname.partition(".")
        if package != __package__:
            return None
        # This import is slow, but nothing else asks for a module of ours that does not exist.
        gone = import_module("lk_fourierfold.pickles").OLD_MODULES
        is_old = any(each == name or each.startswith(f"{name}.") for each in gone)
        return ModuleSpec(fullname, self, is_package=True) if is_old else None

    def exec_module(self, module: ModuleType) -> None:
        gone = import_module("lk_fourierfold.pickles").OLD_MODULES
        vars(module).update(gone.get(module.__name__.partition(".")[2], {}))


def install() -> None:
    # lightkurve warns about its pixel models, which are not used here. The warning would precede
    # the output of every command.
    warnings.filterwarnings("ignore", ".*tpfmodel submodule")
    register_post_import_hook(_attach, "lightkurve")
    sys.meta_path.append(_OldModules())
