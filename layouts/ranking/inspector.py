"""The inspector: the sizes and ranks of the selected main, pipe or node."""

import base64
from dataclasses import replace
from typing import Any

import numpy as np
from dash import html

from layouts.parts import button, facts, view_button
from layouts.ranking.headline import ReroutingLookup, carried_flow_text, pipe_to_close, rerouting_text
from layouts.ranking.sketches import gain_svg
from layouts.view import View
from layouts.wording import MEASURE_NAMES, single_feed_text
from wdnvv_core.base.display import Unit, Units, number
from wdnvv_core.base.notes import capitalised, counted
from wdnvv_core.influence.insignificant import InsignificantPipes
from wdnvv_core.influence.pipes import PipeState
from wdnvv_core.influence.ranking import Ranking, rank_pipes
from wdnvv_core.network import NodeKind

_STATES = {
    PipeState.INSIGNIFICANT: "It is in no loop, so its influence is zero (insignificant).",
    PipeState.CLOSED: "Closed at this time, so it has no influence.",
    PipeState.UNSUPPLIED: "No supply reaches it at this time.",
}


def inspector(
    ranking: Ranking,
    view: View,
    rerouted: ReroutingLookup = lambda pipe: None,
    feeds: InsignificantPipes | None = None,
) -> list[Any]:
    network = ranking.analysis.network
    units = network.units(view.units)
    if view.pipe and view.pipe in network.pipe_index:
        pipe = network.pipe_index[view.pipe]
        if view.show == "mains" and ranking.analysis.mains.of_pipe[pipe] >= 0:
            return _main_panel(ranking, pipe, units, view.theme, rerouted)
        return _pipe_panel(feeds or InsignificantPipes(ranking), pipe, units, view.theme, rerouted)
    if view.pipe and view.pipe in network.links.ids:
        link = network.links.ids.index(view.pipe)
        name = f"{network.links.noun(link).capitalize()} {view.pipe}"
        flow = {"Flow": _small_value_text(units.flow, abs(ranking.analysis.point.flow[link]))}
        return [html.H2(name), facts(flow), html.P("Only pipes are ranked by influence.")]
    return (
        _node_panel(ranking, network.nodes.ids.index(view.node), units)
        if view.node in network.nodes.ids
        else []
    )


def _main_panel(
    of_pipes: Ranking, pipe: int, units: Units, theme: str, rerouted: ReroutingLookup
) -> list[Any]:
    ranking, analysis = of_pipes.of_mains(), of_pipes.analysis
    mains, links, main = analysis.mains, analysis.network.links, analysis.mains.of_pipe[pipe]
    pipes, first = mains.pipes_of(main), int(mains.first[main])
    narrowest, widest = links.diameter[pipes].min(), links.diameter[pipes].max()
    least = f"{number(narrowest / units.diameter.size)}–" if narrowest < widest else ""
    leading = int(pipes[of_pipes.influence[pipes].argmax()])
    parts: list[Any] = [
        html.H2([f"{capitalised(ranking.phrase(first))} ", html.Small(counted(len(pipes), "pipe"))]),
        facts(
            {
                "Length": units.length.text(mains.length[main]),
                "Diameter": least + units.diameter.text(widest),
                "Flow": carried_flow_text(ranking, first, units),
                "Influence": units.influence(ranking.settings).text(ranking.influence[first]),
            }
        ),
        _rerouting_note(ranking, first, units, rerouted),
        _ways_to_fix("main", links.ids[leading]),
        _pipe_links("Its pipes: " if len(pipes) > 1 else "Its pipe: ", of_pipes, pipes, as_pipes=True),
    ]
    if not analysis.pipes.ranked[leading]:
        return [*parts, html.P(_STATES[analysis.pipes.state[leading]])]
    return [*parts, *_ranks_and_gain(ranking, first, leading, units, theme)]


def _ways_to_fix(noun: str, pipe_id: str) -> html.Button:
    change = {"tab": "remedies", "layer": "remedies", "pipe": pipe_id}
    return view_button(f"Ways to fix this {noun}", change, id="ways-to-fix", className="primary")


def _rerouting_note(ranking: Ranking, pipe: int, units: Units, rerouted: ReroutingLookup) -> html.P | None:
    closed = pipe_to_close(ranking, pipe)
    if closed is None or (rerouting := rerouted(closed)) is None:
        return None
    several = len(ranking.members(pipe)) > 1
    name = f"its pipe {ranking.analysis.network.pipe_ids[closed]}" if several else "it"
    return html.P(f"With {name} closed, {rerouting_text(ranking, rerouting, units)}.", id="rerouting")


