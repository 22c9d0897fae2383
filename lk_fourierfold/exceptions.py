"""The package's warning, and the one refusal that a caller may answer."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from lightkurve import LightkurveWarning


class FourierFoldWarning(LightkurveWarning):
    """The result stands, but something about the data or the arguments limits it."""


class TooFewOrbits(ValueError):
    """The data cannot be folded, though they may still be fitted."""


_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


@contextmanager
def held_back() -> Iterator[list[str]]:
    """Collect the text of this thread's warnings, and do not issue them."""
    messages: list[str] = []
    token = _held.set(messages)
    try:
        yield messages
    finally:
        _held.reset(token)


@contextmanager
def overheard() -> Iterator[list[str]]:
    """Collect the text of this thread's warnings, and issue them when the block ends."""
    try:
        with held_back() as messages:
            yield messages
    finally:
        for message in messages:
            warn(message)


def warn(message: str) -> None:
    """Issue a `FourierFoldWarning` that points at the user's line, not at ours."""
    if (messages := _held.get()) is not None:
        messages.append(message)
        return
    frame, level = sys._getframe(), 1
    ours = "lk_fourierfold.", "contextlib", "functools"  # Our decorators run inside the last two.
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(ours):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, FourierFoldWarning, stacklevel=level)
