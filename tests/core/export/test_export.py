"""Files for people and for GIS, read back by other libraries."""

import csv
import io
import json
import zipfile
from dataclasses import dataclass

import numpy as np
import openpyxl
import pandas as pd
import pyproj
import pytest
import shapefile

from tests.core.cli.test_command_line import FILE, as_json, run
from tests.networks import base_with, path_of, solved
from wdnvv_core import SettingsError
from wdnvv_core.base.display import SYSTEMS, display_unit, volume_text
from wdnvv_core.base.formula_guard import unguard_formula
from wdnvv_core.base.result import Result, Table
from wdnvv_core.export import export, workbook
from wdnvv_core.export.shapefiles import field_names
from wdnvv_core.gis.projection import parse_epsg, projection
from wdnvv_core.influence.settings import Settings

GPM, FT = 6.30901964e-5, 0.3048


@dataclass(repr=False)
class Given(Result):
    pipes: Table

    def sentence(self, units):
        flow, volume = units.flow.text(0.002), volume_text(1000, units)
        return f"Pipe 3 loses {flow}, {volume} in all, at {units.pressure.text(14)}."

    def tables(self):
        return {"pipes": self.pipes}

    def context(self, units=None):
        return {"min_pressure": 14.0}


def book_of(result, **options):
    return openpyxl.load_workbook(io.BytesIO(export(result, "xlsx", None, **options)))


def unzipped(content):
    archive = zipfile.ZipFile(io.BytesIO(content))
    files = {name.rpartition(".")[2]: archive.read(name) for name in archive.namelist()}
    return shapefile.Reader(**{part: io.BytesIO(files[part]) for part in ("shp", "shx", "dbf")}), files


@pytest.mark.parametrize(
    ("si", "name", "shown", "size"),
    [
        ("m³/s", "flow", "gpm", GPM),
        ("m", "length", "ft", FT),
        ("m", "head_loss", "ft", FT),
        ("m", "diameter", "in", 0.0254),
        ("m", "worst_pressure_drop", "psi", FT / 0.4333),
        ("m/s", "velocity", "ft/s", FT),
        ("m³/year", "lost_volume", "gal/year", 3.785411784e-3),
        ("1/(km·year)", "break_rate", "1/(mi·year)", 1 / 1.609344),
        ("per km and year", "break_rate", "per mi and year", 1 / 1.609344),
        ("1/s", "stability_index", "1/s", 1),
        ("money", "cost", "money", 1),
    ],
)
def test_a_unit_is_converted_term_by_term(si, name, shown, size):
    unit = display_unit(si, name, SYSTEMS["us"])
    assert (unit.name, unit.size) == (shown, pytest.approx(size, rel=1e-9))


@pytest.mark.parametrize(
    ("settings", "shown", "size"),
    [
        (Settings(), "gpm per ft", GPM / FT),
        (Settings(scale="closure"), "gpm", GPM),
        (Settings("impulse"), "(gpm)²/s per ft²", (GPM / FT) ** 2),
        (Settings("impulse", scale="friction"), "(gpm)²/s", GPM**2),
        (Settings("pulse-recovery", np.inf), "gpm·√s per ft", GPM / FT),
    ],
)
def test_the_unit_of_influence_follows_the_measure_and_the_scale(settings, shown, size):
    unit = SYSTEMS["us"].influence(settings)
    assert (unit.name, unit.size) == (shown, pytest.approx(size, rel=1e-9))


