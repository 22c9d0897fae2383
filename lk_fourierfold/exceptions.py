"""The package's warning."""

import sys
import warnings

from lightkurve import LightkurveWarning


class FourierFoldWarning(LightkurveWarning):
    """The result stands, but something about the data or the arguments limits it."""


def warn(message: str) -> None:
    """Issue a `FourierFoldWarning` that points at the user's line, not at ours."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("lk_fourierfold."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, FourierFoldWarning, stacklevel=level)
