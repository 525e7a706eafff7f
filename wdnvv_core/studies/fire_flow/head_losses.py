"""Which pipes a junction's pressure depends on while water is drawn, and what each of them loses."""

from typing import NamedTuple

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.hydraulics.friction import pipe_loss
from wdnvv_core.network import LinkKind, Network
from wdnvv_core.network.graph import components
from wdnvv_core.studies.fire_flow.draws import DrawState, SolveDraws

_PROBE_M3S = 5e-4
"""The change of draw that shows by which pipes water reaches a junction."""
_HELD_PRESSURE_M = 1e-5
"""A pressure that the probe moves by less is held by a valve."""


class PipeLosses(NamedTuple):
    """By pipe, on the way to one junction."""

    flow: Floats
    """Without its sign."""
    head_loss: Floats
    share: Floats
    """The metres that the junction gains for each that the pipe loses less. It is 1 for an only supply."""


def pipe_losses(
    network: Network, solve: SolveDraws, draws: dict[int, float], state: DrawState, junction: int
) -> PipeLosses | None:
    """In the `state` that the `draws` give. None if it cannot be solved.

    The share of the junction's last drop that a pipe carries is, by reciprocity, its share in the junction's
    pressure. A pipe before a PRV that is regulating carries that water too, but has no such share.
    """
    # Less is drawn and not more, since a valve or a well may have no more to give.
    if not (probed := solve(draws | {junction: draws.get(junction, 0.0) - _PROBE_M3S})):
        return None
    links, pipes = network.links, slice(network.pipe_count)
    with np.errstate(invalid="ignore"):
        is_held = np.abs(probed.pressure - state.pressure) < _HELD_PRESSURE_M
    joins = ~((links.kind == LinkKind.PRV) & is_held[links.end])
    zone = components(len(is_held), links.start[joins], links.end[joins])
    flow = state.flow[pipes]
    share = (
        (flow - probed.flow[pipes])
        * np.sign(flow)
        / _PROBE_M3S
        * (zone[links.start[pipes]] == zone[junction])
    )
    return PipeLosses(np.abs(flow), pipe_loss(network, "epanet", flow)[0], np.clip(share, 0, 1))
