"""The consequences stage: what one break of each pipe does. No register or budget changes it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats
from wdnvv_core.base.display import Units
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.base.units import HOUR
from wdnvv_core.influence.ranking import rank_pipes
from wdnvv_core.influence.settings import Settings
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.network.valves import Valves
from wdnvv_core.outages.screening import Screening, screen
from wdnvv_core.studies.risk.cut_off import cut_off_by_segment
from wdnvv_core.studies.shutdowns.assumptions import Assumptions
from wdnvv_core.studies.shutdowns.conditions import (
    MAX_DURATION_S,
    Conditions,
    prepare_conditions,
    screening_notes,
    start_hours_text,
)

REPAIR_HOURS = 8.0
_MIN_VELOCITY = 1e-4
"""m/s. Below it, a flow is the solver's rounding."""
_NO_PRESSURES = "So far only the demand that is cut off counts, not low pressure or tanks that run empty."
_NO_TANKS = "The first instant's shortfall is taken to last the whole repair, so no tank runs empty."
_ASK_FOR_AN_INSTANT = "Choose “First instant only” (--instant) to plan by the shortfall before that."


@dataclass(frozen=True, eq=False, repr=False)
class Consequences:
    """The harm and the influence of one break of each pipe."""

    conditions: Conditions
    repair_hours: float
    harms: Mapping[str, Floats]
    """By pipe, for one repair: see `harms_of`."""
    influence: Floats
    """Of the settled step on the closure scale."""
    caveat: str = ""
    """What the harms leave out while the shutdowns have not been run for the whole repair."""
    screening: Screening | None = None
    """The normal run, for further shutdowns. A provisional result has none."""

    @property
    def analysis(self) -> SolvedNetwork:
        return self.conditions.analysis

    @property
    def provisional(self) -> bool:
        return bool(self.caveat)

    @property
    def harm(self) -> Floats:
        return self.harms["harm"]

    @property
    def lost_volume(self) -> Floats:
        return self.harms["lost_volume"]

    @property
    def counts_customers(self) -> bool:
        return "customer_hours" in self.harms

    @property
    def reported_harms(self) -> list[str]:
        """The names of the harms that people read, as opposed to the weighted one."""
        return [name for name in ("lost_volume", "customer_hours") if name in self.harms]

    @property
    def converged(self) -> Bools:
        return self.harms["converged"] == 1

    @property
    def run_in_full(self) -> Bools:
        return self.harms["run_in_full"] == 1

    @property
    def baseline_lost_volume(self) -> float | None:
        """What goes unmet in the time of one repair with nothing shut."""
        return self.screening.baseline_lost_volume if self.screening else None

    def baseline_warning(self, units: Units) -> str:
        """What must be said before all else, if the model fails even with nothing shut."""
        text = self.screening.baseline_warning(units, _ASK_FOR_AN_INSTANT) if self.screening else ""
        return f"{text} {_NO_TANKS}" if self.screening and self.screening.unfinished else text

    def warnings(self) -> list[str]:
        if not self.screening:
            return []
        return [_NO_TANKS] if self.asked_for_an_instant else self.screening.start_warnings()

    @property
    def asked_for_an_instant(self) -> bool:
        return bool(self.screening and not self.screening.duration and not self.screening.unfinished)

    def notes(self) -> list[str]:
        return screening_notes(self.run_in_full, "pipe") if self.screening else []

    @property
    def valves(self) -> Valves:
        return self.conditions.segmentation.valves

    @property
    def segment(self) -> list[str]:
        segmentation = self.conditions.segmentation
        return [
            segmentation.ids[each]
            for each in segmentation.of_link[: segmentation.network.pipe_count].tolist()
        ]

    @property
    def starts(self) -> int:
        """The number of start hours that the harms are really the mean of."""
        return len(self.screening.clocks) if self.screening else 1

    @property
    def start_times(self) -> str:
        """When the breaks start: '00:00', '00:00 and 12:00' or '8 hours of the day'."""
        return (
            start_hours_text(self.screening.clocks)
            if self.screening and self.starts > 1
            else self.analysis.clock()
        )

    @property
    def context(self) -> dict[str, Any]:
        shared = self.conditions.context().items()
        context = {name: value for name, value in shared if name not in ("duration", "failed_valves")}
        context |= {"repair_hours": self.repair_hours, "instant": self.asked_for_an_instant}
        return context | self.conditions.screening_context() | {"starts": self.starts}


