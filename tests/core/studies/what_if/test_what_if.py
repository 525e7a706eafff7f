"""Before and after, against EPANET's toolkit and cases worked out on paper."""

import json
import math

import numpy as np
import pytest

import wdnvv_core
from tests.core.changes.reference import toolkit
from tests.core.project.sample import COLUMNS, records_of, write_sample
from tests.networks import DATA, base_with, from_text, solved
from wdnvv_core.changes import read_changed_network
from wdnvv_core.influence.whole_day import check_day, run_day
from wdnvv_core.reading.source import example_path
from wdnvv_core.studies.fire_flow.study import fire_flow
from wdnvv_core.studies.what_if.study import run_what_if, what_if

HEAD, ELEVATION, ACCURACY = 10, 0, 1
TANK = """[JUNCTIONS]
J1 0 {demand}
[TANKS]
T1 {floor} {level} 0 {top} {width} 0
[PIPES]
P1 T1 J1 10 {bore} 130
[OPTIONS]
Units {units}
Demand Model PDA
Required Pressure 500
[TIMES]
Start ClockTime 6:00
"""
TANKS = {
    "metric": TANK.format(demand=2, floor=30, level=4, top=5, width=10, bore=300, units="LPS"),
    "us": TANK.format(
        demand=31.70065, floor=98.425, level=13.12336, top=16, width=32.8084, bore=12, units="GPM"
    ),
}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    paths = write_sample(tmp_path_factory.mktemp("sample"))
    return wdnvv_core.open_project(paths["network"], **records_of(paths), columns=COLUMNS, starts=1)


@pytest.mark.parametrize("system", TANKS)
def test_a_tank_empties_when_its_volume_is_drawn(system):
    result = what_if(from_text(TANKS[system]), "peak 3")
    volume = math.pi / 4 * 10**2 * 4
    assert result.after.day.emptying_times == {"T1": pytest.approx(volume / 0.006, abs=5)}
    assert result.before.day.tank_levels[-1] == pytest.approx(4 * (1 - 0.002 * 86400 / volume), rel=1e-3)
    before, after = (result.to_dict()[side] for side in ("before", "after"))
    assert (before["tanks_emptied"], before["tanks_lower"], before["junctions_under_minimum"]) == (
        [],
        ["T1"],
        0,
    )
    assert (after["tanks_emptied"], after["lowest_pressure"], after["junctions_cut_off"]) == (["T1"], 0, 1)
    assert result.conclusion.startswith(
        "The network cannot carry the change: tank T1 runs empty and no water"
    )
    assert [note.text for note in check_day(result.after.network)] == [
        "A tank runs empty during the day: T1 at 20:32.",
        "For part or all of the day, no water reaches 1 junction with demand: J1.",
    ]
    assert [note.level for note in check_day(result.before.network)] == ["info"]


def test_the_days_pressures_are_those_of_the_toolkit_making_the_same_changes(tmp_path):
    data = example_path("Net1").read_bytes()
    day = run_day(read_changed_network(data, "Net1.inp", ["pipe N1 32 13 8in 5000ft", "peak 1.2"]))
    with toolkit(data, tmp_path) as epanet:
        epanet.add_pipe("N1", "32", "13", 5000, 8, 130)
        epanet.scale_consumers(1.2)
        epanet.setoption(ACCURACY, 1e-6)
        epanet.openH()
        epanet.initH(0)
        heads, step = [], 1
        while step:
            epanet.runH()
            heads.append(epanet.getnodevalues(HEAD))
            step = epanet.nextH()
        pressure = 0.3048 * (np.array(heads) - epanet.getnodevalues(ELEVATION))
    assert day.lowest_pressure[:9] == pytest.approx(pressure.min(axis=0)[:9], abs=0.005)
    assert day.highest_pressure[:9] == pytest.approx(pressure.max(axis=0)[:9], abs=0.005)
    assert day.tank_levels[-1] == pytest.approx(pressure[-1, -1], abs=0.005)


def test_the_towns_peak_day_empties_both_tanks():
    network = read_changed_network(example_path("town").read_bytes(), "town.inp", "peak 1.3")
    day = run_day(network)
    assert (len(day.tanks_emptied), day.under(14).sum()) == (2, 1463)
    assert [note.level for note in check_day(network.unchanged)] == ["info"]


def test_a_twin_ends_a_single_feed(tmp_path):
    (register := tmp_path / "register.csv").write_text(
        "id,break rate\n" + "".join(f"P{k},{2 * (k == 9)}\n" for k in range(1, 10))
    )
    result = what_if(solved("base"), ["twin P9"], register=register)
    before, after = (result.to_dict()[side] for side in ("before", "after"))
    assert before["lost_volume_per_year"] == pytest.approx(2 * 0.25 * 0.0015 * 8 * 3600, rel=1e-3)
    assert after["lost_volume_per_year"] == pytest.approx(0, abs=1e-3)
    assert [(side["single_feeds"], side["insignificant_pipes"]) for side in (before, after)] == [
        (2, 2),
        (1, 1),
    ]
    assert (after["length"], after["new_valves"], after["cost"]) == (250, 2, None)
    assert ("What else moves?", "No longer insignificant", "", "1: P9", "") in result.figures()


