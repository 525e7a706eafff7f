"""One pipe's breaks, and the layers of the map that show all."""

from dataclasses import replace
from typing import Any

import numpy as np
from dash import html

from layouts.map.layers import Layer
from layouts.parts import folded
from layouts.studies.renewal.records import RatedAssets, assets_of
from layouts.view import View
from wdnvv_core.base.display import Unit, Units, number
from wdnvv_core.base.notes import counted
from wdnvv_core.export.converted import display_unit
from wdnvv_core.network import Network
from wdnvv_core.studies.forecast.pooling import RateSource
from wdnvv_core.studies.forecast.rates import BreakRates

_DATES_IN_SUMMARY = 4
_MAX_OWN_COLUMNS = 3


def rate_unit(units: Units) -> Unit:
    unit = display_unit("1/km/year", "rate", units)
    return Unit(f"per {unit.name.split('/')[1]} and year", unit.size)


def rate_layer(rates: BreakRates, units: Units) -> Layer:
    return Layer(
        rate_unit(units) if rates.absolute else Unit("in proportion", 1), rates.rate, marks=[], label="Breaks"
    )


def logged_history(record: Any, network: Network, view: View) -> list[Any]:
    """The selected pipe's history for the inspector, from the view's break log."""
    pipe = network.pipe_index.get(view.pipe or "")
    if pipe is None or not isinstance(record, RatedAssets):
        return []
    return pipe_history(
        assets_of(network, replace(view, extras={"breaks": record})).rates, pipe, network.units(view.units)
    )


def pipe_history(rates: BreakRates, pipe: int, units: Units, with_rate: bool = True) -> list[Any]:
    """One pipe's logged breaks and its rate. Nothing without a log."""
    if (history := rates.history) is None:
        return []
    log, rows = history.log, history.rows_of(pipe)
    asset = log.asset_table.of_pipe[pipe]
    dates = np.datetime_as_string(log.date[rows], "D" if log.dated else "Y").tolist()
    if len(rows):
        sharing = (
            " on its asset, which has other pipes too"
            if log.asset_table.share[pipe] < 1 and (log.pipe[rows] < 0).any()
            else ""
        )
        text = f"{counted(len(rows), 'break')} in {log.name}{sharing}."
    elif history.years[asset]:
        text = f"No break in {counted(round(history.years[asset]), 'year')} of {log.name}."
    else:
        text = f"{log.name} does not cover it."
    if with_rate:
        unit = rate_unit(units)
        label = "The register's rate" if rates.source[pipe] == RateSource.GIVEN else "Forecast"
        text += f" {label}: {unit.text(rates.rate[pipe], 2)}"
        text += (
            f", against {number(rates.fit.kind_rate[asset] / unit.size, 2)} for its kind."
            if rates.fit and rates.source[pipe] == RateSource.FITTED
            else "."
        )
    heads = log.own.shown or tuple(log.own.columns)[:_MAX_OWN_COLUMNS]
    lines = [
        ", ".join(filter(None, [date, *(log.own.columns[head][row] for head in heads)]))
        for date, row in zip(dates, rows.tolist(), strict=True)
    ]
    latest = ", ".join(dates[:_DATES_IN_SUMMARY]) + ("…" if len(dates) > _DATES_IN_SUMMARY else "")
    return [html.P(text, className="history"), folded(latest, lines) if lines else None]
