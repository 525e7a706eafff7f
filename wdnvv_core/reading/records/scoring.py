"""Which column is which field. One score decides: that of its head, plus the fit of its contents.

A mostly blank column's score shrinks with its blanks. The best pair of a field and a column is taken first.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from wdnvv_core.base.notes import counted
from wdnvv_core.reading.records.kinds import Field
from wdnvv_core.reading.records.profiles import ID_WORD, MEASURE_WORD, NUMBER, VETO, ColumnProfile
from wdnvv_core.reading.records.rows import RecordTable

_SPECIFIC_HEAD = 1.5
"""The score of a key's head that says what its IDs are of, such as 'Pipe ID'."""
_KNOWN_HEAD = 0.8
"""The score of a head cut to ten letters. Every listed head scores more."""
_RELATED_HEAD = 0.6
_ANY_ID_HEAD = 0.5
_LEAST_FIT = 0.5
_FULL_SHARE = 0.8
_RIVAL_MARGIN = 0.14
_ENOUGH_IDS = 8
"""So many different IDs with letters are no chance."""
_THINGS = {"pipe": "pipe|main|link", "link": "pipe|main|link", "node": "node|junction", "asset": "asset|main"}
_OTHER_THINGS = r"^(from|to|start|end|up|down)|node|junction|road|street|zone|house|order|priority|class|type"
_ROW_NUMBER = r"^(objectid|oid|fid|ogcfid|gid|featureid|rowid|row|record|index|unnamed|seq)(no|\d*)$"


@dataclass(frozen=True)
class _Candidate:
    field: Field
    column: ColumnProfile
    head: float
    fit: float
    matches: int = 0
    """For a key, how many different IDs it names."""

    @property
    def score(self) -> float:
        filled = self.column.filled_share
        return (self.head + self.fit) * (1 if filled >= _FULL_SHARE else max(filled, 0.001))


def assign_fields(records: RecordTable) -> None:
    """Fill in `records.columns`: the user's choices, then the place, the keys and the other fields."""
    kind, columns = records.kind, records.columns
    for field in kind.fields:
        if head := records.choices.get(field.name):
            columns[field.name] = records.column_called(head, field.name).index
            named = _named(records, field, records.column(field.name)) if field.names else ()
            records.matches = max(records.matches, len(named))
    fields = {field.name: field for field in kind.fields if field.name not in records.choices}
    shape, axes = ([fields.pop(name) for name in names if name in fields] for names in (["shape"], "xy"))
    if {"x", "y"} & columns.keys() or not (_assign(records, shape) or records.has("place")):
        _assign(records, axes)
    for is_key in (True, False):
        _assign(records, [field for field in fields.values() if bool(field.names) == is_key])


def _head_score(records: RecordTable, field: Field, column: ColumnProfile) -> float:
    """About 1 for a head that the field lists, what its hints give for another, or `VETO`."""
    hints = field.hints
    if things := _THINGS.get(field.names):
        hints = (
            (f"({things}|^model(?=id))(global)?{ID_WORD}|^({things})(name)?$", _SPECIFIC_HEAD),
            (things, _RELATED_HEAD),
            (f"{ID_WORD}|name$", _ANY_ID_HEAD),
        )
    hinted = next((score for pattern, score in hints if column.head_matches(pattern)), 0.0)
    is_cut = field.name in records.kind.cut_fields(column.head)
    known = records.kind.listed_fields(column.head).get(field.name, _KNOWN_HEAD * is_cut)
    return max(known, hinted + known / 100) if known else hinted


def _assign(records: RecordTable, fields: Sequence[Field]) -> bool:
    """Give each of these fields its best free column. True if any got one."""
    columns, before = records.columns, len(records.columns)
    candidates = [candidate for field in fields for candidate in _candidates(records, field)]
    candidates.sort(key=lambda candidate: -candidate.score)
    winners = []
    for each in candidates:
        is_free = each.field.name not in columns and each.column.index not in columns.values()
        if is_free and not _is_needless(records, each.field, each.head):
            columns[each.field.name] = each.column.index
            winners.append(each)
    for winner in winners:
        rivals = [c for c in candidates if c.field is winner.field and c.column.index not in columns.values()]
        if winner.field.names:
            _report_key(records, winner, rivals)
        for rival in rivals if winner.field.warns_of_rivals else ():
            if rival.column.sample and rival.head + rival.fit > winner.head + winner.fit - _RIVAL_MARGIN:
                text = f"{rival.column.title} could be the {winner.field.label.lower()} too; "
                records.note("warning", f"{text}{winner.column.title} was taken.", winner.field.name)
    return len(columns) > before


