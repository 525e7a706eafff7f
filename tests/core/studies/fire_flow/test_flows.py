"""Fire flows against a pipe worked out on paper and against a loop on plain EPANET."""

import numpy as np
import pytest

import wdnvv_core
from tests.core.outages.random_towns import random_town
from tests.core.studies.fire_flow.reference import agrees, epanet_loop
from tests.networks import BASE, base_with, from_text, path_of, shared, solved, streets
from wdnvv_core.hydraulics.newton import InstantSolver
from wdnvv_core.studies.fire_flow import neighbourhoods, search
from wdnvv_core.studies.fire_flow.flows import AT_SITE, NO_LIMIT, FlowStatus
from wdnvv_core.studies.fire_flow.sites import PipePoint
from wdnvv_core.studies.fire_flow.survey import available_flows

ONE_PIPE = "[JUNCTIONS]\nJ 10 5\n[RESERVOIRS]\nR 60\n[PIPES]\nP R J 800 150 110\n[OPTIONS]\nUnits LPS\n"
RESISTANCE = 10.667 * 800 / (110**1.852 * 0.15**4.871)
PUMP = "[RESERVOIRS]\nW 20\n[PUMPS]\nU W J6 HEAD C\n[CURVES]\nC 12 40\n[STATUS]\nU CLOSED\n"
ZONE = "[JUNCTIONS]\nZ1 0 {0}\nZ2 5 {0}\n[PIPES]\nQ Z1 Z2 200 100 110\n"
VARIANTS = {
    "a pump that low pressure starts": PUMP + "[CONTROLS]\nLINK U OPEN IF NODE J6 BELOW 30",
    "a pipe that low pressure shuts": "[CONTROLS]\nLINK P5 CLOSED IF NODE J5 BELOW 30",
    "a PRV": ZONE.format(1) + "[VALVES]\nV J2 Z1 100 PRV 30",
    "a PRV with nobody behind it": ZONE.format(0) + "[VALVES]\nV J2 Z1 100 PRV 30",
    "a PSV": ZONE.format(1) + "[VALVES]\nV J2 Z1 100 PSV 35\n[PIPES]\nB J3 Z2 900 50 100",
    "an FCV": ZONE.format(1) + "[VALVES]\nV J2 Z1 100 FCV 9",
    "a check valve that opens": "[RESERVOIRS]\nW 55\n[PIPES]\nB W J6 300 100 110 0 CV",
    "an emitter": "[EMITTERS]\nJ7 0.4",
    "a well": "[JUNCTIONS]\nW 20 -6\n[PIPES]\nB W J3 100 100 110",
    "demands that follow pressure": "[OPTIONS]\nDemand Model PDA\nRequired Pressure 45",
    "a multiplier and a pattern": "[OPTIONS]\nDemand Multiplier 0.5\nPattern D\n[PATTERNS]\nD 2.4 1",
}


def flow_on_paper(head_loss, resistance=RESISTANCE):
    return (head_loss / resistance) ** (1 / 1.852)


def check_against_epanet(path, analysis, count=None):
    network, junctions = analysis.network, np.flatnonzero(~analysis.network.nodes.fixed_head)
    nodes = np.random.default_rng(0).permutation(junctions)[:count]
    flows = available_flows(network, analysis.point, nodes)
    with epanet_loop(path, network, cold=True) as loop:
        expected = np.array([loop.flows(node) for node in nodes])
    assert (flows.status == np.where(np.isnan(expected[:, 0]), FlowStatus.UNDER_RESIDUAL, 0)).all()
    is_solved = flows.status == FlowStatus.SOLVED
    ours = np.c_[flows.flow_at_junction, flows.available_flow]
    assert agrees(ours[is_solved], expected[is_solved, :2]).all(), (ours, expected)
    return flows, expected


