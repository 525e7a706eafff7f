import json

import numpy as np
import pyogrio
import pytest

import wdnvv_core
from tests.networks import from_text, shared, solved, streets
from tests.reference.connections import best_by_exhaustion, fork, model, risk, village
from wdnvv_core import SettingsError, connections
from wdnvv_core.studies.connections.candidates import find_candidates
from wdnvv_core.studies.connections.trees import DominatorTree
from wdnvv_core.studies.connections.trials import NormalDayCheck


@pytest.fixture(scope="module")
def joined():
    return connections(from_text(fork()), count=2, connection_cost=300)


def test_joining_two_arms_removes_the_risk_worked_out_on_paper(joined):
    # Metres of pipe times the L/s that a break cuts off. With the tips joined, only the stem's are left.
    before, after = 300 * 4 + 400 * 2 + 300 * 1 + 400 * 2 + 400 * 1, 300 * 4
    [row] = joined.to_dict()["connections"]
    assert joined.risk_removed == pytest.approx(1 - after / before, 1e-4) == row["benefit"]
    assert (row["change"], row["length"], row["diameter"]) == ("pipe N1 A2 B2 100mm", 100, 0.1)
    assert row["cost"] == 30_000
    assert row["looped_pipes"] == ["PA1", "PA2", "PB1", "PB2"]
    assert "No other was found that helps." in joined.conclusion


@pytest.mark.parametrize("ending", ["geojson", "zip"])
def test_gis_files_hold_lines(joined, tmp_path, ending):
    joined.save(path := tmp_path / f"new.{ending}")
    [line] = pyogrio.read_dataframe(path).geometry
    assert list(line.coords) == [(600, 400), (700, 400)]


def test_a_larger_flow_gets_the_smallest_size_that_carries_it():
    analysis = from_text(fork(demand=28))
    [row] = connections(analysis, count=1).table().records()
    assert row["diameter"] == 0.15
    today = risk(analysis)
    assert row["benefit"] == pytest.approx(1 - risk(analysis, [row["change"]]) / today)
    assert 1 - risk(analysis, ["pipe N1 A2 B2 100mm"]) / today < 0.98 * row["benefit"]


@pytest.mark.parametrize("options", [{"valves": "n-1"}, {"customers": 900, "instant": True}])
def test_each_gain_is_what_applying_the_changes_gives(options):
    analysis = from_text(streets(90))
    result = connections(analysis, count=3, repair_hours=2, **options)
    risks = [risk(analysis, result.changes[:k], repair_hours=2, **options) for k in range(4)]
    assert result.risk_removed == pytest.approx(1 - risks[-1] / risks[0], 1e-6)
    assert result.benefit == pytest.approx(-np.diff(risks) / risks[0], 1e-3)
    after = analysis.changed(*result.changes).pipes.insignificant[: analysis.network.pipe_count]
    looped = np.flatnonzero(analysis.pipes.insignificant & ~after)
    assert len(looped)
    assert sorted(np.concatenate(result.looped_pipes)) == looped.tolist()


@pytest.mark.parametrize(("seed", "count"), [(1, 1), (2, 1), pytest.param(3, 2, marks=pytest.mark.slow)])
def test_the_choice_reaches_exhaustive_search(seed, count):
    analysis = from_text(village(seed))
    best = best_by_exhaustion(analysis, count, 125, instant=True)
    assert connections(analysis, count=count, max_length=125, instant=True).risk_removed >= 0.98 * best > 0


def test_a_route_that_is_too_narrow_is_passed_over():
    junctions = {"S": (300, 0, 0), "A": (300, 900, 30), "THIN": (290, 890, 0), "WIDE": (430, 900, 0)}
    pipes = [("PS", "R", "S", 300), ("PA", "S", "A", 200), ("PT", "S", "THIN", 25), ("PW", "S", "WIDE", 200)]
    assert connections(from_text(model(junctions, pipes)), count=1).connections[0].pair == "A/WIDE"


@pytest.mark.parametrize(
    "boundary",
    [
        "[VALVES]\nV S B1 200 PRV 30",
        "[PUMPS]\nU S B1 HEAD C\n[CURVES]\nC 2 20",
        "[PIPES]\nK S B1 400 200 130 0 CV",
    ],
)
def test_no_connection_joins_two_pressure_zones(boundary):
    text = fork(more=boundary).replace("PB1 S B1 400.000 200 130\n", "")
    assert "pressure zone" in connections(from_text(text), count=1).conclusion


def test_no_connection_bypasses_a_closed_valve_that_a_loop_leads_round():
    analysis = from_text(fork(more="[PIPES]\nSHUT A2 B2 100 200 130 0 Closed"))
    assert connections(analysis, count=1).changes == []


