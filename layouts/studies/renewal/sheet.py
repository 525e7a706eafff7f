"""The plan on paper, for a board: what the money buys, whether to believe it, and the work."""

from collections.abc import Mapping, Sequence
from typing import Any

from markupsafe import Markup

from layouts.map.printed_overlay import overlay_svg
from layouts.printed_parts import bullets, fact_list, table
from layouts.studies.renewal.curves import backtest_curves, curves_svg, plan_curves
from layouts.studies.renewal.figures import overlay
from layouts.studies.renewal.programme import year_columns, year_curves
from layouts.view import View
from wdnvv_core.base.arrays import Ints
from wdnvv_core.base.display import Units, percent
from wdnvv_core.base.notes import counted, listed
from wdnvv_core.network.geometry import Geometry
from wdnvv_core.studies.new_valves.placement import ValvePlacement
from wdnvv_core.studies.renewal.result import Plan

_MAX_ROWS = 1000
_MAX_NAMES = 12
_LABELLED_SCHEMES = 10
_SAVINGS = {"customer_hours": "Customer-hours saved", "lost_volume": "Water saved", "breaks": "Breaks saved"}
_SECTION = Markup("<section><h2>{}</h2>{}</section>")
_UNBROKEN = Markup('<div style="overflow-wrap: normal; font-size: 0.9em">{}</div>')
_LIST = Markup('<h2>{}</h2><p class="quiet">{}</p>') + _UNBROKEN
_TEXT = Markup('<p class="{}">{}</p>')


def plan_sheet(plan: Plan, geometry: Geometry, view: View) -> Markup:
    plan.check()
    network, placement = plan.budget.network, plan.placement if plan.valve_count else None
    units = network.units(view.units)
    labels = [(int(pipes[0]), str(k + 1)) for k, pipes in enumerate(plan.schemes.pipes[:_LABELLED_SCHEMES])]
    drawn = overlay_svg(network, geometry, overlay(plan, View(view.network)), labels=labels)
    assumptions = plan.assumptions(units)
    notes = [*assumptions, *(text for text in plan.own_warnings(units) if text not in assumptions)]
    baseline = plan.consequences.baseline_warning(units)
    summary = _TEXT.format("lead", plan.sentence(units)) + _key_facts(plan) + _annual_table(plan, units)
    parts = [
        _TEXT.format("lead", baseline) if baseline else Markup(),
        _SECTION.format("What the money buys", summary),
        _SECTION.format("Year by year", _years(plan, units)) if plan.budget.year_count > 1 else Markup(),
        _SECTION.format("Where it goes", _breakdown(plan, units)) if plan.changes else Markup(),
        _SECTION.format("Would it have foreseen past breaks?", _backtest(plan)),
        _SECTION.format("What other budgets would buy", curves_svg(plan_curves(plan))),
        _SECTION.format(
            "Where the work is", drawn + _TEXT.format("quiet", "The numbers are those of the first schemes.")
        ),
        _SECTION.format("What this assumes", bullets(notes)),
        _schemes(plan, units),
        _valves(plan, placement, units) if placement else Markup(),
        _connections(plan, units) if plan.connection_count else Markup(),
    ]
    return Markup("\n").join(parts)


def _key_facts(plan: Plan) -> Markup:
    budget, cost_text = plan.budget, plan.assets.cost_text
    facts = {"Budget": cost_text(budget.amount), "Spent": cost_text(plan.spent)}
    if budget.year_count > 1:
        facts["Budget"] += f" a year for {budget.years} years"
    if budget.setup_cost:
        facts["Of it on setting up schemes"] = cost_text(plan.spent_on_setups)
    if budget.forced_in.any():
        facts["Of it on pipes forced in"] = cost_text(budget.forced_cost)
    facts["Breaks start at"] = plan.consequences.start_times
    return fact_list(facts | {"Repair time": f"{plan.consequences.repair_hours:g} h"})


