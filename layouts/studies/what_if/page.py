"""What if: the lowest pressure of the day on the map, and the figures of before and after beside it."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from dash import html
from markupsafe import Markup

from layouts.map.layers import Colouring, Layer
from layouts.map.overlay import Highlight, Overlay
from layouts.parts import button, folded
from layouts.printed_parts import bullets, table
from layouts.studies.fire_flow.hydrant_file import HYDRANT_FILE
from layouts.studies.page import Exports, Page, Running, Selection, StudyControls
from layouts.studies.renewal.records import LOG_FILE, REGISTER_FILE, RatedAssets
from layouts.studies.report_sections import study_section
from layouts.studies.shutdowns.customers import CUSTOMER_FILE, customers_of
from layouts.studies.shutdowns.valves import VALVE_FILE
from layouts.studies.what_if.comparison_tables import comparison_table, mains_table, options_table
from layouts.studies.what_if.tanks import tanks_plot
from layouts.view import View
from layouts.wording import state_text
from wdnvv_core.base.display import Units
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.network.geometry import Geometry
from wdnvv_core.outages.supply_state import needed_pressure
from wdnvv_core.studies.fire_flow.study import STUDY as FIRE_FLOW
from wdnvv_core.studies.renewal.study import STUDY as PLAN
from wdnvv_core.studies.what_if.outcome import Outcome
from wdnvv_core.studies.what_if.result import WhatIf
from wdnvv_core.studies.what_if.study import STUDY, run_what_if

_MIN_MAPPED_CHANGE_M = 0.05
"""A smaller change of pressure is within what the timing of a pump's switch does to it."""
_MAX_RINGS = 300
"""More would hide the colours, which by then show the area well enough."""
_ESTIMATE = (
    "The day's figures are final. Those marked “estimate” only count who is cut off; "
    "the shutdowns that replace them have not all been run."
)
_OWN_CONTROLS = ("min_pressure", "dry_pressure", "repair_hours", "starts", "exact", "instant")
"""The editor needs the room of the others, which stand on the tabs of the plan and of fire flow."""


@dataclass(frozen=True, eq=False, repr=False)
class _FlippedWhatIf(WhatIf):
    """The same result, while the map shows the network before the changes."""


def _finish(result: WhatIf, ranking: Ranking, view: View) -> WhatIf:
    if view.changes == view.tried:
        return result
    return _FlippedWhatIf(*(getattr(result, each.name) for each in fields(result)))


def _mapped(result: WhatIf) -> Outcome:
    return result.before if isinstance(result, _FlippedWhatIf) else result.after


def _prepare(ranking: Ranking, view: View) -> dict[str, Any]:
    """The records as the study takes them, and the named options."""
    of_register, of_log = (view.extras.get(file.key) for file in (REGISTER_FILE, LOG_FILE))
    register = of_register.register if isinstance(of_register, RatedAssets) else None
    history = of_log.by_method["fitted"].rates.history if isinstance(of_log, RatedAssets) else None
    records = {
        "register": register,
        "breaks": history and history.log,
        "log_years": view["log_years"] if history else None,
        "rates": (view["rates"] or "fitted") if register or history else None,
    }
    return customers_of(view) | records | {"options": dict(view.alternatives)}


def body(result: WhatIf, ranking: Ranking, view: View) -> list[Any]:
    units = result.analysis.network.units(view.units)
    is_changed = result.before is not result.after
    export = button("Download the changed model (.inp)", "download", "changed.inp", className="link")
    to_plan, to_fire_flow = (button(s.title, "tab", s.name, className="link") for s in (PLAN, FIRE_FLOW))
    return [
        *(html.P(text, className="notice") for text in result.own_warnings(units)),
        html.P(_ESTIMATE, className="quiet presented", id="estimate") if result.is_estimate else None,
        comparison_table(result, units),
        *tanks_plot(result, view.theme),
        *(options_table(result, units) if result.options else ()),
        *(mains_table(result, units) if is_changed else ()),
        html.P(export) if is_changed else None,
        html.P(
            [_records_text(result), to_plan, " and ", to_fire_flow, "."], className="quiet", id="records-used"
        ),
        folded("Assumptions", list(dict.fromkeys(result.own_notes(units)))),
    ]


