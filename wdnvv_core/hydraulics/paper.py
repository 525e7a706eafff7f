"""The paper's own steady state: Bellos friction and a Newton iteration on flows and heads."""

from dataclasses import replace

import numpy as np
from scipy.sparse import block_array, csr_array, diags_array
from scipy.sparse.linalg import splu

from wdnvv_core.base.errors import HydraulicsError
from wdnvv_core.base.notes import Note, counted, listed
from wdnvv_core.hydraulics.friction import pipe_loss
from wdnvv_core.hydraulics.point import OperatingPoint
from wdnvv_core.network import LinkKind, Network

CONVERGED = 1e-16
"""Squared Newton step at which the state no longer changes in any digit that we report."""
_MAX_STEPS = 200


def check_pipes_only(network: Network) -> None:
    kind, ids = network.links.kind, network.links.ids
    groups = {
        "pump": kind == LinkKind.PUMP,
        "valve": kind > LinkKind.PUMP,
        "check valve": kind == LinkKind.CHECK_VALVE_PIPE,
    }
    unsupported = [
        f"{counted(mask.sum(), noun)} ({listed([ids[k] for k in np.flatnonzero(mask)])})"
        for noun, mask in groups.items()
        if mask.any()
    ]
    if unsupported:
        raise _not_covered(" and ".join(unsupported))


def solve_as_paper(
    network: Network, boundary: OperatingPoint, tolerance: float = CONVERGED
) -> OperatingPoint:
    """Solve again with the paper's model, taking demands, fixed heads and closed pipes from `boundary`."""
    if len(boundary.outlets.node):
        names = [network.nodes.ids[node] for node in np.unique(boundary.outlets.node)]
        raise _not_covered(f"emitters, leakage or pressure-dependent demand (at {listed(names)})")
    links, fixed = network.links, network.nodes.fixed_head
    pipes = np.flatnonzero(boundary.carries & boundary.head_is_known[links.start])
    free = np.flatnonzero(boundary.head_is_known & ~fixed)
    column = np.tile(np.arange(len(pipes)), 2)
    incidence = csr_array(
        (np.repeat([1.0, -1.0], len(pipes)), (np.r_[links.start[pipes], links.end[pipes]], column)),
        shape=(len(fixed), len(pipes)),
    )
    at_junctions = incidence[free]

    # The published figures need exactly this start, with full and undamped steps.
    flow, head = boundary.flow.copy(), boundary.head.copy()
    flow[pipes], head[free] = 1.0, 100.0
    for steps in range(1, _MAX_STEPS + 1):
        loss, slope = pipe_loss(network, "paper", flow)
        imbalance = np.r_[
            incidence.T @ head - (np.sign(flow) * loss)[pipes],
            at_junctions @ flow[pipes] + boundary.demand[free],
        ]
        if not len(pipes) or not np.isfinite(imbalance).all():
            break
        jacobian = block_array([[diags_array(-slope[pipes]), at_junctions.T], [at_junctions, None]])
        step = splu(jacobian.tocsc()).solve(imbalance)
        flow[pipes] -= step[: len(pipes)]
        head[free] -= step[len(pipes) :]
        if step @ step <= tolerance:
            return replace(boundary, hydraulics="paper", flow=flow, head=head, notes=_notes(steps, tolerance))
    raise HydraulicsError("The paper's Newton iteration does not converge here. Use EPANET hydraulics.")


def _notes(steps: int, tolerance: float) -> tuple[Note, ...]:
    model = "The paper's model uses its own friction law and ignores the file's roughness and minor losses."
    stop = f"Newton stopped after {steps} steps, at a squared step of {tolerance:g} or less."
    if tolerance > 1e-8:
        return Note("info", model), Note("warning", f"{stop} That state is not converged.")
    return Note("info", model), Note("info", stop)


def _not_covered(what: str) -> HydraulicsError:
    return HydraulicsError(
        f"The paper's model covers pipes, reservoirs and tanks only, but this network has {what}. "
        "Use EPANET hydraulics."
    )
