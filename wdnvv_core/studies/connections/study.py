"""The best new connections in one call, and its declaration."""

from typing import Any

from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.studies.arguments import checked
from wdnvv_core.studies.connections.candidates import StruckOut, find_candidates
from wdnvv_core.studies.connections.choice import choose_connections
from wdnvv_core.studies.connections.options import (
    MAX_LENGTH_M,
    SEARCH_OPTIONS,
    check_keywords,
    check_price,
)
from wdnvv_core.studies.connections.result import Connections
from wdnvv_core.studies.forecast.options import rates_stage, stage_values
from wdnvv_core.studies.risk.assets import PipeAssets, assess_pipes
from wdnvv_core.studies.risk.consequences import Consequences, find_consequences
from wdnvv_core.studies.risk.options import CONSEQUENCE_OPTIONS, RISK_OPTIONS
from wdnvv_core.studies.study import Option, Study

MAX_CONNECTIONS = 100
DEFAULT_COUNT = 5
"""Saved links rely on it."""


@checked
def connections(
    analysis: SolvedNetwork,
    *,
    count: int = DEFAULT_COUNT,
    max_length: float = MAX_LENGTH_M,
    struck_out: StruckOut = (),
    connection_cost: float | None = None,
    progress: Progress = silent,
    **options: Any,
) -> Connections:
    """Choose the short new pipes between nearby junctions that remove the most risk.

    Args:
        analysis: What `analyze` returned.
        count: How many connections to lay. Fewer are laid if more would remove nothing.
        max_length: The longest connection, in m.
        struck_out: Connections that cannot be built, as "J3/J7,J4/J9" or [("J3", "J7")].
        connection_cost: The cost of a metre of new pipe, for the column "cost".
        progress: Called with the name of a stage and the fraction done. Raise from it to cancel.
        options: Those of `new_valves` for valves, customers, break rates and harm.

    Returns:
        The tables "connections" (in the order of choosing, with the share of the risk that each removes)
        and "pipes", with `risk_removed` and the `changes` that lay them all.

    Example:
        >>> connections(analysis, count=0).changes
        []
    """
    check_keywords("connections", options)
    own = {"max_length": max_length, "struck_out": struck_out, "connection_cost": connection_cost}
    return run_connections(analysis, count=count, progress=progress, **(own | options))


def run_connections(
    analysis: SolvedNetwork, *, count: int | None = None, progress: Progress = silent, **values: Any
) -> Connections:
    """The study's entry, with its values by option name."""
    count, own = connection_count(count), stage_values(SEARCH_OPTIONS, values)
    check_price(values.get("connection_cost"), "a metre of new pipe")
    # Refuse a wrong length or pair before the wait for the shutdowns.
    find_candidates(analysis, values.get("max_length", MAX_LENGTH_M), values.get("struck_out", ()))
    assets = assess_pipes(analysis.network, rates_stage(analysis.network, values))
    consequences = find_consequences(analysis, **stage_values(CONSEQUENCE_OPTIONS, values), progress=progress)
    return find_connections(
        consequences, assets, count, **own, scheduler=values.get("scheduler"), progress=progress
    )


def connection_count(count: int | None) -> int:
    """The number of connections to lay: this one, checked, or else the default."""
    if count is not None and not 0 <= count <= MAX_CONNECTIONS:
        raise SettingsError(f"The number of connections must be a whole number from 0 to {MAX_CONNECTIONS}.")
    return DEFAULT_COUNT if count is None else count


def find_connections(
    consequences: Consequences,
    assets: PipeAssets,
    count: int,
    max_length: float = MAX_LENGTH_M,
    struck_out: StruckOut = (),
    connection_cost: float | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Connections:
    """The result for a network whose shutdowns are known."""
    choice = choose_connections(
        consequences,
        assets.breaks_per_year,
        count,
        max_length,
        struck_out=struck_out,
        scheduler=scheduler,
        progress=progress,
    )
    steps, after = [], consequences
    if choice.sensitive is None:
        for after in choice.steps(scheduler, progress):
            steps.append(after.harm)
    else:
        after = choice.with_all(scheduler, progress)
    return Connections(assets, consequences, choice, after, tuple(steps), count, max_length, connection_cost)


STUDY = Study(
    "connections",
    "Connections",
    "Where would a short new pipe do most?",
    "Each joins two nearby junctions of one pressure zone. Its gain is from real shutdowns of the changed "
    "network.",
    run_connections,
    "state",
    (
        Option(
            "count",
            int,
            "How many connections to lay.",
            DEFAULT_COUNT,
            label="New connections",
            limits=(0, MAX_CONNECTIONS),
            link_key="connection_count",
        ),
        *SEARCH_OPTIONS,
        *RISK_OPTIONS,
    ),
)
