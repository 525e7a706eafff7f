"""Only differences that the solver can tell apart change a rank."""

from dataclasses import replace

import numpy as np
import pytest

import wdnvv_core
from tests.networks import base_with, from_text, path_of, solved
from wdnvv_core.base.display import number
from wdnvv_core.influence.ties import TIE_TOLERANCE, shared_ranks

TIMING = {"scale": "closure", "horizon": 60, "delay": 0}


def ranks(*values):
    return shared_ranks(np.array(values), np.ones(len(values), dtype=bool)).tolist()


def test_values_within_the_accuracy_share_a_rank():
    assert ranks(847.5080, 847.5082, 847.49, 0, 0) == [1, 1, 3, 4, 4]
    assert ranks() == []


@pytest.mark.parametrize("seed", range(3))
def test_a_chain_of_close_values_is_no_single_tie_and_never_parts_twins(seed):
    values = np.repeat(np.cumprod(1 - np.random.default_rng(seed).uniform(0.05, 0.9, 300) * TIE_TOLERANCE), 2)
    values[1::2] *= 1 - TIE_TOLERANCE / 100
    places = np.array(ranks(*values))
    assert (places[::2] == places[1::2]).all()
    assert all(np.ptp(values[places == place]) <= TIE_TOLERANCE for place in places)


@pytest.mark.parametrize("mains", [False, True])
def test_ctowns_leaders_are_the_same_in_every_study(mains):
    three, four = (solved("CTOWN", time=time).rank(**TIMING) for time in ("03:00", "04:00"))
    leaders = three.of_mains(mains).leaders.tolist()
    assert {"P100", "P316"} <= set(three.of_mains().top_pipes) == set(four.of_mains().top_pipes)
    assert "first place stays with" in wdnvv_core.compare(three, four, mains=mains).conclusion
    day = wdnvv_core.through_the_day(three, mains=mains)
    assert [list(day.leaders[hour]) for hour in (3, 4)] == [leaders, four.of_mains(mains).leaders.tolist()]
    [band] = (
        part for part in three.of_mains(mains).strips().bands["horizon"]["step"] if part.start < 60 < part.end
    )
    assert list(band.pipes) == leaders


def test_the_trace_of_flow_beside_a_stopped_pump_decides_no_rank():
    ranking = solved("CTOWN", time="03:00").rank(**TIMING)
    idle = ranking.analysis.pipes.ranked & (np.abs(ranking.analysis.pipes.flow) < 1e-8)
    assert idle.sum() == 10 and not ranking.influence[idle].any()


def test_compare_gives_a_split_main_the_ranks_that_each_ranking_does():
    text = path_of("CTOWN").read_text("latin-1")
    row = next(line for line in text.splitlines() if line.split()[:1] == ["P98"])
    before = solved("CTOWN", time="03:00").rank(**TIMING)
    after = from_text(text.replace(row, f"{row}\n{row.replace('P98', 'twin', 1)}"), 3 * 3600).rank(**TIMING)
    comparison = wdnvv_core.compare(before, after, mains=True)
    rows = comparison.to_pandas().set_index("id")
    assert rows.loc["P100", ["rank_before", "rank_after", "places_gained"]].tolist() == [1, 3, -2]
    for side, ranking in (("before", before), ("after", after)):
        listed = ranking.to_pandas().set_index("id").loc[rows.index]
        assert rows[f"rank_{side}"].tolist() == listed["main_rank"].tolist()
        assert rows[f"influence_{side}"].tolist() == listed["main_influence"].tolist()


def test_compare_says_whose_influence_changes_most():
    before, after = (
        solved("base").rank("impulse", horizon=np.inf, scale=scale) for scale in ("friction", "closure")
    )
    pipe = np.abs(after.influence - before.influence).argmax()
    rise = 100 * (after.influence[pipe] / before.influence[pipe] - 1)
    assert (
        f"pipe P{pipe + 1}, whose influence rises by {number(rise)}%."
        in wdnvv_core.compare(before, after).conclusion
    )
    assert "largest change" not in wdnvv_core.compare(before, before).conclusion


def test_compare_ranks_a_dead_end_that_joins_a_main():
    looped = from_text(base_with("[PIPES]\nP10 J7 J5 90 150 120")).rank(horizon=50)
    table = (
        wdnvv_core.compare(solved("base").rank(horizon=50), looped, mains=True).to_pandas().set_index("id")
    )
    assert table.loc["P9", ["rank_before", "influence_before"]].tolist() == [4, 0]
    back = wdnvv_core.compare(looped, solved("base").rank(horizon=50), mains=True).to_pandas()
    assert sorted(back["rank_after"]) == [1, 2, 3]


def test_ties_widen_where_epanet_was_less_accurate():
    analysis = from_text(base_with("", "J4 18 5", "J4 18 0.001"))
    loose = replace(analysis, point=replace(analysis.point, accuracy=1e-3))
    assert [len(set(each.rank(**TIMING).ranks)) for each in (analysis, loose)] == [8, 7]
