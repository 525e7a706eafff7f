"""The list of insignificant pipes, against customers counted on paper and by taking each pipe out."""

import io

import numpy as np
import openpyxl
import pytest
from scipy.sparse import csgraph, csr_array

from tests.networks import from_text, solved, streets
from wdnvv_core import PipeFilter
from wdnvv_core.export import export
from wdnvv_core.influence.insignificant import InsignificantPipes, customers_on_mains, dependent_customers
from wdnvv_core.network.customers import AT_A_NODE, CustomerGroups

# A ring from A through B and C. A works hangs on B, and a street of two pipes on C. Nobody lives on "stub".
MODEL = """[JUNCTIONS]\nA 0 0\nB 0 1\nC 0 1\nW 0 20\nS 0 1\nT 0 1\nU 0 0\n[RESERVOIRS]\nR 80\n[PIPES]
stub A U 10 100 120\nworks B W 50 150 120\nstreet C S 50 100 120\nend S T 50 80 120
ra R A 100 300 120\nab A B 100 200 120\nbc B C 100 200 120\ncr C R 100 200 120\n[OPTIONS]\nUnits LPS"""


def groups_of(node, pipe, count):
    node, count = np.array(node), np.array(count, dtype=float)
    return CustomerGroups(node, np.array(pipe), node, count, 0 * count, count)


@pytest.fixture(scope="module")
def ring():
    analysis = from_text(MODEL)
    rows = [("W", None, 1), ("T", "end", 30), ("C", "street", 4), ("S", "street", 6), ("B", "bc", 7)]
    nodes, pipes, counts = zip(*rows, ("A", None, 2), strict=True)
    network = analysis.network
    pipes = [network.pipe_index.get(pipe, AT_A_NODE) for pipe in pipes]
    return analysis, groups_of(list(map(network.nodes.ids.index, nodes)), pipes, counts)


def test_single_feeds_come_first_by_their_customers_or_else_by_demand(ring):
    analysis, groups = ring
    counted, by_demand = InsignificantPipes(analysis.rank(), groups), InsignificantPipes(analysis.rank())
    columns = counted.table().columns
    assert columns["id"] == ["street", "end", "works", "stub"]
    assert columns["dependent_customers"].tolist() == [40, 30, 1, 0]
    assert columns["single_feed"].tolist() == [True, True, True, False]
    assert by_demand.table().columns["id"] == ["works", "street", "end", "stub"]
    assert [analysis.network.pipe_ids[each.largest_feed] for each in (counted, by_demand)] == [
        "street",
        "works",
    ]
    assert counted.conclusion == (
        "4 pipes are in no loop, so their influence is zero (insignificant). 3 are single feeds."
    )
    assert customers_on_mains(analysis, groups).tolist() == [9]


def test_the_filter_applies_and_an_empty_list_says_why(ring):
    analysis, groups = ring
    narrow = InsignificantPipes(analysis.rank(only=PipeFilter(max_diameter=0.08)), groups)
    assert narrow.table().columns["id"] == ["end"] and narrow.conclusion.endswith("It is a single feed.")
    wide = InsignificantPipes(analysis.rank(only=PipeFilter(min_diameter=0.2)), groups)
    assert wide.largest_feed is None and "that passes the filter is in a loop" in wide.conclusion
    assert export(wide, "csv", analysis.network).decode().count("\n") == 1


def test_dependent_customers_are_those_whom_taking_the_pipe_out_cuts_off():
    analysis, random = from_text(streets(500)), np.random.default_rng(0)
    network, links = analysis.network, analysis.network.links
    pipe = random.integers(network.pipe_count, size=900)
    node = np.where(random.random(900) < 0.5, links.start[pipe], links.end[pipe])
    pipe[:200] = AT_A_NODE
    groups, size = groups_of(node, pipe, random.integers(1, 9, 900)), len(network.nodes.ids)
    expected = []
    for out in range(network.pipe_count):
        others = np.arange(len(links.ids)) != out
        graph = csr_array((np.ones(others.sum()), (links.start[others], links.end[others])), (size, size))
        area = csgraph.connected_components(graph, directed=False)[1]
        dry = ~np.isin(area, area[network.nodes.fixed_head])
        expected.append(groups.count[dry[node] | (pipe == out)].sum() * dry.any())
    assert np.count_nonzero(expected) > 20
    assert dependent_customers(analysis, groups).tolist() == expected


def test_the_workbook_has_the_list_in_its_order():
    pipes = InsignificantPipes(solved("Net3").rank())
    network = pipes.analysis.network
    content = export(pipes, "xlsx", network, units=network.units("metric"))
    heads, *rows = openpyxl.load_workbook(io.BytesIO(content)).worksheets[0].values
    assert heads[:3] == ("Pipe", "Single feed", "Demand with no other supply (L/s)")
    assert len(rows) == pipes.analysis.figures()["insignificant_pipes"]
    assert [row[2] for row in rows] == sorted((row[2] for row in rows), reverse=True)
