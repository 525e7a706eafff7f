import csv
import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from typer.testing import CliRunner

import wdnvv_core
from tests.networks import from_text
from tests.reference.splitting import Exhaustive
from wdnvv_core import SettingsError
from wdnvv_core.base.display import SI
from wdnvv_core.cli import cli
from wdnvv_core.studies.renewal.result import Plan

# A dead end of four pipes, with one valve at its start. J4 takes 1 L/s, and so do J2 and J3; J1 takes 7.
MODEL = """[JUNCTIONS]\nJ1 0 7\nJ2 0 1\nJ3 0 1\nJ4 0 1\n[RESERVOIRS]\nR 60\n[OPTIONS]\nUnits LPS\n[PIPES]
A R J1 1000 300 120\nB J1 J2 1000 300 120\nC J2 J3 1000 300 120\nD J3 J4 1000 300 120
[COORDINATES]\nR 0 0\nJ1 1000 0\nJ2 2000 0\nJ3 3000 0\nJ4 4000 0\n"""
REGISTER = """id,asset,rate,cost (£),street
A,W1,1,100,High Street\nB,W2,0.5,80,High Street\nC,W3,0.5,300,Mill Lane\nD,W4,2,90,<Mill Lane>"""
A_LITRE = 28.8
"""m³ in a repair of 8 h."""


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("valves")
    texts = {"net.inp": MODEL, "reg.csv": REGISTER, "valves.csv": "id,link,node\nNew-1,A,R"}
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")
    return {name.partition(".")[0]: str(folder / name) for name in texts}


@pytest.fixture(scope="module")
def analysis():
    return from_text(MODEL)


@pytest.fixture(scope="module")
def joint(analysis, files):
    return wdnvv_core.plan(analysis, budget=110, valve_cost=10, register=files["reg"], valves=files["valves"])


def run(*arguments):
    done = CliRunner().invoke(cli, list(map(str, arguments)))
    assert done.exit_code == 0, done.stderr
    return done


def test_a_case_worked_out_on_paper(files):
    """Four breaks a year lose 10 L/s each. B's valve spares 7 in three of them, and D's 2 more in two."""
    given = files["net"], "--register", files["reg"], "--valves", files["valves"]
    found = json.loads(run("new-valves", *given, "--count", 2, "--format", "json").stdout)
    valves = [(each["id"], each["link"], each["node"], each["street"]) for each in found["new_valves"]]
    assert valves == [("New-2", "B", "J1", "High Street"), ("New-3", "D", "J3", "<Mill Lane>")]
    assert [each["benefit"] for each in found["new_valves"]] == pytest.approx([21 / 40, 4 / 40], 1e-3)
    first = found["new_valves"][0]
    sides = ("before", "this_side", "other_side")
    assert [first[f"length_{side}"] for side in sides] == [4000, 3000, 1000]
    assert [first[f"lost_volume_{side}"] / A_LITRE for side in sides] == pytest.approx([10, 3, 10], 1e-3)
    assert found["risk_removed"] == pytest.approx(25 / 40, 1e-3)
    assert found["equivalent_length"] == pytest.approx(1500, 1e-3)
    assert found["breaks_avoided_per_year"] == 0
    assert "The other 6 would remove nothing" in run("new-valves", *given, "--count", 9).stdout


@pytest.mark.parametrize("valves", ["file", "model"])
def test_planning_again_from_the_exported_list_gives_the_risk_that_was_promised(files, tmp_path, valves):
    model, listed = tmp_path / "net.inp", tmp_path / "all.csv"
    model.write_text(MODEL.replace("A R J1", "A J0 J1") + "[JUNCTIONS]\nJ0 0 0\n[VALVES]\nV R J0 300 TCV 0")
    (tmp_path / "old.csv").write_text("id,link,node,operable\nV1,A,J0,yes\nV2,C,J2,no")
    given = model, "--register", files["reg"]
    command = (
        "new-valves",
        *given,
        "--count",
        1,
        "--valves",
        tmp_path / "old.csv" if valves == "file" else valves,
    )
    promised = json.loads(run(*command, "--format", "json").stdout)
    run(*command, "--table", "valves", "-o", listed)
    again = json.loads(run("plan", *given, "--budget", 0, "--valves", listed, "--format", "json").stdout)
    assert again["lost_volume_per_year"] == pytest.approx(19 * A_LITRE, 1e-3)
    left = promised["lost_volume_per_year"] * (1 - promised["risk_removed"])
    assert left == pytest.approx(again["lost_volume_per_year"], 1e-3)
    assert not [warning for warning in again["warnings"] if "all.csv" in warning]


