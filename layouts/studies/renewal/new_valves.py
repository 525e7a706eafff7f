"""The new valves. One job finds what each break does, and a second which valves are worth having."""

from typing import Any

import numpy as np
from dash import html

from layouts.grids import named_grid
from layouts.map.layers import Colouring, Layer
from layouts.studies.page import Exports, Page, Running, Selection, Span, StudyControls
from layouts.studies.renewal.figures import annual_facts, assumption_notes, baseline_notice
from layouts.studies.renewal.records import LOG_FILE, RATE_KEYS, REGISTER_FILE, assets_of, with_own_columns
from layouts.studies.renewal.valve_figures import shortlist_job, valve_detail, valve_overlay
from layouts.studies.shutdowns.customers import CUSTOMER_FILE, customers_of
from layouts.studies.shutdowns.valves import VALVE_FILE
from layouts.view import View
from wdnvv_core.base.display import Unit, Units
from wdnvv_core.base.notes import listed
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.studies.new_valves.candidates import (
    SHORTLIST_SIZES,
    check_real_valves,
    shortlist_size,
    valve_count,
)
from wdnvv_core.studies.new_valves.result import NewValves
from wdnvv_core.studies.new_valves.study import STUDY
from wdnvv_core.studies.risk.consequences import Consequences, find_consequences


def _job(analysis: SolvedNetwork, *, so_far: Any, **options: Any) -> Consequences:
    check_real_valves(options["valves"])
    return find_consequences(analysis, **options)


def _valve_search(consequences: Consequences, view: View) -> tuple[Any, ...] | None:
    breaks = assets_of(consequences.analysis.network, view).breaks_per_year
    return shortlist_job(consequences, breaks, shortlist_size(valve_count(view["valve_count"])))


def _finish(consequences: Consequences, ranking: Ranking, view: View) -> NewValves:
    return NewValves(
        assets_of(ranking.analysis.network, view),
        consequences,
        view.extras["look"],
        valve_count(view["valve_count"]),
    )


def body(study: NewValves, ranking: Ranking, view: View) -> list[Any]:
    network, placement, register = ranking.analysis.network, study.placement, study.assets.register
    units, pipes = network.units(view.units), placement.places[:, 0]
    ids = [network.pipe_ids[pipe] for pipe in pipes]
    columns = {"On pipe": ids, "Risk removed, %": (100 * placement.benefit).round(2)}
    notes = [f"with {listed(others)}" if (others := placement.partners(k)) else "" for k in range(len(ids))]
    return [
        baseline_notice(study, units),
        annual_facts(study, units),
        *named_grid("Valve", with_own_columns(placement.ids, pipes, register), ids, columns, notes),
        html.P(
            "“CSV” is your valve list with these added. Open it as the valve file to plan with them.",
            className="quiet",
        ),
        *assumption_notes(study, units),
    ]


def _layer(study: NewValves, units: Units) -> Layer:
    return Layer(Unit("% of all", 0.01), np.maximum(study.benefit, 0), marks=[], label="Risk removed")


PAGE = Page(
    STUDY,
    "Plan",
    body,
    (
        Colouring(
            "new-valves",
            "New valves",
            NewValves.sentence,
            _layer,
            "A valve prevents no break, but fewer lose water in each. Click one to see the segment "
            "that it splits.",
        ),
    ),
    Running(
        job=_job,
        finish=_finish,
        prepare=lambda ranking, view: customers_of(view),
        reads=("epsg",),
        redraws=("valve_count", *RATE_KEYS),
    ),
    StudyControls(
        attachments=(VALVE_FILE, REGISTER_FILE, LOG_FILE, CUSTOMER_FILE),
        sliders={"valve_count": lambda study: Span(study.count, SHORTLIST_SIZES[-1], whole=True)},
        unlisted=("rates",),
    ),
    Selection(
        lambda study, view: valve_overlay(study.placement, view),
        lambda study, view: valve_detail(study.placement, view),
        _valve_search,
    ),
    Exports(("csv", "xlsx", "geojson", "zip"), table=lambda view: "valves"),
)