def _annual_table(plan: Plan, units: Units) -> Markup:
    annual = plan.annual
    if not annual.absolute:
        needs = "a break log, or a register with rates or with counts and years"
        return _TEXT.format("quiet", f"Breaks, hours and volumes a year need {needs}.")
    rows = [(*row, percent(annual.share_saved(name))) for name, row in annual.rows(units).items()]
    return table("yearly", ("In an average year", "Today", "After the work", "Saved", "Share saved"), rows)


def _years(plan: Plan, units: Units) -> Markup:
    columns = year_columns(plan, units, in_full=True)
    key = _TEXT.format("quiet", "Each year's figures are with its own work and all earlier work in place.")
    rows = list(zip(*columns.values(), strict=True))
    return _UNBROKEN.format(table("years", list(columns), rows)) + key + curves_svg(year_curves(plan))


def _savings(plan: Plan, columns: Mapping[str, Any], units: Units) -> dict[str, list[str]]:
    """The printed columns of what each row of a table of works saves, each ending in its total."""
    printed = {}
    for name, head in _SAVINGS.items():
        if plan.assets.absolute and (values := columns.get(f"{name}_avoided_per_year")) is not None:
            printed[head] = [plan.annual.text(name, value, units) for value in [*values, sum(values)]]
    return printed | {"Risk removed": [*map(percent, [*columns["benefit"], sum(columns["benefit"])])]}


def _breakdown(plan: Plan, units: Units) -> Markup:
    """The kinds of work side by side, adding up to the year's savings."""
    schemes, on_pipes = plan.scheme_table(), plan.spent - plan.spent_on_valves - plan.spent_on_connections
    works = {f"Renewing {counted(int(plan.selected.sum()), 'pipe')}": (schemes, on_pipes)}
    if plan.placement and plan.valve_count:
        works[counted(plan.valve_count, "new valve")] = plan.placement.table(), plan.spent_on_valves
    if count := plan.connection_count:
        works[counted(count, "new connection")] = plan.connection_table(), plan.spent_on_connections
    names = [name for name in schemes.columns if name == "benefit" or name.endswith("_avoided_per_year")]
    totals = {name: [sum(each.columns.get(name, ())) for each, _ in works.values()] for name in names}
    costs = [*(cost for _, cost in works.values()), plan.spent]
    columns = {"Work": [*works, "Total"], "Cost": [*map(plan.assets.cost_text, costs)]}
    return _with_total("works", columns | _savings(plan, totals, units))


def _backtest(plan: Plan) -> Markup:
    backtest = plan.assets.rates.backtest
    if backtest is None:
        return _TEXT.format("", "That is untested, since no log of dated breaks was given.")
    if backtest.verdict == "too short":
        return _TEXT.format("", backtest.sentence)
    texts = [backtest.sentence, *([plan.held_out.sentence] if plan.held_out else ())]
    return _TEXT.format("", " ".join(texts)) + curves_svg(backtest_curves(backtest))


def _schemes(plan: Plan, units: Units) -> Markup:
    values, assets, schemes = plan.scheme_table().columns, plan.assets, plan.schemes
    if not schemes.pipes:
        return Markup()

    def names(name: str, total: str = "") -> list[str]:
        return [*(listed(each, _MAX_NAMES) for each in values[name]), total]

    def mark(pipes: Ints) -> str:
        return " †" if plan.budget.forced_in[pipes].any() else " ★" * bool(plan.robust[pipes].all())

    columns = {"Scheme": [*(f"{k}{mark(pipes)}" for k, pipes in enumerate(schemes.pipes, start=1)), "Total"]}
    columns |= _year_column(plan, values)
    columns |= {name.capitalize(): names(name) for name in ("streets", "assets") if name in values}
    columns["Pipes"] = names("pipes", f"All {plan.selected.sum():,}")
    columns |= _own_columns(plan, values)
    lengths = [*values["length"], sum(values["length"])]
    columns["Length"] = [f"{metres / units.length.size:,.0f}\xa0{units.length.name}" for metres in lengths]
    if assets.priced or plan.budget.setup_cost:
        estimated = schemes.total(assets.cost_estimated.astype(float))
        costs = zip([*estimated, estimated.any()], [*values["cost"], sum(values["cost"])], strict=True)
        columns["Cost"] = [
            "≈\xa0" * bool(is_estimate) + assets.cost_text(cost) for is_estimate, cost in costs
        ]
    marks = {
        "★": "is chosen with or without influence"
        if plan.budget.needs_scheduling
        else "is chosen whatever the weight of influence",
        "†": "has pipes that were forced in",
        "≈": "marks an estimated cost",
    }
    used = "".join([*columns["Scheme"], *columns.get("Cost", ())])
    key = "A scheme is chosen pipes that adjoin. Savings are for a year."
    key += " Its cost includes its set-up." * bool(plan.budget.setup_cost)
    order = "year by year" if plan.budget.year_count > 1 else "the most valuable first"
    key += "".join(f" {sign} {meaning}." for sign, meaning in marks.items() if sign in used)
    printed = _with_total("plan", columns | _savings(plan, values, units))
    return _LIST.format(f"The schemes, {order}", key, printed)


