"""A catalogue's output folder, which remembers what the command wrote and from what.

Each stem has a record with the digests of its files. The record is written before the files, so
whenever a run is stopped, the next can tell its own files from the user's, and whole sets of them
from partial ones.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Collection, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ..results.storage.atomic import atomic_write, check_destination
from ..results.summary import Summary

# The hidden subfolder that holds the records and the lock.
RECORDS = ".fourierfold"


class Folder:
    """The output folder. Only the command's own process writes to it, never a worker."""

    def __init__(self, path: str, overwrite: bool) -> None:
        self.path = Path(os.path.expanduser(path))
        self._overwrite, self._lock = overwrite, FileLock(self.path / RECORDS / "lock")
        self.stems: Collection[str] = ()  #: Those of the table's targets.
        if self.path.exists() and not self.path.is_dir():
            raise ValueError(f"--output {path}: is a file, but a catalogue needs a folder")

    @contextmanager
    def opened(self, names: Collection[str]) -> Iterator[None]:
        """Make and lock the folder, and delete any drafts of ``names`` that a killed run left."""
        records = self.path / RECORDS
        try:
            records.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise OSError(f"--output {self.path}: cannot be written ({error.strerror})") from error
        if not os.access(self.path, os.W_OK):
            raise PermissionError(f"--output {self.path}: is read-only; choose another folder")
        with self.held():
            self._clear_drafts(names)
            yield

    def held(self) -> AbstractContextManager[object]:
        """Lock the folder against a second command. The lock is freed if this one is killed."""
        if not (self.path / RECORDS).is_dir():
            return nullcontext()
        try:
            return self._lock.acquire(blocking=False)
        except Timeout:
            raise RuntimeError(
                f"--output {self.path}: another fourierfold is writing there; wait until it has "
                "ended, or choose another folder"
            ) from None

    def _clear_drafts(self, names: Collection[str]) -> None:
        drafts = [
            draft
            for draft in self.path.glob(".draft-*")
            if draft.is_dir() and all(file.name in names for file in draft.iterdir())
        ]
        for draft in (*drafts, *(self.path / RECORDS).glob(".draft-*")):
            shutil.rmtree(draft, ignore_errors=True)

    def finished(self, stem: str, fingerprint: str, suffixes: Collection[str]) -> Summary | None:
        """The stored summary, if the stem's files are intact and have this fingerprint, or None."""
        record = self._record(stem)
        current = record.get("fingerprint") == fingerprint
        # A search has files that only its record knows.
        is_searched = current and "signals" in record["summary"]
        own = {*suffixes, *(e for e in record.get("digests", ()) if is_searched or e[0] == "@")}
        if current and all(self._is_ours(stem, suffix, record) for suffix in own):
            return record["summary"]
        return None

    def check(self, stem: str, suffixes: Collection[str]) -> None:
        """Refuse to replace a file that the command did not write, or that has changed since."""
        for suffix in suffixes:
            path = self.path / f"{stem}{suffix}"
            if path.exists():
                check_destination(path, self._overwrite or self._is_spare(stem, suffix))

    def store(
        self,
        stem: str,
        files: Mapping[str, bytes],
        fingerprint: str = "",
        summary: Summary | None = None,
    ) -> None:
        """Replace all of a stem's earlier files by these, which are given by suffix."""
        self.check(stem, files)
        for suffix in {*self._record(stem).get("digests", ()), *files}:
            if self._is_spare(stem, suffix):
                (self.path / f"{stem}{suffix}").unlink()
        digests = {suffix: hashlib.sha256(content).hexdigest() for suffix, content in files.items()}
        record = {"fingerprint": fingerprint, "digests": digests, "summary": summary}
        with atomic_write(self._record_path(stem), overwrite=True) as draft:
            draft.write_text(json.dumps(record))
        for suffix, content in files.items():
            with atomic_write(self.path / f"{stem}{suffix}", self._overwrite) as draft:
                draft.write_bytes(content)

    def _record_path(self, stem: str) -> Path:
        return self.path / RECORDS / f"{stem}.json"

    def _record(self, stem: str) -> dict[str, Any]:
        try:
            return dict(json.loads(self._record_path(stem).read_text()))
        except (OSError, ValueError, TypeError):
            return {}

    def _is_spare(self, stem: str, suffix: str) -> bool:
        """Whether the file is this stem's, or a report that the table now gives another name.

        That is the report of a target "a" from before the table had a target "a.report".
        """
        other, report = os.path.splitext(stem)
        return self._is_ours(stem, suffix, self._record(stem)) or (
            bool(report)
            and other in self.stems
            and self._is_ours(other, report + suffix, self._record(other))
        )

    def _is_ours(self, stem: str, suffix: str, record: dict[str, Any]) -> bool:
        path = self.path / f"{stem}{suffix}"
        if not path.is_file():
            return False
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        return digest == record.get("digests", {}).get(suffix)
