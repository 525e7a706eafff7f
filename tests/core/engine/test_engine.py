"""The fast engine against the paper's dense formulas and against time integration."""

import json
import math
from dataclasses import astuple

import numpy as np
import pytest

from tests.networks import by_id, from_text, random_network, shared, solved, streets
from tests.reference.dense import Dense
from tests.reference.integrated import by_quadrature, pulse_by_ode_solver
from wdnvv_core.engine.build import build_responses
from wdnvv_core.influence.settings import MEASURES


def assert_agrees(analysis, reference, horizon, delay, pulse_length):
    ranked = analysis.pipes.ranked
    for measure in MEASURES:
        ours = analysis.rank(measure, horizon=horizon, delay=delay, pulse_length=pulse_length).influence
        theirs = reference(measure, horizon, delay, pulse_length)
        np.testing.assert_allclose(
            ours[ranked], theirs[ranked], rtol=1e-4, err_msg=f"{measure}, T = {horizon}"
        )
        assert not ours[~ranked].any()
        assert theirs[~ranked].max(initial=0) < 1e-6 * theirs.max()


def assert_agrees_at_all_times(analysis):
    dense = Dense(analysis.model)
    assert analysis.t_max == pytest.approx(dense.t_max, rel=1e-6)
    for horizon in (0.3 * dense.t_max, 0.9 * dense.t_max, 1e9):
        assert_agrees(analysis, dense.influence, horizon, 0.25 * horizon, 0.15 * horizon)
    for horizon in (1e-6, 1e-3, 1.0, 100.0, 1e9):
        for length in (0.5 * horizon, min(1e-3 * horizon, 1.0)):
            assert_agrees(analysis, lambda *a: by_quadrature(dense, *a), horizon, 0.1 * horizon, length)


@pytest.mark.parametrize("name", ["01", "23", "62", "66"])
def test_paper_networks_agree_with_dense_formulas(name):
    assert_agrees_at_all_times(solved(name, hydraulics="paper"))


@pytest.mark.parametrize("seed", range(24))
def test_random_networks_agree_with_dense_formulas(seed):
    assert_agrees_at_all_times(from_text(random_network(seed)))


def test_random_networks_include_regulating_valves():
    assert sum(len(from_text(random_network(seed)).model.held) for seed in range(1, 24, 2)) >= 8


@pytest.mark.parametrize("name", ["Net3", "CTOWN", "BWSN_Network_1"])
def test_networks_with_pumps_and_valves_agree_with_dense_formulas(name):
    assert_agrees_at_all_times(solved(name))


@pytest.mark.parametrize("name", ["62", "66"])
def test_stored_dense_values(name):
    stored, analysis = (
        json.loads(shared("paper/converged.json").read_text())[f"{name}.inp"],
        solved(name, hydraulics="paper"),
    )
    assert analysis.t_max == pytest.approx(stored.pop("t_max"), rel=1e-6)
    assert len(stored) >= 4
    for measure, values in stored.items():
        np.testing.assert_allclose(analysis.rank(measure).influence, values, rtol=1e-4)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_pulse_recovery_agrees_with_an_ode_solver(seed):
    analysis = from_text(random_network(seed))
    ranking, dense = analysis.rank("pulse-recovery"), Dense(analysis.model)
    for pipe in np.flatnonzero(analysis.pipes.ranked)[::4]:
        expected = pulse_by_ode_solver(dense, pipe, *astuple(ranking.timing)[:3])
        assert ranking.influence[pipe] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("measure", MEASURES)
def test_an_endless_horizon_is_the_limit_of_long_ones(measure):
    analysis, timing = solved("Net3"), {"delay": 10, "pulse_length": 50}
    long = analysis.rank(measure, horizon=1e13, **timing).influence
    factor = math.sqrt(1e13) if measure == "pulse-recovery" else 1
    np.testing.assert_allclose(
        analysis.rank(measure, horizon=math.inf, **timing).influence, factor * long, rtol=1e-6
    )


def test_threads_do_not_change_the_result():
    analysis = from_text(streets(600))
    one, three = (build_responses(analysis.model, analysis.skeleton, threads=n).gram for n in (1, 3))
    np.testing.assert_array_equal(one, three)


@pytest.mark.parametrize(("measure", "power"), [("step", 1), ("impulse", 2)])
def test_scales_multiply_by_the_size_of_the_disturbance(measure, power):
    analysis = solved("base")
    flow = abs(analysis.point.flow[1])
    loss = analysis.point.head[0] - analysis.point.head[1]  # P2 joins J1 to J2
    sizes = {"friction": 0.1 * loss, "throttle": (flow / (math.pi * 0.075**2)) ** 2 / (2 * 9.80665)}
    for scale, size in sizes.items():
        expected = by_id(analysis.rank(measure))["P2"] * size**power
        assert by_id(analysis.rank(measure, scale=scale))["P2"] == pytest.approx(expected, rel=1e-4)
