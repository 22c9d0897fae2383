"""What the name of a band says of its light."""

import re

import numpy as np

MISSIONS = {"kepler": "kepler", "k2": "kepler", "tess": "tess", "cheops": "cheops"}
# The middle wavelength in nanometres of the missions, and of Sloan's, Johnson's and 2MASS's bands.
WAVELENGTHS = {
    "kepler": 640, "k2": 640, "cheops": 650, "tess": 790,
    "u": 355, "g": 475, "r": 620, "i": 760, "z": 880, "y": 1000,
    "U": 365, "B": 440, "G": 620, "V": 550, "R": 655, "I": 800, "Z": 880, "Y": 1020,
    "J": 1240, "H": 1650, "K": 2160,
}  # fmt: skip


def wavelength(band: str) -> float:
    """In nanometres; infinite if the name has no known word, so that such a band sorts last."""
    for word in re.findall(r"[^\W_]+", band):
        # A filter may have a letter for its variant, as in "zs", "ip" or "Rc", or ZTF's "zg".
        variants = word, word.lower(), re.sub("(?<=^.)[spc]$|^z(?=[gri]$)", "", word)
        if known := next((each for each in variants if each in WAVELENGTHS), None):
            return WAVELENGTHS[known]
    return np.inf


def mission_of(band: str) -> str | None:
    """The mission that a word in the band's name stands for."""
    words = re.findall(r"[^\W_]+", band.lower())
    return next((MISSIONS[each] for each in words if each in MISSIONS), None)


def title_of(band: str) -> str:
    """The band's name in print. A mission's comes from its files in lower case."""
    return {"tess": "TESS", "cheops": "CHEOPS", "kepler": "Kepler"}.get(band, band)
