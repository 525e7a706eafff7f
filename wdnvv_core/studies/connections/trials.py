"""Real shutdowns of a changed network, and the check of its normal day."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.errors import HydraulicsError, WdnvvError
from wdnvv_core.base.notes import counted, listed
from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.changes import with_changes
from wdnvv_core.influence.analysis import changed_analysis
from wdnvv_core.influence.whole_day import DayRun, run_day
from wdnvv_core.network import Network
from wdnvv_core.network.carrying import carry_customers, carry_valves
from wdnvv_core.network.segments import find_segments
from wdnvv_core.outages.screening import Screening, screen
from wdnvv_core.studies.risk.consequences import Consequences, break_influence, harms_of
from wdnvv_core.studies.shutdowns.conditions import Conditions

_PRESSURE_NOISE_M = 0.05
_MAX_FURTHER_DROP_M = 1.0
"""For a consumer who is under the minimum already."""
_TANK_MARGIN_SHARE = 0.1
"""Of a tank's range."""


def shut_pipes(
    conditions: Conditions, screening: Screening, pipes: Ints, scheduler: str | None, progress: Progress
) -> dict[str, Floats]:
    """The harms of a break in each of these pipes, and with customers how many are affected."""
    segments, of_pipe = np.unique(conditions.segmentation.of_link[pipes], return_inverse=True)
    columns = screen(screening, [(segment,) for segment in segments.tolist()], scheduler, progress)
    harms = harms_of(conditions, columns)
    if conditions.customers:
        harms["customers_affected"] = columns["customers_without_water"] + columns["customers_low_pressure"]
    return {name: values[of_pipe] for name, values in harms.items()}


def try_changes(
    before: Consequences,
    changes: Sequence[str],
    pipes: Ints | None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Consequences:
    """The consequences in the changed network, with the segments of these pipes shut again; None for all.

    New pipes follow the old. Other old pipes keep their harms, and other new ones have none.
    """
    analysis, old = changed_analysis(before.analysis, changes), before.conditions
    network = analysis.network
    conditions = replace(
        old,
        analysis=analysis,
        segmentation=find_segments(network, carry_valves(old.segmentation.valves, network)),
        customers=carry_customers(old.customers, network) if old.customers else None,
    )
    is_instant = bool(before.screening and not before.screening.duration)
    screening = (replace(conditions, duration=None) if is_instant else conditions).screening(progress)
    if screening.unfinished:
        raise HydraulicsError(f"With these changes and nothing shut, {screening.unfinished.failure}.")
    added = network.pipe_count - before.analysis.network.pipe_count
    harms = {
        name: np.r_[each, np.full(added, 1.0 * (name == "converged"))] for name, each in before.harms.items()
    }
    changed = replace(
        before, conditions=conditions, harms=harms, influence=break_influence(analysis), screening=screening
    )
    return shut_again(changed, np.arange(network.pipe_count) if pipes is None else pipes, scheduler, progress)


def shut_again(
    consequences: Consequences, pipes: Ints, scheduler: str | None = None, progress: Progress = silent
) -> Consequences:
    """A copy with the harms of these pipes' segments from real shutdowns."""
    conditions, screening = consequences.conditions, consequences.screening
    if not len(pipes) or screening is None:
        return consequences
    of_pipe = conditions.segmentation.of_link[: conditions.analysis.network.pipe_count]
    pipes = np.flatnonzero(np.isin(of_pipe, of_pipe[pipes]))
    solved = shut_pipes(conditions, screening, pipes, scheduler, progress)
    harms = {name: values.copy() for name, values in consequences.harms.items()}
    for name, values in harms.items():
        values[pipes] = solved[name]
    return replace(consequences, harms=harms)


class NormalDayCheck:
    """Compares the day of a changed network with today's."""

    def __init__(self, network: Network, min_pressure: float) -> None:
        self._network, self._min_pressure = network, min_pressure
        self.today: DayRun | None
        """None if the model cannot run a day, so that nothing is checked."""
        try:
            self.today = run_day(network)
        except HydraulicsError:
            self.today = None

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.today and not self.today.stall:
            return ()
        return ("The model cannot be run for a whole day, so the normal day is not fully checked.",)

    def fault(self, changes: Sequence[str]) -> str:
        """How the changes make the normal day worse, or ''."""
        if not (before := self.today) or not changes:
            return ""
        try:
            after = run_day(with_changes(self._network, changes))
        except WdnvvError:
            return "the normal day cannot be solved"
        if after.stall and not before.stall:
            return "the normal day cannot be solved"
        drop = before.lowest_pressure - after.lowest_pressure
        allowed = np.where(before.under(self._min_pressure), _MAX_FURTHER_DROP_M, _PRESSURE_NOISE_M)
        if low := int((after.under(self._min_pressure) & (drop > allowed)).sum()):
            return f"on a normal day it lowers {counted(low, 'junction')} under the minimum pressure"
        names = np.array(before.tank_ids, dtype=object)
        emptied = np.isin(names, after.tanks_emptied) & ~np.isin(names, before.tanks_emptied)
        if tanks := names[emptied | _stops_filling(before, after)].tolist():
            return f"on a normal day tank {listed(tanks)} no longer fills as it does now"
        return ""


def _stops_filling(before: DayRun, after: DayRun) -> np.ndarray:
    """The tanks that gain under half as much and end lower, having hardly filled or sunk to a new low."""
    margin = _TANK_MARGIN_SHARE * (before.tank_max_level - before.tank_min_level)
    rise, rise_after = (
        np.maximum(np.diff(day.tank_levels, axis=0), 0).sum(axis=0) for day in (before, after)
    )
    last = after.tank_levels[-1]
    stalled = (rise > margin) & (rise_after < rise / 2) & (last < before.tank_levels[-1] - margin)
    return stalled & ((rise_after < margin) | (last < before.tank_levels.min(axis=0)))
