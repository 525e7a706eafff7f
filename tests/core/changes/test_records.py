"""Records are placed on the unchanged network, and carried over to a changed one."""

import pickle
from datetime import date

import numpy as np
import pytest

import wdnvv_core
from tests.core.project.sample import FILES
from tests.networks import base_with
from wdnvv_core.changes import ChangeError, read_changed_network, with_changes
from wdnvv_core.network.carrying import carry_valves
from wdnvv_core.reading.records.loading import load_record
from wdnvv_core.reading.records.sources import NamedBytes
from wdnvv_core.reading.records.valves import load_valves
from wdnvv_core.studies.forecast.options import load_rates
from wdnvv_core.studies.forecast.rates import carry_rates
from wdnvv_core.studies.risk.assets import assess_pipes
from wdnvv_core.studies.shutdowns.assumptions import Assumptions

MODEL = base_with("", "[TIMES]", "[VALVES]\nT1 J3 J7 100 TCV 0 0\n[TIMES]").encode()
DIAGONAL = "pipe N1 J1 J5 150mm"
"""It runs from (0, 300) to (400, 0), so through (80, 240), where the records below lie."""


def network(*changes):
    return read_changed_network(MODEL, "model.inp", changes)


def file(text):
    return NamedBytes("file.csv", text.encode())


def places(valves, on):
    return [
        (on.links.ids[link], on.nodes.ids[node] if node >= 0 else None)
        for link, node in zip(valves.link, valves.node, strict=True)
    ]


def test_records_placed_by_position_do_not_snap_to_a_new_pipe():
    changed = network(DIAGONAL)
    valves = load_record("valves", file("id,x,y\nV1,8,294\nV2,795,0\n"), changed)
    assert places(valves, changed) == [("P2", "J1"), ("P8", "J6"), ("N1", "J1"), ("N1", "J5")]
    assert len(valves.xy) == len(valves.doubtful) == len(valves.normally_closed) == 4
    customers = load_record("customers", file("id,x,y\nC1,80,240\nC2,700,5\n"), changed)
    assert [changed.pipe_ids[pipe] for pipe in customers.pipe] == ["P2", "P8"]
    log = load_record("breaks", file("date,x,y\n2019-03-04,8,294\n2020-05-06,700,2\n"), changed)
    assert [changed.pipe_ids[pipe] for pipe in log.pipe] == ["P2", "P8"]


def test_added_valves_join_every_source_once():
    changed = network("twin P9", "valve P6 J3", "valve T1 J3")
    twin = {("P9", "J6"), ("P9", "J7"), ("P9-twin", "J6"), ("P9-twin", "J7"), ("P6", "J3")}
    assert set(places(load_valves(changed, "model"), changed)) == {("T1", None), *twin}
    assert len(set(at := places(load_valves(changed, "ends"), changed))) == len(at) == 22
    listed = load_valves(
        changed, file("id,link,node,status\nA,P9,J6,open\nB,P6,J3,inoperable\nC,T1,J3,open\n")
    )
    assert listed.operable.tolist()[:3] == [True, False, True]
    assert listed.ids[3:] == ("P9-twin@J6", "P9-twin@J7", "P9@J7", "P6@J3")
    assert places(listed, changed)[2][0] == "T1"


def test_guessed_valves_stay_when_a_pipe_is_resized():
    changed = network("resize P5 400mm")
    assert load_valves(changed, "n-1").ids == load_valves(network(), "n-1").ids
    as_a_new_model = read_changed_network(changed.source, "next.inp")
    assert load_valves(as_a_new_model, "n-1").ids != load_valves(network(), "n-1").ids


def test_records_that_were_read_are_carried_to_any_other_change_and_back():
    first, second = network("twin P9"), network(DIAGONAL, "twin P2")
    valves = pickle.loads(pickle.dumps(load_valves(first, "model")))
    assert places(load_valves(second, valves), second) == places(load_valves(second, "model"), second)
    assert places(carry_valves(valves, network()), network()) == [("T1", None)]
    assert with_changes(network(DIAGONAL), "twin P2").source == second.source


@pytest.mark.parametrize("source", [225, file(FILES["customers"][1])])
def test_new_customers_are_added_and_the_others_stay(source):
    before = Assumptions(customers=source).load_customers(network())
    changed = network("demand J7 5L/s customers=300", "demand J1 50L/s")
    for given in (source, before):
        after = Assumptions(customers=given).load_customers(changed)
        assert after.count.tolist() == [*before.count, 300] and changed.nodes.ids[after.node[-1]] == "J7"
        assert after.label(len(before.count)) == "new at J7"
        assert b"Private" not in pickle.dumps(after.anonymous())


REGISTER = file(
    "id,material,installed,breaks,years,cost\nP1,PE,2011,1,10,100000\nP2,CI,1950,8,10,40000\n"
    "P3,CI,1951,9,10,20000\nP4,PE,2015,1,10,44000\nP9,CI,1955,4,10,9000\n"
)


def test_a_renewed_pipe_is_like_the_newest_and_leaves_the_others_rates():
    before = load_rates(network(), register=REGISTER)
    changed = network("resize P3 150mm", "twin P1")
    after = load_rates(changed, register=REGISTER)
    others = [0, 1, 3, 4, 5, 6, 7, 8]
    assert after.rate[others] == pytest.approx(before.rate[others])
    assert after.rate[[2, 9]] == pytest.approx([2 / 0.8 / 10] * 2)
    assert np.isnan(after.recorded[2]) and after.register.installed[2] == date.today().year
    assert after.register.material[2] == "PE" and "PE mains of the 2010s" in after.assumption()
    assert assess_pipes(changed, after).cost[[2, 9]] == pytest.approx([400 * 84_000 / 700, 100_000])
    assert carry_rates(before, changed).rate == pytest.approx(after.rate)


@pytest.mark.parametrize("method", ["fitted", "pooled"])
def test_a_renewed_pipe_does_not_keep_its_logged_breaks(method):
    records = {key: file(FILES[key][1].replace("CI,2003", "CI,1953")) for key in ("register", "breaks")} | {
        "rates": method
    }
    before, changed = load_rates(network(), **records), network("resize P9 80mm", DIAGONAL)
    after = load_rates(changed, **records)
    assert (before.recorded[8], after.recorded[8], len(after.history.rows_of(8))) == (18, 0, 0)
    assert after.rate[:8] == pytest.approx(before.rate[:8], rel=1e-6)
    assert after.rate[8] < before.rate[8] and after.backtest.sentence == before.backtest.sentence
    assert carry_rates(before, changed).rate == pytest.approx(after.rate)


def test_a_change_that_leaves_no_water_is_named(tmp_path):
    (tmp_path / "model.inp").write_bytes(MODEL)
    analysis = wdnvv_core.analyze(tmp_path / "model.inp", changes=["# close P1", "twin P9"])
    assert analysis.context()["changes"] == ["twin P9"]
    with pytest.raises(ChangeError, match=r"'close P1' leaves the network unsolvable. No water") as refusal:
        analysis.changed("peak 2", "close P1", "close P5")
    assert refusal.value.index == 3


def test_notes_keep_the_line_numbers_of_the_users_file():
    data = base_with("", "J7 1050 0", "J7 1050 0\nNowhere 1 1").encode()
    notes = read_changed_network(data, "model.inp").notes
    assert notes and set(notes) < set(read_changed_network(data, "model.inp", "twin P9").notes)
