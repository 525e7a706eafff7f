"""The ranking of mains, against the ranking of pipes."""

import numpy as np
import pytest

import wdnvv_core
from tests.networks import BASE_INFLUENCE, base_with, by_id, from_text, solved, streets
from wdnvv_core import PipeFilter


def test_the_table_of_mains():
    found = solved("base").rank().to_dict()
    assert [(main["id"], main["pipes"], main["length"], main["rank"]) for main in found["mains"]] == [
        ("P2", ["P2", "P4", "P7"], 1100, 1),
        ("P5", ["P5"], 300, 2),
        ("P3", ["P3", "P6", "P8"], 1100, 3),
    ]
    expected = [BASE_INFLUENCE[pipe] for pipe in (1, 4, 2)]
    assert [main["influence"] for main in found["mains"]] == pytest.approx(expected, rel=1e-4)
    assert {pipe["id"]: pipe["main"] for pipe in found["pipes"]}.items() >= {"P7": "P2", "P9": None}.items()


def test_a_filter_keeps_a_mains_id_and_takes_its_influence_from_the_pipes_that_pass():
    ranking = solved("base").rank(scale="closure", only=PipeFilter(min_diameter=0.12, max_diameter=0.13))
    [main] = ranking.to_dict()["mains"]
    assert (main["id"], main["influence"]) == ("P2", ranking.influence[6])


def test_a_network_without_loops_has_no_mains():
    ranking = from_text("[JUNCTIONS]\nJ 0 1\n[RESERVOIRS]\nR 9\n[PIPES]\nP R J 9 99 99").rank()
    assert ranking.to_dict()["mains"] == [] and ranking.of_mains() is ranking


def test_the_nine_leading_pipes_of_ctown_are_two_mains():
    pipes = solved("CTOWN").rank(scale="closure", horizon=np.inf).to_dict()["pipes"]
    assert len({pipe["main"] for pipe in pipes[:9]}) == 2


@pytest.mark.parametrize("least", [False, True])
def test_strips_name_the_main_that_the_ranking_does(least):
    analysis = from_text(streets(200))
    strips = analysis.rank(scale="closure", delay=0).of_mains().strips(least=least)
    for part in strips.bands["horizon"]["step"]:
        ranking = analysis.rank(scale="closure", delay=0, horizon=np.sqrt(part.start * part.end))
        values = {main["id"]: main["influence"] for main in ranking.to_dict()["mains"] if main["influence"]}
        best = (min if least else max)(values, key=values.get)
        assert analysis.network.pipe_index[best] in part.pipes
        assert set(part.pipes) <= set(analysis.mains.first.tolist())


def test_studies_speak_of_mains():
    ranking = solved("base").rank(scale="closure")
    sturdy = wdnvv_core.robustness(ranking, levels=[0.1], draws=20, mains=True)
    assert sturdy.conclusion.endswith("main P2 stays first in 100% of 20 draws.")
    assert wdnvv_core.robustness(ranking, levels=[0.1], draws=20).survival[0] < 1  # P2 and P4 swap

    day = wdnvv_core.through_the_day(from_text(base_with("[TIMES]\nDuration 0:10")).rank(), mains=True)
    assert day.conclusion.startswith("Main P2 leads at 3 of 3 times")
    assert day.to_pandas()["id"].tolist() == ["P2", "P5", "P3"]


def test_compare_follows_a_main_that_a_new_pipe_splits_and_names_the_unshared_pipes():
    before = solved("base").rank(horizon=50)
    changed = from_text(base_with("[PIPES]\nP10 J1 J3 90 300 120", "P5 J2 J5", "P55 J2 J5")).rank(horizon=50)
    found = wdnvv_core.compare(before, changed, mains=True)
    assert found.conclusion.endswith("Added: pipes P55, P10. Removed: pipe P5.")
    rows, was, now = found.to_pandas().set_index("id"), by_id(before), by_id(changed)
    assert set(rows.index) == {"P2", "P3", "P4", "P6"}
    assert rows.loc["P4", "influence_change"] == pytest.approx(now["P7"] - was["P7"])
    assert found.to_pandas("unshared")["only_in"].tolist() == ["after", "after", "before"]


def test_the_trunk_on_both_sides_of_ctowns_pumps_is_no_rival_of_itself():
    ranking = solved("CTOWN").rank(scale="closure", horizon=60, delay=0)
    day = wdnvv_core.through_the_day(ranking, mains=True)
    assert day.conclusion.startswith("Main P100 (tied with P316) leads at 24 of 24 times")
    assert wdnvv_core.robustness(ranking, levels=[0.02], draws=10, mains=True).survival[0] == 1


@pytest.mark.parametrize("name", ["base", "Net1", "Net3"])
def test_a_network_opens_where_its_leaders_have_their_final_order_and_nearly_their_influence(name):
    analysis = solved(name)
    horizon = analysis.rank(scale="closure").of_mains().opening_horizon()
    opened, settled = (
        analysis.rank(scale="closure", horizon=t, delay=0).of_mains() for t in (horizon, np.inf)
    )
    assert opened.leading()[:3].tolist() == settled.leading()[:3].tolist()
    assert 0.9 <= opened.influence.max() / settled.influence.max() < 0.99
