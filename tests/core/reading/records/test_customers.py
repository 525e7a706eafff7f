"""Reading a customer file, for R -main- A -feed- B -spur- C along the x axis."""

import json

import pytest

from tests.networks import solved
from wdnvv_core import NetworkFileError
from wdnvv_core.reading.records.customers import read_customers


def read(text, name="c.csv", **choices):
    return read_customers(text.encode(), name, solved("shutdown").network, choices)


def places(customers):
    network = solved("shutdown").network
    pipes = [network.pipe_ids[k] if k >= 0 else None for k in customers.pipe]
    return list(zip(customers.ids, pipes, (network.nodes.ids[k] for k in customers.node), strict=True))


def test_a_point_goes_to_the_nearest_pipe_and_not_to_the_nearest_node():
    found = read("x,y\n1490,-5\n1100,140\n1100,160\n100,0\n1520,80")
    assert places(found) == [("1", "feed", "B"), ("2", "feed", "A"), ("4", "main", "A"), ("5", "outlet", "B")]
    assert "Line 4 of c.csv: The customer was left out: no pipe is within 150 m." in map(str, found.notes)


def test_a_row_names_its_pipe_or_its_node_or_has_a_point():
    found = read(
        "Customer ID,Pipe,Node,X,Y\na,spur,,1510,0\nb,spur,C,,\nc,,B,1700,0\nd,,,1690,0\n"
        "e,gone,,1010,0\nf,gone,,,\ng,,,,"
    )
    assert places(found) == [
        ("a", "spur", "B"),
        ("b", "spur", "C"),
        ("c", None, "B"),
        ("d", "spur", "C"),
        ("e", "feed", "A"),
    ]
    assert [note.level for note in found.notes].count("warning") == 3


def test_counts_critical_ones_and_own_columns():
    found = read(
        "Node;Properties;Critical;Status;Address\nB;12;no;Active;1 Elm Row\nC;;Hospital;Active;2 Elm Row\n"
        "C;0;;Active;3 Elm Row\nB;5;yes;Disconnected;4 Elm Row\nB;1;Y;Active;5 Elm Row"
    )
    assert (list(found.ids), found.count.tolist()) == (["1", "2", "5"], [12, 1, 1])
    assert found.critical.tolist() == [False, True, True] and found.weight.tolist() == [12, 10, 10]
    assert found.label(1) == "2 Elm Row"
    assert "Elm" not in repr(found) + json.dumps(found.import_report.to_dict())


def test_a_value_that_is_not_understood_is_told_and_can_be_given_a_meaning():
    text = "node,critical\nB,no\nC,P1"
    assert not read(text).critical.any() and "not understood" in " ".join(map(str, read(text).notes))
    assert read(text, **{"critical:P1": "critical"}).critical.tolist() == [False, True]


def test_a_layer_of_points():
    point = {"type": "Point", "coordinates": [1690, 5]}
    feature = {"type": "Feature", "geometry": point, "properties": {"id": 7, "critical": True}}
    found = read(json.dumps({"type": "FeatureCollection", "features": [feature]}), "c.geojson")
    assert places(found) == [("7", "spur", "C")] and found.critical.all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("node,count\nB,-1", "ine 2.*is negative"),
        ("node,count\nB,many", "ine 2"),
        ("node\nnowhere", "c.csv"),
        ("x,y\n9000,9000", "within 150 m"),
        ("name,address\nAnn,Elm Row", "node"),
    ],
)
def test_bad_files(text, message):
    with pytest.raises(NetworkFileError, match=message):
        read(text)


def test_a_first_row_with_an_unknown_node_is_not_taken_for_heads():
    rows = "K1,J99,Ada Private\nK2,J1,Bo\nK3,J2,Cy\nK4,J3,Di\nK5,J7,Ed"
    customers = read_customers(rows.encode(), "c.csv", solved("base").network, {"node": "B"})
    assert customers.total == 4
    assert "Private" not in json.dumps(customers.import_report.to_dict())
