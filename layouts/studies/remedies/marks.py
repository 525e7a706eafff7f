"""What other pages show of connections and remedies, and the card of one proposal."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from dash import html

from layouts.map.overlay import Highlight
from layouts.parts import view_button
from layouts.studies.improve.proposals import proposing, try_button
from layouts.view import View
from wdnvv_core.studies.connections.connection import Connection


def connection_lines(connections: Iterable[Connection], label: str = "New connection") -> Highlight:
    ends = np.array([(each.start, each.end) for each in connections], dtype=np.int64)
    return Highlight(label, "span", "gain", ends.reshape(-1, 2))


def proposal_card(
    title: Any, lines: Sequence[Any], remarks: Sequence[str], changes: Sequence[str], strike: Any = None
) -> html.Li:
    """One proposal. It is drawn on the map while it is hovered, and has a button that tries it."""
    return html.Li(
        [
            html.Div([html.H3(title), strike, try_button(changes)], className="row"),
            *lines,
            *(html.P(text, className="remark") for text in remarks),
        ],
        tabIndex=0,
        **proposing(changes),
    )


def strike_button(view: View, pairs: Iterable[str]) -> html.Button:
    """Adds these pairs of junctions to those that cannot be joined."""
    struck = ",".join(filter(None, [view["struck_out"], *pairs]))
    return view_button(
        "Strike out", {"struck_out": struck}, className="link", title="It cannot be built: look for another"
    )


def struck_out_line(view: View) -> html.P | None:
    if not view["struck_out"]:
        return None
    restore = view_button("Restore", {"struck_out": None}, className="link")
    return html.P([f"Struck out: {view['struck_out'].replace(',', ', ')}. ", restore], className="quiet")
