"""The model check follows the network on screen. Its run of the whole day goes on in the background."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from dash import Dash, Input, Output, html
from flask import Blueprint, Response, jsonify

from callbacks.requests import WAIT_SECONDS, parse_request
from callbacks.server import tasks
from callbacks.server.job import CacheKey, Watcher
from callbacks.server.service import DashboardService
from layouts.parts import refusal
from layouts.ranking.model_check import model_check
from layouts.view import View, parse_view
from wdnvv_core.base.display import Units
from wdnvv_core.base.errors import WdnvvError
from wdnvv_core.base.notes import Note
from wdnvv_core.influence.whole_day import check_day


def register(app: Dash, service: DashboardService) -> None:
    @app.callback(Output("check-body", "children"), Input("checked", "data"), prevent_initial_call=True)
    def show(body: dict[str, Any]) -> Any:
        try:
            view = parse_view(body["view"])
            analysis = service.loaded(view, Watcher(body["client"], "check")).analysis
            units, of_day = analysis.network.units(view.units), service.peek(_day_key(service, view))
            return [*_day_section(of_day, units), *model_check(analysis, units)]
        except WdnvvError as error:
            return refusal(str(error))


def register_route(routes: Blueprint, service: DashboardService) -> None:
    @routes.post("/day-check")
    def day_check() -> Response:
        view, watcher = parse_request()
        network = service.loaded(view, watcher, WAIT_SECONDS).analysis.network
        work = partial(tasks.call, check_day, network, view["min_pressure"])
        notes = service.result(_day_key(service, view), "study", lambda: work, watcher, WAIT_SECONDS)
        units = network.units(view.units)
        return jsonify(warnings=[note.in_units(units) for note in notes if note.level == "warning"])


def _day_key(service: DashboardService, view: View) -> CacheKey:
    return service.key("day check", view, view["min_pressure"])


def _day_section(notes: Sequence[Note] | None, units: Units) -> list[Any]:
    """Without notes, the page's script says how far the run has got, or why it failed."""
    lines = [html.Ul(html.Li(note.in_units(units)), className=note.level) for note in notes or ()]
    return [html.H3("The whole day"), html.Div(lines, id="day-notes"), html.H3("This moment")]
