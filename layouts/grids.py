"""Sortable tables. AG Grid writes every cell as text."""

from collections.abc import Mapping, Sequence
from typing import Any

import dash_ag_grid as dag
import numpy as np
from dash import html

_MOST_ROWS = 5000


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
        dashGridOptions={"rowHeight": 26, "headerHeight": 40, "animateRows": False} | options,
        style={"height": "100%"},
        **properties,
    )


def ranking_grid() -> html.Div:
    """Its columns and rows come from assets/client/table.js."""
    options = {
        "cacheBlockSize": 30,
        "maxBlocksInCache": 3,
        "maxConcurrentDatasourceRequests": 10,
        "rowBuffer": 2,
    }
    options |= {"tooltipShowDelay": 400, "suppressNoRowsOverlay": True}
    return html.Div(_grid("ranking", [], options, rowModelType="infinite"), className="table")


def pipe_grid(ids: Sequence[str], columns: Mapping[str, Any]) -> list[Any]:
    """A row for each pipe, in the order given; a click on a row selects the pipe."""
    lists = [
        [_cell(value) for value in np.asarray(values)[:_MOST_ROWS].tolist()] for values in columns.values()
    ]
    keys = ["pipe", *(f"c{index}" for index in range(len(columns)))]
    rows = [dict(zip(keys, row, strict=True)) for row in zip(ids[:_MOST_ROWS], *lists, strict=True)]
    definitions: list[dict[str, Any]] = [{"field": "pipe", "headerName": "Pipe", "flex": 1.2}]
    definitions += [
        {"field": key, "headerName": title, "flex": 1, "type": "rightAligned"}
        for key, title in zip(keys[1:], columns, strict=True)
    ]
    table = _grid({"grid": "study"}, definitions, {}, rowData=rows, getRowId="params.data.pipe")
    more = f"The first {_MOST_ROWS:,} of {len(ids):,} are listed; the export has all."
    return [
        html.Div(table, className="table"),
        html.P(more, className="quiet") if len(ids) > _MOST_ROWS else None,
    ]


def _cell(value: Any) -> Any:
    if not isinstance(value, float):
        return value
    return None if np.isnan(value) else value if value.is_integer() else float(f"{value:.3g}")
