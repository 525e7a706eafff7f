"""The list of insignificant pipes: its map, its order and the count that leads to it."""

import numpy as np
from markupsafe import Markup

from layouts.map.layers import Layer
from layouts.map.overlay import Highlight, Overlay
from wdnvv_core.base.arrays import Ints
from wdnvv_core.base.display import Unit, Units
from wdnvv_core.influence.insignificant import InsignificantPipes

_MARKED_BRANCHES = 4
_LEAST_WIDTH_SHARE = 0.08
"""Of the largest single feed's share, so that the smallest is lit too."""
_EXPORTS = {"xlsx": "Excel", "csv": "CSV", "geojson": "GeoJSON", "zip": "Shapefile"}
_BUTTON = Markup('<button class="link" data-action="{}" data-argument="{}">{}</button>')


def insignificant_layer(pipes: InsignificantPipes, units: Units) -> Layer:
    """The single feeds in amber, widest where most depends on them, over a faint network."""
    share = pipes.dependence / (pipes.dependence.max(initial=0) or 1)
    return Layer(
        Unit("", 1.0),
        np.where(pipes.listed, 0.0, np.nan),
        supply=np.maximum(share, _LEAST_WIDTH_SHARE) * pipes.single_feeds,
        supply_by="demand" if pipes.customers is None else "customers",
        left_out="Other pipes",
        none="",
        marks=[(pipe, pipes.dependence_text(pipe, units)) for pipe in _branch_heads(pipes)],
    )


def _branch_heads(pipes: InsignificantPipes) -> list[int]:
    """The largest single feeds that do not lie beyond one another."""
    dependents, heads = pipes.analysis.dependents, list[int]()
    candidates = pipes.order[pipes.single_feeds[pipes.order]]
    while len(candidates) and len(heads) < _MARKED_BRANCHES:
        heads.append(head := int(candidates[0]))
        before = dependents.last[candidates] <= dependents.first[head]
        candidates = candidates[before | (dependents.first[candidates] >= dependents.last[head])]
    return heads


def insignificant_overlay(pipes: InsignificantPipes) -> Overlay:
    others = np.flatnonzero(pipes.listed & ~pipes.single_feeds)
    return Overlay((Highlight("In no loop, but nothing depends on it", "line", "fast", others),))


def list_positions(pipes: InsignificantPipes) -> Ints:
    """Each pipe's place in the list, from 1; 0 for those that are not in it."""
    positions = np.zeros(len(pipes.listed), dtype=np.int64)
    positions[pipes.order] = np.arange(1, len(pipes.order) + 1)
    return positions


def count_html(pipes: InsignificantPipes, units: Units) -> Markup:
    """The sentence that counts them, with the count as the way to the list."""
    if not pipes.listed.any():
        return Markup()
    amount, noun, rest = pipes.sentence(units).split(" ", 2)
    link = _BUTTON.format("change", '{"show": "insignificant", "layer": "influence"}', f"{amount} {noun}")
    return Markup("<p>{} {}</p>").format(link, rest)


def exports_html() -> Markup:
    links = (_BUTTON.format("download", f"ranking.{ending}", name) for ending, name in _EXPORTS.items())
    return Markup('<p class="exports">Export this list: {}</p>').format(Markup(" ").join(links))