def test_a_risk_that_a_valve_and_a_renewal_both_remove_counts_once(joint):
    joint = replace(joint, budget=replace(joint.budget, amount=100, forced_out=np.arange(4) == 0))
    # Of the 40, D alone removes 20 and B's valve alone 21.
    found = joint.to_dict()
    assert [pipe["id"] for pipe in found["pipes"] if pipe["selected"]] == ["D"]
    assert [valve["link"] for valve in found["new_valves"]] == ["B"]
    assert (found["spent"], found["risk_removed"]) == (100, pytest.approx(27 / 40, 1e-3))
    assert found["risk_removed_pipes_alone"] == pytest.approx(20 / 40, 1e-3)
    parts = [row["benefit"] for row in (*found["schemes"], *found["new_valves"])]
    assert sum(parts) == pytest.approx(found["risk_removed"])
    assert found["lost_volume_avoided_per_year"] == pytest.approx(27 * A_LITRE, 1e-3)
    assert joint.conclusion.startswith(
        "Renewing 1 pipe (1.00 km) and adding 1 valve costs £100 and saves 778 m³ of the 1,152 m³ lost a year"
    )


@pytest.mark.parametrize("price", [5, 40, 1000])
def test_the_joint_plan_is_near_exhaustive_search_and_never_below_pipes_alone(joint, price):
    exhaustive, breaks, cost = Exhaustive(joint.consequences), joint.assets.breaks_per_year, joint.assets.cost
    options = [
        (
            price * len(places) + cost @ renewed,
            1 - (breaks * ~renewed) @ exhaustive.volumes(places) / (40 * A_LITRE),
        )
        for places in exhaustive.choices(3)
        for renewed in map(np.array, product([False, True], repeat=4))
    ]
    for budget in (0, 7, 45, 85, 100, 130, 200, 280, 600):
        plan = Plan(
            replace(joint.budget, amount=budget, valve_cost=price), joint.consequences, joint.shortlist
        )
        best = max(removed for spent, removed in options if spent <= budget)
        assert 0.97 * best - 1e-4 <= plan.risk_removed <= best + 1e-4
        assert plan.risk_removed >= plan.removed_by_rules["pipes_alone"]
        assert cost @ plan.selected + price * plan.valve_count <= budget


def test_adjoining_pipes_are_one_scheme_and_the_most_valuable_is_first(analysis, files):
    plan = wdnvv_core.plan(analysis, budget=270, register=files["reg"], valves=files["valves"])
    rows = plan.to_dict()["schemes"]
    assert [(row["pipes"], row["streets"], row["assets"], row["cost"]) for row in rows] == [
        (["D"], ["<Mill Lane>"], ["W4"], 90),
        (["A", "B"], ["High Street"], ["W1", "W2"], 180),
    ]
    assert [row["breaks_avoided_per_year"] for row in rows] == [2, 1.5]
    assert plan.to_pandas().set_index("id")["scheme"].dropna().to_dict() == {"D": 1, "A": 2, "B": 2}


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        ("new_valves", {"count": 1, "valves": "ends"}, "needs the real ones"),
        ("new_valves", {"count": 1, "valves": "n-1"}, "needs the real ones"),
        ("new_valves", {"count": -1}, "from 0 to 1,000"),
        ("new_valves", {"count": 1.5}, "whole number"),
        ("plan", {"budget": 9, "valve_cost": 1, "valves": "ends"}, "needs the real ones"),
        ("plan", {"budget": 9, "valve_cost": 1, "register": None}, "this one is in km"),
        ("plan", {"budget": 9, "valve_cost": 0}, "above zero"),
    ],
)
def test_bad_options_are_refused(analysis, files, function, options, message):
    with pytest.raises(SettingsError, match=message):
        getattr(wdnvv_core, function)(
            analysis, **({"register": files["reg"], "valves": files["valves"]} | options)
        )