def _pipe_panel(
    feeds: InsignificantPipes, pipe: int, units: Units, theme: str, rerouted: ReroutingLookup
) -> list[Any]:
    ranking, analysis = feeds.ranking, feeds.analysis
    links, pipe_facts, nodes = analysis.network.links, analysis.pipes, analysis.network.nodes.ids
    ends = [nodes[links.start[pipe]], nodes[links.end[pipe]]][:: -1 if pipe_facts.flow[pipe] < 0 else 1]
    subtitle = [
        " → ".join(ends),
        links.tags[pipe],
        "nearly stagnant" * bool(pipe_facts.nearly_stagnant[pipe]),
    ]
    parts: list[Any] = [
        html.H2([f"Pipe {links.ids[pipe]} ", html.Small(" · ".join(filter(None, subtitle)))]),
        facts(
            {
                "Length": units.length.text(links.length[pipe]),
                "Diameter": units.diameter.text(links.diameter[pipe]),
                "Flow": _small_value_text(units.flow, abs(pipe_facts.flow[pipe])),
                "Velocity": _small_value_text(units.velocity, pipe_facts.velocity[pipe]),
                "Head loss": _small_value_text(units.length, pipe_facts.head_loss[pipe]),
                "Influence": units.influence(ranking.settings).text(ranking.influence[pipe]),
            }
        ),
    ]
    if supplied := single_feed_text(analysis, pipe, units):
        if feeds.customers is not None and round(feeds.customers[pipe]):
            supplied = f"{feeds.dependence_text(pipe, units)} ({supplied})"
        parts.append(html.P(f"It is the single feed of {supplied}, lit on the map.", className="notice"))
    if not pipe_facts.ranked[pipe]:
        return [*parts, html.P(_STATES[pipe_facts.state[pipe]]), _ways_to_fix("pipe", links.ids[pipe])]
    return [
        *parts,
        _rerouting_note(ranking, pipe, units, rerouted),
        _ways_to_fix("pipe", links.ids[pipe]),
        *_ranks_and_gain(ranking, pipe, pipe, units, theme),
    ]


def _ranks_and_gain(ranking: Ranking, pipe: int, leading: int, units: Units, theme: str) -> list[Any]:
    """The ranks and ties of a pipe or its main, and for a sine the gain of the `leading` pipe."""
    ranks = {name: other.ranks[pipe] for name, other in _by_measure(ranking).items()}
    tied = ranking.tied_with(pipe)
    parts = [_ranks(ranks), _pipe_links("Tied with ", ranking, tied) if len(tied) else None]
    if ranking.settings.measure != "sine":
        return parts
    picture = base64.b64encode(gain_svg(ranking, leading, units, theme).encode()).decode()
    return [
        *parts,
        html.Img(src=f"data:image/svg+xml;base64,{picture}", alt="The pipe's gain against period"),
    ]


def _small_value_text(unit: Unit, value: float) -> str:
    return f"under 0.001 {unit.name}" if 0 < value / unit.size < 1e-3 else unit.text(value)


def _node_panel(ranking: Ranking, node: int, units: Units) -> list[Any]:
    analysis = ranking.analysis
    nodes, links, point = analysis.network.nodes, analysis.network.links, analysis.point
    figures = {"Elevation": units.length.text(nodes.elevation[node])}
    if point.supplied[node]:
        figures["Head"] = units.length.text(point.head[node])
        figures["Pressure"] = units.pressure.text(point.head[node] - nodes.elevation[node])
    if not nodes.fixed_head[node]:
        figures["Demand"] = units.flow.text(point.demand[node])
    figures["Influence"] = units.influence(ranking.settings).text(ranking.node_influence[node])
    pipes = np.flatnonzero(((links.start == node) | (links.end == node))[: analysis.network.pipe_count])
    ranked = ranking.node_influence[node] > 0
    return [
        html.H2(f"{NodeKind(nodes.kind[node]).name.capitalize()} {nodes.ids[node]}"),
        facts(figures),
        None if point.supplied[node] else html.P("No supply reaches it at this time.", className="notice"),
        _ranks({name: other.node_ranks[node] for name, other in _by_measure(ranking).items()})
        if ranked
        else None,
        _pipe_links("Its influence is the sum over pipes ", ranking, pipes) if len(pipes) else None,
    ]


def _by_measure(ranking: Ranking) -> dict[str, Ranking]:
    fixed = ranking.fixed_settings()
    return {
        name: rank_pipes(ranking.analysis, replace(fixed, measure=measure)).of_mains(ranking.noun == "main")
        for measure, name in MEASURE_NAMES.items()
    }


def _ranks(ranks: dict[str, int]) -> html.Div:
    cells = {
        name.replace("Pulse, ", "").capitalize(): f"{rank:,}" if rank else "–" for name, rank in ranks.items()
    }
    return html.Div([html.Span("Rank"), facts(cells)], className="ranks")


def _pipe_links(text: str, ranking: Ranking, pipes: np.ndarray, as_pipes: bool = False) -> html.P:
    """Buttons that select these pipes. With `as_pipes`, a click also lists pipes in place of mains."""
    ids = ranking.analysis.network.pipe_ids
    links = [
        view_button(ids[pipe], {"show": "pipes", "pipe": ids[pipe]}, className="link")
        if as_pipes
        else button(ranking.name(pipe), "pipe", ids[pipe], className="link")
        for pipe in pipes[:6]
    ]
    more = f"and {len(pipes) - len(links):,} more" if len(pipes) > len(links) else None
    return html.P([text, *links, more], className="links")
