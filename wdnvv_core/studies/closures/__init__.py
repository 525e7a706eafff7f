"""Closure screening: shut each pipe in turn, and see who loses water or pressure."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.influence.filters import PipeFilter
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.network import Network
from wdnvv_core.network.lookup import find_link, find_pipe
from wdnvv_core.outages.closing import COLUMNS, close_each, closure_solver, likely_worst_first
from wdnvv_core.outages.supply_state import MIN_PRESSURE, ClosureEffect
from wdnvv_core.studies.arguments import checked
from wdnvv_core.studies.closures.result import Closures, Harm
from wdnvv_core.studies.study import SCHEDULER, Option, Study

__all__ = [
    "MIN_PRESSURE",
    "MIN_PRESSURE_OPTION",
    "STUDY",
    "Closures",
    "Harm",
    "closure_effect",
    "closures",
    "closures_of",
]


@checked
def closures(
    analysis: SolvedNetwork,
    *,
    min_pressure: float = MIN_PRESSURE,
    pipes: Sequence[str] | None = None,
    pumps_and_valves: bool = False,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Closures:
    """Close each pipe in turn for an instant, with demand that falls with pressure.

    Args:
        analysis: What `analyze` returned.
        min_pressure: In m. A junction gets all its demand from this pressure up, and none at zero.
        pipes: The IDs of those to close. By default all.
        pumps_and_valves: Close those too, or allow them among `pipes`.
        scheduler: The address of a Dask scheduler, to use in place of this machine's cores.
        progress: Called with the name of a stage and the fraction done. Raise from it to cancel.

    Returns:
        The table "pipes", the most harmful first: demand cut off and unmet in m³/s, and pressure drop in m.

    Example:
        >>> closures(analysis, pipes=["P9"]).to_pandas()["cut_off_demand"].round(6).tolist()
        [0.0015]
    """
    return _close_links(analysis, min_pressure, pipes, pumps_and_valves, scheduler, progress, None)


def closures_of(
    analysis: SolvedNetwork,
    *,
    only: PipeFilter,
    pipes: str | None = None,
    min_pressure: float = MIN_PRESSURE,
    pumps_and_valves: bool = False,
    scheduler: str | None = None,
    progress: Progress = silent,
    so_far: Callable[[Closures], None] | None = None,
) -> Closures:
    """The closures of the links listed in `pipes`, or else of those that pass the filter.

    `so_far` gets a draft about once a second, in which `waiting` is above zero. The likely worst come first.
    """
    network = analysis.network
    if pipes:
        chosen = [pipes] if pipes in network.links.ids else network.split_ids(pipes)
    else:
        chosen = [*analysis.passing(only), *network.links.ids[network.pipe_count :] * pumps_and_valves]
    return _close_links(analysis, min_pressure, chosen, pumps_and_valves, scheduler, progress, so_far)


def closure_effect(analysis: SolvedNetwork, link: int, min_pressure: float = MIN_PRESSURE) -> ClosureEffect:
    """What closing one link, given by its index, does at each node. It is the solution behind its row."""
    [effect] = closure_solver(analysis.network, analysis.point, min_pressure).effects([link])
    return effect


def _close_links(
    analysis: SolvedNetwork,
    min_pressure: float,
    names: Sequence[str] | None,
    pumps_and_valves: bool,
    scheduler: str | None,
    progress: Progress,
    so_far: Callable[[Closures], None] | None,
) -> Closures:
    chosen = _link_indices(analysis.network, names, pumps_and_valves)
    progress("Closing pipes", 0.0)
    solver = closure_solver(analysis.network, analysis.point, min_pressure)

    def result(links: Ints, rows: Floats) -> Closures:
        columns = dict(zip(COLUMNS, rows.T, strict=False))
        order = np.lexsort((links, -columns["worst_pressure_drop"], -columns["shortfall"]))
        return Closures(
            analysis=analysis,
            min_pressure=min_pressure,
            pipes=links[order],
            values={name: values[order] for name, values in columns.items()},
            converged=rows[order, -1] == 1,
            baseline_shortfall=solver.baseline.shortfall,
            baseline_low_pressure_junctions=int((solver.baseline.pressure < min_pressure).sum()),
            pumps_and_valves=bool(pumps_and_valves),
            waiting=len(chosen) - len(links),
            stalling=solver.stalling,
        )

    ordered = likely_worst_first(analysis, chosen)
    draft = (lambda links, rows: so_far(result(links, rows))) if so_far else None
    return result(ordered, close_each(solver, ordered, scheduler, progress, draft))


def _link_indices(network: Network, names: Sequence[str] | None, pumps_and_valves: bool) -> Ints:
    if names is None:
        links = list(range(len(network.links.ids) if pumps_and_valves else network.pipe_count))
    else:
        names = [names] if isinstance(names, str) else names
        advice = "To close it, include pumps and valves (--pumps-and-valves)."
        links = [
            find_link(network, name)
            if pumps_and_valves and name not in network.pipe_index
            else find_pipe(network, name, advice)
            for name in names
        ]
    if not links:
        raise SettingsError("No pipes were chosen for closure.")
    return np.unique(links)


def _of_chosen_pipes(ranking: Ranking, **options: Any) -> Closures:
    return closures_of(ranking.analysis, only=ranking.settings.only, **options)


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
    "Each pipe is closed in turn, with demand that falls with pressure.",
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
        Option("pumps_and_valves", bool, "Close pumps and valves too.", False, "Pumps and valves too"),
        SCHEDULER,
    ),
)
