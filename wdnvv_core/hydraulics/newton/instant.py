"""The Newton solver for one instant of a run, which also knows when a control or an emitter would act."""

from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats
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
        if solution.is_solved and self.needs_epanet(solution.head_change, solution.dry):
            return solution._replace(status=NewtonStatus.NEEDS_EPANET)
        return solution

    def needs_epanet(self, head_change: Floats, dry: Bools) -> bool:
        """Whether a control may act, or an emitter start or stop, at these heads."""
        return bool(
            (len(self._emitters) and self._switches_emitter(head_change))
            or (len(self._control_nodes) and self._triggers_control(head_change, dry))
        )

    def _switches_emitter(self, head_change: Floats) -> bool:
        before = self._pressure[self._emitters]
        after = before + head_change[self._emitters]
        return bool(np.where(before > 0, after < 0.01 * before, after > 0).any())

    def _triggers_control(self, head_change: Floats, dry: Bools) -> bool:
        nodes = self._control_nodes
        supplied, change = self.point.supplied[nodes], head_change[nodes]
        before = self._pressure[nodes] * supplied - self._thresholds
        after = (self._pressure[nodes] + change) * (supplied & ~dry[nodes]) - self._thresholds
        unknown, near = (
            supplied & ~self.point.head_is_known[nodes],
            np.abs(after) < _CONTROL_MARGIN_M + 1e-3 * np.abs(change),
        )
        return bool((unknown | near | (before * after <= 0)).any())
