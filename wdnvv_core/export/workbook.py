"""Writing XLSX. XlsxWriter makes the workbook and its heads. We add the rows, at which it is too slow."""

import io
import math
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

MAX_CELL_CHARACTERS = 32_767
MAX_SHEET_ROWS = 1_048_575
"""Excel's limits for a cell and for a sheet below its head. What exceeds them goes on in another."""
_ROWS_AT_ONCE = 10_000
_SAMPLED_CELLS = 2_000
_UNSAFE = re.compile(r"[&<>\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}


@dataclass(frozen=True)
class Worksheet:
    name: str
    heads: list[str]
    columns: list[list[Any]]
    """Of text, finite numbers, booleans and None."""
    is_table: bool = True

    @property
    def length(self) -> int:
        return len(self.columns[0]) if self.columns else 0


def write_workbook(sheets: list[Worksheet], for_people: bool) -> bytes:
    """An XLSX file. `for_people` shows numbers in few digits, but stores all, and writes yes and no."""
    import xlsxwriter
    from xlsxwriter.utility import xl_col_to_name

    sheets = [page for sheet in sheets for page in _split_long_sheet(_split_long_cells(sheet))]
    template, finished = io.BytesIO(), io.BytesIO()
    with xlsxwriter.Workbook(template, {"in_memory": True}) as book:
        # Only the first of equal formats would be given an index.
        add_format = cache(lambda **style: book.add_format(style))
        formats = [
            _add_sheet(book.add_worksheet(sheet.name), add_format, sheet, for_people) for sheet in sheets
        ]
    parts = {
        f"xl/worksheets/sheet{n}.xml": part for n, part in enumerate(zip(sheets, formats, strict=True), 1)
    }
    with (
        zipfile.ZipFile(template) as source,
        zipfile.ZipFile(finished, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            if name not in parts:
                target.writestr(name, source.read(name))
                continue
            sheet, styles = parts[name]
            letters = [xl_col_to_name(index) for index in range(len(sheet.heads))]
            size = f'<dimension ref="A1:{letters[-1]}{sheet.length + 1}"/>'
            head, end = re.sub("<dimension [^>]*>", size, source.read(name).decode()).split("</sheetData>")
            with target.open(name, "w") as file:
                file.write(head.encode())
                for rows in _rows_xml(sheet, letters, [style.xf_index or 0 for style in styles], for_people):
                    file.write(rows.encode())
                file.write(f"</sheetData>{end}".encode())
    return finished.getvalue()


def _split_long_cells(sheet: Worksheet) -> Worksheet:
    heads, columns = [], []
    for head, values in zip(sheet.heads, sheet.columns, strict=True):
        long = str in set(map(type, values)) and {
            row: _split_text(value)
            for row, value in enumerate(values)
            if type(value) is str and len(value) > MAX_CELL_CHARACTERS // 2
        }
        for index in range(max(map(len, long.values())) if long else 1):
            column = [None] * len(values) if index else list(values) if long else values
            for row, pieces in (long or {}).items():
                column[row] = pieces[index] if index < len(pieces) else None
            heads.append(f"{head} (part {index + 1})" if index else head)
            columns.append(column)
    return replace(sheet, heads=heads, columns=columns)


def _split_text(text: str) -> list[str]:
    """Pieces that fit a cell, cut after a list's separator if possible. Excel counts in UTF-16."""
    most, pieces, start = MAX_CELL_CHARACTERS // (2 if max(text) > "\uffff" else 1), [], 0
    while len(text) - start > most:
        separator = text.rfind("; ", start, start + most)
        pieces.append(text[start : separator + 2 if separator > start else start + most])
        start += len(pieces[-1])
    return [*pieces, text[start:]]


def _split_long_sheet(sheet: Worksheet) -> Iterator[Worksheet]:
    for page, start in enumerate(range(0, sheet.length or 1, MAX_SHEET_ROWS), 1):
        name = f"{sheet.name[:26]} ({page})" if start else sheet.name[:31]
        yield replace(
            sheet, name=name, columns=[values[start : start + MAX_SHEET_ROWS] for values in sheet.columns]
        )


def _add_sheet(
    worksheet: Any, add_format: Callable[..., Any], sheet: Worksheet, for_people: bool
) -> list[Any]:
    """Write a sheet's heads and layout, and return the format of each column."""
    head_format = add_format(bold=True, text_wrap=True, valign="top", bottom=1, bg_color="#E8EEF4")
    formats, lines = [], 1
    for index, (head, values) in enumerate(zip(sheet.heads, sheet.columns, strict=True)):
        sample = values[:: len(values) // _SAMPLED_CELLS + 1]
        longest = max((len(value) for value in sample if type(value) is str), default=0)
        room = max(len(head) / 2, *map(len, head.split())) if for_people else len(head)
        width = min(max(room + 4, longest + 2, 12), 50 if sheet.is_table else 90)
        lines = max(lines, math.ceil(len(head) / (width - 3)) if for_people else 1)
        style: dict[str, Any] = {"text_wrap": True, "align": "left", "valign": "top"}
        if sheet.is_table:
            style = {"num_format": _number_format(sample)} if for_people else {}
        formats.append(add_format(**style))
        worksheet.set_column(index, index, width, formats[-1])
        worksheet.write_string(0, index, head, head_format)
    worksheet.set_row(0, 15 * lines + 2)
    worksheet.freeze_panes(1, 0)
    if sheet.is_table:
        worksheet.autofilter(0, 0, sheet.length, len(sheet.heads) - 1)
    worksheet.set_landscape()
    worksheet.fit_to_pages(1, 0)
    worksheet.repeat_rows(0)
    return formats


def _number_format(sample: list[Any]) -> str:
    """The Excel format that shows three digits of a column's typical value."""
    sizes = np.abs([value for value in sample if type(value) is float and value])
    if not len(sizes):
        return "General"
    decimals = max(2 - math.floor(math.log10(np.median(sizes))), int(sizes.min() < 1))
    decimals *= bool((sizes != sizes.round()).any())
    return "0.00E+00" if decimals > 6 else f"#,##0.{'0' * decimals}".rstrip(".")


def _rows_xml(sheet: Worksheet, letters: list[str], styles: list[int], for_people: bool) -> Iterator[str]:
    for start in range(0, sheet.length, _ROWS_AT_ONCE):
        numbers = list(map(str, range(start + 2, min(start + _ROWS_AT_ONCE, sheet.length) + 2)))
        columns = [[f'<row r="{number}">' for number in numbers]]
        for letter, style, values in zip(letters, styles, sheet.columns, strict=True):
            cell, styled = f'<c r="{letter}', f'" s="{style}"' if style else '"'
            columns.append(
                [
                    f"{cell}{number}{styled}><v>{value:.16g}</v></c>"
                    if type(value) is float
                    else ""
                    if value is None or value == ""
                    else f"{cell}{number}{styled}{_cell_xml(value, for_people)}</c>"
                    for number, value in zip(numbers, values[start : start + _ROWS_AT_ONCE], strict=True)
                ]
            )
        yield "</row>".join(map("".join, zip(*columns, strict=True))) + "</row>"


def _cell_xml(value: Any, for_people: bool) -> str:
    """A cell's type and value. Text is a string, which no spreadsheet takes for a formula or a link."""
    if type(value) is int:
        return f"><v>{value}</v>"
    if type(value) is bool:
        if not for_people:
            return f' t="b"><v>{value:d}</v>'
        value = "yes" if value else "no"
    text = _UNSAFE.sub(_escaped, str(value))
    spaces = ' xml:space="preserve"' if text != text.strip() else ""
    return f' t="inlineStr"><is><t{spaces}>{text}</t></is>'


def _escaped(match: re.Match[str]) -> str:
    return _ENTITIES.get(match[0]) or f"_x{ord(match[0]):04X}_"
