"""Uploaded files on disk. Whoever has an upload's token has the upload; nothing lists them.

Format 1: `uploads/<token>/network.inp` holds the bytes as they came, and `meta.json` beside it holds
`{"version": 1, "name": ...}`. The time of last use is the modification time of `meta.json`.
"""

import contextlib
import json
import os
import re
import secrets
import shutil
import time
from pathlib import Path

from callbacks.server.config import MB, Config
from wdnvv_core.base.errors import SettingsError, WdnvvError
from wdnvv_core.base.notes import printable
from wdnvv_core.base.units import DAY

VERSION = 1
_TOKEN = re.compile(r"[0-9a-f]{32}")


class MissingUploadError(WdnvvError):
    def __init__(self) -> None:
        super().__init__(
            "This network is not on the server: it was deleted or has expired. Open the file again."
        )


class Uploads:
    def __init__(self, config: Config) -> None:
        self._config, self._root = config, config.data_dir / "uploads"
        try:
            self._root.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise SettingsError(
                f"Cannot create {self._root}: {error.strerror}. Set WDNVV_DATA_DIR to a writable folder."
            ) from error
        for token in self.expired():
            self.delete(token)

    def save(self, data: bytes, name: str) -> str:
        used = 0
        for file in self._root.glob("*/network.inp"):
            with contextlib.suppress(FileNotFoundError):  # someone has just deleted it
                used += file.stat().st_size
        if used + len(data) > self._config.store_mb * MB:
            raise WdnvvError("The server's space for uploads is full. Delete one, or raise WDNVV_STORE_MB.")
        token = secrets.token_hex(16)
        folder = self._root / token
        meta = {"version": VERSION, "name": printable(name).strip()[:200] or "network.inp"}
        try:
            folder.mkdir()
            (folder / "network.inp").write_bytes(data)
            (folder / "meta.json").write_text(json.dumps(meta), encoding="ascii")
        except OSError as error:
            shutil.rmtree(folder, ignore_errors=True)
            raise WdnvvError(f"The server cannot store the file: {error.strerror}.") from error
        return token

    def touch(self, token: str) -> None:
        """Check that an upload exists, and count it as used now."""
        try:
            os.utime(self._folder(token) / "meta.json")
        except FileNotFoundError:
            raise MissingUploadError from None

    def read(self, token: str) -> tuple[bytes, str]:
        folder = self._folder(token)
        try:
            meta = json.loads((folder / "meta.json").read_bytes())
            if meta["version"] != VERSION:
                raise WdnvvError("This upload was stored by a newer version of WDN-VV. Upgrade to open it.")
            return (folder / "network.inp").read_bytes(), meta["name"]
        except (OSError, json.JSONDecodeError):
            raise MissingUploadError from None

    def delete(self, token: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            shutil.rmtree(self._folder(token))

    def expired(self) -> list[str]:
        if not (days := self._config.retention_days):
            return []
        folders = (folder for folder in self._root.iterdir() if _TOKEN.fullmatch(folder.name))
        return [folder.name for folder in folders if _last_used(folder) < time.time() - days * DAY]

    def _folder(self, token: str) -> Path:
        if not _TOKEN.fullmatch(token):
            raise MissingUploadError
        return self._root / token


def _last_used(folder: Path) -> float:
    meta = folder / "meta.json"
    return (meta if meta.exists() else folder).stat().st_mtime
