"""What keeps water from the work, who is rezoned, and what a job may be.

R -main- A -feed- B -spur- C, with a tank behind the check valve `outlet` at B.
"""

import datetime

import numpy as np
import pytest

import wdnvv_core
from tests.core.hydraulics.random_models import random_model
from tests.core.studies.shutdowns.test_on_paper import listed_valves, model_with, rows_of
from tests.core.studies.shutdowns.test_who_loses_water import BYPASS, shut
from tests.networks import from_text, solved
from wdnvv_core import SettingsError
from wdnvv_core.base.progress import silent
from wdnvv_core.network import LinkKind
from wdnvv_core.reading.records.valves import read_valves
from wdnvv_core.studies.segments.study import STUDY as SEGMENTS
from wdnvv_core.studies.shutdowns import one_segment

BEYOND = "[RESERVOIRS]\nW 10\n[JUNCTIONS]\nX 0 0\n[PIPES]\nlead W X 10 100 120\n"


def named_valves(analysis, rows):
    text = "id,link,node,status\n" + rows.replace(" ", "\n")
    return read_valves(text.encode(), "v.csv", analysis.network)


@pytest.mark.parametrize(
    ("barrier", "isolates"),
    [
        ("[PIPES]\nU C X 10 100 120 0 CV", False),
        ("[VALVES]\nU C X 100 PRV 5", False),
        ("[VALVES]\nU C X 100 PSV 5", False),
        ("[VALVES]\nU C X 100 PRV 5\n[STATUS]\nU CLOSED", False),
        ("[VALVES]\nU X C 100 FCV 0", False),
        ("[PUMPS]\nU X C POWER 2\n[STATUS]\nU CLOSED", False),
        ("[PUMPS]\nU C X POWER 2\n[STATUS]\nU CLOSED", False),
        ("[PIPES]\nU C X 10 100 120 0 Closed\n[CONTROLS]\nLINK U OPEN AT TIME 3", False),
        ("[PIPES]\nU C X 10 100 120 0 Closed", True),
        ("[VALVES]\nU C X 100 TCV 0\n[STATUS]\nU CLOSED", True),
    ],
)
def test_only_a_shut_valve_isolates(barrier, isolates):
    result = wdnvv_core.shutdown(model_with(BEYOND + barrier), "spur").to_dict()
    assert result["can_stay_open"] == ["spur@C"] * isolates
    assert result["keep_closed"] == ["U"] * isolates


def reaches_a_source(network, work, closed_places, closed_links):
    """Walks from the work over all but closed valves and closed links, in either direction."""
    ends = np.c_[network.links.start, network.links.end].tolist()
    seen, links = set(), [work]
    while links:
        link = links.pop()
        for node in ends[link]:
            if (link, node) not in closed_places and node not in seen:
                seen.add(node)
                links += [
                    other
                    for other, pair in enumerate(ends)
                    if node in pair and other not in closed_links and (other, node) not in closed_places
                ]
    return {network.nodes.ids[node] for node in seen if network.nodes.fixed_head[node]}


@pytest.mark.parametrize("seed", range(4))
def test_no_source_reaches_the_work_past_the_valves_to_close(seed):
    analysis = from_text(random_model(seed), 0)
    network = analysis.network
    sealed = network.always_closed & np.isin(network.links.kind, (LinkKind.PIPE, LinkKind.TCV))
    for link in {*range(0, len(network.links.ids), 5), *np.flatnonzero(sealed).tolist()}:
        result = wdnvv_core.shutdown(analysis, network.links.ids[link], valves=("ends", "n-1")[seed % 2])
        is_warned = any("may be live" in text for text in result.own_warnings())
        assert sealed[link] or not is_warned
        valves = result.segmentation.valves
        places = {(valves.link[valve], valves.node[valve]) for valve in result.to_close}
        closed = set(np.flatnonzero(sealed).tolist()) - {link}
        assert is_warned or reaches_a_source(network, link, places, closed) <= set(result.sources_out)


def test_the_rezoned_are_counted_and_listed_with_their_rise():
    """C normally has 80 m less the losses, and 120 m from the bypass."""
    customers = "id,node,count,critical\nhome,C,1,yes\nflats,C,5,no\nother,B,2,no"
    analysis = model_with(BYPASS)
    result = shut(analysis, "spur", customers, duration="02:00", open="bypass")
    rows, summary = rows_of(result, "customers"), result.to_dict()
    assert [(id, row["state"], row["from"], row["until"]) for id, row in rows.items()] == [
        ("home", "rezoned", "00:00", "02:00"),
        ("flats", "rezoned", "00:00", "02:00"),
    ]
    assert rows["home"]["pressure_rise"] == pytest.approx(120 - analysis.point.head[2], abs=0.02)
    assert (summary["customers_rezoned"], summary["critical_rezoned"]) == (6, 1)
    assert "It rezones 6 customers (1 critical), at up to 41 m more pressure." in result.conclusion
    assert shut(analysis, "spur", customers).to_dict()["customers_rezoned"] == 0


