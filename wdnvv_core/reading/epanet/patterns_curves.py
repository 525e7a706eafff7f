"""[PATTERNS] and [CURVES]. Only those that the hydraulics use are read, so the others may hold errors."""

from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.errors import file_error
from wdnvv_core.base.notes import quoted
from wdnvv_core.reading.epanet.fields import require_fields
from wdnvv_core.reading.epanet.parse_state import IdRegistry, ParseState
from wdnvv_core.reading.epanet.rows import InpRow, InpTable

Points = list[tuple[float, float]]
CurveUse = Literal["pump", "tank", "GPV", "PCV"]
_FALLING_CURVE_WARNINGS = {
    "tank": "The volume of curve {} does not rise with depth, so no tank can have it. Its levels are wrong.",
    "GPV": "The head loss of curve {} falls as the flow rises, so the valve may have no steady state.",
    "PCV": "The flow capacity of curve {} falls as the valve opens, which no real valve's does.",
}
_EPANET_FIELD_LIMIT = 40


class Curve(NamedTuple):
    alias: str
    points: Floats
    """In the file's units."""


class PatternsAndCurves:
    """Writes each pattern or curve for EPANET when something first names it."""

    def __init__(self, state: ParseState) -> None:
        self._state = state
        self.patterns = IdRegistry("pattern", state.log)
        self._curves = IdRegistry("curve", state.log)
        self._pattern_rows = _rows_by_id(state, "PATTERNS", self.patterns)
        self._curve_rows = _rows_by_id(state, "CURVES", self._curves)
        self._used_curves: dict[tuple[int, CurveUse], Curve] = {}
        self._curves_written = 0
        self.negative_patterns: set[str] = set()

    def pattern(self, row: InpRow, position: int) -> str:
        """EPANET's ID for the pattern named in a field, or '' if the row names none."""
        if position >= len(row.fields) or not row.fields[position]:
            return ""
        return self.use_pattern(self.patterns.index_of(row, position))

    def pattern_column(self, table: InpTable, position: int) -> list[str]:
        names = table.column(position)
        first_row = dict(zip(reversed(names), range(len(names) - 1, -1, -1), strict=True))
        aliases = {name: self.pattern(table.row(k), position) for name, k in first_row.items()}
        return [aliases[name] for name in names]

    def use_pattern(self, index: int) -> str:
        """A pattern's alias. Its rows are read and written the first time."""
        state, alias = self._state, self.patterns.alias(index)
        if not (rows := self._pattern_rows.pop(index, [])):
            return alias
        require_fields(max(rows, key=lambda row: len(row.fields)), 2, "ID, multipliers")
        lines = np.repeat([row.line for row in rows], [len(row.fields) - 1 for row in rows])
        factors = state.numbers.parse_all(
            [field for row in rows for field in row.fields[1:]], lines, "multiplier"
        )
        for first in range(0, len(lines), 24):
            state.write("PATTERNS", lines[first], alias, " ".join(factors.texts[first : first + 24]))
        if factors.values.min() < 0:
            self.negative_patterns.add(alias)
        for row in rows:
            if len(row.fields) > _EPANET_FIELD_LIMIT:
                text = f"All {len(row.fields) - 1} multipliers were read; EPANET reads only the first 39."
                state.log.repair(row.line, text)
        return alias

    def curve(self, row: InpRow, position: int, use: CurveUse) -> Curve:
        """The curve named in a field."""
        index = self._curves.index_of(row, position)
        if (index, use) not in self._used_curves:
            rows = self._curve_rows[index]
            self._used_curves[index, use] = self.write_curve(self._points(rows, use), rows[0].line)
        return self._used_curves[index, use]

    def write_curve(self, points: Points, line: int) -> Curve:
        self._curves_written += 1
        alias = self._curves.alias(self._curves_written)
        for x, y in points:
            self._state.write("CURVES", line, alias, x, y)
        return Curve(alias, np.array(points))

    def _points(self, rows: list[InpRow], use: CurveUse) -> Points:
        number, warn, name = self._state.numbers.number, self._state.log.warn, quoted(rows[0].fields[0])
        for row in rows:
            require_fields(row, 3, "ID, x, y")
        points = [(number(row, 1, "x value"), number(row, 2, "y value")) for row in rows]
        pairs = zip(rows[1:], pairwise(points), strict=True)
        steps = [(row.line, b[0] - a[0], b[1] - a[1]) for row, (a, b) in pairs]
        falling_lines = [line for line, dx, dy in steps if dx * dy < 0]
        if use == "tank" and points[-1][1] <= points[0][1]:
            falling_lines.append(rows[0].line)
        if falling_lines and use in _FALLING_CURVE_WARNINGS:
            warn(falling_lines[0], _FALLING_CURVE_WARNINGS[use].format(name))
        if not (unordered_lines := [line for line, dx, _ in steps if dx <= 0]):
            return points
        text = f"The x values of curve {name} do not rise from row to row"
        points = _as_epanet_22_interpolates(points)
        if not (np.abs(points) < 1e30).all() or any(a[0] >= b[0] for a, b in pairwise(points)):
            raise file_error(unordered_lines[0], f"{text}. Put its points in order.")
        warn(
            unordered_lines[0], f"{text}, which EPANET 2.3 cannot solve. It was read as EPANET 2.2 reads it."
        )
        return points


def _as_epanet_22_interpolates(points: Points) -> Points:
    """A curve with rising x and the values that EPANET 2.2 finds in one without.

    For a given x, it follows the line that ends at the first point at or beyond x, or else the last line.
    """

    def on_line(k: int, x: float) -> tuple[float, float]:
        (x0, y0), (x1, y1) = points[k - 1], points[k]
        return x, y1 if x0 == x1 else y1 + (x - x1) * (y1 - y0) / (x1 - x0)

    span, last = max(abs(x) for x, _ in points) or 1.0, len(points) - 1
    rising = [on_line(1, points[0][0] - span)] * (points[1][0] < points[0][0]) + [points[0]]
    for k, point in enumerate(points[1:], start=1):
        if point[0] > rising[-1][0]:
            rising += [on_line(k, rising[-1][0])] * (points[k - 1] != rising[-1]) + [point]
    if points[last] != rising[-1]:
        max_x = rising[-1][0]
        rising += [on_line(last, max_x)] + [on_line(last, max_x + span)] * (
            points[last - 1][0] != points[last][0]
        )
    for k in range(len(rising) - 2, -1, -1):  # a jump becomes a very steep line
        if rising[k][0] >= rising[k + 1][0]:
            rising[k] = rising[k + 1][0] - 1e-6 * span, rising[k][1]
    return rising


def _rows_by_id(state: ParseState, section: str, registry: IdRegistry) -> dict[int, list[InpRow]]:
    groups: dict[int, list[InpRow]] = {}
    for row in state.sections.rows(section):
        if name := row.fields[0]:
            index = registry.index[name] if name in registry.index else registry.define(name, row.line)
            groups.setdefault(index, []).append(row)
    return groups
