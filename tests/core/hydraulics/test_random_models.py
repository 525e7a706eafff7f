"""Random models against the water balance, and against EPANET wherever its answer can be true."""

import numpy as np
import pytest

from tests.core.hydraulics.random_models import random_model
from tests.reference.plain_epanet import net_inflow, plain_run
from wdnvv_core.hydraulics import solve
from wdnvv_core.hydraulics.dependents import find_dependents
from wdnvv_core.hydraulics.run import open_run
from wdnvv_core.hydraulics.steady import ACCURACY
from wdnvv_core.network import LinkKind, NodeKind
from wdnvv_core.outages.runs import open_outages
from wdnvv_core.outages.supply_state import effect_of, read_supply_state
from wdnvv_core.reading.epanet import read_network

HOURS = 0, 3, 4
FLOW = 2e-5
TRICKLE = 6e-5
"""What EPANET lets through a PCV at 0%."""


def model(seed, folder):
    (path := folder / f"{seed}.inp").write_text(random_model(seed))
    network = read_network(path.read_bytes(), path.name)
    return path, network, FLOW + TRICKLE * (network.links.kind == LinkKind.PCV).any()


def check_balance(network, moment, flow, tolerance):
    """Water goes only where it has a passage, comes from no empty tank, and is neither made nor lost."""
    assert (flow[~moment.passage.forward] < tolerance).all()
    assert (flow[~moment.passage.backward] > -tolerance).all()
    inflow, nodes = net_inflow(network, flow), network.nodes
    empty = (nodes.kind == NodeKind.TANK) & (moment.head - nodes.elevation < 1e-8)
    assert (inflow[empty] > -tolerance).all()
    assert (np.abs(inflow[~moment.supplied]) < tolerance).all()
    return inflow


def test_flows_at_several_hours(tmp_path):
    compared = 0
    for seed in (*range(90), 139, 289, 471):
        path, network, tolerance = model(seed, tmp_path)
        for point in solve(network, [hour * 3600 for hour in HOURS]):
            inflow = check_balance(network, point, point.flow, tolerance)
            plain = ~network.nodes.fixed_head
            plain[point.outlets.node] = False
            assert (inflow > np.minimum(point.demand, 0) - tolerance)[plain].all(), seed
            plain &= point.head_is_known
            if "PDA" not in network.epanet_input:
                np.testing.assert_allclose(
                    inflow[plain], point.demand[plain], atol=tolerance, err_msg=f"{seed}"
                )
            with plain_run(path, network) as run:
                expected = run.run_to(point.time)
            if not run.doubt:
                compared += 1
                np.testing.assert_allclose(point.flow, expected.flow, atol=tolerance, err_msg=f"{seed}")
    assert compared > 170


def test_a_time_has_one_state_alone_in_the_day_and_before_a_closure():
    for seed in range(30):
        network = read_network(random_model(seed).encode(), "random.inp")
        for in_day in solve(network, range(0, 6 * 3600, 1800))[3::4]:
            [alone] = solve(network, [in_day.time])
            with open_run(network) as run:
                run.epanet.controls.freeze()
                run.epanet.set_accuracy(ACCURACY, False)
                run.start_from(alone)
                held = run.flows(solution := run.solve())
            np.testing.assert_allclose(in_day.flow, alone.flow, atol=1e-7, err_msg=f"{seed}")
            np.testing.assert_allclose(held, alone.flow, atol=FLOW, err_msg=f"{seed}")
            assert (in_day.supplied == alone.supplied).all() and (solution.supplied == alone.supplied).all()


def test_dependents_are_what_a_search_without_the_link_misses():
    for seed in range(60):
        network = read_network(random_model(seed).encode(), "random.inp")
        [point] = solve(network, [0])
        dependents, links = find_dependents(network, point, every_link=True), np.arange(len(point.flow))
        sources = network.nodes.fixed_head | (point.demand < 0) & point.supplied
        for link in links:
            missed = point.supplied & ~point.passage.only(links != link).reach(network, sources)
            assert sorted(dependents.of(link)) == np.flatnonzero(missed).tolist(), (seed, link)
            assert dependents.demand[link] == pytest.approx(point.demand[missed].sum(), abs=1e-12)


@pytest.mark.parametrize("hour", [0, 4])
def test_every_closure(hour, tmp_path):
    closures = compared = unsolved = 0
    for seed in range(200 + 10 * hour, 220 + 10 * hour):
        path, network, tolerance = model(seed, tmp_path)
        [point] = solve(network, [hour * 3600])
        with open_outages(network, 20, frozen=True) as outages:
            baseline = outages.instant(point)
            dependents = find_dependents(network, outages.solve_instant(point), every_link=True)
            for link, name in enumerate(network.links.ids):
                closures, where = closures + 1, f"{name} of {seed}"
                after = read_supply_state(outages.run, solution := outages.solve_instant(point, [link]))
                if not after.converged:
                    unsolved += 1
                    continue
                inflow = check_balance(network, solution, after.flow, tolerance)
                drawing = solution.demand > 0
                assert (inflow[drawing] > after.delivered[drawing] - tolerance).all(), where
                if not outages.run.epanet.controls.on_pressure:
                    assert effect_of(baseline, after, 20).cut_off[dependents.of(link)].all(), where
                with plain_run(path, network) as run:
                    run.run_to(point.time)
                    expected = run.close(link, 20)
                if not run.doubt:
                    compared += 1
                    np.testing.assert_allclose(
                        after.delivered, expected.delivered, atol=tolerance, err_msg=where
                    )
                    # Without any flow, the pressure behind a valve or pump can be anything.
                    served = (after.delivered > FLOW) & solution.head_is_known & (tolerance == FLOW)
                    np.testing.assert_allclose(after.pressure[served], expected.pressure[served], atol=0.03)
    assert compared > 0.5 * closures and unsolved < 0.02 * closures


def test_spreading_a_hub_changes_nothing(monkeypatch):
    for seed in range(40):
        network = read_network(random_model(seed).encode(), "random.inp")
        [expected] = solve(network, [3 * 3600])
        with monkeypatch.context() as patch:
            patch.setattr("wdnvv_core.hydraulics.toolkit.hubs.MAX_PIPES_AT_JUNCTION", 2)
            [found] = solve(network, [3 * 3600])
        np.testing.assert_allclose(found.flow, expected.flow, atol=FLOW, err_msg=f"{seed}")
        np.testing.assert_allclose(
            found.head[found.head_is_known], expected.head[expected.head_is_known], atol=0.01
        )
