"""Links out of service for a time, while the model runs on with its patterns, controls and tanks."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from wdnvv_core.base.arrays import Ints
from wdnvv_core.base.clock import clock_text
from wdnvv_core.base.errors import HydraulicsError
from wdnvv_core.hydraulics.point import Moment
from wdnvv_core.hydraulics.run import Run, Solution, open_run
from wdnvv_core.hydraulics.stalling import StallDetector
from wdnvv_core.hydraulics.steady import ACCURACY
from wdnvv_core.hydraulics.toolkit import Balance
from wdnvv_core.network import Network
from wdnvv_core.outages.exposure import DRY_PRESSURE, PressureLimits
from wdnvv_core.outages.history import RunHistory, RunTotals
from wdnvv_core.outages.recorder import Report, RunRecorder
from wdnvv_core.outages.steps import Accuracy, StepFlows, Stepper
from wdnvv_core.outages.supply_state import SupplyState, read_supply_state

__all__ = ["OutageRunner", "Report", "open_outages"]

_MAX_IMBALANCE_SHARE = 0.01
_MIN_THROUGHFLOW_M3S = 1e-4
"""The least flow that an imbalance is measured against."""
_NO_LINKS = np.zeros(0, dtype=np.int64)
_ACCURACIES = (Accuracy(1e-4), Accuracy(1e-3), Accuracy(0.1, flow_change=1e-6), Accuracy(1e-3, damped=True))
"""Rounding keeps models that have their valves in them from 1e-5, and a still network from any share."""
_RETRIES = (_ACCURACIES, _ACCURACIES[1:], _ACCURACIES[3:])
"""A whole run is tried with each, since another path may pass by the state that has no solution."""
_CLOSURE_ACCURACIES = (Accuracy(ACCURACY), *_ACCURACIES[1:])
"""A closure reports drops of a millimetre, so it starts tighter."""
_CHATTER_STEPS = 12
_CHATTER_STEP_S = 20
"""Two tanks at their limits can take turns to shut for ever. So many steps of so few seconds show it."""
_MIN_MODEL_STEP_S = 10
_SUBSTITUTE_STEP_S = 60
"""A model whose own step is under the first is run in steps of the second."""
_STALLED = "the run crawls"


@contextmanager
def open_outages(
    network: Network, min_pressure: float, duration: int = 0, frozen: bool = False
) -> Iterator["OutageRunner"]:
    """With `frozen`, only controls on junction pressure act: speeds and settings stay as they start."""
    with open_run(network) as run:
        if frozen:
            run.epanet.controls.freeze()
        run.make_pressure_driven(min_pressure)
        run.epanet.lengthen_steps(_MIN_MODEL_STEP_S, _SUBSTITUTE_STEP_S)
        yield OutageRunner(run, min_pressure, duration)


class OutageRunner:
    """Runs outages of one length, which is 0 for a single instant. No run depends on the one before."""

    def __init__(self, run: Run, min_pressure: float, duration: int) -> None:
        self.run, self._min_pressure, self._duration, self._stepper = (
            run,
            min_pressure,
            duration,
            Stepper(run),
        )

    def solve_instant(self, moment: Moment, closed: Sequence[int] | Ints = ()) -> Solution:
        """The first step alone, from EPANET's standard first guess."""
        self._stepper.start(moment, np.asarray(closed, dtype=np.int64), _CLOSURE_ACCURACIES)
        return self._stepper.solve()

    def instant(self, moment: Moment, closed: Sequence[int] | Ints = ()) -> SupplyState:
        """What customers get in that step."""
        return read_supply_state(self.run, self.solve_instant(moment, closed))

    def normal(
        self,
        moment: Moment,
        report: Report | None = None,
        dry_pressure: float = DRY_PRESSURE,
        with_periods: bool = False,
    ) -> RunHistory:
        """The run with nothing shut. It may fail part-way, but not in its first instant."""
        history = self.history(moment, _NO_LINKS, report, dry_pressure, with_periods)
        if not history.start.converged:
            raise HydraulicsError(
                f"With pressure-driven demand and nothing shut, {history.failure}. "
                "Try another time or another minimum pressure."
            )
        return history

    def history(
        self,
        moment: Moment,
        closed: Ints,
        report: Report | None = None,
        dry_pressure: float = DRY_PRESSURE,
        with_periods: bool = False,
    ) -> RunHistory:
        """The run with these links closed, node by node. If every attempt fails, that which came furthest."""
        attempts, limits = [], PressureLimits(self._min_pressure, dry_pressure)
        for accuracies in _RETRIES:
            recorder = RunRecorder(self.run, moment.time, self._duration, limits, report, with_periods)
            attempts.append(recorder.history(self._attempt(moment, closed, accuracies, recorder)))
            if _is_final(attempts[-1]):
                break
        return max(reversed(attempts), key=lambda attempt: (not attempt.failure, attempt.times[-1]))

    def totals(self, moment: Moment, closed: Ints) -> RunTotals:
        """The same for the whole network only, which is several times faster."""
        totals = self._attempt(moment, closed, _ACCURACIES, None)
        return totals if _is_final(totals) else self.history(moment, closed)

    def _attempt(
        self, moment: Moment, closed: Ints, accuracies: Sequence[Accuracy], recorder: RunRecorder | None
    ) -> RunTotals:
        run, stepper, tanks, end = self.run, self._stepper, self.run.epanet.tanks, self._duration
        stepper.start(moment, closed, accuracies)
        solution, unmet, step = stepper.checked_step()
        start, stored, times, steps, failure = (
            read_supply_state(run, solution),
            tanks.stored(),
            [0],
            [step],
            "",
        )
        skip_checks, stall = (
            not recorder and stepper.may_skip_checks(solution),
            StallDetector(run.epanet, run.network),
        )
        while True:
            if recorder:
                recorder.add(solution, unmet)
            if times[-1] >= end > 0:
                break
            if solution.balance != Balance.CONVERGED:
                failure = f"EPANET cannot balance at {self._clock()}"
            elif stall.has_stalled:
                cause = stall.cause() or "the model's patterns change every few seconds"
                failure = f"{_STALLED} at {self._clock()}, because {cause}"
            if failure or not end:
                break
            # EPANET would give such a tank a whole step, with water that it does not have or cannot take.
            times.append(times[-1] + run.advance(1 if tanks.about_to_stop() else end - times[-1]))
            stall.add(times[-1] - times[-2])
            if (
                len(times) > _CHATTER_STEPS
                and (mean_step := (times[-1] - times[-1 - _CHATTER_STEPS]) / _CHATTER_STEPS) < _CHATTER_STEP_S
            ):
                tanks.snap(3 * mean_step)
            if unchecked := skip_checks and stepper.unchecked_step():
                steps.append(unchecked)
            else:
                solution, unmet, step = stepper.checked_step()
                skip_checks = not recorder and stepper.may_skip_checks(solution)
                steps.append(step)

        flows, drawn = np.array(steps), stored - tanks.stored()
        volume = StepFlows(*np.diff(times) @ flows[:-1])
        scales = abs(volume.inflow), volume.outflow, volume.demand, np.abs(drawn).max(initial=0.0)
        imbalance = abs(volume.inflow + drawn.sum() - volume.outflow) / max(
            *scales, _MIN_THROUGHFLOW_M3S * max(end, 1)
        )
        if not failure and not imbalance <= _MAX_IMBALANCE_SHARE:
            failure = f"the volumes are out of balance by {imbalance:.1%}"
        solved = len(times) - (solution.balance != Balance.CONVERGED)
        return RunTotals(
            start, np.array(times), flows[:, 0], flows[:, 1], flows[:, 2], imbalance, failure, solved
        )

    def _clock(self) -> str:
        return clock_text(self.run.network.options.start_clock, self.run.time)


def _is_final(totals: RunTotals) -> bool:
    """Whether a retry is pointless: no path leads round the first instant, and no accuracy ends a stall."""
    return not totals.failure or len(totals.times) == 1 or totals.failure.startswith(_STALLED)
