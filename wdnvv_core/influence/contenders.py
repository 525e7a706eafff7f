"""The few pipes that can lead at some timing, and when their order settles. No slider changes either."""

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
from wdnvv_core.influence.solved import Solved

_CLOSE = 0.1
"""A pipe that never comes within this share of the leader's squared influence is left out."""
_VALUES_AT_ONCE = 2**22
_MOST_KEPT = 8
_Found = TypeVar("_Found")


@dataclass(frozen=True)
class Field:
    """Who competes, and on which scale."""

    scale: Scale
    only: PipeFilter
    by_mains: bool = False

    def pipes(self, analysis: Solved) -> Bools:
        passing = self.only.mask(analysis.network, analysis.pipes.nearly_stagnant)
        return passing & (analysis.mains.of_pipe >= 0) if self.by_mains else passing

    def one_pipe_each(self, analysis: Solved) -> Bools:
        """Those pipes; but of a main, only the one that leads it once the flows have settled."""
        pipes = self.pipes(analysis)
        if not self.by_mains:
            return pipes
        settled = pipe_influence(analysis.need_responses(), "step", Timing(np.inf, 0, 1, 1))
        leading = analysis.mains.leading_pipes(settled * analysis.sizes(self.scale), pipes)
        return np.isin(np.arange(len(pipes)), leading)


class Contenders:
    """`sources` are rows of the responses, and `sizes` their disturbances."""

    def __init__(self, analysis: Solved, field: Field, least: bool) -> None:
        responses, sizes = analysis.need_responses(), analysis.sizes(field.scale)
        included = field.one_pipe_each(analysis) if least else field.pipes(analysis)
        pipes = np.flatnonzero(included & (responses.source >= 0) & (sizes > 0))
        self._pipes = analysis.mains.first_of_pipe[pipes] if field.by_mains else pipes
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
                close = squares <= squares.min(axis=1, keepdims=True, initial=np.inf) / _CLOSE
            else:
                close = squares >= squares.max(axis=1, keepdims=True, initial=0) * _CLOSE
            keep |= close.any(axis=0)
        self._places = first[keep]
        self.sources, self.sizes = source[self._places], sizes[self._places]
        self._marks = contract(responses.gram, samples[[0, len(samples) // 4, -1]])[:, source] * sizes**2
        self._tolerance = analysis.tie_tolerance
        self._groups: dict[int, tuple[int, ...]] = {}

    def group(self, contender: int) -> tuple[int, ...]:
        """All pipes that tie with a contender at every timing: those in series with it, and its twins.

        Among mains, they are the first pipes of the mains that tie.
        """
        if contender not in self._groups:
            own = self._marks[:, self._places[contender], None]
            tied = (np.abs(self._marks - own) <= 2 * self._tolerance * own).all(axis=0)
            self._groups[contender] = tuple(np.unique(self._pipes[tied]).tolist())
        return self._groups[contender]


def contenders_for(analysis: Solved, field: Field, least: bool) -> Contenders:
    return _remembered(Contenders, analysis, field, least)


def settling_of(analysis: Solved, field: Field) -> float | None:
    """The least T − μ beyond which the step's ten leading groups keep their places. None if none leads."""
    return _remembered(_settling, analysis, field) if analysis.responses else None


def _settling(analysis: Solved, field: Field) -> float | None:
    responses, sizes = analysis.need_responses(), analysis.sizes(field.scale)
    return settling_horizon(responses, sizes, field.one_pipe_each(analysis), analysis.tie_tolerance)


_kept: WeakKeyDictionary[Solved, dict[Any, Any]] = WeakKeyDictionary()


def _remembered(find: Callable[..., _Found], analysis: Solved, *choices: Any) -> _Found:
    """Kept for the choices last asked about: beside the analysis, which a job may be pickling meanwhile."""
    kept = _kept.setdefault(analysis, {})
    if (found := kept.get((find, choices))) is None:
        if len(kept) >= _MOST_KEPT:
            kept.clear()
        found = kept[find, choices] = find(analysis, *choices)
    return found