def test_with_customers_the_harm_is_their_hours_and_a_critical_one_draws_the_valve(analysis, files, tmp_path):
    (tmp_path / "who.csv").write_text("node,count,critical\nJ1,1,no\nJ3,1,yes\nJ4,2,no")
    given = {"register": files["reg"], "valves": files["valves"], "customers": tmp_path / "who.csv"}
    found = wdnvv_core.new_valves(analysis, count=1, **given).to_dict()
    # D's two breaks a year then spare a weight of 11 in 13, and two of the four customers for 8 h.
    assert [(each["link"], each["node"]) for each in found["new_valves"]] == [("D", "J3")]
    assert found["risk_removed"] == pytest.approx(2 * 11 / (4 * 13))
    assert (found["customer_hours_per_year"], found["customer_hours_avoided_per_year"]) == (128, 32)
    plan = wdnvv_core.plan(analysis, budget=90, **given)
    assert [*plan.annual.rows(SI).values()][:2] == [
        ("Customer-hours without water", "128", "64", "64"),
        ("Minutes per customer", "1,920", "960", "960"),
    ]


def test_the_plan_is_judged_by_breaks_that_it_did_not_know(analysis, files, tmp_path):
    """C broke most until 2015, and then stopped. B is the oldest. Every break does the same harm."""
    counts = [("C", range(2004, 2016), 8), ("A", range(2004, 2016), 2), ("A", range(2016, 2020), 6)]
    counts += [("B", range(2016, 2020), 4)]
    rows = [
        f"{pipe},{year}-{1 + k:02}-20" for pipe, years, many in counts for year in years for k in range(many)
    ]
    (tmp_path / "log.csv").write_text("\n".join(["pipe,date", *rows]))
    (tmp_path / "reg.csv").write_text("id,installed,cost\nA,1960,1\nB,1950,1\nC,1960,9\nD,1960,1")
    given = {"register": tmp_path / "reg.csv", "breaks": tmp_path / "log.csv", "valves": files["valves"]}
    judged = wdnvv_core.plan(analysis, budget=1, **given).to_pandas("held_out").set_index("rule")
    assert judged["breaks_avoided"].to_dict() == {"plan": 24, "oldest_first": 16, "most_breaks_first": 24}
    judged = wdnvv_core.plan(analysis, budget=9, force_out="A", **given).to_pandas("held_out")
    assert judged["risk_removed"].tolist() == pytest.approx([0, 0.4, 0], abs=1e-4)


def test_every_export_has_the_valves(files, tmp_path):
    given = files["net"], "--register", files["reg"], "--valves", files["valves"], "--force-out", "A"
    for ending in ("csv", "geojson"):
        run("plan", *given, "--budget", 100, "--valve-cost", 10, "-o", tmp_path / f"plan.{ending}")
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines()))
    work = [(row["id"], row["selected"], row["new_valves"], row["new_valves_at"]) for row in rows[:3]]
    assert work == [("D", "True", "", ""), ("B", "False", "New-2", "J1"), ("A", "False", "", "")]
    assert float(rows[0]["cost"]) + sum(float(row["new_valves_cost"]) for row in rows) == 100
    *pipes, valve = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    assert (len(pipes), valve["geometry"]) == (4, {"type": "Point", "coordinates": [1000, 0]})
    assert valve["properties"]["lost_volume_avoided_per_year"] == pytest.approx(21 * A_LITRE, 1e-3)
