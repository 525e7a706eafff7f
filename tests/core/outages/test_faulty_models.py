"""What real models do to a run of several hours. The right results are worked out from their demands."""

import re

import numpy as np
import pytest

import wdnvv_core
from tests.networks import DATA, base_with, from_text, streets
from wdnvv_core.hydraulics.toolkit import Balance, EpanetModel
from wdnvv_core.outages.normal import forget_normal_runs

EIGHT_HOURS = {"duration": "08:00"}
J7 = 1.5e-3 * 8 * 3600


def text_of(name):
    return (DATA / "outages" / f"{name}.inp").read_text()


@pytest.fixture(autouse=True)
def fresh_normal_runs():
    forget_normal_runs()
    yield
    forget_normal_runs()


@pytest.mark.parametrize(("power", "trickle"), [(75, 0.2), (300, 0.05), (20, 0.1)])
def test_power_pumps_that_are_left_a_trickle_converge(power, trickle):
    text = text_of("power_pumps_in_series").replace("POWER 75", f"POWER {power}")
    result = wdnvv_core.segments(from_text(text.replace("A 10 0.2", f"A 10 {trickle}")), **EIGHT_HOURS)
    assert result.converged.all() and result.failures.converged.all()
    assert result.per_pipe("lost_volume")[-3:] == pytest.approx([J7, 0, 0], abs=0.01)


def test_a_throttled_pump_gets_its_power_back_when_it_is_needed():
    extra = "[JUNCTIONS]\nZ 80 20\n[PIPES]\nPZ A Z 100 200 120 0 Closed\n"
    extra += "[CONTROLS]\nLINK PZ OPEN AT TIME 2\n[END]"
    result = wdnvv_core.shutdown(
        from_text(text_of("power_pumps_in_series").replace("[END]", extra)), "M1", **EIGHT_HOURS
    )
    assert result.converged and result.lost_volume == 0
    assert result.outage.closed.unmet[-1] == pytest.approx(0, abs=1e-6)


def test_harmless_pipes_at_power_pumps_do_not_lead_the_plan():
    plan = wdnvv_core.plan(from_text(text_of("power_pumps_in_series")), budget=1, influence_weight=0)
    assert plan.to_pandas().query("selected")["id"].tolist()[0] == "P9"
    assert plan.consequences.lost_volume[-3:] == pytest.approx([J7, 0, 0], abs=0.01)


def test_a_run_that_fails_counts_as_its_last_shortfall_and_at_least_what_it_cuts_off(monkeypatch):
    analysis = from_text(
        base_with("[PATTERNS]\n1 1 1 2 2 2 2 2 2\n[RESERVOIRS]\nW 35\n[PIPES]\nX W J1 9 300 120 0 CV")
    )
    whole = wdnvv_core.segments(analysis, **EIGHT_HOURS, skip_valves=True)  # which keeps the normal run
    real = EpanetModel.solve

    def fails_from_two(epanet):
        return Balance.UNBALANCED if epanet._call("gettimeparam", 11) >= 7200 else real(epanet)

    monkeypatch.setattr(EpanetModel, "solve", fails_from_two)
    failed = wdnvv_core.segments(analysis, **EIGHT_HOURS, skip_valves=True)
    assert not failed.converged.any() and np.isnan(failed.values["lost_volume"]).all()
    guess, shortfall = failed.per_pipe("assumed_lost_volume"), whole.per_pipe("shortfall")
    assert shortfall[0] > 0 == whole.per_pipe("cut_off_demand")[0]
    assert guess[0] == pytest.approx(shortfall[0] * 8 * 3600, rel=1e-3)
    assert guess[8] == pytest.approx(1.5e-3 * 14 * 3600)


def test_a_normal_run_that_runs_dry_is_said_first():
    analysis = from_text(text_of("normal_run_runs_dry"))
    results = [wdnvv_core.shutdown(analysis, pipe, **EIGHT_HOURS) for pipe in ("P5", "P9")]
    results += [wdnvv_core.segments(analysis, **EIGHT_HOURS), wdnvv_core.plan(analysis, budget=1)]
    for result in results:
        found = result.to_dict()
        assert found["baseline_lost_volume"] == pytest.approx(648 - 0.5 * np.pi * 25, rel=1e-3)
        for text in (found["warnings"][0], result.conclusion):
            assert text.startswith("Even with nothing shut") and "no one goes short" not in text.lower()
        assert all(
            part in found["warnings"][0] for part in ("29 min", "tank R1", "609 m³ of 648 m³", "instant")
        )


def test_the_plan_by_the_instant_is_not_netted_away():
    plan = wdnvv_core.plan(from_text(text_of("normal_run_runs_dry")), budget=1, instant=True)
    assert plan.consequences.lost_volume[8] == pytest.approx(J7) and not plan.consequences.provisional


