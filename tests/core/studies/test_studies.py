"""Validation, response, robustness, the day, comparison and batch."""

import os
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from scipy import linalg

import wdnvv_core
from tests.networks import BASE, base_with, by_id, from_text, random_network, solved
from tests.reference.dense import Dense
from wdnvv_core import SettingsError
from wdnvv_core.base.parallel import run_tasks
from wdnvv_core.studies import validation
from wdnvv_core.studies.dynamics import FlowDynamics
from wdnvv_core.studies.peaks import disturbed_start


@pytest.mark.parametrize("deviation", [0.0, 0.5])
@pytest.mark.parametrize("seed", [2, 10, 14])
def test_peak_variation_meets_the_papers_lower_bounds_and_a_dense_search(seed, deviation):
    analysis = from_text(random_network(seed))
    ranking, dense = analysis.rank(), Dense(analysis.model)
    horizon, delay, length, _ = vars(ranking.timing).values()
    peaks = wdnvv_core.validate(ranking, deviations=[0.5], seed=3).peaks[deviation]
    start = analysis.skeleton.spread(disturbed_start(ranking, FlowDynamics(analysis), 3))[: len(dense.C)]
    state = deviation * np.linalg.lstsq(dense.C, start)[0]
    loop_flow = np.linalg.norm(linalg.orth(dense.C).T @ analysis.pipes.flow)
    assert np.linalg.norm(start) == pytest.approx(loop_flow)

    def norms(measure, time):
        since, forced = time - delay, 0 * dense.G
        if since >= 0 and measure == "impulse":
            forced = linalg.expm(dense.F * since) @ dense.G
        elif since >= 0:
            forced = (
                linalg.expm(dense.F * min(since, length if measure == "pulse" else since)) @ dense.settled
                - dense.settled
            )
        strongest = np.linalg.norm(
            dense.C @ (dense.G if measure == "impulse" else dense.settled), axis=0
        ).max()
        alpha = loop_flow / strongest if deviation else 1
        return np.linalg.norm(
            dense.C @ ((linalg.expm(dense.F * time) @ state)[:, None] + alpha * forced), axis=0
        )

    corners = [0, delay, delay + length, horizon]
    for measure in ("step", "pulse", "impulse"):
        bound = np.max([norms(measure, time) for time in corners], axis=0)
        assert (peaks[measure] >= bound * (1 - 1e-4) - 1e-12).all()
        times = [*corners, *(delay + np.geomspace(1e-7, 1, 200) * (horizon - delay))]
        searched = np.max([norms(measure, time) for time in times], axis=0)
        np.testing.assert_allclose(peaks[measure], searched, rtol=5e-3, atol=1e-12)


def test_parallel_pipes_share_their_paths_as_in_a_multigraph():
    analysis = from_text(base_with("[PIPES]\nA J1 J5 3000 150 120\nB J5 J1 3000 150 120\nC J1 J5 50 150 120"))
    links = analysis.network.links
    graph = nx.MultiGraph()
    for link, inertia in enumerate(analysis.model.inertia):
        graph.add_edge(links.start[link], links.end[link], link, distance=1 / inertia)
    expected = {
        key[2]: value for key, value in nx.edge_betweenness_centrality(graph, weight="distance").items()
    }
    found = validation._betweenness(analysis, 0)[0]
    assert dict(enumerate(found)) == pytest.approx(expected) and found[-3] == found[-2] > found[-1] == 0


def test_sampled_betweenness_is_labelled(monkeypatch):
    monkeypatch.setattr(validation, "_BETWEENNESS_BUDGET", 50_000)
    study = wdnvv_core.validate(solved("ky4").rank(), deviations=[])
    assert "sampled from" in study.conclusion and "(sampled)" in study.to_pandas()["against"].iloc[-1]


