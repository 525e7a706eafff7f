"""Each pipe's state, flow and disturbance size at an operating point."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.units import GRAVITY
from wdnvv_core.engine.measures import Measure
from wdnvv_core.engine.model import GROUND, LinearModel
from wdnvv_core.engine.responses import Responses
from wdnvv_core.engine.skeleton import Skeleton
from wdnvv_core.hydraulics.friction import pipe_loss
from wdnvv_core.hydraulics.point import OperatingPoint
from wdnvv_core.hydraulics.slopes import nearly_stagnant
from wdnvv_core.influence.settings import Scale
from wdnvv_core.network import Network
from wdnvv_core.network.graph import leaf_pruning, sum_at_ends

_NOISE_FLOW_M3S = 1e-7
"""EPANET lets a trace through closed links, as beside a stopped pump. A smaller flow must decide no rank."""


class PipeState(IntEnum):
    RANKED = 0
    INSIGNIFICANT = 1
    CLOSED = 2
    UNSUPPLIED = 3


@dataclass(frozen=True, eq=False)
class PipeHydraulics:
    state: Ints
    flow: Floats
    velocity: Floats
    head_loss: Floats
    nearly_stagnant: Bools
    pruned: Bools
    """The insignificant pipes that the paper's leaf-pruning procedure finds."""

    @property
    def ranked(self) -> Bools:
        return self.state == PipeState.RANKED

    @property
    def insignificant(self) -> Bools:
        return self.state == PipeState.INSIGNIFICANT

    @property
    def in_service(self) -> Bools:
        return self.state <= PipeState.INSIGNIFICANT


def pipe_facts(
    network: Network, point: OperatingPoint, model: LinearModel, skeleton: Skeleton
) -> PipeHydraulics:
    pipes = slice(network.pipe_count)
    flow = point.flow[pipes]
    fixed = np.isin(np.arange(model.node_count), np.r_[GROUND, model.held])
    pruned = np.zeros(len(model.start), dtype=bool)
    pruned[model.conducts] = leaf_pruning(fixed, model.start[model.conducts], model.end[model.conducts])
    return PipeHydraulics(
        state=np.select(
            [~point.is_open[pipes], ~model.conducts[pipes], skeleton.insignificant],
            [PipeState.CLOSED, PipeState.UNSUPPLIED, PipeState.INSIGNIFICANT],
            PipeState.RANKED,
        ),
        flow=flow,
        velocity=np.abs(flow) / network.links.area[pipes],
        head_loss=pipe_loss(network, point.hydraulics, flow)[0],
        nearly_stagnant=nearly_stagnant(network, point),
        pruned=pruned[pipes],
    )


def disturbance_sizes(
    network: Network, point: OperatingPoint, scale: Scale, flow: Floats, responses: Responses | None
) -> Floats:
    """α: the head lost at each pipe's virtual valve, in metres, given the pipe flows."""
    flow = np.where(np.abs(flow) > _NOISE_FLOW_M3S, flow, 0.0)
    if scale == "closure":
        own = responses.own_conductance if responses else np.zeros(len(flow))
        return np.divide(np.abs(flow), own, out=np.zeros(len(flow)), where=own > 0)
    if scale == "friction":
        return 0.1 * pipe_loss(network, point.hydraulics, flow)[0]
    if scale == "throttle":
        return (flow / network.links.area[: len(flow)]) ** 2 / (2 * GRAVITY)
    return np.ones(len(flow))


def size_factor(sizes: Floats, measure: Measure) -> Floats:
    """What influence is multiplied by: α, or α² for the impulse, which is an energy."""
    return sizes**2 if measure == "impulse" else sizes


def node_sums(network: Network, values: Floats | Bools) -> Floats:
    """For each node, the sum of a value over its pipes."""
    start, end = network.links.start[: len(values)], network.links.end[: len(values)]
    return sum_at_ends(len(network.nodes.ids), start, end, values.astype(float))


def nodes_whose_pipes_are_all(network: Network, facts: PipeHydraulics, chosen: Bools) -> Bools:
    """Nodes that have pipes in service, all of them among the chosen."""
    return (node_sums(network, chosen) > 0) & (node_sums(network, facts.in_service & ~chosen) == 0)
