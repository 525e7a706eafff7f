"""Everything that decides what the dashboard shows. The page holds it, and a saved link is a copy of it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.notes import quoted
from wdnvv_core.influence.filters import PipeFilter
from wdnvv_core.influence.settings import Settings
from wdnvv_core.studies.closures import MIN_PRESSURE

HYDRAULICS = {"epanet": ("epanet", None), "paper": ("paper", None), "published": ("paper", 1e-2)}
"""Each choice's solver and Newton tolerance."""
STUDIES = ("closures", "day", "compare", "validation", "robustness", "response")

_CHOICES = {
    "hydraulics": tuple(HYDRAULICS),
    "show": ("pipes", "nodes"),
    "colours": ("log", "linear", "rank"),
    "units": ("metric", "us"),
    "theme": ("light", "dark"),
    "tab": ("ranking", "check", *STUDIES),
}
_TEXTS = ("network", "layer", "pipe", "node", "closure_pipes", "measure", "scale", "tag", "stagnant")
_SWITCHES = ("least", "nonlinear")
_WHOLE = ("time", "draws", "epsg")


@dataclass(frozen=True)
class View:
    """Quantities are SI."""

    network: str
    """An example's name, an upload's token, or the key of the file that the server was started with."""
    time: int = 0
    hydraulics: str = "epanet"
    settings: Settings = field(default_factory=Settings)
    tab: str = "ranking"
    show: str = "pipes"
    layer: str = "influence"
    colours: str = "log"
    least: bool = False
    units: str | None = None
    theme: str = "light"
    pipe: str | None = None
    node: str | None = None
    min_pressure: float = MIN_PRESSURE
    closure_pipes: str = ""
    draws: int | None = None
    size: float | None = None
    nonlinear: bool = False
    epsg: int | None = None
    studies: Mapping[str, "View"] = field(default_factory=dict, hash=False)
    """The view as it was when each study was last run; for "compare", the pinned view."""

    @property
    def state(self) -> tuple[str, int, str]:
        """What has to be solved again when it changes."""
        return self.network, self.time, self.hydraulics


def parse_view(data: Any, nested: bool = False) -> View:
    """From the page's flat form, in which null or a missing key means the default."""
    if not isinstance(data, dict) or not isinstance(data.get("network"), str):
        raise SettingsError("The link does not say which network to show.")

    def values(kind: Any) -> dict[str, Any]:
        names = (entry.name for entry in fields(kind) if entry.name not in ("settings", "only", "studies"))
        return {name: _checked(name, data[name]) for name in names if data.get(name) is not None}

    asked = {} if nested or not isinstance(data.get("studies"), dict) else data["studies"]
    studies = {name: parse_view(asked[name], nested=True) for name in STUDIES if asked.get(name)}
    settings = Settings(**values(Settings), only=PipeFilter(**values(PipeFilter)))
    return View(**values(View), settings=settings, studies=studies)


def _checked(name: str, value: Any) -> Any:
    if name in _CHOICES:
        valid = value in _CHOICES[name]
    elif name in _TEXTS or name in _SWITCHES:
        valid = isinstance(value, str if name in _TEXTS else bool)
    elif (name, value) == ("horizon", "inf"):
        return math.inf
    elif valid := type(value) in (int, float) and (-1e30 if name == "size" else 0) <= value <= 1e30:
        return round(value) if name in _WHOLE else float(value)
    if not valid:
        raise SettingsError(f"{quoted(str(value))} is not a valid value for {name.replace('_', ' ')}.")
    return value
