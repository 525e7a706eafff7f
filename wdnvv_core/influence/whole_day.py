"""The model's first 24 hours with demands met in full, and the model check's warnings about them."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.clock import clock_text
from wdnvv_core.base.errors import HydraulicsError
from wdnvv_core.base.notes import Amount, Note, capitalised, counted, listed
from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.base.units import DAY
from wdnvv_core.hydraulics.run import open_run
from wdnvv_core.hydraulics.stalling import StallDetector
from wdnvv_core.hydraulics.steady import ACCURACY
from wdnvv_core.hydraulics.toolkit import Balance
from wdnvv_core.network import Network

MIN_PRESSURE_M = 14.0
_EMPTY_WITHIN_M = 0.005
_MIN_FALL_SHARE = 0.02
"""A tank ends lower if it has lost this share of its range."""
_LOOSE_ACCURACY = 1e-3
_MIN_MODEL_STEP_S = 10
_SUBSTITUTE_STEP_S = 60


@dataclass(frozen=True, eq=False, repr=False)
class DayRun:
    """The extremes of a day, in SI units. Times are in s from the start of the model's run."""

    network: Network
    times: Ints
    """Those at which the network was solved."""
    lowest_pressure: Floats
    """By node. It is 0 while cut off, and NaN at tanks, reservoirs and where no water ever arrives."""
    lowest_time: Ints
    highest_pressure: Floats
    is_consumer: Bools
    """The junctions that have a demand at some time."""
    cut_off: Bools
    """The junctions that no water reaches at some time."""
    highest_velocity: Floats
    """By pipe."""
    tanks: Ints
    tank_levels: Floats
    """By time and tank, above its floor."""
    tank_min_level: Floats
    tank_max_level: Floats
    unbalanced_steps: int
    stall: str
    """Why the run stopped before the day's end, or ''."""

    def clock(self, time: int) -> str:
        return clock_text(self.network.options.start_clock, int(time) // 60 * 60)

    def under(self, min_pressure: float) -> Bools:
        """The consumers that fall under this pressure, or are cut off."""
        return self.is_consumer & (self.cut_off | (self.lowest_pressure < min_pressure))

    @property
    def tank_ids(self) -> list[str]:
        return [self.network.nodes.ids[tank] for tank in self.tanks.tolist()]

    @property
    def emptying_times(self) -> dict[str, int]:
        """By tank, when it first runs empty. One that starts empty must have filled first."""
        is_empty = self.tank_levels <= self.tank_min_level + _EMPTY_WITHIN_M
        has_emptied = is_empty & np.logical_or.accumulate(~is_empty)
        by_tank = zip(self.tank_ids, has_emptied.T, strict=True)
        return {name: int(self.times[steps.argmax()]) for name, steps in by_tank if steps.any()}

    @property
    def tanks_emptied(self) -> list[str]:
        return list(self.emptying_times)

    @property
    def tanks_lower(self) -> list[str]:
        """Those that end the day lower than they began it."""
        fall = self.tank_levels[0] - self.tank_levels[-1]
        margin = _MIN_FALL_SHARE * (self.tank_max_level - self.tank_min_level)
        return list(compress(self.tank_ids, fall > margin))

    @property
    def doubts(self) -> list[str]:
        """Why the day's figures may be wrong."""
        texts = [f"{capitalised(self.stall)}, so the rest of the day is unknown."] if self.stall else []
        if self.unbalanced_steps:
            steps = counted(self.unbalanced_steps, "time step")
            texts.append(f"EPANET could not balance {steps} of the day, whose pressures are left out.")
        return texts


def run_day(network: Network, progress: Progress = silent) -> DayRun:
    """Runs 24 hours from the model's start, whatever its Duration and its demand model."""
    day = _run_at(network, ACCURACY, progress)
    return _run_at(network, _LOOSE_ACCURACY, progress) if day.unbalanced_steps else day


def _run_at(network: Network, accuracy: float, progress: Progress) -> DayRun:
    nodes, pipes = network.nodes, slice(network.pipe_count)
    lowest, highest = np.full((2, len(nodes.ids)), np.nan)
    is_consumer, cut_off, has_water = np.zeros((3, len(nodes.ids)), dtype=bool)
    lowest_time, highest_flow = np.zeros(len(nodes.ids), dtype=np.int64), np.zeros(network.pipe_count)
    times, levels, unbalanced, stall = [], [], 0, ""
    with open_run(network) as run:
        run.epanet.set_accuracy(accuracy, False)
        run.epanet.make_demand_driven()
        run.epanet.lengthen_steps(_MIN_MODEL_STEP_S, _SUBSTITUTE_STEP_S)
        tanks, detector = run.epanet.tanks.sizes(), StallDetector(run.epanet, network)
        while True:
            progress("Running the whole day", run.time / DAY)
            solution = run.solve()
            pressure = solution.head - nodes.elevation
            times.append(run.time)
            levels.append(pressure[tanks.nodes])
            is_consumer |= (solution.demand > 0) & ~nodes.fixed_head
            if solution.balance == Balance.UNBALANCED:
                unbalanced += 1
            else:
                pressure = np.where(
                    solution.head_is_known, pressure, np.where(solution.supplied, np.nan, 0.0)
                )
                lowest_time[(pressure < lowest) | np.isnan(lowest)] = run.time
                lowest, highest = np.fmin(lowest, pressure), np.fmax(highest, pressure)
                cut_off |= ~solution.supplied
                has_water |= solution.supplied
                highest_flow = np.maximum(highest_flow, np.abs(run.flows(solution)[pipes]))
            if run.time >= DAY or (step := run.advance(DAY - run.time)) <= 0:
                break
            detector.add(step)
            if detector.has_stalled and (cause := detector.cause()):
                stall = f"the run crawls at {clock_text(network.options.start_clock, run.time)}: {cause}"
                break
    if unbalanced == len(times) and accuracy == _LOOSE_ACCURACY:
        raise HydraulicsError("EPANET cannot balance the network at any time of the day.")
    lowest[nodes.fixed_head | ~has_water] = highest[nodes.fixed_head | ~has_water] = np.nan
    return DayRun(
        network=network,
        times=np.array(times),
        lowest_pressure=lowest,
        lowest_time=lowest_time,
        highest_pressure=highest,
        is_consumer=is_consumer,
        cut_off=cut_off & ~nodes.fixed_head,
        highest_velocity=highest_flow / network.links.area[pipes],
        tanks=tanks.nodes,
        tank_levels=np.array(levels),
        tank_min_level=tanks.lowest,
        tank_max_level=tanks.highest,
        unbalanced_steps=unbalanced,
        stall=stall,
    )


def check_day(
    network: Network, min_pressure: float = MIN_PRESSURE_M, progress: Progress = silent
) -> tuple[Note, ...]:
    """The model check of the whole day: tanks that run empty, and consumers who lose pressure or water."""
    try:
        day = run_day(network, progress)
    except HydraulicsError as error:
        return (Note("warning", f"The whole day could not be run. {error}"),)
    units, ids = network.units(), network.nodes.ids
    notes = [Note("warning", text) for text in day.doubts]
    if emptied := [f"{tank} at {day.clock(time)}" for tank, time in day.emptying_times.items()]:
        subject = "A tank runs" if len(emptied) == 1 else f"{len(emptied):,} tanks run"
        notes.append(Note("warning", f"{subject} empty during the day: {listed(emptied)}."))
    if len(dry := np.flatnonzero(day.is_consumer & day.cut_off)):
        names = listed([ids[node] for node in dry.tolist()])
        text = f"For part or all of the day, no water reaches {counted(len(dry), 'junction')} with demand"
        notes.append(Note("warning", f"{text}: {names}."))
    if len(low := np.flatnonzero(day.under(min_pressure) & ~day.cut_off)):
        worst = low[day.lowest_pressure[low].argmin()]
        wording = (
            "During the day the pressure falls under ",
            Amount("pressure", min_pressure),
            f" at {counted(len(low), 'junction')} with demand, down to ",
            Amount("pressure", float(day.lowest_pressure[worst])),
            f" at {ids[worst]} at {day.clock(day.lowest_time[worst])}.",
        )
        notes.append(Note("warning", wording, usual=units))
    all_clear = (
        "Over 24 hours no tank runs empty, and every consumer keeps ",
        Amount("pressure", min_pressure),
    )
    return tuple(notes) or (Note("info", (*all_clear, "."), usual=units),)
