import csv
import json
import pickle
import subprocess
import sys

import numpy as np
import openpyxl
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from typer.testing import CliRunner

import wdnvv_core
from tests.networks import ROOT, from_text, shared, solved
from wdnvv_core import SettingsError
from wdnvv_core.cli import cli
from wdnvv_core.reading.records.register import read_register
from wdnvv_core.studies.forecast.rates import estimate_rates
from wdnvv_core.studies.renewal.result import Plan
from wdnvv_core.studies.renewal.study import STUDY
from wdnvv_core.studies.risk import consequences
from wdnvv_core.studies.risk.assets import assess_pipes
from wdnvv_core.studies.risk.budget import make_budget
from wdnvv_core.studies.risk.consequences import find_consequences
from wdnvv_core.studies.risk.cut_off import cut_off_by_segment
from wdnvv_core.studies.risk.shares import quintiles
from wdnvv_core.studies.shutdowns.assumptions import Assumptions
from wdnvv_core.studies.shutdowns.conditions import prepare_conditions

# A carries all 7 L/s, the twins B and C share 6 L/s, and D carries the last 4 L/s.
MODEL = """[JUNCTIONS]\nJ1 0 1\nJ2 0 2\nJ3 0 4\n[RESERVOIRS]\nR 60\n[OPTIONS]\nUnits LPS\n[PIPES]
A R J1 1000 200 120\nB J1 J2 500 200 120\nC J1 J2 500 200 120\nD J2 J3 2000 200 120
[COORDINATES]\nR 0 0\nJ1 1 0\nJ2 2 0\nJ3 3 0\n"""
REGISTER = "id,break_rate,installed,cost\nA,0.1,1990,100\nB,0.6,1950,40\nC,0.2,1900,60\nD,0.5,2000,150"
VOLUMES = np.array([7, 0, 0, 4]) * 3.6 * 8
PER_YEAR = np.array([0.1, 0.3, 0.1, 1]) * VOLUMES
BENEFIT = 0.75 * PER_YEAR / PER_YEAR.sum() + 0.25 * np.array([0, 0.75, 0.25, 0])


@pytest.fixture(scope="module")
def analysis():
    return from_text(MODEL)


@pytest.fixture(scope="module")
def harm(analysis):
    return find_consequences(analysis)


def assets_of(analysis, text):
    network = analysis.network
    return assess_pipes(
        network, estimate_rates(network, text and read_register(text.encode(), "reg", network))
    )


def quick(analysis, harm, budget, text=REGISTER, **options):
    return Plan(make_budget(analysis.network, assets_of(analysis, text), budget, **options), harm)


def chosen(plan):
    return "".join(np.array(list("ABCD"))[plan.selected])


@pytest.fixture
def command(tmp_path):
    (tmp_path / "net.inp").write_text(MODEL)
    (tmp_path / "reg.csv").write_text(REGISTER.replace("cost", "Guess"))
    files = [str(tmp_path / "net.inp"), "--register", str(tmp_path / "reg.csv")]
    return ["plan", *files, "--budget", "200", "--columns", "cost=Guess"]


def test_a_case_worked_out_on_paper(command):
    result = json.loads(CliRunner().invoke(cli, [*command, "--format", "json"]).stdout)
    pipes = sorted(result["pipes"], key=lambda pipe: pipe["id"])
    assert [pipe["benefit"] for pipe in pipes] == pytest.approx(BENEFIT, rel=1e-3)
    assert [pipe["lost_volume_per_year"] for pipe in pipes] == pytest.approx(PER_YEAR, rel=1e-3)
    assert [pipe["influence"] for pipe in pipes] == pytest.approx(
        [0, 0.003 * 2**0.5, 0.003 * 2**0.5, 0], 1e-3
    )
    assert [pipe["id"] for pipe in result["pipes"] if pipe["selected"]] == ["B", "D"]
    assert (result["spent"], result["risk_removed"]) == pytest.approx((190, BENEFIT[[1, 3]].sum()), 1e-3)
    assert result["risk_removed_oldest_first"] == pytest.approx(BENEFIT[:3].sum(), 1e-3)
    assert (result["breaks_per_year"], result["breaks_avoided_per_year"]) == pytest.approx((1.5, 1.3))
    assert result["lost_volume_avoided_per_year"] == pytest.approx(PER_YEAR[3], 1e-3)
    assert [pipe["segment"] for pipe in pipes] == ["S1", "S2", "S3", "S4"]
    assert [pipe["value_rank"] for pipe in pipes] == [3, 1, 4, 2]


