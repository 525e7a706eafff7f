"""One step of an outage, solved with every check or by EPANET alone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.hydraulics.point import Moment
from wdnvv_core.hydraulics.run import Run, Solution
from wdnvv_core.hydraulics.toolkit import Balance, LinkState
from wdnvv_core.network import LinkKind, NodeKind

_MAX_IMBALANCE_SHARE = 1e-4
"""The share of the demand by which an unchecked step's flows may fail to add up."""
_MAX_UNCHECKED_FAILURES = 2
"""An unchecked step that fails costs more than ten others, so a run gives up on them after so many."""
_MAX_CACHED_DEMANDS = 4_000_000


class Accuracy(NamedTuple):
    """When EPANET stops its trials."""

    share: float
    damped: bool = False
    flow_change: float | None = None


class StepFlows(NamedTuple):
    """Flows of the whole network, in m³/s."""

    demand: float
    unmet: float
    dry: float
    inflow: float
    """By reservoirs and wells."""
    outflow: float
    """By consumers, emitters, leaks and tanks that overflow."""


class Stepper:
    """Solves the steps of a run with links closed."""

    def __init__(self, run: Run) -> None:
        self._run, self._epanet, nodes = run, run.epanet, run.network.nodes
        self._reservoirs = np.flatnonzero(nodes.kind == NodeKind.RESERVOIR).tolist()
        self._tanks = np.flatnonzero(nodes.kind == NodeKind.TANK).tolist()
        self._pumps = np.flatnonzero(run.network.links.kind == LinkKind.PUMP)
        self._has_pcv = bool((run.network.links.kind == LinkKind.PCV).any())
        self._has_outlets = bool(run.epanet.demands.has_emitter.any() or np.any(run.epanet.leak_sizes()))
        self._demands: dict[int, tuple[Floats, float, bool]] = {}
        self._connected = np.ones(len(nodes.ids), dtype=bool)
        self._demands_are_set, self._failures = False, 0
        self._closed: Ints = np.zeros(0, dtype=np.int64)
        self._accuracies: Sequence[Accuracy] = ()

    def start(self, moment: Moment, closed: Ints, accuracies: Sequence[Accuracy]) -> None:
        """Go to a moment with these links closed. Each step falls back on the later accuracies if it must."""
        self._closed, self._accuracies, self._failures = closed, accuracies, 0
        self._epanet.set_accuracy(*accuracies[0])
        self._run.start_from(moment, closed)

    def checked_step(self) -> tuple[Solution, Floats, StepFlows]:
        """The solution, each node's unmet demand, and the totals."""
        run, epanet = self._run, self._epanet
        solution, self._demands_are_set = self.solve(), False
        if solution.balance == Balance.CONVERGED and epanet.tanks.about_to_stop():
            epanet.tanks.round_to_limits(1.0)  # a drop that has leaked into an empty tank supplies nobody
            solution = self.solve()
        required = np.maximum(solution.demand, 0)
        unmet = required - run.deliveries(solution)
        demand, shortfall = required.sum(), unmet.sum()
        inflow = run.well_inflow(solution) - epanet.net_inflow(self._reservoirs)
        outflow = demand - shortfall + self._emitter_flow(solution.supplied) + epanet.tanks.spilling()
        return (
            solution,
            unmet,
            StepFlows(demand, shortfall, required[~solution.supplied].sum(), float(inflow), outflow),
        )

    def may_skip_checks(self, last: Solution) -> bool:
        """False where EPANET would obey a made-up pressure, and with a well or a link that must be held."""
        needs_checks = self._has_pcv or (last.state[self._pumps] == LinkState.SHUT_FOR_NOW).any()
        needs_checks = needs_checks or self._run.is_throttled or self._failures >= _MAX_UNCHECKED_FAILURES
        return not (needs_checks or last.demand.min() < 0 or self._epanet.controls.watch_pressure)

    def unchecked_step(self) -> StepFlows | None:
        """EPANET alone, with no search for who is cut off: without pressure they draw nothing anyway.

        None where that will not do: with a well, or if it does not converge or its flows do not add up.
        """
        epanet = self._epanet
        if not self._demands_are_set:
            links, (self._connected, none) = (
                self._run.network.links,
                np.zeros((2, len(self._connected)), dtype=bool),
            )
            self._connected[np.delete(links.start, self._closed)] = self._connected[
                np.delete(links.end, self._closed)
            ] = True
            # Without its drain a sealed zone has no level, and EPANET spends all its trials on it.
            # If the zone opens, the drain draws water and the flows do not add up.
            epanet.demands.curtail(self._connected, drains=self._run.drains, spills=none)
            self._demands_are_set = True
        if epanet.solve() != Balance.CONVERGED:
            self._failures += 1
            return None
        required, demand, has_well = self._demand()
        shortfall = float((required - np.maximum(np.minimum(epanet.deliveries(), required), 0)).sum())
        inflow, outflow = (
            -epanet.net_inflow(self._reservoirs),
            demand - shortfall + self._emitter_flow(self._connected),
        )
        if (
            has_well
            or not abs(inflow - outflow - epanet.net_inflow(self._tanks)) <= _MAX_IMBALANCE_SHARE * demand
        ):
            return None
        return StepFlows(
            demand, shortfall, required[~self._connected].sum(), inflow, outflow + epanet.tanks.spilling()
        )

    def solve(self) -> Solution:
        """The state now, at the first accuracy that converges."""
        solution = self._run.solve()
        for looser in self._accuracies[1:]:
            if solution.balance == Balance.CONVERGED:
                break
            if looser.flow_change and solution.balance == Balance.STATUS_FROZEN:
                continue  # the flows do settle: it is a link that keeps switching
            self._epanet.set_accuracy(*looser)
            self._run.start_from(solution, self._closed)  # EPANET never recovers from runaway flows
            solution = self._run.solve()
            self._epanet.set_accuracy(*self._accuracies[0])
        return solution

    def _demand(self) -> tuple[Floats, float, bool]:
        """The demands, their sum, and whether there is a well. Runs share them, by the patterns' period."""
        if (period := self._epanet.pattern_period(self._run.time)) not in self._demands:
            if len(self._demands) * len(self._connected) > _MAX_CACHED_DEMANDS:
                self._demands.clear()
            required = self._epanet.demands.required()
            self._demands[period] = (
                np.maximum(required, 0),
                float(required[required > 0].sum()),
                bool(required.min() < 0),
            )
        return self._demands[period]

    def _emitter_flow(self, supplied: Bools) -> float:
        if not self._has_outlets:
            return 0.0
        return float((self._epanet.emitter_flows() + self._epanet.leakage_flows())[supplied].sum())
