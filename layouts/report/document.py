"""A printable report in one HTML file, without scripts or links to anything outside it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from markupsafe import Markup

from layouts import ASSETS
from layouts.map.layers import influence_layer
from layouts.map.network_data import layout_note
from layouts.map.printed import map_svg
from layouts.map.printed_background import Background, background_svg
from layouts.printed_parts import bullets, table
from layouts.ranking.headline import ReroutingLookup, displayed_ranking, headline, score
from layouts.ranking.model_check import network_figures
from layouts.ranking.sketches import distribution_svg
from layouts.ranking.strips import strips_html
from layouts.studies.declared import PAGES
from layouts.studies.report_sections import study_section
from layouts.view import View
from layouts.wording import (
    INFLUENCE_DEFINITION,
    MEASURE_NAMES,
    PAPER,
    PARAMETER_NAMES,
    caution,
    largest_single_feed_text,
    settings_text,
    unphysical_warning,
)
from wdnvv_core import __version__
from wdnvv_core.base.clock import distinct_duration_texts
from wdnvv_core.base.display import Units, number
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.notes import counted, listed
from wdnvv_core.gis.map_scale import map_scale
from wdnvv_core.influence.insignificant import InsignificantPipes
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.influence.ties import in_rank_order
from wdnvv_core.network import Network
from wdnvv_core.network.geometry import Geometry
from wdnvv_core.outages.rerouting import reroute

_MAX_RANKING_ROWS = 25
_HEAD = Markup("""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<link rel="icon" href="data:,"><title>{title}</title><style>{style}</style></head><body>
<h1>{title}</h1>{tried}
""")
_SHEET = _HEAD + Markup(
    "{background}{part}<footer>{note} Made with WDN-VV {version}.</footer></body></html>\n"
)
_PAGE = _HEAD + Markup("""\
<p class="quiet">{settings}</p>
<p class="lead">{meaning}</p>
<p>{score} {caution} {insignificant} {supply}</p>
{background}<section>{map}<p class="quiet">{layout}</p></section>
{nodes}<section><h2>The most influential {noun}s</h2><p class="quiet">{definition}</p>{leaders}
<div class="distribution">{distribution}</div></section>
<section><h2>Which {noun} comes {place} at other timings</h2>
<p class="quiet">One time varies while the others stay put.</p>
<div class="strips">{strips}</div>{changes}</section>
<section><h2>The largest single feeds</h2>{sole}</section>
{studies}{omitted}
<section><h2>Model check</h2>{notes}</section>
<footer>Made with WDN-VV {version}. The method is from {paper}.</footer>
</body></html>
""")


def report_html(
    ranking: Ranking,
    geometry: Geometry,
    view: View,
    studies: Mapping[str, Any] | None = None,
    background: Background | None = None,
    rerouted: ReroutingLookup | None = None,
    omitted: Sequence[str] = (),
    feeds: InsignificantPipes | None = None,
) -> str:
    """The ranking's report, with a section for each of the `studies`, which are results by name.

    Without `rerouted`, the leader's closure is solved here. `omitted` says which studies are left out.
    Without `feeds`, which may count customers, single feeds are ordered by their demand.
    """
    nodes, feeds = view.show == "nodes", feeds or InsignificantPipes(ranking)
    view = replace(view, show="mains" if view.show == "mains" else "pipes", pipe=None, lines=False)
    analysis, ranking = ranking.analysis, displayed_ranking(ranking, view)
    units, layer = analysis.network.units(view.units), influence_layer(ranking, view)
    layer = replace(layer, largest_feed=feeds.largest_feed)
    results = {name: studies[name] for name in PAGES if studies and studies.get(name)}
    background = background or Background(map_scale(analysis.network, geometry), close_up(results))
    notes = [
        *(note.in_units(units) for note in analysis.notes),
        *(f"{name}: {value}." for name, value in network_figures(analysis).items()),
    ]
    return _PAGE.format(
        title=f"Pipe influence in {analysis.network.name}",
        tried=_changes_tried(analysis.network),
        style=_style(),
        settings=settings_text(ranking, units),
        noun=ranking.noun,
        meaning=headline(
            ranking, units, rerouted or partial(reroute, analysis.network, analysis.point), nodes
        ),
        score="" if nodes else score(ranking, units),
        definition=INFLUENCE_DEFINITION,
        insignificant=feeds.sentence(units),
        supply=largest_single_feed_text(feeds, units),
        caution=unphysical_warning(analysis) or caution(ranking),
        map=map_svg(analysis.network, geometry, layer, view.colours),
        background=background_svg(background, geometry, view.opacity, units),
        layout=". ".join(filter(None, [layout_note(geometry), background.note])),
        leaders=_leaders_table(ranking, units),
        distribution=distribution_svg(layer, "light"),
        place="last" if view.least else "first",
        strips=strips_html(ranking, view)[0],
        changes=_strips_table(ranking, view.least) if len(ranking.leaders) else "",
        sole=_single_feeds_table(feeds, units),
        nodes=_leading_nodes(ranking, units) if nodes else "",
        studies=Markup().join(
            _section(name, result, geometry, view, units) for name, result in results.items()
        ),
        omitted=Markup("<section><h2>Studies left out</h2>{}</section>").format(bullets(omitted))
        * bool(omitted),
        notes=bullets(notes),
        version=__version__,
        paper=PAPER,
    )


def sheet_html(
    name: str,
    result: Any,
    network: Network,
    geometry: Geometry,
    view: View,
    background: Background | None = None,
) -> str:
    """One study's part of the report, as a page of its own."""
    page = PAGES[name]
    if page.exports.report is None:
        raise SettingsError("This study has no printable page.")
    title = f"{page.study.title} in {network.name}"
    background = background or Background(map_scale(network, geometry), close_up({name: result}))
    return _SHEET.format(
        title=title,
        tried=_changes_tried(network),
        style=_style(),
        background=background_svg(background, geometry, view.opacity, network.units(view.units)),
        note=background.note,
        part=(page.exports.sheet or page.exports.report)(result, geometry, view),
        version=__version__,
    )


