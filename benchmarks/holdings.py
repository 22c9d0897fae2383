"""The mission files that the tests and benchmarks use, and the ephemerides of their planets."""

from typing import NamedTuple


class Holding(NamedTuple):
    """One folder's files at MAST."""

    star: str
    author: str
    exposure: int  #: Seconds.
    parts: tuple[int, ...] = ()  #: Quarters, campaigns or sectors; by default all.
    month: int | None = None  #: Of Kepler's short cadence.


HOLDINGS = {
    "au-mic": Holding("TIC 441420236", "SPOC", 120, (1,)),
    "ds-tuc": Holding("TIC 410214986", "SPOC", 120, (1,)),
    "epic211121743": Holding("EPIC 211121743", "K2", 1800, (4,)),
    "epic211436265": Holding("EPIC 211436265", "K2", 1800, (5,)),
    "epic211495446": Holding("EPIC 211495446", "K2", 1800, (5,)),
    "hat-p-7": Holding("KIC 10666592", "Kepler", 1800),
    "hip-67522": Holding("TIC 166527623", "SPOC", 120, (11,)),
    "k2-95": Holding("EPIC 211916756", "K2", 1800, (5,)),
    "kelt-1": Holding("TIC 432549364", "SPOC", 120, (17, 57)),
    "kepler-106": Holding("KIC 8395660", "Kepler", 1800),
    "kepler-18": Holding("KIC 8644288", "Kepler", 1800),
    "kepler-18-sc": Holding("KIC 8644288", "Kepler", 60, (3,), month=3),
    "kepler-48": Holding("KIC 5735762", "Kepler", 1800),
    "kepler-9": Holding("KIC 3323887", "Kepler", 1800),
    "kic10002792": Holding("KIC 10002792", "Kepler", 1800, (2, 5)),
    "kic12557548": Holding("KIC 12557548", "Kepler", 1800, (13,)),
    "koi-3278": Holding("KIC 3342467", "Kepler", 1800),
    "lp-261-75": Holding("TIC 67646988", "SPOC", 120, (21,)),
    "toi-1946": Holding("TIC 127315102", "SPOC", 120, (11,)),
    "toi-451": Holding("TIC 257605131", "SPOC", 120, (4,)),
    "tres-2": Holding("KIC 11446443", "Kepler", 60, (0,)),
    "wasp-12": Holding("TIC 86396382", "SPOC", 120, (20, 43, 45)),
}

#: The folder, the signal, its period in days, a mid-transit BJD, its hours, and its depth in ppm.
EPHEMERIDES = (
    # Kepler's DR25 table of objects of interest
    ("kepler-9", "Kepler-9 b", 19.270825843, 2455015.5436, 4.1281, 6660.5),
    ("koi-3278", "KOI-3278 occultation", 88.1804682, 2455042.15533, 5.033, 1138.6),
    ("kepler-48", "Kepler-48 b", 4.77800306, 2454957.061465, 2.7361, 473.0),
    ("kepler-48", "Kepler-48 c", 9.673958488, 2454958.339418, 3.2641, 952.7),
    ("kepler-48", "Kepler-48 d", 42.89645024, 2454979.0613, 5.6897, 555.3),
    ("kepler-106", "Kepler-106 b", 6.164876, 2454968.63916, 3.262, 55.8),
    ("kepler-106", "Kepler-106 c", 13.57078281, 2454969.279194, 3.3539, 511.7),
    ("kepler-106", "Kepler-106 d", 23.9800854, 2454980.537, 5.351, 104.0),
    ("kepler-106", "Kepler-106 e", 43.84439721, 2454984.93538, 6.802, 615.2),
    ("kepler-18", "Kepler-18 b", 3.504691252, 2454966.511941, 1.9811, 315.1),
    ("kepler-18", "Kepler-18 c", 7.641567589, 2454968.407564, 3.41018, 2269.7),
    ("kepler-18", "Kepler-18 d", 14.85890852, 2454961.154869, 3.5252, 3269.0),
    ("hat-p-7", "HAT-P-7 b", 2.204735417, 2454954.358542, 3.88864, 6674.7),
    ("tres-2", "TrES-2 b", 2.470613377, 2454955.763305, 1.74319, 14230.9),
    ("kic12557548", "Kepler-1520 b", 0.65355361, 2454965.058957, 1.63, 4595.9),
    # Rough values, which serve these files but are not for citing
    ("wasp-12", "WASP-12 b", 1.091418901, 2457607.519305, 3.001, None),
    ("k2-95", "K2-95 b", 10.1344, 2457150.8786, 2.8, 7000),
    ("toi-1946", "TOI-1946 secondary", 10.8458712, 2458620.715, 2.5, 1850),
    # The Open Exoplanet Catalogue
    ("au-mic", "AU Mic b", 8.46321, 2458330.39153, None, None),
    # ExoFOP's table of TESS objects of interest
    ("ds-tuc", "DS Tuc A b", 8.13822217724381, 2458332.308323, 3.28, 3852),
    ("kelt-1", "KELT-1 b", 1.21750886518977, 2458765.533801, 2.731, 6587),
    ("lp-261-75", "LP 261-75 C", 1.8817191, 2459633.119867, 1.236, 99270),
    ("toi-1946", "TOI-1946 primary", 10.8458712, 2459338.849888, 3.379, 3120),
    ("toi-451", "TOI-451 b", 1.85866242291198, 2458410.999327, 2.053, 498),
    ("toi-451", "TOI-451 c", 9.19107915062941, 2458411.806253, 3.056, 941),
    ("toi-451", "TOI-451 d", 16.3648730373237, 2458416.634939, 4.048, 2075),
    # Rizzuto et al. (2020), with ExoFOP's duration and depth
    ("hip-67522", "HIP 67522 b", 6.959503, 2458604.02358, 4.855, 4827),
)