def test_a_response_shows_which_pipes_move_and_which_way():
    change = dict(
        zip(
            solved("base").network.pipe_ids,
            wdnvv_core.response(solved("base").rank(horizon=1e4), "P2").change,
            strict=True,
        )
    )
    throttled = from_text(base_with("", "P2 J1 J2 400 150 120 0", "P2 J1 J2 400 150 120 0.2")).pipes
    real = np.abs(throttled.flow) - np.abs(solved("base").pipes.flow)
    head = 0.2 * throttled.velocity[1] ** 2 / (2 * 9.81)
    np.testing.assert_allclose(list(change.values()), real / head, rtol=0.02, atol=1e-6)


@pytest.mark.parametrize("measure", ["step", "pulse-recovery", "impulse"])
@pytest.mark.parametrize(("name", "hydraulics", "pipe"), [("66", "paper", "251"), ("Net1", "epanet", "111")])
@pytest.mark.slow
def test_the_nonlinear_response_tends_to_the_linear_one(name, hydraulics, pipe, measure):
    ranking = solved(name, hydraulics=hydraulics).rank(measure)
    unit = (
        abs(ranking.analysis.pipes.flow[ranking.analysis.network.pipe_index[pipe]])
        / wdnvv_core.response(ranking, pipe).linear.max()
    )
    gaps = [
        wdnvv_core.response(ranking, pipe, size=unit * share, nonlinear=True).gap for share in (1, 0.1, 0.001)
    ]
    assert gaps[0] > 3 * gaps[1] > 3 * gaps[2]
    assert gaps[2] < 2e-3


def test_the_nonlinear_response_settles_where_epanet_does():
    after = from_text(base_with("[JUNCTIONS]\nV 0\n[VALVES]\nX J1 V 150 PBV 2", "P2 J1", "P2 V"))
    moved = np.linalg.norm(after.pipes.flow - solved("base").pipes.flow)
    study = wdnvv_core.response(solved("base").rank(horizon=1e4), "P2", size=2, nonlinear=True)
    assert study.nonlinear[-1] == pytest.approx(moved, rel=1e-3)
    assert study.linear[-1] != pytest.approx(moved, rel=1e-2)


def test_an_insignificant_pipe_has_no_response():
    with pytest.raises(SettingsError, match="no flow responds"):
        wdnvv_core.response(solved("base").rank(), "P9")


def test_robustness_is_seeded_and_starts_from_the_real_ranks():
    ranking = solved("Net3").rank()
    first, again, other = (
        wdnvv_core.robustness(ranking, levels=[0, 0.5], draws=8, seed=s) for s in (1, 1, 2)
    )
    assert (first.ranks == again.ranks).all() and (first.ranks != other.ranks).any()
    assert (first.ranks[0] == ranking.ranks[first.watched]).all()


def test_robustness_concludes_from_its_worst_level():
    study = wdnvv_core.robustness(solved("Net1").rank(), levels=[0.1, 0.3, 0.5], draws=2)
    ranks = np.ones_like(study.ranks)
    ranks[1, 0, 0] = 2
    assert "up to 30%" in (text := replace(study, ranks=ranks).conclusion) and "in 50% of 2 draws" in text


def test_the_day_reports_a_supply_that_fails_later():
    text = base_with("[CONTROLS]\nLINK P1 CLOSED AT TIME 20\n[TIMES]\nDuration 24")
    day = wdnvv_core.through_the_day(from_text(text).rank())
    assert day.own_warnings()[0].startswith(
        "At 20:00, 21:00, 22:00 and 1 more: No supply reaches 7 junctions"
    )
    assert day.conclusion.startswith("Pipe P2 (tied with P4, P7) leads at 20 of 24")
    assert "at 4 no pipe has influence" in day.conclusion