def test_us_units_give_back_the_numbers_of_a_us_file(tmp_path):
    arguments = "rank", path_of("Net1"), "--units", "us", "--min-diameter", 254
    run(*arguments, "-o", tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    row = pd.read_excel(tmp_path / "out.xlsx", dtype={"Pipe": str}).set_index("Pipe").loc["10"]
    # Pipe 10 as the file gives it, and its flow as EPANET reports it.
    assert (row["Length (ft)"], row["Diameter (in)"], row["Nearly stagnant"]) == (10530, 18, "no")
    assert row["Flow (gpm)"] == pytest.approx(1866.18, abs=0.01)
    sheet = book["Pipes"]
    assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("A2", sheet.dimensions)
    assert not any("_" in cell.value for table in book for cell in table[1])
    assert [sheet[cell].number_format for cell in ("K2", "L2", "N2")] == ["#,##0", "#,##0", "#,##0.000"]
    assert ("Filter", "min diameter 10 in", None) in book["Settings"].values
    table = pd.read_csv(io.StringIO(run(*arguments, "--format", "csv").stdout)).set_index("id")
    assert [table.loc[10, name] for name in ("diameter_in", "influence_unit")] == [18, "gpm per ft"]
    assert table.loc[10, "flow_gpm"] == pytest.approx(row["Flow (gpm)"], rel=1e-12)
    assert "m³" not in run(*arguments).stdout
    assert as_json(*arguments) == as_json("rank", path_of("Net1"), "--min-diameter", 254)


def test_a_batch_converts_each_row_by_its_own_unit():
    table = pd.read_csv(
        io.StringIO(run("batch", FILE, "no.inp", "--units", "metric", "--format", "csv").stdout)
    )
    for measure, unit, factor in (("step", "L/s per m", 1e3), ("impulse", "(L/s)²/s per m²", 1e6)):
        [row] = table[table["measure"] == measure].itertuples()
        expected = factor * solved("base").rank(measure).influence.max()
        assert (row.influence_unit, row.top_influence) == (unit, pytest.approx(expected))


def test_any_result_is_converted_with_its_facts_and_its_conclusion():
    result = Given(Table({"id": ["a", "b"], "lost_volume": [1.0, None]}, {"lost_volume": "m³"}))
    book = book_of(result, units=SYSTEMS["us"])
    assert list(book["Pipes"].values) == [
        ("Pipe", "Lost volume (gal)"),
        ("a", pytest.approx(264.172052)),
        ("b", None),
    ]
    assert list(book["Settings"].values)[1:] == [
        ("Conclusion", "Pipe 3 loses 31.7 gpm, 264,000 gal in all, at 19.9 psi.", None),
        ("Minimum pressure", pytest.approx(19.9, abs=0.01), "psi"),
    ]


def test_a_workbook_keeps_every_kind_of_value():
    values = ["<a&b>", " x ", "=1+1", "007", "水😀", "http://x", True, 2**40, -1.5e-300, None]
    sheet = book_of(Given(Table({"v": [*values, np.inf, np.nan], "n": np.arange(12)})))["pipes"]
    assert [cell.value for cell in sheet["A"][1:]] == [*values, "inf", None]
    assert [cell.data_type for cell in sheet["A"][1:8]] == [*"ssssssb"]
    [_, (control,)] = book_of(Given(Table({"v": ["a\x01_x0041_"]})))["pipes"].values
    assert (
        openpyxl.utils.escape.unescape(control.replace("_x005F_", "\0")).replace("\0", "_") == "a\x01_x0041_"
    )
    assert list(book_of(Given(Table({"v": []})))["pipes"].values) == [("v",)]


def test_text_too_long_for_a_cell_goes_on_in_the_next():
    ids = [f"P{number}" for number in range(12_000)]
    texts = [ids, ["P1"], "x" * 32_767, "😀" * 20_000]
    heads, *rows = book_of(Given(Table({"pipes": texts, "n": [1, 2, 3, 4]})))["pipes"].values
    assert heads == ("pipes", "pipes (part 2)", "pipes (part 3)", "n")
    assert ["".join(filter(None, row[:3])) for row in rows] == ["; ".join(ids), "P1", *texts[2:]]
    assert max(len(cell.encode("utf-16-le")) // 2 for row in rows for cell in row[:3] if cell) == 32_767
    assert rows[0][0].endswith("; ")


def test_rows_too_many_for_a_sheet_go_on_in_the_next(monkeypatch):
    monkeypatch.setattr(workbook, "MAX_SHEET_ROWS", 5)
    monkeypatch.setattr(workbook, "_ROWS_AT_ONCE", 2)
    book = book_of(Given(Table({"n": np.arange(8)})))
    assert [[n for (n,) in book[name].values] for name in ("pipes", "pipes (2)")] == [
        ["n", 0, 1, 2, 3, 4],
        ["n", 5, 6, 7],
    ]


def test_a_table_written_in_parts_keeps_each_row_with_its_line():
    network, ids = solved("base").network, ["P1", "P2", "P9"] * 3400
    result = Given(Table({"id": ids, "n": np.arange(len(ids))}))
    features = json.loads(export(result, "geojson", network))["features"]
    assert [feature["properties"]["n"] for feature in features] == list(range(len(ids)))
    assert [feature["geometry"] for feature in features] == [f["geometry"] for f in features[:3]] * 3400
    assert list(pd.read_csv(io.BytesIO(export(result, "csv", None)))["id"]) == ids


@pytest.mark.parametrize(
    "text", [27700, "27700", "EPSG:27700", " epsg 27700 ", "urn:ogc:def:crs:EPSG::27700"]
)
def test_an_epsg_code_as_people_write_it(text):
    assert parse_epsg(text) == 27700


@pytest.mark.parametrize(
    "code", ["", "OSGB", "ESRI:102100", "27700.5", "-4326", "0", "1", "EPSG:5703", "4978"]
)
def test_a_bad_code_is_refused_and_nothing_is_written(code, tmp_path):
    for name in ("out.geojson", "out.zip"):
        done = run("rank", FILE, f"--epsg={code}", "-o", tmp_path / name)
        assert (done.exit_code, done.stderr.count("\n"), list(tmp_path.iterdir())) == (2, 1, [])


def test_an_approximate_datum_shift_gets_a_warning():
    # NAD83 is taken for WGS 84, to 4 m by the EPSG's own figure; nothing is known of the datum of 4008.
    assert "about 4 m" in projection(2263, np.array([[1e6, 2e5]])).caveat
    assert "100 m or more" in projection(4008, np.array([[1.0, 2.0]])).caveat
    for code, is_approximate in (("EPSG:26331", True), ("EPSG:32631", False)):
        done = run("rank", path_of("base"), "--format", "geojson", "--epsg", code)
        warnings = json.loads(done.stdout)["warnings"]
        assert len(warnings) == ("warning: The datum shift" in done.stderr) == is_approximate


def test_a_shapefile_holds_what_geojson_holds(tmp_path):
    text = base_with("[VERTICES]\nP2 50 60\nP2 70 80").replace("P4", "水é")
    lines = text.splitlines()
    lines.remove(next(line for line in lines[lines.index("[COORDINATES]") :] if line.split()[0] == "J6"))
    (path := tmp_path / "bent.inp").write_text("\n".join(lines), encoding="utf-8")
    run("rank", path, "--measure", "impulse", "--epsg", "EPSG:32631", "-o", tmp_path / "my map.zip")
    reader, files = unzipped((tmp_path / "my map.zip").read_bytes())
    features = json.loads(run("rank", path, "--measure", "impulse", "--format", "geojson").stdout)["features"]
    assert None in [feature["geometry"] for feature in features]
    assert features[0]["geometry"]["coordinates"] == [[0, 300], [50, 60], [70, 80], [400, 300]]
    for found, feature in zip(reader.iterShapeRecords(), features, strict=True):
        assert list(map(list, found.shape.points)) == (feature["geometry"] or {}).get("coordinates", [])
        values = (feature["properties"] | {"main": feature["properties"]["main"] or ""}).values()
        assert list(found.record) == [
            pytest.approx(v, rel=1e-6, abs=1e-20) if type(v) is float else v for v in values
        ]
    assert (files["cpg"], pyproj.CRS(files["prj"].decode()).to_epsg()) == (b"UTF-8", 32631)
    assert "dep_demand  Demand with no other supply (m³/s)" in files["txt"].decode()
    assert "prj" not in unzipped(export(solved("base").rank(), "shapefile", solved("base").network))[1]


def test_a_shapefile_keeps_extreme_numbers_and_says_when_it_cuts_text():
    columns = {
        "id": ["P1", "P2"],
        "x": [-3e25, 0.5],
        "y": [2e-14, None],
        "n": [-(10**12), None],
        "t": ["é" * 200, ""],
    }
    warnings = []
    reader, _ = unzipped(
        export(Given(Table(columns)), "shapefile", solved("base").network, warn=warnings.append)
    )
    assert list(map(list, reader.records())) == [
        ["P1", -3e25, 2e-14, -(10**12), "é" * 127],
        ["P2", 0.5, None, None, ""],
    ]
    assert len(warnings) == 1 and "'t' is cut short for 1 pipe" in warnings[0]


def test_field_names_are_short_and_distinct():
    columns = ["dependent_demand", "dep_demand", "ID", "id", *(f"peak_variation_0.{n}5" for n in range(120))]
    names = field_names(columns)
    assert len({name.lower() for name in names.values()}) == len(columns) and list(names) == columns
    assert all(len(name) <= 10 and name.isidentifier() for name in names.values())
    assert (names["dep_demand"], names["dependent_demand"]) == ("dep_demand", "dep_deman2")


def test_a_result_without_pipes_has_no_map():
    with pytest.raises(SettingsError, match="no value for each pipe"):
        export(solved("base").rank().strips(), "shapefile", solved("base").network)


@pytest.mark.parametrize("ending", ["geojson", "zip"])
@pytest.mark.parametrize(
    ("table", "shape"), [("pipes", "LineString"), ("mains", "MultiLineString"), ("nodes", "Point")]
)
def test_gdal_reads_the_map_of_the_table_that_is_asked_for(table, shape, ending, tmp_path):
    import geopandas

    run("rank", FILE, "--table", table, "-o", tmp_path / f"out.{ending}")
    layer, expected = geopandas.read_file(tmp_path / f"out.{ending}"), solved("base").rank().to_pandas(table)
    assert layer[["id", "rank"]].values.tolist() == expected[["id", "rank"]].values.tolist()
    assert layer.geom_type[0] == shape
    if table == "mains":  # P2, P4 and P7 go round three sides of a block
        assert layer.geometry[0].length == pytest.approx(400 + 300 + 400)


def test_a_pipe_carries_its_mains_influence_and_rank():
    ranking = solved("base").rank(scale="closure")
    pipes, mains = (ranking.to_pandas(name).set_index("id") for name in ("pipes", "mains"))
    in_main = pipes.dropna(subset="main")
    for column in ("influence", "rank"):
        assert in_main[f"main_{column}"].tolist() == mains.loc[in_main["main"], column].tolist()
        assert pipes.loc[["P1", "P9"], f"main_{column}"].isna().all()
    assert book_of(ranking, table="mains").sheetnames == ["mains", "pipes", "nodes", "settings"]


LEAD_INS = ["=1+1", "+cmd", "-V509", "@SUM(A1)", " =1", "\t1", "\r1", "\uff1d1", "'=1", "''-x"]


def test_a_csv_guards_heads_and_cells_alike_and_the_guard_can_be_undone():
    texts = [*LEAD_INS, "-12", "'s-Hertogenbosch", "a=b"]
    content = export(Given(Table({text: [text] for text in texts})), "csv", None)
    heads, cells = csv.reader(io.StringIO(content.decode("utf-8-sig"), newline=""))
    assert heads[:-1] == cells[:-1] == [f"'{text}" if text in LEAD_INS else text for text in texts]
    assert list(map(unguard_formula, cells[:-1])) == texts
    sheet = book_of(Given(Table({text: [text] for text in texts})))["pipes"]
    assert {cell.data_type for row in sheet for cell in row} == {"s"}


def test_no_column_that_we_add_replaces_one_of_the_users():
    table = Table(
        {"id": ["P1"], "length": [1.0], "layer": ["a"], "Length_m": ["b"], "min_pressure_m": ["c"]},
        {"length": "m"},
    )
    [row] = csv.DictReader(io.StringIO(export(Given(table), "csv", None).decode()))
    assert list(row.items())[1:] == [
        ("length_m", "1.0"),
        ("layer", "a"),
        ("Length_m (own)", "b"),
        ("min_pressure_m", "c"),
        ("min_pressure_m_setting", "14.0"),
    ]

    class Layers(Given):
        def map_tables(self, name=None):
            return {"shut": table, "valves": table}

    features = json.loads(export(Layers(table), "geojson", solved("base").network))["features"]
    assert [[each["properties"][name] for name in ("layer", "layer (own)")] for each in features] == [
        ["shut", "a"],
        ["valves", "a"],
    ]
