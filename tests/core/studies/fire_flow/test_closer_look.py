"""One site's curve, head losses and resizing."""

from itertools import product

import numpy as np
import pytest

import wdnvv_core
from tests.core.outages.random_towns import random_town
from tests.core.studies.fire_flow.reference import epanet_loop
from tests.core.studies.fire_flow.test_flows import ONE_PIPE, RESISTANCE, VARIANTS, flow_on_paper
from tests.networks import BASE, DATA, base_with, from_text, path_of, solved
from wdnvv_core.changes import export_model, with_changes
from wdnvv_core.studies.fire_flow.closer_look import closer_look
from wdnvv_core.studies.fire_flow.sites import PipePoint
from wdnvv_core.studies.fire_flow.survey import available_flows


def flow_in_epanet(text, changes, node, folder):
    network = with_changes(from_text(text).network, changes)
    (path := folder / "changed.inp").write_bytes(export_model(network)[0])
    with epanet_loop(path, network, cold=True) as loop:
        return loop.flows(node)[1]


def test_the_curve_the_loss_and_the_size_of_one_pipe_on_paper():
    look = closer_look(from_text(ONE_PIPE), 0, required=0.09)
    draw, pressure, other = look.curve.columns.values()
    assert pressure == pytest.approx(50 - RESISTANCE * (draw + 0.005) ** 1.852, abs=0.03)
    assert (draw[0], draw[-1]) == (0, look.available_flow) and np.isnan(other).all()
    [loss] = look.head_losses.records()
    assert (loss["id"], loss["head_loss"], loss["share_of_loss"]) == ("P", pytest.approx(36, abs=0.03), 1)
    flows = {
        size: flow_on_paper(36, 10.667 * 800 / (130**1.852 * (size / 1e3) ** 4.871)) for size in (150, 200)
    }
    assert flows[150] < 0.095 < flows[200]
    assert (look.resizing.changes, look.resizing.length) == (("resize P 200mm",), 800)
    assert look.resizing.available_flow == pytest.approx(flows[200] - 0.005, rel=2e-3)
    assert closer_look(from_text(ONE_PIPE), 0, required=0.038).resizing.changes == ("resize P 150mm",)
    assert closer_look(from_text(ONE_PIPE), 0, required=0.09, units="us").resizing.changes == (
        "resize P 8in",
    )


def test_the_curve_of_the_limiting_junction_is_epanets():
    analysis = solved("base")
    look = closer_look(analysis, 4)
    assert look.limiting_id == "J7" and "before J7 falls to 14 m" in look.sentence(analysis.network.units())
    with epanet_loop(path_of("base"), analysis.network) as loop:
        for draw, *pressures in look.curve.rows():
            assert pressures == pytest.approx(loop.pressures(4, draw)[[4, 6]], abs=0.01)


def test_no_pipe_before_a_regulating_prv_is_blamed():
    look = closer_look(from_text(base_with(VARIANTS["a PRV"], "200 100 110", "200 50 110")), 8)
    assert look.limiting_id is None and look.head_losses.columns["id"] == ["Q"]


@pytest.mark.parametrize(
    ("model", "node", "factor"), [(0, 6, 3), (0, 4, 1.5), (0, 6, 30), (1, 12, 1.5), (2, 40, 1.3)]
)
def test_a_resizing_passes_in_epanet_and_needs_each_of_its_pipes(model, node, factor, tmp_path):
    text = random_town(model, 120) if model else BASE
    analysis = from_text(text)
    required = factor * closer_look(analysis, node).available_flow
    resizing = closer_look(analysis, node, required=required).resizing
    flow = flow_in_epanet(text, resizing.changes, node, tmp_path)
    assert required * 0.998 <= flow == pytest.approx(resizing.available_flow, rel=5e-3)
    for change in resizing.changes:
        others = [other for other in resizing.changes if other != change]
        assert flow_in_epanet(text, others, node, tmp_path) < required * 1.005


def test_the_resizing_is_the_cheapest_of_all_on_a_chain():
    lengths, diameters = np.array([300, 60, 500]), np.array([0.15, 0.08, 0.1])
    text = "[JUNCTIONS]\nA 0 0\nB 0 0\nC 10 0\n[RESERVOIRS]\nR 60\n[OPTIONS]\nUnits LPS\n[PIPES]\n"
    text += "P R A 300 150 100\nQ A B 60 80 100\nS B C 500 100 100"
    for required in (0.016, 0.02, 0.03, 0.05, 0.09):
        costs = []
        for sizes in map(np.array, product([0, 0.1, 0.15, 0.2, 0.25, 0.3], repeat=3)):
            laws = np.where(sizes, 130, 100) ** 1.852 * np.where(sizes, sizes, diameters) ** 4.871
            if flow_on_paper(36, (10.667 * lengths / laws).sum()) >= required:
                costs.append(lengths @ sizes)
        resizing = closer_look(from_text(text), 2, required=required).resizing
        assert lengths[resizing.pipes] @ resizing.diameter == pytest.approx(min(costs), rel=0.1), required


def test_a_point_on_a_pipe_gets_a_resizing_of_whole_pipes():
    analysis, site = solved("base"), PipePoint(8, 0.5)
    look = closer_look(analysis, site, required=0.016)
    changed = analysis.changed(*look.resizing.changes)
    assert look.head_losses.columns["id"][0] == "P9"
    assert available_flows(changed.network, changed.point, [site]).available_flow[0] >= 0.016


def test_where_no_pipe_helps_it_says_so():
    pumped = "[JUNCTIONS]\nA 0 0\nB 0 1\n[RESERVOIRS]\nR 0\n[PUMPS]\nU R A HEAD C\n[CURVES]\nC 10 40\n"
    analysis = from_text(pumped + "[PIPES]\nP A B 100 100 110\n[OPTIONS]\nUnits LPS")
    result = wdnvv_core.fire_flow(analysis, nodes=["B"], required=0.03)
    assert result.look.resizing is None and "A pump" in result.conclusion


def test_a_junction_without_supply_has_empty_tables():
    look = closer_look(from_text(base_with("[STATUS]\nP9 CLOSED")), 6, required=0.01)
    assert (look.curve.length, look.head_losses.length, look.resizing) == (0, 0, None)
    assert look.sentence(solved("base").network.units()) == "Junction J7 has no supply, and so no fire flow."


@pytest.mark.slow
def test_files_as_people_save_them_can_be_split_and_resized():
    """A split pipe changes no junction's flow, whatever the file's units, IDs and options."""
    resized = 0
    for path in sorted([*DATA.glob("*.inp"), *DATA.glob("outages/*.inp")]):
        try:
            analysis = wdnvv_core.analyze(path)
        except wdnvv_core.WdnvvError:
            continue
        ends = analysis.network.links.end[: analysis.network.pipe_count]
        pipe = int(np.flatnonzero(~analysis.network.nodes.fixed_head[ends])[:3][-1])
        node = int(ends[pipe])
        site = PipePoint(pipe, 0.5)
        [whole] = available_flows(analysis.network, analysis.point, [node], residual=5).available_flow
        split, at_point = available_flows(
            analysis.network, analysis.point, [node, site], residual=5
        ).available_flow
        assert split == pytest.approx(whole, rel=3e-3, nan_ok=True), path.name
        required = min(1.2 * np.nan_to_num(at_point), 0.315)
        point = closer_look(analysis, site, residual=5, required=required)
        assert not point.resizing or point.resizing.available_flow >= required
        resized += bool(point.resizing)
    assert resized > 35
