"""Sortable tables. AG Grid writes every cell as text."""

from collections.abc import Mapping, Sequence
from typing import Any

import dash_ag_grid as dag
import numpy as np
from dash import html

from layouts.view import View
from wdnvv_core.base.arrays import Ints
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.influence.solved import SolvedNetwork

_MAX_ROWS = 5000
_WITH_SEPARATORS = {"function": "params.value === null ? '' : d3.format(',')(params.value)"}
_OPTIONS: dict[str, Any] = {"rowHeight": 26, "headerHeight": 40, "animateRows": False}


def _grid(id: Any, columns: list[dict[str, Any]], options: dict[str, Any], **properties: Any) -> dag.AgGrid:
    return dag.AgGrid(
        id=id,
        columnDefs=columns,
        defaultColDef={
            "resizable": True,
            "suppressMovable": True,
            "wrapHeaderText": True,
            "cellDataType": False,
        },
        dashGridOptions=_OPTIONS | options,
        style={"height": "100%"},
        **properties,
    )


def ranking_grid() -> html.Div:
    """The ranking's grid. Its columns and rows come from assets/client/table.js."""
    options = {
        "rowHeight": 29,
        "cacheBlockSize": 30,
        "maxBlocksInCache": 3,
        "maxConcurrentDatasourceRequests": 10,
        "rowBuffer": 2,
        "tooltipShowDelay": 400,
        "suppressNoRowsOverlay": True,
    }
    return html.Div(_grid("ranking", [], options, rowModelType="infinite"), className="table")


def pipe_grid(
    analysis: SolvedNetwork,
    view: View,
    pipes: Ints,
    columns: Mapping[str, Any],
    notes: Sequence[str] | None = None,
) -> list[Any]:
    """A row for each pipe, in the order given; a click on a row selects the pipe.

    Unless other `notes` are given, the last column says what depends on a pipe alone.
    """
    dependents, flow = analysis.dependents, analysis.network.units(view.units).flow
    if notes is None:
        notes = [
            f"single feed, {flow.text(dependents.demand[k])}" if dependents.demand[k] else ""
            for k in pipes[:_MAX_ROWS]
        ]
    ids = [analysis.network.links.ids[pipe] for pipe in pipes]
    return named_grid(
        "Pipe" if (pipes < analysis.network.pipe_count).all() else "Link", ids, ids, columns, notes
    )


def ranked_grid(ranking: Ranking, view: View, pipes: Ints, columns: Mapping[str, Any]) -> list[Any]:
    """A `pipe_grid` of what a ranking ranks, which may be mains."""
    if ranking.noun == "pipe":
        return pipe_grid(ranking.analysis, view, pipes, columns)
    ids = [ranking.analysis.network.pipe_ids[pipe] for pipe in pipes]
    return named_grid("Main", list(map(ranking.name, pipes)), ids, columns, [""] * len(ids))


def named_grid(
    noun: str,
    names: Sequence[str],
    links: Sequence[str] | None,
    columns: Mapping[str, Any],
    notes: Sequence[str],
    of_nodes: bool = False,
) -> list[Any]:
    """A grid with a row for each name. A click on a row selects its entry in `links`, or that node."""
    listed = names[:_MAX_ROWS]
    keys = [f"{row}{'@' if of_nodes else ' '}{links[row] if links else ''}" for row in range(len(listed))]
    cells = {"key": keys, "name": listed, "note": notes[:_MAX_ROWS]}
    definitions: list[dict[str, Any]] = [
        {
            "field": "name",
            "headerName": noun,
            "flex": 1 if (letters := max(map(len, listed), default=0)) <= 16 else 3,
            "minWidth": min(7 * letters, 110) + 24,
            "tooltipField": "name",
        }
    ]
    if letters > 16:  # long IDs often differ only at their ends
        wrapping = {"overflowWrap": "anywhere", "lineHeight": "1.3", "paddingBlock": "4px"}
        definitions[0] |= {"wrapText": True, "autoHeight": True, "cellStyle": wrapping}
    for index, (title, values) in enumerate(columns.items()):
        cells[f"c{index}"] = [_cell(value) for value in np.asarray(values)[:_MAX_ROWS].tolist()]
        width = 7 * max(map(len, title.split())) + 14
        if numeric := np.issubdtype(np.asarray(values).dtype, np.number):
            width = max(width, 7 * len(f"{np.nan_to_num(np.abs(values)).max(initial=0):,.0f}") + 18)
        column = {
            "field": f"c{index}",
            "headerName": title,
            "flex": 1,
            "minWidth": width,
            "type": "rightAligned",
        }
        definitions.append(column | ({"valueFormatter": _WITH_SEPARATORS} if numeric else {}))
    if longest := max(map(len, notes), default=0):
        width = min(max(6 * longest + 14, 44), 150)
        definitions.append(
            {
                "field": "note",
                "headerName": "Note",
                "width": width,
                "cellClass": "quiet",
                "tooltipField": "note",
            }
        )
    rows = [dict(zip(cells, row, strict=True)) for row in zip(*cells.values(), strict=True)]
    table = _grid({"grid": "study"}, definitions, {}, rowData=rows, getRowId="params.data.key")
    more = f"The first {_MAX_ROWS:,} of {len(names):,} are listed; the export has all."
    return [
        html.Div(table, className="table"),
        html.P(more, className="quiet") if len(names) > _MAX_ROWS else None,
    ]


def _cell(value: Any) -> Any:
    if not isinstance(value, float):
        return value
    return None if np.isnan(value) else value if value.is_integer() else float(f"{value:.3g}")
