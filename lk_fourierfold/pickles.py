"""Pickles that name no class of ours, so that any may move; and the older ones, which do."""

import copyreg
from functools import partial
from typing import Any

from astropy.table import QTable

from .fitting.ephemeris import EphemerisFit
from .fitting.output import system_fit
from .fitting.output.fit import NamedArray
from .fitting.output.posterior import Posterior
from .fitting.regression import Regression
from .lightcurve import FourierFoldedLightCurve
from .noise.dips.maps import DipMap
from .results.listings import SegmentResult
from .results.measures import Depth, Symmetry
from .results.parts import OddEven
from .results.storage.migrations import Record, migrate
from .results.storage.schema import from_tables
from .results.storage.values import Kind
from .results.tables.table import ResultTable
from .searches.limits import Limits
from .searches.planets.chances import FalseAlarms, Sensitivity, Tail
from .searches.planets.grid import Grid
from .searches.planets.remainder import Glitches
from .searches.planets.result import Found, PlanetSearch
from .searches.planets.scan import Dips
from .searches.silhouettes import OblatenessSearch, RingSearch
from .searches.trojans import LagrangePoint, TrojanSearch
from .show.cadences import Series, View
from .show.searches import Bins, Row
from .transits.by_name import NamedPlanet
from .transits.timing.refine import RefinedPeriod

# The saved attributes that the searches for rings and for oblateness share.
_VERDICT = "delta_bic candidate reasons upper_limit assumptions impostor _limits _bins"
#: Every kind that a pickle may hold.
KINDS = system_fit.KINDS | {
    "curve": Kind(
        FourierFoldedLightCurve,
        lambda lc: lc.__reduce_ex__(0)[1],
        FourierFoldedLightCurve._from_columns,
    ),
    "depth": Kind(Depth, "value error _is_relative"),
    "symmetry": Kind(Symmetry, "chi2 dof probability"),
    "segment": Kind(SegmentResult, "window n_orbits n_cadences exposure_time spectrum harmonics"),
    "period": Kind(RefinedPeriod, "value error t0"),
    "planet": Kind(NamedPlanet, "name files period t0 duration siblings star source"),
    "posterior": Kind(Posterior, "samples converged n_steps autocorrelation_time"),
    "odd and even": Kind(OddEven, "odd even difference significance"),
    "rings": Kind(RingSearch, f"fit ringless {_VERDICT}"),
    "oblateness": Kind(OblatenessSearch, f"fit spherical {_VERDICT}"),
    "trojans": Kind(TrojanSearch, "leading trailing assumptions _limits _bins _period _is_stack"),
    "point": Kind(LagrangePoint, "value error upper_limit candidate reasons shape radius_limit"),
    "limits": Kind(Limits, "sizes tension log_ratio"),
    "fitted ephemeris": Kind(
        EphemerisFit, "_zero _period _orbit _late _error _line _parabola _decays _clock _notes"
    ),
    "regression": Kind(
        Regression,
        "coefficients covariance scale scatter of_seasons wrong log_likelihood log_evidence",
    ),
    "table": Kind(ResultTable, lambda table: [QTable(table)]),
    "bins": Kind(Bins, "lag flux error models"),
    # These are a search for planets and its parts.
    "planets": Kind(PlanetSearch, "corrections _found _zero _clock _label _flux _sensitivity"),
    "signal": Kind(
        Found,
        "name period epoch duration depth snr n_transits false_alarm_probability verdict reasons "
        "picture",
    ),
    "signal's picture": Kind(
        Row, "name summary verdict reasons period depth dates periodogram fold"
    ),
    "view": Kind(View, "title x_label y_label series floor brighter n_bins event group"),
    "series": Kind(Series, "label x flux residual weight grid model band"),
    "sensitivity": Kind(Sensitivity, "grid by_width glitches white_per_day noise"),
    "trials": Kind(Grid, "periods span exposure density has_singles"),
    "dips": Kind(Dips, "map glitch"),
    "map": Kind(DipMap, "width step cell score information scatter"),
    "glitches": Kind(Glitches, "time gain spacing"),
    "false alarms": Kind(FalseAlarms, "periodic single"),
    "tail": Kind(Tail, "highest floor count scale dof"),
}


def restore(kind: str, *parts: Any) -> Any:
    """Make a pickled object again. Pickles name this function, so it must never move."""
    return KINDS[kind].made(*parts)


def _reduced(kind: str, value: object) -> tuple[Any, ...]:
    return restore, (kind, *KINDS[kind].parts(value))


for _name, _kind in KINDS.items():
    copyreg.pickle(_kind.of, partial(_reduced, _name))


def _becoming(kind: str) -> type:
    """A stand-in class, whose objects turn into the present class when pickle fills them."""

    def fill(self: object, fields: dict[str, Any]) -> None:
        # A dataclass's fields are pickled in their order, which is that of `restore`'s arguments.
        new = migrate(Record(**fields)) if kind == "orbit" else restore(kind, *fields.values())
        vars(self).update(vars(new))
        self.__class__ = type(new)

    return type(kind, (), {"__setstate__": fill})


#: What stands in for each name in an old pickle, by its old module, which `hooks` provides. The
#: first two are those of 0.2.0 and 0.3.0, and the others are those of 0.1.0.
OLD_MODULES: dict[str, dict[str, Any]] = {
    "result.pickles": {"restore": restore},
    "storage.schema": {"from_tables": from_tables},
    "analysis.depth": {"Depth": _becoming("depth")},
    "analysis.fitting": {"FitResult": _becoming("fit"), "NamedArray": NamedArray},
    "analysis.symmetry": {"Symmetry": _becoming("symmetry")},
    "inputs.phase": {"PhaseAxis": Record},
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
