"""The search for connections: the graph proposes, and real shutdowns of the changed network decide."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.errors import WdnvvError
from wdnvv_core.base.progress import Progress
from wdnvv_core.studies.connections.connection import Connection, free_ids
from wdnvv_core.studies.connections.rescue import RescueEstimate, RescueEstimator, SupplyGraph
from wdnvv_core.studies.connections.trials import try_changes
from wdnvv_core.studies.risk.consequences import Consequences

SMALL_NETWORK_PIPES = 60
"""Up to this many pipes, every trial shuts every segment and many candidates are tried."""
MIN_GAIN_SHARE = 1e-4
"""A connection that removes a smaller share of the risk is not worth naming."""
_LENGTH_PENALTY = 0.005
"""The longest connection must do this much more than the shortest to be preferred."""
_ACCEPTED_SHARE = 0.9
"""A candidate that was tried is taken once it does this share of what any other promises."""
_EXPLORING_ROUNDS = 3
_LATE_ACCEPTED_SHARE = 0.5
"""After so many rounds, this share is enough."""
_MAX_ROUNDS = 8
_SPARE_TRIALS = 2
_MAX_BATCH = 60
_HOPE_AFTER_FAILURE = 0.5
"""Of what a trial failed to rescue in a segment, this share is still hoped of other candidates."""
_SMALL_TRIAL_SHUTDOWNS = 500
"""Of a small network: candidates × segments that are tried for one choice."""
_MAX_EXCHANGED = 5
_MAX_RESTARTED = 3
_RESTARTS = 3
"""A choice of up to `_MAX_RESTARTED` is begun from so many first connections."""
_STAGE = "Trying connections"


@dataclass(frozen=True, eq=False)
class _TrialHarm:
    """What a trial showed: the harm that a candidate leaves in the segments that it changes."""

    segments: Ints
    harm: Floats


class ConnectionSearch:
    """Chooses among a graph's candidates. Clear `allowed` for those that must not be chosen."""

    def __init__(
        self,
        consequences: Consequences,
        graph: SupplyGraph,
        breaks: Floats,
        fixed_length: float | None,
        scheduler: str | None,
        progress: Progress,
    ) -> None:
        self._consequences, self._graph, self._scheduler, self._progress = (
            consequences,
            graph,
            scheduler,
            progress,
        )
        self._breaks, self._harm = graph.breaks_by_segment(breaks), graph.by_segment(consequences.harm)
        self._min_gain = MIN_GAIN_SHARE * float(self._breaks @ self._harm)
        length = graph.candidates.length
        self._worth = (
            1 - _LENGTH_PENALTY * length / length.max()
            if fixed_length is None
            else 1 / (length + fixed_length)
        )
        self.allowed: Bools = np.ones(len(length), dtype=bool)
        self._is_by_gain = fixed_length is None
        self.is_small = len(breaks) <= SMALL_NETWORK_PIPES
        self._whole_trials: dict[frozenset[int], Floats | None] = {frozenset(): self._harm}

    def choose(self, count: int) -> list[Connection]:
        """Up to `count` connections at their trial sizes, each with what it saves after those before it."""
        chosen = self._choose_by_trying_many(count) if self.is_small else self._choose_in_rounds(count)
        harm, connections = self._harm.copy(), []
        for connection, outcome in zip(self._connections(list(chosen)), chosen.values(), strict=True):
            saved = harm[outcome.segments] - outcome.harm
            connections.append(replace(connection, segments=outcome.segments, saved=saved))
            harm[outcome.segments] = outcome.harm
        return connections

    def _connections(self, pairs: Sequence[int]) -> list[Connection]:
        names = free_ids(self._consequences.analysis.network)
        return [self._graph.candidates.connection(pair, next(names)) for pair in pairs]

    def _try(self, pairs: Sequence[int], segments: Ints | None, done: float) -> Floats | None:
        """The harm by segment with these candidates laid; None if that network cannot be solved."""
        changes = [connection.change for connection in self._connections(pairs)]
        pipes = self._graph.pipes_in(np.flatnonzero(self._breaks) if segments is None else segments)
        self._progress(_STAGE, done)
        try:
            changed = try_changes(
                self._consequences, changes, pipes, self._scheduler, lambda *_: self._progress(_STAGE, done)
            )
        except WdnvvError:
            return None
        # A harm that had to be assumed is no evidence of a gain.
        harm, is_known = map(self._graph.by_segment, (changed.harm, changed.harms["converged"]))
        return np.where(is_known > 0, harm, np.maximum(harm, self._harm))

    def _best(
        self, estimator: RescueEstimator, breaks: Floats, among: Bools, count: int
    ) -> list[RescueEstimate]:
        """The best estimates, once those that would bypass a zone's boundary are ruled out."""
        while True:
            estimates = estimator.best(breaks, self._worth * (among & self.allowed), count)
            if not (bypasses := [e.pair for e in estimates if self._graph.candidates.is_bypass(e.pair)]):
                return estimates
            rivals = estimator.best(breaks, self._worth * (among & self.allowed), count + 20)
            bypasses += [each.pair for each in rivals[count:] if self._graph.candidates.is_bypass(each.pair)]
            self.allowed[bypasses] = False

    def _choose_in_rounds(self, count: int) -> dict[int, _TrialHarm]:
        """Lazy greedy choice. One trial tests many candidates, which rescue different segments."""
        chosen, tried, harm = dict[int, _TrialHarm](), dict[int, _TrialHarm](), self._harm.copy()
        hope, untried, rounds = np.ones(len(harm)), np.ones(len(self.allowed), dtype=bool), 0
        estimator = RescueEstimator(self._graph, harm)
        while len(chosen) < count:
            gains = {p: self._breaks[o.segments] @ (harm[o.segments] - o.harm) for p, o in tried.items()}
            values = {pair: gain * self._worth[pair] for pair, gain in gains.items() if gain > self._min_gain}
            leader = max(values, key=values.__getitem__, default=None)
            rivals = []
            if rounds < _MAX_ROUNDS + count // 15:
                rivals = [
                    e
                    for e in self._best(estimator, self._breaks * hope, untried, 1)
                    if e.gain > self._min_gain
                ]
            promise = max((each.gain * self._worth[each.pair] for each in rivals), default=0.0)
            is_exploring = rounds < _EXPLORING_ROUNDS + count // 15
            needed = promise * (_ACCEPTED_SHARE if is_exploring else _LATE_ACCEPTED_SHARE)
            if leader is not None and values[leader] >= needed:
                chosen[leader] = outcome = tried.pop(leader)
                harm[outcome.segments] = outcome.harm
                for pair in [p for p, o in tried.items() if np.isin(o.segments, outcome.segments).any()]:
                    untried[pair] = bool(tried.pop(pair))
                estimator = RescueEstimator(self._graph, harm, list(chosen))
            elif rivals:
                size = min(count - len(chosen) + _SPARE_TRIALS, _MAX_BATCH)
                floor = sorted(values.values(), reverse=True)[count - len(chosen) - 1 :][:1]
                batch = self._independent(estimator, self._breaks * hope, untried, size, sum(floor))
                batch = batch or rivals
                untried[[each.pair for each in batch]], rounds = False, rounds + 1
                for each, outcome in self._try_batch(list(chosen), batch, len(chosen) / count):
                    tried[each.pair] = outcome
                    share = np.clip((harm[each.segments] - outcome.harm) / each.saved, 0, 1)
                    doubted = hope[each.segments] * (share + (1 - share) * _HOPE_AFTER_FAILURE)
                    hope[each.segments] = np.maximum(share, doubted)
            else:
                break
        return chosen

    def _independent(
        self, estimator: RescueEstimator, breaks: Floats, among: Bools, size: int, floor: float
    ) -> list[RescueEstimate]:
        """The best candidates worth more than `floor`, no two of which rescue anything in one segment."""
        batch, claimed = list[RescueEstimate](), np.zeros(len(breaks), dtype=bool)
        while len(batch) < size and (best := self._best(estimator, breaks, among, 1)):
            if best[0].gain <= self._min_gain or best[0].gain * self._worth[best[0].pair] <= floor:
                break
            batch += best
            claimed[best[0].segments] = True
            among = among & ~estimator.touching(claimed)
        return batch

    def _try_batch(
        self, laid: list[int], batch: list[RescueEstimate], done: float
    ) -> list[tuple[RescueEstimate, _TrialHarm]]:
        """Each candidate's outcome. If the network cannot be solved, halves are tried to find the cause."""
        segments = np.concatenate([each.segments for each in batch])
        if (harm := self._try([*laid, *(each.pair for each in batch)], segments, done)) is not None:
            return [(each, _TrialHarm(each.segments, harm[each.segments])) for each in batch]
        halves = (batch[: len(batch) // 2], batch[len(batch) // 2 :]) if len(batch) > 1 else ()
        return [entry for half in halves for entry in self._try_batch(laid, half, done)]

    def _choose_by_trying_many(self, count: int) -> dict[int, _TrialHarm]:
        """Greedy choice by whole trials. Two may do together what neither does alone, so it starts anew."""
        firsts: list[int] = []
        for _ in range(_RESTARTS if self._is_by_gain and 1 < count <= _MAX_RESTARTED else 1):
            if (first := self._best_addition([], 0.0, firsts)) is not None:
                firsts.append(first)
        choices = [self._exchanged(self._extended([first], count)) for first in firsts]
        pairs = min(choices, key=self._risk, default=[])
        chosen: dict[int, _TrialHarm] = {}
        while pairs:
            laid = list(chosen)
            best = max(pairs, key=lambda pair: self._value(laid, pair))
            pairs.remove(best)
            before, after = self._whole_trial(laid), self._whole_trial([*laid, best])
            if before is not None and after is not None and self._breaks @ (before - after) > self._min_gain:
                segments = np.flatnonzero(~np.isclose(before, after, rtol=1e-6))
                chosen[best] = _TrialHarm(segments, after[segments])
        return chosen

    def _extended(self, pairs: list[int], count: int) -> list[int]:
        while len(pairs) < count and (best := self._best_addition(pairs, len(pairs) / count)) is not None:
            pairs = [*pairs, best]
        return pairs

    def _exchanged(self, pairs: list[int]) -> list[int]:
        """The choice once no connection in it can give way to a better one."""
        unchanged = 1 if len(pairs) <= _MAX_EXCHANGED else len(pairs)
        while unchanged < len(pairs):
            first, *others = pairs
            best, to_beat = self._best_addition(others, 1.0), self._value(others, first)
            if (
                best is not None
                and best != first
                and self._value(others, best) > to_beat + 1e-3 * abs(to_beat)
            ):
                pairs, unchanged = [*others, best], 1
            else:
                pairs, unchanged = [*others, first], unchanged + 1
        return pairs

    def _risk(self, pairs: list[int]) -> float:
        harm = self._whole_trial(pairs)
        return math.inf if harm is None else float(self._breaks @ harm)

    def _best_addition(self, laid: list[int], done: float, other_than: Sequence[int] = ()) -> int | None:
        harm, among = self._whole_trial(laid), self.allowed.copy()
        if harm is None:
            return None
        among[[*laid, *other_than]] = False
        estimator, breadth = RescueEstimator(self._graph, harm, laid), 4
        if is_hydraulic := self._breaks @ estimator.excess > 10 * self._min_gain:
            breadth = max(_SMALL_TRIAL_SHUTDOWNS // int(np.count_nonzero(self._breaks)), breadth)
        estimates, best, best_value = self._best(estimator, self._breaks, among, 8 * breadth), None, 0.0
        bound = estimator.bounds(self._breaks) * self._worth
        pairs = [each.pair for each in estimates]
        if is_hydraulic:  # a pipe may help by widening a way round, which no tree shows
            fall = np.abs(np.diff(self._graph.head[self._graph.candidates.ends]))[:, 0]
            others = [
                p for p in np.argsort(-fall)[: 2 * breadth].tolist() if among[p] and p not in pairs[:breadth]
            ]
            pairs = pairs[:breadth] + [p for p in others if not self._graph.candidates.is_bypass(p)][:breadth]
        for pair in pairs:
            if is_hydraulic or bound[pair] > 1.002 * best_value:
                self._whole_trial([*laid, pair], done)
                if (value := self._value(laid, pair)) > max(best_value, self._min_gain * self._worth[pair]):
                    best, best_value = pair, value
        return best

    def _value(self, laid: list[int], pair: int) -> float:
        before, after = self._whole_trial(laid), self._whole_trial([*laid, pair])
        if before is None or after is None:
            return -math.inf
        return float(self._breaks @ (before - after) * self._worth[pair])

    def _whole_trial(self, pairs: list[int], done: float = 1.0) -> Floats | None:
        if (key := frozenset(pairs)) not in self._whole_trials:
            self._whole_trials[key] = self._try(sorted(pairs), None, done)
        return self._whole_trials[key]