def _records_text(result: WhatIf) -> str:
    risk = result.before.risk
    customers = risk.consequences.conditions.customers
    counting = f", and counting {customers.description}" if customers else ""
    return (
        f"Using {risk.consequences.valves.description}{counting}. "
        "The records, the budget and the required fire flow are those of "
    )


def _report(result: WhatIf, geometry: Geometry, view: View) -> Markup:
    units = result.analysis.network.units(view.units)
    figures = [(each.label, each.before, each.after, each.verdict) for each in result.figures(units)]
    settings = " · ".join([state_text(result.analysis), *result.after.network.change_texts])
    parts = [
        study_section(STUDY, result, units, settings),
        table("what-if-figures", ("", "Before", "After", ""), figures),
    ]
    if result.options:
        lists = (f"{each.name}: {'; '.join(each.network.change_texts)}" for each in result.options)
        options = table("what-if-options", *result.option_figures(units))
        parts.append(Markup("<section><h2>Options</h2>{}{}</section>").format(bullets(lists), options))
    return Markup().join(parts)


def _pressure_layer(result: WhatIf, units: Units) -> Layer:
    side = _mapped(result)
    at_consumers = np.where(side.day.is_consumer, side.lowest_pressure, np.nan)
    marks = [] if np.isnan(at_consumers).all() else [(int(np.nanargmin(at_consumers)), "Lowest")]
    return Layer(
        units.pressure, at_consumers, on_nodes=True, even=True, low_is_bad=True, marks=marks, left_out=""
    )


def _pressure_loss_layer(result: WhatIf, units: Units) -> Layer:
    loss = np.where(
        result.after.day.is_consumer, result.before.lowest_pressure - result.after.lowest_pressure, np.nan
    )
    loss[np.abs(loss) < _MIN_MAPPED_CHANGE_M] = 0
    known = np.nan_to_num(loss)
    extremes = {"Loses most": known, "Gains most": -known}
    marks = [(int(values.argmax()), tag) for tag, values in extremes.items() if values.max() > 0]
    return Layer(units.pressure, loss, diverging=True, on_nodes=True, marks=marks, left_out="")


def _overlay(result: WhatIf, view: View) -> Overlay:
    side, units = _mapped(result), result.analysis.network.units(view.units)
    label = f"Under {needed_pressure(side.min_pressure, units)}"
    low = np.flatnonzero(side.under_minimum)
    return Overlay((Highlight(label, "ring", "low", low),) if len(low) <= _MAX_RINGS else ())


_LAYERS = (
    Colouring(
        "lowest-pressure",
        "Lowest pressure of the day",
        WhatIf.sentence,
        _pressure_layer,
        "Colour shows the lowest pressure of the day at each junction with demand.",
    ),
    Colouring(
        "pressure-lost",
        "Loss of lowest pressure",
        WhatIf.sentence,
        _pressure_loss_layer,
        "The day's lowest pressure falls at orange junctions, and rises at blue ones.",
    ),
)
PAGE = Page(
    STUDY,
    "Improve",
    body,
    _LAYERS,
    Running(job=run_what_if, prepare=_prepare, finish=_finish, reads=("epsg", "log_years")),
    StudyControls(
        attachments=(VALVE_FILE, REGISTER_FILE, LOG_FILE, CUSTOMER_FILE, HYDRANT_FILE),
        elsewhere=tuple(option.key for option in STUDY.options if option.key not in _OWN_CONTROLS),
    ),
    Selection(_overlay),
    Exports(("html", "xlsx", "csv"), report=_report),
)
