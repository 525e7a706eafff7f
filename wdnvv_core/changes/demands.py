"""Changes to demands: more at a junction, and a peak factor.

A peak goes into the Demand Multiplier, which is one line. That also scales wells and leaks that are written
as demands, so their rows are divided by it.
"""

import re
from collections import defaultdict
from functools import cached_property
from statistics import fmean
from typing import NamedTuple

from wdnvv_core.base.notes import Note, counted, listed, quoted
from wdnvv_core.base.units import FLOW_UNITS
from wdnvv_core.changes.kinds import AddDemand, ChangeError
from wdnvv_core.changes.lookup import IdIndex
from wdnvv_core.changes.model_file import ModelFile, row_text
from wdnvv_core.network.changes import AddedDemand
from wdnvv_core.reading.epanet.fields import is_number

_LEAK_CATEGORY = re.compile(r"(?i)\b(leak|fuite|fuga|leckage)")
_MAX_TOTAL_PEAK = 1e6


class _Category(NamedTuple):
    """One of a junction's demands."""

    line: int
    is_listed: bool
    """Whether it is in [DEMANDS], which overrides [JUNCTIONS]."""
    base: float
    """In the file's unit."""
    pattern: str
    """Our alias for it, or '' for the default."""


class DemandChanges:
    def __init__(self, model: ModelFile, nodes: IdIndex, notes: list[Note]) -> None:
        self._model, self._nodes, self._notes = model, nodes, notes
        self._new_rows: dict[int, list[str]] = defaultdict(list)
        self.added: list[AddedDemand] = []
        self.peak = 1.0

    def add(self, change: AddDemand, index: int) -> None:
        node, network = self._nodes.find(change.junction, "junction"), self._model.network
        name = self._nodes.ids[node]
        if network.nodes.fixed_head[node]:
            raise ChangeError(f"{quoted(name)} is a tank or reservoir. Only a junction can have a demand.")
        own = [c for c in self._categories(node) if c.base >= 0 and self._mean(c.pattern) > 0]
        main = max((c for c in own if not self._is_leak(c)), key=self._mean_demand, default=None)
        pattern = main.pattern if main else ""
        if (scale := self._mean(pattern) * self._multiplier[1] * self.peak) <= 0:
            raise ChangeError("The model's default pattern or its Demand Multiplier leaves no demand.")
        base = change.flow.si / FLOW_UNITS[network.options.flow_units] / scale
        self._new_rows[node] += [f"; {change}", self._demand_row(node, base, pattern)]
        self.added.append(AddedDemand(name, change.flow.si, change.customers, index))

    def multiply(self, factor: float) -> None:
        self.peak *= factor
        if not 1 / _MAX_TOTAL_PEAK <= self.peak <= _MAX_TOTAL_PEAK:
            raise ChangeError("Together, the peak factors change demands more than a million times.")

    def write(self) -> None:
        model = self._model
        unscaled = self._write_peak() if self.peak != 1 else set()
        for node, rows in self._new_rows.items():
            own = self._categories(node)[0]
            if own.base and not own.is_listed:
                base = own.base / (self.peak if own.line in unscaled else 1)
                model.append("DEMANDS", [self._demand_row(node, base, own.pattern)])
            model.append("DEMANDS", rows)

    def _write_peak(self) -> set[int]:
        """Set the multiplier, and give the lines of the demands that are divided by the peak."""
        model, (line, multiplier) = self._model, self._multiplier
        text = model.number(multiplier * self.peak)
        if line:
            row = model.row_at(line)
            at = next((at for at, field in enumerate(row.fields) if is_number(field)), len(row.fields) - 1)
            model.edit(row, [*row.fields[:at], text, *row.fields[at + 1 :]])
        else:
            model.append("OPTIONS", [f"Demand Multiplier {text}"])
        wells, leaks, lines = list[str](), list[str](), set()
        for node in range(len(model.clean_rows("JUNCTIONS"))):
            for category in self._categories(node):
                if (is_well := self._mean_demand(category) < 0) or (
                    category.base and self._is_leak(category)
                ):
                    (wells if is_well else leaks).append(self._nodes.ids[node])
                    row, at = model.row_at(category.line), 1 if category.is_listed else 2
                    model.edit(
                        row,
                        [*row.fields[:at], model.number(category.base / self.peak), *row.fields[at + 1 :]],
                    )
                    lines.add(category.line)
        if wells:
            self._notes.append(Note("info", f"The peak leaves the inflow at {listed(wells)} as it is."))
        if leaks:
            text = f"The peak leaves {counted(len(leaks), 'demand')} unchanged, whose category is leakage."
            self._notes.append(Note("info", text))
        return lines

    def _demand_row(self, node: int, base: float, pattern: str) -> str:
        pattern_ids = [self._model.pattern_ids[int(pattern[1:])]] if pattern else []
        return row_text([self._nodes.ids[node], self._model.number(base), *pattern_ids])

    def _categories(self, node: int) -> list[_Category]:
        line, fields = self._model.clean_rows("JUNCTIONS")[node]
        return self._listed.get(node) or [_Category(line, False, float(fields[2]), "".join(fields[3:]))]

    def _is_leak(self, category: _Category) -> bool:
        """Whether its name, which is the comment in [DEMANDS], says so."""
        return category.is_listed and bool(
            _LEAK_CATEGORY.search(self._model.lines[category.line].partition(";")[2])
        )

    def _mean_demand(self, category: _Category) -> float:
        return category.base * self._mean(category.pattern)

    def _mean(self, pattern: str) -> float:
        return self._pattern_means[pattern]

    @cached_property
    def _listed(self) -> dict[int, list[_Category]]:
        categories = defaultdict(list)
        for line, (junction, base, *pattern) in self._model.clean_rows("DEMANDS"):
            categories[int(junction[1:])].append(_Category(line, True, float(base), "".join(pattern)))
        return categories

    @cached_property
    def _pattern_means(self) -> dict[str, float]:
        factors = defaultdict[str, list[float]](list)
        for _, (pattern, *numbers) in self._model.clean_rows("PATTERNS"):
            factors[pattern] += map(float, numbers)
        means = {pattern: fmean(numbers) for pattern, numbers in factors.items()}
        default = [fields[1] for _, fields in self._model.clean_rows("OPTIONS") if fields[0] == "PATTERN"]
        return means | {"": means[default[0]] if default else 1.0}

    @cached_property
    def _multiplier(self) -> tuple[int, float]:
        """The line and the value of the model's own, or 0 and 1."""
        rows = [
            row for row in self._model.clean_rows("OPTIONS") if row.fields[:2] == ["DEMAND", "MULTIPLIER"]
        ]
        return (rows[-1].line, float(rows[-1].fields[2])) if rows else (0, 1.0)
