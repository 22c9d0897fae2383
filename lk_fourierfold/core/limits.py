"""Sizes past which input is refused, before anything is allocated for it."""

#: Ten years of TESS's continuous viewing zone at 20 s would be 16 million.
MAX_CADENCES = 20_000_000

#: A one-year orbit at Kepler's short cadence resolves about 480,000.
MAX_HARMONICS = 1_000_000

#: Of one file, once unpacked. A TESS sector at 20 s takes 12 MB.
MAX_FILE_BYTES = 2 * 1024**3

#: Of a text table. The NASA Exoplanet Archive's widest has about 700.
MAX_COLUMNS = 2000

#: Each takes a noise model of its own. Ten years of single nights would be 3,650.
MAX_STRETCHES = 10_000

#: The most planets that one star is known to have is eight, and pulsation modes count as noise.
MAX_OTHER_PERIODS = 100

#: The cost grows as the square of these. Pixel-level decorrelation uses a few hundred.
MAX_REGRESSORS = 1000


def most_frequencies(n_cadences: int) -> int:
    """For a spectrum. A few cadences that are spread over decades must not fill the memory."""
    return min(2_000_000 + 20 * n_cadences, MAX_CADENCES)
