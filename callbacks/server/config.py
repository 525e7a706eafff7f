"""The server's settings, from WDNVV_* environment variables."""

import math
import os
import re
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import platformdirs

from callbacks.server.tile_source import TileSource, tile_source
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.notes import quoted
from wdnvv_core.outages.cache import OutageCache

MB = 2**20


@dataclass(frozen=True)
class Config:
    data_dir: Path = field(default_factory=lambda: platformdirs.user_data_path("wdnvv", appauthor=False))
    password: str = field(default="", repr=False)
    url_prefix: str = ""
    max_upload_mb: float = 500.0
    max_links: int = 600_000
    store_mb: float = 20_000.0
    retention_days: float = 90.0
    """Since an upload was last opened; 0 keeps uploads until they are deleted."""
    job_seconds: float = 14_400.0
    cache_mb: float = 2000.0
    outage_cache_mb: float = 1000.0
    """0 keeps no outages on disk."""
    prepare_demo: bool = True
    workers: int = 3
    """Networks that load at once. As many studies may run beside them, and as many short jobs."""
    tile_url: str = field(default="", repr=False)
    tile_attribution: str = ""
    tile_max_zoom: int = 19

    @cached_property
    def tiles(self) -> TileSource | None:
        return tile_source(self.tile_url, self.tile_attribution, self.tile_max_zoom)

    @property
    def outages(self) -> OutageCache:
        """The outage cache, which the dashboard and the commands share. Its labels are the IDs of uploads."""
        return OutageCache(self.data_dir / "outages", int(self.outage_cache_mb * MB))

    @classmethod
    def from_environment(cls, *only: str) -> "Config":
        """The settings that the environment gives, or `only` these, with the defaults of the others."""
        values: dict[str, Any] = {}
        for setting in fields(cls):
            name = f"WDNVV_{setting.name.upper()}"
            if (text := os.environ.get(name)) and (setting.name in only or not only):
                values[setting.name] = _parse(name, text, setting.type)
        if prefix := values.pop("url_prefix", "").strip("/"):
            if not re.fullmatch(r"[\w.~/-]+", prefix, re.ASCII):
                raise SettingsError(f"WDNVV_URL_PREFIX must be a path such as /wdnvv, not {quoted(prefix)}.")
            values["url_prefix"] = f"/{prefix}"
        return cls(**values)


def _parse(name: str, text: str, kind: Any) -> Any:
    if kind is bool:
        if text not in ("0", "1"):
            raise SettingsError(f"{name} must be 0 or 1, not {quoted(text)}.")
        return text == "1"
    if kind not in (int, float):
        return kind(text)
    try:
        value = kind(text)
    except ValueError:
        value = math.nan
    if not (
        0 < value < math.inf or (value == 0 and name in ("WDNVV_RETENTION_DAYS", "WDNVV_OUTAGE_CACHE_MB"))
    ):
        raise SettingsError(
            f"{name} must be a {'whole ' * (kind is int)}number above zero, not {quoted(text)}."
        )
    return value