@pytest.mark.parametrize("units", ["si", "us"])
def test_the_terminal_shows_the_list_the_columns_and_the_assumptions(command, units):
    lines = CliRunner().invoke(cli, [*command, "--units", units]).stdout.splitlines()
    length = {"si": "2.50 km", "us": "1.55 mi"}[units]
    saved = {"si": "115 m³ of the 135 m³", "us": "30,433 gal of the 35,758 gal"}[units]
    assert lines[0].startswith(f"Renewing 2 pipes ({length}) costs 190 and saves {saved} lost a year (85.1%)")
    assert "It removes 82.6% of the risk, which also counts influence" in " ".join(lines[:3])
    assert ["D", "Guess", "100", "cost"] in map(str.split, lines)
    assert any("A new pipe does not break" in line for line in lines) and "Curve" not in lines


def test_the_list_is_the_same_in_every_format(command, tmp_path):
    for ending in ("csv", "xlsx", "geojson"):
        assert CliRunner().invoke(cli, [*command, "-o", str(tmp_path / f"out.{ending}")]).exit_code == 0
    expected = [("B", True, 40), ("D", True, 150), ("A", False, 100), ("C", False, 60)]
    rows = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert [(row["id"], row["selected"] == "True", float(row["cost"])) for row in rows] == expected
    features = json.loads((tmp_path / "out.geojson").read_text())["features"]
    assert [tuple(map(each["properties"].get, ("id", "selected", "cost"))) for each in features] == expected
    assert features[1]["geometry"]["coordinates"] == [[2, 0], [3, 0]]
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert [(row[0], row[1], row[4]) for row in book["pipes"].values][1:] == expected
    assert any("A new pipe does not break" in str(row[1]) for row in book["settings"].values)


def test_a_budget_in_money_without_costs_is_pointed_out(command):
    done = CliRunner().invoke(cli, command[:-2])
    assert "the budget is 200 km of pipe, and the network has only 4 km" in done.stderr
    assert CliRunner().invoke(cli, [*command, "--cell", "55"]).exit_code == 2


def test_with_forced_pipes_it_reaches_an_exact_solver_and_keeps_the_budget():
    net3, random = solved("Net3"), np.random.default_rng(0)
    ids, harm = np.array(net3.network.pipe_ids), find_consequences(net3, instant=True)
    rows = (f"{name},{random.random():.4f},{random.lognormal(9, 1):.2f}" for name in ids)
    assets = assets_of(net3, "\n".join(["id,rate,cost", *rows]))
    for share in np.geomspace(0.002, 0.8, 12):
        way = random.choice([-1, 0, 1], len(ids), p=[0.1, 0.87, 0.03])
        forced = assets.cost[way == 1].sum()
        budget = forced + share * assets.cost.sum()
        choice = make_budget(net3.network, assets, budget, random.random(), ids[way == 1], ids[way == -1])
        plan, bounds = Plan(choice, harm), Bounds(1.0 * (way == 1), 1.0 * (way != -1))
        limit = LinearConstraint(assets.cost, ub=budget)
        best = -milp(-1e6 * plan.benefit, constraints=limit, integrality=1, bounds=bounds).fun / 1e6
        assert plan.risk_removed >= 0.99 * best and assets.cost[plan.selected].sum() <= budget
        assert plan.selected[way == 1].all() and not plan.selected[way == -1].any()


def test_the_weight_and_forced_pipes(analysis, harm):
    assert [chosen(quick(analysis, harm, 150, influence_weight=w)) for w in (0, 0.25, 1)] == ["D", "D", "BC"]
    forced = quick(analysis, harm, 250, force_in="C", force_out=["D"])
    assert chosen(forced) == "ABC"
    assert [forced.terms(pipe)["reason"] for pipe in (2, 3)] == ["forced in", "forced out"]
    assert forced.always_selected.tolist() == [False, False, True, False]
    terms = forced.terms(1)
    assert (terms["volume_term"], terms["influence_term"]) == pytest.approx((0, 0.1875), 1e-3)
    assert "buys no pipe" in quick(analysis, harm, 39).conclusion


