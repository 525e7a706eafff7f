"""Files that hide or distort their rows: stray quotation marks, formulas, grouped heads, curves and logs."""

import csv
import io
import json
import random
import sqlite3
import struct
import traceback
import zipfile
from contextlib import closing

import numpy as np
import pyproj
import pytest
import shapely
import xlsxwriter

from tests import layers
from tests.core.reading.tables.test_sheets import read_sheets
from wdnvv_core import NetworkFileError
from wdnvv_core.base.formula_guard import guard_formula
from wdnvv_core.gis.crs_names import named_crs
from wdnvv_core.gis.snapping import PipeMap
from wdnvv_core.gis.transform import transform
from wdnvv_core.reading.epanet import read_network
from wdnvv_core.reading.tables.shapes import ends_of, from_binary, from_text, is_line, points_of
from wdnvv_core.reading.tables.workbook import UNCALCULATED_FORMULA


def cells_of(data):
    return [row.cells for row in read_sheets(data)[0].rows]


def as_csv(rows):
    csv.writer(text := io.StringIO()).writerows(rows)
    return text.getvalue().encode()


def workbook(rows, merged=(), value=0):
    with xlsxwriter.Workbook(buffer := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for area in merged:
            sheet.merge_range(area, "")
        for line, row in enumerate(rows):
            for column, cell in enumerate(row):
                if str(cell).startswith("="):
                    sheet.write_formula(line, column, cell, None, value)
                else:
                    sheet.write(line, column, cell)
    return buffer.getvalue()


@pytest.mark.parametrize("column", [0, 1, 3])
@pytest.mark.parametrize(
    "marks",
    [
        {5: '"{}'},
        {5: '"{}', 6: '{}"'},
        {5: '"{}', 1500: '{}"'},
        {5: '"{}', 900: '"{}'},
        {5: '"{}', 5990: '{}"'},
    ],
    ids=["never closed", "next row", "far below", "opened twice", "beyond a cell's limit"],
)
def test_stray_quotation_marks_swallow_no_rows(column, marks):
    rows = [[f"C{k}", f"Oak House {k}", f"{k}.5", "Mill Lane"] for k in range(6000)]
    marked = [
        [marks.get(k, "{}").format(cell) if at == column else cell for at, cell in enumerate(row)]
        for k, row in enumerate(rows)
    ]
    [sheet] = read_sheets("\n".join(map(",".join, [["id", "name", "x", "street"], *marked])).encode())
    assert [[cell.rstrip('"') for cell in row.cells] for row in sheet.rows[1:]] == rows
    assert [row.line for row in sheet.rows] == list(range(1, 6002))
    [note] = sheet.notes
    assert (note.level, note.line) == ("warning", 7) and "Oak" not in note.text


def test_a_cell_may_really_have_several_lines():
    chance = random.Random(0)
    lines = ["Flat 2", "1 High St, Town", "Town, County, AB1 2CD", "", 'the "Oaks"', "call 555 0100, twice"]
    for width in (2, 3, 4):
        rows = [
            (f"C{k}", *["7"] * (width - 2), "\n".join(["Mill", *chance.sample(lines, 3), "UK"]))
            for k in range(200)
        ]
        [sheet] = read_sheets(as_csv(rows))
        assert [row.cells for row in sheet.rows] == rows and not sheet.notes
    [sheet] = read_sheets(as_csv([("id", "remark"), ("C1", "text\n" * 30)]))
    assert len(sheet.rows) == 2 and "runs over more than 10 lines" in sheet.notes[0].text


def test_our_guard_against_formulas_is_taken_off():
    row = ("-V509", "=A1", "'=B", "@home", "-12", "'s-Hertogenbosch", "+ 3")
    assert cells_of(as_csv([row, map(guard_formula, row)]))[1] == row


def test_formulas_that_were_never_calculated_are_not_zeros():
    rows = [["pipe", "breaks"], ["P1", 0], ["P2", "=1+1"]]
    assert cells_of(workbook(rows))[1:] == [("P1", "0"), ("P2", UNCALCULATED_FORMULA)]
    assert cells_of(workbook(rows, value=2))[2] == ("P2", "2")


def test_heads_in_two_rows_become_one():
    rows = [["Pipe", "Breaks", "", "", "Cost"], ["", "Corrosion", 2019, "Total", ""], ["P1", 1, 2, 3, 50]]
    heads = ("Pipe", "Corrosion (Breaks)", "2019 (Breaks)", "Breaks", "Cost")
    only_the_group = [["", "Breaks"], ["Pipe", "Corrosion", 2019, "Total", "Cost"], rows[2]]
    for data in (
        workbook(rows, ["A1:A2", "B1:D1", "E1:E2"]),
        workbook(rows),
        workbook(only_the_group, ["B1:D1"]),
        workbook([["Register"], *rows], ["A1:E1", "B2:D2"]),
        as_csv(rows),
    ):
        assert cells_of(data)[-2:] == [heads, ("P1", "1", "2", "3", "50")]


@pytest.mark.parametrize(
    ("rows", "merged"),
    [
        ([["Register"], ["Pipe", "Breaks", "Cost"], ["P1", "1", "5"]], ["A1:B1"]),
        ([["Register", "", "March"], ["Pipe", "Breaks", "Cost"], ["P1", "1", "5"]], ["A1:B1"]),
        (
            [["link", "Address", "", "node"], ["P1", "Mill", "Town", "J1"], ["P2", "Oak", "Town", "J2"]],
            ["B1:C1"],
        ),
        ([["pipe", "", "note"], ["P1", "J1"], ["P2", "J2", "7"]], []),
    ],
)
def test_titles_and_data_are_not_joined_to_heads(rows, merged):
    assert len(cells_of(workbook(rows, merged))) == len(cells_of(as_csv(rows))) == 3


def test_a_geopackage_has_the_committed_edits_of_its_log(tmp_path):
    path = tmp_path / "valves.gpkg"
    path.write_bytes(layers.geopackage([{"state": "open", "at": (1, 2)}]))
    with closing(sqlite3.connect(path)) as database:
        database.executescript("PRAGMA journal_mode = WAL; PRAGMA cache_size = 1")
        database.executemany("INSERT INTO layer (state) VALUES (?)", [["new" * 100]] * 100)
        database.commit()
        first_commit = len((tmp_path / "valves.gpkg-wal").read_bytes())
        database.executescript("UPDATE layer SET state = 'seized' WHERE fid = 1")
        database.execute("UPDATE layer SET state = 'never committed' || state || state")
        files = {file.name: file.read_bytes() for file in tmp_path.glob("valves.gpkg*")}
    [sheet] = read_sheets(layers.zipped(files))
    assert (len(sheet.rows), sheet.rows[1].cells, sheet.notes) == (102, ("1", "seized"), ())
    log = bytearray(files["valves.gpkg-wal"])
    log[first_commit + 100] ^= 1
    assert cells_of(layers.zipped(files | {"valves.gpkg-wal": bytes(log)}))[1] == ("1", "open")
    assert "latest edits" in read_sheets(files["valves.gpkg"])[0].notes[0].text


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_a_layer_that_gdal_wrote_without_a_system_has_none(tmp_path):
    geopandas = pytest.importorskip("geopandas")
    geopandas.GeoDataFrame({"id": ["V1"]}, geometry=[shapely.Point(1, 2)]).to_file(tmp_path / "v.gpkg")
    [sheet] = read_sheets((tmp_path / "v.gpkg").read_bytes())
    assert sheet.system is None and not sheet.notes
    parts = layers.shapefile_parts([{"id": "V1", "at": (1, 2)}]) | {"layer.prj": 'LOCAL_CS["Unknown"]'}
    assert read_sheets(layers.zipped(parts))[0].system is None


@pytest.mark.parametrize(
    "name",
    [
        "EPSG:25832+7837",
        "urn:ogc:def:crs:EPSG:6.18.3:25832",
        "urn:ogc:def:crs,crs:EPSG::25832,crs:EPSG::7837",
        "http://www.opengis.net/def/crs/EPSG/0/25832",
        pyproj.CRS("EPSG:25832+7837").to_wkt(),
    ],
    ids=lambda name: name[:30],
)
def test_of_a_compound_system_the_horizontal_one_counts(name):
    xy, to_model = np.array([[500_005.0, 5_500_300.0]]), transform(named_crs(name), "EPSG:25832")
    assert to_model.forward(xy) == pytest.approx(xy, abs=1e-3) and not to_model.shift_error(xy)


def esri_shape(**geometry):
    layer = {"features": [{"attributes": {"id": 1}, "geometry": geometry}]}
    return read_sheets(json.dumps(layer).encode())[0].rows[1].shape


@pytest.mark.parametrize("side", [1, -1])
def test_an_arc_is_followed(side):
    start, middle, end = [-100, 0], [60, 80 * side], [100, 0]
    for arc in (
        esri_shape(curvePaths=[[start, {"c": [end, middle]}]]),
        esri_shape(curvePaths=[[start, {"a": [end, [0, 0], 0, int(side > 0)]}]]),
        from_text(f"COMPOUNDCURVE (CIRCULARSTRING (-100 0, 60 {80 * side}, 100 0))"),
        from_binary(struct.pack("<BII6d", 1, 8, 3, *start, *middle, *end)),
    ):
        assert np.hypot(*arc.T) == pytest.approx(100) and (side * arc[:, 1]).max() == pytest.approx(100)
        assert shapely.LineString(arc).length == pytest.approx(100 * np.pi, rel=0.002)
    bezier = esri_shape(curvePaths=[[[0, 0], {"b": [[8, 0], [0, 8], [8, 8]]}]])
    assert bezier[[0, len(bezier) // 2, -1]].tolist() == [[0, 0], [4, 6], [8, 0]]
    for damaged in ({"c": [end]}, {"z": 1}, {"a": 5}, None):
        assert esri_shape(curvePaths=[[start, damaged]]) is None


def test_an_outline_has_a_centre_and_is_neither_a_point_nor_a_line(tmp_path):
    geopandas = pytest.importorskip("geopandas")
    house = shapely.box(0, 0, 10, 6) - shapely.box(1, 1, 2, 2)
    shapes = [esri_shape(rings=[list(house.exterior.coords)])]
    for outline in (house, shapely.MultiPolygon([house])):
        shapes += [from_text(outline.wkt), from_text(shapely.force_3d(outline).wkb_hex)]
        for name in ("a.gpkg", "a.geojson", "a.shp.zip"):
            geopandas.GeoDataFrame({"id": ["C1"]}, geometry=[outline], crs=27700).to_file(tmp_path / name)
            shapes.append(read_sheets((tmp_path / name).read_bytes())[0].rows[1].shape)
    assert ends_of(shapes).tolist() == [[[5, 3], [5, 3]]] * len(shapes)
    assert np.isnan(points_of(shapes)).all() and not any(map(is_line, shapes))


def test_a_service_line_is_placed_by_its_end_on_the_main():
    model = "[JUNCTIONS]\nJ 0\n[RESERVOIRS]\nR 9\n[PIPES]\nP R J 100 100 100\n[COORDINATES]\nR 0 0\nJ 100 0"
    texts = ["LINESTRING (10 1, 10 20)", "LINESTRING (30 40, 35 9, 30 0)", "POINT (5 5)", ""]
    ends = PipeMap(read_network(model.encode(), "m.inp")).nearer_end(ends_of(list(map(from_text, texts))))
    assert ends[:3].tolist() == [[10, 1], [30, 0], [5, 5]] and np.isnan(ends[3]).all()


def test_a_parser_s_own_error_does_not_carry_a_cell_into_a_log():
    with zipfile.ZipFile(io.BytesIO(workbook([["id"], [12345]]))) as book:
        private = "Mrs Jones".upper().encode()
        files = {name: book.read(name).replace(b">12345<", b">%s<" % private) for name in book.namelist()}
    with pytest.raises(NetworkFileError, match="damaged") as refusal:
        read_sheets(layers.zipped(files))
    assert private.decode() not in "".join(traceback.format_exception(refusal.value))
