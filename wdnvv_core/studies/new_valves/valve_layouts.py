"""The best way to split one segment with one new valve, with two, and so on."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from wdnvv_core.base.arrays import Ints
from wdnvv_core.studies.new_valves.cuts import CutFinder, PartMask

MAX_VALVES_PER_SEGMENT = 100
_MAX_RELOCATED = 6
"""Up to this many valves in a segment, the earlier ones are moved to suit the later."""
_MAX_RESTARTED = 3
"""Up to this many, other first valves are tried too, since two may do together what neither does alone."""
_MIN_GAIN_SHARE = 1e-6
"""A smaller share of the segment's risk is rounding."""


@dataclass(frozen=True)
class ValveLayout:
    """The parts into which some new valves split one segment."""

    parts: tuple[PartMask, ...]
    cuts: tuple[tuple[PartMask, PartMask], ...]
    """The two sides of each cut, in an order in which they can be made."""
    risk: float


class SegmentSplitter:
    """Searches one segment: adds the best valve or pair, and then tries each in another place.

    The graph names the `breadth` best cuts of a part. Among those, a real shutdown counts where there is one.
    """

    def __init__(self, cut_finder: CutFinder, harm: float, breadth: int) -> None:
        self.cut_finder, self._breadth = cut_finder, breadth
        self.solved_harm: dict[PartMask, float] = {cut_finder.whole: harm}
        self.estimated_harm: dict[PartMask, float] = {}
        """The graph's estimate for each part that was looked at."""
        self._breaks: dict[PartMask, float] = {}
        self._cuts: dict[PartMask, dict[int, list[PartMask]]] = {}
        self._layouts: list[ValveLayout | None] = []
        self.reset()

    def reset(self) -> None:
        """Forget the layouts, after more shutdowns have been solved."""
        self._layouts = [ValveLayout((self.cut_finder.whole,), (), self.risk(self.cut_finder.whole))]
        self._best: dict[tuple[PartMask, int], tuple[float, PartMask] | None] = {}

    def layout(self, valves: int) -> ValveLayout | None:
        """The best layout of that many valves; None if they do no better than fewer."""
        while len(self._layouts) <= min(valves, MAX_VALVES_PER_SEGMENT):
            count = len(self._layouts)
            extended = [self._add_cut(self._layouts[count - more], more) for more in (1, 2) if more <= count]
            if 2 <= count <= _MAX_RESTARTED:
                extended.append(self._with_other_first_cut(count))
            candidates = [
                self._relocated(each) if count <= _MAX_RELOCATED else each for each in extended if each
            ]
            best = min(candidates, key=lambda each: each.risk, default=None)
            fewer = next(each for each in reversed(self._layouts) if each)
            self._layouts.append(best if best and self._is_better(best, fewer) else None)
        return self._layouts[valves] if valves <= MAX_VALVES_PER_SEGMENT else None

    def risk(self, part: PartMask) -> float:
        if part not in self._breaks:
            self._breaks[part] = self.cut_finder.breaks(part)
        if not self._breaks[part]:
            return 0.0
        if part not in self.solved_harm and part not in self.estimated_harm:
            self.estimated_harm[part] = self.cut_finder.estimate(part)
        return self._breaks[part] * (
            self.solved_harm[part] if part in self.solved_harm else self.estimated_harm[part]
        )

    def boundary_edges(self, one: PartMask, other: PartMask) -> Ints:
        """The edges that need a valve to keep two parts apart."""
        graph = self.cut_finder.graph
        edges = np.flatnonzero(graph.takes_valve)
        ends = graph.edges[edges]
        return edges[
            self.cut_finder.mask(one)[ends].any(axis=1) & self.cut_finder.mask(other)[ends].any(axis=1)
        ]

    def _is_better(self, layout: ValveLayout, other: ValveLayout) -> bool:
        return layout.risk < other.risk - _MIN_GAIN_SHARE * self.risk(self.cut_finder.whole)

    def _best_cut(self, part: PartMask, valves: int) -> tuple[float, PartMask] | None:
        """The risk that it removes, and one of its sides."""
        if (part, valves) not in self._best:
            if part not in self._cuts:
                self._find_cuts(part)
            gains = [
                (self.risk(part) - self.risk(side) - self.risk(part ^ side), side)
                for side in self._cuts[part][valves]
            ]
            self._best[part, valves] = max(gains, key=lambda each: each[0], default=None)
        return self._best[part, valves]

    def _find_cuts(self, part: PartMask) -> None:
        self._cuts[part] = {1: [], 2: []}
        for valves, cuts in self.cut_finder.cuts(part, self._breadth).items() if self.risk(part) else ():
            for side, side_harm, other_harm in cuts:
                self._cuts[part][valves].append(side)
                self.estimated_harm.setdefault(side, side_harm)
                self.estimated_harm.setdefault(part ^ side, other_harm)

    def _add_cut(self, layout: ValveLayout | None, valves: int) -> ValveLayout | None:
        candidates = (
            [(*cut, part) for part in layout.parts if (cut := self._best_cut(part, valves))] if layout else []
        )
        if not layout or not candidates:
            return None
        gain, side, part = max(candidates, key=lambda each: each[0])
        parts = (*(other for other in layout.parts if other != part), side, part ^ side)
        return ValveLayout(parts, (*layout.cuts, (side, part ^ side)), layout.risk - gain)

    def _with_other_first_cut(self, valves: int) -> ValveLayout | None:
        whole = self.cut_finder.whole
        first_cuts = [
            ValveLayout((side, whole ^ side), (), self.risk(side) + self.risk(whole ^ side))
            for side in self._cuts[whole][1]
        ]
        candidates = [self._add_singly(each, valves - 1) for each in first_cuts]
        candidates += [self._add_cut(each, 2) for each in first_cuts if valves == 3]
        return min(filter(None, candidates), key=lambda each: each.risk, default=None)

    def _relocated(self, layout: ValveLayout) -> ValveLayout:
        relocated = layout
        while len(relocated.parts) > 2:
            trials = [
                candidates
                for merged, valves, _ in self._mergers(relocated)
                for candidates in (
                    self._add_cut(merged, valves) if valves <= 2 else None,
                    self._add_singly(merged, valves),
                )
                if candidates
            ]
            best = min(trials, key=lambda each: each.risk, default=relocated)
            if not self._is_better(best, relocated):
                break
            relocated = best
        return ValveLayout(relocated.parts, self._cuts_of(relocated), relocated.risk)

    def _add_singly(self, layout: ValveLayout | None, valves: int) -> ValveLayout | None:
        for _ in range(valves):
            layout = self._add_cut(layout, 1)
        return layout

    def _mergers(self, layout: ValveLayout) -> list[tuple[ValveLayout, int, tuple[PartMask, PartMask]]]:
        """The layout without each boundary in turn, the valves that this saves, and the two parts."""
        candidates = []
        for one, other in combinations(layout.parts, 2):
            if valves := len(self.boundary_edges(one, other)):
                parts = (*(part for part in layout.parts if part not in (one, other)), one | other)
                candidates.append((ValveLayout(parts, (), sum(map(self.risk, parts))), valves, (one, other)))
        return candidates

    def _cuts_of(self, layout: ValveLayout) -> tuple[tuple[PartMask, PartMask], ...]:
        """The layout's cuts, with the one that does least for its valves last."""
        cuts = []
        while mergers := self._mergers(layout):
            risk = layout.risk
            layout, _, cut = min(mergers, key=lambda each: (each[0].risk - risk) / each[1])
            cuts.append(cut)
        return tuple(reversed(cuts))
