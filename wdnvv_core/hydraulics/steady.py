"""Operating points from EPANET, as accurate as the model allows."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats
from wdnvv_core.base.clock import format_time
from wdnvv_core.base.errors import HydraulicsError, SettingsError
from wdnvv_core.base.notes import Note, counted
from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.hydraulics.point import OperatingPoint, Outlets
from wdnvv_core.hydraulics.supply import supplied_nodes
from wdnvv_core.hydraulics.toolkit import Balance, Project, open_project
from wdnvv_core.network import Network
from wdnvv_core.network.graph import sum_at_ends

ACCURACY = 1e-5
"""Influences have settled at this accuracy, and a tighter one makes some models fail."""
_TRICKLE = 1e-8


def solve_with_epanet(
    network: Network, times: Sequence[int], progress: Progress = silent
) -> list[OperatingPoint]:
    """The states at rising times in the run, falling back to looser accuracies only where needed."""
    if times[-1] > network.options.duration:
        raise SettingsError(
            f"The model's run ends at {format_time(network.options.duration)}, so it has no state at "
            f"{format_time(times[-1])}. Choose an earlier time, or lengthen Duration in [TIMES]."
        )
    best: dict[int, tuple[Balance, OperatingPoint]] = {}
    for accuracy, damped in _attempts(network):
        open_times = [t for t in times if t not in best or best[t][0] != Balance.CONVERGED]
        if not open_times:
            break
        with open_project(network) as project:
            project.set_accuracy(accuracy, damped)
            for balance, point in _run(project, network, open_times, accuracy, progress):
                if point.time not in best or balance == Balance.CONVERGED:
                    best[point.time] = balance, point
    if failed := [time for time in times if time not in best]:
        raise HydraulicsError(
            f"EPANET cannot balance the network at {format_time(failed[0])}, even at low accuracy, so there "
            "is no state to rank. Run it in EPANET with a full status report to find the pump or valve "
            "that keeps switching, and check for extreme sizes or demands."
        )
    return [best[time][1] for time in times]


def _attempts(network: Network) -> Iterator[tuple[float, bool]]:
    for accuracy in (ACCURACY, 1e-4, 1e-3):
        yield accuracy, False
    with open_project(network) as project:
        loosest = max(project.file_accuracy, 1e-3)
    if loosest > 1e-3:
        yield loosest, False
    yield loosest, True


def _run(
    project: Project, network: Network, times: list[int], accuracy: float, progress: Progress
) -> Iterator[tuple[Balance, OperatingPoint]]:
    now, unbalanced_steps = 0, 0
    while True:
        progress("Solving the hydraulics", now / max(times[-1], 1))
        with solved(project, network) as (balance, supplied, demand):
            if now in times and balance != Balance.UNBALANCED:
                notes = _convergence_notes(balance, accuracy, unbalanced_steps)
                yield balance, _read_point(project, network, now, supplied, demand, notes)
            unbalanced_steps += balance == Balance.UNBALANCED
            if now >= times[-1]:
                return
            step = project.advance(min(time for time in times if time > now) - now)
        if step <= 0:
            return
        now += step


@contextmanager
def solved(project: Project, network: Network) -> Iterator[tuple[Balance, Bools, Floats]]:
    """Solve, and give the balance, the supplied nodes and the demand asked for.

    EPANET forces the demand of a cut-off junction through closed links, which distorts the flows
    upstream, so such junctions are solved again without demand.
    """
    balance, demand = project.solve(), project.demands()
    supplied = supplied_nodes(network, project.states(), project.settings(), inflows=demand < 0)
    cut_off = ~supplied & (demand != 0)
    with project.without_demand(cut_off):
        if cut_off.any():
            balance = project.solve()
        if not np.isfinite(project.heads()[supplied]).all():
            balance = Balance.UNBALANCED
        yield balance, supplied, demand


def _convergence_notes(balance: Balance, accuracy: float, unbalanced_steps: int) -> tuple[Note, ...]:
    if balance == Balance.STATUS_FROZEN:
        text = "EPANET converged only with link statuses held fixed: a pump or valve keeps switching."
        notes = [Note("warning", f"{text} Treat the ranking near pumps and valves with care.")]
    elif accuracy > ACCURACY:
        text = f"EPANET did not converge at accuracy {ACCURACY:g} but did at {accuracy:g}."
        notes = [Note("warning", f"{text} Influences of slow pipes may be off, by 20% at 0.001.")]
    else:
        notes = [Note("info", f"EPANET converged at accuracy {accuracy:g}.")]
    if unbalanced_steps:
        text = f"{counted(unbalanced_steps, 'earlier time step')} did not balance, so tank levels may be off."
        notes.append(Note("warning", text))
    return tuple(notes)


def _read_point(
    project: Project, network: Network, time: int, supplied: Bools, demand: Floats, notes: tuple[Note, ...]
) -> OperatingPoint:
    head = project.heads()
    return OperatingPoint(
        hydraulics="epanet",
        time=time,
        flow=np.where(supplied[network.links.start], project.flows(), 0.0),
        head=head,
        demand=demand,
        state=project.states(),
        setting=project.settings(),
        supplied=supplied,
        empty=project.empty_tanks(head),
        outlets=_read_outlets(project, network, head - network.nodes.elevation, supplied),
        notes=notes,
    )


def _read_outlets(project: Project, network: Network, pressure: Floats, supplied: Bools) -> Outlets:
    links, junction = network.links, ~network.nodes.fixed_head
    kinds = [(project.emitter_flows(), pressure, network.options.emitter_exponent)]

    # A pipe's leak is shared by its junctions, and flows through a fixed area and one that pressure opens.
    share = links.length / np.maximum(junction[links.start].astype(int) + junction[links.end], 1)
    fixed, growth = (
        sum_at_ends(len(junction), links.start, links.end, size * share) for size in project.leak_sizes()
    )
    opened = growth * np.maximum(pressure, 0)
    per_area = project.leakage_flows() / np.maximum(fixed + opened, 1e-300)
    kinds += [(per_area * fixed, pressure, 0.5), (per_area * opened, pressure, 1.5)]

    if dependence := project.pressure_dependence():
        lowest, required, exponent = dependence
        reduced = (pressure > lowest) & (pressure < required)
        kinds.append((np.where(reduced, project.deliveries(), 0.0), pressure - lowest, exponent))

    flow, drive = (np.concatenate([kind[column] for kind in kinds]) for column in (0, 1))
    node = np.tile(np.arange(len(junction)), len(kinds))
    keep = (supplied & junction)[node] & (np.abs(flow) > _TRICKLE) & (flow * drive > 0)
    exponents = np.repeat([kind[2] for kind in kinds], len(junction))
    return Outlets(node=node[keep], flow=flow[keep], pressure=drive[keep], exponent=exponents[keep])
