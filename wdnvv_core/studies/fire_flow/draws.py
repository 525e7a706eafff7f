"""The network's state with water drawn at one junction: by Newton's method, or else by EPANET."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.hydraulics.point import Moment, OperatingPoint
from wdnvv_core.hydraulics.run import open_run
from wdnvv_core.hydraulics.steady import read_point
from wdnvv_core.hydraulics.toolkit import Balance
from wdnvv_core.network import Network
from wdnvv_core.outages.runs import OutageRunner

if TYPE_CHECKING:
    from wdnvv_core.hydraulics.newton import InstantSolver, NewtonSolution


class DrawState(NamedTuple):
    pressure: Floats
    """By node, in m. It is −∞ where the draw leaves no supply."""
    flow: Floats


SolveDraws = Callable[[Mapping[int, float]], DrawState | None]
"""From the m³/s drawn at some junctions to the state, or to None if it cannot be solved."""


@dataclass(frozen=True, eq=False)
class Baseline:
    """The state before any draw, with demands met in full. It is all that a worker needs."""

    network: Network
    start: Moment
    closed: Ints
    residual: float
    point: OperatingPoint
    is_solvable: Bools
    """By node. False everywhere if EPANET did not converge, and in a zone whose wells leave it no level."""
    pressure: Floats
    """NaN where the model does not decide it."""
    consumers: Ints
    """The junctions with demand that have the residual, and so must keep it."""
    newton: "InstantSolver | None"

    def watched(self, node: int) -> Ints:
        """The junctions that a draw at this one must leave at the residual. It comes first."""
        return np.r_[node, self.consumers]

    def after(self, solution: "NewtonSolution") -> DrawState:
        assert self.newton
        return DrawState(
            self.pressure + solution.head_change, self.newton.states.flow[0] + solution.flow_change
        )


def solve_baseline(network: Network, start: Moment, closed: Ints, residual: float) -> Baseline:
    from wdnvv_core.hydraulics.newton import InstantSolver  # loads Numba

    with _open_epanet(network) as epanet:
        solution = epanet.solve_instant(start, closed)
        point, converged = read_point(epanet.run, solution), solution.balance == Balance.CONVERGED
        newton = InstantSolver(epanet.run, point, None) if converged and not solution.overfed.any() else None
    pressure = np.where(point.head_is_known & converged, point.head - network.nodes.elevation, np.nan)
    consumers = np.flatnonzero(~network.nodes.fixed_head & (point.demand > 0) & (pressure >= residual))
    is_solvable = converged & ~solution.overfed
    return Baseline(network, start, closed, residual, point, is_solvable, pressure, consumers, newton)


def check_hydraulics(point: OperatingPoint) -> None:
    if point.hydraulics != "epanet":
        raise SettingsError("Fire flow needs EPANET hydraulics, not the paper's.")


class DrawSolver(ExitStack):
    """Use it in a `with` block. It opens EPANET only if it has to. No solve depends on another."""

    def __init__(self, baseline: Baseline) -> None:
        super().__init__()
        self.baseline = baseline
        self._epanet: OutageRunner | None = None

    def state(self, draws: Mapping[int, float]) -> DrawState | None:
        """With so many m³/s drawn, by junction. None if the network cannot be solved."""
        return self.by_newton(draws) or self.by_epanet(draws)

    def by_newton(self, draws: Mapping[int, float]) -> DrawState | None:
        newton = self.baseline.newton
        if newton is None or not (solution := newton.solve(extra_demand=draws)).is_solved:
            return None
        return self.baseline.after(solution)

    def by_epanet(self, draws: Mapping[int, float]) -> DrawState | None:
        baseline = self.baseline
        self._epanet = self._epanet or self.enter_context(_open_epanet(baseline.network))
        run = self._epanet.run
        for node, draw in draws.items():
            run.epanet.demands.set_draw(node, draw)
        solution = self._epanet.solve_instant(baseline.start, baseline.closed)
        flow = run.flows(solution)
        for node in draws:
            run.epanet.demands.set_draw(node, 0.0)
        if solution.balance != Balance.CONVERGED:
            return None
        has_water = solution.head_is_known | solution.overfed
        return DrawState(np.where(has_water, solution.head - baseline.network.nodes.elevation, -np.inf), flow)


@contextmanager
def _open_epanet(network: Network) -> Iterator[OutageRunner]:
    """For one instant: of the controls, only those on junction pressure act."""
    with open_run(network) as run:
        run.epanet.controls.freeze()
        run.epanet.make_demand_driven()
        yield OutageRunner(run, 0.0, 0)
