"""Segments, shutdowns and outages against wntr, and how they grow with the network."""

import tempfile
import time
import tracemalloc
import warnings
from functools import partial
from pathlib import Path
from unittest.mock import patch

import epanet
import pandas as pd

import wdnvv_core
from benchmarks.measuring import compare, duration, row, timed
from tests.networks import from_text, path_of, shared, solved, streets
from wdnvv_core.network.segments import find_segments
from wdnvv_core.reading.epanet import read_network
from wdnvv_core.reading.records.valves import load_valves, read_valves
from wdnvv_core.studies.risk.consequences import find_consequences
from wdnvv_core.studies.shutdowns.failures import critical_valves

_SAMPLE = 5
"""The wntr loops make every fifth run, and their time is scaled to all."""


def shutdowns():
    _segmentation()
    _instants()
    _outages()
    _growth()


def _model(path):
    import wntr

    with warnings.catch_warnings(action="ignore"):
        return wntr.network.WaterNetworkModel(str(path))


def _segmentation():
    """Both sides start from a network and a valve list that have been read."""
    import wntr

    model, network = _model(path_of("Net6")), read_network(path_of("Net6").read_bytes(), "Net6")
    layer = wntr.network.generate_valve_layer(model, "strategic", 2, seed=1)
    valves = read_valves(pd.DataFrame(layer).to_csv().encode(), "layer.csv", network)
    baseline = timed(lambda: wntr.metrics.valve_segments(model.to_graph(), layer))[0]
    compare("Segmentation, Net6", timed(lambda: find_segments(network, valves), 9)[0], baseline, 100)


def _wntr_loop(path, closures, seconds):
    """One pressure-driven run for each list of links, as accurate as ours and without water quality."""
    import wntr

    model = _model(path)
    model.options.time.duration, model.options.quality.parameter = seconds, "NONE"
    hydraulic = model.options.hydraulic
    hydraulic.demand_model, hydraulic.required_pressure, hydraulic.accuracy = "PDD", 14.0, 1e-4

    def run(names, folder):
        statuses = {link: link.initial_status for link in map(model.get_link, names)}
        for link in statuses:
            link.initial_status = wntr.network.LinkStatus.Closed
        results = wntr.sim.EpanetSimulator(model).run_sim(file_prefix=str(Path(folder, "run")))
        for link, status in statuses.items():
            link.initial_status = status
        return results.node["demand"][model.junction_name_list].to_numpy().sum()

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        sample = timed(lambda: [run(names, folder) for names in closures[::_SAMPLE]])[0]
    return sample * len(closures) / len(closures[::_SAMPLE])


def _instants():
    path = shared("valves/ky8_v.inp")
    analysis = wdnvv_core.analyze(path)
    ids = analysis.network.links.ids
    slowest = max(
        timed(lambda link=link: wdnvv_core.shutdown(analysis, link, valves="model").to_dict())[0]
        for link in ids[::150]
    )
    row(f"One shutdown, ky8_v, slowest of {len(ids[::150])}", duration(slowest), "", "", "1 s", slowest < 1)
    ours, result = timed(lambda: wdnvv_core.segments(analysis, valves="model", skip_valves=True), 3)
    found = result.segmentation
    closures = [[ids[link] for link in found.stopped_links(segment)] for segment in range(found.count)]
    baseline = _wntr_loop(path, closures, 0)
    compare("Every segment, ky8_v", ours, baseline, 30)
    runs = found.count + len(critical_valves(found))
    ours = timed(lambda: wdnvv_core.segments(analysis, valves="model"))[0]
    compare("Every segment and every valve's failure, ky8_v", ours, baseline * runs / found.count, 30)


def _outages():
    analysis = solved("CTOWN")

    def every_pipe():
        return find_consequences(analysis)

    baseline = _wntr_loop(path_of("CTOWN"), [[pipe] for pipe in analysis.network.pipe_ids], 8 * 3600)
    compare("Eight-hour outages of every pipe, CTOWN", timed(every_pipe, 3)[0], baseline, 10)
    solver = _solver_seconds(every_pipe)
    work = "Of that, EPANET's solver alone, on one core"
    row(work, duration(solver), duration(baseline), f"{baseline / solver:.1f}×", "none", True)


def _solver_seconds(function):
    """What no tuning of ours can remove."""
    solve, times = epanet.EN_runH, []

    def timed_solve(project):
        started = time.thread_time()
        outcome = solve(project)
        times.append(time.thread_time() - started)
        return outcome

    with patch("epanet.EN_runH", timed_solve), patch("loky.cpu_count", lambda: 1):
        function()
    return sum(times)


def _peak_bytes(function):
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _growth(sizes=(2_000, 20_000)):
    """Memory is Python's and NumPy's, without EPANET's own."""

    def segmentation(analysis):
        return find_segments(analysis.network, load_valves(analysis.network, "n-1")).boundary

    def one_shutdown(analysis):
        return wdnvv_core.shutdown(analysis, "S0", valves="n-1", duration="08:00").to_dict()

    analyses = [from_text(streets(pipes)) for pipes in sizes]
    for name, work in (("Segmentation", segmentation), ("An eight-hour shutdown", one_shutdown)):
        runs = [partial(work, analysis) for analysis in analyses]
        for what, (small, large), shown in (
            ("time", [timed(run, 5)[0] for run in runs], duration),
            ("memory", [_peak_bytes(run) for run in runs], lambda size: f"{size / 2**20:.1f} MB"),
        ):
            label, ratio = f"{name}, {what}, {sizes[1]:,} pipes against {sizes[0]:,}", large / small
            row(label, shown(large), shown(small), f"{ratio:.1f}×", "at most 15×", ratio <= 15)
