import io
import json

import numpy as np
import openpyxl
import pyproj
import pytest
import shapefile
import shapely

from tests.layers import zipped
from tests.networks import BASE, base_with, path_of
from wdnvv_core import NetworkFileError, SettingsError
from wdnvv_core.gis.snapping import PipeMap
from wdnvv_core.network.geometry import link_path
from wdnvv_core.reading.epanet import read_network
from wdnvv_core.reading.records.valves import load_valves, read_valves
from wdnvv_core.reading.tables import limits

POINTS = {"V1": (20, 302), "Vé": (401, 30), "7": (830, -3)}
PLACES = {"V1": "P2@J1", "Vé": "P5@J5", "7": "P9@J6"}
EAST, NORTH, UTM = 500_000, 5_600_000, 32632


def read(data, text=BASE, epsg=None, choices=None):
    network = read_network(text.encode(), "test.inp")
    valves = read_valves(data if isinstance(data, bytes) else data.encode(), "v", network, choices, epsg)
    places = zip(valves.ids, valves.link, valves.node, strict=True)
    return valves, {name: f"{network.links.ids[k]}@{network.nodes.ids[n]}" for name, k, n in places}


def warnings(valves):
    return [note.text for note in valves.notes if note.level == "warning"]


def moved(move):
    head, rows = BASE.removesuffix("[END]\n").split("[COORDINATES]\n")
    rows = [(name, *move(float(x), float(y))) for name, x, y in map(str.split, rows.strip().splitlines())]
    return head + "[COORDINATES]\n" + "".join(f"{name} {x!r} {y!r}\n" for name, x, y in rows)


def geojson(points, fields=None, **members):
    features = [
        {
            "type": "Feature",
            "geometry": xy and {"type": "Point", "coordinates": xy},
            "properties": {"FACILITYID": name} | (fields or {}).get(name, {}),
        }
        for name, xy in points.items()
    ]
    return json.dumps({"type": "FeatureCollection", "features": features} | members)


def shapefile_parts(points, encoding="utf-8", stem="gis/Valves"):
    files = {ending: io.BytesIO() for ending in ("shp", "shx", "dbf")}
    with shapefile.Writer(**files, encoding=encoding) as writer:
        writer.field("FACILITYID", "C")
        writer.field("NORMALLYOP", "N")
        writer.field("OPERABLE", "L")
        for name, xy in points.items():
            writer.point(*xy)
            writer.record(name, int(name != "V1"), name != "7")
    return {f"{stem}.{ending}": file.getvalue() for ending, file in files.items()}


def workbook(rows):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "data",
    [
        ",link,node\n0,007,Jé\n1,10,J6\n",
        "007,Jé\n10,J6",
        "Valves 2024;;\r\n;;\r\nNode ID;Pipe ID;Remark\r\nJé;7;a, b\r\nJ6;10,0;\r\n;;\r\n".encode("cp1252"),
        "Link\tNode\n007\tJé\n10\tj6\n".encode("utf-16"),
        workbook([["Our valves"], [], ["LINK", "NODE"], [7, "Jé"], [10.0, "J6"]]),
    ],
    ids=["wntr", "no header", "excel csv", "unicode text", "xlsx"],
)
def test_a_list_as_people_save_it(data):
    text = base_with("", "P2 ", "007 ", "P9 ", "10 ", "J1", "Jé")
    assert read(data, text)[1] == {"007@Jé": "007@Jé", "10@J6": "10@J6"}


def test_rows_that_match_nothing_are_listed():
    valves, places = read("link,node\nP2,J1\nP99,J1\nP2,J99\nP2,J5\nP2,\nP2,J1")
    assert list(places) == ["P2@J1"]
    assert [note.text.replace(" of v: The valve was left out", "") for note in valves.left_out] == [
        "Line 3: there is no link 'P99'.",
        "Line 4: there is no node 'J99'.",
        "Line 5: link 'P2' joins 'J1' and 'J2', not 'J5'.",
        "Line 6: it names no node.",
    ]
    assert len(warnings(valves)) == 5 and "Line 7 of v: The valve is listed twice" in warnings(valves)[0]
    many = read("link,node\nP2,J1\n" + "X,J1\n" * 300)[0]
    assert len(many.left_out) == 300 and "300 rows of v were left out" in warnings(many)[-1]


def test_a_repeated_id_keeps_both_valves():
    assert read("valve,link,node\nA,P2,J1\nA,P9,J6")[1] == {"A": "P2@J1", "A (P9@J6)": "P9@J6"}


@pytest.mark.parametrize(
    "data",
    [
        geojson(POINTS),
        geojson(POINTS).replace('"7"', "7.0").encode("utf-16"),
        zipped(shapefile_parts(POINTS) | {"__MACOSX/gis/._Valves.shp": "x"}),
        zipped(shapefile_parts(POINTS, "cp1252") | shapefile_parts({"H": (0, 0)}, stem="hydrants")),
        zipped(shapefile_parts(POINTS, "cp850") | {"gis/Valves.cpg": "850"}),
        "FACILITYID;POINT_X;POINT_Y\n" + "".join(f"{name};{x},25;{y}\n" for name, (x, y) in POINTS.items()),
    ],
    ids=["geojson", "utf-16", "shapefile", "two layers", "code page", "csv"],
)
def test_points_snap_to_the_nearest_pipes_nearer_end(data):
    assert read(data)[1] == PLACES


def test_what_a_gis_says_of_its_valves():
    fields = {"V1": {"NORMALLYOPEN": 0}, "7": {"OPERABLE": False}, "Vé": {"OPERABLE": None}}
    for data in (geojson(POINTS, fields), zipped(shapefile_parts(POINTS))):
        valves = read(data)[0]
        assert valves.operable.tolist() == [True, True, False]
        assert warnings(valves) == [
            "Feature 1 of v: Valve 'V1' is normally closed, but the model has 'P2' open."
        ]
        assert not warnings(read(data, base_with("[STATUS]\nP2 CLOSED"))[0])


