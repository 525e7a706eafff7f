import json
import math

import pytest

import wdnvv_core
from tests.networks import from_text, shared, solved
from tests.reference.connections import fork, model, risk
from wdnvv_core import SettingsError, remedies, shutdown
from wdnvv_core.studies.remedies.study import run_remedies

OPTIONS = {"valves": "n-1", "customers": 400}


@pytest.fixture(scope="module")
def arm():
    return remedies(from_text(fork()), "PA1", connection_cost=300, valve_cost=1000, **OPTIONS)


def test_each_remedy_does_what_applying_it_does(arm):
    today = risk(arm.analysis, **OPTIONS)
    assert arm.to_dict()["lost_volume"] == pytest.approx(2e-3 * 8 * 3600, 1e-4)
    rows = arm.to_dict()["remedies"]
    assert len(rows) >= 2
    for row in rows:
        changed = arm.analysis.changed(*row["changes"])
        real = shutdown(changed, "PA1", duration="8:00", **OPTIONS).to_dict()
        assert row["lost_volume"] == pytest.approx(real["lost_volume"], abs=1e-6)
        assert row["customers_saved"] == pytest.approx(200 - real["customers_without_water"], abs=0.5)
        assert row["influence"] == pytest.approx(changed.rank(horizon=math.inf, scale="closure").influence[1])
        assert row["risk_removed"] == pytest.approx(1 - risk(arm.analysis, row["changes"], **OPTIONS) / today)
        assert row["cost"] == pytest.approx(300 * row["length"] + 1000 * row["new_valves"])
    json.dumps(arm.to_dict(), allow_nan=False)


def test_a_connection_works_only_together_with_a_valve(arm):
    # The arm is one segment, so a break in it would shut the connection's end in too.
    best = arm.remedies[0]
    assert (best.changes[-1], best.harm, best.length) == ("pipe N1 A2 B2 100mm", 0, 100)
    assert best.changes[0] == "valve PA1 A1"
    assert not any(remedy.kind == "Connection" for remedy in arm.tried)
    assert {row["remedy"]: row["why_not"] for row in arm.to_dict()["not_listed"]}[
        "Larger size"
    ] == "it does not help"


def test_none_listed_is_beaten_by_another(arm):
    rows = [(r.harm, r.influence, r.length, r.new_valves) for r in (arm.today, *arm.remedies)]
    assert not any(
        all(map(float.__le__, map(float, a), map(float, b))) for a in rows for b in rows if a is not b
    )


def test_a_main_that_leads_by_influence_gets_its_influence_after_and_the_new_leader():
    result = remedies(solved("base"), "P2")
    [twin] = [remedy for remedy in result.remedies if remedy.kind == "Twin of the whole main"]
    after = result.analysis.changed(*twin.changes).rank(horizon=math.inf, scale="closure")
    assert twin.influence == pytest.approx(after.influence[result.main_pipes].max())
    assert twin.influence < 0.8 * result.today.influence
    assert "lower its influence" in result.conclusion


def test_low_pressure_on_the_way_round_is_met_by_widening_it():
    junctions = {"A": (1000, 0, 30), "B": (500, 50, 0), "C": (520, 50, 0)}
    pipes = [("P", "R", "A", 300), ("Q1", "R", "B", 300), ("NECK", "B", "C", 40), ("Q2", "C", "A", 300)]
    result = remedies(from_text(model(junctions, pipes)), "P", max_length=5)
    assert result.today.harm > 0
    assert (result.remedies[0].changes, result.remedies[0].harm) == (("resize NECK 150mm",), 0)


def test_it_says_when_there_is_nothing_to_fix():
    result = remedies(from_text(fork().replace("A2 0 1", "A2 0 0")), "PA2")
    assert result.remedies == []
    assert "nothing to fix" in result.conclusion


def test_without_coordinates_there_is_a_twin_and_the_reason_for_no_connection():
    result = remedies(
        from_text(fork().split("[COORDINATES]")[0] + "[OPTIONS]\nUnits LPS"), "PA1", valves="n-1"
    )
    assert [remedy.changes for remedy in result.remedies] == [("twin PA1",)]
    assert any("no coordinates" in text for text in result.to_dict()["warnings"])


def test_a_remedy_that_takes_fire_flow_away_says_so():
    # Joined to the hungry arm B, the tip of A loses head.
    analysis = from_text(fork(mm=150).replace("B2 0 1", "B2 35 22"))
    result = remedies(analysis, "PB2", required=0.06)
    [joined] = [remedy for remedy in result.remedies if remedy.pairs]

    def passing(solved_network):
        rows = wdnvv_core.fire_flow(solved_network, required=0.06).table().records()
        return {row["id"] for row in rows if row["meets_required"]}

    assert (
        set(joined.fire_failures) == passing(analysis) - passing(analysis.changed(*joined.changes)) != set()
    )
    assert any("required fire flow" in text for text in result.own_warnings())


def test_the_first_remedy_is_shown_before_the_others_are_run():
    drafts = []
    result = run_remedies(from_text(fork()), "PA1", so_far=drafts.append)
    assert [remedy.kind for remedy in drafts[0].tried] == ["Twin"]
    assert math.isnan(drafts[-1].remedies[0].risk_removed)
    assert result.remedies[0].risk_removed > 0


@pytest.mark.parametrize(("link", "cause"), [("A1", "That is a node"), ("PZ", "no pipe 'PZ'")])
def test_a_wrong_id_is_refused(link, cause):
    with pytest.raises(SettingsError, match=cause):
        remedies(from_text(fork()), link)


@pytest.mark.slow
def test_the_single_feed_of_ky8():
    result = remedies(wdnvv_core.analyze(shared("valves/ky8_v.inp"), time="12:00"), "P-1018", valves="model")
    lost = {remedy.kind: remedy.harms["lost_volume"] for remedy in reversed(result.tried)}
    assert result.today.harm == pytest.approx(529, abs=1) == lost["Larger size"]
    assert lost["Two valves"] == pytest.approx(522, abs=1)
    assert lost["Connection"] < 362
    assert lost["Twin"] == 0


def test_a_twin_that_no_control_switches_is_warned_of():
    result = remedies(from_text(fork(more="[CONTROLS]\nLINK PA1 CLOSED AT TIME 30")), "PA1")
    assert any("PA1-twin is always open" in text for text in result.own_warnings())
