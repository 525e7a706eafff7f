"""The shortcuts by themselves, with the audit off, against `--exact`."""

import os
from dataclasses import replace

import numpy as np
import pytest

import wdnvv_core
from tests.core.outages.random_districts import CONDITIONS, random_district
from tests.networks import DATA, from_text, path_of
from wdnvv_core.base.progress import silent
from wdnvv_core.outages import normal, screening
from wdnvv_core.studies.shutdowns.assumptions import Assumptions
from wdnvv_core.studies.shutdowns.conditions import prepare_conditions

ROUNDS = int(os.environ.get("WDNVV_TEST_ROUNDS", "4"))
"""The districts of each kind of condition."""
MISSED = {"cone_tank": 68.5, "tank_leaves_level": 94.8, "prv_status_rule": 141}
"""The m³ that plain EPANET loses with xP1 shut for eight hours."""


@pytest.fixture(autouse=True)
def without_the_audit(monkeypatch):
    monkeypatch.setattr(screening, "_MAX_AUDITED", 0)
    monkeypatch.setattr(normal, "MIN_PIPES_TO_SCREEN", 0)
    monkeypatch.setattr("wdnvv_core.base.parallel._WORTH_PROCESSES", np.inf)


def misses(text, customers=None):
    """The screened outages that are off by more than is allowed, and how many were screened."""
    prepared = prepare_conditions(
        from_text(text), Assumptions("ends", customers=customers), "08:00"
    ).screening(silent)
    network = prepared.segmentation.network
    cases = [(int(segment),) for segment in prepared.segmentation.of_link[: network.pipe_count]]
    ours = screening.screen(prepared, cases, None, silent)
    pipes = np.flatnonzero(ours["run_in_full"] == 0)
    if not prepared.duration or not len(pipes):
        return [], 0
    exact = screening.screen(replace(prepared, exact=True), [cases[k] for k in pipes], None, silent)
    return [
        (network.pipe_ids[pipe], harm, ours[harm][pipe], right)
        for harm in ("lost_volume", "customer_harm")[: 1 + bool(customers)]
        for pipe, right in zip(pipes, exact[harm], strict=True)
        if abs(ours[harm][pipe] - right) > max(0.5, 0.02 * right)
    ], len(pipes)


@pytest.mark.parametrize("first", range(len(CONDITIONS)), ids=CONDITIONS)
def test_districts_with_every_kind_of_control_are_screened_as_they_run(first):
    screened = 0
    for seed in range(first, ROUNDS * len(CONDITIONS), len(CONDITIONS)):
        wrong, count = misses(random_district(seed), 500 if seed % 4 == 3 else None)
        assert not wrong, seed
        screened += count
    if CONDITIONS[first] in ("DEMAND", "FILLTIME", "DRAINTIME", "SYSTEM"):
        assert screened == 0
    elif CONDITIONS[first] != "SETTING":
        assert screened > 0, "nothing was put to the test"


@pytest.mark.parametrize("seed", [99, 151, 158, 615, 795])
def test_districts_that_are_hard_to_screen(seed):
    """The last two: a watched head behind a check valve that stops, and a tank that is full at the peak."""
    assert not misses(random_district(seed), 500)[0]


@pytest.mark.parametrize("name", MISSED)
def test_a_district_that_hides_a_whole_loss(name):
    analysis = from_text((DATA / "outages" / f"{name}.inp").read_text())
    result = wdnvv_core.segments(analysis, duration="08:00", skip_valves=True)
    assert result.per_pipe("lost_volume")[1] == pytest.approx(MISSED[name], rel=5e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", MISSED)
def test_such_a_district_leaves_the_rest_of_the_town_screened(name):
    district = (DATA / "outages" / f"{name}.inp").read_text().partition("[PATTERNS]")[0]
    analysis = from_text(path_of("town").read_text("utf-8").replace("[END]", f"{district}[END]"))
    valves = path_of("town").with_name("town-valves.csv")
    result = wdnvv_core.segments(analysis, valves=valves, duration="08:00", skip_valves=True)
    assert result.to_pandas()["run_in_full"].mean() < 0.1
    pipe = analysis.network.pipe_index["xP1"]
    exact = wdnvv_core.shutdown(analysis, "xP1", valves=valves, duration="08:00").lost_volume
    assert result.per_pipe("lost_volume")[pipe] == pytest.approx(exact, rel=0.02) and exact > 50
