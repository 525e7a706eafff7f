"""Remedies and new connections, once the network's shutdowns are known."""

import time
import tracemalloc

import numpy as np

import wdnvv_core
from benchmarks.measuring import compare, row, timed, within
from tests.networks import ROOT, from_text, path_of, streets
from tests.reference.connections import best_by_exhaustion, village
from wdnvv_core.outages.normal import forget_normal_runs
from wdnvv_core.studies.connections.candidates import find_candidates
from wdnvv_core.studies.connections.rescue import RescueEstimator, SupplyGraph
from wdnvv_core.studies.connections.study import find_connections
from wdnvv_core.studies.remedies.study import run_remedies
from wdnvv_core.studies.risk.consequences import estimate_consequences

_TOWN = ROOT / "wdnvv_core" / "examples" / "town"


def connections():
    town = wdnvv_core.analyze(_TOWN / "town.inp")
    wdnvv_core.connections(town, count=1, valves=_TOWN / "town-valves.csv")  # loads what is loaded late
    _remedies(_ten_connections("the demo town", town, _TOWN / "town-valves.csv"))
    _ten_connections("`BWSN_Network_2`", wdnvv_core.analyze(path_of("BWSN_Network_2")), "ends")
    _growth()
    _against_exhaustion()


def _ten_connections(name, analysis, valves):
    forget_normal_runs()
    planning, plan = timed(lambda: wdnvv_core.plan(analysis, budget=1, valves=valves))
    searching, _ = timed(lambda: find_connections(plan.consequences, plan.assets, 10).to_dict())
    compare(f"Ten connections, {name}, against its plan", searching, planning, 1)
    return plan.consequences


def _remedies(known):
    def shutdown():
        forget_normal_runs()
        return wdnvv_core.shutdown(known.analysis, "P311", valves=known.valves, duration="08:00")

    single, draft_times = timed(shutdown, 5)[0], []
    started = time.perf_counter()
    run_remedies(
        known.analysis,
        "P311",
        known=known,
        valves=known.valves,
        so_far=lambda _: draft_times.append(time.perf_counter()),
    )
    whole = time.perf_counter() - started
    within("The first remedy for P311 of the demo town", draft_times[0] - started, 1)
    compare("All its remedies, against 20 single shutdowns", whole, 20 * single, 1)


def _growth():
    """Ten greedy choices by the estimates alone, on street grids."""

    def search(consequences):
        network = consequences.analysis.network
        graph, laid = SupplyGraph(consequences, find_candidates(consequences.analysis, 150)), []
        harm = graph.by_segment(consequences.harm)
        breaks = graph.breaks_by_segment(network.links.length[: network.pipe_count])
        for _ in range(10):
            [best] = RescueEstimator(graph, harm, laid).best(breaks, np.ones(len(graph.ends)))
            harm[best.segments] -= best.saved
            laid.append(best.pair)

    costs = []
    for pipes in (2_500, 25_000):
        consequences = estimate_consequences(from_text(streets(pipes)))
        seconds = timed(lambda consequences=consequences: search(consequences), 3)[0]
        tracemalloc.start()
        search(consequences)
        costs.append((seconds, tracemalloc.get_traced_memory()[1] / 2**20))
        tracemalloc.stop()
    for name, unit, (small, large) in zip(("time", "memory"), ("s", "MB"), np.transpose(costs), strict=True):
        texts = f"{large:.3g} {unit}", f"{small:.3g} {unit}", f"{large / small:.1f}×", "at most 15×"
        row(f"The search's {name} at 25,000 pipes, against 2,500", *texts, large <= 15 * small)


def _against_exhaustion(seeds=range(6)):
    shares = []
    for seed in seeds:
        analysis = from_text(village(seed))
        for count in (1, 2, 3):
            ours = wdnvv_core.connections(analysis, count=count, max_length=125, instant=True).risk_removed
            shares.append(ours / best_by_exhaustion(analysis, count, 125, instant=True))
    work = f"One to three connections in {len(seeds)} small networks, the worst against exhaustive search"
    row(work, f"{min(shares):.1%}", "100%", f"{min(shares):.3f}×", "0.98×", min(shares) >= 0.98)
