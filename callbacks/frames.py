"""The routes that a dragged slider asks: the frame, and what a frame may still lack."""

from typing import Any

import numpy as np
from flask import Blueprint, Response, jsonify

from callbacks.counterpart import counterpart_layer
from callbacks.customer_counts import with_customers, with_known_customers
from callbacks.packing import pack
from callbacks.requests import WAIT_SECONDS, parse_request
from callbacks.reroutings import Reroutings
from callbacks.server.job import Watcher
from callbacks.server.service import DashboardService
from layouts.import_report import in_page_terms
from layouts.ranking.headline import displayed_ranking
from layouts.shell.frame import frame_data, slider_study
from layouts.studies.declared import STUDY_OF_LAYER
from layouts.view import View
from wdnvv_core.base.errors import SettingsError, WdnvvError
from wdnvv_core.influence.insignificant import customers_on_mains
from wdnvv_core.influence.ranking import Ranking, rank_pipes
from wdnvv_core.influence.settings import Settings


def register(routes: Blueprint, service: DashboardService) -> None:
    def finished_study(name: str, ranking: Ranking, view: View, watcher: Watcher) -> tuple[Any, View] | None:
        result = service.study_so_far(name, view)
        return service.finish(name, result, ranking, view, watcher, WAIT_SECONDS) if result else None

    @routes.post("/frame")
    def frame() -> Response:
        view, watcher = parse_request()
        ranking, reroutings = service.ranking(view, watcher, WAIT_SECONDS), Reroutings(service, view)
        of_layer, of_sliders, refusal = None, None, ""
        try:
            of_layer = finished_study(STUDY_OF_LAYER.get(view.layer, ""), ranking, view, watcher)
            of_sliders = finished_study(slider_study(view) or "", ranking, view, watcher)
        except WdnvvError as error:
            refusal = in_page_terms(str(error))
        study, view = of_layer or (None, view)
        feeds = with_known_customers(service, ranking, view)
        counterpart = counterpart_layer(service, view, watcher)
        data = frame_data(ranking, view, study, of_sliders, reroutings.known, feeds, counterpart)
        return pack(data | {"refusal": refusal, "lacks": reroutings.missing})

    @routes.post("/rerouting/<int:pipe>")
    def rerouting(pipe: int) -> Response:
        """Solve a closure that a frame lacked. The next frame has it."""
        view, watcher = parse_request()
        Reroutings(service, view).solved(pipe, watcher, WAIT_SECONDS)
        return jsonify()

    @routes.post("/customer-counts")
    def customer_counts() -> Response:
        """The customers who depend on each pipe, and those on each main. The next frame counts them too."""
        view, watcher = parse_request()
        feeds = with_customers(
            service, service.ranking(view, watcher, WAIT_SECONDS), view, watcher, WAIT_SECONDS
        )
        if feeds.groups is None or feeds.customers is None:
            raise SettingsError("There are no customers to count.")
        counts = {"dependent": feeds.customers, "onMain": customers_on_mains(feeds.analysis, feeds.groups)}
        return pack(
            {name: each.round().astype(np.int32) for name, each in counts.items()}
            | {"estimated": feeds.estimated}
        )

    @routes.post("/opening")
    def opening() -> Response:
        """The time to watch that a network opens on."""
        view, watcher = parse_request()
        analysis = service.loaded(view, watcher, WAIT_SECONDS).analysis
        ranking = rank_pipes(analysis, Settings(scale=view.settings.scale, only=view.settings.only))
        return jsonify(seconds=displayed_ranking(ranking, view).opening_horizon())
