"""The arrays that the compiled Newton method reads and writes."""

from typing import NamedTuple

from wdnvv_core.base.arrays import Bools, Floats, Ints

# The bits of a link's `flags`
FORWARD = 1
BACKWARD = 2
"""The directions in which it can carry water."""
FIXED_FLOW = 4
OPEN_PIPE = 8
"""A pipe that is open both ways."""
TRANSMITS_HEAD = 16
"""An idle one-way link may not pass a change of head on."""


class Incidence(NamedTuple):
    """Each link's nodes, and each node's links."""

    start: Ints
    end: Ints
    first: Ints
    links: Ints
    """Those of node n are `links[first[n]:first[n + 1]]`."""


class BaseStates(NamedTuple):
    """Steady states that EPANET solved, in SI units. The first axis counts the states."""

    flow: Floats
    head_loss: Floats
    """The head that each link's law must account for. Where it flows freely, that is its law's own loss."""
    slope: Floats
    flags: Ints
    devices: Floats
    curves: Floats
    pressure: Floats
    """NaN where the model does not decide it. For a tank it is the level."""
    demand: Floats
    supplied: Bools
    sources: Bools
    head_is_tied: Bools
    """Nodes that are joined to a source by links that transmit head."""
    emitter_flow: Floats
    emitter_exponent: Floats
    """Of emitters and leaks together. They have no columns if there are none."""


class FixedHeads(NamedTuple):
    """Junctions that are held at a head by drawing water, there or elsewhere."""

    nodes: Ints
    head_change: Floats
    draw_nodes: Ints
    max_draw: float
    draw: Floats
    """The result, in m³/s."""
    responses: Floats
    """Scratch space: for each draw, the fall of head that 1 m³/s causes, in elimination order."""


class NewtonBuffers(NamedTuple):
    """One thread's arrays. The changes of head and flow are both the first guess and the result."""

    head_change: Floats
    flow_change: Floats
    extra_demand: Floats
    dry: Bools
    out_of_service: Bools
    """Links that are closed or dry."""
    storage: Floats
    level_change: Floats
    """A tank takes `storage`·(head_change − `level_change`) more. `storage` is its area ÷ the time step."""
    flow_steps: Floats
    previous_head_change: Floats
    matrix: Floats
    surplus: Floats
    """The right-hand side, in elimination order."""
    queue: Ints


class StateChanges(NamedTuple):
    """What a solve changes in each of its states. The first axis counts the states."""

    head_change: Floats
    dry: Bools
    watched_flow_change: Floats
    switched: Bools
    """Whether a link that can shut by itself has started or stopped."""
    at_risk: Bools
    """By node alone: whether it is ever dry, or near or under the minimum pressure with its head changed."""
