"""The what-if study: its Python function, its entry and its declaration."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from wdnvv_core.base.errors import wrong_type
from wdnvv_core.base.notes import did_you_mean, quoted
from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.changes import ChangeList, named_options, naming_option, with_changes
from wdnvv_core.influence.analysis import analyze_network, changed_analysis, unchanged_analysis
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.influence.whole_day import run_day
from wdnvv_core.studies.arguments import checked
from wdnvv_core.studies.forecast.options import rates_stage, stage_values
from wdnvv_core.studies.renewal import study as renewal
from wdnvv_core.studies.risk.assets import assess_pipes
from wdnvv_core.studies.risk.consequences import estimate_consequences, find_consequences
from wdnvv_core.studies.risk.options import CONSEQUENCE_OPTIONS
from wdnvv_core.studies.study import Study
from wdnvv_core.studies.what_if.fire import FIRE_OPTIONS, fire_cover, is_set_up
from wdnvv_core.studies.what_if.outcome import Outcome, StandingRisk
from wdnvv_core.studies.what_if.result import WhatIf


@dataclass(frozen=True, eq=False)
class Scenario:
    """A solved network with the records and settings to judge it by, by option name."""

    name: str
    analysis: SolvedNetwork
    values: Mapping[str, Any]
    warning: str = ""


@checked
def what_if(
    analysis: SolvedNetwork,
    changes: ChangeList = (),
    *,
    against: SolvedNetwork | None = None,
    options: Mapping[str, ChangeList] | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> WhatIf:
    """Compare a network before and after changes: can it carry them, do they help, and what else moves.

    Args:
        analysis: What `analyze` returned. If it has changes, they count as well.
        changes: Changes such as ["twin P9", "peak 1.3"].
        against: The analysis to take as before. By default it is the network without its changes.
        options: Other lists of changes by name, to set side by side. Each is tried on the unchanged network.
        progress: Called with the name of a stage and the fraction done. Raise from it to cancel.
        settings: The keywords of `plan` and `fire_flow`. With a `budget` the two plans are compared too,
            and with `hydrants` or a `required` flow the fire flows.

    Returns:
        The tables "comparison", "junctions" (the day's lowest pressures), "tanks", "mains" and "pipes", and
        where they apply "options", "plan" and "fire_flow".
        `to_dict()` has the figures under "before" and "after".

    Example:
        >>> what_if(analysis, ["twin P9"]).to_dict()["after"]["changes"]
        ['twin P9']
    """
    known = [option.name for option in STUDY.options]
    if unknown := next((name for name in settings if name not in known), None):
        raise TypeError(f"what_if() has no keyword {quoted(unknown)}.{did_you_mean(unknown, known)}")
    if not isinstance(against, SolvedNetwork | None):
        raise wrong_type("against", "the result of analyze()", against)
    after = changed_analysis(analysis, changes, progress)
    before = against or (None if analysis.network.changes else analysis)
    return run_what_if(after, against=before, options=options, progress=progress, **settings)


def run_what_if(
    analysis: SolvedNetwork,
    *,
    against: SolvedNetwork | Scenario | None = None,
    options: Mapping[str, ChangeList] | None = None,
    progress: Progress = silent,
    so_far: Callable[[WhatIf], None] | None = None,
    **values: Any,
) -> WhatIf:
    """The study's entry, for the changed network. `so_far` gets the graph's estimate, and then each run."""
    changed = {}
    for name, changes in named_options(options or {}).items():
        with naming_option(name):
            changed[name] = with_changes(analysis.network.unchanged, changes)
    after = Scenario("After", analysis, values)
    before = _earlier(after, against, progress)
    outcomes = {before: _estimated(before, None, progress)}
    outcomes[after] = outcomes.get(after) or _estimated(after, outcomes[before], progress)
    named: list[Scenario] = []
    with_fire = is_set_up(before.values) and is_set_up(values)

    def reported() -> WhatIf:
        awaits_fire_flow = with_fire and outcomes[after].fire_cover is None
        result = WhatIf(
            outcomes[before], outcomes[after], tuple(map(outcomes.__getitem__, named)), awaits_fire_flow
        )
        if so_far and (result.is_estimate or awaits_fire_flow):
            so_far(result)
        return result

    result = reported()
    for name, network in changed.items():
        point = analysis.point
        with naming_option(name):
            solved = analyze_network(
                network, point.time, point.hydraulics, analysis.newton_tolerance, progress
            )
        named.append(Scenario(name, solved, values))
        outcomes[named[-1]] = _estimated(named[-1], outcomes[before], progress)
        result = reported()
    with_plans = all(side.values.get("budget") is not None for side in (before, after))
    for side in dict.fromkeys((before, after)):
        outcomes[side] = _run(side, outcomes[side], with_plans, _prefixed(side, progress))
    result = reported()
    if with_fire:
        for side in dict.fromkeys((before, after)):
            outcomes[side] = _with_fire_cover(side, outcomes[side], progress)
        result = reported()
    for option in named:
        if option.analysis.network.change_texts == analysis.network.change_texts:
            outcomes[option] = replace(outcomes[after], name=option.name)
        else:
            outcomes[option] = _run(option, outcomes[option], False, _prefixed(option, progress))
            if with_fire:
                outcomes[option] = _with_fire_cover(option, outcomes[option], progress)
        result = reported()
    return result


def _earlier(after: Scenario, against: SolvedNetwork | Scenario | None, progress: Progress) -> Scenario:
    """What `after` is compared with. That is itself where nothing differs."""
    if isinstance(against, Scenario):
        return against
    analysis = against or unchanged_analysis(after.analysis, progress)
    if analysis is after.analysis:
        return after
    return Scenario("Before", analysis, _without_new_pipes(after.values, after.analysis, analysis))


def _without_new_pipes(
    values: Mapping[str, Any], after: SolvedNetwork, before: SolvedNetwork
) -> dict[str, Any]:
    """The values for the earlier network, whose plan cannot force in or out a pipe that it lacks."""
    new, shared = set(after.network.pipe_ids) - set(before.network.pipe_ids), dict(values)
    for key in ("force_in", "force_out"):
        if new and (names := values.get(key)):
            names = after.network.split_ids(names) if isinstance(names, str) else names
            shared[key] = [name for name in names if name not in new]
    return shared


def _prefixed(scenario: Scenario, progress: Progress) -> Progress:
    return lambda stage, done: progress(f"{scenario.name}: {stage[:1].lower()}{stage[1:]}", done)


def _estimated(scenario: Scenario, before: Outcome | None, progress: Progress) -> Outcome:
    """The real day, and the harm of breaks from who is cut off."""
    network, values = scenario.analysis.network, scenario.values
    assumptions = stage_values(CONSEQUENCE_OPTIONS, values)
    risk = StandingRisk(
        estimate_consequences(scenario.analysis, **assumptions),
        assess_pipes(network, rates_stage(network, values)),
    )
    day = run_day(network, _prefixed(scenario, progress))
    never_supplied = day.cut_off & np.isnan(day.lowest_pressure)
    islands = before.islands if before else frozenset(compress(network.nodes.ids, never_supplied))
    return Outcome(scenario.name, day, risk, values.get("valve_cost"), islands, scenario.warning)


def _run(scenario: Scenario, estimate: Outcome, with_plan: bool, progress: Progress) -> Outcome:
    """The outcome with every shutdown run or screened."""
    conditions = estimate.risk.consequences.conditions
    values = {
        **stage_values(_PLAN_OPTIONS.values(), scenario.values),
        "valves": conditions.segmentation.valves,
        "customers": conditions.customers,
    }
    values |= {"valve_columns": None, "reach": None, "customer_columns": None}  # those are read
    plan = renewal.run_plan(scenario.analysis, **values, progress=progress) if with_plan else None
    assumptions = stage_values(CONSEQUENCE_OPTIONS, values)
    consequences = (
        plan.consequences if plan else find_consequences(scenario.analysis, **assumptions, progress=progress)
    )
    return replace(estimate, risk=replace(estimate.risk, consequences=consequences), plan=plan)


def _with_fire_cover(scenario: Scenario, outcome: Outcome, progress: Progress) -> Outcome:
    return replace(
        outcome, fire_cover=fire_cover(scenario.analysis, scenario.values, _prefixed(scenario, progress))
    )


_PLAN_OPTIONS = {
    option.name: replace(option, required=False) for option in renewal.STUDY.options if option.help
}
STUDY = Study(
    "what-if",
    "What if",
    "Can the network carry these changes, and do they help?",
    "The network is run for a day and each break is shut in, before the changes and after them.",
    run_what_if,
    "state",
    (*_PLAN_OPTIONS.values(), *(option for option in FIRE_OPTIONS if option.name not in _PLAN_OPTIONS)),
)
