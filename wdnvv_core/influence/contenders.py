"""The few pipes that can lead at some timing, found once for each scale and filter."""

from weakref import WeakKeyDictionary

import numpy as np

from wdnvv_core.engine.responses import contract
from wdnvv_core.influence.filters import PipeFilter
from wdnvv_core.influence.settings import Scale
from wdnvv_core.influence.solved import Solved
from wdnvv_core.influence.ties import TIE

_CLOSE = 0.1
"""A pipe that never comes within this share of the leader's squared influence is left out."""
_VALUES_AT_ONCE = 2**22
_MOST_KEPT = 4


class Contenders:
    """`sources` are rows of the responses, and `sizes` their disturbances."""

    def __init__(self, analysis: Solved, scale: Scale, only: PipeFilter, least: bool) -> None:
        responses, sizes = analysis.need_responses(), analysis.sizes(scale)
        included = only.mask(analysis.network, analysis.pipes.nearly_stagnant)
        without_size = (sizes == 0) & (scale == "closure")
        self._pipes = pipes = np.flatnonzero(included & (responses.source >= 0) & ~without_size)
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
        self._groups: dict[int, tuple[int, ...]] = {}

    def group(self, contender: int) -> tuple[int, ...]:
        """All pipes that tie with a contender at every timing: those in series with it, and its twins."""
        if contender not in self._groups:
            own = self._marks[:, self._places[contender], None]
            tied = (np.abs(self._marks - own) <= 2 * TIE * own).all(axis=0)
            self._groups[contender] = tuple(self._pipes[tied].tolist())
        return self._groups[contender]


_kept: WeakKeyDictionary[Solved, dict[tuple[Scale, PipeFilter, bool], Contenders]] = WeakKeyDictionary()


def contenders_for(analysis: Solved, scale: Scale, only: PipeFilter, least: bool) -> Contenders:
    """Kept for the choices last asked about, since no slider changes them."""
    kept = _kept.setdefault(analysis, {})
    if (found := kept.get((scale, only, least))) is None:
        if len(kept) >= _MOST_KEPT:
            kept.clear()
        found = kept[scale, only, least] = Contenders(analysis, scale, only, least)
    return found
