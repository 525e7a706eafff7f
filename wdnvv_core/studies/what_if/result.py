"""The result of a what-if: before, after, and the named options beside them."""

import os
import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from wdnvv_core.base.display import SI, Units
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.notes import counted, listed, warnings_among
from wdnvv_core.base.result import Result, Table
from wdnvv_core.changes import save_model
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.studies.what_if import tables
from wdnvv_core.studies.what_if.figures import (
    MOVES,
    ComparedFigure,
    figure_rows,
    serves_as_well,
    shared_harms,
)
from wdnvv_core.studies.what_if.fire import fire_table, newly_failing
from wdnvv_core.studies.what_if.outcome import Outcome
from wdnvv_core.studies.what_if.wording import conclusion

_METHOD = (
    "The day is the model's first 24 hours, with demands met in full. A junction that is cut off has the "
    "pressure 0. Influence is that of a closure, once the flows have settled."
)
_LESS_TO_LOSE = (
    "More junctions lack pressure or water with nothing shut, and a break cannot take what they do not have. "
    "So the harm of breaks is no measure of this change."
)
_UNLIKE_RATES = "Only one side has real break rates, so the harm of breaks is not compared."


@dataclass(frozen=True, eq=False, repr=False)
class WhatIf(Result):
    """Two networks side by side. Each of the named `options` is compared with `before` too."""

    before: Outcome
    after: Outcome
    options: tuple[Outcome, ...] = ()
    awaits_fire_flow: bool = False
    """In a draft, that fire flow is set up and still to come."""

    @property
    def analysis(self) -> SolvedNetwork:
        return self.after.analysis

    @property
    def is_estimate(self) -> bool:
        return any(side.is_estimate for side in (self.before, self.after, *self.options))

    @property
    def min_pressure(self) -> float:
        return self.after.min_pressure

    def sentence(self, units: Units) -> str:
        return (
            conclusion(self.before, self.after, units)
            + " Fire flow is still to come." * self.awaits_fire_flow
        )

    def figures(self, units: Units = SI) -> list[ComparedFigure]:
        """The table of before and after, in words. With SI, which no one reads, it has the file's units."""
        rows = figure_rows(self.before, [self.after], self._readable(units))
        figures = [row.compared(self.before, self.after) for row in rows]
        end = 1 + max(at for at, figure in enumerate(figures) if figure.question == MOVES)
        figures[end:end] = [
            ComparedFigure(MOVES, label, "", f"{len(ids):,}: {listed(ids, 4)}", "")
            for label, ids in self._moved_pipes.items()
            if ids
        ]
        return figures

    def option_figures(self, units: Units = SI) -> tuple[list[str], list[list[str]]]:
        """The heads and the rows of the named options side by side, after the network as it was."""
        outcomes = (self.before, *self.options)
        rows = figure_rows(self.before, self.options, self._readable(units))
        return ["", *(each.name for each in outcomes)], [[r.label, *map(r.text, outcomes)] for r in rows]

    def _readable(self, units: Units) -> Units:
        return self.analysis.network.units() if units is SI else units

    @cached_property
    def _tables(self) -> dict[str, Table]:
        sides = self.before, self.after
        made = {
            "junctions": tables.junction_table(*sides),
            "tanks": tables.tank_table(*sides),
            "mains": tables.main_table(*sides),
            "pipes": tables.pipe_table(*sides),
        }
        if self.before.plan and self.after.plan:
            made["plan"] = tables.plan_table(*sides)
        if self.before.fire_cover and self.after.fire_cover:
            made["fire_flow"] = fire_table(self.before.fire_cover, self.after.fire_cover)
        if self.options:
            made["options"] = tables.option_table(self.options)
        return made

    @cached_property
    def _moved_pipes(self) -> dict[str, list[str]]:
        pipes = self._tables["pipes"].columns
        moved = {
            label: [name for name, has_moved in zip(pipes["id"], pipes[column], strict=True) if has_moved]
            for label, column in (
                ("No longer insignificant", "no_longer_insignificant"),
                ("Newly insignificant", "newly_insignificant"),
            )
        }
        rows = self._tables["plan"].rows() if "plan" in self._tables else []
        for label, move in (("Pipes that enter the plan", "enters"), ("Pipes that leave the plan", "leaves")):
            moved[label] = [row[0] for row in rows if row[1] == move]
        return moved

    def _comparison(self, units: Units) -> Table:
        return Table.of(("question", "figure", "before", "after", "verdict"), self.figures(units))

    def tables(self) -> dict[str, Table]:
        return {"comparison": self._comparison(SI)} | self._tables

    def printed_tables(self, units: Units = SI) -> dict[str, Table]:
        printed = {"comparison": self._comparison(units)}
        if self.options:
            heads, rows = self.option_figures(units)
            printed["options"] = Table.of(["figure", "as it was", *(f"{h} " for h in heads[2:])], rows)
        if (mains := self._tables["mains"]).length:
            printed["mains"] = replace(
                mains, brief=tuple(c for c in mains.columns if c != "name" or any(mains.columns[c]))
            )
        return printed

    def map_tables(self, name: str | None = None) -> dict[str, Table]:
        if name not in (None, "pipes", "junctions"):
            raise SettingsError("Only the pipes and the junctions go on a map. Choose one of those tables.")
        return {name or "pipes": self._tables[name or "pipes"]}

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        table: str | None = None,
        units: str = "si",
        epsg: int | str | None = None,
    ) -> None:
        """Write the file that the command writes. A name that ends in .inp gives the changed model."""
        if Path(path).suffix.lower() != ".inp":
            return super().save(path, table=table, units=units, epsg=epsg)
        for text in warnings_among(save_model(self.analysis.network, path), SI):
            warnings.warn(text, stacklevel=2)
        return None

    def own_warnings(self, units: Units = SI) -> tuple[str, ...]:
        """Those of the network as it was stand unmarked; a side's own come after its name."""
        sides = dict.fromkeys((self.before, self.after, *self.options))
        by_side = {
            side: (*filter(None, [side.warning]), *side.day.doubts, *side.risk.own_warnings(units))
            for side in sides
        }
        shared = [text for text in by_side[self.after] if text in by_side[self.before]]
        texts = [
            f"{side.name}: {text}" for side, own in by_side.items() for text in own if text not in shared
        ]
        if (cover := self.after.fire_cover) and (lost := newly_failing(self.before.fire_cover, cover)):
            texts.append(
                f"The required fire flow is lost at {counted(len(lost), cover.noun)}: {listed(lost)}."
            )
        texts += [
            f"{side.name}: {text}" for side in sides if side.fire_cover for text in side.fire_cover.warnings
        ]
        if not serves_as_well(self.before, self.after):
            texts.append(_LESS_TO_LOSE)
        if not shared_harms((self.before, self.after)):
            texts.append(_UNLIKE_RATES)
        if self.before.min_pressure != self.min_pressure:
            was = self._readable(units).pressure.text(self.before.min_pressure)
            texts.append(f"The figures of before are for its own minimum pressure, {was}.")
        return (*shared, *texts)

    def own_notes(self, units: Units = SI) -> tuple[str, ...]:
        notes = [_METHOD, *self.after.risk.own_notes(units)]
        if self.after.cost:
            notes.append("New pipe costs what the register's pipes of the nearest diameter cost per metre.")
        if islands := len(self.after.islands):
            notes.append(
                f"The lowest pressure leaves out {counted(islands, 'junction')} that never had water."
            )
        return tuple(notes)

    def context(self, units: Units = SI) -> dict[str, Any]:
        changes = {"changes": list(self.after.network.change_texts)}
        budget = {"budget": self.after.plan.budget.amount} if self.after.plan else {}
        context = self.after.risk.context(units)
        of_fire = self.after.fire_cover.context if self.after.fire_cover else {}
        records = {"records": context["records"] | of_fire.get("records", {})}
        return {**context, **of_fire, **changes, **budget, **records}

    def unit_of(self, fact: str) -> str:
        return {"residual_pressure": "m", "required_flow": "m³/s"}.get(fact) or super().unit_of(fact)

    def summary(self, units: Units = SI) -> dict[str, Any]:
        cover = self.after.fire_cover
        return {
            "before": self.before.facts,
            "after": self.after.facts,
            **({"fire_flow_lost": newly_failing(self.before.fire_cover, cover)} if cover else {}),
            "assumptions": [_METHOD, *self.after.risk.assumptions(units)],
            "warnings": [*warnings_among(self.analysis.notes, units), *self.own_warnings(units)],
        }
