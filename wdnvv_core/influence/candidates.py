"""The few pipes that can lead at some timing, and the settling horizon. Both are cached for the sliders."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from wdnvv_core.base.arrays import Bools
from wdnvv_core.engine.measures import Timing, pipe_influence
from wdnvv_core.engine.responses import contract
from wdnvv_core.influence.filters import PipeFilter
from wdnvv_core.influence.settings import Scale
from wdnvv_core.influence.settling import settling_horizon
from wdnvv_core.influence.solved import SolvedNetwork

_MIN_SHARE_OF_LEADER = 0.1
"""A pipe that never comes within this share of the leader's squared influence is left out."""
_VALUES_AT_ONCE = 2**22
_CACHE_SIZE = 8
_Value = TypeVar("_Value")


@dataclass(frozen=True)
class RankingScope:
    """Which pipes or mains are ranked, and on which scale."""

    scale: Scale
    only: PipeFilter
    by_mains: bool = False

    def pipes(self, analysis: SolvedNetwork) -> Bools:
        passing = self.only.mask(analysis.network, analysis.pipes.nearly_stagnant)
        return passing & (analysis.mains.of_pipe >= 0) if self.by_mains else passing

    def representative_pipes(self, analysis: SolvedNetwork) -> Bools:
        """The pipes in scope; but of a main, only the one that leads it once the flows have settled."""
        pipes = self.pipes(analysis)
        if not self.by_mains:
            return pipes
        settled = pipe_influence(analysis.require_responses(), "step", Timing(np.inf, 0, 1, 1))
        leading = analysis.mains.leading_pipes(settled * analysis.sizes(self.scale), pipes)
        return np.isin(np.arange(len(pipes)), leading)


class TopCandidates:
    """The pipes that come near first (or last) place at some timing.

    `sources` are their rows of the responses, and `sizes` their disturbances.
    """

    def __init__(self, analysis: SolvedNetwork, scope: RankingScope, least: bool) -> None:
        responses, sizes = analysis.require_responses(), analysis.sizes(scope.scale)
        included = scope.representative_pipes(analysis) if least else scope.pipes(analysis)
        pipes = np.flatnonzero(included & (responses.source >= 0) & (sizes > 0))
        self._pipes = analysis.mains.first_of_pipe[pipes] if scope.by_mains else pipes
        source, sizes = responses.source[pipes], sizes[pipes]

        # Of pipes in series, only the one with the largest (or smallest) disturbance can lead.
        by_size = np.argsort(sizes * (1 if least else -1), kind="stable")
        first = by_size[np.unique(source[by_size], return_index=True)[1]]
        samples, keep = responses.samples, np.zeros(len(first), dtype=bool)
        step = max(_VALUES_AT_ONCE // len(responses.gram), 1)
        for at in range(0, len(samples), step):
            squares = contract(responses.gram, samples[at : at + step]).take(source[first], axis=1)
            squares *= sizes[first] ** 2
            if least:
                close = squares <= squares.min(axis=1, keepdims=True, initial=np.inf) / _MIN_SHARE_OF_LEADER
            else:
                close = squares >= squares.max(axis=1, keepdims=True, initial=0) * _MIN_SHARE_OF_LEADER
            keep |= close.any(axis=0)
        self._positions = first[keep]
        self.sources, self.sizes = source[self._positions], sizes[self._positions]
        self._fingerprints = (
            contract(responses.gram, samples[[0, len(samples) // 4, -1]])[:, source] * sizes**2
        )
        self._tolerance = analysis.tie_tolerance
        self._groups: dict[int, tuple[int, ...]] = {}

    def group(self, candidate: int) -> tuple[int, ...]:
        """All pipes that tie with a candidate at every timing: those in series with it, and its twins.

        Among mains, they are the first pipes of the mains that tie.
        """
        if candidate not in self._groups:
            own = self._fingerprints[:, self._positions[candidate], None]
            tied = (np.abs(self._fingerprints - own) <= 2 * self._tolerance * own).all(axis=0)
            self._groups[candidate] = tuple(np.unique(self._pipes[tied]).tolist())
        return self._groups[candidate]


def top_candidates(analysis: SolvedNetwork, scope: RankingScope, least: bool) -> TopCandidates:
    return _cached(TopCandidates, analysis, scope, least)


def cached_settling_horizon(analysis: SolvedNetwork, scope: RankingScope) -> float | None:
    """The least T − μ beyond which the step's ten leading groups keep their places. None if none leads."""
    return _cached(_settling, analysis, scope) if analysis.responses else None


def _settling(analysis: SolvedNetwork, scope: RankingScope) -> float | None:
    responses, sizes = analysis.require_responses(), analysis.sizes(scope.scale)
    return settling_horizon(responses, sizes, scope.representative_pipes(analysis), analysis.tie_tolerance)


_caches: WeakKeyDictionary[SolvedNetwork, dict[Any, Any]] = WeakKeyDictionary()


def _cached(compute: Callable[..., _Value], analysis: SolvedNetwork, *choices: Any) -> _Value:
    """A result for the latest choices, held outside the analysis, which a job may be pickling."""
    cache = _caches.setdefault(analysis, {})
    if (value := cache.get((compute, choices))) is None:
        if len(cache) >= _CACHE_SIZE:
            cache.clear()
        value = cache[compute, choices] = compute(analysis, *choices)
    return value
