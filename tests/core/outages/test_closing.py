"""Newton's method against EPANET's cold start, the order of the work, drafts, and pumps and valves."""

import json
from dataclasses import replace

import numpy as np
import pytest

import wdnvv_core
from tests.core.hydraulics.random_models import random_model
from tests.networks import base_with, from_text, path_of, solved
from tests.servers import run_wdnvv
from wdnvv_core.hydraulics import solve
from wdnvv_core.hydraulics.newton import NewtonStatus
from wdnvv_core.outages import closing
from wdnvv_core.outages.runs import open_outages
from wdnvv_core.outages.supply_state import effect_of
from wdnvv_core.reading.epanet import read_network
from wdnvv_core.studies.closures import closure_effect, closures_of

EVERY_PIPE = wdnvv_core.PipeFilter()
RELIEVED = """[JUNCTIONS]
A 0 60
B 0 0
C 0 0
D 0 0.1
E 0 0
F 0 0
[RESERVOIRS]
R 40
[PIPES]
trunk R A 500 400 120
spare R A 1000 200 120
suction A B 10 100 120
bypass A D 5 150 120 0 CV
delivery C D 10 100 120
out D E 10 80 120
back F A 10 80 120
[PUMPS]
booster B C HEAD lift
[VALVES]
relief E F 40 PSV 50 0.1
[CURVES]
lift 10 12
[OPTIONS]
Units LPS
"""


def assert_alike(found, cold):
    assert (found.cut_off == cold.cut_off).all() and (found.newly_low == cold.newly_low).all()
    assert found.shortfall == pytest.approx(cold.shortfall, rel=0.02, abs=2e-5)
    np.testing.assert_allclose(found.pressure_drop, cold.pressure_drop, rtol=0.02, atol=0.02)


@pytest.fixture
def small_ones_too(monkeypatch):
    monkeypatch.setattr("wdnvv_core.outages.normal.MIN_PIPES_TO_SCREEN", 0)


def test_newton_agrees_with_a_cold_start_on_every_kind_of_element(small_ones_too):
    closures = by_newton = 0
    for seed in range(36):
        network, pressure = read_network(random_model(seed).encode(), "random.inp"), (20, 45)[seed % 2]
        [point] = solve(network, [3600 * (seed % 3)])
        with open_outages(network, pressure, frozen=True) as outages:
            before = (solver := closing.closure_solver(network, point, pressure)).baseline
            for link in range(len(network.links.ids)):
                closures += 1
                if (found := solver.by_newton(link)) and (cold := outages.instant(point, [link])).converged:
                    by_newton += 1
                    assert_alike(effect_of(before, found, pressure), effect_of(before, cold, pressure))
    assert by_newton > 0.5 * closures


