"""Sizes past which input is refused, before anything is allocated for it."""

#: Ten years of TESS's continuous viewing zone at 20 s would be 16 million.
MAX_CADENCES = 20_000_000

#: A one-year orbit at Kepler's short cadence resolves about 480,000.
MAX_HARMONICS = 1_000_000

#: Of one file, once unpacked. A TESS sector at 20 s takes 12 MB.
MAX_FILE_BYTES = 2 * 1024**3
