"""CSV and XLSX, in which the user's text stays text."""

import csv
import re
from collections.abc import Iterator
from itertools import repeat
from types import SimpleNamespace
from typing import Any

from wdnvv_core.base.formula_guard import guard_formula
from wdnvv_core.base.result import Result, plain
from wdnvv_core.export.column_titles import column_title, distinct, spaced
from wdnvv_core.export.workbook import Worksheet, write_workbook

_ASCII_UNITS = str.maketrans({"³": "3", "²": "2", "·": "*", "√": "sqrt "})


def to_csv(result: Result, name: str | None = None) -> bytes:
    """One plain table that any reader opens: units are in the column names, settings in constant columns."""
    table = result.table(name)
    varying = {column: unit for column, unit in table.units.items() if "influence" in column}
    header = [
        column + ("" if column in varying else _suffix(table.units.get(column, "")))
        for column in table.columns
    ]
    constants = {f"{column}_unit": unit.translate(_ASCII_UNITS) for column, unit in varying.items()}
    settings = {key: value for key, value in result.context().items() if not isinstance(value, dict)}
    constants |= {key + _suffix(result.unit_of(key)): value for key, value in settings.items()}
    tail = [
        repeat("" if (cell := _csv_cell(plain(value))) is None else str(cell)) for value in constants.values()
    ]

    # The writer quotes only the line ends that it uses itself, and a bare CR would start a new row.
    lines: list[str] = []
    writer = csv.writer(SimpleNamespace(write=lines.append), lineterminator="\r\n")
    heads = distinct([*distinct(header), *constants], suffix="_setting")
    if "can_stay_open" in header:  # as released, a shutdown's valves have the head "link" twice
        heads = ["link" if head == "link_setting" else head for head in heads]
    writer.writerow(map(guard_formula, heads))
    for part in table.parts():
        columns = map(_csv_column, part.lists())
        writer.writerows(zip(*columns, *tail, strict=False))
    text = "".join([line[:-2] + "\n" for line in lines])
    # Excel needs the byte-order mark to read UTF-8.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", "replace")


def _suffix(unit: str) -> str:
    """'_m3_per_s' for m³/s."""
    spelled = unit.translate(_ASCII_UNITS).removeprefix("1").replace("/", " per ").replace("%", "percent")
    return "".join(f"_{word}" for word in re.findall(r"\w+", spelled))


def has_text(values: list[Any]) -> bool:
    return not {str, list, tuple}.isdisjoint(map(type, values))


def join_list(value: Any) -> Any:
    return "; ".join(map(str, value)) if isinstance(value, list | tuple) else value


def _csv_column(values: list[Any]) -> list[Any]:
    """Text that starts with a letter or a digit needs no guard, and nearly all does."""
    if not has_text(values):
        return values
    return [cell if type(cell) is str and cell[:1].isalnum() else _csv_cell(cell) for cell in values]


def _csv_cell(value: Any) -> Any:
    value = value if type(value) is str else join_list(value)
    return guard_formula(value) if isinstance(value, str) else value


def settings_rows(result: Result) -> Iterator[tuple[str, Any, str | None]]:
    """The conclusion, the settings, the findings and the warnings, each with its unit."""
    yield "conclusion", result.conclusion, None
    for key, value in (result.context() | result.summary()).items():
        if not isinstance(value, dict):
            for entry in value if isinstance(value, list | tuple) else [value]:
                yield key, plain(entry), result.unit_of(key) or None


def to_xlsx(result: Result, first: str | None = None, plain_words: bool = False) -> bytes:
    """A sheet for each table, the one named `first` first, and the settings. `plain_words` suits people."""
    sheets = []
    for name, table in sorted(result.tables().items(), key=lambda entry: entry[0] != first):
        heads = [column_title(column, name) if plain_words else column for column in table.columns]
        form = "{} ({})" if plain_words else "{} [{}]"
        heads = [
            form.format(head, table.units[column]) if table.units.get(column) else head
            for head, column in zip(heads, table.columns, strict=True)
        ]
        columns = [list(map(join_list, values)) if has_text(values) else values for values in table.lists()]
        sheets.append(Worksheet(spaced(name) if plain_words else name, distinct(heads), columns))
    names, values, units = map(list, zip(*settings_rows(result), strict=True))
    about = ["settings", "setting", "value", "unit"]
    if plain_words:
        about, names = list(map(spaced, about)), list(map(column_title, names))
    sheets.append(Worksheet(about[0], about[1:], [names, values, units], is_table=False))
    return write_workbook(sheets, plain_words)
