"""Hydrant files as utilities keep them, on a street whose places can be worked out by eye."""

import json

import numpy as np
import pyproj
import pytest

from wdnvv_core import WdnvvError
from wdnvv_core.reading.epanet import read_network
from wdnvv_core.reading.records import hydrants as reader
from wdnvv_core.reading.records.loading import load_record
from wdnvv_core.reading.records.sources import NamedBytes

EAST, NORTH = 400_000, 300_000
MODEL = f"""[RESERVOIRS]\nR 60\n[JUNCTIONS]\nA 0 1\nB 0 1\nC 0 1
[PIPES]\nP1 R A 100 200 120\nP2 A B 200 150 120\nP3 C B 100 100 120\n[OPTIONS]\nUnits LPS
[COORDINATES]\nR {EAST} {NORTH}\nA {EAST + 100} {NORTH}\nB {EAST + 300} {NORTH}\nC {EAST + 300} {NORTH + 100}
"""
NETWORK = read_network(MODEL.encode(), "street.inp")
POINTS = [(EAST + 150, NORTH + 2), (EAST + 280, NORTH - 3), (EAST + 302, NORTH + 75)]
PLACES = [("P2", "A", 0.25), ("P2", "B", 0.9), ("P3", "C", 0.25)]


def load(text, choices=None, name="layer.csv", network=NETWORK, epsg=None):
    return load_record("hydrants", NamedBytes(name, text.encode()), network, choices, epsg)


def layer(heads, *rows, points=POINTS):
    return "\n".join([f"{heads},x,y", *(f"{row},{x},{y}" for row, (x, y) in zip(rows, points, strict=True))])


def places(hydrants):
    rows = zip(hydrants.pipe, hydrants.node, hydrants.share, strict=True)
    return [(NETWORK.links.ids[p] if p >= 0 else None, NETWORK.nodes.ids[n], round(s, 2)) for p, n, s in rows]


def warnings(hydrants):
    return " ".join(note.text for note in hydrants.import_report.notes if note.level != "info")


def test_an_id_and_a_point_are_enough():
    hydrants = load(layer("HYD_NO", "H1", "H2", "H3"))
    assert (hydrants.ids, places(hydrants), warnings(hydrants)) == (("H1", "H2", "H3"), PLACES, "")
    assert np.isnan(hydrants.required).all() and hydrants.working.all() and not hydrants.private.any()


def test_a_pipe_or_a_node_can_say_where_it_is():
    hydrants = load("id,pipe,node\na,P3,B\nb,,A\nc,P2,\nd,P1,R\ne,,R\nf,P9,")
    assert places(hydrants) == [("P3", "B", 1), (None, "A", 0), ("P2", "A", 0.5), ("P1", "A", 0)]
    assert "'e' was left out" in warnings(hydrants) and "'f' was left out" in warnings(hydrants)


def test_a_point_on_a_junction_stands_there_and_a_far_one_is_left_out():
    points = [(EAST + 300, NORTH), (EAST + 200, NORTH + 20), (0, 0)]
    hydrants = load(layer("id", "a", "b", "c", points=points))
    assert places(hydrants) == [(None, "B", 0), ("P2", "A", 0.5)]
    assert "a main that the model lacks" in warnings(hydrants) and "within 30 m" in warnings(hydrants)


def test_ids_that_repeat_or_are_zero():
    points = [*POINTS, POINTS[0], (EAST + 200, NORTH), (EAST + 120, NORTH)]
    hydrants = load(layer("OBJECTID,HYDRANT_ID", "1,7", "2,7", "3,0", "4,7", "5,0", "6,8", points=points))
    assert hydrants.ids == ("7", "7 (2)", "H@P3", "H@P2", "8")
    assert "listed twice" in warnings(hydrants) and "'7 (2)'" in warnings(hydrants)


@pytest.mark.parametrize(
    ("heads", "rows"),
    [
        ("STATUS,OWNER", ["Closed,City", "Not working,City", "Closed,PRIVATE"]),
        ("LifecycleStatus,IsPrivate", ["Active,N", "Out of Service,N", "Active,Y"]),
        ("OPERABLE,HYDRANT_TYPE", ["1,Mueller", "0,Darling", "1,Private"]),
        ("Condition,Ownership", ["Good,Public", "Broken,Public", "Fair,Privately owned"]),
    ],
)
def test_closed_is_normal_and_faulty_or_private_ones_are_marked(heads, rows):
    hydrants = load(layer(heads, *rows))
    assert (hydrants.working.tolist(), hydrants.private.tolist()) == ([1, 0, 1], [0, 0, 1])
    assert warnings(hydrants) == ""


def test_abandoned_hydrants_and_washouts_are_left_out():
    rows = "a,Fire hydrant,Abandoned", "b,Washout,Active", "c,Fire hydrant,Active"
    assert load(layer("id,type,status", *rows)).ids == ("c",)