def test_cutting_customers_off_is_never_called_a_help():
    result = what_if(solved("base"), "close P9")
    assert result.after.yearly["lost_volume"] < result.before.yearly["lost_volume"]
    assert result.conclusion == (
        "The network cannot carry the change: no water reaches 1 junction for part or all of the day."
    )
    assert result.after.facts["lowest_pressure"] == 0
    assert {figure.verdict for figure in result.figures() if figure.question == "Does it help?"} <= {
        "",
        "worse",
    }


def test_an_island_of_the_model_does_not_hide_the_lowest_pressure():
    result = what_if(wdnvv_core.analyze(DATA / "island_demand.inp"), "peak 1.1")
    assert 14 < result.after.facts["lowest_pressure"] < result.before.facts["lowest_pressure"]
    assert result.conclusion.startswith("As before, no water reaches")


def test_the_estimate_comes_first_and_is_marked():
    drafts = []
    analysis = solved("base").changed("twin P9")
    result = run_what_if(analysis, options={"Wide": "resize P2 300mm"}, so_far=drafts.append)
    assert [(draft.after.is_estimate, len(draft.options)) for draft in drafts] == [
        (True, 0),
        (True, 1),
        (False, 1),
    ]
    assert "estimate" in drafts[0].conclusion and drafts[2].is_estimate
    assert "estimate" not in result.conclusion and not result.is_estimate
    assert drafts[0].after.facts["lowest_pressure"] == result.after.facts["lowest_pressure"]


def test_options_have_their_length_and_cost_and_match_their_own_what_if(project):
    options = {"Twin": ["twin P9", "# peak 2"], "Wide": ["resize P3 125mm"]}
    twin, wide = project.what_if(options=options, valve_cost=100).to_dict()["options"]
    assert (twin["changes"], twin["length"], twin["cost"]) == (
        ["twin P9"],
        250,
        pytest.approx(6690 + 3 * 100),
    )
    assert (wide["length"], wide["cost"]) == (400, pytest.approx(5870))
    alone = project.what_if("twin P9").to_dict()["after"]
    assert twin["customer_hours_per_year"] == alone["customer_hours_per_year"]
    with pytest.raises(wdnvv_core.SettingsError, match="In the option 'Bad': The change 'twin P99'"):
        project.what_if(options={"Bad": ["twin P99"]})


def test_with_a_budget_the_plans_are_compared(project):
    changed = project.changed("twin P9", "twin P1")
    was, now = (
        set(each.plan(budget=9000).to_pandas().query("selected")["id"]) for each in (project, changed)
    )
    moves = {(row["id"], row["move"]) for row in changed.what_if(budget=9000).to_dict()["plan"]}
    assert moves and moves == {(p, "enters") for p in now - was} | {(p, "leaves") for p in was - now}
    assert ("P9-twin", "enters") in [
        r[:2] for r in changed.what_if(budget=9000, force_in="P9-twin").table("plan").rows()
    ]


def test_a_change_that_takes_a_fire_flow_away_says_so_first():
    analysis, required = solved("base"), 0.03
    result = what_if(analysis, "close P5", required=required)
    was, now = (
        {
            row["id"]
            for row in fire_flow(each, required=required).to_dict()["junctions"]
            if row["meets_required"]
        }
        for each in (analysis, analysis.changed("close P5"))
    )
    assert set(result.to_dict()["fire_flow_lost"]) == was - now != set()
    assert "required fire flow" in result.conclusion.split(";")[0]


def test_a_hydrant_that_a_change_makes_fail_is_named(tmp_path):
    (hydrants := tmp_path / "hydrants.csv").write_text("id,x,y\nH1,390,2\nH2,-100,302\nH3,1040,1\n")
    analysis, settings = solved("base"), {"hydrants": hydrants, "required": 0.03}
    drafts = []
    result = run_what_if(analysis.changed("close P5"), **settings, so_far=drafts.append)
    assert result.conclusion.startswith("1 hydrant loses its required fire flow (H1)")
    assert [side.facts["hydrants_short"] for side in (result.before, result.after)] == [1, 2]
    assert all(draft.conclusion.endswith("Fire flow is still to come.") for draft in drafts)
    alone = fire_flow(result.analysis, **settings).to_pandas("hydrants").set_index("id")["available_flow"]
    assert result.to_pandas("fire_flow").set_index("id")["available_flow_after"].to_dict() == alone.to_dict()


def test_another_model_is_matched_by_id():
    later = from_text(
        base_with("", "J1 20 2\n", "J0 20 0\nJ1 20 2\n", "P1 R1 J1", "P0 J0 J1 9 99 99\nP1 R1 J1")
    )
    result = json.loads(json.dumps(what_if(later, against=solved("base")).to_dict(), allow_nan=False))
    changes = {row["id"]: row["pressure_change"] for row in result["junctions"]}
    assert changes.pop("J0") is None and list(changes.values()) == pytest.approx([0] * 7, abs=1e-3)
    assert [row["id"] for row in result["pipes"] if row["is_new"]] == ["P0"]
