"""What a remedy does to the risk of the whole network."""

from dataclasses import replace

import numpy as np

from wdnvv_core.studies.connections.rescue import RescueEstimator, SupplyGraph
from wdnvv_core.studies.connections.search import SMALL_NETWORK_PIPES
from wdnvv_core.studies.connections.trials import shut_again
from wdnvv_core.studies.remedies.search import worked_pipes
from wdnvv_core.studies.risk.assets import PipeAssets
from wdnvv_core.studies.risk.consequences import Consequences

_MAX_SENSITIVE_SEGMENTS = 12
_MIN_SENSITIVE_SHARE = 0.002
"""Of the segments whose harm is from pressure or tanks, those with this share of the risk are shut again."""


class NetworkRisk:
    """Today's risk, from the real shutdowns of every pipe, and the share of it that changes remove."""

    def __init__(self, today: Consequences, assets: PipeAssets, graph: SupplyGraph, pipe: int) -> None:
        self._today, self._graph, self._pipe = today, graph, pipe
        self._total = float(assets.breaks_per_year @ today.harm)
        self._breaks = graph.breaks_by_segment(assets.breaks_per_year)
        self._estimator = RescueEstimator(graph, graph.by_segment(today.harm))
        risk = self._breaks * self._estimator.excess
        leading = np.argsort(-risk, kind="stable")[:_MAX_SENSITIVE_SEGMENTS]
        self._sensitive = leading[risk[leading] > _MIN_SENSITIVE_SHARE * self._total]

    def removed(self, after: Consequences, assets: PipeAssets, candidates: tuple[int, ...]) -> float:
        """The share that a changed network is rid of, with the breaks of its `assets`."""
        today, graph, worked = self._today, self._graph, worked_pipes(self._today, after)
        old, count = len(graph.of_pipe), after.analysis.network.pipe_count
        is_valved = np.isin(graph.of_pipe, graph.of_pipe[self._valved_pipes(after)])
        segments = [self._sensitive if len(worked) else self._sensitive[:0], graph.of_pipe[[self._pipe]]]
        for place, pair in enumerate(candidates):
            estimator = (
                RescueEstimator(graph, graph.by_segment(today.harm), candidates[:place])
                if place
                else self._estimator
            )
            segments.append(estimator.rescued(pair, self._breaks))
        pipes = np.r_[graph.pipes_in(np.concatenate(segments)), np.flatnonzero(is_valved), worked]
        if len(worked) and (old <= SMALL_NETWORK_PIPES or today.conditions.exact):
            pipes = np.arange(count)
        harms = {"harm": np.r_[today.harm, np.zeros(count - old)]}
        harm = shut_again(replace(after, harms=harms), pipes).harm
        return 1 - float(assets.breaks_per_year @ harm) / self._total if self._total else 0.0

    def _valved_pipes(self, after: Consequences) -> np.ndarray:
        """The old pipes that have a new valve."""
        links = after.valves.link[len(self._today.valves.ids) :]
        return links[links < len(self._graph.of_pipe)]
