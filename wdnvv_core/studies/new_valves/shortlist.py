"""The ways of splitting segments that are worth buying, each with the harm that real shutdowns then do."""

import heapq
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.progress import Progress
from wdnvv_core.network.segments import Segmentation
from wdnvv_core.studies.new_valves.cuts import CutFinder, PartMask
from wdnvv_core.studies.new_valves.segment_graphs import SegmentGraphs
from wdnvv_core.studies.new_valves.valve_layouts import SegmentSplitter, ValveLayout

Harms = Mapping[str, Floats]
"""Columns of what shutdowns do. The one called "harm" is what valves are chosen by."""
SolveShutdowns = Callable[[Sequence[Ints]], Harms]
"""Shuts in each set of elements: links, and nodes numbered after all links."""

_SMALL_NETWORK_PIPES = 100
"""Up to this many pipes shutdowns are so cheap that no estimate is trusted, and there are more rounds."""
_EXTRA_PIPE_SHUTDOWNS = 30_000
"""Pipes × the shutdowns of one round that go to cuts which the graph did not put first."""
_ESTIMATE_TOLERANCE = 0.02
"""A segment whose estimates are this close, as a share of its own harm, needs no second look."""


@dataclass(frozen=True, eq=False)
class Cut:
    """One valve, or several that split nothing alone."""

    places: Ints
    """Rows of a pipe and a node."""
    sides: tuple[int, int]
    """As places in the shortlist's `parts`, like `before`."""
    before: int
    gain: float
    """Breaks × harm that it removes, after the cuts before it."""


@dataclass(frozen=True, eq=False)
class Split:
    """One way to split one segment."""

    segment: int
    cuts: tuple[Cut, ...]
    parts: tuple[int, ...]

    @cached_property
    def valves(self) -> int:
        return sum(len(cut.places) for cut in self.cuts)

    @cached_property
    def gain(self) -> float:
        return sum(cut.gain for cut in self.cuts)


@dataclass(frozen=True, eq=False, repr=False)
class Shortlist:
    splits: tuple[Split, ...]
    """By segment, and then by the number of valves."""
    parts: tuple[Ints, ...]
    """The pipes of each."""
    harms: Harms
    """By part."""
    max_valves: int
    """It holds the best choice of up to this many valves."""

    def best(self, count: int, gains: Floats | None = None) -> list[int]:
        """The splits that remove most with at most `count` valves, by dynamic programming over segments."""
        gains = np.array([split.gain for split in self.splits]) if gains is None else gains
        best_gain, choices = np.zeros(count + 1), []
        for group in self.by_segment:
            before, best_gain, choice = best_gain, best_gain.copy(), np.full(count + 1, -1)
            for index in (k for k in group if self.splits[k].valves <= count):
                valves = self.splits[index].valves
                with_split = before[: count + 1 - valves] + gains[index]
                better = valves + np.flatnonzero(with_split > best_gain[valves:])
                best_gain[better], choice[better] = with_split[better - valves], index
            choices.append(choice)
        chosen = []
        for choice in reversed(choices):
            if (index := int(choice[count])) >= 0:
                chosen.append(index)
                count -= self.splits[index].valves
        return chosen[::-1]

    def harms_with(self, before: Harms, splits: Iterable[int]) -> dict[str, Floats]:
        """The harms by pipe, once these splits are made."""
        harms = {name: values.copy() for name, values in before.items()}
        for part in (part for index in splits for part in self.splits[index].parts):
            for name, values in harms.items():
                values[self.parts[part]] = self.harms[name][part]
        return harms

    @cached_property
    def by_segment(self) -> list[range]:
        starts = np.flatnonzero(np.diff([-1, *(split.segment for split in self.splits), -1])).tolist()
        return list(map(range, starts, starts[1:]))


def make_shortlist(
    segmentation: Segmentation,
    graphs: SegmentGraphs,
    breaks: Floats,
    harms: Harms,
    max_valves: int,
    solve_shutdowns: SolveShutdowns,
    progress: Progress,
) -> Shortlist:
    """Search for the best splits. `breaks` and `harms` are by pipe.

    The graph proposes, and real shutdowns follow. Where they differ from its estimate, other cuts are shut
    too, and the choice is made again.
    """
    search = _ValveSearch(segmentation, graphs, breaks, harms, solve_shutdowns)
    for rounds_left in reversed(range(5 if segmentation.network.pipe_count <= _SMALL_NETWORK_PIPES else 2)):
        layouts = search.propose(max_valves, progress)
        if not search.solve(layouts, refine=rounds_left > 0):
            break
    return search.shortlist(layouts, max_valves)


