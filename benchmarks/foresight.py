"""The break forecast on a real city's records, and the choice of new valves."""

import csv
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import wdnvv_core
from benchmarks.measuring import duration, row, timed, within
from tests.networks import from_text, random_network, shared, streets
from tests.reference.splitting import Exhaustive, best_of, pipe_ends, valves_at, with_some_valves
from wdnvv_core.base.progress import silent
from wdnvv_core.network.segments import find_segments
from wdnvv_core.studies.forecast.rates import estimate_rates
from wdnvv_core.studies.new_valves.candidates import find_shortlist
from wdnvv_core.studies.new_valves.result import NewValves
from wdnvv_core.studies.new_valves.segment_graphs import SegmentGraphs
from wdnvv_core.studies.new_valves.shortlist import make_shortlist
from wdnvv_core.studies.risk.assets import assess_pipes
from wdnvv_core.studies.risk.consequences import find_consequences


def forecast():
    """Kitchener has no model, so its mains are joined into a tree."""
    folder = shared().parent / "records" / "kitchener"
    register, log = folder / "Water_Mains.csv", folder / "Water_Main_Breaks.csv"
    with register.open(encoding="utf-8-sig") as file:
        mains = list(csv.DictReader(file))
    lines = ["[RESERVOIRS]\nJ0 80\n[JUNCTIONS]", *(f"J{k + 1} 0 0.01" for k in range(len(mains))), "[PIPES]"]
    lines += [
        f"{m['WATMAINID']} J{k // 3} J{k + 1} {m['Shape__Length']} 300 120" for k, m in enumerate(mains)
    ]
    text = "\n".join([*lines, "[OPTIONS]\nUnits LPS"])
    result = wdnvv_core.breaks(from_text(text), breaks=log, register=register).to_dict()
    rows = {each["rule"]: each for each in result["backtest"]}
    ours, counting = (rows[rule]["top_10_percent"] for rule in ("fitted", "most_breaks_first"))
    work = f"Kitchener's breaks of {result['backtest_held_out']}"
    shares = f"{ours:.1%}", f"{counting:.1%}", f"{ours / counting:.2f}×"
    row(f"{work} on the top tenth, against counting", *shares, "47%", ours >= 0.47)
    predicted, seen = rows["fitted"]["predicted"], rows["fitted"]["seen"]
    error = predicted / seen - 1
    row(
        f"{work}, predicted against seen",
        f"{predicted:.0f}",
        seen,
        f"{error:+.0%}",
        "15%",
        abs(error) <= 0.15,
    )
    with tempfile.TemporaryDirectory() as scratch:
        (model := Path(scratch) / "kitchener.inp").write_text(text)
        command = [
            Path(sys.executable).with_name("wdnvv"),
            "breaks",
            model,
            "--breaks",
            log,
            "--register",
            register,
        ]
        seconds = timed(lambda: subprocess.run(command, check=True, capture_output=True), 3)[0]
    within(f"`wdnvv breaks` on its {len(mains):,} mains, start to end", seconds, 5)


def new_valves():
    analysis = wdnvv_core.analyze(shared("valves/ky8_v.inp"))
    consequences = find_consequences(analysis, valves="model")
    assets = assess_pipes(analysis.network, estimate_rates(analysis.network, None))
    seconds, shortlist = timed(lambda: find_shortlist(consequences, assets.breaks_per_year, 20))
    within("Twenty new valves on `ky8_v`, once its shutdowns are known", seconds, 10)
    ten = NewValves(assets, consequences, shortlist, 10)
    length = f"{ten.equivalent_length / 1000:.1f} km"
    row(
        "The risk that ten remove, and the renewal that does as much",
        f"{ten.risk_removed:.1%}",
        length,
        "",
        "",
        True,
    )
    _against_exhaustive_search()
    small, large = (_search_time(pipes) for pipes in (5_000, 50_000))
    times = duration(large), duration(small), f"{large / small:.1f}×"
    row("Searching for twenty among 50,000 pipes, against 5,000", *times, "at most 30×", large <= 30 * small)


def _against_exhaustive_search():
    reached = []
    for seed in range(60):
        if from_text(text := random_network(seed)).network.pipe_count <= 15:
            consequences, breaks = with_some_valves(text, seed)
            exhaustive, today = Exhaustive(consequences), breaks @ consequences.harm
            for count in (1, 2, 3):
                best = today - exhaustive.least_risk(breaks, count)
                reached.append(
                    best_of(find_shortlist(consequences, breaks, count), count)[1] / best if best > 0 else 1
                )
    work = f"One to three valves against exhaustive search: the worst of {len(reached)} small cases"
    row(
        work, f"{min(reached):.1%}", "100%", f"{np.mean(reached):.1%} on average", "95%", min(reached) >= 0.95
    )


def _search_time(pipes):
    """The search alone: a shutdown's harm is taken as the demand that it shuts in, and nothing is solved."""
    analysis, random = from_text(streets(pipes)), np.random.default_rng(0)
    network, point = analysis.network, analysis.point
    segmentation = find_segments(
        network, valves_at([end for end in pipe_ends(network) if random.random() < 0.3])
    )
    loss = np.r_[np.zeros(len(segmentation.of_link)), point.demand]
    harm = np.bincount(segmentation.of_node, point.demand, segmentation.count)[segmentation.of_link]

    def solve_shutdowns(sets):
        return {"harm": np.array([loss[elements].sum() for elements in sets])}

    def search():
        graphs = SegmentGraphs(segmentation, point.passage, network.nodes.fixed_head, loss)
        return make_shortlist(
            segmentation, graphs, network.links.length, {"harm": harm}, 20, solve_shutdowns, silent
        )

    return timed(search)[0]
