"""What a table that has been read hands on: the user's own columns, and its import report."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from wdnvv_core.base.arrays import Ints
from wdnvv_core.base.import_report import LEFT_OUT, ImportReport, OwnColumns, choice_fix
from wdnvv_core.base.notes import Note, listed
from wdnvv_core.reading.records.meanings import yes_or_no
from wdnvv_core.reading.records.profiles import ColumnProfile
from wdnvv_core.reading.records.rows import RecordTable

_HEADS_WORTH_PRINTING = (
    "^(asset|facility|account)(id|no|nr|num|number|ref|tag)?$",
    "^(customer|site|full)?name$",
    "(street|road|strasse|rue|calle)(name)?$|address|adresse",
    "^(location|locdesc|locationde)",
)
_MOST_PRINTED = 3


def own_columns(records: RecordTable, rows: Ints | Sequence[int], also: Collection[str] = ()) -> OwnColumns:
    """The columns that are no field, and those of the fields `also`, for these rows. -1 gives ''."""
    used = {index for name, index in records.columns.items() if name not in also}
    own: dict[str, ColumnProfile] = {}
    for column in records.profiles:
        if column.head and column.index not in used and any(column.cells):
            head = " ".join(column.head[:100].split())
            own[f"{head} ({column.letter})" if head in own else head] = column
    most = None if "show" in records.choices else _MOST_PRINTED
    if most is None:
        names = filter(None, map(str.strip, (records.choices["show"] or "").split("|")))
        shown = [own.get(name) or records.column_called(name, "show") for name in names]
    else:
        shown = [records.column(name) for name in also if records.has(name)]
        shown += [c for pattern in _HEADS_WORTH_PRINTING for c in own.values() if c.head_matches(pattern)]
    heads = tuple(dict.fromkeys(head for column in shown for head in own if own[head] is column))
    columns = OwnColumns({head: own[head].cells for head in own}, heads[:most])
    return columns.take(np.r_[records.in_body, -1][np.asarray(rows, dtype=np.int64)])


def build_report(records: RecordTable, used: int, own: OwnColumns) -> ImportReport:
    """The report on these records. `used` is how many valves, pipes or the like they gave."""
    xy = None if records.kind.private else records.positions
    return ImportReport(
        **records.description(),
        line=records.header.sheet.line_noun,
        meanings=records.kind.all_meanings,
        coded=tuple(records.coded.values()),
        own=tuple(own.columns),
        shown=own.shown,
        rows=len(records.header.body),
        used=used,
        findings=tuple(each if xy is None else replace(each, xy=xy[at]) for at, each in records.findings),
        remarks=tuple(dict.fromkeys([*records.remarks, *_unused_column_warnings(records)])),
        placing=records.placing,
        settings=records.settings,
    )


def _unused_column_warnings(records: RecordTable) -> Iterator[Note]:
    """Warnings of unused columns that look like what the file otherwise lacks."""
    kind, unused, coded = records.kind, records.unused_columns(), records.coded

    def warning(columns: Sequence[ColumnProfile], looks: str, may: str, *choice: str) -> Note:
        subject = "each of " * (len(columns) > 1) + listed([column.title for column in columns], 4)
        text = f"In {records.name}, {subject} {looks}, and was not used. It may {may}."
        return Note("warning", text, fix=choice_fix(kind.key, *choice))

    # The columns of each year's breaks are the fields "breaks_in_2023" and the like.
    decided = {name.partition("_in_")[0] for name in records.columns} | {*records.choices, *records.dropped}
    for field in kind.fields:
        if (
            field.resembled_by
            and field.name not in decided
            and (alike := [*filter(field.resembled_by, unused)])
        ):
            head = alike[0].head or alike[0].letter
            yield warning(alike, field.resemblance, f"be the {field.label.lower()}", field.name, head)
    meaning = (*kind.meanings, LEFT_OUT)[0]
    flags = [column for column in unused if column.index in coded and coded[column.index].is_flag]
    if flags and not any(meaning in column.may_mean for column in coded.values()):
        may = f"say which {kind.row}s are {'to be ' * (meaning == LEFT_OUT)}{meaning}"
        yes = next(value for value in coded[flags[0].index].values if yes_or_no(value.cell) == "yes")
        yield warning(flags, "says yes or no", may, yes.key, meaning)
