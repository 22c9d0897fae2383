"""Write a file whole or not at all, and over another only when asked."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...core.inputs import FilePath
from ...data.files.unpack import shown


def check_destination(path: FilePath, overwrite: bool = False) -> Path:
    """Return where a file would go, or raise if it cannot go there. Call it before long work."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"`path` must be a file name, not {type(path).__name__}.")
    # If the path is a link, the file that it points to is written.
    target = Path(os.path.realpath(os.path.expanduser(path)))
    if os.path.exists(target) and not target.is_file():
        raise ValueError(f"{shown(path)}: is a folder, pipe or device; name a file to write")
    if os.path.exists(target) and not overwrite:
        raise _exists(path)
    if not os.path.isdir(target.parent):
        raise FileNotFoundError(f"{shown(path)}: its folder does not exist; make it first")
    return target


@contextmanager
def atomic_write(path: FilePath, overwrite: bool = False) -> Iterator[Path]:
    """Give a draft's path to write to, which becomes ``path`` if the block ends without error.

    The draft does not exist yet and has the same name, so writers can tell the format from it.
    """
    target = check_destination(path, overwrite)
    try:
        # The draft lies beside the target, as a rename is atomic only within one file system.
        with tempfile.TemporaryDirectory(prefix=".draft-", dir=target.parent) as folder:
            draft = Path(folder, Path(path).name)
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            if not overwrite:
                _claim(draft, target)
            elif target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
    except OSError as error:
        if error.errno is None:  # The error is not the system's, and has a message of its own.
            raise
        if isinstance(error, FileExistsError):
            raise _exists(path) from error
        raise type(error)(f"{shown(path)}: cannot be written ({error.strerror})") from error


def _claim(draft: Path, target: Path) -> None:
    """Reserve the target's name, or fail if another program took it while the draft was written."""
    try:
        os.link(draft, target)
    except OSError:  # The name is taken, or the file system has no hard links.
        target.touch(exist_ok=False)


def _exists(path: FilePath) -> FileExistsError:
    return FileExistsError(f"{shown(path)}: exists already; choose another name, or overwrite it")
