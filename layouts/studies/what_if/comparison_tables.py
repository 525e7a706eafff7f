"""The tables of What if: before and after, the leading mains, and the named options side by side."""

from collections.abc import Iterable
from itertools import groupby
from typing import Any

import numpy as np
from dash import html

from layouts.parts import attributes, button
from wdnvv_core.base.display import Units, number
from wdnvv_core.studies.what_if.figures import ComparedFigure
from wdnvv_core.studies.what_if.result import WhatIf

_MAX_MAINS = 5


def comparison_table(result: WhatIf, units: Units) -> html.Table:
    """A group of rows for each question. Without changes there is one column of figures."""
    is_changed = result.before is not result.after
    heads = ["Before", "After"] if is_changed else ["Now"]
    groups = [
        html.Tbody([_head_row([question, *heads]), *(_figure_row(each, is_changed) for each in figures)])
        for question, figures in groupby(result.figures(units), lambda figure: figure.question)
    ]
    return html.Table(groups, id="before-after", className="plain compared presented")


def _figure_row(figure: ComparedFigure, is_changed: bool) -> html.Tr:
    verdict = figure.verdict and html.Small(f" ({figure.verdict})")
    after = html.Td(
        [figure.after, verdict], className=figure.verdict or "same" * (figure.before == figure.after)
    )
    return _row(figure.label, [html.Td(figure.before), *[after] * is_changed])


def mains_table(result: WhatIf, units: Units) -> list[Any]:
    """The mains that lead before or after, with their values. A click selects one."""
    mains, rows = result.tables()["mains"].columns, []
    for link, name, *influences in zip(
        *(mains[column][:_MAX_MAINS] for column in ("id", "name", "influence_before", "influence_after")),
        strict=True,
    ):
        cells = [html.Td("new" if np.isnan(each) else number(each / units.flow.size)) for each in influences]
        rows.append(_row(button(name or link, "pipe", link, className="link"), cells))
    head = _head_row([f"Leading mains' influence, {units.flow.name}", "Before", "After"])
    return [html.Table(html.Tbody([head, *rows]), id="moved-mains", className="plain compared")] * bool(rows)


def options_table(result: WhatIf, units: Units) -> list[Any]:
    heads, rows = result.option_figures(units)
    body = [_row(label, map(html.Td, cells)) for label, *cells in rows]
    table = html.Table(
        html.Tbody([_head_row(["Options", "No change", *heads[2:]]), *body]), className="plain compared"
    )
    region = attributes(aria_label="The options side by side")
    return [html.Div(table, id="options-compared", role="group", tabIndex=0, **region)]


def _head_row(heads: list[str]) -> html.Tr:
    return html.Tr([html.Th(head, scope="col") for head in heads])


def _row(label: Any, cells: Iterable[html.Td]) -> html.Tr:
    return html.Tr([html.Th(label, scope="row"), *cells])
