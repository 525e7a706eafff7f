"""[PATTERNS] and [CURVES]. Only those that the hydraulics use are read, so the others may hold errors."""

from collections import defaultdict
from itertools import pairwise

from wdnvv_core.base.errors import file_error
from wdnvv_core.base.notes import quoted
from wdnvv_core.reading.draft import Draft, Registry
from wdnvv_core.reading.fields import require
from wdnvv_core.reading.sections import Row

Points = list[tuple[float, float]]
_EPANET_FIELD_LIMIT = 40


class Series:
    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self.patterns = Registry("pattern", draft.notes)
        self._curves = Registry("curve", draft.notes)
        self._pattern_rows = _grouped(draft.sections["PATTERNS"], self.patterns)
        self._curve_rows = _grouped(draft.sections["CURVES"], self._curves)
        self._curves_written = 0

    def pattern(self, row: Row, position: int) -> str:
        """EPANET's ID for the pattern named in a field, or '' if the row names none."""
        if position >= len(row.fields) or not row.fields[position]:
            return ""
        return self.use_pattern(self.patterns.need(row, position))

    def use_pattern(self, index: int) -> str:
        alias = self.patterns.alias(index)
        rows = self._pattern_rows.pop(index, [])
        if rows and all(len(row.fields) < 2 for row in rows):
            require(rows[0], 2, "ID, multipliers")
        for row in rows:
            factors = [self._draft.values.number(row, k, "multiplier") for k in range(1, len(row.fields))]
            if len(row.fields) > _EPANET_FIELD_LIMIT:
                text = f"All {len(factors)} multipliers were read; EPANET itself reads only the first 39."
                self._draft.repaired(row.line, text)
            for first in range(0, len(factors), 20):
                self._draft.write("PATTERNS", row.line, alias, *factors[first : first + 20])
        return alias

    def points(self, row: Row, position: int) -> Points:
        """The curve named in a field, in the file's units."""
        rows = self._curve_rows[self._curves.need(row, position)]
        number = self._draft.values.number
        for each in rows:
            require(each, 3, "ID, x, y")
        points = [(number(each, 1, "x value"), number(each, 2, "y value")) for each in rows]
        for each, (before, after) in zip(rows[1:], pairwise(points), strict=True):
            if after[0] <= before[0]:
                raise file_error(
                    each.line, f"The x values of curve {quoted(each.fields[0])} must rise from row to row."
                )
        return points

    def write_curve(self, points: Points, line: int) -> str:
        """Give EPANET a curve for one user, so that its complaints lead back to that user's line."""
        self._curves_written += 1
        alias = self._curves.alias(self._curves_written)
        for x, y in points:
            self._draft.write("CURVES", line, alias, x, y)
        return alias


def _grouped(rows: list[Row], registry: Registry) -> dict[int, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        name = row.fields[0]
        if name:
            groups[registry.index[name] if name in registry.index else registry.define(row)].append(row)
    return groups
