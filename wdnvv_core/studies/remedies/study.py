"""The ways to fix one main in one call, and its declaration."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.network.lookup import find_pipe
from wdnvv_core.studies.arguments import checked
from wdnvv_core.studies.connections.candidates import NOT_TO_SCALE, StruckOut, find_candidates
from wdnvv_core.studies.connections.options import (
    MAX_LENGTH_M,
    SEARCH_OPTIONS,
    check_keywords,
    check_price,
)
from wdnvv_core.studies.connections.rescue import SupplyGraph
from wdnvv_core.studies.connections.trials import NormalDayCheck, shut_again
from wdnvv_core.studies.forecast.options import rates_stage, stage_values
from wdnvv_core.studies.forecast.rates import carry_rates
from wdnvv_core.studies.remedies.remedy import Remedy
from wdnvv_core.studies.remedies.result import Remedies
from wdnvv_core.studies.remedies.search import RemedySearch, worked_pipes
from wdnvv_core.studies.remedies.whole_network import NetworkRisk
from wdnvv_core.studies.risk.assets import PipeAssets, assess_pipes
from wdnvv_core.studies.risk.consequences import Consequences, prepare_consequences
from wdnvv_core.studies.risk.options import BUDGET_OPTIONS, CONSEQUENCE_OPTIONS, RISK_OPTIONS
from wdnvv_core.studies.shutdowns import one_segment
from wdnvv_core.studies.study import Study
from wdnvv_core.studies.what_if.fire import FIRE_OPTIONS, fire_cover, is_set_up, newly_failing

_LINK = replace(one_segment.STUDY.options[0], help="The ID of a pipe of the main.")
_VALVE_COST = next(option for option in BUDGET_OPTIONS if option.name == "valve_cost")
_FIRE_OPTIONS = tuple(o for o in FIRE_OPTIONS if o.name not in {option.name for option in RISK_OPTIONS})


@checked
def remedies(
    analysis: SolvedNetwork,
    link: str,
    *,
    max_length: float = MAX_LENGTH_M,
    struck_out: StruckOut = (),
    connection_cost: float | None = None,
    valve_cost: float | None = None,
    progress: Progress = silent,
    **options: Any,
) -> Remedies:
    """Try valves, connections, a twin and larger sizes for one main, and list those that no other beats.

    Args:
        analysis: What `analyze` returned.
        link: The ID of a pipe of the main.
        max_length: The longest connection, in m.
        struck_out: Connections that cannot be built, as "J3/J7,J4/J9" or [("J3", "J7")].
        connection_cost: The cost of a metre of new pipe. Without it, the register's costs are used.
        valve_cost: The cost of one new valve.
        progress: Called with the name of a stage and the fraction done. Raise from it to cancel.
        options: Those of `new_valves` for valves, customers, break rates and harm, and those of `fire_flow`
            for the hydrants and the required flow.

    Returns:
        The tables "remedies" (the least harm first, each with its changes) and "not_listed".

    Example:
        >>> remedies(analysis, "P9").remedies[0].changes
        ('twin P9',)
    """
    check_keywords("remedies", options.keys() - {option.name for option in _FIRE_OPTIONS})
    options |= {"max_length": max_length, "struck_out": struck_out}
    options |= {"connection_cost": connection_cost, "valve_cost": valve_cost}
    return run_remedies(analysis, link, progress=progress, **options)


def run_remedies(
    analysis: SolvedNetwork,
    link: str,
    *,
    known: Consequences | None = None,
    progress: Progress = silent,
    so_far: Callable[[Remedies], None] | None = None,
    **values: Any,
) -> Remedies:
    """The study's entry. `so_far` gets the list as it grows, and before the whole network is shut.

    `known` are the network's consequences under the same values, if the caller has them.
    """
    network, max_length = analysis.network, values.get("max_length", MAX_LENGTH_M)
    pipe = find_pipe(network, link, "Remedies are found for pipes: choose one next to it.")
    check_price(values.get("connection_cost"), "a metre of new pipe")
    check_price(values.get("valve_cost"), "a new valve")
    candidates = find_candidates(analysis, max_length, values.get("struck_out", ()))
    assets = assess_pipes(network, rates_stage(network, values))
    shared = stage_values(CONSEQUENCE_OPTIONS, values)
    scheduler = shared.pop("scheduler", None)
    start = known or prepare_consequences(analysis, **shared, progress=progress)
    names = ["harm", "lost_volume", "converged"]
    names += ["customer_hours", "customers_affected"] * bool(start.conditions.customers)
    today = shut_again(
        replace(start, harms={name: np.zeros(len(assets.km)) for name in names}), np.array([pipe])
    )

    search = RemedySearch(today, pipe, candidates)
    day = NormalDayCheck(network, today.conditions.min_pressure)
    result = Remedies(today, assets, pipe, search.main_pipes, search.today, (), max_length, candidates.reason)
    result = replace(result, are_valves_priced=values.get("valve_cost") is not None)
    changed: dict[tuple[str, ...], tuple[Consequences, PipeAssets, tuple[int, ...]]] = {}
    for trial in search.trials():
        progress("Trying remedies", len(result.tried) / (len(result.tried) + 4))
        if (remedy := trial.remedy).changes in changed:
            continue
        if after := trial.after:
            after_assets = assess_pipes(
                after.analysis.network, carry_rates(assets.rates, after.analysis.network)
            )
            changed[remedy.changes] = after, after_assets, trial.candidates
            remedy = replace(remedy, cost=_cost(remedy, after_assets, worked_pipes(today, after), values))
        if remedy.length and remedy in replace(result, tried=(*result.tried, remedy)).remedies:
            remedy = replace(remedy, fault=day.fault(remedy.changes))
        result = replace(result, tried=(*result.tried, remedy))
        if so_far and remedy in result.remedies:
            so_far(result)

    is_rough = not candidates.is_to_scale and any(remedy.pairs for remedy in result.remedies)
    result = replace(result, cautions=(*day.warnings, *[NOT_TO_SCALE] * is_rough), is_finished=True)
    if not result.remedies:
        return result
    if is_set_up(values):
        cover = fire_cover(analysis, values, progress)
        result = replace(result, fire_sites=cover.noun)
        for remedy in (each for each in result.remedies if each.length):
            cover_after = fire_cover(changed[remedy.changes][0].analysis, values, progress)
            result = _updated(result, remedy, fire_failures=tuple(newly_failing(cover, cover_after)))
    if so_far:
        so_far(result)
    whole = known or shut_again(
        replace(today, harms={"harm": today.harm}), np.arange(len(assets.km)), scheduler, progress
    )
    risk = NetworkRisk(whole, assets, SupplyGraph(whole, candidates), pipe)
    for place, remedy in enumerate(result.remedies):
        progress("Finding the whole network's risk", place / len(result.remedies))
        result = _updated(result, remedy, risk_removed=risk.removed(*changed[remedy.changes]))
    return result


def _updated(result: Remedies, remedy: Remedy, **findings: Any) -> Remedies:
    return replace(result, tried=tuple(replace(r, **findings) if r is remedy else r for r in result.tried))


def _cost(remedy: Remedy, assets: PipeAssets, pipes: np.ndarray, values: Mapping[str, Any]) -> float:
    """Its pipes at the price per metre or else the register's, and its valves if they have a price."""
    per_metre, per_valve = values.get("connection_cost"), values.get("valve_cost")
    if not remedy.length:
        return math.nan if per_valve is None else per_valve * remedy.new_valves
    by_register = float(assets.cost[pipes].sum()) if assets.priced else math.nan
    return (by_register if per_metre is None else per_metre * remedy.length) + (
        per_valve or 0
    ) * remedy.new_valves


STUDY = Study(
    "remedies",
    "Ways to fix",
    "What would fix this main?",
    "Valves, new connections, a twin and larger sizes are tried, singly and together, each in a real "
    "shutdown of the changed network.",
    run_remedies,
    "state",
    (_LINK, *SEARCH_OPTIONS, _VALVE_COST, *RISK_OPTIONS, *_FIRE_OPTIONS),
)
