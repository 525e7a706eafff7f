"""What one break of each pipe does. This is the plan's slow part, and no register or budget changes it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats
from wdnvv_core.base.clock import format_time
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.base.units import DAY, HOUR
from wdnvv_core.hydraulics.service import MIN_PRESSURE
from wdnvv_core.influence.ranking import rank_pipes
from wdnvv_core.influence.settings import Settings
from wdnvv_core.influence.solved import Solved
from wdnvv_core.reading.valves import ValveChoice, load_valves
from wdnvv_core.studies.shutdowns.conditions import LONGEST, set_conditions
from wdnvv_core.studies.shutdowns.every_segment import per_pipe_harm

REPAIR_HOURS = 8.0


@dataclass(frozen=True, eq=False)
class Consequences:
    lost_volume: Floats
    """During one repair. Where the run did not converge, it is assumed."""
    converged: Bools
    influence: Floats
    """Of the settled step on the closure scale."""
    provisional: bool
    """Whether the volumes are only the first instant's shortfall times the repair time."""
    valves: str
    clock: str
    """The time of day at which every break starts."""
    context: Mapping[str, Any]
    model_warnings: tuple[str, ...]
    valve_warnings: tuple[str, ...]


def find_consequences(
    analysis: Solved,
    *,
    valves: ValveChoice = "ends",
    min_pressure: float = MIN_PRESSURE,
    repair_hours: float = REPAIR_HOURS,
    provisional: bool = False,
    epsg: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Consequences:
    if not 1 <= repair_hours * HOUR <= LONGEST:
        raise SettingsError(
            f"The repair time must be a number of hours above zero, at most {LONGEST // HOUR}."
        )
    seconds = round(repair_hours * HOUR)
    conditions = set_conditions(analysis, valves, (), min_pressure, None if provisional else seconds, epsg)
    harm = per_pipe_harm(conditions, scheduler, progress)
    volume = np.maximum(harm["shortfall"] * seconds if provisional else harm["lost_volume"], 0)
    converged = (harm["converged"] == 1) & ~np.isnan(volume)
    # An unknown harm is as bad as the worst known, or else as losing all demand.
    worst = volume[converged].max(initial=0) or np.maximum(analysis.point.demand, 0).sum() * seconds
    assumed = np.fmax(worst, harm["cut_off_demand"] * seconds)
    found = conditions.segmentation.valves
    settings = {"valve_source": found.source, "min_pressure": min_pressure, "repair_hours": repair_hours}
    return Consequences(
        lost_volume=np.where(converged, volume, assumed),
        converged=converged,
        influence=rank_pipes(analysis, Settings(horizon=math.inf, scale="closure")).influence,
        provisional=provisional,
        valves=found.description,
        clock=format_time((analysis.network.options.start_clock + analysis.point.time) % DAY),
        context=analysis.context() | settings,
        model_warnings=tuple(analysis.warnings),
        valve_warnings=tuple(conditions.warnings()),
    )


def in_stages(
    analysis: Solved,
    *,
    valves: ValveChoice = "ends",
    min_pressure: float = MIN_PRESSURE,
    repair_hours: float = REPAIR_HOURS,
    progress: Progress = silent,
    so_far: Callable[[Consequences], None],
) -> Consequences:
    """Pass the provisional consequences to `so_far`, and then find the full ones."""
    found = load_valves(analysis.network, valves)
    find = partial(
        find_consequences, analysis, valves=found, min_pressure=min_pressure, repair_hours=repair_hours
    )
    so_far(find(provisional=True, progress=lambda stage, done: progress(f"{stage} for a first plan", done)))
    return find(progress=progress)
