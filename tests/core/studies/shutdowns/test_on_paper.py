"""Cases small enough to work out by hand."""

import math
import pickle
import subprocess
import sys
from datetime import timedelta

import numpy as np
import pytest

import wdnvv_core
from tests.networks import DATA, ROOT, base_with, from_text, solved
from wdnvv_core import SettingsError
from wdnvv_core.base.progress import silent
from wdnvv_core.hydraulics.toolkit import Balance, EpanetModel
from wdnvv_core.hydraulics.toolkit.tanks import Tanks
from wdnvv_core.outages.screening import screen
from wdnvv_core.reading.records.valves import read_valves
from wdnvv_core.studies.shutdowns.assumptions import Assumptions
from wdnvv_core.studies.shutdowns.conditions import prepare_conditions

MODEL = (DATA / "shutdown.inp").read_text()
AREA = math.pi / 4 * 8.165**2
STORED = 2 * AREA
"""m³ above the tank's minimum, which last 6,981.4 s at 15 L/s."""


def model_with(extra, *replacements, time=0):
    text = MODEL.replace("[END]", f"{extra}\n[END]")
    for old, new in zip(replacements[::2], replacements[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return from_text(text, time)


def listed_valves(analysis, rows):
    return read_valves(("link,node\n" + rows.replace(" ", "\n")).encode(), "v.csv", analysis.network)


def rows_of(result, table):
    return {row["id"]: row for row in result.to_dict()[table]}


def test_who_is_inside_and_who_is_cut_off_beyond():
    analysis = solved("base")
    result = wdnvv_core.shutdown(analysis, "P8", valves=listed_valves(analysis, "P6,J3 P8,J5 P9,J6"))
    found = result.to_dict()
    assert (found["links"], found["valves"]) == (["P6", "P8"], ["P6@J3", "P8@J5", "P9@J6"])
    assert found["can_stay_open"] == ["P9@J6"]
    flows = [found[key] for key in ("inside_demand", "cut_off_demand", "shortfall")]
    assert flows == pytest.approx([0.003, 0.0045, 0.0045], rel=1e-4)
    assert found["first_shortfall"] is found["lost_volume"] is None
    assert [(row["id"], row["state"]) for row in found["junctions"]] == [("J6", "inside"), ("J7", "cut off")]
    assert result.conclusion == (
        "Shutting pipe P8 takes 2 valves and cuts off 2 junctions; 20.0% of demand goes unmet."
    )


def test_a_failed_valve_grows_the_outage_and_a_source_inside_is_named():
    result = wdnvv_core.shutdown(solved("base"), "P1", failed_valves=["P1@R1", "P1@J1"]).to_dict()
    assert result["valves"] == result["can_stay_open"] == ["P2@J1", "P4@J1"]
    assert result["sources_out"] == ["R1"] and "puts reservoir R1 out of service" in result["conclusion"]
    assert result["shortfall"] == pytest.approx(0.0225)


def test_flows_that_reverse_and_pressures_that_fall():
    result = wdnvv_core.shutdown(solved("base"), "P2", min_pressure=35)
    pipes = rows_of(result, "pipes")
    assert pipes["P5"]["flow_before"] > 0 > pipes["P5"]["flow"] and pipes["P5"]["state"] == "reversed"
    assert pipes["P4"]["state"] == "faster" and "P1" not in pipes and pipes["P2"]["flow"] == 0
    low = [row for row in rows_of(result, "junctions").values() if row["state"] == "low pressure"]
    assert low and result.shortfall == pytest.approx(sum(row["shortfall"] for row in low))
    for row in low:
        assert row["shortfall"] == pytest.approx(
            row["demand"] * (1 - (row["pressure"] / 35) ** 0.5), abs=3e-6
        )


def test_a_tcv_is_isolated_by_the_valves_around_it():
    extra = "[JUNCTIONS]\nX 0 1\nY 0 2\nZ 0 4\n[VALVES]\nU J7 X 80 TCV 0\nV X Y 80 TCV 0\nW Y Z 80 TCV 0"
    result = wdnvv_core.shutdown(from_text(base_with(extra)), "V", valves="model").to_dict()
    assert (result["valves"], result["can_stay_open"], result["failed_valves"]) == (["U", "W"], ["W"], [])
    assert (result["inside_demand"], result["cut_off_demand"]) == pytest.approx((0.003, 0.007))


@pytest.mark.parametrize("hours", [1, 3, 30])
def test_a_tank_carries_the_town_until_it_is_empty(hours):
    analysis = solved("shutdown")
    result = wdnvv_core.shutdown(analysis, "feed", duration=f"{hours}:00")
    lost = max(0.015 * 3600 * {1: 1, 3: 3, 30: 34.5}[hours] - STORED, 0)
    assert result.shortfall == 0 and result.lost_volume == pytest.approx(lost, abs=0.02)
    assert result.first_shortfall == (6981 if lost else None)
    assert result.outage.closed.imbalance < 1e-4
    tank = result.to_pandas("tanks").set_index("elapsed")
    assert tank.level[3600] == pytest.approx(2.5 - 54 / AREA, abs=1e-3)
    assert tank.normal_level.to_numpy() == pytest.approx(2.5)
    unmet = result.to_pandas("timeline")
    assert unmet.unmet[:-1] @ np.diff(unmet.elapsed) == pytest.approx(lost, abs=0.02)
    junctions = rows_of(result, "junctions")
    assert sum(row["lost_volume"] for row in junctions.values()) == pytest.approx(lost, abs=0.02)
    assert [row["state"] for row in junctions.values()] == ["cut off later"] * 2 * bool(lost)
    assert all(row["lowest_pressure"] is None for row in junctions.values())
    ranked = wdnvv_core.segments(analysis, duration=hours * 3600)
    assert ranked.per_pipe("lost_volume")[1] == pytest.approx(lost, abs=0.02)
    assert ranked.per_pipe("first_shortfall")[1] == pytest.approx(6981 if lost else np.nan, nan_ok=True)


def test_it_starts_from_the_chosen_time_and_runs_past_the_models_end():
    result = wdnvv_core.shutdown(solved("shutdown", time="05:30"), "feed", duration="08:15")
    assert result.first_shortfall == pytest.approx(1800 + (STORED - 27) / 0.03, abs=1)
    assert result.lost_volume == pytest.approx(54 * (0.5 + 12 + 1.75) - STORED, abs=0.04)


@pytest.mark.parametrize(
    "opener",
    [
        "[CONTROLS]\nLINK feed OPEN AT TIME 1",
        "[CONTROLS]\nLINK feed OPEN IF NODE T BELOW 2",
        "[CONTROLS]\nLINK feed OPEN IF NODE B BELOW 60",
        "[RULES]\nRULE 1\nIF TANK T LEVEL BELOW 2\nTHEN PIPE feed STATUS IS OPEN",
    ],
)
def test_no_control_opens_the_segment(opener):
    analysis = model_with(opener)
    assert wdnvv_core.shutdown(analysis, "feed", duration="03:00").first_shortfall == 6981
    assert wdnvv_core.segments(analysis, duration="03:00").per_pipe("first_shortfall")[1] == 6981


def test_other_controls_still_act_and_a_well_still_gives():
    standby = "[PIPES]\nstandby R B 900 300 120 0 Closed\n[CONTROLS]\nLINK standby OPEN AT CLOCKTIME 4 AM"
    well = "[JUNCTIONS]\nW 0 -5 night\n[PIPES]\nriser W C 10 150 120\n[PATTERNS]\nnight 0 0 0 1 1 1"
    for extra, lost in ((standby, 54 * 3 - STORED), (well, 54 * 5 - STORED - 18 * 3)):
        analysis = model_with(extra, time=3600)
        assert wdnvv_core.shutdown(analysis, "feed", duration="05:00").lost_volume == pytest.approx(
            lost, abs=0.1
        )
        ranked = wdnvv_core.segments(analysis, duration="05:00")
        assert ranked.per_pipe("lost_volume")[1] == pytest.approx(lost, abs=0.1)


def test_what_the_normal_run_lacks_too_is_not_lost():
    analysis = model_with("[JUNCTIONS]\nH 75 3\n[PIPES]\nhill R H 100 300 120")
    result = wdnvv_core.shutdown(analysis, "feed", duration="03:00")
    assert result.before.shortfall == pytest.approx(0.003 * (1 - (5 / 14) ** 0.5), rel=1e-2)
    assert (result.first_shortfall, result.lost_volume) == pytest.approx((6981, 162 - STORED), abs=0.02)
    assert "H" not in rows_of(result, "junctions")


def test_a_trifle_more_for_those_who_lack_pressure_anyway_is_not_the_first_shortfall():
    analysis = model_with(
        "[JUNCTIONS]\nH 75 3\n[PIPES]\nhill R X 10 300 120\nrise X H 100 150 120\n"
        "twin X H 100 200 120\n[JUNCTIONS]\nX 0 0"
    )
    assert wdnvv_core.shutdown(analysis, "twin", duration="03:00").first_shortfall == 0
    valves = listed_valves(analysis, "twin,X twin,H feed,A feed,B")
    conditions = prepare_conditions(analysis, Assumptions(valves), "03:00")
    both = tuple(
        conditions.segmentation.of_link[analysis.network.links.ids.index(k)] for k in ("twin", "feed")
    )
    harm = screen(conditions.screening(silent), [both], None, silent)
    assert 0 < harm["shortfall"][0] < 0.001 * 0.018 and harm["first_shortfall"][0] == 6981


@pytest.mark.parametrize(
    "extra",
    [
        "[EMITTERS]\nB 0.5",
        "[LEAKAGE]\nmain 20 0",
        "[TANKS]\nO 50 1 0 2 5 0 * YES\n[PIPES]\nfill A O 100 100 120",
        "[TANKS]\nO 50 1 0 2 5 0 shape\n[PIPES]\nfill A O 100 100 120\n"
        "[CURVES]\nshape 0 0\nshape 1 5\nshape 2 40",
    ],
    ids=["emitter", "leak", "overflow", "volume curve"],
)
def test_the_volumes_balance(extra):
    analysis = model_with(extra)
    for link in ("main", "feed", "spur"):
        result = wdnvv_core.shutdown(analysis, link, duration="06:00")
        assert result.outage.closed.imbalance < 1e-3 and result.lost_volume > 0
    assert wdnvv_core.segments(analysis, duration="06:00").converged.all()


def test_water_that_only_moves_between_tanks_balances():
    extra = "[TANKS]\nO 30 1 0 9 5\n[PIPES]\nfill B O 100 100 120\n[OPTIONS]\nDemand Multiplier 1e-9"
    result = wdnvv_core.shutdown(model_with(extra), "feed", duration="01:00")
    (upper, lower), (then_upper, then_lower) = result.outage.closed.tank_levels[[0, -1]]
    assert (upper - then_upper) * AREA == pytest.approx((then_lower - lower) * math.pi / 4 * 25, rel=1e-3)
    assert result.converged and result.outage.closed.imbalance < 1e-4 and then_lower > 2


def test_a_pump_of_constant_power_with_nowhere_to_deliver_stands_still():
    extra = "[JUNCTIONS]\nX 0 0\nY 0 0\n[RESERVOIRS]\nW 0\n[PUMPS]\nU W X POWER 5\n[PIPES]\n"
    analysis = model_with(extra + "rising X Y 100 200 120\njoin Y A 100 200 120")
    for duration in (None, "02:00"):
        result = wdnvv_core.shutdown(analysis, "join", duration=duration)
        assert result.converged and result.shortfall == 0 and not result.own_warnings()
        assert np.nanmax(result.after.pressure) < 80
    result = wdnvv_core.shutdown(analysis, "rising", failed_valves="rising@X")
    assert (
        result.to_dict()["pumps_stopped"] == ["U"] and "takes 2 valves, stops pump U and" in result.conclusion
    )
    assert wdnvv_core.shutdown(analysis, "U").pumps_stopped == []


def test_a_pump_of_constant_power_that_is_all_but_shut_in_gets_a_warning():
    extra = "[JUNCTIONS]\nX 0 0.5\n[RESERVOIRS]\nW 0\n[PUMPS]\nU W X POWER 5\n[PIPES]\njoin X A 100 200 120"
    result = wdnvv_core.shutdown(model_with(extra), "join")
    assert np.nanmax(result.after.pressure) == pytest.approx(5 / (9.81 * 0.0005), rel=0.01)
    assert result.own_warnings()[0].startswith("The pressure behind U is not real")


def test_water_from_nowhere_is_caught(monkeypatch):
    monkeypatch.setattr(Tanks, "round_to_limits", lambda *_: None)
    monkeypatch.setattr(Tanks, "about_to_stop", lambda _: False)
    result = wdnvv_core.shutdown(solved("shutdown"), "feed", duration="03:00")
    assert result.lost_volume is None and "out of balance by 2.0%" in result.own_warnings()[0]


def test_the_best_hour_is_the_quietest():
    analysis = model_with("[TIMES]\nStart ClockTime 6 AM")
    result = wdnvv_core.shutdown(analysis, "spur", duration="03:00", best_start=True)
    factors = np.array([1] * 6 + [2] * 6 + [1] * 8 + [0.5] * 3 + [1] * 3)
    assert result.starts.lost_volume == pytest.approx(18 * np.convolve(factors, [1, 1, 1], "valid"), rel=1e-4)
    assert result.to_dict()["best_start"] == "20:00" and "at 02:00 by the model's clock" in result.conclusion


def test_segments_and_valves_are_ranked():
    analysis = solved("base")
    valves = listed_valves(analysis, "P1,J1 P5,J2 P6,J3 P8,J5 P9,J6")
    result = wdnvv_core.segments(analysis, valves=valves)
    rows = result.to_dict()["segments"]
    assert [(row["pipes"], row["valve_count"], row["length"]) for row in rows[2:]] == [
        (["P6", "P8"], 3, 700),
        (["P9"], 1, 250),
    ]
    assert [row["shortfall"] for row in rows] == pytest.approx([0.0225, 0.0225, 0.0045, 0.0015], rel=1e-4)
    influence = analysis.rank(horizon=math.inf, scale="closure").influence
    assert rows[2]["influence"] == max(influence[5], influence[7]) > 0
    extra = {name: row["extra_shortfall"] for name, row in rows_of(result, "valves").items()}
    expected = {"P6@J3": 0.018, "P8@J5": 0.018, "P9@J6": 0.003, "P1@J1": 0, "P5@J2": 0}
    assert list(extra) == list(expected) and extra == pytest.approx(expected, rel=1e-4)


def test_a_run_that_does_not_converge_is_named_and_comes_first(monkeypatch):
    solve, analysis = EpanetModel.solve, solved("shutdown")

    def fail_without_the_spur(project):
        balance = solve(project)
        return Balance.UNBALANCED if project.flows()[2] == 0 < project.flows()[1] else balance

    monkeypatch.setattr(EpanetModel, "solve", fail_without_the_spur)
    for duration in (None, "01:00"):
        ranked = wdnvv_core.segments(analysis, duration=duration)
        first = ranked.to_dict()["segments"][0]
        assert (first["pipes"], first["converged"], first["shortfall"]) == (["spur"], False, None)
        assert first["cut_off_demand"] == pytest.approx(0.005) and np.isnan(ranked.per_pipe(ranked.harm)[2])
        assert "spur (S3)" in ranked.conclusion and "spur@B" in ranked.own_warnings()[-1]
        one = wdnvv_core.shutdown(analysis, "spur", duration=duration).to_dict()
        assert (one["converged"], one["shortfall"], one["lost_volume"]) == (False, None, None)
        assert "did not converge" in one["conclusion"] and "no one" not in one["conclusion"]


def test_progress_can_cancel():
    def cancel(stage, fraction):
        if stage.startswith("Shutting") and fraction > 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        wdnvv_core.segments(solved("shutdown"), duration="24:00", progress=cancel)
    with pytest.raises(KeyboardInterrupt):
        wdnvv_core.shutdown(solved("shutdown"), "feed", duration="24:00", progress=cancel)


def test_results_are_read_without_the_solvers(tmp_path):
    analysis = solved("shutdown")
    results = [wdnvv_core.segments(analysis), wdnvv_core.shutdown(analysis, "feed", duration="03:00")]
    (tmp_path / "results").write_bytes(pickle.dumps(results))
    script = (
        "import pickle, sys; [result.to_dict() for result in pickle.load(open(sys.argv[1], 'rb'))];"
        "sys.exit('numba' in sys.modules or 'epanet' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / "results"], check=True, cwd=ROOT)


@pytest.mark.parametrize(
    ("link", "options", "message"),
    [
        ("B", {}, "That is a node"),
        (7, {}, "IDs are text"),
        *(("feed", {"duration": bad}, "duration as HH:MM") for bad in ("8", "00:00", "721:00", -1, math.nan)),
        ("feed", {"best_start": True}, "Give a duration"),
        ("feed", {"min_pressure": 0}, "minimum pressure"),
        ("feed", {"duration": True}, "duration as HH:MM"),
        ("feed", {"min_pressure": "14"}, "must be a number, not str"),
        ("feed", {"failed_valves": 3}, "IDs are text"),
        ("feed", {"failed_valves": "feed"}, "no valve 'feed'.*look like 'main@R'"),
        ("feed", {"valves": 3}, "path"),
    ],
)
def test_bad_options(link, options, message):
    with pytest.raises(SettingsError, match=message):
        wdnvv_core.shutdown(solved("shutdown"), link, **options)


def test_arguments_of_other_kinds():
    analysis = solved("shutdown")
    for wrong, message in (
        (DATA / "shutdown.inp", "the result of analyze"),
        (analysis.rank(), "its .analysis"),
    ):
        with pytest.raises(SettingsError, match=message):
            wdnvv_core.shutdown(wrong, "feed")
        with pytest.raises(SettingsError, match=message):
            wdnvv_core.segments(wrong)
    failed = np.array(["feed@A", "main@A"])
    found = wdnvv_core.shutdown(analysis, "feed", failed_valves=failed, duration=timedelta(hours=3)).to_dict()
    assert (found["links"], found["duration"]) == (["main", "feed"], 10800)