def test_junctions_at_one_spot_are_in_the_check_and_are_not_sold():
    analysis = from_text(fork(gap=0.4))
    assert any("A2 and B2" in text for text in analysis.warnings)
    assert connections(analysis, count=1).changes == []
    assert not any(
        "one spot" in text for text in from_text(fork(0.4, more="[VALVES]\nV A2 B2 200 TCV 0")).warnings
    )


def test_a_crossing_is_flagged_and_a_pair_can_be_struck_out():
    more = "[JUNCTIONS]\nX 0 0\n[PIPES]\nPX B1 X 900 100 130\n[COORDINATES]\nX 600 900"
    analysis = from_text(fork(more=more))
    assert connections(analysis, count=1).table().columns["crosses"] == [["PX"]]
    for struck_out in ("B2/A2", [("A2", "B2")], ["A2 / B2"]):
        assert connections(analysis, count=1, struck_out=struck_out).changes == []
    with pytest.raises(SettingsError, match="'A2/Z' is not two junctions"):
        connections(analysis, count=1, struck_out="A2/Z")


def test_a_connection_that_starves_a_high_junction_on_a_normal_day_is_left_out():
    # B draws hard through a narrow pipe. Joined to A, it would draw through A's too, and A is on a hill.
    text = fork(mm=110, demand=8).replace("A2 0 8", "A2 44 1").replace("A1 0 8", "A1 0 1")
    analysis = from_text(text.replace("400.000 200", "400.000 100"))
    assert "lowers 1 junction" in NormalDayCheck(analysis.network, 14).fault(["pipe N1 A2 B2 200mm"])
    result = connections(analysis, count=1)
    assert result.changes == []
    assert any("A2 to B2 is left out" in note for note in result.own_notes())


def test_a_tank_that_stops_filling_is_a_fault():
    more = "[TANKS]\nT 50 3 0 20 15\n[PIPES]\nPT A2 T 10 200 130"
    text = fork(mm=150, more=more).replace("B2 0 1", "B2 0 60").replace("400.000 200", "400.000 150")
    assert "tank T" in NormalDayCheck(from_text(text).network, 1).fault(["pipe N1 A2 B2 200mm"])


def test_without_usable_coordinates_it_says_why():
    plain = fork().split("[COORDINATES]")[0] + "[OPTIONS]\nUnits LPS"
    assert "no coordinates" in connections(from_text(plain), count=1).conclusion
    schematic = fork()
    for pipe, length in {"S A1": 5, "A1 A2": 30_000, "S B1": 3000, "B1 B2": 40}.items():
        start = schematic.index(pipe) + len(pipe) + 1
        schematic = schematic[:start] + str(length) + schematic[start + 7 :]
    assert "schematic" in find_candidates(from_text(schematic), 150).reason


@pytest.mark.parametrize(
    "bad", [{"count": -1}, {"count": 101}, {"max_length": 0}, {"max_length": np.nan}, {"connection_cost": -1}]
)
def test_bad_settings_are_refused(bad):
    with pytest.raises(SettingsError):
        connections(from_text(fork()), **{"count": 1} | bad)


def test_the_length_of_connections_is_not_the_filter_of_that_name(tmp_path):
    (path := tmp_path / "fork.inp").write_text(fork())
    project = wdnvv_core.open_project(path, max_length=50, count=0)
    assert project.connections().changes == ["pipe N1 A2 B2 100mm"]
    assert project.connections(max_length=50).changes == []
    json.dumps(project.connections(count=1).to_dict(), allow_nan=False)


def test_path_sums_match_a_walk():
    random = np.random.default_rng(0)
    parent = np.r_[[random.integers(k + 1, min(k + 6, 201)) for k in range(200)], 200]
    tree, values = DominatorTree(200, parent[:-1], np.arange(200)), random.random(201)

    def ancestors(vertex):
        return {vertex} | (ancestors(parent[vertex]) if vertex < 200 else set())

    one, other = random.integers(200, size=(2, 50))
    sums = tree.path_sums(values[parent])
    walked = [
        sum(values[k] for k in ancestors(a) - {a} - ancestors(b)) for a, b in zip(one, other, strict=True)
    ]
    assert sums[one] - sums[tree.branch_top(one, other)] == pytest.approx(walked)


@pytest.mark.slow
def test_on_ky8_five_connections_remove_a_fifth_of_the_risk():
    analysis = wdnvv_core.analyze(shared("valves/ky8_v.inp"))
    result = connections(analysis, count=5, valves="model")
    real = 1 - risk(analysis, result.changes, valves="model") / risk(analysis, valves="model")
    assert result.risk_removed == pytest.approx(real, 0.01)
    assert real > 0.2


@pytest.mark.slow
def test_on_ctown_ways_round_beat_the_graph_alone():
    # A choice by cut-off demand alone removes 29%.
    assert connections(solved("CTOWN"), count=5).risk_removed > 0.65