def _candidates(records: RecordTable, field: Field) -> Iterator[_Candidate]:
    for column in records.unused_columns():
        head, listed = _head_score(records, field, column), records.kind.listed_fields(column.head)
        is_another = listed and field.name not in listed and head < _SPECIFIC_HEAD
        if head < 0 or is_another or _is_needless(records, field, head):
            continue
        if field.names:
            named = _named(records, field, column)
            if (fit := _key_fit(records, field, column, head, named)) >= 0:
                yield _Candidate(field, column, head, fit, len(named))
        elif head > 0 or field.by_contents:
            fit = field.holds(column)
            if fit >= (0 if field.name in listed else _LEAST_FIT):
                yield _Candidate(field, column, head, fit)


def _is_needless(records: RecordTable, key: Field, head: float) -> bool:
    """Whether this is a key under an unknown head, where something else says where the rows are."""
    kind = records.kind
    if not key.names or head > _ANY_ID_HEAD or kind.lines:
        return False
    others = [need[:1] if kind.is_log else need for need in kind.needs if key.name not in need]
    return any(all(map(records.has, need)) for need in others if not (kind.is_log and "place" in need))


def _named(records: RecordTable, key: Field, column: ColumnProfile) -> dict[int, str]:
    """The model's IDs that a column names, each with a cell that does."""
    finder = records.finders[key.names]
    exact = column.counts.keys() & finder.exact.keys()
    # Looking for IDs that a spreadsheet changed is slow, so it is spared where a sample has none.
    probes = {*column.sample, *column.cells[:50]} - exact
    is_sought = not exact and column.head_matches(ID_WORD) and not records.has("place")
    is_changed = is_sought or any(finder.find(cell) is not None for cell in probes)
    cells = column.counts if is_changed else exact
    return {index: cell for cell in cells if (index := finder.find(cell)) is not None}


def _key_fit(
    records: RecordTable, key: Field, column: ColumnProfile, head: float, named: dict[int, str]
) -> float:
    """How much its values behave like the model's IDs. Plain numbers count less, since any name some."""
    kind, rows, distinct = records.kind, len(column.cells), max(column.distinct_count, 1)
    known = len(records.finders[key.names].exact)
    if not named:  # a known head is taken all the same, so that the refusal can quote its IDs
        return 0.0 if head >= _KNOWN_HEAD and (kind.lines or not records.has("place")) else VETO
    coverage, is_numbers = len(named) / min(distinct, known), all(map(NUMBER.fullmatch, named.values()))
    if head < _KNOWN_HEAD:
        is_other = key.names != "node" and head != _RELATED_HEAD and column.head_matches(_OTHER_THINGS)
        is_code = rows >= 2 * distinct and all(re.fullmatch(r"\D*[0-5]", cell) for cell in column.sample)
        if is_numbers and not head:
            is_likely = coverage > 0.8 and distinct > 0.8 * rows and not column.head_matches(MEASURE_WORD)
        else:
            is_likely = coverage > 0.5 or (len(named) >= _ENOUGH_IDS and not is_numbers)
        if is_other or is_code or not is_likely or 2 * distinct**2 < min(rows, known):
            return VETO
    if not is_numbers:
        return 2 * min(1, max(coverage, len(named) / _ENOUGH_IDS))
    if head < _SPECIFIC_HEAD:
        if column.counts_rows or column.head_matches(_ROW_NUMBER):
            return 0.1 if kind.lines else VETO
        if kind.is_log and distinct == rows and len(named) ** 2 > 14 * known:  # chance is under 1 in 1,000
            return VETO
    return 0.8 * coverage * (distinct / rows if kind.lines and head < _KNOWN_HEAD else 1)


def _report_key(records: RecordTable, key: _Candidate, rivals: Sequence[_Candidate]) -> None:
    """Warn of a key that could be chance, and of another column that names as many IDs."""
    field, title = key.field, key.column.title
    records.matches = max(records.matches, key.matches)
    if not records.header.row.cells:
        return
    is_numbers = key.column.share(NUMBER.fullmatch) > 0.9
    is_few = key.matches < _ENOUGH_IDS and key.column.distinct_count < len(key.column.cells)
    if key.head < _KNOWN_HEAD and (is_numbers or is_few):
        text = f"The {'numbers' if is_numbers else 'values'} under {title} were taken as the"
        records.note("warning", f"{text} {field.names}s' IDs. Check that they are.", field.name)
    for rival in rivals:
        if rival.fit > 0.1 and rival.matches >= key.matches and rival.column.cells != key.column.cells:
            text = f"{rival.column.title} names {counted(rival.matches, field.names)} too; {title} was taken"
            records.note("warning", f"{text} as the IDs.", field.name)
