"""The renewal plan. Its job finds the consequences once; each frame applies the budget and the weight."""

import math
from typing import Any

import numpy as np
from dash import html

from layouts.grids import named_grid
from layouts.map.layers import Colouring, Layer, plain_layer
from layouts.parts import facts, refusal, view_button
from layouts.studies.improve.proposals import proposing_rows, try_button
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
from layouts.studies.renewal.programme import year_curves, year_summary
from layouts.studies.renewal.records import LOG_FILE, RATE_KEYS, REGISTER_FILE, assets_of, with_own_columns
from layouts.studies.renewal.sheet import plan_sheet
from layouts.studies.renewal.valve_figures import candidates_job, valve_detail
from layouts.studies.shutdowns.customers import CUSTOMER_FILE, customers_of
from layouts.studies.shutdowns.valves import VALVE_FILE
from layouts.view import View
from wdnvv_core.base.arrays import Bools
from wdnvv_core.base.display import Unit, Units
from wdnvv_core.base.import_report import OwnColumns
from wdnvv_core.base.notes import counted
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.network import Network
from wdnvv_core.studies.new_valves.candidates import valves_to_weigh
from wdnvv_core.studies.renewal.result import Plan
from wdnvv_core.studies.renewal.stages import ConnectionTerms
from wdnvv_core.studies.renewal.study import SPENDING_OPTIONS, STUDY
from wdnvv_core.studies.risk.budget import Budget, make_budget
from wdnvv_core.studies.risk.consequences import Consequences, find_consequences

_GRID_HEIGHT_PX = 226
"""Seven rows, however much room the selected pipe takes."""


def _budget(network: Network, view: View) -> Budget:
    return make_budget(network, assets_of(network, view), **{o.name: view[o.key] for o in SPENDING_OPTIONS})


def _search(consequences: Consequences, view: View) -> tuple[Any, ...] | None:
    budget = _budget(consequences.analysis.network, view)
    size = valves_to_weigh(budget, consequences.valves)
    terms = ConnectionTerms.of(budget, view["connection_length"], view["struck_out"])
    return candidates_job(consequences, budget.assets.breaks_per_year, size, terms)


def _finish(consequences: Consequences, ranking: Ranking, view: View) -> Plan:
    candidates = look if isinstance(look := view.extras.get("look"), tuple) else (look,)
    return Plan(_budget(consequences.analysis.network, view), consequences, *candidates)


def body(plan: Plan, ranking: Ranking, view: View) -> list[Any]:
    if plan.overrun:
        return _overrun(plan)
    units, has_years = plan.budget.network.units(view.units), plan.budget.year_count > 1
    curves = year_curves(plan) if has_years else plan_curves(plan)
    weights = "with or without influence" if plan.budget.needs_scheduling else "at any influence weight"
    return [
        baseline_notice(plan, units),
        *(html.P(text, className="notice") for text in plan.connection_warnings()),
        year_summary(plan, units) if has_years else annual_facts(plan, units),
        _try_line(plan),
        *_work_grid(plan, in_cell(plan, view)),
        html.P(f"★ is chosen {weights}.", className="quiet") if plan.robust.any() else None,
        curves_key(curves, view.theme),
        html.Div([curves_plot(curves, view.theme), matrix(plan, view)], className="beside"),
        html.P(plan.held_out.sentence, className="quiet", id="held-out") if plan.held_out else None,
        None if plan.budget.is_programme else _programme_offer(),
        *assumption_notes(plan, units),
    ]


def _programme_offer() -> html.P:
    five_years = view_button("Spend this in each of five years", {"years": 5}, className="link")
    others = ". More settings has the years, a scheme's set-up cost, and the price of new connections."
    return html.P([five_years, others], className="quiet")


