"""A table while it is being read: its cells by field, and the findings that go into its import report."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wdnvv_core.base import import_report
from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.import_report import (
    LEFT_OUT,
    USED,
    CodedColumn,
    RowFinding,
    UnclearTableError,
    Wording,
    choice_fix,
)
from wdnvv_core.base.notes import Fix, Level, Note, counted, listed, quoted
from wdnvv_core.network import Network
from wdnvv_core.reading.records.choices import Choices, masked_choices
from wdnvv_core.reading.records.kinds import RecordKind
from wdnvv_core.reading.records.profiles import ColumnProfile
from wdnvv_core.reading.tables.cells import IdFinder, NumberReader, is_blank
from wdnvv_core.reading.tables.dates import DateColumn, read_dates
from wdnvv_core.reading.tables.heads import bare_head, head_key
from wdnvv_core.reading.tables.sheets import Header, LazySheet
from wdnvv_core.reading.tables.workbook import UNCALCULATED_FORMULA

Rows = Bools | Ints | list[int]
"""A mask over `RecordTable.rows`, or indices into it."""
Detail = str | Callable[[int], Wording] | None

_TOTALS = {"Total", "TOTAL", "Totals", "Total:", "Grand Total", "Grand total", "Subtotal", "Sum", "Summe"}
_PREVIEW_ROWS = 5
_MOST_BAD_SHARE = 0.2


@dataclass(eq=False, repr=False)
class RecordTable:
    """A table of records. Every list and array that it gives or takes is in the order of `rows`."""

    kind: RecordKind
    name: str
    network: Network
    epsg: int | None
    """The model's coordinate system."""
    header: Header
    finders: Mapping[str, IdFinder]
    choices: Choices
    part: LazySheet
    parts: tuple[str, ...]

    def __post_init__(self) -> None:
        self.profiles = [
            ColumnProfile(k, self.header.row[k], cells) for k, cells in enumerate(self.header.cells)
        ]
        self.columns: dict[str, int] = {}
        """The index of each field's column."""
        self.dropped: set[str] = set()
        self.matches = 0
        """How many of the model's IDs it names."""
        self.units: dict[str, str] = {}
        """By field, how its numbers were taken."""
        self.settings: dict[str, str | None] = {}
        self.placing: dict[str, Any] = {}
        self.positions: Floats | None = None
        """Of the whole body, in the model's coordinates."""
        self.remarks = [Note(note.level, f"{self.name}: {note}") for note in self.header.sheet.notes]
        self.findings: list[tuple[Ints, RowFinding]] = []
        """Each with the indices of its rows in the whole body."""
        self.coded: Mapping[int, CodedColumn] = {}

    def apply_meanings(self, coded: Mapping[int, CodedColumn]) -> None:
        """Set `rows` to those that no value leaves out, without totals, and `in_body` to their indices."""
        self.coded, body = coded, self.header.body
        excluded = np.zeros(len(body), dtype=bool)
        if self.profiles and (totals := _TOTALS & self.profiles[0].counts.keys()):
            totals -= {text for text in totals for finder in self.finders.values() if text in finder.exact}
            excluded = np.array([row[0] in totals for row in body])
            self._add_finding(np.flatnonzero(excluded), "a row of totals", [], "info", True)
        for index, column in coded.items():
            if len(at := np.flatnonzero(self._marked(LEFT_OUT, [index]) & ~excluded)):
                reasons = {each.cell: f"it has {each.label} under {column.title}" for each in column.values}
                details = [reasons[body[row][index]] for row in at.tolist()]
                self._add_finding(at, f"by its value under {column.title}", details, None, True)
                excluded[at] = True
        self.in_body = np.flatnonzero(~excluded)
        self.rows = [body[at] for at in self.in_body.tolist()]
        self.is_left_out = np.zeros(len(self.rows), dtype=bool)

    def has(self, field: str) -> bool:
        if field != "place":
            return field in self.columns
        return "shape" in self.columns or {"x", "y"} <= self.columns.keys() or self.header.sheet.has_shapes

    def head(self, field: str) -> str:
        return self.header.row[self.columns.get(field)]

    def column(self, field: str) -> ColumnProfile:
        return self.profiles[self.columns[field]]

    def unused_columns(self) -> list[ColumnProfile]:
        """The columns that are no field, and whose values have no meanings."""
        used = {*self.columns.values(), *(at for at, coded in self.coded.items() if coded.recognised)}
        return [column for column in self.profiles if column.index not in used]

    def column_called(self, name: str, choice: str) -> ColumnProfile:
        """The column with this head, or else this letter, which the user named in that choice."""
        for names, wanted in (
            ([column.head for column in self.profiles], name),
            ([column.letter for column in self.profiles], name),
            ([head_key(column.head) for column in self.profiles], head_key(name)),
            ([head_key(bare_head(column.head)) for column in self.profiles], head_key(name)),
        ):
            if wanted and wanted in names:
                return self.profiles[names.index(wanted)]
        raise self.refusal(f"There is no column {quoted(name)}.{self.heads_sentence}", choice or "id")

    @property
    def heads_sentence(self) -> str:
        """' It has …', with the heads. A private file's may be its first customer, so they are not quoted."""
        heads = listed([quoted(head) for head in self.header.row.cells if head], 20)
        return "" if self.kind.private else f" It has {heads or 'no heads'}."

    def texts(self, field: str) -> Sequence[str]:
        """A field's cells; empty for a blank, and for a field that the file lacks."""
        blanks = set(filter(is_blank, set(cells := self._cells(field)))) - {""}
        return ["" if cell in blanks else cell for cell in cells] if blanks else cells

    def is_filled(self, field: str) -> Bools:
        return np.fromiter(map(bool, self.texts(field)), bool, len(self.rows))

    def find(self, field: str) -> Ints:
        """The index of what each row's key names, or -1."""
        finder = self.finders[next(each.names for each in self.kind.fields if each.name == field)]
        cells = self._cells(field)
        indices = {cell: -1 if (at := finder.find(cell)) is None else at for cell in set(cells)}
        return np.fromiter(map(indices.__getitem__, cells), np.int64, len(cells))

    def marked(self, meaning: str | None, about: str = "") -> Bools:
        """The rows with a value that means this. For None, with one not understood that may mean `about`."""
        columns = [at for at, coded in self.coded.items() if not about or about in coded.may_mean]
        return self._marked(meaning, columns)[self.in_body]

    def numbers(self, field: str, needed: Bools | bool, most: float, outcome: str = "unknown") -> Floats:
        """A field's numbers, from 0 to `most`; NaN for a blank and a bad cell. See `report_bad_cells`."""
        if not self.has(field):
            return np.full(len(self.rows), np.nan)
        self._cells(field, needed)
        keys = {"shape", "id", *(each.name for each in self.kind.fields if each.names)}
        numeric = [index for name, index in self.columns.items() if name not in keys]
        column = NumberReader(self.header.sheet, self.rows, numeric).read(self.columns[field])
        values = column.values
        wrong = np.flatnonzero((values < 0) | (values > most)).tolist()
        out_of_range = {row: "is negative" if values[row] < 0 else "is too large" for row in wrong}
        self.report_bad_cells(field, {**column.problems, **out_of_range}, needed, outcome)
        values[wrong] = np.nan
        return values

    def dates(self, field: str, needed: Bools, outcome: str = "unknown") -> DateColumn:
        """A field's dates and years; unknown for a blank, a placeholder such as 1800, and a bad cell."""
        cells, order = self._cells(field, needed), self.choices.get("dates")
        coded = self.coded.get(self.columns.get(field, -1))
        as_written = [value.cell for value in coded.values if value.meaning == USED] if coded else []
        dates = read_dates(cells, order == "day first" if order else None, as_written)
        self.report_bad_cells(field, dates.problems, needed, outcome)
        for note in dates.notes:
            self.note(note.level, f"Under {quoted(self.head(field))} in {self.name}: {note.text}")
        if len(rows := np.flatnonzero(dates.is_placeholder & needed)):
            texts = listed([quoted(text) for text in dict.fromkeys(cells[row] for row in rows.tolist())])
            text = f"Placeholders under {quoted(self.head(field))} were taken as unknown years"
            self.note("info", f"{text}, in {counted(len(rows), 'row')}: {texts}.")
        return dates

    def report_bad_cells(
        self, field: str, problems: Mapping[int, str], needed: Bools | bool, outcome: str = LEFT_OUT
    ) -> None:
        """Warn of the `needed` rows' bad cells, or leave them out. With many, the file is refused."""
        is_needed = np.broadcast_to(needed, len(self.rows))
        if not (rows := sorted(row for row in problems if is_needed[row])):
            return
        cells, title = self._cells(field, False), self.column(field).title
        filled = max(int((self.is_filled(field) & is_needed).sum()), len(rows))

        def fault(row: int) -> str:
            return f"{'the cell' if self.kind.private else quoted(cells[row])} {problems[row]}"

        if is_column_in_doubt(len(rows), filled):
            text = f"Of {counted(filled, 'cell')} under {title}, {len(rows):,} cannot be read, so it may be"
            raise self.cell_refusal(rows[0], field, f"{fault(rows[0])}. {text} the wrong column.")
        reason = f"a cell under {title} that cannot be read"
        if outcome == LEFT_OUT:
            self.leave_out(rows, reason, lambda row: f"under {title}, {fault(row)}")
        else:
            self.warn(rows, f"has {reason}", lambda row: f"has its {title} taken as {outcome}: {fault(row)}")

    def drop(self, field: str, why: str) -> None:
        """Stop using a column that the rest of the file contradicts. `why` replaces other warnings of it."""
        column = self.profiles[self.columns.pop(field)]
        self.remarks = [note for note in self.remarks if not (note.fix and note.fix.choice == field)]
        if why:
            self.note("warning", f"{column.title} in {self.name} was not used: {why}.", field, column.letter)
        self.dropped.add(field)

    def refusal(self, reason: str, choice: str | Fix, value: str = "HEAD") -> UnclearTableError:
        """A refusal that this choice could lift, with the top of the table for the user to explain."""
        fix = choice if isinstance(choice, Fix) else choice_fix(self.kind.key, choice, value)
        top = tuple(zip(*(column.cells[:_PREVIEW_ROWS] for column in self.profiles), strict=True))
        error = UnclearTableError(f"{reason} Choose with {fix.command}.")
        error.reason, error.fix = reason, fix
        needs, has_places = self.kind.needs, self.has("place")
        error.preview = import_report.TablePreview(
            **self.description(), needs=needs, rows=top, has_places=has_places
        )
        return error

    def cell_refusal(self, row: int | None, field: str, reason: str) -> UnclearTableError:
        """The same, starting with the place of a field's cell, or for no row of its head."""
        place = self.header.row if row is None else self.rows[row]
        return self.refusal(f"{self.header.sheet.where(place, self.columns[field])}: {reason}", field)

    def note(self, level: Level, text: Wording, choice: str = "", value: str = "HEAD") -> None:
        """Add a remark on the whole file. `choice` is the one that answers it."""
        fix = choice_fix(self.kind.key, choice, value) if choice else None
        self.remarks.append(Note(level, text, fix=fix))

    def leave_out(self, rows: Rows, reason: str, detail: Detail = None, level: Level = "warning") -> None:
        """Record that these rows are not used, unless that is known. `detail` gives a row's own reason."""
        indices = np.arange(len(self.rows))[rows]
        indices = indices[~self.is_left_out[indices]]
        self.is_left_out[indices] = True
        self._add_finding(self.in_body[indices], reason, _details(indices, detail), level, True)

    def warn(self, rows: Rows, text: str, detail: Detail = None, level: Level | None = "warning") -> None:
        """Record a doubt. `text` and `detail` follow the row's name: 'is listed twice'."""
        indices = np.arange(len(self.rows))[rows]
        self._add_finding(self.in_body[indices], text, _details(indices, detail), level, False)

    def description(self) -> dict[str, Any]:
        """The fields that an import report and a preview share."""
        kind, used = self.kind, {index: name for name, index in self.columns.items()}
        columns = []
        for each in self.profiles:
            example = "" if kind.private else next(filter(None, each.cells), "")[:60]
            unit = self.units.get(used.get(each.index, ""), "")
            columns.append(
                import_report.ColumnSummary(each.letter, each.head, example, used.get(each.index), unit)
            )
        return {
            "key": kind.key,
            "name": self.name,
            "row": kind.row,
            "part_noun": self.part.noun,
            "part": self.part.name,
            "parts": self.parts,
            "choices": masked_choices(self.choices) if kind.private else self.choices,
            "fields": {field.name: field.label for field in kind.fields},
            "columns": tuple(columns),
        }

    def _cells(self, field: str, needed: Bools | bool = True) -> Sequence[str]:
        if not self.has(field):
            return [""] * len(self.rows)
        whole = self.column(field).cells
        cells = whole if len(whole) == len(self.rows) else [whole[at] for at in self.in_body.tolist()]
        if UNCALCULATED_FORMULA in cells and len(
            rows := np.flatnonzero(np.array([c == UNCALCULATED_FORMULA for c in cells]) & needed)
        ):
            text = "Its formulas have no saved values. Open the workbook in Excel, save it and load it again."
            raise self.header.sheet.error(self.rows[rows[0]], self.columns[field], text)
        return cells

    def _marked(self, meaning: str | None, columns: Collection[int]) -> Bools:
        marked = np.zeros(len(self.header.body), dtype=bool)
        for at in columns:
            values = self.coded[at].values
            if cells := {v.cell for v in values if (v.meaning if v.understood else None) == meaning}:
                marked |= np.fromiter(map(cells.__contains__, self.header.cells[at]), bool, len(marked))
        return marked

    def _add_finding(
        self, at: Ints, text: str, details: Sequence[Wording], level: Level | None, is_left_out: bool
    ) -> None:
        if rows := [self.header.body[k] for k in at.tolist()]:
            column = None if self.kind.private else self.columns.get("id", self.columns.get("asset"))
            ids = ["" if is_blank(row[column]) else row[column] for row in rows]
            lines = [row.line for row in rows]
            self.findings.append((at, RowFinding(text, level, is_left_out, lines, ids, details)))


def is_column_in_doubt(bad: int, filled: int) -> bool:
    """Whether so many of a column's filled cells are bad that it may be another column altogether."""
    return bad > max(2, _MOST_BAD_SHARE * filled) or 2 * bad > filled


def _details(rows: Ints, detail: Detail) -> list[Wording]:
    return list(map(detail, rows.tolist())) if callable(detail) else [detail] * len(rows) if detail else []
