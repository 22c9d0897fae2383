"""Names and limits that the library and the command share. They need no slow import."""

#: The keywords of `read`, apart from ``coord``, which the fold takes too.
READ_OPTIONS = frozenset(
    [
        "time_column",
        "flux_column",
        "flux_err_column",
        "time_format",
        "flux_unit",
        "quality_bitmask",
        "band",
    ]
)
#: The keywords of `fourier_fold`, apart from the data and the ephemeris.
FOLD_OPTIONS = frozenset(
    [
        "epoch_time",
        "method",
        "n_harmonics",
        "symmetric",
        "combine",
        "segments",
        "exclude",
        "exposure_time",
        "other_periods",
        "regressors",
        "transit_times",
        "dilution",
        "epoch_phase",
        "wrap_phase",
        "normalize_phase",
        "coord",
    ]
)
#: Those of them that `search_planets` takes too.
SEARCHED_OPTIONS = frozenset(["regressors", "dilution", "coord"])
#: The command's settings that describe one signal, and so need its period.
PERIOD_OPTIONS = frozenset(["duration", "refine", "transit_times", "other_periods"])
#: The fits. Each name is a method of the result, a flag, and a key of the command's summary.
FITS = ("fit_transit", "fit_phase_curve")
#: The searches. Each name is likewise a method, a flag and a key.
SEARCHES = ("search_rings", "search_oblateness", "search_trojans")
#: The flags and the catalogue's columns that describe the star, and their keys in `star`.
STAR_OPTIONS = {
    "star_radius": "radius",
    "star_mass": "mass",
    "star_density": "density",
    "teff": "teff",
    "logg": "logg",
}
#: The largest libration of a trojan, in degrees to each side. A wider path is far from symmetric
#: about its Lagrange point.
WIDEST_LIBRATION = 45.0
#: The word that a user gives in place of transit times, to have them measured.
MEASURE = "measure"
#: The word that the command takes in place of regressors or transit times, to switch off the
#: correction of the pointing or of the times.
NONE = "none"
#: The remedy for an epoch that is ambiguous, which the command puts in its own words.
EXPLICIT = 'Pass the full BJD, or a Time such as Time(t0, format="bkjd").'

#: The most cadences. Ten years of TESS's continuous viewing zone at 20 s would be 16 million.
MAX_CADENCES = 20_000_000

#: The most harmonics. A one-year orbit at Kepler's short cadence resolves about 480,000.
MAX_HARMONICS = 1_000_000

#: The largest size of one file, in bytes once unpacked. A TESS sector at 20 s takes 12 MB.
MAX_FILE_BYTES = 2 * 1024**3

#: The most columns in a text table. The NASA Exoplanet Archive's widest table has about 700.
MAX_COLUMNS = 2000

#: The most stretches, as each needs a noise model. Ten years of single nights would be 3,650.
MAX_STRETCHES = 10_000

#: The most other periods. No star has over eight known planets, and pulsations count as noise.
MAX_OTHER_PERIODS = 100

#: The most regressors. The cost grows as the square of their number, and pixel-level decorrelation
#: uses a few hundred.
MAX_REGRESSORS = 1000

#: The shortest period, in days, that is searched for planets. None is known below 0.16 days,
#: except about dead stars.
MIN_SEARCHED_PERIOD = 0.05

#: The most trials of period, phase and duration in that search. Kepler's four years take 2e9.
MAX_TRIALS = 1e11

#: The most mid-transit times in one table. Kepler-78 b has 4,000 in four years.
MAX_TIMES = 20_000


def most_frequencies(n_cadences: int) -> int:
    """The most frequencies in a spectrum. A few cadences over decades must not fill the memory."""
    return min(2_000_000 + 20 * n_cadences, MAX_CADENCES)
