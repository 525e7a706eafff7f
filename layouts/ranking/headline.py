"""The sentences above the map: who leads, what it carries, where that water would go, and its score."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from layouts.view import View
from layouts.wording import no_leader_reason, scale_name, seconds_text, timing_text, who
from wdnvv_core.base.arrays import Ints
from wdnvv_core.base.display import Units, number
from wdnvv_core.base.notes import capitalised
from wdnvv_core.engine.measures import Timing
from wdnvv_core.influence.ranking import Ranking, rank_pipes
from wdnvv_core.influence.settings import PULSES
from wdnvv_core.network import NodeKind
from wdnvv_core.outages.rerouting import MIN_REROUTED_FLOW_M3S, Rerouting

ReroutingLookup = Callable[[int], Rerouting | None]
"""Gives what closing a pipe does, or None while that is not known."""

_NEGLIGIBLE_SHARE = 0.01
_MIN_REPORTED_SHARE = 0.1
_MAJOR_SHARE = 0.5
"""These are shares of what the closed pipe carried."""


def displayed_ranking(ranking: Ranking, view: View) -> Ranking:
    """The ranking of the mains, if the view lists those."""
    return ranking.of_mains(view.show == "mains")


def tied_names(ranking: Ranking, pipes: Sequence[int] | Ints) -> str:
    """'Works main', 'pipes 14 and 15', or 'main P7 and 3 tied with it'."""
    if all(ranking.phrase(pipe) != ranking.name(pipe) for pipe in pipes[:2]):
        return who([ranking.name(pipe) for pipe in pipes], ranking.noun)
    return ranking.phrase(pipes[0]) + (f" and {len(pipes) - 1:,} tied with it" if len(pipes) > 1 else "")


def pipe_to_close(ranking: Ranking, pipe: int) -> int | None:
    """The pipe itself, or the busiest of its main. None if there is no water to reroute."""
    analysis, main = ranking.analysis, ranking.analysis.mains.of_pipe[pipe]
    if main < 0 or analysis.point.hydraulics != "epanet":
        return None
    pipes = ranking.members(pipe)
    busiest = int(pipes[np.abs(analysis.pipes.flow[pipes]).argmax()])
    return busiest if abs(analysis.pipes.flow[busiest]) > MIN_REROUTED_FLOW_M3S else None


def headline(ranking: Ranking, units: Units, rerouted: ReroutingLookup, nodes: bool = False) -> str:
    """Who leads, what it carries, and where that water goes if it is closed."""
    if ranking.timing is None or not len(ranking.top_nodes if nodes else ranking.leaders):
        return no_leader_reason(ranking, units)
    if nodes:
        top, total = ranking.top_nodes, units.influence(ranking.settings).text(ranking.node_influence.max())
        verb = "has" if len(top) == 1 else "have"
        return f"{who(top, 'Node')} {verb} the most influence: that of the pipes there adds up to {total}."
    leaders = ranking.leaders
    closed = pipe_to_close(ranking, leaders[0])
    rerouting = None if closed is None else rerouted(closed)
    without = f" Without it, {rerouting_text(ranking, rerouting, units)}." if rerouting else ""
    subject = "It" if len(leaders) == 1 else "The first"
    carries = f"{subject} carries {carried_flow_text(ranking, leaders[0], units)}"
    claim = _claim(ranking, ranking.timing, units)
    return f"{capitalised(tied_names(ranking, leaders))} {claim}. {carries}.{without}"


def score(ranking: Ranking, units: Units) -> str:
    """The leader's influence, or '' if nothing leads."""
    if ranking.timing is None or not len(ranking.leaders):
        return ""
    return (
        f"Its influence is {units.influence(ranking.settings).text(ranking.influence[ranking.leaders[0]])}."
    )


def carried_flow_text(ranking: Ranking, pipe: int, units: Units) -> str:
    """'97 L/s', or 'up to 97 L/s' for a main that serves customers on its way."""
    flows = np.abs(ranking.analysis.pipes.flow[ranking.members(pipe)])
    if flows.max() <= MIN_REROUTED_FLOW_M3S:
        return "next to no water"
    return ("up to " if flows.min() < 0.95 * flows.max() else "") + units.flow.text(flows.max())