def test_the_curve_and_the_matrix(analysis, harm):
    plan = quick(analysis, harm, 200)
    curve = plan.to_pandas("curve").set_index("spent")
    assert curve.loc[200.0].tolist() == pytest.approx([plan.risk_removed, *plan.removed_by_rules.values()])
    assert curve.iloc[[0, -1]].to_numpy() == pytest.approx(np.array([[0] * 3, [1] * 3]))
    assert curve["oldest_first"].loc[61:99].to_numpy() == pytest.approx(BENEFIT[2], 1e-3)
    for budget, row in curve.iloc[::7].iterrows():
        other = quick(analysis, harm, budget)
        assert row.tolist() == pytest.approx([other.risk_removed, *other.removed_by_rules.values()])
    matrix = plan.to_pandas("matrix")
    assert matrix[["pipe_count", "selected_count", "benefit"]].sum().tolist() == pytest.approx([4, 2, 1])
    assert (plan.likelihood_class.argmax(), plan.consequence_class.argmax()) == (3, 0)
    assert np.bincount(quintiles(np.arange(100.0))).tolist() == [0, 20, 20, 20, 20, 20]
    assert quintiles(np.r_[np.zeros(9), 1]).tolist() == [1] * 9 + [5]


def test_without_a_register_there_are_shares_and_kilometres(analysis):
    plan = wdnvv_core.plan(analysis, budget=2.5, repair_hours=2)
    assert plan.benefit == pytest.approx([0.75 * 7 / 15, 0.125, 0.125, 0.75 * 8 / 15], 1e-3)
    assert plan.consequences.lost_volume == pytest.approx(VOLUMES / 4, 1e-3)
    assert (chosen(plan), plan.spent) == ("ABC", 2)
    found = plan.to_dict()
    assert {each["lost_volume_per_year"] for each in (found, *found["pipes"])} == {None}


def test_a_budget_that_fits_exactly_is_spent(analysis, harm):
    plan = quick(analysis, harm, 0.3, "id,cost\nA,0.1\nB,9\nC,9\nD,0.2")
    assert (chosen(plan), plan.spent) == ("AD", 0.3)
    dear = "id,cost\nA,1e14\nB,9e14\nC,9e14\nD,2e14"
    assert [chosen(quick(analysis, harm, 3e14 - less, dear)) for less in (0, 1)] == ["AD", "D"]


def test_forced_pipes_may_have_commas_in_their_ids():
    network = from_text(MODEL.replace("\nB J1", "\nB,1 J1")).network
    for text, expected in {"B,1": [1], "B,1, D": [1, 3], "A,D": [0, 3], " A , C,": [0, 2]}.items():
        choice = make_budget(network, assess_pipes(network, estimate_rates(network, None)), 9, force_in=text)
        assert np.flatnonzero(choice.forced_in).tolist() == expected


def test_the_assumptions_say_how_rates_were_found_and_when_breaks_start():
    later = from_text(MODEL + "[TIMES]\nDuration 4\nStart ClockTime 11 pm", time=7200)
    register = "id,breaks,years,material\nA,1,5,PE\nB,0,5,ＰＥ\nD,0,5,CI"
    said = " ".join(quick(later, find_consequences(later), 1, register).assumptions())
    assert "pooled by material for 3 pipes; the mean for 1 pipe" in said
    assert "The rate is 0 for 1 pipe" in said
    assert "Each break is assumed to start at 01:00" in said


def test_one_term_stands_alone_when_the_other_is_zero(analysis, harm):
    tree = from_text(MODEL.replace("C J1 J2 500 200 120\n", ""))
    assert wdnvv_core.plan(tree, budget=1, influence_weight=1).benefit == pytest.approx(
        [7 / 18, 3 / 18, 8 / 18]
    )
    still = wdnvv_core.plan(
        from_text(MODEL.replace("0 2\nJ3 0 4", "0 0\nJ3 0 0") + "[PIPES]\nE J3 J1 70 90 99"), budget=9
    )
    assert still.benefit.tolist() == pytest.approx([1, 0, 0, 0, 0]) and still.selected.sum() == 1
    twins = quick(analysis, harm, 1, "id,rate\nA,0\nB,1\nC,3\nD,0", influence_weight=0)
    assert twins.benefit == pytest.approx([0, 0.25, 0.75, 0], 1e-3)
    assert "No pipe carries any risk" in quick(analysis, harm, 1, "id,rate\nA,0").conclusion


