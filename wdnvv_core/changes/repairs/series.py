"""Repairs to [PATTERNS] and [CURVES]. One that nothing uses may hold errors, which EPANET would refuse."""

from collections import defaultdict
from itertools import pairwise

from wdnvv_core.changes.model_file import row_text
from wdnvv_core.changes.repairs.repairer import Repairer

_MAX_FACTORS = 39
"""EPANET reads no more from one row."""
_FACTORS_PER_ROW = 12


def repair_patterns(repairer: Repairer) -> None:
    valid = set()
    for row in repairer.model.user_rows("PATTERNS").values():
        name, factors = repairer.patterns.get(row.fields[0]), repairer.plain_numbers(row, 1)
        if name is None or factors is None:
            repairer.remove(row.line)
            continue
        valid.add(row.fields[0])
        width = _MAX_FACTORS if len(factors) <= _MAX_FACTORS else _FACTORS_PER_ROW
        repairer.conform_all(
            row, [[name, *factors[k : k + width]] for k in range(0, len(factors) or 1, width)]
        )
    repairer.patterns = {written: name for written, name in repairer.patterns.items() if written in valid}


def repair_curves(repairer: Repairer) -> None:
    model, used = repairer.model, repairer.meanings("CURVES")
    curves = defaultdict(list)
    for row in model.user_rows("CURVES").values():
        curves[row.fields[0]].append(row)
    for written, rows in curves.items():
        points = [point for row in rows if len(point := repairer.plain_numbers(row, 1, 3) or []) == 2]
        meaning = list(map(list, dict.fromkeys(map(tuple, used.pop(rows[0].line, [])))))
        if len(points) == len(rows) and all(float(a[0]) < float(b[0]) for a, b in pairwise(points)):
            for row, point in zip(rows, points, strict=True):
                repairer.conform(row, [repairer.curves[written], *point, *row.fields[3:]])
        else:
            for row in rows:
                repairer.conform_all(row, meaning if row is rows[0] else [])
            if not meaning:
                del repairer.curves[written]
    model.append("CURVES", [row_text(point) for points_of_pump in used.values() for point in points_of_pump])