def rerouting_text(ranking: Ranking, rerouting: Rerouting, units: Units) -> str:
    """What a closure does: the sources that take over, or else the chief detour."""
    if not rerouting.solved:
        return "EPANET finds no balance"
    flow = abs(ranking.analysis.pipes.flow[rerouting.pipe])
    supply_change = rerouting.given_after - rerouting.given_before
    if (
        max(supply_change[supply_change > 0].sum(), -supply_change[supply_change < 0].sum())
        >= _MAJOR_SHARE * flow
    ):
        sides = [np.flatnonzero(sign * supply_change > _NEGLIGIBLE_SHARE * flow) for sign in (-1, 1)]
        sides = [side for side in sides if abs(supply_change[side].sum()) >= _MIN_REPORTED_SHARE * flow]
        parts = [_source_change(ranking, rerouting, side, units) for side in sides]
    else:
        parts = _detour(ranking, rerouting, units)
    if rerouting.unmet >= _MIN_REPORTED_SHARE * flow:
        parts.append(f"{units.flow.text(rerouting.unmet)} of demand goes short")
    *others, last = parts or ["no other flow changes much"]
    return f"{', '.join(others)} and {last}" if others else last


def _claim(ranking: Ranking, timing: Timing, units: Units) -> str:
    """What the leaders are first in: 're-routes the most water if it is closed'."""
    measure, scale, alone = ranking.settings.measure, ranking.settings.scale, len(ranking.leaders) == 1
    claim = f"{'re-routes' if alone else 're-route'} the most water"
    if measure == "impulse":
        return f"{claim} after a sudden jolt"
    if measure == "sine":
        return f"{claim} if a valve there hunts every {timing_text(timing, 'period')}"
    cause = {
        "closure": "if it is closed" if alone else "if closed",
        "throttle": "if a valve there is partly shut",
    }.get(scale, f"under {scale_name(scale, units)}")
    if measure in PULSES:
        return f"{claim} {cause} for {timing_text(timing, 'pulse_length')}"
    if _leads_in_the_end(ranking, timing):
        return f"{claim} {cause}"
    return f"{claim} in the first {seconds_text(timing.horizon - timing.delay, 4)} {cause}"


def _leads_in_the_end(ranking: Ranking, timing: Timing) -> bool:
    if math.isinf(timing.horizon):
        return True
    endless = rank_pipes(ranking.analysis, replace(ranking.settings, horizon=math.inf))
    influence = ranking.to_ranked_values(endless.influence) * ranking.included
    return bool(influence[ranking.leaders[0]] >= influence.max() * (1 - ranking.analysis.tie_tolerance))


def _source_change(ranking: Ranking, rerouting: Rerouting, side: Ints, units: Units) -> str:
    """How the sources on one `side` change: the one that changes most, or all if it has rivals."""
    supply_change = rerouting.given_after[side] - rerouting.given_before[side]
    k, nodes = side[np.abs(supply_change).argmax()], ranking.analysis.network.nodes
    name = f"{NodeKind(nodes.kind[rerouting.sources[k]]).name.lower()} {nodes.ids[rerouting.sources[k]]}"
    if np.abs(supply_change).max() < (1 - _MIN_REPORTED_SHARE) * abs(supply_change.sum()):
        amount, way = units.flow.text(abs(supply_change.sum())), "more" if supply_change.sum() > 0 else "less"
        return f"{len(side)} sources give {amount} {way} (chiefly {name})"
    before, after = rerouting.given_before[k], rerouting.given_after[k]
    amount, negligible = units.flow.text(abs(after - before)), _NEGLIGIBLE_SHARE * abs(after - before)
    if min(before, after) >= -negligible:
        return f"{name} gives {amount} {'more' if after > before else 'less'}"
    if max(before, after) <= negligible:
        return f"{name} gets {amount} {'less' if after > before else 'more'}"
    now, then = ("gives", "getting") if after > 0 else ("gets", "giving")
    was = number(abs(before) / units.flow.size)
    return f"{name} {now} {units.flow.text(abs(after))} instead of {then} {was}"


def _detour(ranking: Ranking, rerouting: Rerouting, units: Units) -> list[str]:
    analysis, gain = ranking.analysis, rerouting.gain
    if gain.max(initial=0) <= 0:
        return []
    k = int(gain.argmax())
    link, links = int(rerouting.links[k]), analysis.network.links
    own_main = analysis.mains.of_link[link] == analysis.mains.of_link[rerouting.pipe]
    if link < analysis.network.pipe_count and own_main and ranking.noun == "main":
        name = f"its own pipe {links.ids[link]}"  # a ring that is fed from its other end
    elif link < analysis.network.pipe_count:
        name = ranking.phrase(analysis.mains.first_of_pipe[link] if ranking.noun == "main" else link)
    else:
        name = f"{links.noun(link)} {links.ids[link]}"
    before = (
        number(abs(rerouting.before[k]) / units.flow.size)
        if abs(rerouting.before[k]) > MIN_REROUTED_FLOW_M3S
        else "0"
    )
    return [
        f"the chief detour is {name}, which rises from {before} to {units.flow.text(abs(rerouting.after[k]))}"
    ]
