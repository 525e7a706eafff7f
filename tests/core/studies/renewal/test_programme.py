"""A programme's schemes and years, and connections in the plan."""

import json
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

import wdnvv_core
from tests.core.studies.renewal.test_plan import MODEL, REGISTER
from tests.networks import from_text
from tests.reference.programme import is_valid, optimum, random_case
from wdnvv_core import SettingsError
from wdnvv_core.cli import cli
from wdnvv_core.studies.renewal.programme.annealing import anneal
from wdnvv_core.studies.renewal.programme.construction import construct

# A street of seven pipes of 100 m, whose only customer is at its end: each break loses 8 h of 1 L/s.
STREET = "[JUNCTIONS]\n" + "".join(f"J{k} 0 {int(k == 7)}\n" for k in range(1, 8))
STREET += "[RESERVOIRS]\nJ0 60\n[OPTIONS]\nUnits LPS\n[PIPES]\n"
STREET += "".join(f"P{k} J{k - 1} J{k} 100 200 120\n" for k in range(1, 8))
LOST = 8 * 3.6

# Two dead ends of three pipes, whose tips are 100 m apart.
FORK = """[JUNCTIONS]\nJ 0 0\nA1 0 1\nA2 0 2\nA3 0 3\nB1 0 1\nB2 0 1\nB3 0 2\n[RESERVOIRS]\nR 60
[OPTIONS]\nUnits LPS\n[PIPES]\nM R J 500 200 120\nPA1 J A1 500 150 120\nPA2 A1 A2 500 150 120
PA3 A2 A3 500 150 120\nPB1 J B1 500 150 120\nPB2 B1 B2 500 150 120\nPB3 B2 B3 500 150 120
[COORDINATES]\nR 0 -500\nJ 0 0\nA1 -300 400\nA2 -350 897\nA3 -50 1297\nB1 300 400\nB2 350 897\nB3 50 1297\n"""
FORK_VALVES = "link,node\nM,R\nPA1,J\nPB1,J\nPA3,A2\nPB3,B2\n"
FORK_REGISTER = "id,break_rate,cost\nM,1,500\n" + "".join(f"P{a}{k},1,500\n" for a in "AB" for k in "123")


def street_plan(tmp_path, breaks, **options):
    rows = "".join(f"P{k},{10 * count},100\n" for k, count in enumerate(breaks, start=1))
    (register := tmp_path / "register.csv").write_text(f"id,break_rate,cost\n{rows}")
    return wdnvv_core.plan(from_text(STREET), register=register, **options)


def years_of(plan):
    years = {row["id"]: row["year"] or 0 for row in plan.to_dict()["pipes"]}
    return [years[name] for name in sorted(years)]


@pytest.mark.parametrize("seed", range(16))
def test_small_programmes_keep_the_rules_and_are_within_3_percent_of_the_optimum(seed):
    case = random_case(seed)
    year = anneal(case, construct(case))
    assert is_valid(case, year)
    assert 0.97 * (best := optimum(case)) <= case.value(year) <= best * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_large_programmes_keep_the_rules_and_the_forced_pipes_and_spend_the_money(seed):
    case, draw = random_case(seed, 300), np.random.default_rng(seed).random(300)
    case = replace(case, forced_in=draw < 0.03, forced_out=draw > 0.9)
    year = construct(case)
    assert is_valid(case, year) and year[case.forced_in].all() and not year[case.forced_out].any()
    assert case.spent(year == 1) > 0.95 * case.yearly_budget


def test_a_set_up_cost_closes_a_gap(tmp_path):
    breaks = [0.5, 0, 0.4, 0, 0, 0, 0.3]
    assert street_plan(tmp_path, breaks, budget=450).selected.tolist() == [1, 0, 1, 0, 0, 0, 1]
    plan = street_plan(tmp_path, breaks, budget=450, setup_cost=150)
    assert years_of(plan) == [1, 1, 1, 0, 0, 0, 0] and plan.spent == 450
    [scheme] = plan.to_dict()["schemes"]
    assert (scheme["cost"], scheme["setup_cost"], scheme["year"]) == (450, 150, 1)
    assert plan.terms(1)["reason"] == "closes a gap in a scheme"


def test_the_best_scheme_comes_first_and_each_year_stands_beside_doing_nothing(tmp_path):
    plan = street_plan(tmp_path, [0.2, 0.3, 0, 0, 0, 0.5, 0.4], budget=250, setup_cost=50, years=3)
    assert years_of(plan) == [2, 2, 0, 0, 0, 1, 1]
    years = plan.to_pandas("years")
    assert years["spent"].tolist() == [250, 250, 0]
    assert years["breaks"].tolist() == pytest.approx([0.5, 0, 0])
    assert years["lost_volume"].tolist() == pytest.approx([0.5 * LOST, 0, 0], rel=1e-4)
    assert years["lost_volume_doing_nothing"].tolist() == pytest.approx([1.4 * LOST] * 3, rel=1e-4)
    assert "4 pipes (0.40 km) in 2 schemes costs 500 over 3 years" in plan.conclusion


