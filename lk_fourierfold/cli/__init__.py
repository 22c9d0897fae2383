"""The command ``fourierfold``."""

import io
import os
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout, suppress

from .arguments import parse
from .messages import Status, describe, in_command_terms, tell

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command.

    Parameters
    ----------
    argv : sequence of str, optional
        Its arguments; by default those of the process.

    Returns
    -------
    int
        The exit status.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name may not fit the terminal's encoding.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        args = parse(argv)
        # These imports take seconds, so they wait until the flags are checked.
        from . import catalogue, single

        run = catalogue.run if args.catalogue else single.run_demo if args.demo else single.run
        with redirect_stdout(sys.stderr):  # Libraries' chatter must not spoil the JSON.
            report, status = run(args)
        with suppress(BrokenPipeError):
            print(report)
    except SystemExit as stop:  # From argparse, which has said why.
        status = Status.USAGE if stop.code else Status.OK
    except KeyboardInterrupt:
        tell("interrupted")
        status = Status.INTERRUPTED
    except Exception as error:
        tell(f"error: {in_command_terms(describe(error))}")
        status = Status.ERROR
    return int(status if _flushed() else Status.ERROR)


def _flushed() -> bool:
    """Flush the output, and say whether that worked. A pipe that ``head`` closed is no failure."""
    ok = True
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError as error:
            # Discard the rest, or Python would try to flush it again at exit, and complain.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
            if not isinstance(error, BrokenPipeError):
                tell(f"error: cannot print ({error.strerror})")
                ok = False
    return ok
