"""Finding the row of a sheet that holds its columns' heads."""

import re
from collections.abc import Collection

from wdnvv_core.reading.records.choices import Choices
from wdnvv_core.reading.records.kinds import RecordKind
from wdnvv_core.reading.tables.cells import IdFinder
from wdnvv_core.reading.tables.heads import head_key, words_of
from wdnvv_core.reading.tables.shapes import is_shape_text
from wdnvv_core.reading.tables.sheets import Header, InputSheet, Row

_NUMBER_OR_DATE = re.compile(r"[-+]?\d[-\d.,/: TZ+]*")
_YEAR = re.compile(r"(19|20)\d\d([-/]\d{2,4})?")
_UNIT = re.compile(r"/|\b(per|years?|yrs?|months?|days?|weeks?)\b")


def locate_header(
    kind: RecordKind, sheet: InputSheet, finders: Collection[IdFinder], choices: Choices
) -> Header:
    """The row with most known heads; failing that, the one above the first full row of values."""
    if sheet.is_layer:
        return Header(sheet, sheet.rows[0])
    chosen = {head_key(head) for name in kind.spellings if len(head := choices.get(name) or "") > 2}

    def is_value(cell: str) -> bool:
        if _NUMBER_OR_DATE.fullmatch(cell):
            return not _YEAR.fullmatch(cell)
        return is_shape_text(cell) or any(finder.find(cell) is not None for finder in finders)

    rows, scores, full_rows = sheet.possible_headers, {}, []
    widths = [sum(map(bool, row.cells)) for row in rows]
    for at, row in enumerate(rows):
        heads = {cell for cell in row.cells if head_key(cell) in chosen or kind.listed_fields(cell)}
        values = sum(is_value(cell) for cell in row.cells if cell not in heads)
        if len(heads) > values:
            scores[at] = row is not sheet.rows[-1], len(heads), widths[at]
        elif values and widths[at] >= sorted(widths)[len(widths) // 2] * 0.7:
            full_rows.append(at)
    # Among the rows of values, a lone word such as 'Main' is one more value.
    candidates = [at for at in scores if scores[at][1] > 1 or at < min(full_rows[1:], default=len(rows))]
    at = max(candidates, key=scores.__getitem__, default=min(full_rows, default=1) - 1)
    while full_rows and not candidates and at >= 0 and _are_alike(rows[at], rows[at + 1]):  # unknown IDs
        at -= 1
    if at < 0:
        return Header(sheet, Row(rows[0].line - 1, ()))
    heads_row, below = rows[at], rows[at + 1] if at + 1 < len(rows) else Row(0, ())
    has_units = any(_UNIT.search(" ".join(words_of(cell))) for cell in below.cells if cell.lower() != "n/a")
    if has_units and not kind.private and not any(map(is_value, below.cells)):
        with_units = (f"{head} ({below[k]})" if below[k] else head for k, head in enumerate(heads_row.cells))
        heads_row = Row(below.line, tuple(with_units))
    return Header(sheet, heads_row)


def _are_alike(row: Row, below: Row) -> bool:
    """Whether a column has codes of one form in both rows, such as J99 above J1."""
    forms = ((re.sub(r"\d+", "0", cell), re.sub(r"\d+", "0", below[k])) for k, cell in enumerate(row.cells))
    return any(upper == lower and "0" in upper and re.search(r"[^\W\d]", upper) for upper, lower in forms)