def test_the_day_speaks_by_the_clock_and_keeps_the_run_times_beside_it():
    text = base_with("[CONTROLS]\nLINK P1 CLOSED AT TIME 23\n[TIMES]\nDuration 24\nStart ClockTime 7 am")
    day = wdnvv_core.through_the_day(from_text(text).rank())
    assert "from 07:00 to 06:00 the next day" in day.conclusion
    assert day.own_warnings()[0].startswith("At 06:00: No supply")
    assert day.to_pandas("leaders").loc[23, ["at", "at_clock"]].tolist() == ["23:00", "06:00"]
    assert set(zip(*(day.to_pandas()[name] for name in ("peak_time", "peak_clock")), strict=True)) == {
        ("00:00", "07:00")
    }


def test_the_day_finds_loops_that_open_later():
    text = base_with(
        "[STATUS]\nP7 Closed\nP8 Closed\n[CONTROLS]\nLINK P7 OPEN AT TIME 6\nLINK P8 OPEN AT TIME 6\n"
        "[TIMES]\nDuration 24"
    )
    day = wdnvv_core.through_the_day(from_text(text).rank())
    np.testing.assert_allclose(day.mean, solved("base").rank().influence * 18 / 24, rtol=1e-4)


def test_the_day_equals_separate_rankings():
    ranking = solved("Net1").rank()
    day = wdnvv_core.through_the_day(ranking)
    hourly = np.array(
        [solved("Net1", time=3600 * hour).rank(**vars(ranking.timing)).influence for hour in range(24)]
    )
    table = day.to_pandas().set_index("id").loc[list(ranking.analysis.network.pipe_ids)]
    np.testing.assert_allclose(table["peak_influence"], hourly.max(axis=0), rtol=1e-4)
    np.testing.assert_allclose(table["mean_influence"], hourly.mean(axis=0), rtol=1e-4)
    assert [group[0] for group in day.leaders] == hourly.argmax(axis=1).tolist()


def test_comparison_matches_pipes_by_id():
    before, after = (
        solved("base").rank(),
        from_text(BASE.replace("[PIPES]", "[PIPES]\nP0 J7 J5 90 150 120")).rank(),
    )
    table = wdnvv_core.compare(before, after).to_pandas().set_index("id")
    assert table["influence_after"].to_dict() == {k: v for k, v in by_id(after).items() if k != "P0"}
    assert table.loc["P9", "rank_before"] == 8 and table.loc["P9", "places_gained"] > 0
    with pytest.raises(SettingsError, match="no pipe ID in common"):
        wdnvv_core.compare(before, solved("Net1").rank())


@pytest.mark.slow
def test_a_bad_file_is_one_row_of_a_batch(tmp_path):
    (tmp_path / "good.INP").write_text(BASE)
    (tmp_path / "bad.inp").write_text("<html>")
    table = wdnvv_core.batch([tmp_path, tmp_path / "gone.inp"], measures=["step"]).to_pandas()
    assert "not an EPANET file" in table["error"][0] and "Cannot read" in table["error"][2]
    assert table["top_pipes"][1] == ["P2", "P4", "P7"]


@pytest.mark.slow
def test_this_process_joins_in_and_a_task_whose_worker_dies_is_run_again(tmp_path, monkeypatch):
    def work(shared, task):
        main, marker = shared
        if os.getpid() != main and not marker.exists():
            marker.touch()
            os._exit(1)
        return task, os.getpid()

    monkeypatch.setattr("wdnvv_core.base.parallel._WORTH_PROCESSES", 0)
    monkeypatch.setattr("loky.cpu_count", lambda: 2)
    shared = os.getpid(), tmp_path / "died"
    tasks, places = zip(*run_tasks(work, shared, range(6), lambda done: None, join_in=True), strict=True)
    assert tasks == tuple(range(6)) and shared[1].exists()
    assert places[-1] == os.getpid() != places[1]


@pytest.mark.slow
def test_a_task_that_kills_its_process_does_not_stop_the_others():
    def work(_, task):
        return os._exit(1) if task == 1 else task

    assert run_tasks(work, None, range(4), lambda done: None, on_crash=lambda task: "lost") == [
        0,
        "lost",
        2,
        3,
    ]