def _try_line(plan: Plan) -> html.Div | None:
    if not plan.changes:
        return None
    counts = {"connection": plan.connection_count, "valve": plan.valve_count}
    works = " and ".join(counted(count, noun) for noun, count in counts.items() if count)
    text = html.Span(f"Adds its {works} as changes.", className="quiet")
    return html.Div([try_button(plan.changes, "Try this plan"), text], className="row")


def _overrun(plan: Plan) -> list[Any]:
    """The refusal of forced pipes that cost too much, with the ways out of it."""
    budget = plan.budget
    enough = math.ceil(1000 * (budget.forced_cost + (budget.setup_cost or 0) * budget.forced_in.sum())) / 1000
    changes = {"Raise the budget": {"budget": enough}, "Force none in": {"force_in": None}}
    buttons = [view_button(text, change) for text, change in changes.items()]
    return [refusal(plan.overrun), html.Div(buttons, className="row")]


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
    noun, years = "Pipe", plan.purchase.pipe_year[pipes]
    if (placement := plan.placement) and plan.valve_count and cell is None:
        noun, names, notes = "Pipe or valve", names + placement.ids, notes + [""] * plan.valve_count
        cost, years = np.r_[cost, np.full(plan.valve_count, budget.valve_cost)], np.r_[years, placement.years]
        pipes, benefit = np.r_[pipes, placement.places[:, 0]], np.r_[benefit, placement.benefit]
    names, links = with_own_columns(names, pipes, assets.register), [ids[pipe] for pipe in pipes]
    proposals = [list[str]() for _ in names]
    if plan.connection_count and cell is None:
        new, connections = plan.connection_table().columns, plan.purchase.stage.connections
        noun, names = "Work", names + ["{}, {} to {}".format(c.id, *c.node_ids) for c in connections]
        links, notes = links + [""] * len(connections), notes + ["connection"] * len(connections)
        cost, benefit = np.r_[cost, new["cost"]], np.r_[benefit, new["benefit"]]
        years, proposals = np.r_[years, new.get("year", ())], proposals + [[c.change] for c in connections]
    by_year = budget.year_count > 1 and cell is None
    order = np.lexsort((-benefit, years)) if by_year else np.argsort(-benefit, kind="stable")
    columns = {
        **({"Year": years[order]} if by_year else {}),
        "Cost" if assets.cost_unit == "money" else f"Cost, {assets.cost_unit}": cost[order],
        "Removes, %" if by_year else "Risk removed, %": (100 * benefit[order]).round(2),
    }
    names, links, notes = ([each[row] for row in order] for each in (names, links, notes))
    grid, more = named_grid(noun, names, links, columns, notes)
    if plan.connection_count:
        proposing_rows(grid, [proposals[row] for row in order])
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
    when = f" for year {row['year']}, in scheme {row['scheme']}" if row.get("year") else ""
    title = html.H3([f"Pipe {view.pipe} ", html.Small(about)])
    return [
        html.Div(
            [title, *(view_button(text, force(action)) for text, action in actions.items())], className="row"
        ),
        html.P(
            f"{'Chosen' if row['selected'] else 'Not chosen'}{when}: {row['reason']}"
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
    return Span(
        plan.budget.amount,
        float(plan.assets.cost.sum()) / plan.budget.year_count or 1.0,
        2.5,
        unit * (unit != "money"),
    )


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
        redraws=(
            *(option.key for option in SPENDING_OPTIONS),
            *RATE_KEYS,
            "cell",
            "connection_length",
            "struck_out",
        ),
    ),
    StudyControls(
        attachments=(VALVE_FILE, REGISTER_FILE, LOG_FILE, CUSTOMER_FILE),
        sliders={
            "budget": _budget_span,
            "influence_weight": lambda plan: Span(plan.budget.influence_weight, 1),
        },
        unlisted=("rates", "cell", "struck_out"),
        elsewhere=("connection_length",),
    ),
    Selection(overlay, _detail, _search),
    Exports(("html", "xlsx", "csv", "geojson", "zip"), report=plan_sheet),
)
