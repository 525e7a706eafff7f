"""Who loses water, on cases worked out on paper and against an independent count.

R -main- A -feed- B -spur- C, with a tank behind `outlet` at B that lasts 6,981 s. B takes 10 L/s and C 5.
"""

import math

import numpy as np
import pytest

import wdnvv_core
from tests.core.studies.shutdowns.test_on_paper import listed_valves, model_with, rows_of
from tests.networks import path_of, shared, solved
from tests.reference.customers import hours_without_water, seeded_customers
from wdnvv_core import SettingsError
from wdnvv_core.network.valves import assumed_valves
from wdnvv_core.reading.records.customers import read_customers

TANK_HOURS = 6981 / 3600
CUSTOMERS = """id,x,y,count,critical,address
on-main,900,20,1,no,1 Works Road
on-feed,1400,-20,2,no,2 Feed Lane
clinic,1690,10,1,yes,The Clinic
by-B,1520,-30,4,no,4 Spur Close
"""
HILL = "[JUNCTIONS]\nH {} 0\n[PIPES]\nrise C H 100 100 120\n[COORDINATES]\nH 1800 0"
BYPASS = "[RESERVOIRS]\nHigh 120\n[PIPES]\nbypass High C 100 300 120 0 Closed"


def customers_of(analysis, text=CUSTOMERS):
    return read_customers(text.encode(), "c.csv", analysis.network)


def shut(analysis, link, text=CUSTOMERS, **options):
    return wdnvv_core.shutdown(analysis, link, customers=customers_of(analysis, text), **options)


def test_those_on_the_pipe_are_dry_at_once_and_the_rest_when_the_tank_is_empty():
    result = shut(solved("shutdown"), "feed", duration="05:00")
    found = result.to_dict()
    assert [(row["id"], row["state"], row["from"], row["until"]) for row in found["customers"]] == [
        ("clinic", "no water", "01:56", "05:00"),
        ("on-feed", "no water", "00:00", "05:00"),
        ("by-B", "no water", "01:56", "05:00"),
    ]
    assert (found["customers_without_water"], found["critical_without_water"]) == (7, 1)
    assert found["customer_hours"] == pytest.approx(2 * 5 + 5 * (5 - TANK_HOURS), abs=0.01)
    assert result.losses.counts["customer_harm"] == pytest.approx(2 * 5 + 14 * (5 - TANK_HOURS), abs=0.01)
    assert (
        "leaves 7 customers without water (1 critical; 2 at once, the rest from 01:56)" in result.conclusion
    )
    states, customers = result.losses.states_at(np.array([0, 6980, 6990, 18000]))
    assert customers[:, 2].tolist() == [2, 2, 7, 7] and states.sum(axis=1).tolist() == [0, 0, 4, 4]


def test_a_pipe_beside_the_segment_stays_full_from_its_other_end():
    analysis = solved("shutdown")
    result = shut(analysis, "feed", valves=listed_valves(analysis, "main,A feed,B"))
    assert result.inside.sum() == 1 and list(rows_of(result, "customers")) == ["on-feed"]
    assert result.customers_without_water == 2 and result.customer_hours is None


@pytest.mark.parametrize(
    ("height", "state"), [(25, None), (35, "low pressure"), (40, "no water"), (45, "no water")]
)
def test_the_pressure_tells_no_water_from_low_pressure(height, state):
    """Fed by the tank alone, the head is about 42.3 m."""
    analysis = model_with(HILL.format(height))
    result = shut(analysis, "main", "id,node\nhigh,H", duration="00:01")
    assert [row["state"] for row in result.to_dict()["customers"]] == [state] * bool(state)
    assert [row["worst_state"] for row in rows_of(result, "junctions").values()] == [state] * bool(state)
    assert result.to_dict()["junctions_without_water"] == (state == "no water")
    assert ("water quality" in " ".join(result.to_dict()["warnings"])) == (height == 45)
    if state == "low pressure":
        unmet = 1 - math.sqrt(result.after.pressure[analysis.network.nodes.ids.index("H")] / 14)
        assert result.losses.counts["customer_harm"] == pytest.approx(unmet / 60)
        assert shut(analysis, "main", "id,node\nhigh,H", dry_pressure=8).customers_without_water == 1


def test_those_who_are_dry_anyway_are_listed_apart():
    result = shut(model_with(HILL.format(79)), "spur", "node\nH\nC", duration="02:00")
    assert (list(rows_of(result, "customers")), list(rows_of(result, "dry_anyway"))) == (["2"], ["1"])
    assert (result.customers_without_water, result.customer_hours) == (1, 2)


