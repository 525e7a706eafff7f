"""Who has water, in small networks whose answers are known."""

import math

import numpy as np
import pytest

import wdnvv_core
from tests.networks import DATA, base_with, from_text
from wdnvv_core.hydraulics.toolkit import Balance, EpanetModel


def case(name, time=0):
    return from_text((DATA / "supply" / f"{name}.inp").read_text(), time)


def ranked(analysis):
    return analysis.rank().to_pandas().set_index("id")


def screened(analysis, **options):
    return wdnvv_core.closures(analysis, **options).to_pandas().set_index("id")


def flow(analysis, link):
    return 1000 * analysis.point.flow[analysis.network.links.ids.index(link)]


@pytest.mark.parametrize(
    ("name", "pipe", "shortfall"),
    [
        ("inflow_closure", "P1", 16.5),
        ("prv_zero", "P1", 0),
        ("fcv_zero", "P10", 2),
        ("cut_off_control", "P9", 1.5),
    ],
)
def test_the_shortfall_of_a_closure(name, pipe, shortfall):
    assert 1000 * screened(case(name)).loc[pipe, "shortfall"] == pytest.approx(shortfall, abs=1e-3)


def test_a_zone_that_a_well_feeds_has_dependents():
    assert ranked(case("inflow_zone")).loc[["P10", "P12"], "dependent_demand"].tolist() == pytest.approx(
        [3e-3, 1e-3]
    )


@pytest.mark.parametrize("way_out", ["[PIPES]\nX A J3 10 100 120 0 CV", "[VALVES]\nX A J3 100 PSV 5"])
def test_a_well_behind_a_one_way_link_gives_just_its_inflow(way_out):
    analysis = from_text(base_with(f"[JUNCTIONS]\nW 20 -4\nA 20 0\n[PIPES]\nPW W A 10 100 120\n{way_out}"))
    assert [flow(analysis, "X"), flow(analysis, "P1")] == pytest.approx([4, 18.5], abs=1e-3)
    assert not analysis.warnings


def test_a_pump_at_speed_zero_is_no_route():
    analysis = case("pump_speed_zero")
    assert analysis.pipes.insignificant[8]
    assert (analysis.dependents.count[8], analysis.dependents.demand[8]) == (1, pytest.approx(0.0015))


def test_a_zone_without_demand_behind_a_pump_is_supplied():
    analysis = case("pump_no_demand")
    assert analysis.point.supplied.all() and analysis.pipes.ranked[-3:].all()


def test_a_rule_sees_the_pressure_fall_where_the_supply_ends():
    assert flow(case("cut_off_rule", 4 * 3600), "P1") == pytest.approx(47.732, abs=1e-3)


def test_a_pump_draws_nothing_from_a_dry_tank():
    analysis = case("pump_from_dry_tank", 3 * 3600)
    assert [flow(analysis, "P10"), flow(analysis, "P1")] == pytest.approx([0, 23.221], abs=1e-3)
    study = wdnvv_core.closures(analysis)
    assert [study.baseline_shortfall, study.values["shortfall"][0]] == pytest.approx(
        [0.238e-3, 22.262e-3], abs=1e-6
    )
    assert not analysis.warnings
    ranking = analysis.rank(horizon=math.inf)
    np.testing.assert_allclose(wdnvv_core.through_the_day(ranking).influence[3], ranking.influence, rtol=1e-6)


def test_a_closure_that_does_not_converge_is_named_and_has_no_figures(monkeypatch):
    analysis, solve = from_text(base_with()), EpanetModel.solve
    assert "converge" not in wdnvv_core.closures(analysis).conclusion

    def fail_without_p2(model):
        balance = solve(model)
        return Balance.UNBALANCED if model.flows()[1] == 0 < model.flows()[0] else balance

    monkeypatch.setattr(EpanetModel, "solve", fail_without_p2)
    study = wdnvv_core.closures(analysis)
    failed = study.to_pandas().query("not converged")
    assert failed["id"].tolist() == ["P2"] and failed["shortfall"].isna().all()
    assert "1 did not converge and may be harmful: P2." in study.conclusion


def test_a_closure_that_leaves_a_pump_off_its_curve_changes_no_other():
    table = screened(case("unconverged_closure")).drop("P1")
    assert table["converged"].all()
    assert (1000 * table["shortfall"][table["shortfall"] > 0]).to_dict() == pytest.approx({"P9": 1.5})


def test_a_small_minimum_pressure_holds_in_any_unit():
    assert wdnvv_core.closures(case("pressure_bar"), min_pressure=0.5).baseline_shortfall == pytest.approx(
        0, abs=1e-9
    )


def test_each_hour_has_one_state_whatever_the_time_step():
    day = wdnvv_core.through_the_day(case("long_step").rank(horizon=math.inf))
    assert day.influence[8, 2] == pytest.approx(0.002097, abs=1e-6)
    for hour in (1, 7, 8, 23):
        alone = case("long_step", hour * 3600).rank(horizon=math.inf)
        np.testing.assert_allclose(day.influence[hour], alone.influence, rtol=1e-6)
