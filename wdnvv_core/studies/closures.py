"""Closure screening: shut each pipe in turn in EPANET, and see who loses water or pressure."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.notes import counted, listed
from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.base.result import Result, Table
from wdnvv_core.hydraulics.point import OperatingPoint
from wdnvv_core.hydraulics.service import MIN_PRESSURE, check_closable, effect_of, open_instant
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.influence.solved import Solved
from wdnvv_core.network import Network
from wdnvv_core.studies.parallel import run_tasks
from wdnvv_core.studies.response import find_pipe
from wdnvv_core.studies.study import SCHEDULER, Option, Study

Harm = Literal["shortfall", "worst_pressure_drop"]

_COLUMNS = (
    "cut_off_demand",
    "cut_off_junctions",
    "shortfall",
    "low_pressure_junctions",
    "worst_pressure_drop",
)
_UNITS = {"cut_off_demand": "m³/s", "shortfall": "m³/s", "worst_pressure_drop": "m"}


@dataclass(frozen=True, eq=False, repr=False)
class Closures(Result):
    analysis: Solved
    min_pressure: float
    pipes: Ints
    """The pipes screened, the most harmful first."""
    values: dict[str, Floats]
    """In the order of `pipes`; NaN where a closure did not converge and the value depends on it."""
    converged: Bools
    baseline_shortfall: float
    baseline_low_pressure_junctions: int

    @property
    def conclusion(self) -> str:
        harmful, total = int((self.values["shortfall"] > 0).sum()), counted(len(self.pipes), "closure")
        demand = np.maximum(self.analysis.point.demand, 0).sum()
        short = self.baseline_shortfall > 5e-4 * demand
        parts = (
            [f"With no pipe closed, {self.baseline_shortfall / demand:.1%} of demand is unmet."]
            if short
            else []
        )
        if harmful:
            worst, share = self.analysis.network.pipe_ids[self.pipes[0]], self.values["shortfall"][0] / demand
            parts.append(
                f"{'More' if short else 'Demand'} goes unmet in {harmful:,} of {total}; "
                f"the worst is pipe {worst}, at {share:.1%} of all demand."
            )
        else:
            parts.append(f"No {'more' if short else 'demand'} goes unmet in {total}.")
        if not self.converged.all():
            names = [self.analysis.network.links.ids[link] for link in self.pipes[~self.converged]]
            parts.append(f"{len(names):,} did not converge and may be harmful: {listed(names)}.")
        return " ".join(parts)

    def high_on_both(self, ranking: Ranking, harm: Harm) -> Bools:
        """Screened pipes in the top quarter of those with any influence and of those with any harm."""

        def high(values: Floats, among: Floats) -> Bools:
            return values >= np.quantile(among[among > 0], 0.75) if (among > 0).any() else values > np.inf

        return high(ranking.influence[self.pipes], ranking.influence) & high(
            self.values[harm], self.values[harm]
        )

    def context(self) -> dict[str, Any]:
        return self.analysis.context() | {"min_pressure": self.min_pressure}

    def summary(self) -> dict[str, Any]:
        return {
            "baseline_shortfall": self.baseline_shortfall,
            "baseline_low_pressure_junctions": self.baseline_low_pressure_junctions,
            "warnings": self.analysis.warnings,
        }

    def tables(self) -> dict[str, Table]:
        ids = self.analysis.network.pipe_ids
        columns = {
            name: values if name in _UNITS else [None if np.isnan(value) else int(value) for value in values]
            for name, values in self.values.items()
        }
        return {
            "pipes": Table(
                {"id": [ids[pipe] for pipe in self.pipes], **columns, "converged": self.converged}, _UNITS
            )
        }


def closures(
    analysis: Solved,
    *,
    min_pressure: float = MIN_PRESSURE,
    pipes: Sequence[str] | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Closures:
    """Close each pipe (or each of `pipes`) at the analysis's time, with pressure-driven demand.

    A junction gets all its demand at `min_pressure` metres or more, and none at zero.
    """
    network = analysis.network
    check_closable(analysis.point, min_pressure)
    pipes = [pipes] if isinstance(pipes, str) else pipes
    chosen = (
        np.arange(network.pipe_count) if pipes is None else np.unique([find_pipe(network, p) for p in pipes])
    )
    if not len(chosen):
        raise SettingsError("No pipes were chosen for closure.")

    shared = network, analysis.point, min_pressure
    with open_instant(*shared) as instant:
        baseline = instant.baseline
    tasks = [chosen[first : first + 128] for first in range(0, len(chosen), 128)]
    rows = np.concatenate(
        run_tasks(_screen, shared, tasks, lambda done: progress("Closing pipes", done), scheduler)
    )
    found = dict(zip(_COLUMNS, rows.T, strict=False))
    order = np.lexsort((-found["worst_pressure_drop"], -found["shortfall"]))
    low = baseline.pressure < min_pressure
    return Closures(
        analysis=analysis,
        min_pressure=min_pressure,
        pipes=chosen[order],
        values={name: values[order] for name, values in found.items()},
        converged=rows[order, -1] == 1,
        baseline_shortfall=baseline.shortfall,
        baseline_low_pressure_junctions=int(low.sum()),
    )


def _screen(shared: tuple[Network, OperatingPoint, float], pipes: Ints) -> Floats:
    """A row for each pipe: the `_COLUMNS`, then whether it converged."""
    rows = []
    with open_instant(*shared) as instant:
        before = instant.baseline
        for pipe in pipes.tolist():
            effect = effect_of(before, instant.without([pipe]), shared[2])
            solved = effect.shortfall, effect.newly_low.sum(), effect.pressure_drop.max()
            known = solved if effect.converged else (np.nan,) * 3
            rows.append((before.demand[effect.cut_off].sum(), effect.cut_off.sum(), *known, effect.converged))
    return np.array(rows, dtype=float)


def _of_chosen_pipes(ranking: Ranking, *, pipes: str | None = None, **options: Any) -> Closures:
    analysis = ranking.analysis
    chosen = analysis.network.split_ids(pipes) if pipes else analysis.passing(ranking.settings.only)
    return closures(analysis, pipes=chosen, **options)


MIN_PRESSURE_OPTION = Option(
    "min_pressure",
    float,
    "Metres of pressure that a junction needs.",
    MIN_PRESSURE,
    "Minimum pressure",
    unit="pressure",
    limits=(0.1, 1000),
    kept=True,
)
STUDY = Study(
    "closures",
    "Closures",
    "What does losing one pipe cost?",
    "Each pipe is closed in turn in EPANET, with demand that falls with pressure.",
    _of_chosen_pipes,
    "filter",
    (
        MIN_PRESSURE_OPTION,
        Option(
            "pipes",
            str,
            "Close these pipes instead of all that pass the filter: A,B.",
            label="Only these pipes",
            blank="all that pass the filter",
            metavar="IDS",
            link_key="closure_pipes",
        ),
        SCHEDULER,
    ),
)
