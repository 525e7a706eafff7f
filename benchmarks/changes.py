"""Trying changes in the core, against opening the same network afresh."""

import time

import wdnvv_core
from benchmarks.measuring import duration, row, timed
from tests.networks import path_of
from wdnvv_core.reading.source import example_companions, example_path
from wdnvv_core.studies.what_if.study import run_what_if

_MAX_RATIO = 1.3


def changes():
    for name in ("town", "BWSN_Network_2"):
        path = example_path(name) if name == "town" else path_of(name)
        analysis = wdnvv_core.analyze(path)  # compiles
        twins = [f'twin "{pipe}"' for pipe in analysis.network.pipe_ids[:1000]]
        opening = timed(lambda path=path: wdnvv_core.analyze(path).rank(), 5)[0]
        for texts, work in ((twins[:1], "One change"), (twins, "1,000 changes")):
            seconds = timed(lambda analysis=analysis, texts=texts: analysis.changed(*texts).rank(), 5)[0]
            ratio, target = seconds / opening, _MAX_RATIO if len(texts) == 1 else None
            row(
                f"{work} to a ranking, {name}, against opening it",
                duration(seconds),
                duration(opening),
                f"{ratio:.2f}×",
                f"at most {target}× the time" if target else "none",
                not target or ratio <= target,
            )
    _first_answer()


def _first_answer():
    """The day and the graph's estimate, against the whole study with the town's records."""
    analysis, drafts = wdnvv_core.analyze(example_path("town"), changes="twin P311"), []
    records = {kind: path for kind, path in example_companions("town").items() if kind != "hydrants"}
    started = time.perf_counter()
    whole, _ = timed(
        lambda: run_what_if(analysis, **records, so_far=lambda _: drafts.append(time.perf_counter()))
    )
    first = drafts[0] - started
    row(
        "What-if's estimate, town, against its runs",
        duration(first),
        duration(whole),
        f"{whole / first:.1f}×",
        "none",
        True,
    )