def test_far_and_doubtful_points_are_listed():
    valves, places = read(geojson(POINTS | {"far": (200, 150), "none": None, "tee": (400, 300)}))
    assert list(places) == [*POINTS, "tee"] and "'tee' is equally near several" in warnings(valves)[0]
    assert [note.text.partition("left out: ")[2] for note in valves.left_out] == [
        "no pipe is within 40 m of 200, 150.",
        "it is not a point.",
    ]


def test_points_are_reprojected_where_the_systems_are_known():
    def to(code):
        transformer = pyproj.Transformer.from_crs(UTM, code, always_xy=True)
        return lambda x, y: transformer.transform(x + EAST, y + NORTH)

    def points(code):
        return {name: to(code)(*xy) for name, xy in POINTS.items()}

    model = moved(to(UTM))
    mercator = geojson(points(3857), crs={"properties": {"name": "urn:ogc:def:crs:EPSG::3857"}})
    with_prj = shapefile_parts(points(3035)) | {"gis/Valves.prj": pyproj.CRS(3035).to_wkt("WKT1_ESRI")}
    for data in (geojson(points(4326)), geojson(points(UTM)), mercator, zipped(with_prj)):
        assert read(data, model, UTM)[1] == PLACES
    assert read(mercator, moved(to(4326)))[1] == PLACES
    with pytest.raises(NetworkFileError, match=r"longitude and latitude.*EPSG code"):
        read(geojson(points(4326)), model)
    with pytest.raises(SettingsError, match="EPSG:1 is not"):
        read(mercator, model, 1)


def test_an_approximate_datum_shift_gets_a_warning():
    to_degrees = pyproj.Transformer.from_crs(27700, 4326, always_xy=True).transform
    points = {name: to_degrees(x + 400_000, y + 300_000) for name, (x, y) in POINTS.items()}
    valves, places = read(geojson(points), moved(lambda x, y: (x + 400_000, y + 300_000)), 27700)
    assert places == PLACES and "may be off by about 2 m" in warnings(valves)[0]


def test_snapping_agrees_with_shapely_on_bent_pipes():
    network = read_network(path_of("ky4").read_bytes(), "ky4")
    paths = [link_path(network, network.nodes.xy, pipe) for pipe in range(network.pipe_count)]
    lines, random = np.array([shapely.LineString(path) for path in paths]), np.random.default_rng(0)
    on_pipes = shapely.line_interpolate_point(lines, random.uniform(0.05, 0.95, len(lines)), normalized=True)
    xy = shapely.get_coordinates(on_pipes) + random.uniform(-20, 20, (len(lines), 2))
    points, snapped = shapely.points(xy), PipeMap(network).snap(xy, 30)
    nearest = lines[shapely.STRtree(lines).nearest(points)]
    assert (snapped.link >= 0).all()
    assert shapely.distance(lines[snapped.link], points) == pytest.approx(shapely.distance(nearest, points))
    beyond_half = shapely.line_locate_point(lines[snapped.link], points, normalized=True) > 0.5
    assert np.array_equal(snapped.node == network.links.end[snapped.link], beyond_half)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "is empty"),
        ("link,node\n", "no valves below"),
        ("\na,b\n1,2", "Line 2: A valve file needs columns headed link and node"),
        ("link,node\nJ1,P2", "Line 2: No row .* no link 'J1'"),
        ("x,y\n20,302\n20,north\n20,south", "Line 3, column B: 'north' is not a number"),
        ('{"type": "FeatureCollection",\n"features": [}', "Line 2: This is not valid JSON"),
        ('{"a": ' * 100_000, "nested"),
        ('{"a": 1}', "no GeoJSON features"),
        (
            '{"features": [1, {"geometry": {"type": "LineString", "coordinates": [[0, 0]]}}]}',
            "needs columns headed",
        ),
        (geojson({"A": (1e9, 1e400)}), "No point of"),
        (shapefile_parts(POINTS)["gis/Valves.shp"], "one part of a shapefile"),
        (zipped({"v.shp": shapefile_parts(POINTS)["gis/Valves.shp"]}), "lacks the .dbf"),
        (zipped(shapefile_parts(POINTS))[:-30], "damaged"),
        (zipped(shapefile_parts(POINTS) | {"gis/Valves.dbf": "x"}), "damaged"),
        (BASE, "an EPANET model"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_bad_file_gets_a_message(data, message):
    with pytest.raises(NetworkFileError, match=message):
        read(data)


def test_limits(monkeypatch, tmp_path):
    network = read_network(path_of("no_coordinates").read_bytes(), "n")
    with pytest.raises(NetworkFileError, match=r"no \[COORDINATES\]"):
        read_valves(geojson(POINTS).encode(), "v", network)
    with pytest.raises(NetworkFileError, match="Cannot read the valve file n-2"):
        load_valves(network, "n-2")
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(100 * 2**20 + 1)
    with pytest.raises(NetworkFileError, match="limit of 100 MB"):
        load_valves(network, tmp_path / "big.csv")
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2 * 2**20)
    with pytest.raises(NetworkFileError, match="unpacks to more than the limit of 2 MB"):
        read(zipped({"v.shp": bytes(3_000_000)}))
    monkeypatch.setattr(limits, "MAX_ROWS", 2)
    for data in (geojson(POINTS), zipped(shapefile_parts(POINTS))):
        with pytest.raises(NetworkFileError, match="limit of 2 rows or features"):
            read(data)
