"""GIS layers and awkward workbooks, as rows with their geometry."""

import io
import json
import zipfile

import numpy as np
import openpyxl
import pytest
import shapely

from tests import layers
from tests.core.reading.tables.test_sheets import read_sheets, xlsx
from wdnvv_core import NetworkFileError
from wdnvv_core.reading.tables import limits
from wdnvv_core.reading.tables.formats import open_sheets
from wdnvv_core.reading.tables.shapes import from_binary, from_text

STREET = [{"ID": "V1", "at": (1.5, 2)}]


@pytest.mark.parametrize(
    "text",
    [
        "POINT (1 2)",
        "POINT Z (1 2 3)",
        "MULTIPOINT ((1 2))",
        "LINESTRING ZM (1 2 3 4, 5 6 7 8)",
        "MULTILINESTRING ((1 2, 3 4), (5 6, 7 8.5, 9 1e3))",
    ],
)
def test_well_known_text_and_binary_agree_with_shapely(text):
    shape = shapely.from_wkt(text)
    binary = [shapely.to_wkb(shape, byte_order=k, flavor=f) for k in (0, 1) for f in ("iso", "extended")]
    for found in (from_text(text), from_text(text.lower()), *map(from_binary, binary)):
        assert found[~np.isnan(found[:, 0])].tolist() == shapely.get_coordinates(shape).tolist()
    assert from_binary(binary[0][:-1]) is None and from_text(text[:-1].replace(")", "")) is None


@pytest.mark.parametrize(
    ("encoding", "byte", "street"),
    [
        ("cp866", 0x65, "Мира"),
        ("cp852", 0x64, "Łąkowa"),
        ("cp850", 0x02, "Église"),
        ("utf-8", 0x03, "Łąkowa"),
    ],
)
def test_a_dbf_names_its_code_page(encoding, byte, street):
    parts = layers.shapefile_parts([STREET[0] | {"STREET": street}], encoding=encoding)
    parts["layer.dbf"] = parts["layer.dbf"][:29] + bytes([byte]) + parts["layer.dbf"][30:]
    assert read_sheets(layers.zipped(parts))[0].rows[1].cells == ("V1", street)


def test_esri_json_has_codes_dates_and_a_limit():
    fields = [
        {"name": "KIND", "domain": {"codedValues": [{"code": 3, "name": "Hydrant"}]}},
        {"name": "LAID", "type": "esriFieldTypeDate"},
    ]
    features = [STREET[0] | {"KIND": 3, "LAID": -86_400_000}]
    [sheet] = read_sheets(layers.esri_json(features, 102100, fields=fields, exceededTransferLimit=True))
    assert (sheet.rows[1].cells, sheet.system) == (("V1", "Hydrant", "1969-12-31"), "EPSG:3857")
    assert "features are missing" in sheet.notes[0].text


def test_a_geopackage_as_qgis_leaves_it_and_one_with_a_view():
    data = layers.geopackage(STREET)
    for saved in (data[:18] + b"\2\2" + data[20:], layers.zipped({"gis/town.gpkg": data})):
        assert read_sheets(saved)[0].rows[1].shape.tolist() == [[1.5, 2]]
    script = "CREATE VIEW v AS SELECT * FROM layer; UPDATE gpkg_contents SET table_name = 'v';"
    with pytest.raises(NetworkFileError, match="'v' is a view"):
        read_sheets(layers.geopackage(STREET, script=script))


@pytest.mark.parametrize(
    ("name", "data"),
    [("town.gdb.zip", layers.zipped({"Town.gdb/a00000001.gdbtable": "x"})), ("a00000009.gdbtable", b"\3")],
    ids=["zipped", "a part"],
)
def test_a_file_geodatabase_is_refused_with_how_to_export_it(name, data):
    with pytest.raises(NetworkFileError, match=r"file geodatabase.*Export the layer as a GeoPackage"):
        open_sheets(data, name, {})


def test_merged_cells_hold_their_value_in_every_row():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in (["a", "iron"], ["b"], ["c"], ["d"]):
        book.active.append(row)
    book.active.merge_cells("B1:B3")
    book.save(buffer)
    assert [row[1] for row in read_sheets(buffer.getvalue())[0].rows] == ["iron", "iron", "iron", ""]


def test_too_many_cells_are_refused_before_any_is_parsed(monkeypatch):
    with zipfile.ZipFile(io.BytesIO(xlsx(A=[[1]]))) as small:
        files = {name: small.read(name) for name in small.namelist()}
    files["xl/worksheets/sheet2.xml"] = b"<c><v>1</v></c>" * 1001  # which is not even a whole document
    monkeypatch.setattr(limits, "MAX_WORKBOOK_CELLS", 1000)
    with pytest.raises(NetworkFileError, match="limit of 1,000 cells"):
        open_sheets(layers.zipped(files), "big.xlsx", {})


def test_a_feature_collection_may_hold_anything():
    odd = [None, 7, {"type": "Feature", "geometry": None, "properties": {"a": [1], "b": "\ud800"}}]
    assert [row.cells for row in read_sheets(json.dumps({"features": odd}).encode())[0].rows] == [
        ("a", "b"),
        (),
        (),
        ("[1]", "?"),
    ]