@pytest.mark.parametrize(
    ("text", "rates", "sources"),
    [
        (
            "id,breaks,years,material,installed\nA,3,10,CI,1951\nB,0,4,c.i.,1959\nC,,,CI,1955\nD,1,5,CI,1960",
            [3 / 12, 3 / 12, 3 / 12, 0.1],
            "POOLED POOLED GROUP POOLED",
        ),
        (
            "id,breaks,years,material\nA,3,10,CI\nB,,,AC\nD,1,5,PE",
            [0.3, 0.2, 0.2, 0.1],
            "POOLED MEAN MEAN POOLED",
        ),
        ("id,breaks,years\nA,3,10\nB,1,4\nC,,4", [0.3, 0.5, 4 / 12, 4 / 12], "COUNTED COUNTED MEAN MEAN"),
        ("id,rate,material\nA,0.4,CI\nB,,CI\nD,0.1,PE", [0.4, 0.4, 0.2, 0.1], "GIVEN GROUP MEAN GIVEN"),
        ("id,rate,breaks,years\nA,0.4,9,1\nD,,2,10", [0.4, 0.2, 0.2, 0.1], "GIVEN MEAN MEAN COUNTED"),
    ],
)
def test_rates_are_pooled_and_gaps_filled(analysis, text, rates, sources):
    assets = assets_of(analysis, text)
    assert assets.absolute and assets.rates.rate == pytest.approx(rates)
    assert " ".join(assets.rates.source_names) == sources.lower()


def test_missing_costs_and_years(analysis):
    assets = assets_of(analysis, "id,cost,breaks\nA,100,1\nB,200,2")
    assert assets.cost == pytest.approx([100, 200, 100, 400])
    assert assets.cost_estimated.tolist() == [False, False, True, True]
    assert not assets.absolute and assets.breaks_per_year == pytest.approx([1, 2, 1, 4])


def test_a_provisional_plan_misses_what_happens_when_a_tank_is_empty():
    # The tank holds 36 m³, which is two hours of the demand.
    tank = from_text(
        "[JUNCTIONS]\nJ 0 5\n[RESERVOIRS]\nR 47\n[TANKS]\nT 40 1 0 1.5 6.77028\n"
        "[PIPES]\nA R T 1000 100 120\nB T J 100 200 120\n[OPTIONS]\nUnits LPS"
    )
    drafts = []
    final = find_consequences(tank, so_far=drafts.append)
    assert [each.lost_volume for each in drafts] == [pytest.approx([0, 144], 1e-3)] * 2
    assert final.lost_volume == pytest.approx([108, 144], 1e-2)
    choice = make_budget(tank.network, assets_of(tank, None), 1)
    labelled = [Plan(choice, each).conclusion.startswith("Provisional") for each in (*drafts, final)]
    assert labelled == [True, True, False]


@pytest.mark.parametrize("valves", ["ends", "n-1", "model"])
def test_the_first_draft_has_the_demand_that_the_shutdowns_cut_off(valves):
    branch = "[JUNCTIONS]\nK 0 3\nL 0 5\nM 0 9\n[VALVES]\nV J3 K 200 TCV 0\n"
    others = "[PIPES]\nE K L 9 99 99\nF L M 9 99 99\nG M J1 9 99 99 0 CV\nH R M 9 99 99 0 Closed\n"
    for analysis in [from_text(MODEL + branch + others), *[solved("Net3")] * (valves != "model")]:
        conditions = prepare_conditions(analysis, Assumptions(valves), None)
        expected = wdnvv_core.segments(analysis, valves=valves, skip_valves=True).values["cut_off_demand"]
        assert expected.any() and cut_off_by_segment(conditions) == pytest.approx(expected)


