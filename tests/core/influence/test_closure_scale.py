"""The closure scale, against pipes that are really closed."""

import math

import numpy as np
import pytest
from scipy import stats

import wdnvv_core
from tests.networks import base_with, by_id, from_text, path_of, random_network, solved
from tests.reference.dense import Dense
from tests.reference.real_closures import rerouting
from wdnvv_core.network import LinkKind

PUBLIC = ["Net3", "ky4", "Anytown", "Balerma", "BWSN_Network_1", "CTOWN", "KL", "L-TOWN", "PES", "Net2"]
PARALLEL = """[JUNCTIONS]\nJ 0 30\n[RESERVOIRS]\nR 50\n[PIPES]\nA R J 500 150 100\nB R J 500 150 100
[OPTIONS]\nUnits LPS"""


def settled(analysis):
    return analysis.rank(horizon=math.inf, scale="closure")


@pytest.mark.parametrize("name", PUBLIC)
def test_the_settled_step_is_the_rerouting_of_a_real_closure(name):
    analysis = solved(name)
    plain = analysis.network.links.kind[: analysis.network.pipe_count] == LinkKind.PIPE
    pipes = np.flatnonzero(analysis.pipes.ranked & plain & (analysis.dependents.count == 0))
    pipes = pipes[:: len(pipes) // 250 + 1]
    ours, real = settled(analysis).influence[pipes], rerouting(path_of(name), analysis.network, pipes)
    assert stats.spearmanr(ours, real).statistic >= 0.99
    assert np.median(np.abs(ours - real) / real) <= 0.03


@pytest.mark.parametrize("seed", range(6))
def test_the_size_is_the_head_that_stops_the_flow_in_the_dense_model(seed):
    analysis = from_text(random_network(seed))
    dense, ranking = Dense(analysis.model), settled(analysis)
    own, looped = np.diag(dense.C @ dense.settled), ranking.sizes > 0
    flow = np.abs(analysis.pipes.flow)
    np.testing.assert_allclose((ranking.sizes * own)[looped], flow[looped], rtol=1e-6)
    assert (np.abs(own[~looped]) < 1e-9 * own.max()).all()
    assert (ranking.influence[looped] >= flow[looped] * (1 - 1e-4)).all()


def test_twin_pipes_worked_out_on_paper():
    """One's 15 L/s passes to the other, which must then lose 2^1.852 times the head."""
    analysis = from_text(PARALLEL)
    ranking, loss = settled(analysis), analysis.pipes.head_loss[0]
    assert ranking.influence == pytest.approx([0.015 * 2**0.5] * 2, rel=1e-4)
    assert ranking.unit == "m³/s"
    found = wdnvv_core.response(ranking, "A", nonlinear=True)
    assert found.size == pytest.approx(2 * 1.852 * loss, rel=1e-4)
    assert found.to_dict()["stopping_head"] == pytest.approx(2**1.852 * loss, rel=1e-3)
    assert found.nonlinear[-1] == pytest.approx(0.015 * 2**0.5, rel=0.01)


def test_the_nonlinear_overlay_ends_on_the_real_closure():
    analysis = solved("Net3")
    ranking = analysis.rank(horizon=10 * analysis.t_max, delay=0, scale="closure")
    [real] = rerouting(path_of("Net3"), analysis.network, [analysis.network.pipe_index["173"]])
    assert wdnvv_core.response(ranking, "173", nonlinear=True).nonlinear[-1] == pytest.approx(real, rel=2e-3)


def test_a_pipe_whose_flow_no_head_can_stop_has_none():
    """P1 is the single feed, yet lowering the heads behind it shifts flow to the PRV."""
    extra = "[JUNCTIONS]\nJ8 20 0\n[VALVES]\nV1 J1 J8 150 PRV 48.2\n[PIPES]\nP10 J8 J6 50 150 120"
    analysis = from_text(base_with(extra))
    assert by_id(analysis.rank())["P1"] > 0 == by_id(settled(analysis))["P1"]
    assert "largest single feed is pipe P1, of 0.0225 m³/s" in settled(analysis).conclusion
    assert 0 not in {
        k for part in settled(analysis).strips(least=True).bands["horizon"]["step"] for k in part.pipes
    }


@pytest.mark.slow
def test_every_study_takes_it():
    ranking = solved("Net1").rank(scale="closure")
    day = wdnvv_core.through_the_day(ranking)
    later = solved("Net1", time="05:00").rank(**vars(ranking.timing), scale="closure")
    np.testing.assert_allclose(day.influence[5], later.influence, rtol=1e-4)
    assert wdnvv_core.robustness(ranking, levels=[0, 0.01], draws=3).ranks[0, 0].tolist() == [
        *np.unique(ranking.ranks[ranking.influence > 0])[:10]
    ]
    assert wdnvv_core.validate(ranking).to_dict()["peak_variation"]["step"]["spearman"] > 0.95
    table = wdnvv_core.batch(path_of("Net1"), measures="step", scale="closure").to_pandas()
    assert table["top_influence"][0] == pytest.approx(ranking.influence.max())
