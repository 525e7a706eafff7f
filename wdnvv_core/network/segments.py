"""Segments: what stays connected when every isolation valve is shut."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wdnvv_core.base.arrays import Bools, Ints
from wdnvv_core.network import LinkKind, Network
from wdnvv_core.network.graph import components
from wdnvv_core.network.valves import WHOLE_LINK, Valves

NO_SEGMENT = -1


class GroupIndex:
    """An index of `members` by label, so that `groups[label]` costs only its own length."""

    def __init__(self, labels: Ints, members: Ints, count: int) -> None:
        order = np.lexsort((members, labels))
        self._members = members[order]
        self._first = np.searchsorted(labels[order], np.arange(count + 1))

    def __getitem__(self, label: int) -> Ints:
        return self._members[self._first[label] : self._first[label + 1]]

    @property
    def sizes(self) -> Ints:
        return np.diff(self._first)


@dataclass(frozen=True, eq=False)
class Segmentation:
    """A network divided into valve segments.

    They are numbered in the order of their first links, and those with only nodes come next.
    Closed TCVs at the end of the model's links come last, so that adding one renumbers nothing.
    """

    network: Network
    valves: Valves
    failed: Bools
    """Valves that do not shut: those chosen, and those that are not operable."""
    shut: Bools
    """Links that the file closes and nothing opens."""
    count: int
    of_link: Ints
    """`NO_SEGMENT` for a link that is itself a working valve."""
    of_node: Ints
    sides: Ints
    """The two segments of each valve: at its link and its node, or at the two ends of a whole link."""

    @cached_property
    def ids(self) -> tuple[str, ...]:
        return tuple(f"S{number + 1}" for number in range(self.count))

    @cached_property
    def links(self) -> GroupIndex:
        return GroupIndex(self.of_link, np.arange(len(self.of_link)), self.count)

    @cached_property
    def nodes(self) -> GroupIndex:
        return GroupIndex(self.of_node, np.arange(len(self.of_node)), self.count)

    @cached_property
    def duplicated(self) -> Bools:
        """The working valves that share their place with another, so that either will do."""
        place = self.valves.link * (len(self.of_node) + 1) + self.valves.node
        working = np.flatnonzero(~self.failed)
        _, inverse, counts = np.unique(place[working], return_inverse=True, return_counts=True)
        duplicated = np.zeros(len(place), dtype=bool)
        duplicated[working] = counts[inverse] > 1
        return duplicated

    @cached_property
    def boundary(self) -> GroupIndex:
        """The valves that isolate each segment, one for each place."""
        dividing = np.flatnonzero(~self.failed & (self.sides[:, 0] != self.sides[:, 1]))
        place = self.valves.link * (len(self.of_node) + 1) + self.valves.node
        dividing = dividing[np.unique(place[dividing], return_index=True)[1]]
        return GroupIndex(self.sides[dividing].ravel(), np.repeat(dividing, 2), self.count)

    def stopped_links(self, *segments: int) -> Ints:
        """The links that carry nothing while these segments are out: their own, and all that touch them."""
        return np.unique(np.concatenate([self._touching[segment] for segment in segments]))

    @cached_property
    def _touching(self) -> GroupIndex:
        links = self.network.links
        labels = np.r_[self.of_link, self.of_node[links.start], self.of_node[links.end]]
        return GroupIndex(labels, np.tile(np.arange(len(links.ids)), 3), self.count)


def find_segments(
    network: Network, valves: Valves, failed_valves: Ints | None = None, under_repair: Sequence[int] = ()
) -> Segmentation:
    """The segments between the working valves. A closed link bounds them, unless it is `under_repair`."""
    links, link_count = network.links, len(network.links.ids)
    failed, shut = ~valves.operable, network.always_closed.copy()
    shut[list(under_repair)] = False
    if failed_valves is not None:
        failed[failed_valves] = True

    # Links and nodes are the vertices. A link is joined to each of its two nodes unless a valve parts them.
    ends = np.c_[links.start, links.end]
    joined = np.ones(ends.shape, dtype=bool)
    joined[: network.pipe_count][shut[: network.pipe_count]] = False
    closed_valve = shut & (links.kind == LinkKind.TCV)
    joined[closed_valve & ~np.isin(np.arange(link_count), valves.link)] = False
    whole = valves.node == WHOLE_LINK
    for side in (0, 1):
        joined[valves.link[~failed & (whole | (valves.node == ends[valves.link, side]))], side] = False
    label = components(link_count + len(network.nodes.ids), np.nonzero(joined)[0], link_count + ends[joined])

    member = np.ones(len(label), dtype=bool)
    member[valves.link[whole & ~failed]] = False
    _, first, inverse = np.unique(label[member], return_index=True, return_inverse=True)
    trailing = np.flatnonzero(np.logical_and.accumulate(closed_valve[::-1])[::-1] & ~joined.any(axis=1))
    first[np.isin(label[member][first], label[trailing])] += len(label)
    segment = np.full(len(label), NO_SEGMENT)
    segment[member] = np.argsort(np.argsort(first))[inverse]
    of_link, of_node = segment[:link_count], segment[link_count:]
    link_and_node = np.c_[of_link[valves.link], of_node[valves.node]]
    sides = np.where(whole[:, None], of_node[ends[valves.link]], link_and_node)
    return Segmentation(network, valves, failed, network.always_closed, len(first), of_link, of_node, sides)