def test_a_shutdown_that_did_not_converge_is_named_and_its_guess_is_marked(analysis, monkeypatch):
    real = consequences.screen

    def failing(*arguments):
        harm = real(*arguments)
        harm["lost_volume"][1], harm["converged"][1] = np.nan, 0
        harm["assumed_lost_volume"][1] = 50
        return harm

    monkeypatch.setattr(consequences, "screen", failing)
    plan = wdnvv_core.plan(analysis, budget=0.5)
    assert [plan.terms(pipe)["assumed_lost_volume"] for pipe in range(4)] == [None, 50, None, None]
    assert plan.terms(1)["lost_volume_per_year"] is None and plan.risk.lost_volume_per_year[1] == 25
    assert (chosen(plan), plan.always_selected.any(), plan.to_dict()["not_converged"]) == ("B", False, ["B"])
    assert "The shutdown of B did not converge" in plan.conclusion


def test_volumes_are_those_of_the_segments():
    net3, options = solved("Net3"), {"valves": "n-1", "min_pressure": 25}
    expected = wdnvv_core.segments(net3, **options, duration="03:00", skip_valves=True).per_pipe(
        "lost_volume"
    )
    assert expected.any()
    assert wdnvv_core.plan(
        net3, budget=5, **options, repair_hours=3
    ).consequences.lost_volume == pytest.approx(expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": -1}, "budget must be"),
        ({"budget": float("nan")}, "budget must be"),
        ({"budget": "5"}, "budget must be"),
        ({"influence_weight": 1.5}, "from 0 to 1"),
        ({"repair_hours": 0}, "repair time"),
        ({"instant": "no"}, "instant"),
        ({"force_in": "A,D"}, "take 3 km, and the budget is 1 km"),
        ({"force_in": "A", "force_out": "A"}, "both in and out"),
        ({"force_out": "Z"}, "no pipe 'Z'"),
        ({"columns": {"id": "A"}}, "no register"),
        ({"analysis": "net.inp"}, r"analysis must be the result of analyze\(\), not str"),
        ({"budget": True}, "budget must be a number, not bool"),
        ({"min_pressure": "14"}, "min_pressure must be a number, not str"),
        ({"repair_hours": "8:00"}, "repair_hours must be a number"),
        ({"influence_weight": None}, "influence_weight must be a number"),
        ({"force_in": 7}, "force_in must be a list of pipe IDs, not int"),
        ({"force_out": [7]}, "write '7', not 7"),
        ({"register": {"A": 1}}, "register must be the path of a file.*, not dict"),
        ({"columns": "id=A"}, "columns must be a dictionary"),
        ({"valves": 3}, "valves"),
        ({"progress": 1}, "progress must be a function"),
    ],
)
def test_bad_options_are_refused(analysis, options, message):
    with pytest.raises(SettingsError, match=message):
        wdnvv_core.plan(**({"analysis": analysis, "budget": 1} | options))


def test_the_quick_part_needs_no_numba(analysis, harm):
    code = (
        "import pickle, sys; print(pickle.load(sys.stdin.buffer).to_dict()['spent'], 'numba' in sys.modules)"
    )
    sent = pickle.dumps(quick(analysis, harm, 200))
    done = subprocess.run([sys.executable, "-c", code], input=sent, capture_output=True, cwd=ROOT, check=True)
    assert done.stdout.split() == [b"190.0", b"False"]


def test_a_model_that_runs_dry_with_nothing_shut_is_told_before_all_else():
    found = wdnvv_core.plan(wdnvv_core.analyze(shared("outages/normal_run_runs_dry.inp")), budget=1).to_dict()
    assert found["conclusion"].startswith("Even with nothing shut") and "609 m³" in found["warnings"][0]
    assert found["baseline_lost_volume"] == pytest.approx(609, abs=1)


def test_an_instant_reports_the_one_start_that_it_uses(analysis):
    result = wdnvv_core.plan(analysis, budget=1, instant=True, starts=4).to_dict()
    assert result["starts"] == 1 and "Each break is assumed to start at 00:00." in result["assumptions"]


def test_the_entry_has_a_default_budget_and_gives_provisional_plans(analysis):
    drafts = []
    final = STUDY.run(analysis, so_far=drafts.append)
    assert [plan.consequences.provisional for plan in (*drafts, final)] == [True, True, False]
    assert final.context()["budget"] == 0.2  # a twentieth of 4 km
