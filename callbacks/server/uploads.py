"""Uploaded files on disk. A token opens its upload; only the owner and the operator can delete it.

Format 2: `uploads/<token>/data` holds the bytes as they came, and `meta.json` beside it holds
`{"version": 2, "kind": ..., "name": ..., "owner": ...}`, where `owner` is a hash of the owner's secret.
Format 1 is a network without an owner: `network.inp`, and `{"version": 1, "name": ...}`.
The time of last use is the modification time of `meta.json`.
While an upload is being stored or deleted its folder is `<token>.part`, so it is there whole or not at all.
"""

import contextlib
import hashlib
import hmac
import json
import logging
import os
import secrets
import shutil
import tempfile
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from callbacks.server.config import MB, Config
from callbacks.server.log import TOKEN, log, upload_id
from wdnvv_core.base.errors import SettingsError, WdnvvError
from wdnvv_core.base.files import write_atomically
from wdnvv_core.base.notes import printable, quoted
from wdnvv_core.base.units import DAY
from wdnvv_core.project.archive import MAX_ARCHIVE_BYTES
from wdnvv_core.project.values import MAX_FILE_BYTES

VERSION = 2
_DATA_FILES = {1: "network.inp", 2: "data"}


class UploadKind(NamedTuple):
    noun: str
    default_name: str


KINDS = {
    "network": UploadKind("network", "network.inp"),
    "valves": UploadKind("valve list", "valves.csv"),
    "register": UploadKind("register", "register.csv"),
    "customers": UploadKind("customer file", "customers.csv"),
    "breaks": UploadKind("break log", "breaks.csv"),
    "hydrants": UploadKind("hydrant file", "hydrants.csv"),
    "backdrop": UploadKind("background image", "background.png"),
    "world": UploadKind("world file", "background.wld"),
    "project": UploadKind("project", "project.wdnvv"),
}
_MAX_BYTES = MAX_FILE_BYTES | {"project": MAX_ARCHIVE_BYTES}
"""WDNVV_MAX_UPLOAD_MB applies too."""


@dataclass(frozen=True)
class UploadInfo:
    """What the operator sees of an upload. A damaged one, or one from a newer version, has no kind."""

    token: str
    kind: str | None
    name: str
    size: int
    last_used: float
    has_owner: bool


class MissingUploadError(WdnvvError):
    def __init__(self, kind: str = "network") -> None:
        super().__init__(
            f"This {KINDS[kind].noun} is not on the server: it was deleted or has expired. "
            "Open the file again."
        )


