"""What is drawn, without a browser."""

import math
from dataclasses import replace

import numpy as np
import pytest
from plotly.io.json import to_json_plotly

from callbacks.packing import pack
from layouts.map.layers import Layer, influence_layer
from layouts.map.network_data import network_data
from layouts.map.shading import paint
from layouts.map.state_layers import STATE_LAYERS
from layouts.palette import SHADES, SpecialShade
from layouts.ranking.captions import strip_caption
from layouts.ranking.inspector import inspector
from layouts.ranking.strips import strips_html
from layouts.report.document import report_html
from layouts.shell.frame import frame_data
from layouts.view import View
from tests.networks import base_with, from_text, solved
from wdnvv_core import PipeFilter
from wdnvv_core.base.display import SYSTEMS, number
from wdnvv_core.influence.ranking import rank_pipes
from wdnvv_core.influence.settings import ALL_MEASURES, SCALES, Settings
from wdnvv_core.network.geometry import map_geometry

VIEW = View("test", show="pipes")


@pytest.mark.parametrize("colours", ["log", "linear", "rank"])
def test_shades_follow_influence_and_special_pipes_stand_apart(colours):
    ranking = solved("Net3").rank()
    shades, ticks = paint(influence_layer(ranking, VIEW), colours)
    facts = ranking.analysis.pipes
    ordered = shades[facts.ranked][np.argsort(ranking.influence[facts.ranked])].astype(int)
    assert (np.diff(ordered) >= 0).all() and (ordered[0], ordered[-1]) == (0, SHADES - 1)
    demand = ranking.analysis.dependents.demand
    assert set(shades[facts.insignificant & (demand == 0)]) == {SpecialShade.INSIGNIFICANT}
    supplies = shades[facts.insignificant & (demand > 0)][
        np.argsort(demand[facts.insignificant & (demand > 0)])
    ]
    assert (np.diff(supplies.astype(int)) >= 0).all() and SpecialShade.SUPPLY <= supplies[0] < supplies[
        -1
    ] < SpecialShade.NONE
    assert set(shades[~facts.in_service]) == {SpecialShade.CLOSED}
    assert ticks[-1] == (1.0, number(ranking.influence.max() * 15850.32 * 0.3048))


def test_us_units_of_influence():
    us = SYSTEMS["us"]
    assert us.influence(Settings("impulse")).size == pytest.approx((1 / 15850.32 / 0.3048) ** 2)
    assert us.influence(Settings(scale="friction")).text(1.0) == "15,900 gpm"


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "0"), (1234.5, "1,230"), (0.0012, "0.0012"), (-2.5e-5, "−2.5×10⁻⁵"), (999.7, "1,000")],
)
def test_numbers(value, text):
    assert number(value) == text


def test_the_strips_say_who_leads_for_how_long():
    ranking = solved("62", hydraulics="paper", newton_tolerance=1e-2).rank()
    # The paper's change is at T = 1,811 s, with μ = 1,161 s.
    caption = strip_caption(ranking, ranking.strips(), "horizon")
    assert caption.startswith("Pipes 14 and 184 lead for the first 650 s after μ, then ")


def test_a_log_scale_clips_its_tail_and_says_so():
    layer = Layer(SYSTEMS["metric"].flow, np.array([1e-12, 1e-4, 0.1**0.5 / 100, 0.1]))
    shades, ticks = paint(layer, "log")
    assert shades.tolist() == [0, 0, SHADES // 2, SHADES - 1] and ticks[0] == (0, "0.1 or less")


def test_leaders_keep_their_colours():
    ranking = solved("62", hydraulics="paper").rank()
    _, slots = strips_html(ranking, VIEW)
    backwards = ",".join(reversed(slots.split(",")))
    assert backwards != slots and strips_html(ranking, VIEW, backwards)[1] == backwards


@pytest.mark.parametrize("name", ["base", "Net3", "noflow", "simplenet", "island_demand"])
def test_any_settings_can_be_drawn(name):
    analysis, random = solved(name), np.random.default_rng(0)
    network, geometry = analysis.network, map_geometry(analysis.network)
    for _ in range(15):
        horizon = 10 ** random.uniform(-8, 12)
        delay = horizon * random.choice([0, 0.5, 1 - 1e-6])
        settings = Settings(
            random.choice(ALL_MEASURES).item(),
            random.choice([horizon, math.inf]),
            delay,
            (horizon - delay) * random.choice([1e-6, 0.3, 1]),
            random.choice(SCALES).item(),
            PipeFilter(min_diameter=random.choice([0, 0, 0.12, 99])),
        )
        view = replace(
            VIEW,
            show=random.choice(["mains", "pipes", "nodes", "insignificant"]),
            least=random.random() < 0.3,
            lines=random.random() < 0.3,
            layer=random.choice(["influence", *(layer.name for layer in STATE_LAYERS)]),
            pipe=random.choice(network.pipe_ids),
        )
        ranking = rank_pipes(analysis, settings)
        assert pack(frame_data(ranking, view, None)).content_length > 0
        assert "nan" not in strips_html(ranking, view)[0]
        assert view.pipe in to_json_plotly(inspector(ranking, view))
        assert "Junction" in to_json_plotly(
            inspector(ranking, replace(view, pipe=None, node=network.nodes.ids[0]))
        )
        assert not {"nan", "inf"} & set(
            report_html(ranking, geometry, view).replace("%", " ").replace(":", " ").split()
        )


def test_the_report_keeps_users_text_as_text():
    analysis = from_text(base_with("[<script>]", "P2 ", "<script>'x ", "P9 ", "<script>y "))
    page = report_html(analysis.rank(), map_geometry(analysis.network), VIEW)
    assert "<script" not in page and page.count("&lt;script&gt;") > 5


def test_an_unphysical_state_is_flagged_above_the_map():
    forced = base_with("[JUNCTIONS]\nJ0 20 0\n[VALVES]\nV1 J0 J1 200 FCV 10 0", "P1 R1 J1", "P1 R1 J0")
    bad, good = (network_data(a, map_geometry(a.network)) for a in (from_text(forced), solved("base")))
    assert "Valve V1" in bad["alarm"]
    assert good["alarm"] == ""
