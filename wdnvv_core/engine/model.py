"""The network linearised about its operating point: ι·dq/dt = Cᵀh − R·q − u, with C·q = 0."""

from dataclasses import dataclass

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.units import GRAVITY
from wdnvv_core.hydraulics.point import OperatingPoint
from wdnvv_core.hydraulics.slopes import element_flows, slopes_by_flow
from wdnvv_core.hydraulics.toolkit import LinkState
from wdnvv_core.network import LinkKind, Network

GROUND = 0


@dataclass(frozen=True, eq=False)
class LinearModel:
    """The linearised network. Arrays run over elements: pipes, then pumps and valves, then outlets.

    All fixed heads are the one node `GROUND`; junction i is node i + 1.
    """

    node_count: int
    pipe_count: int
    start: Ints
    end: Ints
    head_loss_slope: Floats
    """R, in s/m²."""
    inertia: Floats
    """ι = L/(gA), in s²/m²; zero for all but pipes."""
    conducts: Bools
    """Elements that obey the equation above. The rest are closed, unsupplied or regulating."""
    held: Ints
    """For each regulating PRV or PSV, the node whose head it holds."""
    opposite: Ints
    """And its other node, which takes up whatever flow change that needs."""


def linearise(network: Network, point: OperatingPoint) -> LinearModel:
    """The linear model of small disturbances about `point`."""
    links, pipes, outlets = network.links, network.pipe_count, point.outlets.node
    junction = ~network.nodes.fixed_head
    node = np.where(junction, np.arange(len(junction)) + 1, GROUND)
    start, end = node[links.start], node[links.end]

    active = point.carries & (point.state == LinkState.ACTIVE)
    reducing, sustaining, limiting = (
        active & (links.kind == kind) for kind in (LinkKind.PRV, LinkKind.PSV, LinkKind.FCV)
    )
    inertia = np.zeros(len(start) + len(outlets))
    inertia[:pipes] = links.length[:pipes] / (GRAVITY * links.area[:pipes])
    return LinearModel(
        node_count=int(junction.sum()) + 1,
        pipe_count=pipes,
        start=np.r_[start, node[outlets]],
        end=np.r_[end, np.full(len(outlets), GROUND)],
        head_loss_slope=slopes_by_flow(network, point)(element_flows(point)),
        inertia=inertia,
        conducts=np.r_[
            point.carries & ~(reducing | sustaining | limiting), np.ones(len(outlets), dtype=bool)
        ],
        held=np.r_[end[reducing], start[sustaining]],
        opposite=np.r_[start[reducing], end[sustaining]],
    )
