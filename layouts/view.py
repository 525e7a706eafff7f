"""Everything that decides what the dashboard shows. The page holds it, and a saved link is a copy of it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, dataclass, field, fields, replace
from typing import Any, Literal, get_args, get_origin

from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.notes import quoted
from wdnvv_core.influence.filters import PipeFilter
from wdnvv_core.influence.settings import Settings
from wdnvv_core.studies.declared import STUDIES

HYDRAULICS = {"epanet": ("epanet", None), "paper": ("paper", None), "published": ("paper", 1e-2)}
"""Each choice's solver and Newton tolerance."""
OPTIONS = {option.key: option for study in STUDIES for option in study.options if option.label}
TABS = ("ranking", "check", *(study.name for study in STUDIES))
OPENING = {"network": "town"}
"""What a visitor sees first."""
PINNED_STUDY = "compare"
"""It keeps the changes that it was pinned with. Every other study follows the view's."""
WHAT_IF = "what-if"
"""The study of both sides of the changes, which is the same whichever side is on screen."""
CHANGE_KEYS = ("changes", "before")


@dataclass(frozen=True)
class View:
    """Quantities are SI."""

    network: str
    """An example's name, an upload's token, or the key of the file that the server was started with."""
    time: int = 0
    hydraulics: Literal["epanet", "paper", "published"] = "epanet"
    listed_changes: tuple[str, ...] = field(default_factory=tuple, compare=False)
    """The lines of the key "changes". One that starts with # is switched off."""
    changes: tuple[str, ...] = field(default_factory=tuple)
    """Those of the network on screen: the ones that are switched on, or none while it shows `before`."""
    alternatives: tuple[tuple[str, tuple[str, ...]], ...] = field(default_factory=tuple)
    """The named options, each with its own list of changes."""
    settings: Settings = field(default_factory=Settings)
    tab: str = "ranking"
    show: Literal["mains", "pipes", "nodes", "insignificant"] = "mains"
    layer: str = "influence"
    colours: Literal["log", "linear", "rank"] = "log"
    least: bool = False
    lines: bool = False
    """The ranks of the top ten, in place of the strips."""
    units: Literal["metric", "us"] | None = None
    theme: Literal["light", "dark"] = "light"
    pipe: str | None = None
    node: str | None = None
    epsg: int | str | None = None
    """As it was typed: see `parse_epsg`."""
    backdrop: str | None = None
    world: str | None = None
    """The tokens of the background image and of its world file."""
    opacity: float = 0.5
    tiles: bool = True
    """Whether to show the operator's tiles, if there are any and `epsg` is given."""
    options: tuple[tuple[str, Any], ...] = field(default_factory=tuple)
    """The studies' options by key; `view[key]` gives one."""
    extras: Mapping[str, Any] = field(default_factory=dict, compare=False)
    """What the server has read or solved for a page beside its study: attachments by key, and "look"."""
    studies: Mapping[str, "View"] = field(default_factory=dict, hash=False)
    """The view as it was when each study was last run, or pinned."""

    def __getitem__(self, key: str) -> Any:
        return dict(self.options).get(key, OPTIONS[key].default)

    @property
    def state(self) -> tuple[str, int, str, tuple[str, ...]]:
        """What has to be solved again when it changes."""
        return self.network, self.time, self.hydraulics, self.changes

    @property
    def tried(self) -> tuple[str, ...]:
        """The changes that are switched on, whether it shows before or after."""
        return tuple(line for line in self.listed_changes if not line.startswith("#"))

    def with_changes(self, changes: tuple[str, ...]) -> "View":
        """The same view of the network with those changes, which its studies follow."""
        studies = {
            name: view if name in (PINNED_STUDY, WHAT_IF) else replace(view, changes=changes)
            for name, view in self.studies.items()
        }
        return replace(self, changes=changes, studies=studies)


def _keys(kind: Any) -> dict[str, Any]:
    return {key.name: key for key in fields(kind) if key.default_factory is MISSING}


def _kinds(annotation: Any) -> tuple[Any, ...]:
    """The types or the literal values that an annotation allows."""
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return tuple(kind for part in get_args(annotation) for kind in _kinds(part)) or (annotation,)


