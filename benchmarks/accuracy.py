"""Screened outages against full runs, on every network at hand that is large enough to be screened."""

from dataclasses import replace

import numpy as np

from benchmarks.measuring import row
from tests.core.outages.random_towns import random_town
from tests.networks import from_text, path_of, shared
from wdnvv_core.base.progress import silent
from wdnvv_core.outages.normal import MIN_PIPES_TO_SCREEN
from wdnvv_core.outages.screening import screen
from wdnvv_core.reading.epanet import read_network
from wdnvv_core.reading.source import EXAMPLES
from wdnvv_core.studies.shutdowns.assumptions import Assumptions
from wdnvv_core.studies.shutdowns.conditions import prepare_conditions

_START_SECONDS = 7 * 3600
_VALVES = {"town": path_of("town").with_name("town-valves.csv"), "BWSN_Network_2": "ends"}
_VALVES |= dict.fromkeys(("ky8_v", "MICROPOLIS_v1", "PacificCity"), "model")
_MAX_LINK_STEPS = 70_000_000
"""Full runs times links times steps. Past that, a sample is run."""


def accuracy():
    files = [*map(path_of, EXAMPLES), *sorted(shared("public").iterdir()), shared("valves/ky8_v.inp")]
    models = {path.stem: path.read_bytes() for path in files}
    models |= {f"random town {seed}": random_town(seed, 1200).encode() for seed in range(6)}
    for name, model in models.items():
        if read_network(model, name).pipe_count >= MIN_PIPES_TO_SCREEN:
            _compare(name, from_text(model, _START_SECONDS), _VALVES.get(name, "n-1"))


def _compare(name, analysis, valves):
    setting = prepare_conditions(analysis, Assumptions(valves), "08:00").screening(silent)
    segmentation = setting.segmentation
    segments = np.unique(segmentation.of_link[: segmentation.network.pipe_count]).tolist()
    estimates = screen(setting, [(segment,) for segment in segments], None, silent)
    screened = np.flatnonzero(estimates["run_in_full"] == 0)
    sample = _sample(setting, segments, screened)
    cases = [(segments[k],) for k in sample]
    full = screen(replace(setting, exact=True), cases, None, silent)["assumed_lost_volume"]
    error = estimates["lost_volume"][sample] - full
    missed = np.abs(error) > np.maximum(0.02 * full, 0.5)
    total_error = error.sum() / max(full.sum(), 1e-9)
    row(
        f"{name}: {len(screened):,} of {len(segments):,} segments screened",
        f"{missed.sum()} of {len(sample):,} off, by up to {np.abs(error[missed]).max(initial=0):.1f} m³",
        f"{full.sum():,.0f} m³",
        f"{total_error:+.3%}",
        "0.5% off, the total within 1%",
        missed.sum() <= 0.005 * len(segments) * len(sample) / max(len(screened), 1)
        and abs(total_error) <= 0.01,
    )


def _sample(setting, segments, screened):
    """The outages to run in full: half stop the most water, where a miss is likeliest; half are random."""
    segmentation, [run] = setting.segmentation, setting.runs(silent)
    size = _MAX_LINK_STEPS // (len(run.moment.shut) * len(run.history.times))
    peak_flow = np.array([run.log.peak_flow[segmentation.stopped_links(segments[k])].max() for k in screened])
    largest, others = np.split(screened[np.argsort(-peak_flow)], [size // 2])
    return np.r_[largest, np.random.default_rng(0).permutation(others)[: size // 2]]
