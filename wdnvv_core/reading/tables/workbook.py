"""The sheets of an XLSX workbook. A formula gives the value that was saved with it."""

import bisect
import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from wdnvv_core.base.errors import NetworkFileError
from wdnvv_core.base.notes import quoted
from wdnvv_core.reading.tables.archive import refusing_damage, unpack
from wdnvv_core.reading.tables.limits import check_size, check_unpacked
from wdnvv_core.reading.tables.sheets import InputSheet, LazySheet, Row, RowBuilder, with_joined_header

UNCALCULATED_FORMULA = "(a formula without its value)"
"""In place of a formula that a program wrote, and no spreadsheet has worked out."""

_CELL = re.compile(rb"<(?:\w{1,9}:)?c[ >]")
_MERGED = re.compile(rb"""mergeCell [^<>]*?ref=["']([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})""")
_FORMULA = re.compile(
    rb'<c r="([A-Z]{1,3}\d{1,7})"([^<>]*+)><f(?:[^<>]*/>|[^<>]*+>[^<]*+</f>)(?:<v ?/>|<v>([^<]*+)</v>)?</c>'
)
_RECALCULATES = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")


@dataclass(frozen=True)
class _Markup:
    """What openpyxl does not report when it streams a sheet. Columns count from 0, and lines from 1."""

    merged_down: list[tuple[int, int, int]]
    """The column, first line and last line of cells that are merged downwards."""
    merged_across: dict[int, list[range]]
    """By line, the columns of cells that are merged sideways."""
    unsaved: dict[int, list[int]]
    """By line, the columns of formulas without a value."""


def workbook_parts(data: bytes, archive: zipfile.ZipFile, name: str) -> list[LazySheet]:
    from openpyxl.reader.excel import ExcelReader

    _check_workbook(archive, name)
    reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    reader.read()
    paths = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
    settings = unpack(archive, archive.getinfo(reader.parser.workbook_part_name))
    read = partial(_read_sheet, archive=archive, recalculates=bool(_RECALCULATES.search(settings)), name=name)
    return [
        LazySheet(
            sheet.title,
            partial(read, sheet, path=paths[sheet.title]),
            "sheet",
            sheet.sheet_state != "visible",
        )
        for sheet in reader.wb.worksheets
    ]


def _check_workbook(archive: zipfile.ZipFile, name: str) -> None:
    """Refuse a workbook that is too large or in Strict Open XML. Parsing it first would take minutes."""
    entries, cells = archive.infolist(), 0
    check_unpacked((entry.file_size for entry in entries), name)
    for entry in entries:
        if entry.filename.startswith("xl/workbook"):
            if b"purl.oclc.org/ooxml/spreadsheetml" in unpack(archive, entry, 5000):
                raise NetworkFileError(
                    f"{quoted(name)} is saved as Strict Open XML. "
                    "In Excel, choose Save As and the type Excel Workbook (.xlsx), and load that."
                )
        elif "worksheets/" in entry.filename:
            with archive.open(entry) as file:
                while block := file.read(1 << 22):
                    cells += len(_CELL.findall(block))
                    check_size(name, cells=cells, workbook=True)


def _read_sheet(sheet: Any, archive: zipfile.ZipFile, path: str, recalculates: bool, name: str) -> InputSheet:
    with refusing_damage(name):
        markup = _read_markup(unpack(archive, archive.getinfo(path)), recalculates)
        builder, rows = RowBuilder(), list[Row]()
        for line, values in _filled_rows(sheet, markup, name):
            if (row := builder.from_values(line, values)).cells:
                check_size(name, rows=len(rows))
                check_size(name, columns=len(row.cells))
                rows.append(row)
        return InputSheet(sheet.title, with_joined_header(rows, markup.merged_across))


def _read_markup(xml: bytes, recalculates: bool) -> _Markup:
    """The merged cells and uncalculated formulas in a sheet's XML.

    A program that cannot calculate saves no value with a formula, or saves 0 with every one and marks the
    workbook as one that `recalculates` when it is opened.
    """
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    markup = _Markup([], {}, {})
    for left, top, right, bottom in sorted(range_boundaries(area.decode()) for area in _MERGED.findall(xml)):
        if bottom > top:
            markup.merged_down.append((left - 1, top, bottom))
        if right > left:
            markup.merged_across.setdefault(top, []).append(range(left - 1, right))
    markup.merged_down.sort(key=lambda area: area[1])
    formulas = _FORMULA.findall(xml) if b"<f" in xml else []
    zeros_are_unsaved = recalculates and all(value in (b"", b"0") for _, _, value in formulas)
    for cell, attributes, value in formulas:
        if zeros_are_unsaved if value else b't="str"' not in attributes:
            line, column = coordinate_to_tuple(cell.decode())
            markup.unsaved.setdefault(line, []).append(column - 1)
    return markup


def _filled_rows(sheet: Any, markup: _Markup, name: str) -> Iterator[tuple[int, list[Any]]]:
    """The rows that hold anything. A merged cell's value stands in each of its rows."""
    sheet.reset_dimensions()  # exporters often state them wrongly
    tops, started, cells = [top for _, top, _ in markup.merged_down], 0, 0
    open_merges: dict[int, tuple[int, Any]] = {}
    for line, stored in enumerate(sheet.iter_rows(values_only=True), start=1):
        check_size(name, cells=(cells := cells + len(stored) + len(open_merges) + 1), workbook=True)
        if line not in markup.unsaved and all(value is None for value in stored):
            continue
        # A date of 0, which stands for an unknown one, is read as midnight.
        values = [0 if value == datetime.time() else value for value in stored]
        open_merges = {column: merge for column, merge in open_merges.items() if merge[0] >= line}
        unsaved = dict.fromkeys(markup.unsaved.get(line, ()), UNCALCULATED_FORMULA)
        for column, value in (unsaved | {column: merge[1] for column, merge in open_merges.items()}).items():
            values += [None] * (column + 1 - len(values))
            values[column] = value
        for column, top, bottom in markup.merged_down[started : (started := bisect.bisect_right(tops, line))]:
            if top == line and column < len(values):
                open_merges[column] = bottom, values[column]
        yield line, values
