"""Errors and warnings, in one line each and in the command's own terms."""

import re
import sys
from collections.abc import Collection
from contextlib import suppress
from enum import IntEnum

from ..core.options import EXPLICIT, READ_OPTIONS
from ..core.printing import printable


class Status(IntEnum):
    """How the command exits."""

    OK = 0
    ERROR = 1
    USAGE = 2
    TARGETS_FAILED = 3
    INTERRUPTED = 130  # 128 + SIGINT, as shells report it


#: Python arguments that are flags too. Being plain words, they are replaced only in backticks.
_WORDS = {"period", "t0", "method", "symmetric", "regressors", "duration", "dilution", "band"}
_WORDS |= {"coord", "eccentric", "chromatic", "mission", "author", "exptime", "sectors"}
#: Python arguments that are flags too, and are replaced even without backticks.
_NAMES = {*READ_OPTIONS - _WORDS, "n_harmonics", "other_periods", "transit_times"}
_ARGUMENT = re.compile(
    # A bare name does not count if it is part of the name of a file or a column.
    rf"`(\w+)`(=?)|(?<![\w/\\.'-])({'|'.join(_NAMES)}|(?:method|band)(?==))(?![\w/\\-]|\.\w)(=?)"
)
#: Phrases of the library's messages, and what the command says in their place.
_PHRASES = {
    EXPLICIT: "Give the full BJD.",
    "`refine_period`": "--refine",
    "`periods`": "--search-periods",
    '="measure"': "=measure",
    "`transit_times`=False": "`transit_times`=none",
    '="pointing"': "=pointing",
    "or overwrite it": "or pass --overwrite",
}


def in_command_terms(message: str, columns: Collection[str] = ()) -> str:
    """Replace Python's argument names in a message by flags, except a catalogue's ``columns``."""

    def flag(match: re.Match[str]) -> str:
        name, equals = match[1] or match[3], match[2] or match[4] or ""
        if name in columns:
            return name + equals
        if name in _WORDS | _NAMES:
            return f"--{name.replace('_', '-')}{' ' if equals else ''}"
        return match[0] if equals else f"{match[0]} (in Python)"

    for phrase, replacement in _PHRASES.items():
        message = message.replace(phrase, replacement)
    return _ARGUMENT.sub(flag, message)


def describe(error: BaseException) -> str:
    """An exception's message on one line. Its type is added unless bad input raises that type."""
    text = " ".join(str(error).split())
    if text and isinstance(error, ValueError | TypeError | OSError | RuntimeError):
        return text
    return f"{type(error).__name__}: {text}".removesuffix(": ")


def tell(message: str) -> None:
    """Print one line on standard error, and carry on if that is closed."""
    with suppress(OSError):
        print(f"fourierfold: {printable(message)}", file=sys.stderr)
