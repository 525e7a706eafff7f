"""Changes that a study proposes: drawing them on the map, and trying them (see assets/client/changes)."""

import json
from collections.abc import Iterable
from typing import Any

from dash import html

from layouts.parts import attributes, button


def proposing(changes: Iterable[object]) -> dict[str, Any]:
    """The attributes of an element that draws these changes on the map while it is hovered or focused."""
    return attributes(data_proposes=json.dumps(list(map(str, changes))))


def proposing_rows(grid: html.Div, changes_by_row: Iterable[Iterable[object]]) -> html.Div:
    """A grid of layouts/grids.py whose rows draw their changes likewise."""
    rows = json.dumps([list(map(str, changes)) for changes in changes_by_row])
    setattr(grid, "data-rows-propose", rows)
    return grid


def try_button(changes: Iterable[object], text: Any = "Try it", **properties: Any) -> html.Button:
    """A button that adds these changes to the list, and opens What if."""
    texts = list(map(str, changes))
    return button(text, "tryChanges", json.dumps(texts), **proposing(texts), **properties)