def test_those_who_never_lose_water_are_rezoned_by_a_higher_pressure():
    analysis = model_with(BYPASS + "\n[JUNCTIONS]\nD 0 1\n[PIPES]\ntwig A D 50 100 120")
    result = shut(analysis, "twig", "id,node\nhome,C", open="bypass")
    assert rows_of(result, "customers")["home"]["state"] == "rezoned"


def test_a_valves_own_id_shuts_both_its_sides():
    analysis = solved("shutdown")
    valves = named_valves(
        analysis, "V1,main,R, V2,feed,A,seized V3,spur,B, V4,spur,B, V5,outlet,T, V6,feed,B,"
    )
    result = wdnvv_core.shutdown(analysis, "V2", valves=valves)
    assert [result.to_dict()[key] for key in ("work_valves", "links", "valves", "failed_valves")] == [
        ["V2"],
        ["main", "feed"],
        ["V1", "V6"],
        [],
    ]
    assert result.conclusion.startswith("Shutting valve V2 takes 2 valves") and not result.failed_valves
    # Which side of V3 its twin V4 lies on is unknown, so that one cannot be relied on.
    assert wdnvv_core.shutdown(analysis, "V3", valves=valves).to_dict()["valves"] == ["V5", "V6"]
    assert wdnvv_core.shutdown(analysis, "feed@B").to_dict()["valves"] == ["feed@A", "outlet@B", "spur@B"]
    with pytest.raises(SettingsError, match="Did you mean 'V2'"):
        wdnvv_core.shutdown(analysis, "v-2", valves=valves)


def test_an_id_of_both_a_pipe_and_a_valve_is_not_guessed_in_silence():
    analysis = solved("shutdown")
    valves = named_valves(analysis, "spur,feed,A, V2,spur,B,")
    pipe, valve = (wdnvv_core.shutdown(analysis, name, valves=valves) for name in ("spur", "valve:spur"))
    assert pipe.to_dict()["links"] == ["spur"] and "write 'valve:spur'" in pipe.own_warnings()[0]
    assert valve.to_dict()["links"] == ["main", "feed", "outlet"] and not valve.own_warnings()


def test_work_on_a_closed_valve_shuts_both_its_sides():
    analysis = model_with(BEYOND + "[VALVES]\nU C X 100 TCV 0\n[STATUS]\nU CLOSED")
    result = wdnvv_core.shutdown(analysis, "U", valves=listed_valves(analysis, "spur,B lead,W"))
    assert (result.to_dict()["valves"], result.cut_off_demand) == (["spur@B", "lead@W"], pytest.approx(0.005))


def test_a_closed_pipe_may_be_live_from_an_end_without_a_valve():
    analysis = model_with(BEYOND + "U C X 10 100 120 0 Closed")
    valves = listed_valves(analysis, "spur,B U,X")
    [warning] = wdnvv_core.shutdown(analysis, "U", valves=valves).own_warnings()
    assert "between it and C, so it may be live" in warning and "shut spur as well" in warning
    both = wdnvv_core.shutdown(analysis, ["U", "spur"], valves=valves)
    assert not both.own_warnings() and [valves.ids[valve] for valve in both.to_close] == ["spur@B", "U@X"]
    assert wdnvv_core.shutdown(analysis, "U@X", valves=valves).to_dict()["links"] == ["spur", "lead", "U"]


def test_a_date_and_a_description():
    def details(**options):
        result = wdnvv_core.shutdown(solved("shutdown"), "spur", **options).to_dict()
        return result["date"], result["description"]

    for date in ("2027-03-12", "12 March 2027", "Mar 12, 2027", datetime.datetime(2027, 3, 12, 9)):
        assert details(date=date, description=" =A1\x1b\r\n\n<b> ") == ("2027-03-12", "=A1?\n<b>")
    for options, message in (
        ({"date": "03/12/2027"}, "Write the date like"),
        ({"date": "2027-02-30"}, "Write the date like"),
        ({"date": 2027}, "date must be"),
        ({"description": "x" * 501}, "501 characters"),
        ({"description": 5}, "description must be text"),
    ):
        with pytest.raises(SettingsError, match=message):
            details(**options)


def test_an_instant_has_one_start_and_reports_one():
    analysis = solved("shutdown")
    assert SEGMENTS.compute(analysis.rank(), {"starts": 4}, silent).to_dict()["starts"] == 1
    values = {"link": "spur", "best_start": True}
    assert one_segment.STUDY.compute(analysis.rank(), values, silent).to_dict()["best_start"] is None
    with pytest.raises(SettingsError, match="Give a duration"):
        wdnvv_core.segments(analysis, starts=4)
    plan = wdnvv_core.plan(analysis, budget=0.5, instant=True, starts=4)
    assert plan.to_dict()["starts"] == 1
