"""The Newton solver for one instant of a run, which also knows when a control or an emitter would act."""

from typing import Any

import numpy as np

from wdnvv_core.hydraulics.newton.solver import NewtonSolution, NewtonSolver, NewtonStatus
from wdnvv_core.hydraulics.point import OperatingPoint
from wdnvv_core.hydraulics.run import Run

_CONTROL_MARGIN_M = 0.01


class InstantSolver(NewtonSolver):
    """`point` is the state that `run` has just solved. The solver does not need the run afterwards."""

    def __init__(self, run: Run, point: OperatingPoint, min_pressure: float | None) -> None:
        network, controls = run.network, run.epanet.controls.on_pressure
        super().__init__(network, [point], run.epanet.pressure_unit, min_pressure)
        self.point, self._pressure = point, point.head - network.nodes.elevation
        self._emitters = np.flatnonzero(run.has_outlet & point.head_is_known & ~network.nodes.fixed_head)
        self._control_nodes = np.array([control.node for control in controls], dtype=np.int64)
        self._thresholds = np.array([control.threshold for control in controls])

    def solve(self, **changes: Any) -> NewtonSolution:
        """As `NewtonSolver.solve`, but it needs EPANET if a control may act or an emitter start or stop."""
        solution = super().solve(**changes)
        if solution.status is not NewtonStatus.NEEDS_EPANET and (
            self._switches_emitter(solution) or self._triggers_control(solution)
        ):
            return solution._replace(status=NewtonStatus.NEEDS_EPANET)
        return solution

    def _switches_emitter(self, solution: NewtonSolution) -> bool:
        before = self._pressure[self._emitters]
        after = before + solution.head_change[self._emitters]
        return bool(np.where(before > 0, after < 0.01 * before, after > 0).any())

    def _triggers_control(self, solution: NewtonSolution) -> bool:
        nodes = self._control_nodes
        supplied, change = self.point.supplied[nodes], solution.head_change[nodes]
        before = self._pressure[nodes] * supplied - self._thresholds
        after = (self._pressure[nodes] + change) * (supplied & ~solution.dry[nodes]) - self._thresholds
        unknown, near = (
            supplied & ~self.point.head_is_known[nodes],
            np.abs(after) < _CONTROL_MARGIN_M + 1e-3 * np.abs(change),
        )
        return bool((unknown | near | (before * after <= 0)).any())
