"""The ways to fix one main. They appear as they are run, and the whole network's risk comes last."""

from typing import Any

import numpy as np
from dash import html

from layouts.map.layers import Colouring, plain_layer
from layouts.map.overlay import Highlight, Overlay
from layouts.parts import facts, folded
from layouts.studies.fire_flow.hydrant_file import HYDRANT_FILE
from layouts.studies.page import Exports, Page, Running, Selection, StudyControls
from layouts.studies.remedies.marks import proposal_card, strike_button, struck_out_line
from layouts.studies.renewal.records import LOG_FILE, REGISTER_FILE, RatedAssets
from layouts.studies.shutdowns.customers import CUSTOMER_FILE, customers_of
from layouts.studies.shutdowns.valves import VALVE_FILE, drawn_places
from layouts.view import View
from wdnvv_core.base.display import Units, number
from wdnvv_core.base.notes import capitalised, counted
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.studies.remedies.remedy import Remedy
from wdnvv_core.studies.remedies.result import Remedies
from wdnvv_core.studies.remedies.study import STUDY, run_remedies


def _prepare(ranking: Ranking, view: View) -> dict[str, Any]:
    """The records as the study takes them. Until a pipe is chosen, it is the largest single feed or flow."""
    analysis = ranking.analysis
    sizes = analysis.dependents.demand if analysis.dependents.demand.any() else np.abs(analysis.pipes.flow)
    of_register, of_log = (view.extras.get(file.key) for file in (REGISTER_FILE, LOG_FILE))
    register = of_register.register if isinstance(of_register, RatedAssets) else None
    history = of_log.by_method["fitted"].rates.history if isinstance(of_log, RatedAssets) else None
    return customers_of(view) | {
        "link": view.pipe or analysis.network.pipe_ids[sizes.argmax()],
        "register": register,
        "breaks": history and history.log,
        "log_years": view["log_years"] if history else None,
        "rates": (view["rates"] or "fitted") if register or history else None,
    }


def _influence_text(remedy: Remedy, units: Units) -> str:
    return units.flow.text(remedy.influence) if remedy.influence else "none"


def _harm_figure(study: Remedies, remedy: Remedy, units: Units) -> dict[str, str]:
    amount, _, unit = (text := study.harm_text(remedy, units)).partition(" ")
    return {"Customer-hours": amount} if unit == "customer-hours" else {"Water lost": text}


def _card(study: Remedies, remedy: Remedy, view: View, units: Units) -> html.Li:
    figures = _harm_figure(study, remedy, units)
    if study.counts_customers:
        figures["Customers saved"] = number(round(study.customers_saved(remedy)), 7)
    figures["Influence"] = _influence_text(remedy, units)
    figures["Network risk"] = study.risk_text(remedy) or "…"
    lines = [html.P(study.work_text(remedy, units), className="quiet"), facts(figures)]
    if remedy.leader and remedy.leader != study.today.leader:
        lines.append(html.P(f"{remedy.leader} then leads by influence.", className="quiet"))
    ids = study.analysis.network.nodes.ids
    strike = strike_button(view, (f"{ids[a]}/{ids[b]}" for a, b in remedy.pairs)) if remedy.pairs else None
    return proposal_card(remedy.kind, lines, study.remarks(remedy), remedy.changes, strike)


def body(study: Remedies, ranking: Ranking, view: View) -> list[Any]:
    units, today = study.analysis.network.units(view.units), study.today
    figures = _harm_figure(study, today, units)
    if study.counts_customers:
        figures["Customers affected"] = number(round(today.harms["customers_affected"]), 7)
    figures["Influence"] = _influence_text(today, units)
    cards = [_card(study, remedy, view, units) for remedy in study.remedies]
    others = [
        f"{each.kind} ({study.work_text(each, units) or 'not solved'}): {study.why_not_listed(each)}."
        for each in study.others
    ]
    return [
        *(html.P(text, className="notice") for text in study.own_warnings(units)),
        html.H3(f"One break in {study.link}, as it is"),
        facts(figures),
        html.Ul(cards, className="proposals") if cards else html.P(study.verdict(units), id="no-remedies"),
        struck_out_line(view),
        folded(capitalised(f"{counted(len(others), 'other')} tried"), others) if others else None,
        folded(
            f"Using {study.consequences.valves.description}, and other assumptions", study.assumptions(units)
        ),
    ]


def _overlay(study: Remedies, view: View) -> Overlay:
    segmentation, links = study.consequences.conditions.segmentation, study.analysis.network.links
    segment = segmentation.links[segmentation.of_link[study.pipe]]
    dependents = study.analysis.dependents.of(study.pipe)
    pairs = np.array(sorted({pair for each in study.remedies for pair in each.pairs}), dtype=np.int64)
    shown = np.r_[pairs.ravel(), dependents]
    highlights = (
        Highlight("Rest of the main", "band", "fast", np.setdiff1d(study.main_pipes, segment)),
        Highlight("Shut in by a break", "band", "out", segment),
        Highlight("Fed by it alone", "dot", "dry", dependents),
    )
    focus = np.r_[
        segment, study.main_pipes, np.flatnonzero(np.isin(links.start, shown) | np.isin(links.end, shown))
    ]
    return Overlay(highlights, valves=drawn_places(segmentation.valves), focus=focus, subject=study.link)


PAGE = Page(
    STUDY,
    "Improve",
    body,
    (
        Colouring(
            "remedies",
            "Ways to fix",
            Remedies.sentence,
            lambda study, units: plain_layer(study.analysis.network),
            "Point at a remedy to draw it. Click another pipe for its own.",
        ),
    ),
    Running(prepare=_prepare, job=run_remedies, reads=("epsg", "log_years")),
    StudyControls(
        attachments=(VALVE_FILE, REGISTER_FILE, LOG_FILE, CUSTOMER_FILE, HYDRANT_FILE),
        unlisted=("rates", "struck_out"),
        elsewhere=("residual", "required", "hydrants"),
    ),
    Selection(_overlay),
    Exports(("csv", "xlsx")),
)
