"""A utility's layer holds every valve, and a crew must get only those that isolate the main."""

import pyproj
import pytest

from tests import layers
from tests.core.reading.records.test_valves import EAST, NORTH, UTM, moved, read, warnings
from tests.networks import BASE, base_with
from wdnvv_core import NetworkFileError, SettingsError
from wdnvv_core.network.segments import find_segments
from wdnvv_core.reading.epanet import read_network
from wdnvv_core.reading.records.choices import choices_text, parse_choices
from wdnvv_core.studies.shutdowns.valve_warnings import valve_columns, valve_warnings

NETWORK = read_network(BASE.encode(), "base.inp")
LAYER = [
    {"FACILITYID": "V1", "VALVETYPE": "Gate", "NORMALLYOPEN": 1, "STREET": "Mill Lane", "at": (800, 295)},
    {"FACILITYID": "V2", "VALVETYPE": "Gate", "NORMALLYOPEN": 1, "STREET": "Église", "at": (405, 1)},
    {"FACILITYID": "V3", "VALVETYPE": "Hydrant", "NORMALLYOPEN": 1, "STREET": "", "at": (830, 3)},
]


def with_third(head, value, usual, **choices):
    """What becomes of V3, and the warnings."""
    text = f"id;{head};x;y\nV1;{usual};800;295\nV2;{usual};405;0\nV3;{value};806;0"
    valves, places = read(text, choices=choices)
    assert list(places)[:2] == ["V1", "V2"] and valves.operable[:2].all()
    return "left out" if "V3" not in places else "used" if valves.operable[2] else "failed", warnings(valves)


def doubts(text, link="P9"):
    valves = read(text)[0]
    found = find_segments(NETWORK, valves)
    segment = found.of_link[NETWORK.pipe_index[link]]
    return [note.text for note in valve_warnings(found, found.boundary[segment])]


@pytest.mark.parametrize("write", layers.FORMATS)
def test_every_format_gives_the_same_valves(write):
    to_mercator = pyproj.Transformer.from_crs(UTM, 3857, always_xy=True).transform
    far = [each | {"at": to_mercator(each["at"][0] + EAST, each["at"][1] + NORTH)} for each in LAYER]
    model = moved(lambda x, y: (x + EAST, y + NORTH))
    for valves, places in (read(write(LAYER)), read(write(far, 3857), model, UTM)):
        assert places == {"V1": "P6@J3", "V2": "P8@J5"} and not warnings(valves)
        columns = valve_columns(valves, [1], shown_only=True)
        assert [*columns["distance"], *columns["along"]] == pytest.approx([1, 5], abs=1e-3)
        assert (list(columns), columns["STREET"]) == (["distance", "along", "STREET"], ["Église"])


@pytest.mark.parametrize(
    ("head", "value", "usual", "result"),
    [
        ("Type", "Air release valve", "Gate valve", "left out"),
        ("VALVE_FUNCTION", "Gate (hydrant)", "In-line", "left out"),
        ("SUBTYPECD", "BlowOff", "Butterfly", "left out"),
        ("Purpose", "WASH-OUT", "Isolation", "left out"),
        ("Art", "Hausanschluß", "Schieber", "left out"),
        ("HYDRFLAG", "1.0", "0", "left out"),
        ("DESCR", "Hydrant", "Gate", "left out"),
        ("LIFECYCLESTATUS", "Abandoned in place", "In Service", "left out"),
        ("Status", "Not in service", "To be abandoned", "left out"),
        ("ACTIVEFLAG", "False", "True", "left out"),
        ("Description", "6in hydrant valve", "8in gate valve", "left out"),
        ("VTYPE", "HYDRANTS", "GATEVALVE", "left out"),
        ("Date abandoned", "2019-04-01", "1900-01-01", "left out"),
        ("RETIREDATE", "2019", "2090", "left out"),
        ("Status", "Seized open", "Open", "failed"),
        ("Condition", "Broken spindle", "3", "failed"),
        ("Operable", "N", "", "failed"),
        ("INOPERABLE", "yes", "no", "failed"),
        ("Accessible", "0", "-1", "failed"),
        ("Surface type", "Service road", "Grass", "used"),
        ("Street", "Air Street", "Drain Lane", "used"),
        ("Turns to close", "0", "1", "used"),
    ],
)
def test_what_a_value_means(head, value, usual, result):
    assert with_third(head, value, usual) == (result, [])


@pytest.mark.parametrize(
    ("head", "value", "usual"),
    [("Status", "Closed", "Open"), ("CURROPEN", "0", "1"), ("Normal position", "C", "O"), ("Shut", "Y", "N")],
)
def test_a_closed_valve_is_warned_of_under_any_usual_head(head, value, usual):
    assert with_third(head, value, usual) == (
        "used",
        ["Line 4 of v: Valve 'V3' is normally closed, but the model has 'P9' open."],
    )


@pytest.mark.parametrize(
    ("head", "value", "usual"),
    [
        ("Type", "7", "Gate"),
        ("Status", "Not broken", "OK"),
        ("Near", "Hydrant", "Oak"),
        ("Notes", "Seized, freed in 2019", ""),
    ],
)
def test_a_value_that_is_not_understood_is_warned_of_until_the_user_gives_its_meaning(head, value, usual):
    result, [warning] = with_third(head, value, usual)
    assert result == "used" and f"under '{head}' that are not understood: '{value}' (1)" in warning
    for meaning in ("used", "left out", "failed"):
        assert with_third(head, value, usual, **{f"{head}:{value}": meaning}) == (meaning, [])


