"""Recording a run step by step: its volumes, tank levels, pressures and who goes without water."""

from collections.abc import Callable

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.units import HOUR
from wdnvv_core.hydraulics.run import Run, Solution
from wdnvv_core.hydraulics.toolkit import Balance
from wdnvv_core.network import NodeKind
from wdnvv_core.outages.exposure import DRY, LOW, PressureLimits, exposure
from wdnvv_core.outages.history import NOISE_SHARE, RunHistory, RunTotals
from wdnvv_core.outages.periods import PeriodGrouper
from wdnvv_core.outages.supply_log import LOW_PRESSURE, NO_WATER, SERVED, SupplyLog

Report = Callable[[float], None]
"""Gets the share of a run that is done."""


class RunRecorder:
    """Turns a run's steps into its `RunHistory`. The last is left out: the valves are open by then."""

    def __init__(
        self,
        run: Run,
        start: int,
        duration: int,
        limits: PressureLimits,
        report: Report | None,
        with_periods: bool,
    ) -> None:
        self._run, self._start, self._duration, self._limits, self._report = (
            run,
            start,
            duration,
            limits,
            report,
        )
        self._nodes, self._is_tank = run.network.nodes, run.network.nodes.kind == NodeKind.TANK
        count = len(self._is_tank)
        self._grouper = PeriodGrouper(run, start, duration) if with_periods else None
        self._time = 0
        self._tank_heads: list[Floats] = []
        self._tank_empty: list[Bools] = []
        self._unmet, self._unmet_volume, self._served, self._served_volume = np.zeros((4, count))
        self._first_unmet, self._first_served, self._lowest, self._highest = np.full((4, count), np.nan)
        self._exposure, self._exposure_hours = np.zeros((2, 3, count))
        self._ever_dry, self._sources = np.zeros(count, dtype=bool), self._nodes.fixed_head
        self._peak_flow, self._state = np.zeros(len(run.network.links.ids)), np.full(count, SERVED)
        self._state_changes: dict[int, tuple[Ints, Ints]] = {}

    def add(self, solution: Solution, unmet: Floats) -> None:
        """The step that the run has just solved, with each node's unmet demand."""
        elapsed = solution.time - self._start
        self._unmet_volume += self._unmet * (elapsed - self._time)
        self._served_volume += self._served * (elapsed - self._time)
        self._exposure_hours += self._exposure * ((elapsed - self._time) / HOUR)
        self._time, self._unmet, self._served = elapsed, unmet, np.maximum(solution.demand, 0) - unmet
        self._tank_empty.append(self._run.epanet.tanks.limits()[0][self._is_tank])
        self._tank_heads.append(solution.head[self._is_tank])
        self._sources = self._sources | (solution.demand < 0)
        if self._grouper:
            self._grouper.add(solution, self._served_volume)
        if elapsed < self._duration:
            np.fmin(
                self._first_unmet,
                elapsed,
                out=self._first_unmet,
                where=unmet > NOISE_SHARE * np.abs(solution.demand),
            )
            np.fmin(self._first_served, elapsed, out=self._first_served, where=self._served > 0)
            self._ever_dry |= ~solution.supplied
            if self._report:
                self._report(elapsed / self._duration)
        if not elapsed or (elapsed < self._duration and solution.balance == Balance.CONVERGED):
            self._add_pressures(solution)

    def _add_pressures(self, solution: Solution) -> None:
        """Of a first step that did not converge, only who has no supply is known."""
        converged = solution.balance == Balance.CONVERGED
        known = solution.head_is_known & ~self._nodes.fixed_head & converged
        pressure = np.where(known, solution.head - self._nodes.elevation, np.nan)
        self._exposure = exposure(pressure, solution.supplied, self._limits)
        np.fmin(self._lowest, pressure, out=self._lowest)
        np.fmax(self._highest, pressure, out=self._highest)
        if converged:
            np.maximum(self._peak_flow, np.abs(self._run.flows(solution)), out=self._peak_flow)
        state = (NO_WATER * self._exposure[DRY] + LOW_PRESSURE * self._exposure[LOW]).astype(np.int64)
        if len(changed := np.flatnonzero(state != self._state)):
            self._state_changes[self._time], self._state = (changed, state[changed]), state

    def history(self, totals: RunTotals) -> RunHistory:
        """If the run failed, its last solved state counts towards the exposure until the end."""
        hours_left = (self._duration - self._time) / HOUR if self._duration else 1.0
        total_exposure = self._exposure_hours + self._exposure * hours_left
        return RunHistory(
            **vars(totals),
            tank_levels=np.array(self._tank_heads) - self._nodes.elevation[self._is_tank],
            tank_empty=np.array(self._tank_empty),
            served_volume=self._served_volume,
            first_served=self._first_served,
            unmet_volume=self._unmet_volume,
            first_unmet=self._first_unmet,
            ever_dry=self._ever_dry,
            sources=self._sources,
            log=SupplyLog(total_exposure, self._lowest, self._highest, self._peak_flow, self._state_changes),
            periods=self._grouper.periods() if self._grouper and not totals.failure else None,
        )
