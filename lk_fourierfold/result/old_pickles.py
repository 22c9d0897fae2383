"""Let the pickles of release 0.1.0 load. They name its modules and classes, which are gone."""

from typing import Any

from ..fitting.output.named_array import NamedArray
from ..storage.version1 import Record, migrate
from .citizen import NeedsCadences
from .lightcurve import FourierFoldedLightCurve
from .pickles import restore


def _becoming(kind: str) -> type:
    """A stand-in class, whose objects turn into the present class when pickle fills them."""

    def fill(self: object, fields: dict[str, Any]) -> None:
        # A dataclass's fields are pickled in their order, which is that of `restore`'s arguments.
        new = migrate(Record(**fields)) if kind == "orbit" else restore(kind, *fields.values())
        vars(self).update(vars(new))
        self.__class__ = type(new)

    return type(kind, (), {"__setstate__": fill})


#: The stand-in for each old class, by the name of its old module, which `hooks` provides.
CLASSES: dict[str, dict[str, type]] = {
    "analysis.depth": {"Depth": _becoming("depth")},
    "analysis.fitting": {"FitResult": _becoming("fit"), "NamedArray": NamedArray},
    "analysis.symmetry": {"Symmetry": _becoming("symmetry")},
    "citizen": {"NeedsCadences": NeedsCadences},
    "inputs.phase": {"PhaseAxis": Record},
    "lightcurve": {"FourierFoldedLightCurve": FourierFoldedLightCurve},
    "orbit": {"Orbit": _becoming("orbit"), "SegmentResult": _becoming("segment")},
    "refine": {"RefinedPeriod": _becoming("period")},
    "solvers.baseline": {"Baseline": Record},
    "solvers.covariance": {"Covariance": Record},
    "solvers.noise": {"NoiseModel": Record},
    "solvers.per_segment": {"SegmentView": Record},
    "solvers.series": {"Window": Record},
    "solvers.solution": {"Solution": Record, "CadenceFit": Record},
    "solvers.spectrum": {"NoiseSpectrum": Record},
    "solvers.stretch": {"Stretch": Record},
}
