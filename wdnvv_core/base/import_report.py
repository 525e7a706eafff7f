"""The import report: how a file of records was read, for the dashboard, the terminal and JSON."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.errors import NetworkFileError
from wdnvv_core.base.notes import Amount, Fix, Level, Note, counted, listed, quoted

USED, LEFT_OUT = "used", "left out"
"""What a value can mean for its row in any kind of record."""
CRITICAL = "critical"

Wording = str | tuple[str | Amount, ...]
_MOST_LISTED_SINGLY = 3
_MOST_IN_JSON = 100


def choice_fix(record: str, choice: str, value: str = "HEAD") -> Fix:
    """The advice to make a choice for a kind of record, with an example of its value."""
    flag = "--columns" if record == "register" else f"--{record.removesuffix('s')}-columns"
    pair = f"{choice}={value}"
    pair = '"' + pair.replace('"', '""') + '"' if "," in pair else pair
    return Fix(record, choice, f"{flag} {shlex.quote(pair)}")


@dataclass(frozen=True)
class ColumnSummary:
    """One of a table's columns, and the field that it was taken for."""

    letter: str
    head: str
    example: str
    used_as: str | None
    unit: str = ""
    """How its numbers were taken."""


@dataclass(frozen=True)
class CodedValue:
    """One of a column's distinct values, and what it means for its rows."""

    text: str
    """Safe to print anywhere: a customer's free text is replaced by the line where it first stands."""
    count: int
    meaning: str
    understood: bool = True
    """False where it may mean something that is not known. Its rows are then used."""
    key: str = ""
    """The key of the choice that gives it a meaning, which is safe in a link."""
    cell: str = field(default="", repr=False)
    """As the file has it. Only for the control on screen that asks what it means."""

    @property
    def label(self) -> str:
        """For a sentence."""
        return quoted(self.text) if self.text == self.cell else self.text


@dataclass(frozen=True)
class CodedColumn:
    """A column of few distinct values, the commonest first."""

    letter: str
    head: str
    values: tuple[CodedValue, ...]
    recognised: bool
    """Whether it is taken to say anything of its rows, as a type or a status does."""
    may_mean: frozenset[str] = frozenset()
    """What a value that is not understood could mean."""
    is_flag: bool = False
    """Whether its values are yes and no."""

    @property
    def title(self) -> str:
        return quoted(self.head) if self.head else f"column {self.letter}"


@dataclass(frozen=True, eq=False)
class RowFinding:
    """The rows that were left out for one reason, or that one doubt is about."""

    text: str
    level: Level | None
    """None if another note already tells of them."""
    is_left_out: bool
    lines: Sequence[int]
    ids: Sequence[str]
    """Empty for a row that has none."""
    details: Sequence[Wording]
    """What to say of each row in place of `text`, if there is more to say."""
    xy: Floats | None = None
    """In the model's coordinates."""


