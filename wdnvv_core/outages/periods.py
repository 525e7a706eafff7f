"""The normal run as a few states, each of which stands for a period of steps that are alike."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.hydraulics.point import OperatingPoint
from wdnvv_core.hydraulics.run import Run, Solution
from wdnvv_core.hydraulics.steady import read_point
from wdnvv_core.hydraulics.toolkit.triggers import Triggers

_ALIKE_HEAD_M = 0.5
_ALIKE_FLOW_SHARE = 0.25
_ALIKE_FLOW_M3S = 5e-4
"""Steps are alike while no head moves by more than the first, and no flow by more than the other two."""
_SAME_HEAD_M = 0.01
_SAME_DEMAND_SHARE = 1e-3
"""A period varies if a head or a demand moves by more."""
_MAX_VALUES = 10_000_000
"""Periods times links. Each takes about 150 bytes."""


@dataclass(frozen=True, eq=False)
class Period:
    """Steps in which no link switches, and flows and heads hardly change."""

    point: OperatingPoint
    """Of the step with the most demand."""
    start: int
    end: int
    """Seconds from the start of the run."""
    lowest_head: Floats
    served_volume: Floats
    """What each node's consumers get in the period."""
    margins: Floats
    """The least distance to each of the triggers' pressures, and then to each of their flows."""
    varies: bool = False


class Periods(NamedTuple):
    """A run's states, with the conditions under which its controls made them."""

    lasting: tuple[Period, ...]
    """The first is the first instant alone, and has no length."""
    transient: tuple[Period, ...]
    """The states that made a control on pressure act at once."""
    triggers: Triggers


class PeriodGrouper:
    """Groups the steps of a run into periods."""

    def __init__(self, run: Run, start: int, duration: int) -> None:
        self._run, self._start, self._duration, self._triggers = run, start, duration, run.epanet.triggers()
        self._lasting: list[Period] = []
        self._transient: list[Period] = []
        self._can_screen = self._triggers.understood
        run.before_pressure_control = self._add_transient

    def add(self, solution: Solution, served_volume: Floats) -> None:
        """A step, with what each node has been served from the start of the run until then."""
        if not self._can_screen:
            return
        elapsed = solution.time - self._start
        if 0 < elapsed < self._duration and self._extend(solution):
            return
        step = self._as_period(solution)
        if elapsed:
            self._lasting.append(
                replace(self._open, end=elapsed, served_volume=served_volume - self._served_before)
            )
        else:
            self._lasting.append(step)
        self._open: Period = step
        self._first_point: OperatingPoint = step.point
        self._served_before: Floats = served_volume.copy()
        self._can_screen = (len(self._lasting) + len(self._transient)) * len(solution.state) <= _MAX_VALUES

    def periods(self) -> Periods | None:
        """None if they would not fit in memory, or if the model has a rule that is not understood."""
        self._run.before_pressure_control = None
        return (
            Periods(tuple(self._lasting), tuple(self._transient), self._triggers)
            if self._can_screen
            else None
        )

    def _add_transient(self, solution: Solution) -> None:
        if self._can_screen:
            self._transient.append(self._as_period(solution))

    def _as_period(self, solution: Solution) -> Period:
        point, elapsed = read_point(self._run, solution), solution.time - self._start
        return Period(
            point,
            elapsed,
            elapsed,
            point.head,
            np.zeros(len(point.head)),
            self._margins(solution, point.flow),
        )

    def _margins(self, solution: Solution, flow: Floats) -> Floats:
        pressure = np.where(solution.head_is_known, solution.head - self._run.network.nodes.elevation, np.nan)
        return np.r_[self._triggers.pressures.margins(pressure), self._triggers.flows.margins(np.abs(flow))]

    def _extend(self, solution: Solution) -> bool:
        """Add the step to the open period, if it is alike."""
        first, period = self._first_point, self._open
        pairs = (
            (first.state, solution.state),
            (first.setting, solution.setting),
            (first.passage.forward, solution.passage.forward),
            (first.passage.backward, solution.passage.backward),
            (first.head_is_known, solution.head_is_known),
            (first.demand < 0, solution.demand < 0),
        )
        if not all(np.array_equal(one, other, equal_nan=one.dtype == float) for one, other in pairs):
            return False
        head_change, flow = (
            np.abs(solution.head - first.head)[first.head_is_known].max(initial=0),
            self._run.flows(solution),
        )
        if not (
            head_change <= _ALIKE_HEAD_M and np.allclose(flow, first.flow, _ALIKE_FLOW_SHARE, _ALIKE_FLOW_M3S)
        ):
            return False
        is_same = head_change <= _SAME_HEAD_M and np.allclose(
            solution.demand, first.demand, _SAME_DEMAND_SHARE, 0
        )
        is_peak = np.maximum(solution.demand, 0).sum() > np.maximum(period.point.demand, 0).sum()
        self._open = replace(
            period,
            point=read_point(self._run, solution) if is_peak else period.point,
            lowest_head=np.minimum(period.lowest_head, solution.head),
            margins=np.minimum(period.margins, self._margins(solution, flow)),
            varies=period.varies or not is_same,
        )
        return True
