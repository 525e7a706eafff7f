"""What the page needs for each slider value."""

from dataclasses import asdict
from typing import Any

import numpy as np

from layouts.layers import LAYER_MEANINGS, influence_layer, legend_keys, map_layer, paint, top_marks
from layouts.sketches import distribution_svg, signal_svg
from layouts.view import View
from layouts.words import CAUTION, caution, meaning, settings_text
from wdnvv_core.base.result import plain
from wdnvv_core.export.display import units_for
from wdnvv_core.influence.ranking import Ranking


def frame_data(ranking: Ranking, view: View, study: Any) -> dict[str, Any]:
    units, nodes = units_for(ranking.analysis.network, view.units), view.show == "nodes"
    layer, listed = map_layer(ranking, view, study), influence_layer(ranking, view)
    shades, ticks = paint(layer, view.colours)
    return {
        "timing": ranking.timing and {name: plain(value) for name, value in asdict(ranking.timing).items()},
        "sentence": LAYER_MEANINGS.get(layer.name) or meaning(ranking, units, nodes),
        "caution": caution(ranking) if layer.name == "influence" else CAUTION,
        "settings": settings_text(ranking),
        "signal": signal_svg(ranking),
        "distribution": distribution_svg(ranking, listed, view.theme),
        "layer": layer.name,
        "onNodes": layer.on_nodes,
        "diverging": layer.diverging,
        "legend": {"title": layer.title, "ticks": ticks, "keys": legend_keys(layer, shades)},
        "marks": top_marks(layer),
        "shades": shades,
        "values": (layer.values / layer.unit.size).astype(np.float32),
        "listsNodes": nodes,
        "unit": listed.unit.name,
        "influence": (listed.values / listed.unit.size).astype(np.float32),
        "ranks": (ranking.node_ranks if nodes else ranking.ranks).astype(np.int32),
        **_lit(ranking, view.pipe),
    }


def _lit(ranking: Ranking, name: str | None) -> dict[str, Any]:
    """The pipes that tie with the selected one, and the junctions that depend on it alone."""
    pipe = ranking.analysis.network.pipe_index.get(name or "")
    if pipe is None:
        return {"tied": [], "dependents": []}
    return {
        "tied": ranking.tied_with(pipe).astype(np.int32),
        "dependents": ranking.analysis.dependents.of(pipe).astype(np.int32),
    }