class _ValveSearch:
    def __init__(
        self,
        segmentation: Segmentation,
        graphs: SegmentGraphs,
        breaks: Floats,
        harms: Harms,
        solve_shutdowns: SolveShutdowns,
    ) -> None:
        self._segmentation, self._graphs, self._harms, self._solve_shutdowns = (
            segmentation,
            graphs,
            harms,
            solve_shutdowns,
        )
        self._pipe_count = segmentation.network.pipe_count
        self._breaks = np.r_[
            breaks, np.zeros(len(segmentation.of_link) + len(segmentation.of_node) - len(breaks))
        ]
        self._risk = np.bincount(
            segmentation.of_link[: self._pipe_count], breaks * harms["harm"], segmentation.count
        )
        self._splitters: dict[int, SegmentSplitter] = {}
        self._solved: dict[tuple[int, PartMask], list[float]] = {}

    def propose(self, max_valves: int, progress: Progress) -> list[tuple[int, ValveLayout]]:
        """The best layouts, to a few more than `max_valves`. A segment's risk bounds its first gain."""
        queue = [(-self._risk[segment], int(segment), 0) for segment in np.flatnonzero(self._risk > 0)]
        heapq.heapify(queue)
        counts, total, target = dict[int, int](), 0, max_valves + 2 + max_valves // 8
        while queue and total < target:
            _, segment, count = heapq.heappop(queue)
            total, counts[segment] = total + count - counts.get(segment, 0), count
            progress("Placing valves", min(total / target, 1))
            if count < max_valves and (gains := self._marginal_gains(segment, count)):
                gain, more = max((gain / more, -more) for more, gain in gains.items())
                heapq.heappush(queue, (-gain, segment, count - more))
        # If pairs have led, a single valve may be needed to make up an odd number.
        singles = sorted((self._marginal_gains(s, count).get(1, 0.0), s) for s, count in counts.items())
        for _, segment in singles[-2:]:
            counts[segment] += 1
        return [
            (segment, layout)
            for segment, count in sorted(counts.items())
            for valves in range(1, min(count, max_valves) + 1)
            if (layout := self._splitters[segment].layout(valves))
        ]

    def solve(self, layouts: list[tuple[int, ValveLayout]], refine: bool) -> bool:
        """Shut the parts of these layouts. Return whether the choice should be made again."""
        small = self._pipe_count <= _SMALL_NETWORK_PIPES
        new = self._solve_parts([(s, part) for s, layout in layouts for cut in layout.cuts for part in cut])
        if not refine:
            return False
        uncertain = [s for s in np.argsort(-self._risk).tolist() if s in self._splitters]
        uncertain = [s for s in uncertain if small or self._is_misestimated(self._splitters[s])]
        others = [
            (place, segment, part)
            for segment in uncertain
            for place, part in enumerate(self._splitters[segment].estimated_harm)
            if (segment, part) not in self._solved
        ]
        others.sort(key=lambda each: (each[0] + 1) / max(self._risk[each[1]], 1e-300))
        new += self._solve_parts(
            [each[1:] for each in others[: max(_EXTRA_PIPE_SHUTDOWNS // self._pipe_count, len(layouts) // 6)]]
        )
        for segment in uncertain:
            self._splitters[segment].reset()
        return bool(uncertain and new)

    def shortlist(self, layouts: list[tuple[int, ValveLayout]], max_valves: int) -> Shortlist:
        numbers: dict[tuple[int, PartMask], int] = {}
        splits = []
        for segment, layout in layouts:
            splitter, cuts = self._splitters[segment], []
            graph = splitter.cut_finder.graph
            for one, other in layout.cuts:
                places = graph.elements[graph.edges[splitter.boundary_edges(one, other)]]
                first, second, before = (
                    numbers.setdefault((segment, part), len(numbers)) for part in (one, other, one | other)
                )
                gain = splitter.risk(one | other) - splitter.risk(one) - splitter.risk(other)
                places[:, 1] -= len(self._segmentation.of_link)
                cuts.append(Cut(places, (first, second), before, gain))
            splits.append(Split(segment, tuple(cuts), tuple(numbers[segment, part] for part in layout.parts)))
        parts = [elements[elements < self._pipe_count] for elements in map(self._elements, numbers)]
        no_harm = [0.0] * len(self._harms)
        rows = np.array([self._solved.get(key, no_harm) for key in numbers]).reshape(-1, len(no_harm))
        useful = tuple(split for split in splits if split.gain > 1e-5 * self._risk[split.segment])
        return Shortlist(useful, tuple(parts), dict(zip(self._harms, rows.T, strict=True)), max_valves)

    def _marginal_gains(self, segment: int, count: int) -> dict[int, float]:
        """The risk that one more valve removes, and two."""
        if segment not in self._splitters:
            graph = self._graphs.of(segment)
            row = {name: float(values[graph.elements[0]]) for name, values in self._harms.items()}
            cut_finder = CutFinder(graph, self._breaks[graph.elements], row["harm"])
            breadth = max(600 // self._pipe_count, 10) if self._pipe_count <= _SMALL_NETWORK_PIPES else 2
            self._splitters[segment] = SegmentSplitter(cut_finder, row["harm"], breadth)
            self._solved[segment, cut_finder.whole] = list(row.values())
        layouts = [self._splitters[segment].layout(valves) for valves in range(count + 3)]
        current = min(layout.risk for layout in layouts[: count + 1] if layout)
        return {more: current - layout.risk for more in (1, 2) if (layout := layouts[count + more])}

    def _elements(self, key: tuple[int, PartMask]) -> Ints:
        cut_finder = self._splitters[key[0]].cut_finder
        return cut_finder.graph.elements[cut_finder.mask(key[1])]

    def _solve_parts(self, keys: list[tuple[int, PartMask]]) -> int:
        """Shut the parts that are new and have a pipe, and return how many those are."""
        sets = {key: self._elements(key) for key in dict.fromkeys(keys) if key not in self._solved}
        sets = {key: elements for key, elements in sets.items() if elements[0] < self._pipe_count}
        harms = self._solve_shutdowns(list(sets.values())) if sets else {}
        for row, (segment, part) in enumerate(sets):
            self._solved[segment, part] = [float(harms[name][row]) for name in self._harms]
            self._splitters[segment].solved_harm[part] = float(harms["harm"][row])
        return len(sets)

    @staticmethod
    def _is_misestimated(splitter: SegmentSplitter) -> bool:
        solved_harm, allowed = (
            splitter.solved_harm,
            _ESTIMATE_TOLERANCE * splitter.solved_harm[splitter.cut_finder.whole],
        )
        return any(
            abs(solved_harm[part] - estimate) > allowed
            for part, estimate in splitter.estimated_harm.items()
            if part in solved_harm
        )
