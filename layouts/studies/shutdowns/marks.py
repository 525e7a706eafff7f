"""One shutdown on the map: its valves, who loses water, and how that spreads from hour to hour."""

from typing import Any

import numpy as np

from layouts.map.overlay import Badge, Highlight, Overlay, TimeFrames
from layouts.studies.shutdowns.hydrants import hydrant_highlights, hydrant_spots
from layouts.studies.shutdowns.operations import WORK_LABEL
from layouts.studies.shutdowns.valve_markers import valve_spots
from layouts.studies.shutdowns.valves import drawn_places
from layouts.view import View
from wdnvv_core.base.clock import duration_text
from wdnvv_core.base.units import HOUR
from wdnvv_core.network import NodeKind
from wdnvv_core.network.valves import WHOLE_LINK
from wdnvv_core.outages.supply_log import LOW_PRESSURE, NO_WATER
from wdnvv_core.studies.shutdowns.customer_lists import clock_times
from wdnvv_core.studies.shutdowns.result import Shutdown
from wdnvv_core.studies.shutdowns.wording import restoration_benefit

BADGE_KEYS = {
    "work": "Valve to work on",
    "solid": "Valve to close",
    "kept": "Keep closed",
    "hollow": "Can stay open",
    "failed": "Does not shut",
    "closed": "Could be opened",
    "opened": "Valve to open",
}
_MAX_FRAMES = 48
_FRAME_STEPS_S = (60, 300, 600, 900, 1800, *(HOUR * hours for hours in (1, 2, 3, 6, 12, 24)))


def as_option(names: list[str]) -> str | None:
    """IDs as the text of a box. Semicolons part them if one has a comma."""
    return ("; ".join(names) + ";" if any("," in name for name in names) else ", ".join(names)) or None


def failure_toggle(study: Shutdown, valve: int) -> dict[str, Any]:
    """The change of view that marks a valve as failed, or as working again. The others keep their order."""
    failures = study.conditions.failures
    after = [other for other in failures if other != valve] if valve in failures else [*failures, valve]
    return {"failed_valves": as_option([study.segmentation.valves.ids[each] for each in after])}


def open_only(study: Shutdown, links: tuple[int, ...]) -> dict[str, Any]:
    """The change of view after which just these closed links are open."""
    return {"open": as_option([study.analysis.network.links.ids[link] for link in links])}


def overlay(study: Shutdown, view: View) -> Overlay:
    """The shutdown's marks on the screen."""
    network = study.analysis.network
    links, affected = network.links, study.dry | study.weak | study.cut_off
    if study.hydrants:
        affected[study.hydrants.hydrants.node[study.hydrants.short]] = True
    offers = _restoration_badges(study)
    focus = np.flatnonzero(study.inside_links | affected[links.start] | affected[links.end])
    return Overlay(
        (*_critical_marks(study), *hydrant_highlights(study), *highlights(study)),
        (*badges(study), *offers),
        BADGE_KEYS,
        drawn_places(study.segmentation.valves),
        np.union1d(focus, np.array([badge.link for badge in offers], dtype=np.int64)),
        f"{study.isolation.work} {study.conditions.duration} {study.segmentation.valves.source}",
        _hours(study) if study.outage and study.converged else None,
        (
            *hydrant_spots(study, network.units(view.units)),
            *valve_spots(study.segmentation.valves, network, view),
        ),
    )


def highlights(study: Shutdown, flows: bool = True) -> tuple[Highlight, ...]:
    """The worst that happens to each junction, and with `flows` to each pipe."""
    stirred, restored, served = study.sediment.stirred, study.restored, ~study.dry & ~study.weak
    marks: list[tuple[str, Any, str, Any, int]] = [
        ("No water", "dot", "dry", study.dry, NO_WATER),
        ("Low pressure", "ring", "low", study.weak, LOW_PRESSURE),
        ("Water back, rezoned", "dot", "gain", restored.regained & served if restored else [], 0),
        ("Rezoned", "ring", "gain", restored.rezoned & ~restored.regained & served if restored else [], 0),
        ("Shut", "band", "out", study.inside_links, 0),
    ]
    if flows:
        marks += [
            ("Over its daily peak", "main", "fast", stirred, 0),
            ("Flow reverses", "line", "turned", study.reversed & ~stirred, 0),
            ("Speeds up", "line", "fast", study.faster & ~study.reversed & ~stirred, 0),
        ]
    return tuple(Highlight(*mark[:3], np.flatnonzero(mark[3]), mark[4]) for mark in marks)


