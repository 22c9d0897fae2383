"""Pickles that name no class of ours, so that any of them may move or be renamed."""

import copyreg
from functools import partial
from typing import Any

from astropy.table import QTable

from ..archives.planet import NamedPlanet
from ..ephemerides.regression import Regression
from ..ephemerides.result import EphemerisFit
from ..fitting.output import system_fit
from ..fitting.output.posterior import Posterior
from ..measure.depth import Depth
from ..measure.symmetry import Symmetry
from ..measure.tables import SegmentResult
from ..parts.split import OddEven
from ..plotting.searches import Bins
from ..searches.limits import Limits
from ..searches.oblateness import OblatenessSearch
from ..searches.rings import RingSearch
from ..searches.trojans import LagrangePoint, TrojanSearch
from ..storage.records import Kind
from ..tables.table import ResultTable
from ..timing.refine import RefinedPeriod
from .lightcurve import FourierFoldedLightCurve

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
}


def restore(kind: str, *parts: Any) -> Any:
    """Make a pickled object again. Pickles name this function, so it must never move."""
    return KINDS[kind].made(*parts)


def _reduced(kind: str, value: object) -> tuple[Any, ...]:
    return restore, (kind, *KINDS[kind].parts(value))


for _name, _kind in KINDS.items():
    copyreg.pickle(_kind.of, partial(_reduced, _name))
