"""Open a local file, packed or not, once it is known to be within the limits."""

import bz2
import gzip
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import charset_normalizer

from ...core import options
from ...core.inputs import FilePath

#: The encodings to choose from. Among all that exist, a table's few letters could not decide.
#: Latin-1 takes any byte, so a comment in another code page does not stop the numbers.
ENCODINGS = ["ascii", "utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]


#: The bytes to unpack before the packing ratio is trusted: far more than any header, and 0.2 s of
#: work.
PROBE_BYTES = 32 * 1024**2

#: The largest ratio of unpacked to packed size. Light curves reach 2 to 10, and deflate reaches
#: 1,030 on a file of one repeated byte.
MAX_PACKING_RATIO = 200


def decode(data: bytes) -> str:
    """The text, with line feeds for line ends."""
    # The usual threshold is set for prose, and would reject a header that is rich in symbols.
    matches = charset_normalizer.from_bytes(
        data, cp_isolation=ENCODINGS, threshold=1.0, preemptive_behaviour=False
    )
    # The ranking takes "Δmag" for a mistake, but no text is valid UTF-8 by accident.
    best = min(matches, key=lambda match: match.encoding != "utf_8", default=None)
    if best is None or "\0" in (text := str(best)):
        raise ValueError("is truncated or damaged, or neither a FITS file nor a text table")
    # Joined files have a byte-order mark each, and DOS ends a file with a mark of its own.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    if re.match(r"\s*(<[!?a-zA-Z]|\{|\[\s*[\[{]|%PDF)", text):
        raise ValueError("is HTML, XML, JSON or PDF, not a text table; save the data as CSV")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


@contextmanager
def local_file(path: FilePath) -> Iterator[Path]:
    """Give the absolute path, which no reader takes for a URL, and name the file in any error."""
    name = os.fsdecode(path)
    try:
        found = Path(os.path.expanduser(name)).absolute()
        if not found.exists():
            hint = "; download it first, as only local files are read" if "://" in name else ""
            raise FileNotFoundError(f"{shown(name)}: no such file{hint}")
        if not found.is_file():
            raise ValueError("is a folder, pipe or device; name the file or files to read")
        yield found
    except FileNotFoundError:
        raise
    except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile) as error:
        raise ValueError(
            f"{shown(name)}: is truncated or damaged ({error}); fetch it again"
        ) from error
    except OSError as error:
        raise ValueError(f"{shown(name)}: cannot be read ({one_line(error)})") from error
    except ValueError as error:
        raise ValueError(f"{shown(name)}: {one_line(error)}") from error


def shown(path: FilePath) -> str:
    """The path as text for a message, quoted and escaped if it is empty or not printable."""
    name = os.fsdecode(path)
    return name if name and name.isprintable() else repr(name)


def one_line(error: BaseException) -> str:
    """An error's message, with no line breaks."""
    return " ".join(str(error).split())


@contextmanager
def opened(path: Path) -> Iterator[IO[bytes]]:
    """A stream of the unpacked content."""
    with path.open("rb") as raw, _unpacked(raw) as stream:
        yield stream


def read_start(path: Path, n_bytes: int) -> bytes:
    with opened(path) as stream:
        return stream.read(n_bytes)


def is_fits(path: Path) -> bool:
    """Whether the content is FITS, whatever the file is called."""
    return read_start(path, 9) == b"SIMPLE  ="


def unpacked_size(path: Path, *, count_lines: bool = False) -> int:
    """Measure a file's unpacked size in bytes, a chunk at a time, and refuse it past the limits."""
    packed = path.stat().st_size
    _check_size(packed)
    size = line_feeds = returns = 0
    with path.open("rb") as raw, _unpacked(raw) as stream:
        if stream is raw and not count_lines:
            return packed
        while chunk := stream.read(1024**2):
            size += len(chunk)
            _check_size(size)
            if count_lines:
                line_feeds += chunk.count(b"\n")
                returns += 0 if line_feeds else chunk.count(b"\r")
                check_rows(max(line_feeds, returns))
            if size > PROBE_BYTES and stream is not raw:
                # Unpacking up to the limit would take many seconds, so extrapolate from the start.
                ratio = size / raw.tell()
                _check_size(ratio * packed)
                check_rows(max(line_feeds, returns) * packed // raw.tell())
                if ratio > MAX_PACKING_RATIO:
                    raise ValueError(
                        f"unpacks to over {MAX_PACKING_RATIO} times its size, which is the limit; "
                        "if it really is a light curve, unpack it first"
                    )
    return size


def check_rows(n_rows: int, rows_before: int = 0) -> None:
    """Refuse a table that takes the number of cadences past the limit."""
    if n_rows + rows_before > options.MAX_CADENCES:
        who = "with the files before it, has" if rows_before else "has"
        raise ValueError(f"{who} more rows than the limit of {options.MAX_CADENCES:,}; bin first")


def _check_size(n_bytes: float) -> None:
    if n_bytes > options.MAX_FILE_BYTES:
        raise ValueError(
            f"is larger, unpacked, than the limit of {options.MAX_FILE_BYTES:,} bytes; split it"
        )


def _unpacked(raw: IO[bytes]) -> Any:
    """A stream of the unpacked content.

    The first bytes tell the packing, because a browser may unpack a file and keep its name.
    """
    magic = raw.read(6)
    raw.seek(0)
    if magic.startswith(b"\x1f\x8b"):
        return gzip.open(raw)
    if magic.startswith(b"BZh"):
        return bz2.open(raw)
    if magic == b"\xfd7zXZ\x00":
        return lzma.open(raw)
    if magic.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(raw)
        if len(archive.namelist()) != 1:
            raise ValueError(
                "is a spreadsheet or an archive of several files; save it as CSV, or unpack it"
            )
        try:
            return archive.open(archive.namelist()[0])
        except RuntimeError as error:  # A password, or a method that zipfile lacks.
            raise ValueError(f"cannot be unpacked ({error}); unpack it first") from error
    return raw
