"""What the page needs for each slider value."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from layouts.map.layers import Layer, influence_layer, labelled_marks, plain_layer
from layouts.map.overlay import Overlay
from layouts.map.shading import legend_keys, paint
from layouts.ranking.headline import ReroutingLookup, displayed_ranking, headline, score
from layouts.ranking.input_sketch import signal_svg
from layouts.ranking.insignificant import (
    count_html,
    exports_html,
    insignificant_layer,
    insignificant_overlay,
    list_positions,
)
from layouts.ranking.selection import selection_data
from layouts.ranking.sketches import distribution_svg
from layouts.studies.declared import COLOURINGS, PAGES, STUDY_OF_LAYER
from layouts.view import View
from layouts.wording import caution, largest_single_feed_text, settings_text, state_text
from wdnvv_core.base.result import plain
from wdnvv_core.influence.insignificant import InsignificantPipes
from wdnvv_core.influence.ranking import Ranking


def slider_study(view: View) -> str | None:
    """The tab's study, if it has sliders and the map's layer is not its own. They must work all the same."""
    page = PAGES.get(view.tab)
    return view.tab if page and page.controls.sliders and STUDY_OF_LAYER.get(view.layer) != view.tab else None


def frame_data(
    ranking: Ranking,
    view: View,
    study: Any,
    of_sliders: tuple[Any, View] | None = None,
    rerouted: ReroutingLookup = lambda pipe: None,
    feeds: InsignificantPipes | None = None,
    counterpart: Layer | None = None,
) -> dict[str, Any]:
    """One frame. `study` is the result behind the layer, and `of_sliders` that of `slider_study`.

    Without `feeds`, which may count customers, single feeds are ordered by their demand.
    `counterpart` is the layer on the other side of the changes.
    """
    feeds = feeds or InsignificantPipes(ranking)
    ranking, analysis = displayed_ranking(ranking, view), ranking.analysis
    units, nodes = analysis.network.units(view.units), view.show == "nodes"
    influence, page = influence_layer(ranking, view), PAGES.get(STUDY_OF_LAYER.get(view.layer, ""))
    influence = influence if nodes else replace(influence, largest_feed=feeds.largest_feed)
    lists_feeds, overlay = view.show == "insignificant" and view.tab == "ranking", None
    colouring, source = COLOURINGS.get(view.layer), study if page else analysis
    waiting = bool(page and not study and not page.pins)

    texts = {"supply": "", "score": "", "caution": "", "settings": settings_text(ranking, units)}
    if page and waiting:
        layer, texts["sentence"] = plain_layer(analysis.network), page.study.question
    elif colouring and source:
        layer = colouring.layer(source, units)
        texts |= {"sentence": colouring.sentence(source, units), "caution": colouring.caution}
    elif lists_feeds:
        layer = influence = insignificant_layer(feeds, units)
        overlay, texts["sentence"] = insignificant_overlay(feeds), feeds.sentence(units)
        texts["supply"] = largest_single_feed_text(feeds, units)
        texts["caution"] = "If a single feed fails, everyone beyond it loses water." * bool(
            feeds.single_feeds.any()
        )
    else:
        layer, texts["sentence"] = influence, headline(ranking, units, rerouted, nodes)
        texts |= {"supply": largest_single_feed_text(feeds, units), "caution": caution(ranking)}
        texts["score"] = "" if nodes else score(ranking, units)
    if layer is not influence and not (page and page.study.depends_on == "ranking"):
        texts["settings"] = state_text(analysis)

    if of_sliders:
        page, (study, view) = PAGES[view.tab], of_sliders
        about_layer = texts["sentence"] if layer is not influence else "Colour shows influence."
        texts |= {"supply": "", "score": "", "caution": about_layer}
        texts["sentence"] = page.layers[0].sentence(study, units)
    study_overlay = page.selection.overlay(study, view) if page and study and page.selection.overlay else None
    sliders = page.controls.sliders if page and study else {}
    of_ranking = layer is influence and not of_sliders and not lists_feeds
    ranks = list_positions(feeds) if lists_feeds else ranking.node_ranks if nodes else ranking.ranks

    return {
        **texts,
        **_colour_data(layer, view, counterpart),
        **(study_overlay or overlay or Overlay()).for_script(),
        **selection_data(
            ranking,
            None if study_overlay and not layer.ranking else view.pipe,
            layer,
            rerouted if of_ranking else None,
        ),
        "layer": view.layer if layer is not influence and not waiting else "influence",
        "waiting": waiting,
        "spans": {key: vars(span(study)) for key, span in sliders.items()},
        "timing": ranking.timing and {name: plain(value) for name, value in asdict(ranking.timing).items()},
        "supplyPipe": feeds.largest_feed,
        "signal": signal_svg(ranking, analysis.network.pipe_index.get(view.pipe or "")),
        "distribution": exports_html()
        if lists_feeds
        else distribution_svg(influence, view.theme) + count_html(feeds, units),
        "listsInsignificant": lists_feeds,
        "listsNodes": nodes,
        "listsMains": ranking.noun == "main",
        "unit": influence.unit.name,
        "influence": (influence.values / influence.unit.size).astype(np.float32),
        "ranks": ranks.astype(np.int32),
    }


def _colour_data(layer: Layer, view: View, counterpart: Layer | None) -> dict[str, Any]:
    is_alike = counterpart and (counterpart.title, counterpart.supply_by) == (layer.title, layer.supply_by)
    shades, ticks = paint(layer, view.colours, counterpart if is_alike else None)
    return {
        "onNodes": layer.on_nodes,
        "onMains": layer.of_mains,
        "even": layer.even or not ticks,
        "diverging": layer.diverging,
        "legend": {"title": layer.title, "ticks": ticks, "keys": legend_keys(layer, shades)},
        "marks": labelled_marks(layer),
        "shades": shades,
        "values": (layer.values / layer.unit.size).astype(np.float32),
    }