def boundary_styles(study: Shutdown) -> dict[int, str]:
    """The badge style of each valve that bounds the shutdown."""
    styles = dict.fromkeys(study.valves.tolist(), "kept") | dict.fromkeys(study.to_close.tolist(), "solid")
    return styles | dict.fromkeys(study.valves[study.can_stay_open].tolist(), "hollow")


def badges(study: Shutdown) -> tuple[Badge, ...]:
    valves = study.segmentation.valves

    def badge(valve: int, style: Any, advice: str) -> Badge:
        text, title = str(study.numbers.get(valve, "×")), f"Valve {valves.ids[valve]}\n{advice}"
        change = failure_toggle(study, valve) if valves.operable[valve] else {}
        return Badge(int(valves.link[valve]), int(valves.node[valve]), text, style, title, change)

    labels = [
        badge(valve, style, "Click to mark it as failed") for valve, style in boundary_styles(study).items()
    ]
    labels += [
        Badge(item.link, int(valves.node[item.valve]), WORK_LABEL, "work", f"Valve {item.name}\nThe job")
        for item in study.isolation.work
        if item.valve is not None
    ]
    labels += [
        badge(valve, "failed", "Click if it works" if valves.operable[valve] else "Not operable")
        for valve in study.failed_valves
    ]
    for link in (opened := study.isolation.opened):
        title = f"{study.analysis.network.links.ids[link]} is opened\nClick to close it again"
        others = tuple(other for other in opened if other != link)
        labels.append(Badge(link, WHOLE_LINK, "O", "opened", title, open_only(study, others)))
    return tuple(labels)


def _restoration_badges(study: Shutdown) -> list[Badge]:
    """The closed valves that each bring some water back."""
    ids, already = study.analysis.network.links.ids, len(study.isolation.opened)
    return [
        Badge(
            each.links[-1],
            WHOLE_LINK,
            "O",
            "closed",
            f"{ids[each.links[-1]]} is closed\nClick to open it: {restoration_benefit(each)}",
            open_only(study, each.links),
        )
        for each in study.restorations.offers
        if len(each.links) == already + 1
    ]


def _critical_marks(study: Shutdown) -> list[Highlight]:
    if not (headcount := study.losses.normal.headcount):
        return []
    affected = (headcount.customer_groups.critical > 0) & (
        (study.losses.customer_groups.state > 0) | ~np.isnan(study.tap_rises)
    )
    return [
        Highlight("Critical customer", "site", "dry", np.unique(headcount.customer_groups.node[affected]))
    ]


def _hours(study: Shutdown) -> TimeFrames:
    duration, closed, sizes = (
        study.losses.normal.duration,
        study.losses.outage.closed,
        study.losses.normal.tanks,
    )
    step = next(step for step in _FRAME_STEPS_S if duration <= _MAX_FRAMES * step)
    times = np.r_[np.arange(0, duration, step), duration]
    states, customers = study.losses.states_at(times)
    if study.conditions.customers:
        noun, dry, low = "", customers[:, NO_WATER], customers[:, LOW_PRESSURE]
    else:
        noun, dry, low = "junctions ", *((states == state).sum(axis=1) for state in (NO_WATER, LOW_PRESSURE))
    captions = [
        f"{clock} · {round(float(dry[k])):,} {noun}without water · {round(float(low[k])):,} low"
        for k, clock in enumerate(clock_times(study, times.astype(float)))
    ]
    columns = np.searchsorted(np.flatnonzero(study.analysis.network.nodes.kind == NodeKind.TANK), sizes.nodes)
    levels = np.array([np.interp(times, closed.times, closed.tank_levels[:, k]) for k in columns])
    depth = np.maximum(sizes.highest - sizes.lowest, 1e-9)
    fullness = np.clip((levels.reshape(len(columns), len(times)).T - sizes.lowest) / depth, 0, 1)
    whole = f"The worst in {duration_text(duration)}"
    return TimeFrames(captions, whole, states, np.asarray(sizes.nodes), fullness)
