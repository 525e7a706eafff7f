"""Operating points from EPANET, as accurate as the model allows."""

from collections.abc import Iterator, Sequence
from dataclasses import fields, replace

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats
from wdnvv_core.base.clock import clock_text, format_time
from wdnvv_core.base.errors import HydraulicsError, SettingsError
from wdnvv_core.base.notes import Note, counted, listed
from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.hydraulics.point import Moment, OperatingPoint, Outlets
from wdnvv_core.hydraulics.run import Run, Solution, open_run
from wdnvv_core.hydraulics.stalling import StallDetector
from wdnvv_core.hydraulics.toolkit import Balance, EpanetModel, open_epanet
from wdnvv_core.network import Network
from wdnvv_core.network.graph import sum_at_ends

ACCURACY = 1e-5
"""Influences have converged at this accuracy, and a tighter one makes some models fail."""
_MIN_OUTLET_FLOW_M3S = 1e-8
_PAST_DURATION_NOTE = Note(
    "warning", "The model has Duration 0. Its patterns, controls and tanks were run on to reach this time."
)


def solve_with_epanet(
    network: Network, times: Sequence[int], progress: Progress = silent
) -> Iterator[OperatingPoint]:
    """The states at rising times in the run, falling back to looser accuracies only where needed."""
    if times[-1] > (end := network.options.last_time):
        what = "The model's run ends" if network.options.duration else "A model with Duration 0 is run on"
        raise SettingsError(
            f"{what} {'at' if network.options.duration else 'to'} {format_time(end)}, so it has no state at "
            f"{format_time(times[-1])}. Choose an earlier time, or lengthen Duration in [TIMES]."
        )
    best: dict[int, tuple[Balance, OperatingPoint]] = {}
    unsolved_times = list(times)
    for accuracy, damped in _attempts(network):
        progress("Solving the hydraulics", 0.0)
        with open_run(network) as run:
            run.epanet.set_accuracy(accuracy, damped)
            for solution, unbalanced_steps in _solutions(run, unsolved_times, progress):
                time, balance = solution.time, solution.balance
                if balance == Balance.CONVERGED or (balance != Balance.UNBALANCED and time not in best):
                    notes = _convergence_notes(balance, accuracy, unbalanced_steps)
                    notes += (_PAST_DURATION_NOTE,) if time > network.options.duration else ()
                    best[time] = balance, replace(read_point(run, solution, notes), accuracy=accuracy)
                if balance == Balance.CONVERGED:
                    yield best[time][1]
        if not (unsolved_times := [t for t in times if t not in best or best[t][0] != Balance.CONVERGED]):
            break
    if failed := [time for time in times if time not in best]:
        clock = clock_text(network.options.start_clock, failed[0])
        raise HydraulicsError(
            f"EPANET cannot balance the network at {clock}, even at low accuracy, so there "
            "is no state to rank. Run it in EPANET with a full status report to find the pump or valve "
            "that keeps switching, and check for extreme sizes or demands."
        )
    yield from (point for balance, point in best.values() if balance != Balance.CONVERGED)


def _attempts(network: Network) -> Iterator[tuple[float, bool]]:
    for accuracy in (ACCURACY, 1e-4, 1e-3):
        yield accuracy, False
    with open_epanet(network) as epanet:
        loosest = max(epanet.file_accuracy, 1e-3)
    if loosest > 1e-3:
        yield loosest, False
    yield loosest, True


def _solutions(run: Run, times: list[int], progress: Progress) -> Iterator[tuple[Solution, int]]:
    """The solution at each time, with the number of steps before it that did not balance.

    The run takes the model's own steps, whatever is asked for. A time between two of them is reached
    afterwards from the earlier one, so that no time's state depends on the others.
    """
    between, unbalanced_steps, pending = [], 0, times[::-1]
    stall = StallDetector(run.epanet, run.network)
    while pending and run.time <= pending[0]:
        progress("Solving the hydraulics", run.time / max(times[-1], 1))
        solution = run.solve()
        if run.time == pending[-1]:
            pending.pop()
            yield solution, unbalanced_steps
        unbalanced_steps += solution.balance == Balance.UNBALANCED
        if not pending or (step := run.advance(as_epanet=True)) <= 0:
            break
        stall.add(step)
        if stall.has_stalled and (cause := stall.cause()):
            clock = clock_text(run.network.options.start_clock, run.time)
            raise HydraulicsError(
                f"The model's run crawls at {clock}: {cause}. Correct that, or choose an earlier time."
            )
        while pending and pending[-1] < run.time:
            between.append((solution, pending.pop(), unbalanced_steps))
    for earlier, time, unbalanced_steps in between:
        progress("Solving the hydraulics", 1.0)
        run.start_from(earlier)
        solution = run.solve()
        while run.time < time and run.advance(time - run.time, as_epanet=True) > 0:
            solution = run.solve()
        yield solution, unbalanced_steps