def test_a_number_is_an_estimate_and_times_run_past_midnight():
    analysis = model_with("[TIMES]\nStart ClockTime 10 PM")
    result = wdnvv_core.shutdown(analysis, "spur", customers=300, duration="03:00")
    assert (result.customers_without_water, result.customer_hours) == (100, pytest.approx(300))
    assert "about 100 customers" in result.conclusion
    assert result.to_pandas("customers")[["from", "until"]].values.tolist() == [["22:00", "01:00 +1 day"]]


def test_the_best_hour_counts_customers_and_not_water():
    """The tank lasts under two hours by day and nearly four by night, when a works at A draws most."""
    analysis = model_with("[DEMANDS]\nA 100 night\n[PATTERNS]\nnight " + "0 " * 18 + "1 " * 6)
    options = {"valves": listed_valves(analysis, "main,R feed,B"), "duration": "03:00", "best_start": True}
    assert wdnvv_core.shutdown(analysis, "feed", **options).to_dict()["best_start"] != "20:00"
    found = shut(analysis, "feed", "node\nC", **options).to_dict()
    assert found["best_start"] == "20:00" and found["starts"][20]["customers_without_water"] == 0
    assert found["starts"][0]["customer_hours"] == pytest.approx(3 - TANK_HOURS, abs=0.01)


def test_several_links_are_shut_together():
    analysis = solved("base")
    assert not any(wdnvv_core.shutdown(analysis, link).cut_off.any() for link in ("P2", "P4"))
    found = wdnvv_core.shutdown(analysis, ["P4", "P2", "P4"]).to_dict()
    assert (found["link"], found["shut_links"], found["links"]) == ("P4", ["P4", "P2"], ["P2", "P4"])
    assert found["valves"][:2] == ["P2@J1", "P4@J1"] and len(found["can_stay_open"]) == 2
    assert found["cut_off_demand"] == pytest.approx(0.0225 - analysis.point.demand[0])
    between = listed_valves(analysis, "P6,J3 P8,J5 P9,J6")
    assert wdnvv_core.shutdown(analysis, ["P8", "P9"], valves=between).to_dict()["valves"] == [
        "P6@J3",
        "P8@J5",
    ]


def test_opening_a_closed_valve_brings_water_back_at_a_higher_pressure():
    analysis = model_with(BYPASS)
    (offer,) = (before := shut(analysis, "spur", "node,count\nC,3", duration="02:00")).to_dict()[
        "restorations"
    ]
    assert (offer["open"], offer["customers_regained"], offer["highest_at"]) == (["bypass"], 3, "C")
    assert offer["shortfall"] == offer["lost_volume"] == 0
    assert offer["highest_pressure"] == pytest.approx(120, abs=0.01)
    assert offer["pressure_rise"] == pytest.approx(120 - before.before.pressure[2], abs=0.01)

    after = shut(analysis, "spur", "node,count\nC,3", duration="02:00", open="bypass")
    assert (after.customers_without_water, after.lost_volume) == (0, 0)
    assert "over its normal highest" in after.to_dict()["warnings"][-1]
    # Water now stands behind the valve that could stay open.
    assert (before.can_stay_open.tolist(), after.can_stay_open.tolist()) == ([False, True], [False, False])