def test_a_model_that_is_short_from_the_start_is_not_offered_the_instant():
    result = wdnvv_core.segments(from_text(base_with("", "R1 70", "R1 33")), **EIGHT_HOURS, skip_valves=True)
    assert "from the start" in result.own_warnings()[0] and "instant" not in result.own_warnings()[0]


def test_a_tank_without_water_is_named_and_the_instant_is_given():
    analysis = from_text(text_of("tiny_tank"))
    assert any("'T1' holds almost no water" in text for text in analysis.warnings)
    one, every = (
        wdnvv_core.shutdown(analysis, "P9", **EIGHT_HOURS),
        wdnvv_core.segments(analysis, **EIGHT_HOURS),
    )
    plan = wdnvv_core.plan(analysis, budget=1)
    for result in (one, every, plan):
        assert "crawls at 00:10, because tank T1" in result.to_dict()["warnings"][0]
    assert one.shortfall == every.per_pipe("shortfall")[8] == pytest.approx(1.5e-3)
    assert one.lost_volume is None and np.isnan(every.values["lost_volume"]).all()
    assert plan.consequences.lost_volume[8] == pytest.approx(J7)


@pytest.mark.slow
@pytest.mark.parametrize("tank", ["0.05 0", "10 0 swapped"])
def test_a_large_model_gives_up_on_such_tanks_after_little_work(tank, monkeypatch):
    """A solve of this network takes some milliseconds, and the whole run would need thousands."""
    tanks = "".join(f"T{k} {80 + k} 5 2 8 {tank}\n" for k in range(6))
    pipes = "".join(f"TP{k} T{k} J{800 * k + 420} 100 50 120\n" for k in range(6))
    rules = "".join(
        f"LINK TV{k} OPEN IF NODE T{k} BELOW 3\nLINK TV{k} CLOSED IF NODE T{k} ABOVE 7\n" for k in range(6)
    )
    feeds = "".join(f"TV{k} W T{k} 900 50 120\n" for k in range(6))
    extra = (
        f"[RESERVOIRS]\nW 140\n[TANKS]\n{tanks}[PIPES]\n{pipes}{feeds}[CURVES]\nswapped 0 2\nswapped 300 8\n"
    )
    analysis = from_text(streets(6500).replace("[END]", f"{extra}[CONTROLS]\n{rules}"))
    real, solves = EpanetModel.solve, []
    monkeypatch.setattr(EpanetModel, "solve", lambda model: solves.append(1) or real(model))
    result = wdnvv_core.shutdown(analysis, "P9", **EIGHT_HOURS)
    assert re.search(r"crawls at .*, because tank T\d holds almost no water", result.own_warnings()[0])
    assert result.lost_volume is None and len(solves) < 400


def test_a_pump_that_hunts_is_named():
    rule = "RULE 1\nIF PUMP U STATUS IS OPEN\nTHEN PUMP U STATUS IS CLOSED\nELSE PUMP U STATUS IS OPEN"
    pump = "[RESERVOIRS]\nW 30\n[PUMPS]\nU W J6 HEAD C\n[CURVES]\nC 5 45"
    text = base_with(f"{pump}\n[TIMES]\nDuration 24\nRule Timestep 0:00:01\n[RULES]\n{rule}")
    assert (
        "pump U keeps switching"
        in wdnvv_core.shutdown(from_text(text), "P9", **EIGHT_HOURS).own_warnings()[0]
    )
    with pytest.raises(wdnvv_core.HydraulicsError, match=r"crawls at 00:10.*pump U keeps switching"):
        from_text(text, 12 * 3600)


def test_a_model_with_steps_of_a_second_is_run_in_minutes():
    analysis = from_text(base_with("[TIMES]\nHydraulic Timestep 0:00:01\nReport Timestep 0:00:01"))
    result = wdnvv_core.shutdown(analysis, "P9", duration="02:00")
    assert result.lost_volume == pytest.approx(J7 / 4) and len(result.outage.closed.times) == 121


def test_duration_zero_is_run_on():
    analysis = from_text(text_of("duration_zero"), 7 * 3600)
    assert wdnvv_core.shutdown(analysis, "P9", **EIGHT_HOURS).lost_volume == pytest.approx(64.8)
    assert any("were run on" in text for text in analysis.warnings)
    assert not from_text(text_of("duration_zero")).warnings


def test_a_sealed_zone_does_not_make_the_quick_steps_fail(monkeypatch):
    sealed = "".join(f"Z{k} 20 0\n" for k in range(9))
    pipes = "".join(f"Q{k} Z{k} Z{k + 1} 0.1 600 130\n" for k in range(8))
    analysis = from_text(base_with(f"[JUNCTIONS]\n{sealed}[PIPES]\n{pipes}Q J3 Z0 10 100 120 0 Closed"))
    real, seen = EpanetModel.solve, []
    monkeypatch.setattr(EpanetModel, "solve", lambda p: seen.append(len(p.demands._levels)) or real(p))
    wdnvv_core.segments(analysis, duration="03:00", skip_valves=True)
    assert min(seen) >= 1
