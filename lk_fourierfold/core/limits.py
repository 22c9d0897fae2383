"""Sizes past which input is refused, before anything is allocated for it."""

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
