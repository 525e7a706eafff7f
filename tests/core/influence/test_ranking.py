"""Ranks, ties, insignificant pipes, filters and strips."""

import math
import re
from decimal import ROUND_HALF_UP, Context

import networkx as nx
import numpy as np
import pytest

import wdnvv_core
from tests.networks import (
    BASE,
    BASE_INFLUENCE,
    base_with,
    by_id,
    from_text,
    path_of,
    random_network,
    solved,
    streets,
)
from wdnvv_core import PipeFilter, SettingsError
from wdnvv_core.base.display import SYSTEMS
from wdnvv_core.base.units import FLOW_UNITS
from wdnvv_core.influence.settings import MEASURES, SCALES


def test_base_network():
    analysis = solved("base")
    ranking = analysis.rank()
    assert analysis.t_max == pytest.approx(49.458, abs=5e-3)
    np.testing.assert_allclose(ranking.influence, BASE_INFLUENCE, rtol=1e-3)
    assert ranking.ranks.tolist() == [8, 1, 5, 1, 4, 5, 1, 5, 8]
    nodes = ranking.to_pandas("nodes").set_index("id")
    assert nodes.loc["J2", "influence"] == pytest.approx(0.001201 + 0.00063039 + 0.0011782, rel=1e-3)
    assert set(nodes.index[nodes["insignificant"]]) == {"J7", "R1"}


@pytest.mark.parametrize("seed", range(6))
def test_row_order_and_pipe_direction_change_nothing(seed):
    text, random, sections = random_network(seed), np.random.default_rng(seed), []
    for section in text.removesuffix("[END]").split("[")[1:]:
        header, *rows = section.strip().split("\n")
        if header == "PIPES]":
            rows = [
                re.sub(r"(\S+) (\S+) (\S+)", r"\1 \3 \2", r, count=1) if random.random() < 0.5 else r
                for r in rows
            ]
        sections.append("\n".join(["[" + header, *random.permutation(rows)]))
    original, shuffled = from_text(text), from_text("\n".join(random.permutation(sections)))
    for measure in MEASURES:
        assert by_id(shuffled.rank(measure)) == pytest.approx(by_id(original.rank(measure)), rel=1e-3)


@pytest.mark.parametrize("units", sorted(set(FLOW_UNITS) - {"CMS"}))
def test_flow_units_change_nothing(units, tmp_path):
    import wntr

    model = wntr.network.WaterNetworkModel(str(path_of("base")))
    wntr.network.write_inpfile(model, str(tmp_path / "other.inp"), units=units)
    np.testing.assert_allclose(
        wdnvv_core.analyze(tmp_path / "other.inp").rank().influence, BASE_INFLUENCE, rtol=1e-3
    )


def test_cubic_metres_a_second():
    text = re.sub(r"(?m)^(J\d \d\d) (\d(\.5)?)$", r"\1 \2e-3", BASE.replace("LPS", "CMS"))
    np.testing.assert_allclose(from_text(text).rank().influence, BASE_INFLUENCE, rtol=1e-3)


def test_a_wntr_model_gives_a_pandas_table():
    import wntr

    table = wdnvv_core.analyze(wntr.network.WaterNetworkModel(str(path_of("Net3")))).rank().to_pandas()
    assert dict(zip(table["id"], table["influence"], strict=True)) == pytest.approx(
        by_id(solved("Net3").rank()), rel=1e-3
    )
    assert table.attrs["units"]["influence"] == "m³/s per m"


def test_a_tree_has_no_t_max_and_says_so():
    analysis = from_text(re.sub(r"P[58] .*\n", "", BASE))
    assert analysis.t_max is None
    assert analysis.pipes.insignificant.all()
    assert "no loops" in analysis.rank().conclusion


def test_parallel_pipes_and_a_second_source_make_bridges_significant():
    parallel = by_id(from_text(base_with("[PIPES]\nP10 J6 J7 250 80 100")).rank())
    assert parallel["P9"] == pytest.approx(parallel["P10"]) and parallel["P9"] > 0 == parallel["P1"]
    assert from_text(base_with("[RESERVOIRS]\nR2 68\n[PIPES]\nP10 R2 J7 90 80 100")).pipes.ranked.all()


@pytest.mark.parametrize("seed", range(4))
def test_insignificant_pipes_are_the_bridges_and_know_their_dependents(seed):
    analysis = from_text(streets(150, seed))
    links, source = analysis.network.links, len(analysis.network.nodes.ids) - 1
    for pipe, edge in enumerate(ends := list(zip(links.start, links.end, strict=True))):
        graph = nx.Graph(ends)
        graph.remove_edge(*edge)
        cut_off = sorted(set(graph) - nx.node_connected_component(graph, source))
        assert analysis.pipes.insignificant[pipe] == bool(cut_off)
        assert sorted(analysis.dependents.of(pipe)) == cut_off
        assert analysis.dependents.demand[pipe] == pytest.approx(analysis.point.demand[cut_off].sum())


