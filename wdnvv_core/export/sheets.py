"""CSV and XLSX, in which the user's text stays text."""

import csv
import io
import re
from typing import Any

from wdnvv_core.base.result import FACT_UNITS, Result, plain

_ASCII_UNITS = str.maketrans({"³": "3", "²": "2", "·": "*", "√": "sqrt "})
_SUFFIXES = {"m": "_m", "s": "_s", "m/s": "_m_per_s", "m³/s": "_m3_per_s", "1/s": "_per_s"}
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_HARMLESS = re.compile(r"[+-]\d+(\.\d+)?")


def to_csv(result: Result, name: str | None = None) -> bytes:
    """One plain table that any reader opens: units are in the column names, settings in constant columns."""
    table = result.table(name)
    varying = {column: unit for column, unit in table.units.items() if "influence" in column}
    header = [
        column + ("" if column in varying else _SUFFIXES.get(table.units.get(column, ""), ""))
        for column in table.columns
    ]
    constants = {f"{column}_unit": unit.translate(_ASCII_UNITS) for column, unit in varying.items()}
    constants |= {key + _SUFFIXES.get(FACT_UNITS.get(key, ""), ""): v for key, v in result.context().items()}
    tail = [_csv_cell(plain(value)) for value in constants.values()]

    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow([*header, *constants])
    writer.writerows([*map(_csv_cell, row), *tail] for row in table.rows())
    text = buffer.getvalue()
    # Excel needs the byte-order mark to read UTF-8.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "replace")


def _joined(value: Any) -> Any:
    return "; ".join(value) if isinstance(value, list) else value


def _csv_cell(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running text such as =1+1 as a formula."""
    value = _joined(value)
    is_formula = isinstance(value, str) and _FORMULA.match(value) and not _HARMLESS.fullmatch(value)
    return f"'{value}" if is_formula else value


def to_xlsx(result: Result) -> bytes:
    """A sheet for each table, and one with the settings, the units and the warnings."""
    import xlsxwriter

    about: list[tuple[Any, ...]] = [("conclusion", result.conclusion)]
    for key, value in (result.context() | result.summary()).items():
        if not isinstance(value, dict):
            entries = value if isinstance(value, list) else [plain(value)]
            about += [(key, entry, FACT_UNITS.get(key)) for entry in entries]
    sheets = {
        name: ([f"{c} [{table.units[c]}]" if c in table.units else c for c in table.columns], table.rows())
        for name, table in result.tables().items()
    } | {"settings": (["setting", "value", "unit"], about)}

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        for name, (header, rows) in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, header, bold)
            sheet.freeze_panes(1, 0)
            for column, title in enumerate(header):
                sheet.set_column(column, column, 32 if name == "settings" else max(len(title) + 2, 12))
            for number, row in enumerate(rows, start=1):
                for column, value in enumerate(map(_joined, row)):
                    (sheet.write_string if isinstance(value, str) else sheet.write)(number, column, value)
    return buffer.getvalue()