class Uploads:
    """The store of uploads in the data folder."""

    def __init__(self, config: Config) -> None:
        self._config, self.root = config, config.data_dir / "uploads"
        self.outages = config.outages
        self._saving = threading.Lock()

    def prepare(self) -> None:
        """Create the folder and delete what has expired, as a server starts."""
        try:
            self.root.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise SettingsError(
                f"Cannot create {self.root}: {error.strerror}. Set WDNVV_DATA_DIR to a writable folder."
            ) from error
        if fault := self.write_fault():
            log(f"{fault} Stored uploads still open.", logging.WARNING)
        self.expire()

    def write_fault(self) -> str:
        """Why no file can be stored now, or ''."""
        try:
            with tempfile.TemporaryFile(dir=self.root, buffering=0) as file:
                file.write(b"?")
        except OSError as error:
            return f"The data folder cannot be written: {error.strerror}."
        return ""

    def max_mb(self, kind: str) -> float:
        if kind not in KINDS:
            raise SettingsError(f"The server stores no files of the kind {quoted(kind)}.")
        return min(round(_MAX_BYTES[kind] / MB, 2), self._config.max_upload_mb)

    def save(self, kind: str, name: str, data: bytes, owner: str) -> str:
        """Store a file, and return its token. `owner` is the secret that `delete` will ask for."""
        if len(data) > (limit := self.max_mb(kind)) * MB:
            raise WdnvvError(f"The file is too large. A {KINDS[kind].noun} may have up to {limit:g} MB here.")
        token, name = secrets.token_hex(16), printable(name).strip()[:200] or KINDS[kind].default_name
        meta = {"version": VERSION, "kind": kind, "name": name, "owner": owner and _owner_hash(owner, token)}
        part = self.root / f"{token}.part"
        with self._saving:
            try:
                if sum(upload.size for upload in self.all()) + len(data) > self._config.store_mb * MB:
                    raise WdnvvError(
                        "The server's space for uploads is full. Delete one, or raise WDNVV_STORE_MB."
                    )
                part.mkdir()
                write_atomically(part / _DATA_FILES[VERSION], data)
                write_atomically(part / "meta.json", json.dumps(meta).encode("ascii"))
                part.rename(self.root / token)
            except OSError as error:
                shutil.rmtree(part, ignore_errors=True)
                raise WdnvvError(f"The server cannot store the file: {error.strerror}.") from error
        log(f"uploaded {token}: {kind} {quoted(name)}, {len(data):,} bytes")
        return token

    def read(self, token: str, kind: str = "network") -> tuple[bytes, str]:
        """The file's bytes and its name."""
        with _reporting_os_error("read"):
            meta = self._meta(token, FileNotFoundError)
        if meta.get("version", 0) > VERSION:
            raise WdnvvError("This upload was stored by a newer version of WDN-VV. Upgrade to open it.")
        if meta.get("kind") == kind:
            self.touch(token, kind)
            with contextlib.suppress(FileNotFoundError), _reporting_os_error("read"):
                return (self.root / token / _DATA_FILES[meta["version"]]).read_bytes(), meta["name"]
        raise MissingUploadError(kind)

    def touch(self, token: str, kind: str = "network") -> None:
        """Check that an upload exists, and count it as used now. Call it before using a cached result."""
        if not TOKEN.fullmatch(token):
            raise MissingUploadError(kind)
        meta = self.root / token / "meta.json"
        try:
            os.utime(meta)
        except OSError:  # in a read-only folder, uploads still open
            with _reporting_os_error("read"):
                if not meta.exists():
                    raise MissingUploadError(kind) from None

    def has(self, token: str) -> bool:
        """Whether an upload exists. This does not count as a use."""
        return bool(self._meta(token))

    def name(self, token: str) -> str:
        return str(self._meta(token).get("name", ""))

    def owns(self, token: str, owner: str) -> bool:
        return hmac.compare_digest(
            str(self._meta(token).get("owner")).encode(), _owner_hash(owner, token).encode()
        )

    def delete(self, token: str, owner: str) -> None:
        if self.owns(token, owner):
            with _reporting_os_error("delete"):
                self.remove(token, "deleted by its owner")
        elif self.has(token):
            raise WdnvvError(
                "Only the browser that uploaded this file can delete it, "
                "or whoever runs the server, with 'wdnvv uploads purge'."
            )

    def remove(self, token: str, reason: str) -> None:
        """Delete an upload, whoever owns it, and the outages that were derived from it."""
        if TOKEN.fullmatch(token):
            with contextlib.suppress(FileNotFoundError):
                part = (self.root / token).rename(self.root / f"{token}.part")
                log(f"removed {token}: {reason}")
                self.outages.forget(lambda label: label == upload_id(token))
                shutil.rmtree(part)

    def expire(self) -> list[str]:
        """Delete the uploads that are past their time, and return their tokens. Tidy up after a crash too."""
        days, tokens = self._config.retention_days, []
        with _logging_failure("expire uploads"):
            for upload in self.unused_for(days) if days else []:
                with _logging_failure(f"remove {upload.token}"):
                    self.remove(upload.token, "expired")
                    tokens.append(upload.token)
            with self._saving:
                for part in list(self.root.glob("*.part")):
                    with _logging_failure(f"remove {part.name}"):
                        # Renamed first, in case another server on this folder is just storing it.
                        shutil.rmtree(part.rename(self.root / f"{secrets.token_hex(16)}.part"))
                stored_ids = {upload_id(folder.name) for folder in self.root.iterdir()}
                self.outages.forget(lambda label: label not in stored_ids)
        self.outages.make_room()
        return tokens

    def unused_for(self, days: float) -> list[UploadInfo]:
        return [upload for upload in self.all() if upload.last_used < time.time() - days * DAY]

    def all(self) -> list[UploadInfo]:
        """Every upload, the one used longest ago first. No route may show this."""
        uploads = []
        for folder in self.root.iterdir() if self.root.exists() else ():
            with contextlib.suppress(FileNotFoundError):  # someone has just deleted it
                if TOKEN.fullmatch(folder.name) and folder.is_dir():
                    uploads.append(self._info(folder))
        return sorted(uploads, key=lambda upload: upload.last_used)

    def _info(self, folder: Path) -> UploadInfo:
        meta, files = self._meta(folder.name), {}
        with contextlib.suppress(PermissionError):  # one such upload must not hide the others
            files = {file.name: file.stat() for file in folder.iterdir()}
        last_used = (files.pop("meta.json", None) or folder.stat()).st_mtime
        size = sum(file.st_size for file in files.values())
        return UploadInfo(
            folder.name, meta.get("kind"), meta.get("name", ""), size, last_used, bool(meta.get("owner"))
        )

    def _meta(self, token: str, ignoring: type[OSError] = OSError) -> dict[str, Any]:
        """The metadata as format 2 has it: of a newer format only the version, of a damaged file nothing."""
        if TOKEN.fullmatch(token):
            with contextlib.suppress(ignoring, ValueError):
                match json.loads((self.root / token / "meta.json").read_bytes()):
                    case {"version": 1, "name": str(name)}:
                        return {"version": 1, "kind": "network", "name": name}
                    case {"version": 2, "kind": str(), "name": str()} as meta:
                        return meta
                    case {"version": int(version)} if version > VERSION:
                        return {"version": version}
        return {}


@contextlib.contextmanager
def _reporting_os_error(verb: str) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise
    except OSError as error:
        raise WdnvvError(f"The server cannot {verb} this file: {error.strerror}.") from error


@contextlib.contextmanager
def _logging_failure(action: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        log(f"cannot {action}: {error.strerror}", logging.ERROR)


def _owner_hash(owner: str, token: str) -> str:
    return hashlib.sha256(f"{token} {owner}".encode(errors="replace")).hexdigest()