def test_choices_come_back_from_their_text_and_wrong_ones_are_refused():
    choices = {"id": "Ref, new", "x": None, "sheet": "A=B", 'T:a=1, "b"': "left out"}
    assert parse_choices(choices_text(choices)) == choices
    assert with_third("Type", "Hydrant", "Gate", **{"B:hydrant": "used"}) == ("used", [])
    with pytest.raises(
        NetworkFileError, match=r"No row has 'Hydrnt' under 'Type'. There are 'Gate', 'Hydrant'"
    ):
        with_third("Type", "Hydrant", "Gate", **{"Type:Hydrnt": "used"})
    with pytest.raises(NetworkFileError, match="Every row is left out"):
        with_third("Type", "Hydrant", "Air")
    for wrong in ({"Type:Gate": "shut"}, {"reach": "-1"}, {"reach": "nan"}, {"colour": "B"}):
        with pytest.raises(SettingsError):
            with_third("Type", "Hydrant", "Gate", **wrong)


def test_the_layer_is_chosen_by_its_name_and_its_fit_or_by_the_user():
    elsewhere = [each | {"at": (9000, 9000)} for each in LAYER]
    mains = [{"ID": "M", "at": [(0, 0), (400, 0)]}]
    data = layers.geopackage(
        hydrants=LAYER, air_valves=LAYER, mains=mains, valves_b=elsewhere, valves=LAYER[:1]
    )
    valves, places = read(data)
    assert (valves.import_report.part, list(places), warnings(valves)) == ("valves", ["V1"], [])
    assert list(read(data, choices={"layer": "Hydrants"})[1]) == ["V1", "V2"]
    with pytest.raises(NetworkFileError, match=r"no layer 'x'. It has 'hydrants', 'air_valves'"):
        read(data, choices={"layer": "x"})
    two = layers.zipped(layers.shapefile_parts(LAYER, stem="a") | layers.shapefile_parts(LAYER, stem="b"))
    assert "'a' of v was taken, though others fit the model too: 'b'" in warnings(read(two)[0])[0]


def test_a_rows_own_pipe_is_obeyed_unless_the_ids_are_not_the_models():
    rows = "id,pipe,x,y\nA,{},800,295\nB,{},405,0\nC,{},800.9,0.8\nD,{},20,300"
    valves, places = read(rows.format("P6", "", "P6", "Lead-7"))
    assert places == {"A": "P6@J3", "B": "P8@J5", "C": "P6@J6"}
    assert "its pipe 'Lead-7' is not on the model's map" in valves.left_out[0].text
    valves, places = read(rows.format("P1", "P2", "P4", "P9"))
    assert list(places.values()) == ["P6@J3", "P8@J5", "P9@J6", "P2@J1"] and "not used" in warnings(valves)[0]


def test_a_point_on_a_tcv_is_that_valve_and_its_neighbour_is_not():
    more = "[JUNCTIONS]\nJ8 24 0\n[VALVES]\nTV J6 J8 80 TCV 0\n[COORDINATES]\nJ8 801 0"
    model = base_with(more, "P9 J6", "P9 J8")
    for text in ("id,x,y\nA,800,0.6\nB,800.4,0", "id,link,node\nA,P6,J6\nB,TV,"):
        valves, places = read(text, model)
        assert (places["A"], places["B"][:2], valves.node[1]) == ("P6@J6", "TV", -1)


def test_the_id_identifies_and_a_valve_is_still_found_by_the_one_it_had():
    typed = [{"id": 101 + k, "valve": "gate", "at": each["at"]} for k, each in enumerate(LAYER)]
    valves = read(layers.geojson(typed))[0]
    assert valves.ids == ("101", "102", "103") and valves.find("gate (P9@J6), 101").tolist() == [0, 2]
    assert read(layers.geojson(LAYER))[0].find("V3,V2").tolist() == [1]
    with_commas = read('id,link,node\n"A,1",P2,J1\nB,P9,J6')[0]
    assert with_commas.find("A,1; B;").tolist() == [0, 1]
    with pytest.raises(SettingsError, match="Did you mean 'B'"):
        with_commas.find("b")


def test_a_shutdown_is_warned_of_its_own_doubtful_valves():
    rows = "id,size,x,y\nV1,100,800,295\nV2,100,405,0\nV3,{},{},{}\nV4,6,200,330"
    assert doubts(rows.format(80, 810, 3)) == []
    assert doubts(rows.format(80, 810, 3.5))[0].startswith("Valve 'V3' is 3.5 m from 'P9'.")
    assert "diameter of 0.025 m, and 'P9' of 0.08 m" in doubts(rows.format(25, 810, 0))[0]
    assert doubts(rows.format(80, 920, 0)) == [
        "Valve 'V3' is 120 m along 'P9' from 'J6', so it matters where on that pipe the work is. "
        "Between 'J6' and the valve, close V1, V2, V3. Beyond the valve, close V3."
    ]
    assert doubts("id,type,GPS X,GPS Y\nV1,?7,800,295\nV3,?7,806,0")[0].startswith(
        "The type or status of 'V3' is"
    )
    assert list(read(rows.format(80, 810, 3.5), choices={"reach": 3})[1]) == ["V1", "V2"]


def test_many_findings_of_one_kind_do_not_push_out_another():
    rows = [f"T{k},1,400,300" for k in range(60)] + [f"F{k},1,200,150" for k in range(60)] + ["C,0,810,0"]
    valves = read("\n".join(["id,open,x,y", *rows]))[0]
    told = warnings(valves)
    assert len(told) == 4 and all(
        kind in " ".join(told) for kind in ("equally near", "reach", "'C' is normally")
    )
