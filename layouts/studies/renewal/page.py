"""The renewal plan. Its job finds the consequences once; each frame applies the budget and the weight."""

import math
from typing import Any

import numpy as np
from dash import html

from layouts.grids import named_grid
from layouts.map.layers import Colouring, Layer, plain_layer
from layouts.parts import facts, refusal, view_button
from layouts.studies.page import Exports, Page, Running, Selection, Span, StudyControls
from layouts.studies.renewal.curves import curves_key, curves_plot, plan_curves
from layouts.studies.renewal.figures import (
    annual_facts,
    assumption_notes,
    baseline_notice,
    in_cell,
    matrix,
    overlay,
    terms,
)
from layouts.studies.renewal.history import pipe_history, rate_layer
from layouts.studies.renewal.records import LOG_FILE, RATE_KEYS, REGISTER_FILE, assets_of, with_own_columns
from layouts.studies.renewal.sheet import plan_sheet
from layouts.studies.renewal.valve_figures import shortlist_job, valve_detail
from layouts.studies.shutdowns.customers import CUSTOMER_FILE, customers_of
from layouts.studies.shutdowns.valves import VALVE_FILE
from layouts.view import View
from wdnvv_core.base.arrays import Bools
from wdnvv_core.base.display import Unit, Units
from wdnvv_core.base.import_report import OwnColumns
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.network import Network
from wdnvv_core.studies.new_valves.candidates import valves_to_weigh
from wdnvv_core.studies.renewal.result import Plan
from wdnvv_core.studies.renewal.study import STUDY
from wdnvv_core.studies.risk.budget import Budget, make_budget
from wdnvv_core.studies.risk.consequences import Consequences, find_consequences
from wdnvv_core.studies.risk.options import BUDGET_OPTIONS

_GRID_HEIGHT_PX = 226
"""Seven rows, however much room the selected pipe takes."""


def _budget(network: Network, view: View) -> Budget:
    return make_budget(network, assets_of(network, view), **{o.name: view[o.key] for o in BUDGET_OPTIONS})


def _valve_search(consequences: Consequences, view: View) -> tuple[Any, ...] | None:
    budget = _budget(consequences.analysis.network, view)
    size = valves_to_weigh(budget, consequences.valves)
    return shortlist_job(consequences, budget.assets.breaks_per_year, size) if size else None


def _finish(consequences: Consequences, ranking: Ranking, view: View) -> Plan:
    return Plan(_budget(consequences.analysis.network, view), consequences, view.extras.get("look"))


def body(plan: Plan, ranking: Ranking, view: View) -> list[Any]:
    if plan.budget.overrun:
        return _overrun(plan.budget)
    units, curves = plan.budget.network.units(view.units), plan_curves(plan)
    return [
        baseline_notice(plan, units),
        annual_facts(plan, units),
        *_work_grid(plan, in_cell(plan, view)),
        html.P("★ is chosen at any influence weight.", className="quiet") if plan.robust.any() else None,
        curves_key(curves, view.theme),
        html.Div([curves_plot(curves, view.theme), matrix(plan, view)], className="beside"),
        html.P(plan.held_out.sentence, className="quiet", id="held-out") if plan.held_out else None,
        *assumption_notes(plan, units),
    ]


def _overrun(budget: Budget) -> list[Any]:
    """The refusal of forced pipes that cost too much, with the ways out of it."""
    enough = math.ceil(1000 * budget.forced_cost) / 1000
    buttons = [
        view_button("Raise the budget", {"budget": enough}),
        view_button("Force none in", {"force_in": None}),
    ]
    return [refusal(budget.overrun), html.Div(buttons, className="row")]


