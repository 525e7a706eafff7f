"""Frames become files that we and GDAL read back to the same table."""

import datetime
import io
from decimal import Decimal
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

from wdnvv_core import NetworkFileError
from wdnvv_core.reading.tables import limits
from wdnvv_core.reading.tables.formats import open_sheets
from wdnvv_core.reading.tables.frames import frame_to_file, is_frame


def sheet_of(frame):
    assert is_frame(frame)
    [part] = open_sheets(*frame_to_file(frame, "valves"), {})
    return part.read()


def cells_of(frame):
    return [row.cells for row in sheet_of(frame).rows]


@pytest.mark.parametrize(
    ("column", "text"),
    [
        (pd.Series([1.125, np.nan]), "1.125"),
        (pd.Series([7, np.nan]), "7"),
        (pd.Series([0.1, None], dtype="float32"), "0.1"),
        (pd.Series([0.1, None], dtype="Float32"), "0.1"),
        (pd.Series([2**60 + 1, pd.NA], dtype="Int64"), str(2**60 + 1)),
        (pd.Series([True, pd.NA], dtype="boolean"), "True"),
        (pd.Series(["007", pd.NA], dtype="string"), "007"),
        (pd.Series(["Église", None], dtype="category"), "Église"),
        (pd.Series([Decimal("1.500"), None]), "1.5"),
        (pd.Series([np.int32(4), None], dtype=object), "4"),
        (pd.Series([datetime.date(1974, 5, 1), pd.NaT]), "1974-05-01"),
        (pd.to_datetime(pd.Series(["1974-05-01 10:30", None])), "1974-05-01 10:30:00"),
        (pd.to_datetime(pd.Series(["1974-01-01", None])).dt.tz_localize("Asia/Tokyo"), "1974-01-01"),
        (pd.Series(pd.PeriodIndex(["1974", None], freq="Y")), "1974"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_every_kind_of_column_and_its_missing_value(column, text):
    frame = pd.DataFrame({"id": ["a", "b"], "value": column})
    assert cells_of(frame) == [("id", "value"), ("a", text), ("b",)]


def test_a_number_stays_one_so_that_its_point_is_no_thousands_separator():
    assert sheet_of(pd.DataFrame({"text": ["1.125"], "number": [1.125]})).rows[1].numbers == 0b10


def test_an_index_is_a_column_unless_it_only_numbers_the_rows():
    frame = pd.DataFrame({"pipe": [10, 11], "node": ["J1", "J2"], "cost": [5, 6]})
    whole = cells_of(frame)
    for index in ("pipe", ["pipe", "node"]):
        assert cells_of(frame.set_index(index)) == whole
    assert cells_of(frame.set_index("pipe", drop=False)) == whole
    assert cells_of(frame[frame.cost > 5]) == [whole[0], whole[2]]
    assert cells_of(pd.Series({"P1": 0.5}, name="break rate")) == [("index", "break rate"), ("P1", "0.5")]


def test_heads_that_repeat_have_levels_or_are_no_text():
    assert cells_of(pd.DataFrame([[1, 2, 3]], columns=["a", "a", 2019]))[0] == ("a", "a (2)", "2019")
    levels = pd.MultiIndex.from_tuples([("Pipe", ""), ("Breaks", 2019)])
    assert cells_of(pd.DataFrame([[1, 2]], columns=levels))[0] == ("Pipe", "Breaks 2019")


@pytest.mark.parametrize("crs", [27700, "ESRI:102100", "+proj=tmerc +lon_0=7.25 +ellps=GRS80", None])
def test_a_geopandas_frame_keeps_its_active_geometry_and_its_system(crs):
    geopandas = pytest.importorskip("geopandas")
    shapes = [shapely.Point(1.5, 2, 9), shapely.LineString([(0, 0), (3, 4)]), None, shapely.Point()]
    columns = {"id": list("abcd"), "other": geopandas.GeoSeries([shapely.Point(7, 7)] * 4), "at": shapes}
    frame = geopandas.GeoDataFrame(columns, geometry="at", crs=crs)
    sheet = sheet_of(frame)
    assert [row.cells for row in sheet.rows] == [("id",), ("a",), ("b",), ("c",), ("d",)]
    read = [row.shape if row.shape is None else row.shape.tolist() for row in sheet.rows[1:]]
    assert read == [[[1.5, 2]], [[0, 0], [3, 4]], None, None]
    data, _ = frame_to_file(frame, "valves")
    assert data == frame_to_file(frame.copy(), "valves")[0]
    in_gdal = geopandas.read_file(io.BytesIO(data))
    assert in_gdal["id"].tolist() == list("abcd") and in_gdal.geometry[1] == shapes[1]
    if crs:
        assert pyproj.CRS(sheet.system).equals(frame.crs) and in_gdal.crs.equals(frame.crs)
    else:
        assert sheet.system is None


def test_other_libraries_are_taken_by_their_protocols():
    frame = pd.DataFrame({"id": ["a"], "at": [shapely.Point(1, 2)]})
    feature = {"type": "Feature", "properties": {"id": "a"}, "geometry": frame["at"][0].__geo_interface__}
    layer = SimpleNamespace(__geo_interface__={"features": [feature]}, crs="EPSG:27700")
    for table in (frame, SimpleNamespace(to_pandas=lambda: frame), layer):
        row = sheet_of(table).rows[1]
        assert (row.cells, row.shape.tolist()) == (("a",), [[1, 2]])
    assert sheet_of(layer).system == "EPSG:27700"
    assert not any(map(is_frame, ["valves.csv", None, {"a": 1}, [("P1", "J1")], pd.DataFrame]))


def test_a_frame_has_the_limits_of_a_file(monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 2)
    with pytest.raises(NetworkFileError, match="limit of 2 rows"):
        frame_to_file(pd.DataFrame({"a": [1, 2, 3]}), "valves")
