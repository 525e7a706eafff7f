"""A table while it is being read: its cells by field, and the findings that go into its import report."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wdnvv_core.base.account import (
    LEFT_OUT,
    USED,
    Account,
    Coded,
    Column,
    Finding,
    OwnColumns,
    TablePreview,
    UnclearTableError,
    Wording,
    choice_fix,
)
from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.notes import Fix, Level, Note, counted, listed, quoted
from wdnvv_core.reading.records.choices import Choices, masked_choices
from wdnvv_core.reading.records.kinds import Kind
from wdnvv_core.reading.records.profiles import ColumnProfile
from wdnvv_core.reading.tables.cells import IdFinder, NumberReader, is_blank
from wdnvv_core.reading.tables.dates import DateColumn, read_dates
from wdnvv_core.reading.tables.heads import bare_head, head_key
from wdnvv_core.reading.tables.sheets import Header, Part
from wdnvv_core.reading.tables.workbook import UNSAVED

Rows = Bools | Ints | Sequence[int]
"""A mask over `Records.rows`, or indices into it."""
Detail = str | Callable[[int], Wording] | None

_HEADS_WORTH_PRINTING = (
    "^(asset|facility|account)(id|no|nr|num|number|ref|tag)?$",
    "^(customer|site|full)?name$",
    "(street|road|strasse|rue|calle)(name)?$|address|adresse",
    "^(location|locdesc|locationde)",
)
_MOST_PRINTED = 3
_PREVIEW_ROWS = 5
_MOST_BAD_SHARE = 0.2


class Records:
    """A table of records. Every list and array that it gives or takes is in the order of `rows`."""

    def __init__(
        self,
        kind: Kind,
        name: str,
        header: Header,
        finders: Mapping[str, IdFinder],
        choices: Choices,
        part: Part,
    ) -> None:
        self.kind, self.name, self.header, self.finders, self.choices = kind, name, header, finders, choices
        self.part, self.parts = part, tuple[str, ...]()
        self.profiles = [ColumnProfile(at, header.row[at], cells) for at, cells in enumerate(header.cells)]
        self.columns: dict[str, int] = {}
        """The index of each field's column."""
        self.matches = 0
        """How many of the model's IDs it names."""
        self.units: dict[str, str] = {}
        """By field, how its numbers were taken."""
        self.settings: dict[str, str | None] = {}
        self.placing: dict[str, Any] = {}
        self.positions: Floats | None = None
        """Of the whole body, in the model's coordinates."""
        self.remarks = [Note(note.level, f"{name}: {note}") for note in header.sheet.notes]
        self._findings: list[tuple[Ints, Finding]] = []
        self._dropped: set[str] = set()
        self._texts: dict[int | None, Sequence[str]] = {}
        self.apply_meanings({})

    def apply_meanings(self, coded: Mapping[int, Coded]) -> None:
        """Set `rows` to those that none of their values leaves out, and `in_body` to their indices."""
        self.coded, excluded = coded, np.zeros(len(self.header.body), dtype=bool)
        for index, column in coded.items():
            if len(at := np.flatnonzero(self._marked(LEFT_OUT, [index]) & ~excluded)):
                reasons = {
                    value.cell: f"it has {value.label} under {column.title}" for value in column.values
                }
                details = [reasons[self.header.cells[index][row]] for row in at.tolist()]
                self._add_finding(at, f"by its value under {column.title}", details, None, True)
                excluded[at] = True
        self.in_body = np.flatnonzero(~excluded)
        self.rows = [self.header.body[at] for at in self.in_body.tolist()] if coded else self.header.body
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
        if (index := self.columns.get(field)) not in self._texts:
            cells = self._cells(field)
            blanks = set(filter(is_blank, set(cells))) - {""}
            self._texts[index] = ["" if cell in blanks else cell for cell in cells] if blanks else cells
        return self._texts[index]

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

    def numbers(
        self,
        field: str,
        needed: Bools | bool = False,
        most: float = np.inf,
        outcome: str = "taken as unknown",
    ) -> Floats:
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

    def dates(self, field: str, needed: Bools, outcome: str = "taken as unknown") -> DateColumn:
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
            return f"{'the cell' if self.kind.private else quoted(cells[row])} {problems[row].rstrip('.')}"

        if is_column_in_doubt(len(rows), filled):
            text = f"Of {counted(filled, 'cell')} under {title}, {len(rows):,} cannot be read"
            raise self.cell_refusal(
                rows[0], field, f"{fault(rows[0])}. {text}, so it may be the wrong column."
            )
        reason = f"a cell under {title} that cannot be read"
        if outcome == LEFT_OUT:
            self.leave_out(rows, reason, lambda row: f"under {title}, {fault(row)}")
        else:
            self.warn(
                rows,
                f"has {reason}",
                lambda row: f"has a cell under {title} that was {outcome}: {fault(row)}",
            )

    def drop(self, field: str, why: str) -> None:
        """Stop using a column that the rest of the file contradicts. `why` replaces other warnings of it."""
        column = self.profiles[self.columns.pop(field)]
        self.remarks = [note for note in self.remarks if not (note.fix and note.fix.choice == field)]
        if why:
            self.note("warning", f"{column.title} in {self.name} was not used: {why}.", field, column.letter)
        self._dropped.add(field)

    def refusal(self, reason: str, choice: str | Fix, value: str = "HEAD") -> UnclearTableError:
        """A refusal that this choice could lift, with the top of the table for the user to explain."""
        kind, width = self.kind, len(self.profiles)
        fix = choice if isinstance(choice, Fix) else choice_fix(kind.key, choice, value)
        error = UnclearTableError(f"{reason} Choose with {fix.command}.")
        error.reason, error.fix = reason, fix
        error.preview = TablePreview(
            **self._description(),
            needs=kind.needs,
            rows=tuple(
                tuple(row[at][:100] for at in range(width)) for row in self.header.body[:_PREVIEW_ROWS]
            ),
            has_places=self.has("place"),
        )
        return error

    def cell_refusal(self, row: int | None, field: str, reason: str) -> UnclearTableError:
        """The same, starting with the place of a field's cell, or for no row of its head."""
        place = self.header.row if row is None else self.rows[row]
        return self.refusal(f"{self.header.sheet.where(place, self.columns[field])}: {reason}", field)

    def note(self, level: Level, text: Wording, choice: str = "", value: str = "HEAD") -> None:
        """Add a remark on the whole file. `choice` is the one that answers it."""
        self.remarks.append(
            Note(level, text, fix=choice_fix(self.kind.key, choice, value) if choice else None)
        )

    def leave_out(self, rows: Rows, reason: str, detail: Detail = None, level: Level = "warning") -> None:
        """Record that these rows are not used, unless that is known. `detail` gives a row's own reason."""
        indices = _indices(rows)
        indices = indices[~self.is_left_out[indices]]
        self.is_left_out[indices] = True
        self._add_finding(self.in_body[indices], reason, _details(indices, detail), level, True)

    def warn(self, rows: Rows, text: str, detail: Detail = None, level: Level | None = "warning") -> None:
        """Record a doubt. `text` and `detail` follow the row's name: 'is listed twice'."""
        self._add_finding(self.in_body[_indices(rows)], text, _details(_indices(rows), detail), level, False)

    def own(self, rows: Ints | Sequence[int], also: Collection[str] = ()) -> OwnColumns:
        """The columns that are no field, and those of the fields `also`, for these rows. -1 gives ''."""
        at, heads = np.r_[self.in_body, -1][np.asarray(rows, dtype=np.int64)], self._own_heads(also)
        return OwnColumns({heads[k]: self.header.cells[k] for k in heads}, self._printed(heads)).take(at)

    def report(self, used: int, also: Collection[str] = ()) -> Account:
        """The import report. `used` is how many valves, pipes or the like the rows gave."""
        xy, heads = None if self.kind.private else self.positions, self._own_heads(also)
        return Account(
            **self._description(),
            line=self.header.sheet.line_noun,
            meanings=self.kind.all_meanings,
            coded=tuple(self.coded.values()),
            own=tuple(heads.values()),
            shown=self._printed(heads),
            rows=len(self.header.body),
            used=used,
            findings=tuple(each if xy is None else replace(each, xy=xy[at]) for at, each in self._findings),
            remarks=tuple(dict.fromkeys([*self.remarks, *self._unused_warnings()])),
            placing=self.placing,
            settings=self.settings,
        )

    def _description(self) -> dict[str, Any]:
        """What a report and a preview both say of the table."""
        kind, used = self.kind, {index: name for name, index in self.columns.items()}
        columns = tuple(
            Column(
                column.letter,
                column.head,
                "" if kind.private else next(filter(None, column.cells), "")[:60],
                used.get(column.index),
                self.units.get(used.get(column.index, ""), ""),
            )
            for column in self.profiles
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
            "columns": columns,
        }

    def _unused_warnings(self) -> Iterator[Note]:
        """Warnings of unused columns that look like what the file otherwise lacks."""
        kind, unused = self.kind, self.unused_columns()

        def warning(columns: Sequence[ColumnProfile], looks: str, may: str, *choice: str) -> Note:
            titles = listed([column.title for column in columns], 4)
            subject = f"{'each of ' * (len(columns) > 1)}{titles}"
            text = f"In {self.name}, {subject} {looks}, and was not used. It may {may}."
            return Note("warning", text, fix=choice_fix(kind.key, *choice))

        for field in kind.fields:
            is_known = any(
                name.partition("_in_")[0] == field.name
                for name in (*self.columns, *self.choices, *self._dropped)
            )
            if field.resembled_by and not is_known and (columns := list(filter(field.resembled_by, unused))):
                may = f"be the {field.label.lower()}"
                yield warning(
                    columns, field.resemblance, may, field.name, columns[0].head or columns[0].letter
                )
        meaning = (*kind.meanings, LEFT_OUT)[0]
        flags = [
            column for column in unused if column.index in self.coded and self.coded[column.index].is_flag
        ]
        if flags and not any(meaning in coded.may_mean for coded in self.coded.values()):
            may = f"say which {kind.row}s are {'to be ' * (meaning == LEFT_OUT)}{meaning}"
            yield warning(flags, "says yes or no", may, self.coded[flags[0].index].values[-1].key, meaning)

    def _cells(self, field: str, needed: Bools | bool = True) -> Sequence[str]:
        if not self.has(field):
            return [""] * len(self.rows)
        whole = self.column(field).cells
        cells = whole if len(whole) == len(self.rows) else [whole[at] for at in self.in_body.tolist()]
        if UNSAVED in cells and len(rows := np.flatnonzero(np.array([c == UNSAVED for c in cells]) & needed)):
            text = "Its formulas have no saved values. Open the workbook in Excel, save it and load it again."
            raise self.header.sheet.error(self.rows[rows[0]], self.columns[field], text)
        return cells

    def _marked(self, meaning: str | None, columns: Collection[int]) -> Bools:
        marked = np.zeros(len(self.header.body), dtype=bool)
        for at in columns:
            if cells := {
                v.cell for v in self.coded[at].values if (v.meaning if v.understood else None) == meaning
            }:
                marked |= np.fromiter(map(cells.__contains__, self.header.cells[at]), bool, len(marked))
        return marked

    def _add_finding(
        self, at: Ints, text: str, details: Sequence[Wording], level: Level | None, is_left_out: bool
    ) -> None:
        if rows := [self.header.body[k] for k in at.tolist()]:
            column = None if self.kind.private else self.columns.get("id", self.columns.get("asset"))
            ids = ["" if is_blank(row[column]) else row[column] for row in rows]
            lines = [row.line for row in rows]
            self._findings.append((at, Finding(text, level, is_left_out, lines, ids, details)))

    def _own_heads(self, also: Collection[str]) -> dict[int, str]:
        used = {at for name, at in self.columns.items() if name not in also}
        heads: dict[int, str] = {}
        for column in self.profiles:
            if column.head and column.index not in used and any(column.cells):
                head = " ".join(column.head[:100].split())
                heads[column.index] = f"{head} ({column.letter})" if head in heads.values() else head
        return heads

    def _printed(self, heads: dict[int, str]) -> tuple[str, ...]:
        """The heads of the own columns that go on printed pages."""
        if "show" in self.choices:
            names = filter(None, map(str.strip, (self.choices["show"] or "").split("|")))
            by_head = {head: at for at, head in heads.items()}
            indices = [by_head[n] if n in by_head else self.column_called(n, "show").index for n in names]
        else:
            indices = [self.columns.get(name, -1) for name in ("asset", "street")]
            indices += [
                at for each in _HEADS_WORTH_PRINTING for at in heads if self.profiles[at].head_matches(each)
            ]
        printed = tuple(dict.fromkeys(heads[at] for at in indices if at in heads))
        return printed if "show" in self.choices else printed[:_MOST_PRINTED]


def is_column_in_doubt(bad: int, filled: int) -> bool:
    """Whether so many of a column's filled cells are bad that it may be another column altogether."""
    return bad > max(2, _MOST_BAD_SHARE * filled) or 2 * bad > filled


def _indices(rows: Rows) -> Ints:
    given = np.asarray(rows)
    return np.flatnonzero(given) if given.dtype == bool else given.astype(np.int64)


def _details(rows: Ints, detail: Detail) -> list[Wording]:
    return list(map(detail, rows.tolist())) if callable(detail) else [detail] * len(rows) if detail else []
