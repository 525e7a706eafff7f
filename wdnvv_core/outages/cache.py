"""Finished outages on disk, so that a study goes on where it was stopped and studies share their runs.

The cache is disposable: whatever is missing or damaged is solved again. A SQLite file holds the outages of
one setting (the code, the network, the start and so on), each as a row of numbers under its own key.
"""

import hashlib
import json
import logging
import os
import platform
import sqlite3
import stat
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.sources import source_digest

_FORMAT = 1
_LIBRARIES = ("epanet-plus", "numpy", "scipy")
_NOT_DAMAGE = ("SQLITE_BUSY", "SQLITE_LOCKED", "SQLITE_FULL")
_PAGE_BYTES = 4096
_CHECKSUM_BYTES = 8
"""Bytes of checksum after each row. Rows are written without waiting for the disk, and power may fail."""


@dataclass(frozen=True)
class OutageCache:
    """A folder of finished outages, with a limit on its size."""

    folder: Path
    max_bytes: int
    labels: tuple[str, ...] = ()
    """Letters and digits that name what the outages were derived from, for `forget`."""

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Studies within this block use the cache. They need no argument for it. A size of 0 turns it off."""
        before = _IN_USE.set(self if self.max_bytes else None)
        try:
            yield
        finally:
            _IN_USE.reset(before)

    def forget(self, is_gone: Callable[[str], bool]) -> None:
        """Delete the outages that have a label which is gone."""
        for file, _ in self._files():
            if any(map(is_gone, file.name.split(".")[:-2])):
                _delete(file)

    def make_room(self, keep: Path | None = None) -> None:
        """Delete the files that were used longest ago, until all fit."""
        files = sorted(self._files(), key=lambda entry: entry[1].st_mtime)
        excess = sum(status.st_size for _, status in files) - self.max_bytes
        for file, status in files:
            if excess > 0 and file != keep:
                _delete(file)
                excess -= status.st_size

    def _files(self) -> list[tuple[Path, os.stat_result]]:
        files = []
        for file in self.folder.glob("*.sqlite"):
            with suppress(OSError):  # another process has just deleted it
                files.append((file, file.stat()))
        return files


_IN_USE: ContextVar[OutageCache | None] = ContextVar("outage cache", default=None)


class OutageStore:
    """The outages of one setting, in the cache that is in use. Without one, nothing is found or kept.

    `setting` is all that they depend on besides their keys: dataclasses, arrays and plain values.
    Our own source and the versions of EPANET, NumPy and SciPy are added to it. Rows may have any length.
    """

    def __init__(self, *setting: Any) -> None:
        self._cache, self._next_check = _IN_USE.get(), 0
        if self._cache:
            self._name = _fingerprint([_FORMAT, source_digest(), _environment(), setting])
            self._file = self._cache.folder / ".".join([*self._cache.labels, self._name, "sqlite"])

    @property
    def is_storing(self) -> bool:
        return self._cache is not None

    def read(self) -> dict[bytes, Floats]:
        """Each row by its key. Call this before `add`."""
        rows = []
        if self._cache:
            with self._failure_ends_caching():
                _make_private(self._cache.folder)
                try:
                    rows = self._open()
                except (
                    sqlite3.DatabaseError,
                    UnicodeDecodeError,
                ) as error:  # the message may quote the damage
                    if getattr(error, "sqlite_errorname", "").startswith(_NOT_DAMAGE):
                        raise
                    _delete(self._file)
                    rows = self._open()
                os.utime(self._file)
        intact = (
            (key, row[:-_CHECKSUM_BYTES])
            for key, row in rows
            if row == self._with_checksum(key, row[:-_CHECKSUM_BYTES])
        )
        return {key: np.frombuffer(row) for key, row in intact}

    def add(self, rows: Mapping[bytes, Floats]) -> None:
        if self._cache and rows:
            checked_rows = [
                (key, self._with_checksum(key, row.astype(float).tobytes())) for key, row in rows.items()
            ]
            with self._failure_ends_caching():
                if not self._file.exists():  # it was deleted with its upload, and must not come back
                    self._cache = None
                    return
                with self._connection() as database:
                    database.execute(
                        f"PRAGMA max_page_count = {max(self._cache.max_bytes // _PAGE_BYTES, 1)}"
                    )
                    database.executemany("INSERT OR REPLACE INTO outages VALUES (?, ?)", checked_rows)
                if (size := self._file.stat().st_size) >= self._next_check:
                    self._next_check = size + self._cache.max_bytes // 100
                    self._cache.make_room(keep=self._file)

    def _open(self) -> list[tuple[bytes, bytes]]:
        with self._connection() as database:
            database.execute("CREATE TABLE IF NOT EXISTS outages (key PRIMARY KEY, row)")
            # Reading passes the index and the free pages by: only a new row would meet their damage.
            if database.execute("PRAGMA integrity_check(1)").fetchone() != ("ok",):
                raise sqlite3.DatabaseError("The file is damaged.")
            database.execute("DELETE FROM outages WHERE 0")  # fails if a damaged header forbids writing
            query = "SELECT key, row FROM outages WHERE typeof(key) = 'blob' AND typeof(row) = 'blob'"
            return database.execute(query).fetchall()

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        """Held only for a moment, since Windows cannot delete a file that is open."""
        with closing(sqlite3.connect(self._file)) as database, database:
            database.execute("PRAGMA synchronous = OFF")
            database.execute(f"PRAGMA page_size = {_PAGE_BYTES}")
            yield database

    @contextmanager
    def _failure_ends_caching(self) -> Iterator[None]:
        """A cache that is full or cannot be written must not cost the study its result."""
        try:
            yield
        except (OSError, sqlite3.Error) as error:
            self._cache = None
            logging.getLogger("wdnvv").warning(
                "Finished outages cannot be kept in %s: %s", self._file.parent, error
            )

    def _with_checksum(self, key: bytes, row: bytes) -> bytes:
        return row + hashlib.blake2b(self._name.encode() + key + row, digest_size=_CHECKSUM_BYTES).digest()


def _make_private(folder: Path) -> None:
    """Create the folder. One that is there must be this user's alone, or another could forge results."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if hasattr(os, "geteuid"):  # on Windows, that mode gives the folder permissions of its own
        status = folder.stat()
        if status.st_uid != os.geteuid() or status.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
            raise PermissionError("another user can write to that folder. Delete it.")


def _delete(file: Path) -> None:
    for path in (file, file.with_name(f"{file.name}-journal")):
        with suppress(OSError):
            path.unlink()


def _environment() -> list[str]:
    """What may change a result besides our own code. The version of epanet-plus fixes that of EPANET."""
    from importlib.metadata import version  # late, since every command would wait for it

    return [platform.system(), platform.machine(), *map(version, _LIBRARIES)]


def _fingerprint(setting: Any) -> str:
    def to_json(value: Any) -> Any:
        if is_dataclass(value):
            return {field.name: getattr(value, field.name) for field in fields(value)}
        if isinstance(value, bytes):
            return hashlib.sha256(value).hexdigest()
        if isinstance(value, set | frozenset):
            return sorted(value)
        if isinstance(value, np.ndarray | np.generic) and value.dtype != object:
            return [value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        raise TypeError(f"A {type(value).__name__} cannot be part of an outage's setting.")

    return hashlib.sha256(json.dumps(setting, default=to_json).encode()).hexdigest()[:32]