def close_up(results: Mapping[str, Any]) -> Any:
    """What the first study with close maps shows in them, or None."""
    return next(
        (links(each) for name, each in results.items() if (links := PAGES[name].exports.close_up)), None
    )


def _section(name: str, result: Any, geometry: Geometry, view: View, units: Units) -> Markup:
    """A study's own part of the report, or else its conclusion."""
    page = PAGES[name]
    if page.exports.report:
        return page.exports.report(result, geometry, view)
    return study_section(page.study, result, units, page.study.method)


def _changes_tried(network: Network) -> Markup:
    if not (texts := network.change_texts):
        return Markup()
    line = Markup('<p class="lead"><b>Not the network as it stands.</b> This is the model with {}: {}.</p>')
    return line.format(counted(len(texts), "change"), "; ".join(texts))


def _style() -> Markup:
    return Markup("".join((ASSETS / name).read_text("utf-8") for name in ("strips.css", "report/report.css")))


def _leaders_table(ranking: Ranking, units: Units) -> Markup:
    analysis, unit = ranking.analysis, units.influence(ranking.settings)
    links, order, rows = analysis.network.links, in_rank_order(ranking.ranks), []
    for first in order[ranking.influence[order] > 0][:_MAX_RANKING_ROWS]:
        pipes = ranking.members(first)
        note = counted(len(pipes), "pipe") if len(pipes) > 1 else ""
        rows.append(
            (
                ranking.name(first),
                ranking.ranks[first],
                number(ranking.influence[first] / unit.size, 4),
                units.length.text(links.length[pipes].sum()),
                units.diameter.text(links.diameter[pipes].max()),
                units.flow.text(np.abs(analysis.pipes.flow[pipes]).max()),
                "nearly stagnant" if analysis.pipes.nearly_stagnant[pipes].all() else note,
            )
        )
    heads = ranking.noun.capitalize(), "Rank", f"Influence, {unit.name}", "Length", "Diameter", "Flow", "Note"
    return table("ranking", heads, rows)


def _leading_nodes(ranking: Ranking, units: Units) -> Markup:
    unit, influence = units.influence(ranking.settings), ranking.node_influence
    ids, order = ranking.analysis.network.nodes.ids, in_rank_order(ranking.node_ranks)
    rows = [
        (ids[node], ranking.node_ranks[node], number(influence[node] / unit.size, 4))
        for node in order[influence[order] > 0][:_MAX_RANKING_ROWS]
    ]
    nodes = table("nodes", ("Node", "Rank", f"Influence, {unit.name}"), rows)
    return Markup("<section><h2>The most influential nodes</h2>{}</section>").format(nodes)


def _strips_table(ranking: Ranking, least: bool) -> Markup:
    """The strips of the ranking's measure as a table."""
    measure, rows = ranking.settings.measure, []
    for parameter, bands in ranking.strips(least=least).bands.items():
        for part in bands.get(measure, []):
            texts, names = distinct_duration_texts([part.start, part.end], 4), map(ranking.name, part.pipes)
            rows.append((PARAMETER_NAMES[parameter], texts[part.start], texts[part.end], listed([*names], 4)))
    heads = f"{MEASURE_NAMES[measure]}: varying", "From", "To", f"{ranking.noun.capitalize()}s"
    return table("changes", heads, rows)


def _single_feeds_table(feeds: InsignificantPipes, units: Units) -> Markup:
    analysis, dependents = feeds.analysis, feeds.analysis.dependents
    rows = [
        (
            analysis.network.pipe_ids[pipe],
            *([] if feeds.customers is None else [f"{feeds.customers[pipe]:,.0f}"]),
            units.flow.text(dependents.demand[pipe]),
            f"{dependents.count[pipe]:,}",
            "in no loop" if analysis.pipes.insignificant[pipe] else "",
        )
        for pipe in feeds.largest_first(np.flatnonzero((dependents.count > 0) & feeds.ranking.passing))[:10]
    ]
    customers = [] if feeds.customers is None else ["Customers" + " (estimate)" * feeds.estimated]
    return table("sole-supply", ("Pipe", *customers, "Demand that depends on it", "Junctions", "Note"), rows)
