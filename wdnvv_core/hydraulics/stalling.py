"""Noticing a run that crawls in short steps, and finding the tank or link that makes it."""

from collections import Counter, deque

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.hydraulics.toolkit import EpanetModel
from wdnvv_core.network import Network, NodeKind

_WINDOW_STEPS = 600
_WINDOW_S = 3000
"""A run has stalled if so many steps in a row take it no further than this."""
_SPARE_STEPS = 2000
_MIN_MEAN_STEP_S = 10
"""Nor may a whole run take more than the spare steps, and one more for each so many seconds."""
_MAX_TANK_EFFORT = 1_000_000
"""Solves times links, a few seconds' work: the most to spend on steps that undersized tanks cut short."""
_SHORT_STEP_S = 30
_CUT_SHORT_S = 300


class StallDetector:
    """Tells when a run has stalled, and why. Give it each step before the next is solved."""

    def __init__(self, epanet: EpanetModel, network: Network) -> None:
        self._epanet, self._network = epanet, network
        self._recent_steps: deque[int] = deque(maxlen=_WINDOW_STEPS)
        self._step_count = self._elapsed = self._tank_effort = 0
        self._effort = epanet.effort
        self._positions: tuple[Ints, Floats] | None = None
        self._switches: Counter[int] = Counter()
        self._undersized: Counter[int] = Counter()

    def add(self, step: int) -> None:
        self._recent_steps.append(step)
        self._step_count, self._elapsed = self._step_count + 1, self._elapsed + step
        effort, self._effort = self._epanet.effort - self._effort, self._epanet.effort
        if step < _CUT_SHORT_S and (tanks := self._epanet.tanks.undersized()):
            self._undersized.update(tanks)
            self._tank_effort += effort * len(self._network.links.ids)
        if step < _SHORT_STEP_S and self._step_count >= _WINDOW_STEPS // 2:
            state, setting = self._epanet.states(), np.nan_to_num(self._epanet.settings())
            if self._positions:
                switched = (state != self._positions[0]) | (setting != self._positions[1])
                self._switches.update(np.flatnonzero(switched).tolist())
            self._positions = state, setting

    @property
    def has_stalled(self) -> bool:
        return (
            (self._tank_effort > _MAX_TANK_EFFORT and self._undersized.total() > 10)
            or (self._step_count >= _WINDOW_STEPS and sum(self._recent_steps) < _WINDOW_S)
            or self._step_count > _SPARE_STEPS + self._elapsed // _MIN_MEAN_STEP_S
        )

    def cause(self) -> str:
        """'pump U1 keeps switching', or the like. Empty if the model itself asks for short steps."""
        nodes, links = self._network.nodes, self._network.links
        if self._undersized:
            tank = nodes.ids[self._undersized.most_common(1)[0][0]]
            return f"tank {tank} holds almost no water for its flow, and keeps filling and emptying"
        if not self._switches:
            return ""
        link = self._switches.most_common(1)[0][0]
        tanks = [node for node in (links.start[link], links.end[link]) if nodes.kind[node] == NodeKind.TANK]
        place = f" at tank {nodes.ids[tanks[0]]}" if tanks else ""
        return f"{links.noun(link)} {links.ids[link]}{place} keeps switching"