def test_one_pipe_on_paper():
    [row] = wdnvv_core.fire_flow(from_text(ONE_PIPE), residual=20).to_dict()["junctions"]
    assert row["static_pressure"] == pytest.approx(50 - RESISTANCE * 0.005**1.852, abs=1e-3)
    assert row["available_flow"] == pytest.approx(flow_on_paper(30) - 0.005, rel=1e-3)
    assert (row["flow_at_junction"], row["limited_by"], row["at_least"]) == (
        row["available_flow"],
        "J",
        False,
    )


@pytest.mark.parametrize(("demand", "elevation", "limit"), [(1e-6, 36, "H"), (0, 36, "J"), (1e-6, 50, "J")])
def test_a_house_on_a_hill_limits_the_draw_if_it_has_demand_and_the_residual(demand, elevation, limit):
    hill = f"[JUNCTIONS]\nH {elevation} {demand}\n[PIPES]\nQ J H 100 100 110\n"
    result = wdnvv_core.fire_flow(from_text(ONE_PIPE + hill)).to_dict()
    row = next(row for row in result["junctions"] if row["id"] == "J")
    assert row["flow_at_junction"] == pytest.approx(flow_on_paper(36) - 0.005, rel=1e-3)
    assert row["available_flow"] == pytest.approx(flow_on_paper(10 if limit == "H" else 36) - 0.005, rel=2e-3)
    assert row["limited_by"] == limit
    assert [low["id"] for low in result["low_consumers"]] == ["H"] * (elevation == 50)


def test_a_point_on_a_pipe_on_paper():
    analysis = from_text(ONE_PIPE.replace("J 10 5", "J 10 0"))
    sites = [PipePoint(0, 0.25), 0, PipePoint(0, 0.5), PipePoint(0, 0.25), PipePoint(0, 0.0)]
    flows = available_flows(analysis.network, analysis.point, sites)
    expected = [flow_on_paper(36, RESISTANCE * share) for share in (0.25, 1, 0.5, 0.25)]
    assert flows.available_flow == pytest.approx([*expected, 0.315], rel=1e-3)
    assert flows.limited_by.tolist() == [AT_SITE, 0, AT_SITE, AT_SITE, NO_LIMIT]
    assert flows.static_pressure == pytest.approx(50, abs=1e-3)


@pytest.mark.parametrize("units", ["LPS", "GPM"])
def test_a_point_on_a_pipe_is_a_junction_drawn_there(units):
    text = base_with(
        VARIANTS["a PRV"], "Units LPS", f"Units {units}", "400 100 110 0 Open\nP9", "400 6 110 4 CV\nP9"
    )
    drawn = text.replace("J5 J6 400 6 110 4 CV", "J5 X 100 6 110 1 CV\nP8b X J6 300 6 110 3 CV")
    analysis, other = from_text(text), from_text(drawn.replace("[END]", "[JUNCTIONS]\nX 21.75 0"))
    point = available_flows(analysis.network, analysis.point, [PipePoint(7, 0.25)], residual=5)
    junction = available_flows(other.network, other.point, [other.network.nodes.ids.index("X")], residual=5)
    assert 0 < point.available_flow[0] == pytest.approx(junction.available_flow[0], rel=1e-3)
    assert point.static_pressure == pytest.approx(junction.static_pressure, abs=1e-3)


@pytest.mark.parametrize("newton", [True, False], ids=["newton", "epanet"])
@pytest.mark.parametrize("variant", VARIANTS)
def test_devices_and_controls_respond_as_in_epanet(variant, newton, tmp_path, monkeypatch):
    if not newton:
        monkeypatch.setattr(InstantSolver, "needs_epanet", lambda *_: True)
    (path := tmp_path / "model.inp").write_text(base_with(VARIANTS[variant]))
    flows, expected = check_against_epanet(path, wdnvv_core.analyze(path))
    if variant not in ("an FCV", "a pipe that low pressure shuts"):  # where the pressure jumps
        assert flows.available_flow == pytest.approx(expected[:, 1], rel=5e-3)
        assert flows.limited_by.tolist() == expected[:, 2].tolist()


