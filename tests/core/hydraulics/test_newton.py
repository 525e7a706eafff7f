"""Extra demands and fixed heads in the Newton solver, against plain EPANET and a pipe worked out on paper."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import epanet
import numpy as np
import pytest

from tests.core.outages.random_towns import random_town
from tests.networks import BASE, path_of
from wdnvv_core.hydraulics.newton import InstantSolver, NewtonStatus
from wdnvv_core.hydraulics.run import open_run
from wdnvv_core.hydraulics.steady import read_point
from wdnvv_core.reading.epanet import read_network

ONE_PIPE = "[JUNCTIONS]\nJ 10 5\n[RESERVOIRS]\nR 60\n[PIPES]\nP R J 800 150 110\n[OPTIONS]\nUnits LPS\n"
HEAD, ACCURACY = 10, 1


def solver_of(text, min_pressure=None):
    network = read_network(text.encode(), "test.inp")
    with open_run(network) as run:
        run.epanet.set_accuracy(1e-6, False)
        if min_pressure:
            run.make_pressure_driven(min_pressure)
        return network, InstantSolver(run, read_point(run, run.solve()), min_pressure)


@pytest.fixture
def plain_epanet(tmp_path):
    """The heads in a model in L/s at its start, with more demand in m³/s and with closed links."""

    def heads(text, network, extra_demand, closed=()):
        (tmp_path / "plain.inp").write_text(text)
        handle = epanet.EN_createproject()[1]

        def call(name, *arguments):
            code, *values = getattr(epanet, f"EN_{name}")(handle, *arguments)
            assert code < 100, name
            return values[0] if values else None

        call("open", str(tmp_path / "plain.inp"), str(tmp_path / "plain.rpt"), "")
        call("setoption", ACCURACY, 1e-6)
        call("addpattern", "flat")
        for node, flow in extra_demand.items():
            call(
                "adddemand",
                call("getnodeindex", network.nodes.ids[node]),
                1000 * float(flow),
                "flat",
                "extra",
            )
        for link in closed:
            call("setlinkvalue", call("getlinkindex", network.links.ids[link]), 4, 0.0)
        call("openH"), call("initH", 0), call("runH")
        result = [call("getnodevalue", call("getnodeindex", name), HEAD) for name in network.nodes.ids]
        call("closeH"), call("deleteproject")
        return np.array(result)

    return heads


def test_one_pipe_on_paper():
    _, solver = solver_of(ONE_PIPE)
    resistance = 10.667 * 800 / (110**1.852 * 0.15**4.871)
    draw = ((60 - 24) / resistance) ** (1 / 1.852) - 0.005
    assert solver.solve(fixed_head={0: 24}).draw == pytest.approx([draw], rel=5e-4)
    solution = solver.solve(extra_demand={0: draw})
    assert solver.point.head[0] + solution.head_change[0] == pytest.approx(24, abs=0.02)
    assert solution.flow_change == pytest.approx([draw])
    assert solver.solve(fixed_head={0: 24}, extra_demand={0: 0.01}).draw == pytest.approx(
        [draw - 0.01], rel=1e-3
    )
    assert solver.solve(fixed_head={0: 60 + 36}).draw == pytest.approx([-draw - 0.01], rel=1e-3)
    capped = solver.solve(fixed_head={0: 24}, max_draw=0.02)
    assert capped.keeps_statuses and capped.draw == pytest.approx([0.02])
    assert solver.point.head[0] + capped.head_change[0] == pytest.approx(
        60 - resistance * 0.025**1.852, abs=0.01
    )


def test_a_demand_that_follows_the_pressure_falls_beside_an_extra_one():
    _, solver = solver_of(ONE_PIPE, min_pressure=40)
    total = (40 / (10.667 * 800 / (110**1.852 * 0.15**4.871))) ** (1 / 1.852)
    assert solver.solve(fixed_head={0: 20}).draw == pytest.approx(
        [total - 0.005 * (10 / 40) ** 0.5], rel=5e-4
    )


@pytest.mark.parametrize("model", ["town", 1, 2, 5], ids=str)
def test_draws_put_back_into_epanet_give_the_same_heads(model, plain_epanet):
    """The models have pumps, tanks, check valves and PRVs."""
    text = path_of(model).read_text("utf-8") if model == "town" else random_town(model, 120)
    (network, solver), random = solver_of(text), np.random.default_rng(0)
    pressure, solved = solver.point.head - network.nodes.elevation, 0
    junctions = np.flatnonzero(~network.nodes.fixed_head & (pressure > 20))
    for node in random.choice(junctions, 12, replace=False).tolist():
        target = network.nodes.elevation[node] + 14
        pinned = solver.solve(fixed_head={node: target}, max_draw=0.315)
        if pinned.status is NewtonStatus.NEEDS_EPANET:
            continue
        solved, heads = solved + 1, plain_epanet(text, network, {node: pinned.draw[0]})
        assert heads[node] == pytest.approx(target, abs=0.05) or (
            pinned.draw[0] == pytest.approx(0.315) and heads[node] > target
        )
        for solution in (pinned, solver.solve(extra_demand={node: pinned.draw[0]})):
            np.testing.assert_allclose(solver.point.head + solution.head_change, heads, atol=0.05)

        # The same draw, held back so that the junction that falls lowest keeps its pressure.
        lowest = int(junctions[(pressure + pinned.head_change)[junctions].argmin()])
        if pressure[lowest] + pinned.head_change[lowest] < 13:
            target = network.nodes.elevation[lowest] + 14
            limited = solver.solve(fixed_head={lowest: target}, draw_at=[node], max_draw=pinned.draw[0])
            assert limited.status is not NewtonStatus.NEEDS_EPANET and 0 < limited.draw[0] < pinned.draw[0]
            assert plain_epanet(text, network, {node: limited.draw[0]})[lowest] == pytest.approx(
                target, abs=0.05
            )
    assert solved >= 11


def test_all_three_kinds_of_change_together(plain_epanet):
    network, solver = solver_of(BASE)
    solution = solver.solve(closed=[4], extra_demand={1: 0.004}, fixed_head={2: 50, 6: 45})
    heads = plain_epanet(BASE, network, {1: 0.004, 2: solution.draw[0], 6: solution.draw[1]}, closed=[4])
    assert heads[[2, 6]] == pytest.approx([50, 45], abs=0.01)
    np.testing.assert_allclose(solver.point.head + solution.head_change, heads, atol=0.01)


def test_what_it_cannot_solve_is_left_to_epanet():
    _, solver = solver_of(BASE)
    assert solver.solve(closed=[8], fixed_head={6: 40}).status is NewtonStatus.NEEDS_EPANET
    cut_off = solver.solve(closed=[8], extra_demand={6: 0.01})
    assert cut_off.dry[6] and cut_off.flow_change[0] == pytest.approx(-0.0015)
    _, controlled = solver_of(BASE.replace("[END]", "[CONTROLS]\nLINK P5 CLOSED IF NODE J7 BELOW 20"))
    assert controlled.solve(fixed_head={6: 28 + 25}).keeps_statuses
    assert controlled.solve(fixed_head={6: 28 + 14}).status is NewtonStatus.NEEDS_EPANET
    for bad in (
        {"extra_demand": {7: 1}},
        {"fixed_head": {7: 1}},
        {"fixed_head": {1: 50}, "draw_at": [1, 2]},
        {"first_state": 1},
    ):
        with pytest.raises(ValueError):
            solver.solve(**bad)


def test_no_solve_depends_on_another_in_any_thread_or_process():
    _, solver = solver_of(BASE)

    def draw(node, solver=solver):
        return solver.solve(fixed_head={node: 45}).draw[0]

    alone = [draw(node, pickle.loads(pickle.dumps(solver))) for node in range(7)]
    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(draw, list(range(7)) * 20)) == alone * 20
