"""Influence checked against the peak variation J that it stands in for, and against betweenness."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.display import SI, Units
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.base.result import Table, plain
from wdnvv_core.engine.measures import Measure
from wdnvv_core.influence.ranking import Ranking, rank_pipes
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.influence.ties import shared_ranks
from wdnvv_core.studies.arguments import checked
from wdnvv_core.studies.peaks import peaks_from_disturbed_start, peaks_from_rest
from wdnvv_core.studies.ranking_study import RankingStudy
from wdnvv_core.studies.study import SEED, Option, Study, numbers

COEFFICIENTS = ("pearson", "kendall", "spearman")
_BETWEENNESS_BUDGET = 600_000
"""Links times start nodes; beyond it, betweenness is estimated from a sample of start nodes."""

ByMeasure = Mapping[Measure, Floats]


@dataclass(frozen=True, eq=False, repr=False)
class Validation(RankingStudy):
    """Each pipe's influence, peak variation and edge betweenness, with their correlations."""

    seed: int
    influence: ByMeasure
    peaks: Mapping[float, ByMeasure]
    """J by the deviation ϱ of the start; 0 is the start from rest."""
    betweenness: Floats
    sampled_nodes: int | None

    @property
    def compared(self) -> np.ndarray:
        return np.flatnonzero(self.ranking.included & self.ranking.analysis.pipes.in_service)

    @cached_property
    def correlations(self) -> dict[float | None, dict[Measure, dict[str, float | None]]]:
        """By ϱ, or None for betweenness; then by measure and by coefficient."""
        others = [*self.peaks.items(), (None, dict.fromkeys(self.influence, self.betweenness))]
        pipes, tolerance = self.compared, self.ranking.analysis.tie_tolerance
        return {
            key: {m: _correlate(self.influence[m][pipes], values[m][pipes], tolerance) for m in values}
            for key, values in others
        }

    def sentence(self, units: Units) -> str:
        measure = self.ranking.settings.measure
        peak, graph = (self.correlations[key][measure]["spearman"] for key in (0.0, None))
        if not len(self.ranking.leaders):
            return self.ranking.sentence(units)
        if len(self.compared) == 1:
            return "Only one pipe is compared, so there is no order to check."
        if peak is None:
            return "The pipes compared all have the same influence, so there is no order to check."
        verdict = (
            "almost exactly as" if peak > 0.95 else "roughly as" if peak > 0.7 else "differently from how"
        )
        sampled = f", sampled from {self.sampled_nodes:,} nodes," if self.sampled_nodes else ""
        return f"Influence orders the pipes {verdict} their peak flow change does (Spearman {peak:.3f})" + (
            "." if graph is None else f"; against edge betweenness{sampled} the figure is {graph:.2f}."
        )

    def context(self, units: Units = SI) -> dict[str, Any]:
        return self.ranking.context(units) | {
            "seed": self.seed,
            "betweenness_sampled_nodes": self.sampled_nodes,
        }

    def summary(self, units: Units = SI) -> dict[str, Any]:
        return {
            "peak_variation": self.correlations[0.0],
            "disturbed_start": {
                f"{key:g}": coefficients for key, coefficients in self.correlations.items() if key
            },
            "edge_betweenness": self.correlations[None],
        } | super().summary(units)

    def against(self, key: float | None) -> str:
        if key is None:
            return "edge betweenness" + (" (sampled)" if self.sampled_nodes else "")
        return f"peak from a start {key:.0%} off" if key else "peak from rest"

    def tables(self) -> dict[str, Table]:
        rows = [
            (self.against(key), measure, *values.values())
            for key, by_measure in self.correlations.items()
            for measure, values in by_measure.items()
        ]
        measure, ids = self.ranking.settings.measure, self.ranking.analysis.network.pipe_ids
        peaks = {
            f"peak_variation{f'_{key:g}' if key else ''}": values[measure]
            for key, values in self.peaks.items()
        }
        pipes = Table(
            {"id": ids, "influence": self.influence[measure], **peaks, "edge_betweenness": self.betweenness},
            {"influence": self.ranking.unit} | dict.fromkeys(peaks, "m³/s"),
        )
        return {
            "correlations": Table.of(("against", "input", *COEFFICIENTS), rows),
            "pipes": pipes.take(self.compared),
        }


