"""What the map can be coloured by, and how values become shades."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from layouts.palette import SHADES, Special
from layouts.view import View
from wdnvv_core.base.arrays import Bools, Floats
from wdnvv_core.export.display import Unit, decades, number, units_for
from wdnvv_core.influence.pipes import PipeState
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.influence.ties import TIE, shared_ranks

LAYER_NAMES = {
    "influence": "Influence",
    "sole-supply": "Demand on one pipe alone",
    "shortfall": "Closure: unmet demand",
    "pressure-drop": "Closure: pressure drop",
    "peak": "Peak influence of the day",
    "mean": "Mean influence of the day",
    "change": "Places gained in rank",
    "response": "Flow change",
}
LAYER_MEANINGS = {
    "sole-supply": "Colour shows the demand that has no other route than that pipe.",
    "shortfall": "Colour shows the demand that goes unmet when that pipe is closed.",
    "pressure-drop": "Colour shows the worst pressure drop at a supplied junction when that pipe is closed.",
    "peak": "Colour shows each pipe's highest influence through the day.",
    "mean": "Colour shows each pipe's mean influence through the day.",
    "change": "Orange pipes rank higher than in the pinned view, and blue ones lower.",
    "response": "Colour shows how each pipe's flow changes: orange carries more, and blue less.",
}
STUDY_OF_LAYER = {
    "shortfall": "closures",
    "pressure-drop": "closures",
    "peak": "day",
    "mean": "day",
    "change": "compare",
    "response": "response",
}
_MARKED = 5

Ticks = list[tuple[float, str]]


@dataclass(frozen=True, eq=False)
class Layer:
    name: str
    unit: Unit
    values: Floats
    """SI, for each pipe or node; NaN where one is left out."""
    insignificant: Bools | None = None
    closed: Bools | None = None
    diverging: bool = False
    on_nodes: bool = False
    marks: list[tuple[int, str]] | None = None

    @property
    def title(self) -> str:
        name = "Node influence" if self.on_nodes else LAYER_NAMES[self.name]
        return f"{name}, {self.unit.name}" if self.unit.name else name


def influence_layer(ranking: Ranking, view: View) -> Layer:
    analysis = ranking.analysis
    unit = units_for(analysis.network, view.units).influence(ranking.settings)
    if view.show == "nodes":
        return Layer("influence", unit, ranking.node_influence, analysis.insignificant_nodes, on_nodes=True)
    values = np.where(ranking.included, ranking.influence, np.nan)
    return Layer("influence", unit, values, analysis.pipes.insignificant, ~analysis.pipes.in_service)


def map_layer(ranking: Ranking, view: View, study: Any) -> Layer:
    """The view's layer, or influence while the study behind it is missing."""
    analysis, name = ranking.analysis, view.layer
    units, closed = units_for(analysis.network, view.units), analysis.pipes.state >= PipeState.CLOSED
    values = np.full(analysis.network.pipe_count, np.nan)
    if name == "sole-supply":
        return Layer(name, units.flow, analysis.dependents.demand, closed=closed)
    if study is None:
        return influence_layer(ranking, view)
    if name in ("shortfall", "pressure-drop"):
        column, unit = (
            ("shortfall", units.flow) if name == "shortfall" else ("worst_pressure_drop", units.pressure)
        )
        values[study.pipes] = study.values[column]
        return Layer(name, unit, values, closed=closed)
    if name in ("peak", "mean"):
        values = np.where(study.ranking.included, study.peak if name == "peak" else study.mean, np.nan)
        return Layer(name, units.influence(study.ranking.settings), values, study.peak == 0)
    if name == "change":
        gained = values[study.pipes_after] = study.places_gained
        movers = [k for k in (gained.argmax(), gained.argmin()) if gained[k]]
        marks = [
            (int(study.pipes_after[k]), f"{'▲' if gained[k] > 0 else '▼'}{abs(gained[k]):,}") for k in movers
        ]
        return Layer(name, Unit("", 1.0), values, closed=closed, diverging=True, marks=marks)
    return Layer(
        name, units.flow, study.change, closed=closed, diverging=True, marks=[(study.pipe, "Disturbed")]
    )