@pytest.mark.parametrize("seed", [1, 2])
def test_towns_with_tanks_pumps_and_zones(seed, tmp_path):
    (path := tmp_path / "town.inp").write_text(random_town(seed, 120))
    check_against_epanet(path, wdnvv_core.analyze(path), 20)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["town", "Net6", "CTOWN", "Calibration", "GOY", "5fcvs", "EXN", "MICROPOLIS_v1"]
)
def test_public_networks(name):
    shared()
    check_against_epanet(path_of(name), solved(name), 8)


def test_a_later_time_has_its_own_demands_and_tank_levels():
    tank = (
        "[TANKS]\nT 50 10 0 12 6 0\n[PIPES]\nP T J 800 150 110\n[JUNCTIONS]\nJ 10 5 D\n[PATTERNS]\nD 1 1 3\n"
    )
    analysis = from_text(tank + "[TIMES]\nDuration 4\n[OPTIONS]\nUnits LPS\n", time=7200)
    level = 10 - 0.005 * 7200 / (np.pi * 9)
    expected = flow_on_paper(50 + level - 24) - 0.015
    assert wdnvv_core.fire_flow(analysis).flows.available_flow == pytest.approx([expected], rel=1e-3)


def test_with_links_shut_the_flows_are_those_of_a_model_without_them():
    analysis, without = from_text(BASE), from_text(base_with("[STATUS]\nP5 CLOSED\nP9 CLOSED"))
    sites = [*range(7), PipePoint(4, 0.5), PipePoint(8, 0.5)]
    expected = available_flows(without.network, without.point, sites)
    flows = available_flows(analysis.network, analysis.point, sites, closed=[4], cut_off=[6])
    assert flows.available_flow[:6] == pytest.approx(expected.available_flow[:6], rel=1e-3)
    assert expected.status[6:].tolist() == [FlowStatus.NO_SUPPLY] * 3
    assert flows.status[6:].tolist() == [FlowStatus.NO_SUPPLY, FlowStatus.NO_SUPPLY, FlowStatus.SOLVED]
    assert 0 < flows.available_flow[8] < flows.flow_at_junction[5]  # it is fed from J6
    assert np.isnan([flows.static_pressure[6:8], flows.available_flow[6:8]]).all()
    assert not len(available_flows(analysis.network, analysis.point, []).status)


@pytest.mark.parametrize("model", ["streets", 1, 5])
def test_neighbourhoods_give_the_whole_networks_flows(model, monkeypatch):
    analysis = from_text(streets(700) if model == "streets" else random_town(model, 600))
    monkeypatch.setattr("loky.cpu_count", lambda: 1)
    whole = wdnvv_core.fire_flow(analysis).flows
    for name, value in {"MIN_NODES": 0, "MIN_SITES": 5, "_NODES_PER_GROUP": 25, "_MARGIN_NODES": 90}.items():
        monkeypatch.setattr(neighbourhoods, name, value)
    solves, hold_from = [], neighbourhoods.FixedHeadSolver.hold_from
    monkeypatch.setattr(
        neighbourhoods.FixedHeadSolver, "hold_from", lambda *a: solves.append(a[2]) or hold_from(*a)
    )
    local = wdnvv_core.fire_flow(analysis).flows
    assert 0 < len(set(solves)) < len(whole.status) - 20  # some need the whole network, and others never
    for name in ("flow_at_junction", "available_flow"):
        np.testing.assert_allclose(getattr(local, name), getattr(whole, name), rtol=0.012)
    assert (local.limited_by == whole.limited_by).mean() > 0.95


def test_a_spot_check_that_fails_is_corrected_and_reported(monkeypatch):
    analysis, by_fixed_heads = from_text(ONE_PIPE), search.by_fixed_heads
    for factor in (0.95, 1.05):
        monkeypatch.setattr(
            search,
            "by_fixed_heads",
            lambda *a, factor=factor: (x := by_fixed_heads(*a))._replace(available_flow=factor * x[2]),
        )
        result = wdnvv_core.fire_flow(analysis)
        assert result.flows.available_flow == pytest.approx([flow_on_paper(36) - 0.005], rel=2e-3)
        assert "EPANET disagrees with 1 of the 1" in result.own_warnings()[0]