@checked
def validate(
    ranking: Ranking, *, deviations: Sequence[float] = (0.25, 0.5), seed: int = 0, progress: Progress = silent
) -> Validation:
    """Check influence against the real peak of the flow change, and against edge betweenness.

    Args:
        ranking: What `analysis.rank` returned. Every measure is checked at its timing.
        deviations: How far from steady the disturbed starts are, as shares: the paper's ϱ.
        seed: For the direction of those starts.
        progress: Called with the name of a stage and the fraction done. Raise from it to cancel.

    Returns:
        The tables "correlations" (from −1 to 1) and "pipes" (peaks in m³/s).

    Example:
        >>> validate(ranking).to_pandas()["against"][0]
        'peak from rest'
    """
    if not all(0 < deviation < np.inf for deviation in deviations) or seed < 0:
        raise SettingsError("Each deviation of the start must be above zero, and the seed zero or more.")
    analysis, fixed = ranking.analysis, ranking.fixed_settings()
    influence = {
        measure: rank_pipes(analysis, replace(fixed, measure=measure)).influence for measure in fixed.measures
    }
    peaks = {0.0: peaks_from_rest(ranking), **peaks_from_disturbed_start(ranking, deviations, seed, progress)}
    progress("Finding shortest paths", 0.0)
    return Validation(ranking, seed, influence, peaks, *_betweenness(analysis, seed))


def _correlate(x: Floats, y: Floats, tolerance: float) -> dict[str, float | None]:
    from scipy import stats

    everyone = np.ones(len(x), dtype=bool)
    x_order, y_order = shared_ranks(x, everyone, tolerance), shared_ranks(y, everyone, tolerance)
    if len(x) < 2 or x_order.max() == 1 or y_order.max() == 1:
        return dict.fromkeys(COEFFICIENTS)
    statistics = stats.pearsonr(x, y), stats.kendalltau(x_order, y_order), stats.spearmanr(x_order, y_order)
    return {name: plain(result.statistic) for name, result in zip(COEFFICIENTS, statistics, strict=True)}


def _betweenness(analysis: SolvedNetwork, seed: int) -> tuple[Floats, int | None]:
    """Edge betweenness by the paper's distance 1/ι. A pump or valve counts as the shortest pipe."""
    import networkx as nx

    network, pipes = analysis.network, analysis.network.pipe_count
    distance = 1 / analysis.model.inertia[:pipes]
    distance = np.r_[distance, np.full(len(network.links.ids) - pipes, distance.min())]
    # One edge stands for parallel links, of which the shortest share its paths. A multigraph is slower.
    graph: nx.Graph = nx.Graph()
    links = np.flatnonzero(analysis.point.is_open).tolist()
    for link in links:
        ends, length = (int(network.links.start[link]), int(network.links.end[link])), float(distance[link])
        if not graph.has_edge(*ends) or length < graph.edges[ends]["distance"]:
            graph.add_edge(*ends, distance=length, links=[])
        if length == graph.edges[ends]["distance"]:
            graph.edges[ends]["links"].append(link)
    starts = max(_BETWEENNESS_BUDGET // len(links), 24)
    sampled = starts if starts < len(graph) else None
    values = np.zeros(len(distance))
    for ends, value in nx.edge_betweenness_centrality(graph, sampled, weight="distance", seed=seed).items():
        shortest = graph.edges[ends]["links"]
        values[shortest] = value / len(shortest)
    return values[:pipes], sampled


STUDY = Study(
    "validation",
    "Validation",
    "Does influence track the real peak?",
    "Influence stands in for the largest flow change that a disturbance causes. Here both are computed.",
    validate,
    options=(
        Option(
            "deviations",
            str,
            "How far off the disturbed starts are (the paper's ϱ), with commas between.",
            "0.25,0.5",
            parse=numbers,
        ),
        SEED,
    ),
    command="validate",
)
