"""What is saved of a fit's parts, in a pickle or a file. The names are the format, and stay."""

from ...core.clock import Clock
from ...core.schedule import Ephemeris, Schedule
from ...storage.records import FOLD, Kind
from ...tables.estimate import Estimate
from ..model.bands import Band
from ..model.curve import FittedCadences
from ..model.extensions import EXTENSIONS, Extension
from ..model.parameters import Parameters
from ..model.setup import Asked, Given, Guess, Setup
from ..model.star import Star
from ..steps.fitted_model import FittedModel, PlanetSampling
from ..steps.knots import Knots, Piece
from .named_array import NamedArray

PARTS = {
    "fold": FOLD,
    "named array": Kind(NamedArray, "_plain _names", NamedArray.of),
    "estimate": Kind(Estimate, "value error note lower_limit upper_limit"),
    "clock": Kind(Clock, "kinds doubt converted position"),
    "fitted cadences": Kind(
        FittedCadences,
        "epoch time left flux_err kind kinds planets clock corrections source source_names",
    ),
    "sampling": Kind(PlanetSampling, "model planet names"),
    "model": Kind(FittedModel, "knots parameters coordinates epoch scatters timed_orbits"),
    "knots": Kind(Knots, "pieces reference factor data logarithmic"),
    "piece": Kind(Piece, "planet part band lags orbits period level"),
    "parameters": Kind(Parameters, "planets star of_star constrained"),
    "setup": Kind(
        Setup,
        "name ephemeris given asked guess extensions transit_bands light_bands orbit_spread "
        "mean_period lost_waves tied stretched stacked n_nodes",
    ),
    "extension": Kind(Extension, "name", EXTENSIONS.__getitem__),
    "given": Kind(Given, "fixed priors"),
    "asked": Kind(Asked, "eclipse eccentric chromatic"),
    "guess": Kind(
        Guess, "centre duration depth eclipse_offset eclipse_stretch eclipse_depth drift"
    ),
    "star": Kind(Star, "given"),
    "band": Kind(Band, "name label mission"),
    "ephemeris": Kind(Ephemeris, "period epoch schedule wander"),
    "schedule": Kind(Schedule, "period epoch offset zero"),
}