def test_only_a_run_that_exceeds_a_year_is_split(tmp_path):
    plan = street_plan(tmp_path, [0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0], budget=250, setup_cost=50, years=3)
    assert years_of(plan) == [1, 1, 2, 2, 3, 3, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"years": 0}, "years"),
        ({"years": 26}, "years"),
        ({"setup_cost": -1}, "set-up cost"),
        ({"connection_cost": 0}, "above zero"),
        ({"years": 2, "force_in": "P1,P2,P3,P4"}, "take 400, and the budget is 150 a year for 2 years"),
        ({"years": 2, "setup_cost": 60, "force_in": "P1"}, "No room was found for P1"),
    ],
)
def test_bad_terms_are_refused(tmp_path, options, message):
    with pytest.raises(SettingsError, match=message):
        street_plan(tmp_path, [1] * 7, budget=150, **options)


def test_without_the_options_a_plan_has_its_released_fields_and_one_year_is_that_plan(tmp_path):
    (model := tmp_path / "net.inp").write_text(MODEL)
    (register := tmp_path / "reg.csv").write_text(REGISTER)
    command = ["plan", str(model), "--register", str(register), "--budget", "200", "--format", "json"]
    plain, one_year = (
        json.loads(CliRunner().invoke(cli, command + x).stdout) for x in ([], ["--years", "1"])
    )
    assert one_year.keys() - plain.keys() == {"years", "year_count", "spent_on_setups"}
    assert not any("connection" in key or "setup" in key for key in plain)
    assert [row.pop("year") for row in one_year["pipes"]] == [1, 1, None, None]
    assert one_year["pipes"] == plain["pipes"] and one_year["curve"] == plain["curve"]
    assert [row["id"] for row in plain["pipes"] if row["selected"]] == ["B", "D"]


@pytest.fixture(scope="module")
def fork(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fork")
    (folder / "fork.inp").write_text(FORK)
    (folder / "valves.csv").write_text(FORK_VALVES)
    (folder / "reg.csv").write_text(FORK_REGISTER)
    files = {"valves": folder / "valves.csv", "register": folder / "reg.csv"}
    return wdnvv_core.open_project(folder / "fork.inp", starts=1, influence_weight=0, **files)


@pytest.mark.parametrize("more", [{}, {"years": 2, "setup_cost": 20}])
def test_connections_valves_and_renewals_save_together_what_the_changed_network_does(fork, more):
    options = {"budget": 700 if more else 800, "valve_cost": 20, **more}
    plan = fork.plan(connection_cost=1, **options)
    assert plan.connection_count == 1 and plan.valve_count
    assert plan.risk_removed > fork.plan(**options).risk_removed + 0.01
    changed = fork.changed(*plan.changes).plan(budget=0).consequences.lost_volume[:7]
    left = 0.5 * changed[~plan.selected].sum()
    result = plan.to_dict()
    assert result["lost_volume_per_year"] - result["lost_volume_avoided_per_year"] == pytest.approx(
        left, rel=1e-3
    )
    assert plan.risk_removed == pytest.approx(1 - left / result["lost_volume_per_year"], rel=1e-3)
    works = [*result["schemes"], *result["new_valves"], *result["connections"]]
    assert sum(row["benefit"] for row in works) == pytest.approx(plan.risk_removed)
    assert result["connections"][0]["cost"] == pytest.approx(
        100 + 2 * 20 + more.get("setup_cost", 0), rel=0.01
    )
    if more:
        assert max(year["spent"] for year in result["years"]) <= 700
        assert sum(year["spent"] for year in result["years"]) == pytest.approx(plan.spent)
        assert result["years"][-1]["lost_volume"] == pytest.approx(left, rel=1e-3)


def test_a_connection_that_is_too_dear_leaves_the_plan_as_it_was(fork):
    plan, without = fork.plan(budget=1000, connection_cost=10), fork.plan(budget=1000)
    assert not plan.connection_count and plan.selected.tolist() == without.selected.tolist()


def test_without_coordinates_the_plan_says_why_it_has_no_connections(tmp_path):
    plan = street_plan(tmp_path, [1] * 7, budget=300, connection_cost=1)
    assert plan.selected.sum() == 3 and any("coordinates" in text for text in plan.own_warnings())


def test_any_terms_keep_each_years_budget_and_connections_never_make_a_plan_worse(fork):
    priced = fork.plan(budget=0, valve_cost=20, connection_cost=1)
    terms, random = priced.budget, np.random.default_rng(0)
    for _ in range(12):
        budget = replace(
            terms,
            amount=float(random.choice([0, 150, 560, 900, 1600])),
            connection_cost=float(random.choice([0.5, 2, 8])),
            setup_cost=float(random.choice([0, 30, 200])),
            years=int(random.integers(1, 4)),
        )
        plan = replace(priced, budget=budget)
        result = plan.to_dict()
        assert plan.risk_removed >= replace(plan, connection_stages=None).risk_removed
        for year in result["years"]:
            works = [
                row for row in (*result["schemes"], *result["connections"]) if row["year"] == year["year"]
            ]
            valves = sum(row["year"] == year["year"] for row in result["new_valves"])
            assert year["spent"] == pytest.approx(sum(row["cost"] for row in works) + 20 * valves)
            assert year["spent"] <= budget.amount
        assert result["years"][-1]["risk_removed"] == pytest.approx(plan.risk_removed)