_FIELDS = _keys(View) | _keys(Settings) | _keys(PipeFilter)
_KINDS = {name: _kinds(key.type) for name, key in (_FIELDS | OPTIONS).items()} | {
    "tab": TABS,
    "search": (str,),
    "changes": (str,),
    "before": (bool,),
}
_PAGE_ONLY: dict[str, Any] = {"camera": None, "search": "", "sort": None, "columns": [], "studies": {}}
DEFAULTS = {name: key.default for name, key in (_FIELDS | OPTIONS).items()} | _PAGE_ONLY
DEFAULTS |= {"network": None, "scale": "closure", "theme": None, "starts": 4}
DEFAULTS |= {"changes": None, "before": False, "alternatives": []}
"""The page's flat form of the view. A link leaves these out, so changing one needs a new link version."""
TEXT_KEYS = [name for name, kinds in _KINDS.items() if any(k is str or isinstance(k, str) for k in kinds)]
KEYS = {"state": ["network", "time", "hydraulics", *CHANGE_KEYS]}
KEYS["filter"] = [*KEYS["state"], *_keys(PipeFilter)]
KEYS["ranking"] = [*KEYS["filter"], *_keys(Settings)]
"""The keys that a study depends on, by its `depends_on`."""
_SETTING_KEYS = KEYS["ranking"][len(KEYS["state"]) :]


def parse_view(data: Any, nested: bool = False) -> View:
    """From the page's flat form, in which null or a missing key means the default."""
    if not isinstance(data, dict) or not isinstance(data.get("network"), str):
        raise SettingsError("The link does not say which network to show.")

    def values(names: Iterable[str]) -> dict[str, Any]:
        given = {name: DEFAULTS[name] if data.get(name) is None else data[name] for name in names}
        return {name: _checked(name, value) for name, value in given.items() if value is not None}

    asked = {} if nested or not isinstance(data.get("studies"), dict) else data["studies"]
    studies = {name: parse_view(_following(data, name), nested=True) for name in TABS[2:] if asked.get(name)}
    settings = Settings(**values(_keys(Settings)), only=PipeFilter(**values(_keys(PipeFilter))))
    options = tuple(values(OPTIONS).items())
    changes = values(CHANGE_KEYS)
    view = View(
        **values(_keys(View)),
        listed_changes=_lines(changes.get("changes", "")),
        alternatives=_alternatives(data.get("alternatives") or []),
        settings=settings,
        options=options,
        studies=studies,
    )
    return view if changes["before"] else replace(view, changes=view.tried)


def _following(data: dict[str, Any], study: str) -> Any:
    """The flat view that a study was run with, on the network as it is changed now."""
    asked = data["studies"][study]
    if study == PINNED_STUDY or not isinstance(asked, dict):
        return asked
    keys = ("changes", "alternatives") if study == WHAT_IF else CHANGE_KEYS
    return asked | {"before": None, "alternatives": None} | {key: data.get(key) for key in keys}


def _lines(changes: str) -> tuple[str, ...]:
    return tuple(filter(None, map(str.strip, changes.split("\n"))))


def _alternatives(given: Any) -> tuple[tuple[str, tuple[str, ...]], ...]:
    if not isinstance(given, list) or not all(
        isinstance(pair, list) and [type(part) for part in pair] == [str, str] for pair in given
    ):
        raise SettingsError("The link's named options are damaged.")
    return tuple((name, _lines(changes)) for name, changes in given)


def _checked(name: str, value: Any) -> Any:
    kinds = _KINDS[name]
    if (name, value) == ("horizon", "inf"):
        return math.inf
    if type(value) in (int, float) and (int in kinds or float in kinds):
        # A study refuses what is outside its own limits, in its own tab.
        if (-1e30 if name in OPTIONS else 0) <= value <= 1e30:
            return round(value) if int in kinds else float(value)
    elif type(value) in kinds or value in kinds or (isinstance(value, str) and name in _SETTING_KEYS):
        return value
    raise SettingsError(f"{quoted(str(value))} is not a valid value for {name.replace('_', ' ')}.")