def top_marks(layer: Layer) -> list[tuple[int, str]]:
    """One pipe or node of each of the leading groups, with its rank."""
    if layer.marks is not None:
        return layer.marks
    values = np.nan_to_num(layer.values)
    among = values > 0
    if len(values) > 1000:
        among &= values >= np.partition(values, -1000)[-1000]
    ranks, first, sizes = np.unique(shared_ranks(values, among), return_index=True, return_counts=True)
    marks = [
        (int(i), f"{rank}{'=' * int(size > 1)}")
        for rank, i, size in zip(ranks, first, sizes, strict=True)
        if rank
    ]
    return marks[:_MARKED]


def paint(layer: Layer, colours: str) -> tuple[np.ndarray, Ticks]:
    """Each pipe's or node's shade, and the legend's ticks as (position from 0 to 1, text)."""
    values = np.nan_to_num(layer.values) / layer.unit.size
    shown = values != 0
    if layer.diverging:
        shown &= np.abs(values) > 1e-3 * np.abs(values).max()
    shades = np.full(len(values), Special.NONE, dtype=np.uint8)
    ticks: Ticks = []
    if shown.any():
        position, ticks = _scale(np.abs(values[shown]), colours)
        if layer.diverging:
            position = 0.5 + np.sign(values[shown]) * (0.06 + 0.44 * position)
            ticks = [(0.0, f"−{ticks[-1][1]}"), (0.5, "0"), (1.0, f"+{ticks[-1][1]}")]
        shades[shown] = np.minimum(position * SHADES, SHADES - 1)
    for mask, special in (
        (layer.insignificant, Special.INSIGNIFICANT),
        (np.isnan(layer.values), Special.LEFT_OUT),
        (layer.closed, Special.CLOSED),
    ):
        if mask is not None:
            shades[mask] = special
    return shades, ticks


def _scale(values: Floats, colours: str) -> tuple[Floats, Ticks]:
    high = float(values.max())
    # A few all but idle pipes would otherwise take most of a logarithmic scale.
    low = max(float(np.quantile(values, 0.02, method="lower")), 1e-6 * high)
    if colours == "linear" or low > 0.999 * high:
        return values / high, [
            (share, number(share * high, 2 if share < 1 else 3)) for share in (0.0, 0.5, 1.0)
        ]
    if colours == "rank":
        ordered = np.sort(values)
        below = np.searchsorted(ordered, values * (1 - TIE))
        ticks = [
            (0.0, number(ordered[0], 2)),
            (0.5, f"median {number(float(np.median(values)), 2)}"),
            (1.0, number(high)),
        ]
        return below / below.max(), ticks
    span = np.log(high / low)
    inner = [(float(np.log(tick / low) / span), number(tick)) for tick in decades(low, high, 3)]
    inner = [tick for tick in inner if 0.25 < tick[0] < 0.75] or [(0.5, number((low * high) ** 0.5, 2))]
    ticks = [(0.0, number(low, 2)), *inner, (1.0, number(high))]
    return np.log(np.maximum(values, low) / low) / span, ticks


def legend_keys(layer: Layer, shades: np.ndarray) -> list[tuple[int, str]]:
    """The special shades in use, and what each means."""
    left_out = {"closures": "Not screened", "compare": "Not in both"}.get(STUDY_OF_LAYER.get(layer.name, ""))
    names = {
        Special.INSIGNIFICANT: "Insignificant",
        Special.CLOSED: "Closed or dry",
        Special.NONE: "Unchanged" if layer.diverging else "None",
        Special.LEFT_OUT: left_out or "Filtered out",
    }
    return [(int(special), name) for special, name in names.items() if (shades == special).any()]
