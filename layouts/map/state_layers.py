"""The map's layers of the solved state, which no slider changes."""

import numpy as np

from layouts.map.layers import Colouring, Layer
from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.display import Unit, Units
from wdnvv_core.influence.solved import SolvedNetwork


def _pipe_layer(analysis: SolvedNetwork, unit: Unit, values: Floats, tag: str, flows: bool = True) -> Layer:
    marks = [(int(values.argmax()), tag)] * bool(values.any())
    return Layer(unit, values, closed=~analysis.pipes.in_service if flows else None, marks=marks)


def _diameter(analysis: SolvedNetwork, units: Units) -> Layer:
    network = analysis.network
    return _pipe_layer(
        analysis, units.diameter, network.links.diameter[: network.pipe_count], "Widest", False
    )


def _pressure(analysis: SolvedNetwork, units: Units) -> Layer:
    nodes, point = analysis.network.nodes, analysis.point
    supplied = point.supplied & ~nodes.fixed_head
    pressure = np.where(supplied, point.head - nodes.elevation, np.nan)
    ends = [(np.nanargmin, "Lowest"), (np.nanargmax, "Highest")] * bool(supplied.any())
    marks = [(int(find(pressure)), tag) for find, tag in ends]
    return Layer(
        units.pressure, pressure, on_nodes=True, even=True, low_is_bad=True, marks=marks, left_out=""
    )


STATE_LAYERS = (
    Colouring(
        "sole-supply",
        "Demand on a single feed",
        "Colour shows the demand that has no other route than that pipe.",
        lambda analysis, units: _pipe_layer(analysis, units.flow, analysis.dependents.demand, "Largest"),
    ),
    Colouring(
        "flow",
        "Flow",
        "Colour shows the flow in each pipe at this time. Zoom in to see its direction.",
        lambda analysis, units: _pipe_layer(analysis, units.flow, np.abs(analysis.pipes.flow), "Largest"),
    ),
    Colouring(
        "velocity",
        "Velocity",
        "Colour shows the water's speed in each pipe at this time. Zoom in to see its direction.",
        lambda analysis, units: _pipe_layer(analysis, units.velocity, analysis.pipes.velocity, "Fastest"),
    ),
    Colouring("diameter", "Diameter", "Colour shows each pipe's diameter.", _diameter),
    Colouring(
        "pressure",
        "Pressure",
        "Colour shows the pressure at each supplied junction at this time. The lowest stands out.",
        _pressure,
    ),
)
