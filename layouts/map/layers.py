"""What the map is coloured by, and the layer of influence."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from layouts.view import View
from layouts.wording import ordinal
from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.display import Unit, Units
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.influence.ties import TIE_TOLERANCE, shared_ranks
from wdnvv_core.network import Network

_MARKED_RANKS = 5
_SINGLE_FEED = "Single feed"


@dataclass(frozen=True, eq=False)
class Layer:
    """The values that colour the map's pipes or nodes, and how to read them."""

    unit: Unit
    values: Floats
    """SI, for each pipe or node; NaN where one is left out."""
    insignificant: Bools | None = None
    closed: Bools | None = None
    supply: Floats | None = None
    """The demand that hangs on each pipe alone."""
    widest_supply: float = 1.0
    """The demand that is drawn widest."""
    supply_by: str = "demand"
    """What `supply` counts, for the legend."""
    largest_feed: int | None = None
    diverging: bool = False
    even: bool = False
    """Always on a linear scale, which need not start at zero."""
    low_is_bad: bool = False
    """The strongest colour is then the lowest value's."""
    left_out: str = "Filtered out"
    none: str = "None"
    on_nodes: bool = False
    marks: list[tuple[int, str]] | None = None
    label: str = ""
    ranking: Ranking | None = None
    """If the values are those of its pipes or mains, it says who has a rank and what each is called."""

    @property
    def of_mains(self) -> bool:
        return self.ranking is not None and self.ranking.noun == "main"

    @property
    def title(self) -> str:
        return f"{self.label}, {self.unit.name}" if self.unit.name else self.label


@dataclass(frozen=True)
class Colouring:
    """A choice under “Colour by”."""

    name: str
    title: str
    meaning: str | Callable[[Any, Units], str]
    """The sentence above the map."""
    draw: Callable[[Any, Units], Layer]
    """From a study's result, or from the solved network if it belongs to no study."""
    caution: str = ""

    def sentence(self, result: Any, units: Units) -> str:
        return self.meaning if isinstance(self.meaning, str) else self.meaning(result, units)

    def layer(self, result: Any, units: Units) -> Layer:
        layer = self.draw(result, units)
        return replace(layer, label=layer.label or self.title)


def influence_layer(ranking: Ranking, view: View) -> Layer:
    analysis = ranking.analysis
    unit = analysis.network.units(view.units).influence(ranking.settings)
    if view.show == "nodes":
        insignificant = analysis.insignificant_nodes
        return Layer(unit, ranking.node_influence, insignificant, on_nodes=True, label="Node influence")
    values = np.where(ranking.passing, ranking.influence, np.nan)
    facts, demand = analysis.pipes, analysis.dependents.demand * ranking.passing
    # Beside the mains' flows, so that a town's many small dead ends stay thin.
    widest = float(max(demand.max(), np.abs(facts.flow).max() / 4)) or 1.0
    return Layer(
        unit,
        values,
        facts.insignificant,
        ~facts.in_service,
        demand,
        widest,
        label="Influence",
        ranking=ranking,
        largest_feed=ranking.largest_single_feed,
    )


def plain_layer(network: Network) -> Layer:
    """A layer of uncoloured pipes, for a study that marks the map itself."""
    return Layer(Unit("", 1.0), np.zeros(network.pipe_count), none="", marks=[])


def spread(analysis: SolvedNetwork, pipes: Ints, values: Floats | Ints) -> Floats:
    """Values of some pipes as values of all, with NaN for the others."""
    all_values = np.full(analysis.network.pipe_count, np.nan)
    all_values[pipes] = values
    return all_values


def top_marks(layer: Layer) -> list[tuple[int, str]]:
    """One pipe or node of each of the leading groups with its place, and the largest single feed."""
    if layer.marks is not None:
        return layer.marks
    values = np.nan_to_num(layer.values)
    if layer.ranking and layer.of_mains:
        mains = layer.ranking.analysis.mains
        values, of_pipes = np.zeros(len(values)), values
        values[mains.first] = mains.highest(of_pipes)
    among = np.flatnonzero(values > 0)
    if len(among) > 1000:
        among = np.flatnonzero(values >= np.partition(values, -1000)[-1000])
    tolerance = layer.ranking.analysis.tie_tolerance if layer.ranking else TIE_TOLERANCE
    ranks, first = np.unique(shared_ranks(values[among], among >= 0, tolerance), return_index=True)
    marks = [(int(among[k]), ordinal(rank)) for rank, k in zip(ranks[:_MARKED_RANKS], first, strict=False)]
    if layer.largest_feed is not None and layer.largest_feed not in dict(marks):
        marks.insert(1, (layer.largest_feed, _SINGLE_FEED))
    return marks


def labelled_marks(layer: Layer) -> list[tuple[int, str, str]]:
    """The marks, each with the name of its main, or '' if the pipe's or node's own ID says what it is."""
    if not (layer.ranking and layer.of_mains):
        return [(index, tag, "") for index, tag in top_marks(layer)]
    ranking, marks = layer.ranking, []
    mains, length = ranking.analysis.mains, ranking.analysis.network.links.length
    for pipe, tag in top_marks(layer):
        if mains.of_pipe[pipe] < 0 or tag == _SINGLE_FEED:
            marks.append((pipe, tag, ""))
        else:  # on its longest pipe, since the first is often a stub beside a junction
            pipes = mains.pipes_of(mains.of_pipe[pipe])
            marks.append((int(pipes[length[pipes].argmax()]), tag, ranking.phrase(int(pipes[0]))))
    return marks