@dataclass(frozen=True, eq=False)
class ImportReport:
    """What was read from a file of records, what was chosen, and what was left out."""

    key: str
    """The kind of record."""
    name: str
    row: str
    """What one row is, such as "valve"."""
    line: str
    """What its number is called: "Line", "Feature" or "Sheet 'Pipes', row"."""
    part_noun: str
    part: str
    """The sheet or layer that was taken; empty in a format that has only one."""
    parts: tuple[str, ...]
    choices: Mapping[str, str | None]
    """The user's choices of how to read it."""
    fields: Mapping[str, str]
    """The labels of the columns that this kind of record can have, by name."""
    meanings: tuple[str, ...]
    columns: tuple[ColumnSummary, ...]
    coded: tuple[CodedColumn, ...]
    own: tuple[str, ...]
    """The heads of the user's own columns."""
    shown: tuple[str, ...]
    """Those of them that go on printed pages."""
    rows: int
    used: int
    findings: tuple[RowFinding, ...]
    remarks: tuple[Note, ...]
    """What was chosen or doubted for the whole file."""
    placing: Mapping[str, Any] = field(default_factory=dict)
    """For points and lines: the reach and the distances in metres, and the reprojection."""
    settings: Mapping[str, str | None] = field(default_factory=dict)
    """Those of the choices "epsg", "dates" and "amounts" that apply to this file, as they were taken."""

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        """Every note on the file. However many rows a finding has, it takes at most three."""
        findings = sorted(self.findings, key=lambda finding: finding.is_left_out)
        grouped = (note for finding in findings for note in self._grouped(finding))
        return Note("info", self.summary), *self._value_notes(), *self.remarks, *grouped

    def title_of(self, finding: RowFinding) -> str:
        count = len(finding.lines)
        if finding.is_left_out:
            return f"{count:,} left out ({finding.text})"
        return f"{count:,} × {self.row} {finding.text}"

    @property
    def summary(self) -> str:
        used = [
            f"{c.used_as.replace('_', ' ')} from {quoted(c.head or c.letter)} {c.unit}".strip()
            for c in self.columns
            if c.used_as
        ]
        recognised = {coded.letter for coded in self.coded if coded.recognised}
        others = [c.head for c in self.columns if c.head and not c.used_as and c.letter not in recognised]
        part = f", {self.part_noun} {quoted(self.part)}," if self.part else ""
        text = f"{self.name}{part} gives {counted(self.used, self.row)}"
        text += f". Read: {', '.join(used)}." if used else "."
        for label, is_shown in (("Printed", True), ("Not used", False)):
            if heads := [quoted(head) for head in others if (head in self.shown) == is_shown]:
                text += f" {label}: {listed(heads)}."
        return text

    def of_row(self, finding: RowFinding, at: int, in_file: bool = True) -> Note:
        """The sentence on one of a finding's rows."""
        name, detail = finding.ids[at], finding.details[at] if finding.details else finding.text
        subject = f"The {self.row}"
        if name:
            is_own = "id" in self.fields  # a break has only its asset's ID
            subject = f"{self.row.capitalize()} {quoted(name)}" if is_own else f"{subject} on {quoted(name)}"
        start = f"{self.line} {finding.lines[at]}{f' of {self.name}' if in_file else ''}: {subject} "
        if finding.is_left_out:
            start += "was left out: "
        return Note(finding.level or "info", (start, *([detail] if isinstance(detail, str) else detail), "."))

    def to_dict(self) -> dict[str, Any]:
        return {
            "file": self.name,
            "sheet": self.part or None,
            "sheets": list(self.parts),
            "choices": dict(self.choices),
            "rows": self.rows,
            "used": self.used,
            "columns": [asdict(column) for column in self.columns],
            "values": [
                {"column": coded.letter, "head": coded.head}
                | {name: getattr(value, name) for name in ("text", "count", "meaning", "understood", "key")}
                for coded in self.coded
                for value in coded.values[: 5 * _MOST_IN_JSON]
            ],
            "findings": [
                {
                    "finding": finding.text,
                    "left_out": finding.is_left_out,
                    "count": len(finding.lines),
                    "lines": list(finding.lines[:_MOST_IN_JSON]),
                    "ids": [name or None for name in finding.ids[:_MOST_IN_JSON]],
                }
                for finding in self.findings
            ],
            "placing": dict(self.placing) or None,
            "notes": [
                {"level": note.level, "text": str(note.text), "fix": note.fix and note.fix.command}
                for note in self.notes
            ],
        }

    def _value_notes(self) -> Iterator[Note]:
        def with_counts(values: Sequence[CodedValue]) -> str:
            return listed([f"{value.label} ({value.count:,})" for value in values])

        for coded in self.coded:
            for meaning in self.meanings[1:]:
                if values := [value for value in coded.values if value.meaning == meaning]:
                    text = f"Taken as {meaning}, by {coded.title} in {self.name}: {with_counts(values)}."
                    yield Note("info", text)
            if unknown := [value for value in coded.values if not value.understood]:
                is_critical = CRITICAL in coded.may_mean
                text = (
                    f"{self.name} has values under {coded.title} that are not understood: "
                    f"{with_counts(unknown)}. "
                    f"{'Those customers are possibly critical' if is_critical else 'Their rows were used'}. "
                    "Say what they mean."
                )
                fix = choice_fix(self.key, unknown[0].key, CRITICAL if is_critical else LEFT_OUT)
                yield Note("warning", text, fix=fix)

    def _grouped(self, finding: RowFinding) -> list[Note]:
        count = len(finding.lines)
        if finding.level is None:
            return []
        if count <= _MOST_LISTED_SINGLY:
            return [self.of_row(finding, at) for at in range(count)]
        noun = self.line.split()[-1].lower()
        names = [quoted(i) if i else f"{noun} {n}" for i, n in zip(finding.ids, finding.lines, strict=True)]
        if finding.is_left_out:
            names = list(dict.fromkeys(names))
            text = f"{count:,} rows of {self.name} were left out ({finding.text}): {listed(names)}."
            return [Note(finding.level, text)]
        others = f" There are {count - 1:,} more like it: {listed(names[1:])}."
        return [Note(finding.level, (*self.of_row(finding, 0).wording, others))]


@dataclass(frozen=True, repr=False)
class TablePreview:
    """The top of a table that was refused, for the user to say what each column is. Never log it."""

    key: str
    """The kind of record."""
    name: str
    row: str
    part_noun: str
    part: str
    parts: tuple[str, ...]
    choices: Mapping[str, str | None]
    fields: Mapping[str, str]
    """The labels of the columns that this kind of record can have, by name."""
    needs: tuple[tuple[str, ...], ...]
    """Any one of these sets of fields will do."""
    columns: tuple[ColumnSummary, ...]
    """With what each was taken for so far."""
    rows: tuple[tuple[str, ...], ...]
    """The first few below the header, with a cell for each column."""
    has_places: bool
    """Whether its rows have points or lines, so that naming their coordinate system may help."""


class UnclearTableError(NetworkFileError):
    """A refusal that the user's choices could lift. Its message ends with the flag to make them with."""

    reason: str
    """The message without the flag, for the page."""
    fix: Fix
    preview: TablePreview


def import_reports_of(*accounts: ImportReport | None) -> dict[str, Any]:
    """These import reports as the entry "records" of a result's context."""
    return {
        "records": {import_report.key: import_report.to_dict() for import_report in accounts if import_report}
    }


@dataclass(frozen=True, eq=False)
class OwnColumns:
    """The user's columns that nothing is computed from, such as a street. They are carried to the results."""

    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    shown: tuple[str, ...] = ()
    """The heads of the few that there is room for on screen and in print."""

    def take(self, rows: Ints | Sequence[int]) -> "OwnColumns":
        """These rows, in this order. -1 gives empty cells."""
        at = list(map(int, rows))
        columns = {head: [cells[k] if k >= 0 else "" for k in at] for head, cells in self.columns.items()}
        return OwnColumns(columns, self.shown)

    def beside(self, ours: Mapping[str, Any], shown_only: bool = False) -> dict[str, Any]:
        """Our columns and then these. A head that is taken, in any case, gets '(own)' after it."""
        joined, taken = dict(ours), {name.casefold() for name in ours}
        for head in self.shown if shown_only else self.columns:
            name = head
            while name.casefold() in taken:
                name += " (own)"
            joined[name] = self.columns[head]
            taken.add(name.casefold())
        return joined