@pytest.mark.parametrize(
    ("only", "expected"),
    [
        (PipeFilter(max_diameter=0.1), ["P5", "P3", "P6", "P8", "P9"]),
        (PipeFilter(min_diameter=0.125, max_length=400), ["P2", "P4", "P7"]),
        (PipeFilter(tag="iron"), ["P3"]),
        (PipeFilter(stagnant="only"), ["P9"]),
    ],
)
def test_filters_choose_the_pipes_that_are_ranked(only, expected):
    table = from_text(base_with("[TAGS]\nLINK P3 iron", "J7 28 1.5", "J7 28 0")).rank(only=only).to_pandas()
    assert table["id"].tolist() == expected
    assert table["rank"].iloc[0] == 1


@pytest.mark.parametrize("quantity", ["diameter", "length"])
@pytest.mark.parametrize("units", SYSTEMS.values())
@pytest.mark.parametrize("name", ["CTOWN", "Net3"])
def test_a_filter_finds_exactly_the_pipes_that_are_shown_with_its_size(name, units, quantity):
    network, unit = solved(name).network, getattr(units, quantity).size
    shown = [
        float(Context(3, ROUND_HALF_UP).create_decimal(f"{size / unit:.10g}"))
        for size in getattr(network.links, quantity)[: network.pipe_count]
    ]
    for size in set(shown):
        only = PipeFilter(**{f"{end}_{quantity}": size * unit for end in ("min", "max")})
        passing = only.mask(network, solved(name).pipes.nearly_stagnant)
        in_both_units = all(
            float(f"{size * unit / getattr(each, quantity).size:.3g}") * getattr(each, quantity).size
            == pytest.approx(size * unit, rel=1e-9)
            for each in SYSTEMS.values()
        )
        expected = np.array(shown) == size
        assert passing[expected].all() and (in_both_units or not passing[~expected].any())


def test_a_finer_limit_is_exact():
    sixteen, exact = (PipeFilter(min_diameter=size, max_diameter=0.4064) for size in (16 * 0.0254, 0.4061))
    assert [len(solved("CTOWN").rank(only=only).to_pandas()) for only in (sixteen, exact)] == [12, 0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"horizon": 10, "delay": 10}, "delay .* shorter"),
        ({"measure": "pulse", "horizon": 10, "delay": 5, "pulse_length": 6}, "at most 5 s"),
        ({"horizon": math.nan}, "time horizon"),
        ({"delay": -1}, "zero or more"),
        ({"measure": "ramp"}, "Unknown measure"),
    ],
)
def test_invalid_settings_are_refused(settings, message):
    with pytest.raises(SettingsError, match=message):
        solved("base").rank(**settings)


@pytest.mark.parametrize("least", [False, True])
@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("name", ["Net3", "62", "66"])
def test_strips_agree_with_rankings_on_both_sides_of_each_change(name, scale, least):
    analysis = solved(name)
    ranking, changes = analysis.rank(scale=scale), 0
    timing = vars(ranking.timing)
    for parameter, bands in ranking.strips(least=least).bands.items():
        for measure, band in bands.items():
            changes += len(band) - 1
            for part in band:
                for share in (0.02, 0.5, 0.98):
                    at = timing | {parameter: part.start + share * (part.end - part.start)}
                    values = analysis.rank(measure, **at, scale=scale).influence
                    best = values[values > 0].min() if least else values.max()
                    assert values[list(part.pipes)] == pytest.approx(best, rel=1e-4)
    if (name, scale, least) in {("62", "head", False), ("66", "head", False), ("66", "head", True)}:
        assert changes


def test_a_strip_does_not_flicker_among_tied_pipes():
    for band in solved("base").rank().strips().bands["horizon"].values():
        assert all(part.pipes in ((1, 3, 6), (4,)) for part in band)
        assert len(band) <= 2


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (base_with("[STATUS]\nP1 Closed"), "No supply reaches any open pipe"),
        (base_with("[STATUS]\nP7 Closed\nP8 Closed"), "Apart from what is closed"),
    ],
    ids=["dry", "closed"],
)
def test_a_looped_network_without_influence_is_told_why(text, reason):
    assert from_text(text).rank().conclusion.startswith(reason)


def test_a_filter_that_nothing_passes_is_named():
    assert solved("base").rank(only=PipeFilter(tag="x")).conclusion == "No pipe passes the filter (tag x)."


def test_results_print_briefly():
    analysis = solved("Net3")
    assert max(map(len, map(repr, (analysis, analysis.rank(), analysis.rank().strips())))) < 200