def _work_grid(plan: Plan, cell: Bools | None) -> list[Any]:
    """The chosen pipes and valves, or the pipes of a cell of the matrix. What removes most is first."""
    budget, assets, ids = plan.budget, plan.assets, plan.budget.network.pipe_ids
    pipes = np.flatnonzero(plan.selected if cell is None else cell)
    reasons = {
        "forced in": budget.forced_in,
        "forced out": budget.forced_out,
        "★": plan.robust,
        "": plan.selected,
    }
    notes = np.select(list(reasons.values()), list(reasons), "not chosen")[pipes].tolist()
    names, cost, benefit = [ids[pipe] for pipe in pipes], assets.cost[pipes], plan.benefit[pipes]
    noun = "Pipe"
    if (placement := plan.placement) and plan.valve_count and cell is None:
        noun, names, notes = "Pipe or valve", names + placement.ids, notes + [""] * plan.valve_count
        cost = np.r_[cost, np.full(plan.valve_count, budget.valve_cost)]
        pipes, benefit = np.r_[pipes, placement.places[:, 0]], np.r_[benefit, placement.benefit]
    order = np.argsort(-benefit, kind="stable")
    columns = {
        "Cost" if assets.cost_unit == "money" else f"Cost, {assets.cost_unit}": cost[order],
        "Risk removed, %": (100 * benefit[order]).round(2),
    }
    named = with_own_columns([names[row] for row in order], pipes[order], assets.register)
    grid, more = named_grid(
        noun, named, [ids[pipe] for pipe in pipes[order]], columns, [notes[row] for row in order]
    )
    grid.style = {"minHeight": _GRID_HEIGHT_PX}
    return [grid, more]


def _detail(plan: Plan, view: View) -> list[Any]:
    network, budget = plan.budget.network, plan.budget
    if (pipe := network.pipe_index.get(view.pipe or "")) is None:
        return []
    row = plan.terms(pipe)

    def force(action: str | None) -> dict[str, Any]:
        masks = {"force_in": budget.forced_in.copy(), "force_out": budget.forced_out.copy()}
        for key, mask in masks.items():
            mask[pipe] = key == action
        return {
            key: ", ".join(network.pipe_ids[k] for k in np.flatnonzero(mask)) or None
            for key, mask in masks.items()
        }

    forced = budget.forced_in[pipe] or budget.forced_out[pipe]
    actions = {"Stop forcing": None} if forced else {"Force in": "force_in", "Force out": "force_out"}
    own_columns = plan.assets.register.own if plan.assets.register else OwnColumns()
    about = ", ".join(
        str(part)
        for part in (
            row["material"],
            row["installed"],
            *(own_columns.columns[head][pipe] for head in own_columns.shown),
        )
        if part
    )
    title = html.H3([f"Pipe {view.pipe} ", html.Small(about)])
    return [
        html.Div(
            [title, *(view_button(text, force(action)) for text, action in actions.items())], className="row"
        ),
        html.P(
            f"{'Chosen' if row['selected'] else 'Not chosen'}: {row['reason']}"
            + (", whatever the weight (★)." if plan.robust[pipe] else ".")
        ),
        facts(terms(plan, pipe, network.units(view.units))),
        *pipe_history(plan.assets.rates, pipe, network.units(view.units), with_rate=False),
        *(valve_detail(plan.placement, view) if plan.placement else ()),
    ]


def _risk_layer(plan: Plan, units: Units) -> Layer:
    return Layer(Unit("% of all", 0.01), plan.share_of_risk, label="Risk")


def _budget_span(plan: Plan) -> Span:
    unit = plan.assets.cost_unit
    return Span(plan.budget.amount, float(plan.assets.cost.sum()) or 1.0, 2.5, unit * (unit != "money"))


_LAYER_NOTE = "Risk is breaks a year times what each does: supply lost, and flows shifted."
_LAYERS = (
    Colouring(
        "renewal",
        "Plan: pipes to renew",
        Plan.sentence,
        lambda plan, units: plain_layer(plan.budget.network),
        _LAYER_NOTE,
    ),
    Colouring("risk", "Plan: share of the risk", Plan.sentence, _risk_layer, _LAYER_NOTE),
    Colouring(
        "break-rate",
        "Plan: break rate",
        Plan.sentence,
        lambda plan, units: rate_layer(plan.assets.rates, units),
        _LAYER_NOTE,
    ),
)
PAGE = Page(
    STUDY,
    "Plan",
    body,
    _LAYERS,
    Running(
        job=find_consequences,
        finish=_finish,
        prepare=lambda ranking, view: customers_of(view),
        reads=("epsg",),
        redraws=(*(option.key for option in BUDGET_OPTIONS), *RATE_KEYS, "cell"),
    ),
    StudyControls(
        attachments=(VALVE_FILE, REGISTER_FILE, LOG_FILE, CUSTOMER_FILE),
        sliders={
            "budget": _budget_span,
            "influence_weight": lambda plan: Span(plan.budget.influence_weight, 1),
        },
        unlisted=("rates", "cell"),
    ),
    Selection(overlay, _detail, _valve_search),
    Exports(("html", "xlsx", "csv", "geojson", "zip"), report=plan_sheet),
)