@pytest.mark.parametrize(("name", "pressure"), [("Net6", 14), ("town", 35), ("EXN", 20)])
def test_newton_solves_most_closures_of_a_town_as_a_cold_start_does(name, pressure):
    analysis = solved(name)
    screen, count = (
        closing.closure_solver(analysis.network, analysis.point, pressure),
        len(analysis.network.links.ids),
    )
    links = closing.likely_worst_first(analysis, np.arange(count))[:: count // 50].tolist()
    assert sum(screen.by_newton(link) is None for link in links) <= 5
    for found, cold in zip(screen.effects(links), replace(screen, newton=None).effects(links), strict=True):
        assert_alike(found, cold)


def test_a_booster_keeps_its_zone_when_the_relief_valve_behind_it_shuts(small_ones_too):
    """Without `trunk` the pump cannot hold the valve's setting. Both would overshoot, and shut together."""
    analysis = from_text(RELIEVED)
    network, trunk = analysis.network, analysis.network.pipe_index["trunk"]
    with open_outages(network, 14, frozen=True) as outages:
        solver, cold = (
            closing.closure_solver(network, analysis.point, 14),
            outages.instant(analysis.point, [trunk]),
        )
    solution = solver.newton.solve(closed=[trunk])
    assert solver.by_newton(trunk) is None and solution.status is NewtonStatus.SWITCHED
    assert solver.baseline.flow[-1] > 0.005 and abs(cold.flow[-1]) < 1e-6
    np.testing.assert_allclose(
        (solver.baseline.pressure + solution.head_change)[:-1], cold.pressure[:-1], atol=0.02
    )


def test_small_networks_are_left_to_epanet():
    assert closing.closure_solver(solved("Net3").network, solved("Net3").point, 14).newton is None


def test_neither_order_nor_company_changes_a_closure(monkeypatch):
    analysis = solved("ky10")
    pipes = analysis.network.pipe_ids[::15]
    together = wdnvv_core.closures(analysis, pipes=pipes).to_pandas().set_index("id")
    monkeypatch.setattr("wdnvv_core.studies.closures.likely_worst_first", lambda _, links: links[::-1])
    some = wdnvv_core.closures(analysis, pipes=pipes[::2]).to_pandas().set_index("id")
    assert some.equals(together.loc[some.index])


@pytest.mark.slow
def test_worker_processes_give_the_same_rows(monkeypatch):
    analysis = solved("ky4")
    pipes = analysis.network.pipe_ids[::7]
    monkeypatch.setattr("wdnvv_core.base.parallel._WORTH_PROCESSES", np.inf)
    alone = wdnvv_core.closures(analysis, pipes=pipes).to_pandas()
    monkeypatch.setattr("wdnvv_core.base.parallel._WORTH_PROCESSES", 0)
    assert wdnvv_core.closures(analysis, pipes=pipes).to_pandas().equals(alone)


@pytest.mark.parametrize(("name", "warned"), [("ky11", True), ("ky10", False)])
def test_pumps_that_stall_by_chance_are_named(name, warned):
    study = wdnvv_core.closures(solved(name), pipes=["P-1"])
    assert any("more than one state" in text for text in study.summary()["warnings"]) == warned


def test_drafts_hold_the_worst_closures_early(monkeypatch):
    monkeypatch.setattr(closing, "_DRAFT_INTERVAL_S", 0)
    monkeypatch.setattr("loky.cpu_count", lambda: 1)  # so that the tasks end in their order
    drafts, analysis = [], solved("ky4")
    final = closures_of(analysis, only=EVERY_PIPE, so_far=drafts.append)
    assert final.waiting == 0 and "so far" not in final.conclusion
    assert all(draft.waiting == len(final.pipes) - len(draft.pipes) > 0 for draft in drafts)
    early = next(draft for draft in drafts if len(draft.pipes) > 90)
    assert len(early.pipes) < 150 and "the worst so far is pipe" in early.conclusion
    assert early.pipes[:10].tolist() == final.pipes[:10].tolist()
    assert (early.values["shortfall"][:10] == final.values["shortfall"][:10]).all()


def test_a_pipe_whose_flow_a_valve_holds_is_closed_early():
    analysis = from_text(
        base_with(
            "[RESERVOIRS]\nW 90\n[JUNCTIONS]\nA 20 0\n[PIPES]\nX W A 50 200 120\n[VALVES]\nV A J6 200 FCV 15"
        )
    )
    pipe = analysis.network.pipe_index["X"]
    assert analysis.rank().influence[pipe] == analysis.dependents.demand[pipe] == 0
    assert pipe in closing.likely_worst_first(analysis, np.arange(10))[:4]


def test_one_closure_is_told_by_junction():
    analysis = from_text(base_with())
    network, table = analysis.network, wdnvv_core.closures(analysis, min_pressure=40).to_pandas()
    assert table["low_pressure_junctions"].any()
    for row in table.itertuples():
        effect = closure_effect(analysis, network.pipe_index[row.id], 40)
        assert effect.newly_low.sum() == row.low_pressure_junctions
        assert (effect.pressure[effect.newly_low] < 40).all()
        assert (effect.pressure_drop.max(), effect.shortfall) == (row.worst_pressure_drop, row.shortfall)
    cut_off = closure_effect(analysis, network.pipe_index["P9"]).cut_off
    assert np.array(network.nodes.ids)[cut_off].tolist() == ["J7"]


BOOSTED = base_with(
    "[JUNCTIONS]\nA 30 2\nB 10 3\n[PUMPS]\nU J6 A HEAD C\n[CURVES]\nC 2 30\n[VALVES]\nV J5 B 100 PRV 25\n"
    "[CONTROLS]\nLINK U OPEN IF NODE A BELOW 10"
)


def test_pumps_and_valves_are_closed_only_when_asked():
    analysis = from_text(BOOSTED)
    pipes = wdnvv_core.closures(analysis).to_pandas().set_index("id")
    assert len(pipes) == 9 and "kind" not in pipes
    links = wdnvv_core.closures(analysis, pumps_and_valves=True).to_pandas().set_index("id")
    assert links.loc[["U", "V", "P1"], "kind"].tolist() == ["pump", "valve", "pipe"]
    assert links.loc[["U", "V"], "shortfall"].tolist() == pytest.approx([0.002, 0.003], rel=1e-4)
    assert links.loc[pipes.index, pipes.columns].equals(pipes)


def test_a_pump_may_be_named_and_may_be_the_worst():
    analysis = from_text(BOOSTED)
    study = closures_of(analysis, only=EVERY_PIPE, pipes="U,P9", pumps_and_valves=True)
    assert "the worst is pump U" in study.conclusion
    assert study.influence(analysis.rank()).tolist() == [0, 0]
    with pytest.raises(wdnvv_core.SettingsError, match="--pumps-and-valves"):
        wdnvv_core.closures(analysis, pipes=["U"])
    with pytest.raises(wdnvv_core.SettingsError, match="True or False"):
        wdnvv_core.closures(analysis, pumps_and_valves="no")


@pytest.mark.slow
def test_the_command_closes_pumps_too():
    done = run_wdnvv("closures", path_of("Net1"), "--pumps-and-valves", "--format", "json", check=True)
    kinds = {row["id"]: row["kind"] for row in json.loads(done.stdout)["pipes"]}
    assert len(kinds) == 13 and kinds["9"] == "pump"


def test_the_day_gives_the_demand_of_each_hour():
    text = base_with(
        "[PATTERNS]\n1 1 2 0.5\n[TIMES]\nDuration 5\n[JUNCTIONS]\nW 10 -1\n[PIPES]\nPW W J3 50 100 120"
    )
    day = wdnvv_core.through_the_day(from_text(text).rank())
    assert day.demand == pytest.approx(0.0225 * np.array([1, 2, 0.5, 1, 2, 0.5]))
