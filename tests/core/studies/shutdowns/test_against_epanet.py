import numpy as np
import pytest

import wdnvv_core
from tests.networks import path_of, shared, solved
from tests.reference.outages import run_with_closed
from wdnvv_core.base.progress import silent
from wdnvv_core.network.segments import find_segments
from wdnvv_core.outages.runs import open_outages
from wdnvv_core.outages.screening import screen
from wdnvv_core.reading.records.valves import load_valves

DURATION = 6 * 3600
NETWORKS = {
    "Net1": "ends",
    "Net3": "n-1",
    "Anytown": "n-1",
    "CTOWN": "n-1",
    "BWSN_Network_1": "n-1",
    "ky4": "n-1",
}


def links_to_close(result):
    """What a crew's valves stop: the segment's links, and those that the valves lie on."""
    found = result.to_dict()
    return {*found["links"], *(row["link"] for row in found["valves_to_close"])}


@pytest.mark.parametrize("name", [pytest.param(n, marks=[pytest.mark.slow] * (n == "ky4")) for n in NETWORKS])
def test_outages_agree_with_epanet_on_the_original_file(name):
    analysis, path = solved(name), path_of(name)
    network, normal = analysis.network, run_with_closed(path, analysis.network, (), DURATION)
    demand, random = np.maximum(analysis.point.demand, 0).sum(), np.random.default_rng(1)
    busiest = np.argsort(-np.abs(analysis.point.flow))[:12]
    chosen = np.r_[random.choice(busiest, 2, replace=False), random.choice(network.pipe_count, 2)]
    lost = []
    for link in (network.links.ids[k] for k in chosen):
        result = wdnvv_core.shutdown(analysis, link, valves=NETWORKS[name], duration=DURATION)
        theirs = run_with_closed(path, network, links_to_close(result), DURATION)
        assert result.converged and result.outage.closed.imbalance < 1e-3
        assert result.shortfall == pytest.approx((theirs.unmet[0] - normal.unmet[0]).sum(), abs=1e-4 * demand)
        wet = ~np.isnan(result.after.pressure)
        pressure = theirs.head[0] - network.nodes.elevation
        assert result.after.pressure[wet] == pytest.approx(pressure[wet], abs=0.01)
        assert result.after.flow == pytest.approx(theirs.flow[0], abs=2e-3 * demand)

        volume = theirs.unmet_volume - normal.unmet_volume
        assert result.lost_volume == pytest.approx(volume, rel=0.01, abs=1e-5 * demand * DURATION), link
        short = theirs.times[theirs.total_at(theirs.times) - normal.total_at(theirs.times) > 1e-4 * demand]
        if len(short) and short[0] < DURATION:
            assert result.first_shortfall == pytest.approx(short[0], abs=5), link
        else:
            assert result.first_shortfall is None, link
        tanks = network.nodes.kind == 2
        levels = (theirs.head[-1] - network.nodes.elevation)[tanks]
        assert result.outage.closed.tank_levels[-1] == pytest.approx(levels, abs=0.02), link
        lost.append((result.segment, result.lost_volume))
    segments, volumes = zip(*lost, strict=True)
    assert max(volumes) > 0
    screened = screen(
        result.conditions.screening(silent), [(segment,) for segment in segments], None, lambda *_: None
    )
    assert screened["lost_volume"] == pytest.approx(volumes, rel=1e-3)


def test_two_full_tanks_do_not_take_turns_for_ever():
    analysis = solved("ky11")
    result = wdnvv_core.shutdown(analysis, "P-349", valves="n-1", duration=DURATION)
    closed = result.outage.closed
    assert result.converged and closed.imbalance < 1e-3 and len(closed.times) < 120


def test_a_town_whose_tanks_run_dry_one_after_another_converges():
    analysis = solved("13_Morley")
    network = analysis.network
    found = find_segments(network, load_valves(network, "n-1"))
    links = found.stopped_links(found.of_link[network.pipe_index["P97"]])
    with open_outages(network, 14.0, 8 * 3600) as outages:
        closed = outages.history(analysis.point, links)
    assert not closed.failure and closed.imbalance < 1e-3 and closed.ever_dry.sum() > 250


def test_a_town_that_stands_still_once_its_tank_is_empty_converges():
    result = wdnvv_core.shutdown(solved("MICROPOLIS_v1"), "SC380", valves="model", duration="08:00")
    closed = result.outage.closed
    assert result.converged and closed.unmet[-1] > 0.999 * closed.demand[-1]  # all but the works itself


def test_the_real_valves_of_a_town_make_far_more_pipes_serious():
    analysis = wdnvv_core.analyze(shared("valves/ky8_v.inp"))
    result = wdnvv_core.segments(analysis, valves="model", skip_valves=True)
    serious = result.per_pipe("cut_off_demand") > 0.01 * np.maximum(analysis.point.demand, 0).sum()
    assert serious.sum() == 949 and result.converged.mean() > 0.99


def test_a_valves_failure_costs_what_the_shutdown_with_it_failed_does():
    analysis = solved("Net3")
    result = wdnvv_core.segments(
        analysis, valves=shared("valves/Net3_valves.csv"), duration="02:00"
    ).to_dict()
    segments = {row["id"]: row for row in result["segments"]}
    for row in result["valves"][:3]:
        usual = segments[row["segment"]]
        options = {
            "valves": shared("valves/Net3_valves.csv"),
            "failed_valves": row["id"],
            "duration": "02:00",
        }
        failed = wdnvv_core.shutdown(analysis, usual["pipes"][0], **options)
        assert row["extra_lost_volume"] == pytest.approx(failed.lost_volume - usual["lost_volume"], rel=1e-3)
        assert row["extra_lost_volume"] > 0