@pytest.mark.parametrize(
    ("heads", "rows", "choices"),
    [
        ("VALVETYPE", ["Gate", "Hydrant", "ZK"], None),
        ("VALVETYPE", ["Butterfly", "6in Gate (hydrant)", ""], None),
        ("TYPE,FUNCTION", ["Gate,Main", "Gate,Hydrant valve", "Gate,Service"], None),
        ("TYPE,HYDRFLAG", ["Gate,0", "Gate,1", "Gate,0"], None),
        ("TYPE", ["GV", "HV", "GV"], "TYPE:HV=hydrant"),
        ("TYPE", ["GV", "HV", "GV"], "TYPE:HV=used"),
    ],
)
def test_only_the_hydrant_rows_of_a_valve_layer_serve(heads, rows, choices):
    hydrants = load(layer(f"id,{heads}", *(f"V{k},{row}" for k, row in enumerate(rows))), choices)
    assert (hydrants.ids, places(hydrants), warnings(hydrants)) == (("V1",), PLACES[1:2], "")


def test_valves_are_not_taken_for_hydrants():
    for text, name in (
        (layer("type", "Gate", "Gate", "HV"), "a.csv"),
        ("link,node\nP2,A", "town-valves.csv"),
    ):
        with pytest.raises(WdnvvError, match="looks like a layer of valves"):
            load(text, name=name)
    assert len(load(layer("Hydrant ID,Valve type", "a,Gate", "b,Compression", "c,Gate")).ids) == 3


@pytest.mark.parametrize(
    ("head", "value", "choices", "litres"),
    [
        ("Required flow (L/s)", 25, None, 25),
        ("required_lps", 25, None, 25),
        ("REQ_FLOW_GPM", 1000, None, 63.0902),
        ("Needed fire flow [gpm]", 1000, None, 63.0902),
        ("Required (l/min)", 1500, None, 25),
        ("Löschwasserbedarf m³/h", 96, None, 26.6667),
        ("required flow m3/s", 0.025, None, 25),
        ("NFF (IGPM)", 1000, None, 75.7682),
        ("required", 1500, "flows=L/min", 25),
        ("Fire flow (gpm)", 1000, "required=A", 63.0902),
    ],
)
def test_a_required_flow_is_read_in_its_unit_and_zero_is_unknown(head, value, choices, litres):
    hydrants = load(layer(head, value, 0, ""), choices)
    np.testing.assert_allclose(hydrants.required, [litres / 1000, np.nan, np.nan], rtol=1e-5)
    assert warnings(hydrants) == ""


def test_a_flow_without_a_unit_is_never_guessed_in_silence():
    assert "taken in L/s" in warnings(metric := load(layer("required", 25, 25, 10)))
    assert metric.required[0] == pytest.approx(0.025)
    us_model = read_network(MODEL.replace("LPS", "GPM").encode(), "us.inp")
    assert load(layer("required", 1000, 0, 0), network=us_model).required[0] == pytest.approx(0.0630902)
    for text, warning in (("required", "no usual fire flow"), ("Fire flow", "may be the required flow")):
        hydrants = load(layer(text, 1500, 1500, 1000))
        assert np.isnan(hydrants.required).all() and warning in warnings(hydrants)
    by_row = load(layer("required,unit", "25,L/s", "1500,lpm", "3,buckets"))
    np.testing.assert_allclose(by_row.required, [0.025, 0.025, np.nan])
    assert "'buckets'" in warnings(by_row)
    assert np.isnan(load(layer("FLOW,Required pressure", *["900,20"] * 3)).required).all()


@pytest.mark.parametrize("system", [3857, 4326])
def test_a_csv_in_web_mercator_or_degrees_is_reprojected(system):
    points = [pyproj.Transformer.from_crs(27700, system, always_xy=True).transform(*xy) for xy in POINTS]
    text = layer("id", "a", "b", "c", points=points)
    assert places(load(text, epsg=27700)) == places(load(text, f"epsg={system}", epsg=27700)) == PLACES
    with pytest.raises(WdnvvError, match="EPSG"):
        load(text)


def test_a_frame_gives_what_its_file_gives():
    import pandas as pd

    frame = pd.DataFrame({"id": ["a", "b", "c"], "x": np.array(POINTS)[:, 0], "y": np.array(POINTS)[:, 1]})
    features = [{"type": "Feature", "geometry": {"type": "Point", "coordinates": xy}} for xy in POINTS]
    bare = load(json.dumps({"type": "FeatureCollection", "features": features}), name="h.geojson")
    assert places(load_record("hydrants", frame, NETWORK)) == places(bare) == PLACES
    assert bare.ids == ("H@P2", "H@P2 (2)", "H@P3")


def test_the_limit_is_named(monkeypatch):
    monkeypatch.setattr(reader, "MAX_HYDRANTS", 2)
    with pytest.raises(WdnvvError, match="limit of 2 hydrants"):
        load(layer("id", "a", "b", "c"))
