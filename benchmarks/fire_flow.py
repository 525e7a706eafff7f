"""Fire flow: the whole command beside a loop on EPANET, and its flows against that loop's."""

import os
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np

import wdnvv_core
from benchmarks.measuring import compare, duration, peak_memory, row, timed, within
from tests.core.studies.fire_flow.reference import agrees, epanet_loop
from tests.networks import path_of, shared, solved, streets
from tests.servers import run_wdnvv
from wdnvv_core.studies.fire_flow.closer_look import closer_look
from wdnvv_core.studies.fire_flow.flows import FlowStatus

TARGETS = {"Net6": 5, "BWSN_Network_2": 20}
GRID_PIPES = 5000, 50_000
MAX_GROWTH = 30
MAX_MEMORY_MB = 2048
MAX_LOOK_SECONDS = 0.3
TIMED_SAMPLE = 60
CHECKED_SAMPLE = 40
_ACCURACY = 1


def _command(path):
    """The seconds from its start to its end, and the CPU seconds of all its processes."""
    with tempfile.TemporaryDirectory() as folder:
        before = os.times()
        seconds, _ = timed(lambda: run_wdnvv("fire-flow", path, "-o", Path(folder, "flows.json"), check=True))
        return seconds, sum(os.times()[2:4]) - sum(before[2:4])


def _sample(nodes, count):
    return np.random.default_rng(0).choice(nodes, min(count, len(nodes)), replace=False)


def _loop_seconds(name, accuracy, tolerance, exponent):
    """The CPU seconds for every junction, scaled from a sample, and the solves for each."""
    network = solved(name).network
    junctions = np.flatnonzero(~network.nodes.fixed_head)
    with epanet_loop(path_of(name), network) as loop:
        loop.run.call("setoption", _ACCURACY, accuracy)
        started = time.process_time()
        for node in _sample(junctions, TIMED_SAMPLE):
            loop.flows(node, tolerance, exponent)
        return (time.process_time() - started) * len(junctions) / TIMED_SAMPLE, loop.solves / TIMED_SAMPLE


def fire_flow():
    """The loops run on one core. The first is as precise as we are; the second is tuned for speed."""
    _command(path_of("Net1"))  # compiles
    for name, target in TARGETS.items():
        seconds, cpu = _command(path_of(name))
        work = f"`wdnvv fire-flow`, {name} ({duration(cpu)} of CPU)"
        baseline, solves = _loop_seconds(name, 1e-5, 1e-3, 1)
        compare(f"{work}, against Brent's method, {solves:.1f} solves a junction", seconds, baseline, target)
        baseline, solves = _loop_seconds(name, 1e-3, 0.01, 1.85)
        work = f"The same against a search in Q^1.85 to 1%, at accuracy 0.001, {solves:.1f} solves a junction"
        row(work, duration(seconds), duration(baseline), f"{baseline / seconds:.1f}×", "none", True)


def fire_flow_growth():
    with tempfile.TemporaryDirectory() as folder, peak_memory(os.getpid()) as peak:
        times = []
        for pipes in GRID_PIPES:
            (path := Path(folder, "grid.inp")).write_text(streets(pipes))
            times.append(_command(path))
    (small, small_cpu), (large, large_cpu) = times
    work = f"`wdnvv fire-flow`, {GRID_PIPES[1]:,} street pipes against {GRID_PIPES[0]:,}"
    work, ratio = f"{work} ({large_cpu / small_cpu:.1f}× the CPU)", large / small
    row(
        work, duration(large), duration(small), f"{ratio:.1f}×", f"at most {MAX_GROWTH}×", ratio <= MAX_GROWTH
    )
    row("Its memory, with the benchmark's", f"{peak[0]:,.0f} MB", "", "", "2 GB", peak[0] < MAX_MEMORY_MB)


def fire_flow_look():
    """The median of nine junctions. For the resizing, each is asked for a fifth more than it has."""
    analysis = solved("BWSN_Network_2")
    nodes = _sample(np.flatnonzero(~analysis.network.nodes.fixed_head), 9).tolist()
    closer_look(analysis, nodes[0])  # compiles
    looks = [timed(lambda node=node: closer_look(analysis, node)) for node in nodes]
    within("One junction of BWSN_Network_2", float(np.median([each[0] for each in looks])), MAX_LOOK_SECONDS)
    times = [
        timed(lambda look=look: closer_look(analysis, look.site, required=1.2 * look.available_flow))[0]
        for _, look in looks
        if 1.2 * look.available_flow < 0.315
    ]
    within("The same with its resizing, and a solve of the changed model", np.median(times), MAX_LOOK_SECONDS)


def _put_back(loop, node, flows):
    """Plain EPANET's pressures at our two flows: the junction's, and the lowest of all that are watched."""
    at_junction, available = (loop.pressures(node, flow) for flow in flows)
    return f"{at_junction[node]:.2f} and {available[np.r_[node, loop.consumers]].min():.2f} m"


def fire_flow_accuracy(names=()):
    """All junctions are solved, and a sample of those with a number is searched again by plain EPANET."""
    checked, missed = 0, 0
    for name in names or ["town", "Net3", "Net6", *sorted(path.stem for path in shared("public").iterdir())]:
        analysis = solved(name)
        flows, network = wdnvv_core.fire_flow(analysis).flows, analysis.network
        nodes = _sample(np.flatnonzero(flows.status == FlowStatus.SOLVED), CHECKED_SAMPLE)
        ours = np.c_[flows.flow_at_junction, flows.available_flow][nodes]
        marks = ", ".join(f"{flows.count(each):,} {each.label}" for each in FlowStatus if flows.count(each))
        with ExitStack() as stack:
            try:
                loop = stack.enter_context(epanet_loop(path_of(name), network, cold=True))
            except AssertionError:
                row(f"{name}: {marks}", "", "plain EPANET refuses it", "", "none", True)
                continue
            theirs = np.reshape([loop.flows(node)[:2] for node in nodes], (-1, 2))
            misses = np.flatnonzero(~agrees(ours, theirs).all(axis=1))
            row(f"{name}: {marks}", f"{len(nodes) - len(misses)} agree", f"{len(nodes)}", "", "none", True)
            for miss in misses:
                both = (
                    f"{1000 * each[miss, 0]:.2f} and {1000 * each[miss, 1]:.2f} L/s"
                    for each in (ours, theirs)
                )
                pressures = _put_back(loop, nodes[miss], ours[miss])
                work = f"{network.nodes.ids[nodes[miss]]}, where ours leave {pressures}"
                row(work, *both, "", "2%", False)
        checked, missed = checked + len(nodes), missed + len(misses)
    share, agreeing = 1 - missed / checked, f"{checked - missed:,}"
    row("Fire flows within 2% or 0.5 L/s", agreeing, f"{checked:,}", f"{share:.2%}", "99%", share >= 0.99)
