"""What every format is read into: sheets of rows of text, and the header among those rows."""

import datetime
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice, zip_longest
from typing import Any, Literal

from wdnvv_core.base.errors import NetworkFileError
from wdnvv_core.base.formula_guard import unguard_formula
from wdnvv_core.base.notes import Note, quoted
from wdnvv_core.reading.tables.heads import column_letters, joined_heads
from wdnvv_core.reading.tables.limits import check_size
from wdnvv_core.reading.tables.shapes import Shape

HEADER_ROWS = 50
"""The header is among this many rows, not counting empty ones."""

Spellings = Mapping[str, Collection[str]]
"""For each of our fields, the heads that people give it, which help to find a CSV file's delimiter."""


@dataclass(slots=True)
class Row:
    """A row of text. It is not frozen, since that would double the time to make a city's."""

    line: int
    """Counted from 1, as an editor or a spreadsheet shows it. In a layer, the feature's number."""
    cells: tuple[str, ...]
    numbers: int = 0
    """One bit for each cell that was stored as a number, whose point is thus a decimal point."""
    shape: Shape | None = field(default=None, compare=False)

    def __getitem__(self, column: int | None) -> str:
        """The cell's text; empty beyond the row's end, and for no column."""
        return self.cells[column] if column is not None and column < len(self.cells) else ""


@dataclass(frozen=True)
class InputSheet:
    """A CSV file, a sheet of a workbook, or a GIS layer, whose first row has the names of its fields."""

    name: str
    """Empty in a format that holds only one."""
    rows: Sequence[Row]
    """Only those that hold something."""
    delimiter: str = ""
    is_layer: bool = False
    system: str | None = None
    """A code such as 'EPSG:27700', or well-known text, where the file says."""
    notes: tuple[Note, ...] = ()

    @property
    def line_noun(self) -> str:
        """What a row's number is called."""
        return "Feature" if self.is_layer else f"Sheet {quoted(self.name)}, row" if self.name else "Line"

    def where(self, row: Row, column: int | None = None) -> str:
        """A place: 'Line 7, column B', "Sheet 'Pipes', cell B7", or "Feature 7, field 'COST'"."""
        if self.is_layer:
            place = f"Feature {row.line}" if row.line else "The layer"
            return place if column is None else f"{place}, field {quoted(self.rows[0][column])}"
        if not self.name:
            return f"Line {row.line}" + ("" if column is None else f", column {column_letters(column)}")
        place = f"row {row.line}" if column is None else f"cell {column_letters(column)}{row.line}"
        return f"Sheet {quoted(self.name)}, {place}"

    def error(self, row: Row, column: int | None, message: str) -> NetworkFileError:
        return NetworkFileError(f"{self.where(row, column)}: {message}")

    @cached_property
    def has_shapes(self) -> bool:
        return any(row.shape is not None for row in self.rows)

    @property
    def possible_headers(self) -> Sequence[Row]:
        return self.rows[: 1 if self.is_layer else HEADER_ROWS]


@dataclass(frozen=True)
class LazySheet:
    """A sheet or a layer of a file, which is read only when it is needed."""

    name: str
    read: Callable[[], InputSheet]
    noun: Literal["sheet", "layer"] = "layer"
    hidden: bool = False


@dataclass(frozen=True)
class Header:
    """A sheet's row of column heads, and the cells below it."""

    sheet: InputSheet
    row: Row

    @cached_property
    def body(self) -> list[Row]:
        """The rows below it, without the repeats of it that paged reports have."""
        return [
            row
            for row in self.sheet.rows
            if row.line > self.row.line and (row.cells != self.row.cells or self.sheet.is_layer)
        ]

    @cached_property
    def cells(self) -> list[tuple[str, ...]]:
        """The body, column by column. Stray cells beyond the first rows' width are not among them."""
        width = max(len(row.cells) for row in (self.row, *self.body[:HEADER_ROWS]))
        check_size(self.sheet.name or "The table", cells=width * len(self.body))
        columns = list(islice(zip_longest(*(row.cells for row in self.body), fillvalue=""), width))
        return columns + [("",) * len(self.body)] * (width - len(columns))


class RowBuilder:
    """Builds rows that share one copy of each text, since most of a city's cells are repeats."""

    def __init__(self) -> None:
        self._texts: dict[str, str] = {}

    def from_texts(
        self, line: int, cells: Iterable[str], numbers: int = 0, shape: Shape | None = None
    ) -> Row:
        if len(self._texts) > 100_000:
            self._texts.clear()
        intern = self._texts.setdefault
        stripped = list(map(str.strip, cells))
        if "'" in "".join(stripped):
            stripped = [unguard_formula(cell).lstrip() for cell in stripped]
        trimmed = list(map(intern, stripped, stripped))
        while trimmed and not trimmed[-1]:
            trimmed.pop()
        return Row(line, tuple(trimmed), numbers, shape)

    def from_values(self, line: int, values: Sequence[Any], shape: Shape | None = None) -> Row:
        numbers = sum(1 << at for at, value in enumerate(values) if type(value) in (int, float))
        return self.from_texts(line, [v if type(v) is str else cell_text(v) for v in values], numbers, shape)


def with_joined_header(rows: list[Row], merged: Mapping[int, Sequence[range]] | None = None) -> list[Row]:
    """The rows, with a header of two rows made one. `merged` has, by line, the columns of merged cells."""
    for at in range(min(HEADER_ROWS, len(rows) - 2)):
        upper, lower, data = rows[at : at + 3]
        if lower.line == upper.line + 1:
            spans = (merged or {}).get(upper.line, ())
            if heads := joined_heads([upper.cells, lower.cells, data.cells], spans):
                return [*rows[:at], Row(lower.line, tuple(heads)), *rows[at + 2 :]]
        if min(len(upper.cells), len(lower.cells)) > 1 and all(upper.cells) and all(lower.cells):
            break  # the table has begun
    return rows


def numbered_repeats(names: Iterable[str]) -> list[str]:
    """The names made distinct: a second 'Cost' becomes 'Cost (2)'."""
    distinct: dict[str, None] = {}
    repeats = Counter[str]()
    for name in names:
        numbered = name
        while numbered in distinct:
            repeats[name] += 1
            numbered = f"{name} ({repeats[name] + 1})"
        distinct[numbered] = None
    return list(distinct)


def cell_text(value: Any) -> str:
    """A stored value as a spreadsheet would show it."""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e16 else f"{value:.15g}"
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return "" if value is None or isinstance(value, bytes) else str(value)