def test_the_best_is_tried_with_a_second():
    extra = "[JUNCTIONS]\nD 0 1\n[PIPES]\ntwig B D 50 100 120\n[VALVES]\nU A C 100 TCV 0\nV A D 100 TCV 0"
    analysis = model_with(extra + "\n[STATUS]\nU CLOSED\nV CLOSED")
    found = wdnvv_core.shutdown(analysis, ["spur", "twig"]).to_dict()["restorations"]
    assert [row["open"] for row in found] == [["U", "V"], ["U"], ["V"]]
    assert [row["shortfall"] for row in found] == pytest.approx([0, 0.001, 0.005], abs=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"open": "main"}, "not a pipe or a TCV that the model keeps closed"),
        ({"open": "bypass", "failed_valves": "spur@C"}, "would let water into the shutdown"),
        ({"open": "bipass"}, "Did you mean 'bypass'"),
        ({"dry_pressure": -1}, "from 0 to 1,000 m"),
        ({"critical_weight": 0}, "must count for 1 to"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(SettingsError, match=message):
        wdnvv_core.shutdown(model_with(BYPASS), "spur", **options)


def test_a_valve_keeps_its_number_as_others_fail():
    def numbers(*failed):
        result = wdnvv_core.shutdown(solved("base"), "P5", failed_valves=failed)
        return {result.segmentation.valves.ids[valve]: number for valve, number in result.numbers.items()}

    first, second = numbers("P5@J5"), numbers("P5@J5", "P5@J2")
    assert numbers() == {"P5@J2": 1, "P5@J5": 2} and numbers().items() < first.items() < second.items()
    assert list(second.values()) == list(range(1, len(second) + 1))


def test_sediment_is_judged_by_the_days_peak_and_not_by_the_first_instant():
    """Shutting one of two like pipes doubles the other's flow. A normal day's peak doubles it too."""
    twin = "[PIPES]\ntwin B C 200 150 120"
    analysis = model_with(twin, "C 0 5 day", "C 0 20 day")
    night = wdnvv_core.shutdown(analysis, "spur", duration="02:00")
    assert rows_of(night, "pipes")["twin"]["faster"] and not rows_of(night, "sediment")
    (row,) = wdnvv_core.shutdown(analysis, "spur", duration="07:00").to_dict()["sediment"]
    area = math.pi / 4 * 0.15**2
    assert row.pop("id") == "twin"
    assert list(row.values()) == pytest.approx([0.04 / area, 0.02 / area], rel=1e-3)


def test_a_normal_run_that_runs_dry_is_told_first():
    analysis = wdnvv_core.analyze(shared("outages/normal_run_runs_dry.inp"))
    found = wdnvv_core.shutdown(analysis, "P5", duration="08:00").to_dict()
    assert found["baseline_lost_volume"] == pytest.approx(609, abs=1)
    assert (
        found["conclusion"].startswith("Even with nothing shut")
        and "no one goes short" not in found["conclusion"]
    )
    assert found["warnings"][0].startswith("Even with nothing shut")


@pytest.mark.parametrize("name", ["Net3", "CTOWN", "ky4", "BWSN_Network_1"])
@pytest.mark.slow
def test_the_count_agrees_with_plain_epanet_and_the_graph(name):
    """A pressure that sinks past 3 m is seen at the next step, and the two runs differ in their steps."""
    analysis, duration = solved(name), 8 * 3600
    network, random = analysis.network, np.random.default_rng(2)
    pipe, along, text = seeded_customers(network, 600, seed=3)
    customers, valves = customers_of(analysis, text), assumed_valves(network, "n-1")
    assert customers.pipe.tolist() == pipe.tolist()
    places, counted = set(zip(valves.link.tolist(), valves.node.tolist(), strict=True)), 0
    for link in np.r_[np.argsort(-np.abs(analysis.point.flow))[:3], random.choice(pipe, 2)].tolist():
        result = wdnvv_core.shutdown(
            analysis, network.links.ids[link], valves="n-1", duration=duration, customers=customers
        )
        least, most = hours_without_water(
            path_of(name), network, places, link, pipe, along, duration, (2.8, 3.2)
        ).T
        rows = {
            row["id"]: row["hours"] for row in result.to_dict()["customers"] if row["state"] == "no water"
        }
        found = np.array([rows.get(f"c{k}", 0) for k in range(len(pipe))])
        assert ((least - 0.01 <= found) & (found <= most + 0.01)).all() and (least == most).mean() > 0.95
        assert np.count_nonzero(least) <= result.customers_without_water <= np.count_nonzero(most)
        assert result.customer_hours == pytest.approx(found.sum())
        counted += result.customers_without_water
    assert counted


def test_a_valve_is_no_wider_than_its_pipes():
    analysis = model_with("[JUNCTIONS]\nD 0 1\n[VALVES]\nV C D 25400 TCV 0")
    (valve,) = wdnvv_core.shutdown(analysis, "spur", valves="model").to_dict()["valves_to_close"]
    assert (valve["diameter"], valve["x"]) == (pytest.approx(0.15), None)


def test_segments_valves_and_the_plan_count_the_same_customers():
    analysis = solved("shutdown")
    options = {
        "customers": customers_of(analysis),
        "valves": listed_valves(analysis, "feed,A spur,B outlet,T"),
    }
    found = wdnvv_core.segments(analysis, duration="05:00", **options).to_dict()
    for row in (row for row in found["segments"] if row["pipes"]):
        one = wdnvv_core.shutdown(analysis, row["pipes"][0], duration="05:00", **options)
        assert {name: row[name] for name in one.losses.counts} == pytest.approx(one.losses.counts)
    # With the clinic's ten, shutting the spur harms 14 for 5 h. If its valve fails, the feed's 2 join them.
    assert {row["id"]: row for row in found["valves"]}["spur@B"]["extra_customer_harm"] == pytest.approx(10)
    plan = wdnvv_core.plan(analysis, budget=0.6, influence_weight=0, repair_hours=1, **options).to_dict()
    risk = {"main": 1.0 * 1, "feed": 0.5 * 16, "spur": 0.2 * 14, "outlet": 0.1 * 16}  # km × customers
    shares = {pipe: each / sum(risk.values()) for pipe, each in risk.items()}
    assert {row["id"]: row["benefit"] for row in plan["pipes"]} == pytest.approx(shares, rel=1e-3)
