"""How a study's page is declared: what it draws, and how it behaves in the dashboard."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from markupsafe import Markup

from layouts.layers import Colouring
from layouts.view import KEYS, View
from layouts.words import nothing_leads
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.export.display import units_for
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.network.geometry import Geometry
from wdnvv_core.studies.study import Study

ALWAYS = 10**9


def need_leader(ranking: Ranking, view: View) -> dict[str, Any]:
    if reason := nothing_leads(ranking, units_for(ranking.analysis.network, view.units)):
        raise SettingsError(reason)
    return {}


def need_pipes(ranking: Ranking, view: View) -> dict[str, Any]:
    return {} if ranking.included.any() else need_leader(ranking, view)


@dataclass(frozen=True)
class Page:
    study: Study
    section: Literal["Influence", "Shutdown", "Plan", "Trust"]
    body: Callable[[Any, Ranking, View], list[Any]]
    layers: tuple[Colouring, ...] = ()
    """The first is shown on going to the page."""
    unasked: int = 1500
    """Up to this many pipes it runs without being asked."""
    prepare: Callable[[Ranking, View], dict[str, Any]] | None = None
    """Refuses a view that the study cannot run on, or gives the options that have no control.

    By default, a study of the ranking needs a pipe with influence.
    """
    finish: Callable[[Any, Ranking, View], Any] = lambda result, ranking, view: result
    """The quick last step, from the job's result and the view as it is now."""
    reads: tuple[str, ...] = ()
    """The view's keys that the result depends on, beyond those that the study declares."""
    redraws: tuple[str, ...] = ()
    """The keys that only `finish` and `body` read."""
    table: str | None = None
    """The table for its CSV, if not the first."""
    report: Callable[[Any, Geometry, View], Markup] | None = None
    pins: bool = False
    """It has no job: its result is the pinned view's ranking, which survives opening another network."""
    fixes_timing: bool = False
    """It compares states, whose default times would differ."""
    whole_day: bool = False

    def arguments(self, ranking: Ranking, view: View) -> dict[str, Any]:
        given = {o.name: view[o.key] for o in self.study.options if o.label and view[o.key] != ""}
        prepare = self.prepare or (need_leader if self.study.depends_on == "ranking" else None)
        return self.study.arguments(given) | (prepare(ranking, view) if prepare else {})

    def for_script(self) -> dict[str, Any]:
        own = [option.key for option in self.study.options if option.label]
        keys = [key for key in [*KEYS[self.study.depends_on], *own] if key not in self.redraws or self.pins]
        return {
            "keys": [*keys, *self.reads],
            "redraws": self.redraws,
            "layer": self.layers[0].name if self.layers else "influence",
            "usesInput": self.study.depends_on == "ranking",
            **{"unasked": self.unasked, "pins": self.pins},
            **{"fixesTiming": self.fixes_timing, "wholeDay": self.whole_day},
        }