def _year_column(plan: Plan, values: Mapping[str, Any]) -> dict[str, list[str]]:
    return {"Year": [*map(str, values["year"]), ""]} if plan.budget.year_count > 1 else {}


def _own_columns(plan: Plan, values: Any) -> dict[str, list[str]]:
    """The register's further columns that are to be printed."""
    register, columns = plan.assets.register, {}
    for head in register.own.shown if register else ():
        names = plan.schemes.names(register.own.columns[head]) if register else []
        if names not in (values.get("streets"), values.get("assets"), values["pipes"]):
            columns[f"{head} "] = [*(listed(each, _MAX_NAMES) for each in names), ""]
    return columns


def _valves(plan: Plan, placement: ValvePlacement, units: Units) -> Markup:
    values, register, price = placement.table().columns, plan.assets.register, plan.budget.valve_cost or 0.0
    streets = [register.street[pipe] for pipe in placement.places[:, 0]] if register else []
    columns: dict[str, Sequence[str]] = {
        "Valve": [*placement.ids, "Total"],
        **_year_column(plan, values),
        **({"Street": [*streets, ""]} if any(streets) else {}),
        "On pipe": [*values["link"], f"All\xa0{plan.valve_count:,}"],
        "At node": [*values["node"], ""],
        **(
            {"Only with": [*map(listed, values["together_with"]), ""]} if any(values["together_with"]) else {}
        ),
        "Diameter": [*map(units.diameter.text, values["diameter"]), ""],
        **_savings(plan, values, units),
    }
    key = f"Each costs {plan.assets.cost_text(price)}. Savings are for a year. "
    key += "What a valve and a renewal would both save is counted here alone."
    return _LIST.format("The new valves, the most valuable first", key, _with_total("new-valves", columns))


def _connections(plan: Plan, units: Units) -> Markup:
    values, metre = plan.connection_table().columns, units.length
    lengths = [*values["length"], sum(values["length"])]
    columns = {
        "Connection": [*values["id"], "Total"],
        **_year_column(plan, values),
        "From": [*values["from_node"], ""],
        "To": [*values["to_node"], ""],
        "Length": [f"{length / metre.size:,.0f}\xa0{metre.name}" for length in lengths],
        "Diameter": [*map(units.diameter.text, values["diameter"]), ""],
        "Cost": [*map(plan.assets.cost_text, [*values["cost"], plan.spent_on_connections])],
        **_savings(plan, values, units),
    }
    key = "Each is a straight line, so check its route on the ground. Savings are for a year. "
    key += "What other work would also save is counted here alone."
    return _LIST.format("The new connections", key, _with_total("connections", columns))


def _with_total(id: str, columns: dict[str, Any]) -> Markup:
    """A table whose columns end in their totals, which are printed however many rows are left out."""
    *rows, total = zip(*columns.values(), strict=True)
    more = f"The first {_MAX_ROWS:,} of {len(rows):,}; the total and the Excel export have all."
    whole = table(id, list(columns), [*rows[:_MAX_ROWS], total])
    return whole + _TEXT.format("quiet", more) if len(rows) > _MAX_ROWS else whole
