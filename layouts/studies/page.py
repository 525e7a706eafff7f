"""How a study's page is declared: what it draws, and how it behaves in the dashboard."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from markupsafe import Markup

from layouts.attachments import Attachment
from layouts.map.layers import Colouring
from layouts.map.overlay import Overlay
from layouts.map.printed import CloseUps
from layouts.view import CHANGE_KEYS, KEYS, WHAT_IF, View
from layouts.wording import no_leader_reason
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.network.geometry import Geometry
from wdnvv_core.studies.study import Study

ALWAYS = 10**9


def need_leader(ranking: Ranking, view: View) -> dict[str, Any]:
    if reason := no_leader_reason(ranking, ranking.analysis.network.units(view.units)):
        raise SettingsError(reason)
    return {}


def need_pipes(ranking: Ranking, view: View) -> dict[str, Any]:
    return {} if ranking.included.any() else need_leader(ranking, view)


@dataclass(frozen=True)
class Span:
    """A slider runs from 0 to `most`, as its position to this `power`."""

    now: float
    most: float
    power: float = 1
    unit: str = ""
    whole: bool = False
    """Whether it stops only at whole numbers."""


@dataclass(frozen=True)
class Running:
    """When a study is run, and with what."""

    unasked: int = 3000
    """Up to this many pipes it runs without being asked."""
    prepare: Callable[[Ranking, View], dict[str, Any]] | None = None
    """Refuses a view that the study cannot run on, or gives the options that have no control.

    By default, a study of the ranking needs a pipe with influence.
    """
    job: Callable[..., Any] | None = None
    """In place of the study's function: takes the solved network, the options, and `so_far` for drafts."""
    finish: Callable[[Any, Ranking, View], Any] = lambda result, ranking, view: result
    """The quick last step, from the job's result and the view as it is now."""
    reads: tuple[str, ...] = ()
    """The view's keys that the result depends on, beyond those that the study declares."""
    redraws: tuple[str, ...] = ()
    """The keys that only `finish` and the page's body read, so that changing one starts no job."""
    compares: Literal["hours", "pinned"] | None = None
    """The hours of one day, or a pinned view with the present one. All sides get the same T, μ and η.

    A pinned view needs no job, and survives opening another network.
    """


@dataclass(frozen=True)
class StudyControls:
    """The options that get something other than a box."""

    attachments: tuple[Attachment, ...] = ()
    sliders: Mapping[str, Callable[[Any], Span]] = field(default_factory=dict)
    """Those that repaint the map while they are dragged."""
    unlisted: tuple[str, ...] = ()
    """Those that only the page's body sets."""
    elsewhere: tuple[str, ...] = ()
    """Those that it reads, but whose controls are only on other studies' tabs."""

    @property
    def columns_keys(self) -> list[str]:
        """Those that say how to read an attachment, which has been read by the time that the study runs."""
        return [attachment.columns_key for attachment in self.attachments if attachment.columns_key]

    @property
    def without_box(self) -> list[str]:
        return [*self.unlisted, *self.columns_keys]


@dataclass(frozen=True)
class Selection:
    """What a study shows of the selected link, and marks on the map."""

    overlay: Callable[[Any, View], Overlay] | None = None
    detail: Callable[[Any, View], list[Any]] | None = None
    """What it says of the link, above its body."""
    look: Callable[[Any, View], tuple[Any, ...] | None] | None = None
    """A function and its arguments after the solved network, for a small job about the link."""


@dataclass(frozen=True)
class Exports:
    """What can be downloaded and printed."""

    endings: tuple[str, ...] = ("csv", "xlsx")
    table: Callable[[View], str | None] = lambda view: None
    """The table that is on screen, for the CSV. None means the first."""
    report: Callable[[Any, Geometry, View], Markup] | None = None
    """Its part of the report. On its own, this is the ending "html"."""
    close_up: Callable[[Any], CloseUps] | None = None
    """The links that its part of the report shows from close by."""
    sheet: Callable[[Any, Geometry, View], Markup] | None = None
    """The ending "html", if that differs from its part of the report."""
    map_table: str | None = None
    """The table that is asked of a GIS export. None means the pipes."""
    variants: Mapping[str, Callable[[Any], Any]] = field(default_factory=dict)
    """Other results that follow from the study's, as the downloads "STUDY-NAME"."""


@dataclass(frozen=True)
class Page:
    study: Study
    section: Literal["Influence", "Shutdown", "Improve", "Plan", "Trust"]
    body: Callable[[Any, Ranking, View], list[Any]]
    layers: tuple[Colouring, ...] = ()
    """The first is shown on going to the page."""
    running: Running = Running()
    controls: StudyControls = field(default_factory=StudyControls)
    selection: Selection = Selection()
    exports: Exports = field(default_factory=Exports)

    @property
    def pins(self) -> bool:
        return self.running.compares == "pinned"

    def arguments(self, ranking: Ranking, view: View) -> dict[str, Any]:
        """The keywords that the study is run with."""
        others = [*self.running.redraws, *self.controls.columns_keys]
        files = {attachment.key: view.extras.get(attachment.key) for attachment in self.controls.attachments}
        options = [
            option
            for option in self.study.options
            if option.label and option.help and option.key not in others and view[option.key] != ""
            if option.key in files or not option.is_file  # a link names no path on the server
        ]
        given = {o.name: files.get(o.key, view[o.key]) for o in options}
        prepare = self.running.prepare or (need_leader if self.study.depends_on == "ranking" else None)
        return self.study.arguments(given) | (prepare(ranking, view) if prepare else {})

    def for_script(self) -> dict[str, Any]:
        """What assets/client/studies.js needs to know."""
        running, own = self.running, [option.key for option in self.study.options if option.label]
        own += [key for key in self.controls.columns_keys if key not in own]
        others = () if self.pins else (*running.redraws, *CHANGE_KEYS)
        keys = [key for key in [*KEYS[self.study.depends_on], *own] if key not in others]
        return {
            "keys": [*keys, *running.reads],
            "redraws": running.redraws,
            "layer": self.layers[0].name if self.layers else "influence",
            "dependsOn": self.study.depends_on,
            # The option that names what is studied. If it is emptied, the study stays on the last one named.
            "subject": next((o.key for o in self.study.options if o.positional and o.label), None),
            "detail": self.selection.detail is not None,
            "unasked": running.unasked,
            "pins": self.pins,
            "ofChanges": self.study.name == WHAT_IF,
            "fixesTiming": running.compares is not None,
            "wholeDay": running.compares == "hours",
        }
