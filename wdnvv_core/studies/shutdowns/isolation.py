"""How one job is isolated: the segments that go out, and the valves to close, to open and to keep closed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wdnvv_core.base.arrays import Bools, Ints
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.notes import quoted
from wdnvv_core.hydraulics.point import Moment
from wdnvv_core.network import LinkKind
from wdnvv_core.network.cut_off import CutOffSearch
from wdnvv_core.network.graph import components
from wdnvv_core.network.segments import Segmentation
from wdnvv_core.studies.shutdowns.job import WorkItem, find_item, segments_for, split_ids

_MAX_FAILURES_RETRACED = 40
"""The valves that later failures bring in are numbered in one go."""


@dataclass(frozen=True, eq=False)
class Boundary:
    """What stands between the work and the water."""

    valves: Ints
    """The isolation valves around the segments. Those that can stay open come last."""
    can_stay_open: Bools
    """For each of them: it is normally open, and only shut valves lie between its far side and a source."""
    closed_links: tuple[int, ...]
    """The normally closed links that touch the segments, or keep water from a valve that stays open."""


@dataclass(frozen=True, eq=False)
class Isolation:
    """The segments that one job takes out of service."""

    segmentation: Segmentation
    work: tuple[WorkItem, ...]
    opened: tuple[int, ...] = ()
    """Links that the model keeps closed, and that are opened for as long as the shutdown lasts."""

    @cached_property
    def links(self) -> tuple[int, ...]:
        """The links of the work, in the user's order."""
        return tuple(dict.fromkeys(item.link for item in self.work))

    @cached_property
    def segments(self) -> tuple[int, ...]:
        return tuple(dict.fromkeys(self.segmentation.of_link[list(self.links)].tolist()))

    @cached_property
    def inside(self) -> Bools:
        """The segments' nodes."""
        return np.isin(self.segmentation.of_node, self.segments)

    @cached_property
    def inside_links(self) -> Bools:
        return np.isin(self.segmentation.of_link, self.segments)

    @cached_property
    def stopped(self) -> Ints:
        """The links that carry nothing: the segments' own, and all that touch them."""
        return self.segmentation.stopped_links(*self.segments)

    @property
    def shut(self) -> Bools:
        """The links that the model keeps closed, and that stay so."""
        shut = self.segmentation.shut.copy()
        shut[list(self.opened)] = False
        return shut

    @property
    def shut_valves(self) -> Bools:
        """Those of them that stand for a shut valve: pipes and TCVs. A pump or a regulator seals nothing."""
        return self.shut & np.isin(self.segmentation.network.links.kind, (LinkKind.PIPE, LinkKind.TCV))

    @property
    def openable(self) -> Bools:
        """The shut valves that could be opened without letting water into the segments."""
        openable = self.shut_valves
        openable[self.stopped] = False
        return openable

    @property
    def unvalved_ends(self) -> list[tuple[int, int]]:
        """The link and node of each end where a closed pipe of the job has no known valve."""
        segmentation, links, valves = (
            self.segmentation,
            self.segmentation.network.links,
            self.segmentation.valves,
        )
        return [
            (link, node)
            for link in self.links
            if segmentation.shut[link]
            for node in (int(links.start[link]), int(links.end[link]))
            if not (
                self.inside[node]
                or ((valves.link == link) & (valves.node == node) & ~segmentation.failed).any()
            )
        ]

    def initial_state(self, moment: Moment) -> Moment:
        """The state from which the shutdown is run, with its valves opened."""
        shut = moment.shut.copy()
        shut[list(self.opened)] = False
        return replace(moment, shut=shut) if self.opened else moment

    def closed_links(self, sources: Bools) -> Ints:
        """The links to close in the run: the stopped ones, and those that they part from every source."""
        return CutOffSearch(self.segmentation.network, self.shut, sources).with_stranded(self.stopped)

    def boundary(self, sources: Bools) -> Boundary:
        """The valves around the segments, and which of them have no water behind them.

        Only a shut valve holds water back. A check valve, a regulating valve and a stopped pump may all
        let it past, in either direction, and an empty tank may fill.
        """
        segmentation, links, sealed = self.segmentation, self.segmentation.network.links, self.shut_valves
        valves = np.unique(np.concatenate([segmentation.boundary[segment] for segment in self.segments]))
        valves = valves[~np.isin(segmentation.sides[valves], self.segments).all(axis=1)]
        passable = ~sealed
        passable[self.stopped] = False
        zone = components(len(self.inside), links.start[passable], links.end[passable])
        is_live = np.isin(zone, zone[sources & ~self.inside])

        link, node = segmentation.valves.link[valves], segmentation.valves.node[valves]
        start, end = links.start[link], links.end[link]
        far_node = np.where(self.inside_links[link], node, np.where(self.inside[start], end, start))
        is_sealed = sealed[link] & ~self.inside_links[link]
        can_stay_open = (is_sealed | ~is_live[far_node]) & ~segmentation.valves.normally_closed[valves]

        drains = np.isin(zone, zone[far_node[can_stay_open & ~is_sealed]])
        holds_back = (drains[links.start] & is_live[links.end]) | (drains[links.end] & is_live[links.start])
        holds_back[self.stopped] = True
        closed_links = tuple(np.flatnonzero(sealed & holds_back & ~self.inside_links).tolist())
        order = np.argsort(can_stay_open, kind="stable")
        return Boundary(valves[order], can_stay_open[order], closed_links)

    def map_numbers(self, failures: Sequence[int], sources: Bools) -> dict[int, int]:
        """Each valve's number on the map. It stays as valves fail or are opened, and new ones count on.

        `failures` are the valves that the user marked as failed, in the order of marking.
        """
        final, numbers = self.segmentation, dict[int, int]()
        inside = [valve for valve in failures if np.isin(final.sides[valve], self.segments).any()]
        stages = []
        for count in range(min(len(inside), _MAX_FAILURES_RETRACED)):
            failed = final.failed.copy()
            failed[inside[count:]] = False
            stages.append(segments_for(self.work, final, failed))
        for stage in (*stages, final):
            for valve in Isolation(stage, self.work).boundary(sources).valves.tolist():
                numbers.setdefault(valve, len(numbers) + 1)
        return numbers

    def with_opened(self, names: str | Iterable[str]) -> "Isolation":
        """The same with these closed links opened. An isolation valve's ID stands for its link."""
        network, valves = self.segmentation.network, self.segmentation.valves
        opened, shut_valves, openable = [], self.shut_valves, self.openable
        for name in split_ids(network, valves, names, "The valves to open"):
            if not shut_valves[link := find_item(network, valves, name).link]:
                raise SettingsError(
                    f"{quoted(name)} cannot be opened: it is not a pipe or a TCV that the model keeps closed."
                )
            if not openable[link]:
                raise SettingsError(f"{quoted(name)} must stay closed: it would let water into the shutdown.")
            opened.append(link)
        return replace(self, opened=tuple(dict.fromkeys(opened)))
