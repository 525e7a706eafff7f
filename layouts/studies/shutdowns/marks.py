"""One shutdown on the map: its valves, who loses water, and how that spreads from hour to hour."""

from typing import Any

import numpy as np

from layouts.map.overlay import Badge, Hours, Lit, Overlay
from layouts.studies.shutdowns.valve_spots import valve_spots
from layouts.studies.shutdowns.valves import places
from layouts.view import View
from wdnvv_core.base.arrays import Ints
from wdnvv_core.base.clock import duration_text
from wdnvv_core.base.units import HOUR
from wdnvv_core.network import NodeKind
from wdnvv_core.network.valves import WHOLE_LINK
from wdnvv_core.outages.log import LOW_PRESSURE, NO_WATER
from wdnvv_core.studies.shutdowns.customer_lists import clock_times
from wdnvv_core.studies.shutdowns.result import Shutdown
from wdnvv_core.studies.shutdowns.wording import restoration_benefit

_BADGE_KEYS = {
    "solid": "Valve to close",
    "hollow": "Can stay open",
    "failed": "Failed",
    "closed": "Could be opened",
    "opened": "Opened",
}
_MOST_TIMES = 48
_STEPS = (60, 300, 600, 900, 1800, *(HOUR * hours for hours in (1, 2, 3, 6, 12, 24)))


def segment_links(study: Shutdown) -> Ints:
    return np.flatnonzero(study.inside_links)


def as_option(names: list[str]) -> str | None:
    """IDs as the text of a box. Semicolons part them if one has a comma."""
    return ("; ".join(names) + ";" if any("," in name for name in names) else ", ".join(names)) or None


def toggled(study: Shutdown, valve: int) -> dict[str, Any]:
    """The change of view that marks a valve as failed, or as working again. The others keep their order."""
    failures = study.conditions.failures
    after = [other for other in failures if other != valve] if valve in failures else [*failures, valve]
    return {"failed_valves": as_option([study.segmentation.valves.ids[each] for each in after])}


def opening(study: Shutdown, links: tuple[int, ...]) -> dict[str, Any]:
    """The change of view after which just these closed links are open."""
    return {"open": as_option([study.analysis.network.links.ids[link] for link in links])}


def failed_inside(study: Shutdown) -> list[int]:
    """The valves of the shutdown that do not shut: those that the user marked, and the inoperable ones."""
    found = study.segmentation
    failed = ~found.valves.operable
    failed[list(study.conditions.failures)] = True
    return np.flatnonzero(failed & np.isin(found.sides, study.isolation.segments).any(axis=1)).tolist()


def overlay(study: Shutdown, view: View) -> Overlay:
    """For the screen."""
    links, felt = study.analysis.network.links, study.dry | study.weak | study.cut_off
    offers = _offers(study)
    focus = np.flatnonzero(study.inside_links | felt[links.start] | felt[links.end])
    return Overlay(
        (*_sites(study), *lit(study)),
        (*badges(study), *offers),
        _BADGE_KEYS,
        places(study.segmentation.valves),
        np.union1d(focus, np.array([badge.link for badge in offers], dtype=np.int64)),
        f"{study.isolation.links} {study.conditions.duration} {study.segmentation.valves.source}",
        _hours(study) if study.outage and study.converged else None,
        valve_spots(study.segmentation.valves, study.analysis.network, view),
    )


def printed_overlay(study: Shutdown, flows: bool) -> Overlay:
    """The crew is shown no valve that can stay open."""
    return Overlay(lit(study, flows), tuple(b for b in badges(study) if b.style != "hollow"), _BADGE_KEYS)


def lit(study: Shutdown, flows: bool = True) -> tuple[Lit, ...]:
    """The worst that happens to each junction, and with `flows` to each pipe."""
    stirred = study.sediment.stirred
    marks: list[tuple[str, Any, str, Any, int]] = [
        ("No water", "dot", "dry", study.dry, NO_WATER),
        ("Low pressure", "ring", "low", study.weak, LOW_PRESSURE),
        ("Water back", "dot", "gain", study.restored.regained & ~study.weak if study.restored else [], 0),
        ("Shut", "band", "out", study.inside_links, 0),
    ]
    if flows:
        marks += [
            ("Over its daily peak", "main", "fast", stirred, 0),
            ("Flow reverses", "line", "turned", study.reversed & ~stirred, 0),
            ("Speeds up", "line", "fast", study.faster & ~study.reversed & ~stirred, 0),
        ]
    return tuple(Lit(*mark[:3], np.flatnonzero(mark[3]), mark[4]) for mark in marks)


def badges(study: Shutdown) -> tuple[Badge, ...]:
    valves = study.segmentation.valves

    def badge(valve: int, style: Any, advice: str) -> Badge:
        text, title = str(study.numbers.get(valve, "×")), f"Valve {valves.ids[valve]}\n{advice}"
        change = toggled(study, valve) if valves.operable[valve] else {}
        return Badge(int(valves.link[valve]), int(valves.node[valve]), text, style, title, change)

    found = [
        badge(valve, "hollow" if spare else "solid", "Click to mark it as failed")
        for valve, spare in zip(study.valves.tolist(), study.can_stay_open, strict=True)
    ]
    found += [
        badge(valve, "failed", "Click if it works" if valves.operable[valve] else "Not operable")
        for valve in failed_inside(study)
    ]
    for link in (opened := study.isolation.opened):
        title = f"{study.analysis.network.links.ids[link]} is opened\nClick to close it again"
        others = tuple(other for other in opened if other != link)
        found.append(Badge(link, WHOLE_LINK, "O", "opened", title, opening(study, others)))
    return tuple(found)


def _offers(study: Shutdown) -> list[Badge]:
    """The closed valves that each bring some water back."""
    ids, already = study.analysis.network.links.ids, len(study.isolation.opened)
    return [
        Badge(
            each.links[-1],
            WHOLE_LINK,
            "O",
            "closed",
            f"{ids[each.links[-1]]} is closed\nClick to open it: {restoration_benefit(each)}",
            opening(study, each.links),
        )
        for each in study.restorations.offers
        if len(each.links) == already + 1
    ]


def _sites(study: Shutdown) -> list[Lit]:
    if not (headcount := study.losses.normal.headcount):
        return []
    affected = (headcount.taps.critical > 0) & (study.losses.taps.state > 0)
    return [Lit("Critical customer", "site", "dry", np.unique(headcount.taps.node[affected]))]


def _hours(study: Shutdown) -> Hours:
    duration, closed, sizes = (
        study.losses.normal.duration,
        study.losses.outage.closed,
        study.losses.normal.tanks,
    )
    step = next(step for step in _STEPS if duration <= _MOST_TIMES * step)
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
    return Hours(captions, whole, states, np.asarray(sizes.nodes), fullness)