def _convergence_notes(balance: Balance, accuracy: float, unbalanced_steps: int) -> tuple[Note, ...]:
    notes = []
    if balance == Balance.STATUS_FROZEN:
        text = "EPANET converged only with link statuses held fixed: a pump or valve keeps switching."
        notes = [Note("warning", f"{text} Treat the ranking near pumps and valves with care.")]
    elif accuracy > ACCURACY:
        text = f"EPANET did not converge at accuracy {ACCURACY:g} but did at {accuracy:g}."
        notes = [Note("warning", f"{text} Influences of slow pipes may be off, by 20% at 0.001.")]
    if unbalanced_steps:
        text = f"{counted(unbalanced_steps, 'earlier time step')} did not balance, so tank levels may be off."
        notes.append(Note("warning", text))
    return tuple(notes)


def read_point(run: Run, solution: Solution, notes: tuple[Note, ...] = ()) -> OperatingPoint:
    """The operating point of the solution that the run has just found."""
    network = run.network
    if len(wells := np.flatnonzero(solution.overfed & (solution.demand < 0))):
        text = (
            f"The inflow at {listed([network.nodes.ids[well] for well in wells])} covers all that is drawn, "
            "and no tank or reservoir can take the rest. Any surplus is left out, and the pressure there "
            "is unknown."
        )
        notes = (*notes, Note("warning", text))
    return OperatingPoint(
        **{field.name: getattr(solution, field.name) for field in fields(Moment)},
        hydraulics="epanet",
        flow=run.flows(solution),
        outlets=_read_outlets(
            run.epanet, network, solution.head - network.nodes.elevation, solution.head_is_known
        ),
        notes=notes,
    )


def _read_outlets(epanet: EpanetModel, network: Network, pressure: Floats, head_is_known: Bools) -> Outlets:
    links, junction = network.links, ~network.nodes.fixed_head
    kinds = [(epanet.emitter_flows(), pressure, network.options.emitter_exponent)]

    # A pipe's leak is shared by its junctions, and flows through a fixed area and one that pressure opens.
    share = links.length / np.maximum(junction[links.start].astype(int) + junction[links.end], 1)
    fixed, growth = (
        sum_at_ends(len(junction), links.start, links.end, size * share) for size in epanet.leak_sizes()
    )
    opened = growth * np.maximum(pressure, 0)
    per_area = epanet.leakage_flows() / np.maximum(fixed + opened, 1e-300)
    kinds += [(per_area * fixed, pressure, 0.5), (per_area * opened, pressure, 1.5)]

    if dependence := epanet.pressure_dependence():
        lowest, required, exponent = dependence
        reduced = (pressure > lowest) & (pressure < required)
        kinds.append((np.where(reduced, epanet.deliveries(), 0.0), pressure - lowest, exponent))

    flow, driving_pressure = (np.concatenate([kind[column] for kind in kinds]) for column in (0, 1))
    node = np.tile(np.arange(len(junction)), len(kinds))
    is_flowing = (
        (head_is_known & junction)[node]
        & (np.abs(flow) > _MIN_OUTLET_FLOW_M3S)
        & (flow * driving_pressure > 0)
    )
    exponents = np.repeat([kind[2] for kind in kinds], len(junction))
    is_demand = np.flatnonzero(is_flowing) >= 3 * len(junction)
    return Outlets(
        node[is_flowing], flow[is_flowing], driving_pressure[is_flowing], exponents[is_flowing], is_demand
    )
