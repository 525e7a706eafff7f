"""[PATTERNS] and [CURVES]. Only those that the hydraulics use are read, so the others may hold errors."""

from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.errors import file_error
from wdnvv_core.base.notes import quoted
from wdnvv_core.reading.epanet.draft import Draft, Registry
from wdnvv_core.reading.epanet.fields import require
from wdnvv_core.reading.epanet.table import InpRow, InpTable

Points = list[tuple[float, float]]
Use = Literal["pump", "tank", "GPV", "PCV"]
_MUST_RISE = {
    "tank": "The volume of curve {} does not rise with depth, so no tank can have it. Its levels are wrong.",
    "GPV": "The head loss of curve {} falls as the flow rises, so the valve may have no steady state.",
    "PCV": "The flow capacity of curve {} falls as the valve opens, which no real valve's does.",
}
_EPANET_FIELD_LIMIT = 40


class Curve(NamedTuple):
    alias: str
    points: Floats
    """In the file's units."""


class Series:
    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self.patterns = Registry("pattern", draft.findings)
        self._curves = Registry("curve", draft.findings)
        self._pattern_rows = _grouped(draft, "PATTERNS", self.patterns)
        self._curve_rows = _grouped(draft, "CURVES", self._curves)
        self._used: dict[tuple[int, Use], Curve] = {}
        self._curves_written = 0
        self.negative_patterns: set[str] = set()

    def pattern(self, row: InpRow, position: int) -> str:
        """EPANET's ID for the pattern named in a field, or '' if the row names none."""
        if position >= len(row.fields) or not row.fields[position]:
            return ""
        return self.use_pattern(self.patterns.need(row, position))

    def pattern_column(self, table: InpTable, position: int) -> list[str]:
        names = table.column(position)
        some_row = dict(zip(reversed(names), range(len(names) - 1, -1, -1), strict=True))
        aliases = {name: self.pattern(table.row(k), position) for name, k in some_row.items()}
        return [aliases[name] for name in names]

    def use_pattern(self, index: int) -> str:
        draft, alias = self._draft, self.patterns.alias(index)
        if not (rows := self._pattern_rows.pop(index, [])):
            return alias
        require(max(rows, key=lambda row: len(row.fields)), 2, "ID, multipliers")
        lines = np.repeat([row.line for row in rows], [len(row.fields) - 1 for row in rows])
        factors = draft.values.many([field for row in rows for field in row.fields[1:]], lines, "multiplier")
        for first in range(0, len(lines), 24):
            draft.write("PATTERNS", lines[first], alias, " ".join(factors.texts[first : first + 24]))
        if factors.values.min() < 0:
            self.negative_patterns.add(alias)
        for row in rows:
            if len(row.fields) > _EPANET_FIELD_LIMIT:
                text = f"All {len(row.fields) - 1} multipliers were read; EPANET reads only the first 39."
                draft.findings.repair(row.line, text)
        return alias

    def curve(self, row: InpRow, position: int, use: Use) -> Curve:
        """The curve named in a field."""
        index = self._curves.need(row, position)
        if (index, use) not in self._used:
            rows = self._curve_rows[index]
            self._used[index, use] = self.write_curve(self._points(rows, use), rows[0].line)
        return self._used[index, use]

    def write_curve(self, points: Points, line: int) -> Curve:
        self._curves_written += 1
        alias = self._curves.alias(self._curves_written)
        for x, y in points:
            self._draft.write("CURVES", line, alias, x, y)
        return Curve(alias, np.array(points))

    def _points(self, rows: list[InpRow], use: Use) -> Points:
        number, warn, name = self._draft.values.number, self._draft.findings.warn, quoted(rows[0].fields[0])
        for row in rows:
            require(row, 3, "ID, x, y")
        points = [(number(row, 1, "x value"), number(row, 2, "y value")) for row in rows]
        pairs = zip(rows[1:], pairwise(points), strict=True)
        steps = [(row.line, b[0] - a[0], b[1] - a[1]) for row, (a, b) in pairs]
        falling = [line for line, run, rise in steps if run * rise < 0]
        if use == "tank" and points[-1][1] <= points[0][1]:
            falling.append(rows[0].line)
        if falling and use in _MUST_RISE:
            warn(falling[0], _MUST_RISE[use].format(name))
        if not (backwards := [line for line, run, _ in steps if run <= 0]):
            return points
        text = f"The x values of curve {name} do not rise from row to row"
        points = _as_looked_up(points)
        if not (np.abs(points) < 1e30).all() or any(a[0] >= b[0] for a, b in pairwise(points)):
            raise file_error(backwards[0], f"{text}. Put its points in order.")
        warn(backwards[0], f"{text}, which EPANET 2.3 cannot solve. It was read as EPANET 2.2 reads it.")
        return points


def _as_looked_up(points: Points) -> Points:
    """A curve with rising x and the values that EPANET 2.2 finds in one without.

    For a given x, it follows the line that ends at the first point at or beyond x, or else the last line.
    """

    def on_line(k: int, x: float) -> tuple[float, float]:
        (x0, y0), (x1, y1) = points[k - 1], points[k]
        return x, y1 if x0 == x1 else y1 + (x - x1) * (y1 - y0) / (x1 - x0)

    span, last = max(abs(x) for x, _ in points) or 1.0, len(points) - 1
    found = [on_line(1, points[0][0] - span)] * (points[1][0] < points[0][0]) + [points[0]]
    for k, point in enumerate(points[1:], start=1):
        if point[0] > found[-1][0]:
            found += [on_line(k, found[-1][0])] * (points[k - 1] != found[-1]) + [point]
    if points[last] != found[-1]:
        top = found[-1][0]
        found += [on_line(last, top)] + [on_line(last, top + span)] * (points[last - 1][0] != points[last][0])
    for k in range(len(found) - 2, -1, -1):  # a jump becomes a very steep line
        if found[k][0] >= found[k + 1][0]:
            found[k] = found[k + 1][0] - 1e-6 * span, found[k][1]
    return found


def _grouped(draft: Draft, section: str, registry: Registry) -> dict[int, list[InpRow]]:
    groups: dict[int, list[InpRow]] = {}
    for row in draft.sections.rows(section):
        if name := row.fields[0]:
            index = registry.index[name] if name in registry.index else registry.define(name, row.line)
            groups.setdefault(index, []).append(row)
    return groups
