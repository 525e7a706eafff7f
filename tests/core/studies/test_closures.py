"""Closure screening against one wntr run at a time, and its known traps."""

import numpy as np
import pytest

import wdnvv_core
from tests.networks import base_with, from_text, path_of, solved
from tests.reference.epanet_runs import closure_in_wntr


def screened(text, time=0, **options):
    return wdnvv_core.closures(from_text(text, time), **options).to_pandas().set_index("id")


@pytest.mark.parametrize(
    ("name", "pressure", "every"), [("base", 40, 1), ("Net3", 30, 4), ("L-TOWN", 40, 60)]
)
def test_closures_agree_with_wntr(name, pressure, every, tmp_path):
    import wntr

    analysis, model = solved(name), wntr.network.WaterNetworkModel(str(path_of(name)))
    controlled = {target.name for _, control in model.controls() for target in control.requires()}
    pipes = [pipe for pipe in analysis.network.pipe_ids[::every] if pipe not in controlled]
    table = wdnvv_core.closures(analysis, min_pressure=pressure, pipes=pipes).to_pandas().set_index("id")
    demand, before = closure_in_wntr(model, None, pressure, tmp_path)
    assert table["converged"].all() and (table["shortfall"] > 0).any()
    for pipe, row in table.iterrows():
        delivered, after = closure_in_wntr(model, pipe, pressure, tmp_path)
        fed = ~np.isin(np.arange(len(after)), analysis.dependents.of(analysis.network.pipe_index[pipe]))
        assert row["shortfall"] == pytest.approx(
            max(demand.sum() - delivered[fed].sum(), 0), rel=0.01, abs=1e-5
        )
        assert row["worst_pressure_drop"] == pytest.approx(
            (before - after)[fed].max(initial=0), rel=0.01, abs=0.01
        )
        assert row["low_pressure_junctions"] == ((after < pressure) & (before >= pressure))[fed].sum()


TRAPS = {
    "plain": base_with(),
    "check valve": base_with("", "250 80 100 0 Open", "250 80 100 0 CV"),
    "timer control": base_with("[CONTROLS]\nLINK P9 OPEN AT TIME 0"),
    "pressure control": base_with("[CONTROLS]\nLINK P9 OPEN IF NODE J7 BELOW 20"),
    "rule": base_with("[RULES]\nRULE 1\nIF NODE J7 PRESSURE BELOW 20\nTHEN LINK P9 STATUS IS OPEN"),
    "emitter": base_with("[EMITTERS]\nJ7 2"),
}


@pytest.mark.parametrize("trap", TRAPS)
def test_a_closed_dead_end_loses_its_demand(trap):
    row = screened(TRAPS[trap]).loc["P9"]
    assert (row["cut_off_demand"], row["cut_off_junctions"]) == (pytest.approx(0.0015), 1)
    assert row["shortfall"] > 0


def test_rounding_is_not_reported_as_a_pressure_drop():
    table = wdnvv_core.closures(solved("L-TOWN"), pipes=solved("L-TOWN").network.pipe_ids[::10]).to_pandas()
    drops = table["worst_pressure_drop"]
    assert (drops == 0).any() and drops[drops > 0].min() >= 1e-3


def test_emitters_do_not_become_sources():
    text = base_with("[EMITTERS]\nJ7 50\n[PIPES]\nP0 R1 J1 500 25 120", "J7 28", "J7 69")
    assert screened(text).loc["P1", "shortfall"] > 0.019


def tank_at_its_limit(seed, full):
    """base.inp with a tank that is full and lies low, or is empty and lies high."""
    random = np.random.default_rng(seed)
    bottom, lowest, highest = np.round(random.uniform((0, 0, 3), (5, 2, 6)), 3)
    shape = ("0", "12.3", "0 V\n[CURVES]\nV 0 0\nV 2.5 70\nV 7 150")[seed % 3]
    levels = f"{bottom + (40 if full else 75)} {highest if full else lowest} {lowest} {highest}"
    return base_with(f"[TANKS]\nT {levels} 5 {shape}\n[PIPES]\nPT T J6 200 150 120")


@pytest.mark.parametrize("seed", range(9))
def test_an_empty_tank_supplies_nothing(seed):
    analysis = from_text(tank_at_its_limit(seed, full=False))
    row = wdnvv_core.closures(analysis).to_pandas().set_index("id").loc["P1"]
    assert [row["cut_off_demand"], row["shortfall"], analysis.dependents.demand[0]] == pytest.approx(
        [0.0225] * 3
    )


@pytest.mark.parametrize("seed", range(9))
def test_a_full_tank_takes_nothing_but_can_supply(seed):
    analysis = from_text(tank_at_its_limit(seed, full=True))
    table = wdnvv_core.closures(analysis).to_pandas().set_index("id")
    assert table.loc["P5", "worst_pressure_drop"] == pytest.approx(
        screened(base_with()).loc["P5", "worst_pressure_drop"], rel=1e-3
    )
    assert table.loc["P1", "cut_off_demand"] == analysis.dependents.demand[0] == 0


def test_a_tank_that_has_drained_supplies_nothing():
    text = base_with("[TANKS]\nT 75 2 0 5 5 0\n[PIPES]\nPT T J6 200 150 120\n[TIMES]\nDuration 24")
    assert screened(text).loc["P1", "cut_off_demand"] == 0
    assert screened(text, time=12 * 3600).loc["P1", "cut_off_demand"] == pytest.approx(0.0225)


def test_an_empty_tank_that_is_filling_is_no_second_supply():
    analysis = from_text(base_with("[TANKS]\nT 40 0 0 5 5 0\n[PIPES]\nPT T J6 200 50 120"))
    assert analysis.dependents.demand[0] == pytest.approx(0.0225)
    assert wdnvv_core.closures(analysis, pipes=["P1"]).values["cut_off_demand"] == pytest.approx([0.0225])


def test_one_closure_does_not_affect_the_next():
    together = screened(TRAPS["check valve"], min_pressure=40)
    for pipe in together.index:
        assert (
            screened(TRAPS["check valve"], min_pressure=40, pipes=[pipe]).loc[pipe].equals(together.loc[pipe])
        )


def test_closures_happen_at_the_chosen_time():
    text = base_with("[PATTERNS]\n1 1 2\n[TIMES]\nDuration 2\n[CONTROLS]\nLINK P8 CLOSED AT TIME 0:30")
    assert screened(text).loc["P6", "cut_off_demand"] == 0
    assert screened(text, time=3600).loc["P6", "cut_off_demand"] == pytest.approx(2 * 0.0045)


def test_the_conclusion_says_what_is_unmet_before_any_closure():
    study = wdnvv_core.closures(from_text(base_with("", "R1 70", "R1 10")))
    assert (
        study.conclusion
        == "With no pipe closed, 100.0% of demand is unmet. No more goes unmet in 9 closures."
    )


def test_one_id_is_not_taken_for_its_letters():
    assert wdnvv_core.closures(solved("Net1"), pipes="112").to_pandas()["id"].tolist() == ["112"]
    with pytest.raises(wdnvv_core.SettingsError, match="IDs are text"):
        wdnvv_core.closures(solved("Net1"), pipes=[112])
