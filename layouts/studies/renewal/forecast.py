"""The back-test of the break rates. Reading the log does all the work, so its job has none."""

from typing import Any

import numpy as np
from dash import html

from layouts.grids import named_grid
from layouts.map.layers import Colouring, Layer
from layouts.map.overlay import Overlay
from layouts.studies.page import ALWAYS, Exports, Page, Running, Selection, StudyControls
from layouts.studies.renewal.break_spots import break_spots
from layouts.studies.renewal.curves import backtest_curves, curves_key, curves_plot
from layouts.studies.renewal.history import pipe_history, rate_layer, rate_unit
from layouts.studies.renewal.records import (
    LOG_FILE,
    RATE_KEYS,
    REGISTER_FILE,
    assets_of,
    record_notes,
    with_own_columns,
)
from layouts.view import View
from wdnvv_core.base.display import Unit, Units, percent
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.studies.forecast.backtest import RULES, TOP_SHARES, Backtest
from wdnvv_core.studies.forecast.study import STUDY, Forecast, forecast_of

_MAX_LISTED = 500


def _no_work(analysis: SolvedNetwork, **unused: Any) -> str:
    return analysis.network.name


def _finish(result: str, ranking: Ranking, view: View) -> Forecast:
    return forecast_of(ranking.analysis, assets_of(ranking.analysis.network, view).rates)


def body(forecast: Forecast, ranking: Ranking, view: View) -> list[Any]:
    network, rates, backtest = forecast.analysis.network, forecast.rates, forecast.backtest
    units, pipes = network.units(view.units), np.argsort(-rates.rate, kind="stable")[:_MAX_LISTED]
    unit, ids = rate_unit(units), [network.pipe_ids[pipe] for pipe in pipes]
    columns = {"Breaks": rates.recorded[pipes], f"Forecast, {unit.name}": rates.rate[pipes] / unit.size}
    return [
        *(() if backtest.verdict == "too short" else _backtest(backtest, view.theme)),
        *named_grid("Pipe", with_own_columns(ids, pipes, rates.register), ids, columns, [""] * len(ids)),
        *record_notes(rates, units),
    ]


def _backtest(backtest: Backtest, theme: str) -> list[Any]:
    curves = backtest_curves(backtest)
    return [curves_key(curves, theme), curves_plot(curves, theme), _backtest_table(backtest)]


def _backtest_table(backtest: Backtest) -> html.Table:
    heads = [
        "On the top",
        *(percent(top, 0) for top in TOP_SHARES),
        "Predicted, seen",
    ]
    rows = [
        [
            RULES[rule] + " (in use)" * (rule == backtest.rule_in_use),
            *(percent(share, 0) for share in backtest.caught(rule, TOP_SHARES)),
            ""
            if (predicted := backtest.predicted(rule)) is None
            else f"{predicted:,.0f}, {backtest.observed.sum():,.0f}",
        ]
        for rule in backtest.priorities
    ]
    lines = html.Tbody([html.Tr([html.Td(cell) for cell in row]) for row in rows])
    return html.Table([html.Thead(html.Tr([html.Th(head) for head in heads])), lines], className="plain")


def _detail(forecast: Forecast, view: View) -> list[Any]:
    network = forecast.analysis.network
    if (pipe := network.pipe_index.get(view.pipe or "")) is None:
        return []
    asset_table = forecast.backtest.history.log.asset_table
    laid = asset_table.installed[asset := asset_table.of_pipe[pipe]]
    about = f"{asset_table.material[asset]} {'' if np.isnan(laid) else int(laid)}"
    title = html.H3([f"Pipe {view.pipe} ", html.Small(about)])
    return [title, *pipe_history(forecast.rates, pipe, network.units(view.units))]


def _overlay(forecast: Forecast, view: View) -> Overlay:
    """The logged breaks. In the dashboard, the worker that read the log has placed them already."""
    record = view.extras.get(LOG_FILE.key)
    return Overlay(
        spots=record.spots if record else break_spots(forecast.analysis.network, forecast.backtest)
    )


def _count_layer(forecast: Forecast, units: Units) -> Layer:
    return Layer(Unit("", 1.0), forecast.rates.recorded, marks=[], label="Breaks recorded")


_LAYER_NOTE = "A rate is the register's own if it gives one, and otherwise follows from the log."
PAGE = Page(
    STUDY,
    "Trust",
    body,
    (
        Colouring(
            "forecast",
            "Breaks: forecast",
            Forecast.sentence,
            lambda f, units: rate_layer(f.rates, units),
            _LAYER_NOTE,
        ),
        Colouring("breaks", "Breaks: recorded", Forecast.sentence, _count_layer, _LAYER_NOTE),
    ),
    Running(ALWAYS, job=_no_work, finish=_finish, redraws=(*RATE_KEYS, "epsg")),
    StudyControls((REGISTER_FILE, LOG_FILE), unlisted=("rates",)),
    Selection(_overlay, _detail),
    Exports(("xlsx", "csv", "geojson", "zip")),
)
