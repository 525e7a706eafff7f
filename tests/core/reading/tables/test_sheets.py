import datetime
import io
import math
import random
import zipfile

import openpyxl
import pytest

from wdnvv_core import NetworkFileError
from wdnvv_core.reading.tables import limits
from wdnvv_core.reading.tables.cells import IdFinder, NumberReader
from wdnvv_core.reading.tables.formats import open_sheets
from wdnvv_core.reading.tables.heads import column_letters
from wdnvv_core.reading.tables.sheets import Header

SPELLINGS = {"link": ["pipe id", "id"], "node": ["junction"]}
CLEAN = "link,node\n10,Bahnhofstraße\n007,Église\n"


def read_sheets(data):
    return [sheet for part in open_sheets(data, "list", SPELLINGS) if (sheet := part.read()).rows]


def table(data):
    sheet = read_sheets(data)[-1]
    heads = next(row for row in sheet.rows if {"link", "Link", "Pipe_ID"} & set(row.cells))
    link, node = (2, 1) if "Pipe_ID" in heads.cells else (0, 1)
    return [(row[link], row[node]) for row in Header(sheet, heads).body]


def xlsx(**contents):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for name, rows in contents.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def zipped(**entries):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in entries.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "data",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be")),
        *(CLEAN.replace(",", mark).encode() for mark in (";", "\t", "|", " , ")),
        *(CLEAN.replace("\n", end).encode() for end in ("\r\n", "\r", "\n\n,\n", ",,\n")),
        ("sep=:\n" + CLEAN.replace(",", ":")).encode(),
        ("Valves, north\nMarch, 2024\nA, B\nC, D\n\n" + CLEAN.replace(",", ";")).encode(),
        'ID,JUNCTION (name),Pipe_ID,Note\n1,Bahnhofstraße,"10","a;\nb"\n2,Église,007,6" main'.encode(),
        CLEAN.replace("007", "link,node\n007").encode(),
        xlsx(
            A=[["link"], [1]],
            B=[["Title"], [], ["Link", "Node"], [10.0, "Bahnhofstraße "], ["007", "Église"]],
        ),
    ],
    ids=lambda data: "",
)
def test_a_table_reads_the_same_however_it_was_saved(data):
    assert table(data) == [("10", "Bahnhofstraße"), ("007", "Église")]