def find_consequences(
    analysis: SolvedNetwork,
    *,
    repair_hours: float = REPAIR_HOURS,
    instant: bool = False,
    scheduler: str | None = None,
    progress: Progress = silent,
    so_far: Callable[[Consequences], None] | None = None,
    **assumptions: Any,
) -> Consequences:
    """Shut each pipe's segment for one repair, under the fields of `Assumptions`.

    `so_far` gets provisional results: at once from who is cut off, and then from the instant shortfalls.
    """
    conditions = _repair_conditions(analysis, repair_hours, assumptions)
    estimate = Consequences(conditions, repair_hours, {}, break_influence(analysis))
    if so_far:
        so_far(replace(estimate, harms=_cut_off_harms(conditions, repair_hours), caveat=_NO_PRESSURES))
    if so_far and not instant:
        harms, _ = _shutdown_harms(
            replace(conditions, exact=False),
            True,
            None,
            lambda stage, done: progress(f"{stage}, for an instant", done),
        )
        so_far(replace(estimate, harms=harms, caveat=_NO_TANKS))
    harms, screening = _shutdown_harms(conditions, instant, scheduler, progress)
    return replace(estimate, harms=harms, screening=screening)


def prepare_consequences(
    analysis: SolvedNetwork,
    *,
    repair_hours: float = REPAIR_HOURS,
    instant: bool = False,
    progress: Progress = silent,
    **assumptions: Any,
) -> Consequences:
    """Consequences with the normal run and no harms yet, for a caller that shuts only some segments."""
    conditions = _repair_conditions(analysis, repair_hours, assumptions)
    screening = (replace(conditions, duration=None) if instant else conditions).screening(progress)
    return Consequences(conditions, repair_hours, {}, break_influence(analysis), screening=screening)


def estimate_consequences(
    analysis: SolvedNetwork,
    *,
    repair_hours: float = REPAIR_HOURS,
    instant: bool = False,
    scheduler: str | None = None,
    **assumptions: Any,
) -> Consequences:
    """The first provisional result of `find_consequences`, from who is cut off. It solves nothing."""
    conditions = _repair_conditions(analysis, repair_hours, assumptions)
    harms = _cut_off_harms(conditions, repair_hours)
    return Consequences(conditions, repair_hours, harms, break_influence(analysis), _NO_PRESSURES)


def _repair_conditions(
    analysis: SolvedNetwork, repair_hours: float, assumptions: Mapping[str, Any]
) -> Conditions:
    if not 1 <= repair_hours * HOUR <= MAX_DURATION_S:
        raise SettingsError(
            f"The repair time must be a number of hours above zero, at most {MAX_DURATION_S // HOUR}."
        )
    return prepare_conditions(analysis, Assumptions(**assumptions), repair_hours * HOUR)


def _cut_off_harms(conditions: Conditions, repair_hours: float) -> dict[str, Floats]:
    segments = conditions.segmentation.of_link[: conditions.analysis.network.pipe_count]
    volume = cut_off_by_segment(conditions)[segments] * repair_hours * HOUR
    return {
        "harm": volume,
        "lost_volume": volume,
        "converged": np.ones(len(volume)),
        "run_in_full": 0 * volume,
    }


def _shutdown_harms(
    conditions: Conditions, instant: bool, scheduler: str | None, progress: Progress
) -> tuple[dict[str, Floats], Screening]:
    segments = conditions.segmentation.of_link[: conditions.analysis.network.pipe_count]
    screening = (replace(conditions, duration=None) if instant else conditions).screening(progress)
    with_pipes, of_pipe = np.unique(segments, return_inverse=True)
    columns = screen(screening, [(segment,) for segment in with_pipes.tolist()], scheduler, progress)
    return {name: values[of_pipe] for name, values in harms_of(conditions, columns).items()}, screening


def harms_of(conditions: Conditions, columns: Mapping[str, Floats]) -> dict[str, Floats]:
    """What one repair does, from the screening's columns. An instant is taken to last the whole repair.

    "harm" is what risk is counted in: m³, or with customers their weighted hours.
    Where "converged" is 0, the others are a guess: the last solved shortfall for the rest of the repair,
    and at least what is cut off.
    """
    volume, hours = columns["assumed_lost_volume"], 1.0
    if np.isnan(volume).any():
        flow = np.where(np.isnan(columns["shortfall"]), columns["cut_off_demand"], columns["shortfall"])
        volume, hours = flow * (conditions.duration or 0), conditions.span
    harms = {"harm": volume, "lost_volume": volume} | {
        name: columns[name] for name in ("converged", "run_in_full")
    }
    if "customer_harm" in columns:
        harms["harm"] = hours * columns["assumed_customer_harm"]
        harms["customer_hours"] = hours * columns["assumed_customer_hours"]
    return harms


def break_influence(analysis: SolvedNetwork) -> Floats:
    """Each pipe's influence. Zero if all loops stand still, or rounding errors would count as risk."""
    influence = rank_pipes(analysis, Settings(horizon=math.inf, scale="closure")).influence
    return influence * (analysis.pipes.velocity[influence > 0] >= _MIN_VELOCITY).any()
