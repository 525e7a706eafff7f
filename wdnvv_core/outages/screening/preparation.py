"""The normal runs against which any number of shutdowns can be screened."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.display import Units
from wdnvv_core.base.errors import HydraulicsError
from wdnvv_core.base.notes import listed
from wdnvv_core.base.progress import Progress
from wdnvv_core.base.units import DAY
from wdnvv_core.hydraulics import solve_each
from wdnvv_core.hydraulics.point import Moment
from wdnvv_core.network import Network
from wdnvv_core.network.customers import Customers
from wdnvv_core.network.segments import Segmentation
from wdnvv_core.outages.baseline_warning import ASK_FOR_AN_INSTANT, baseline_warning
from wdnvv_core.outages.exposure import PressureLimits
from wdnvv_core.outages.history import RunHistory
from wdnvv_core.outages.normal import NormalRun, normal_run

_STAGE = "Running the model"


@dataclass(frozen=True, eq=False)
class Screening:
    """The normal runs and the settings of a screening. Replace its `segmentation` to shut other parts."""

    segmentation: Segmentation
    customers: Customers | None
    exact: bool
    normal_runs: list[NormalRun]
    """For each start."""
    failed: tuple[tuple[int, str], ...] = ()
    """The later starts that are left out, each with its time and why."""
    unfinished: RunHistory | None = None
    """The normal run from the first start, if it failed part-way."""

    def __getstate__(self) -> dict[str, Any]:
        """The runs' periods are large, and `runs` can make them again."""
        return vars(self) | {"normal_runs": [run.without_periods() for run in self.normal_runs]}

    @property
    def limits(self) -> PressureLimits:
        return self.normal_runs[0].limits

    @property
    def duration(self) -> int:
        """0 for an instant, which is also what is left if the normal run fails part-way."""
        return self.normal_runs[0].duration

    @property
    def normal(self) -> RunHistory:
        """Of the first start."""
        return self.normal_runs[0].history

    @property
    def clocks(self) -> list[str]:
        """The time of day of each start."""
        return [self.segmentation.network.options.clock(run.moment.time) for run in self.normal_runs]

    @property
    def baseline_lost_volume(self) -> float | None:
        """What goes unmet with nothing shut, as the mean of the starts. None for an instant."""
        return (
            float(np.mean([run.history.lost_volume or 0.0 for run in self.normal_runs]))
            if self.duration
            else None
        )

    @property
    def served_volume(self) -> Floats:
        """What each node would lose if it were cut off for the whole time, as the mean of the starts."""
        return np.mean([run.history.served_volume for run in self.normal_runs], axis=0)

    def baseline_warning(self, units: Units, offer: str = ASK_FOR_AN_INSTANT) -> str:
        """What must be said first, if anything: the normal run fails, or does not serve its customers."""
        network = self.segmentation.network
        if self.unfinished:
            return baseline_warning(network, self.unfinished, units)
        for clock, run in zip(self.clocks, self.normal_runs, strict=True):
            if text := baseline_warning(network, run.history, units, offer):
                return f"From {clock}: {text}" if len(self.normal_runs) > 1 else text
        return ""

    def start_warnings(self) -> list[str]:
        if not self.failed:
            return []
        clocks = listed([self.segmentation.network.options.clock(time) for time, _ in self.failed])
        return [f"The start at {clocks} is left out of the mean. {self.failed[0][1]}"]

    def runs(self, progress: Progress) -> list[NormalRun]:
        """The `normal_runs`, with their periods."""
        for start, run in enumerate(self.normal_runs):
            if run.can_be_screened and not run.history.periods:
                arguments = self.segmentation.network, run.moment, run.limits, run.duration
                self.normal_runs[start] = normal_run(*arguments, lambda done: progress(_STAGE, done))
        return self.normal_runs


def prepare_screening(
    segmentation: Segmentation,
    moment: Moment,
    limits: PressureLimits,
    duration: int,
    progress: Progress,
    *,
    customers: Customers | None = None,
    exact: bool = False,
    starts: int = 1,
) -> Screening:
    """Make the normal run from `moment`, and from further `starts` that are spread evenly over a day."""
    network, runs, failed, unfinished = segmentation.network, list[NormalRun](), [], None

    def run_from(start: Moment, seconds: int) -> NormalRun:
        return normal_run(
            network, start, limits, seconds, lambda done: progress(_STAGE, (len(runs) + done) / starts)
        )

    runs.append(run_from(moment, duration))
    if runs[0].history.failure:
        unfinished, duration = runs.pop().history, 0
        runs.append(run_from(moment, 0))
    times = [moment.time + round(k * DAY / starts / 60) * 60 for k in range(1, starts if duration else 1)]
    for time, later in _moments(network, times, progress):
        try:
            if isinstance(later, HydraulicsError):
                raise later
            if (run := run_from(later, duration)).history.failure:
                raise HydraulicsError(f"With nothing shut, {run.history.failure}.")
            runs.append(run)
        except HydraulicsError as error:
            failed.append((time, str(error)))
    return Screening(segmentation, customers, exact, runs, tuple(failed), unfinished)


def _moments(
    network: Network, times: list[int], progress: Progress
) -> Iterator[tuple[int, Moment | HydraulicsError]]:
    """The state at each time, even past the model's own end; or why there is none."""
    moments: dict[int, Moment] = {}
    failure = HydraulicsError("The model has no state at that time.")
    if times:
        longer = replace(network, options=replace(network.options, duration=times[-1]))
        try:
            for point in solve_each(longer, times, progress=progress):
                moments[point.time] = point
        except HydraulicsError as error:
            failure = error
    return ((time, moments.get(time, failure)) for time in times)