def test_cells_are_named_as_the_user_sees_them():
    [sheet] = read_sheets(b'sep=;\n\na;"b\nc"\nd;e')
    assert [sheet.where(row, 1) for row in sheet.rows] == ["Line 3, column B", "Line 5, column B"]
    [sheet] = read_sheets(xlsx(Mains=[[], [None, datetime.datetime(1974, 5, 1), 0.1 + 0.2]]))
    assert sheet.rows[0].cells == ("", "1974-05-01", "0.3")
    assert sheet.where(sheet.rows[0], 2) == "Sheet 'Mains', cell C2"
    assert [column_letters(column) for column in (0, 25, 26, 701, 702)] == ["A", "Z", "AA", "ZZ", "AAA"]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\xd0\xcf\x11\xe0\xa1\xb1", r"old Excel workbook \(.xls\)"),
        (zipped(**{"content.xml": ""}), "OpenDocument"),
        (zipped(a=""), "ZIP archive"),
        (xlsx(A=[[1]])[:900], "damaged"),
        (zipped(**{"xl/workbook.xml": "<"}), "damaged"),
        (b"<html><table>", "web page"),
        (b"[JUNCTIONS]\nJ 1", "EPANET model"),
        (bytes(range(128)), "binary"),
        (b"link,node\n" * 20_000 + b"x" * 200_000, "Line 20001: .* a cell is far too long"),
        (b"link,node\n" + b'a","b\n' * 5000, "A quotation mark is not closed"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_refused_by_name(data, cause):
    with pytest.raises(NetworkFileError, match=cause):
        read_sheets(data)


@pytest.mark.parametrize(
    ("limit", "data"),
    [
        ("MAX_BYTES", b"a" * 101),
        ("MAX_CELLS", b"a," * 101),
        ("MAX_WORKBOOK_CELLS", xlsx(A=[[1] * 101])),
        ("MAX_UNPACKED_BYTES", xlsx(A=[[1]])),
    ],
    ids=["bytes", "csv cells", "xlsx cells", "unpacked"],
)
def test_size_limits(monkeypatch, limit, data):
    assert read_sheets(data)
    monkeypatch.setattr(limits, limit, 100)
    with pytest.raises(NetworkFileError, match="the limit of"):
        read_sheets(data)


def test_ids_are_found_after_a_spreadsheet_changed_them():
    finder = IdFinder(["007", "10", "1.10", "Main", "=A", "01", "001", "12E3"])
    found = {
        "7": 0,
        "10.0": 1,
        "10,00": 1,
        "1.1": 2,
        "MAIN": 3,
        "'=A": 4,
        '="007"': 0,
        "001": 6,
        "1.20E+04": 7,
    }
    assert {text: finder.find(text) for text in found} == found
    assert [finder.find(text) for text in ("1", "11", "", "10,000")] == [None] * 4


def numbers(*cells):
    [sheet] = read_sheets("\n".join(["sep=;", *cells]).encode())
    return NumberReader(sheet, sheet.rows, [0, 1]).read(0).values.tolist()


def test_numbers_in_any_notation():
    written = [
        "1234.5",
        "1234,5",
        "1,234.50",
        "1.234,50 €",
        "$ 1,234.5",
        "1\xa0234,5",
        "CHF 1'234.50",
        "1,2345E3",
    ]
    assert numbers(*written) == [1234.5] * len(written)
    assert numbers("1,500", "0,25") == numbers("1.500;0.5", ".25") == [1.5, 0.25]
    assert numbers("1,500", "1,200,000") == numbers("1.500,-", "1.200.000") == [1500, 1_200_000]
    assert numbers("$1,500", "1.500 €") == [1500, 1500]
    [sheet] = read_sheets(b"a,1.500")
    assert NumberReader(sheet, sheet.rows, [1]).read(1).values.tolist() == [1.5]
    assert all(map(math.isnan, numbers("n/a", "-", "#N/A", "<Null>")))
    [sheet] = read_sheets(xlsx(A=[[1.234]]))
    assert NumberReader(sheet, sheet.rows, [0]).read(0).values.tolist() == [1.234]


@pytest.mark.parametrize(
    "cells", [["1,500"], ["1.500", "7"], ["1,500", "0.5", "0,5"], ["12k"], ["1e999"], ["1 2"]]
)
def test_an_unclear_number_costs_only_its_cell_and_is_not_quoted(cells):
    [sheet] = read_sheets("\n".join(["sep=;", *cells, "8"]).encode())
    values, problems = NumberReader(sheet, sheet.rows, [0]).read(0)
    assert math.isnan(values[0]) and values[-1] == 8
    assert list(problems) == [0] and not any(char.isdigit() for char in problems[0])


def test_one_slip_of_the_decimal_mark_does_not_unsettle_a_column():
    assert numbers("1.500", "0,5", *["2.25"] * 10)[:3] == [1.5, 0.5, 2.25]


def test_a_column_at_once_reads_as_its_cells_do_one_by_one():
    chance = random.Random(0)
    forms = [
        "7",
        "-12",
        "1.500",
        "1,500",
        "0.250",
        "0,250",
        "2.5",
        "2,5",
        "1234.567",
        "1234,567",
        "007.500",
        "n/a",
    ]
    for _ in range(500):
        cells = chance.choices(forms, k=chance.randint(1, 3))
        singly = numbers(*cells, "no number")[:-1]
        assert numbers(*cells) == pytest.approx(singly, nan_ok=True), cells


def test_a_number_too_small_to_divide_by_is_zero():
    assert numbers("1e-320", "2.5e-9") == [0, 2.5e-9]
