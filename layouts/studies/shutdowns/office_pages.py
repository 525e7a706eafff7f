"""One shutdown for the office: its part of the report, and the job pack's appendix. No customer is named."""

from typing import Any

from markupsafe import Markup

from layouts.map.overlay import Overlay
from layouts.map.printed_overlay import overlay_svg
from layouts.printed_parts import bullets, fact_list, table
from layouts.studies.shutdowns.figures import figures
from layouts.studies.shutdowns.hydrants import printed_hydrants
from layouts.studies.shutdowns.marks import highlights
from layouts.studies.shutdowns.operations import Action
from layouts.studies.shutdowns.site_maps import job_maps
from layouts.studies.shutdowns.valve_tables import valve_table
from layouts.view import View
from wdnvv_core.base.clock import duration_text
from wdnvv_core.base.display import Unit, Units, volume_text
from wdnvv_core.network.geometry import Geometry
from wdnvv_core.studies.shutdowns.customer_lists import STATE_NAMES
from wdnvv_core.studies.shutdowns.result import Shutdown
from wdnvv_core.studies.shutdowns.wording import work_names

_MAX_JUNCTION_ROWS = 300
_MAX_PIPE_ROWS = 50
_VALVE_HEADINGS: dict[Action, str] = {
    "work": "Valves to work on",
    "open": "Valves to open",
    "close": "Valves to close",
    "keep closed": "Valves that stay closed",
    "failed": "Valves that do not shut",
}
_SUMMARY = Markup('<section><h2>Shutting {} at {}</h2><p class="lead">{}</p>{}</section>{}{}')
_APPENDIX = Markup("""<div class="appendix"><section><h2>Where it is felt</h2>{facts}{whole}</section>
<h2>Notes for the office</h2>{notes}<h2>Junctions that are affected</h2>{junctions}
<h2>Pipes that run faster than on a normal day, and may stir up sediment</h2>{sediment}
<h2>Pipes that reverse or speed up at once</h2>{pipes}</div>""")


def report_part(study: Shutdown, geometry: Geometry, view: View) -> Markup:
    units, maps, tables = study.analysis.network.units(view.units), job_maps(study, geometry), Markup()
    for action, heading in _VALVE_HEADINGS.items():
        if operations := [each for each in maps.operations if each.action == action]:
            rows = valve_table(action.replace(" ", "-"), operations, maps, units, ticks=False)
            tables += Markup("<h2>{}</h2>{}").format(heading, rows)
    if affected := study.hydrants:
        rows = printed_hydrants(study, affected, units, _MAX_JUNCTION_ROWS)
        tables += Markup("<h2>Hydrants that are affected</h2>{}").format(rows) if rows else ""
    title = work_names(study), study.analysis.clock(), study.sentence(units)
    summary = _SUMMARY.format(*title, maps.overview_svg(), tables, maps.sites_html())
    return summary + appendix(study, geometry, units)


def appendix(study: Shutdown, geometry: Geometry, units: Units) -> Markup:
    """The map of the whole network, every warning, and the junctions and pipes that are affected."""
    network, tables, customers = study.analysis.network, study.tables(), study.conditions.customers
    inputs = study.segmentation.valves.description + (f" and {customers.description}" if customers else "")

    def speeds(row: dict[str, Any], *names: str) -> list[str]:
        return [_quantity(units.velocity, row[name]) for name in names]

    stirred = [
        (row["id"], *speeds(row, "normal_peak_velocity", "highest_velocity"))
        for row in tables["sediment"].records()
    ]
    turned = [
        (row["id"], row["state"], *speeds(row, "velocity_before", "velocity"))
        for row in tables["pipes"].records()
        if row["state"] != "inside"
    ]
    return _APPENDIX.format(
        facts=fact_list(figures(study, units)),
        whole=overlay_svg(network, geometry, Overlay(highlights(study))),
        notes=bullets([f"It uses {inputs}.", *study.own_warnings(units)]),
        junctions=_junction_table(study, units, tables["junctions"].records()),
        sediment=table(
            "stirred", ("Pipe", "Normal daily peak", "Highest in the shutdown"), stirred, _MAX_PIPE_ROWS
        ),
        pipes=table("turned", ("Pipe", "Flow", "Velocity before", "At once"), turned, _MAX_PIPE_ROWS),
    )


def _junction_table(study: Shutdown, units: Units, records: list[dict[str, Any]]) -> Markup:
    """The affected junctions, the worst first. Those without demand come after the others."""
    order = [*STATE_NAMES.values(), None]
    records.sort(key=lambda row: (row["demand"] == 0, order.index(row["worst_state"])))
    rows = []
    for row in records:
        pressure = _quantity(units.pressure, row["lowest_pressure" if study.outage else "pressure"])
        cells = [
            row["id"],
            row["worst_state"] or row["state"],
            _quantity(units.flow, row["demand"]),
            pressure,
        ]
        if study.outage:
            cells.append("" if row["worst_from"] is None else duration_text(row["worst_from"]))
            cells.append("" if row["lost_volume"] is None else volume_text(row["lost_volume"], units))
        else:
            cells.append(_quantity(units.flow, row["shortfall"]))
        rows.append(cells)
    heads = (
        "Junction",
        "At worst",
        "Demand",
        "Lowest pressure",
        *(("After", "Lost") if study.outage else ("Unmet",)),
    )
    return table("affected", heads, rows, _MAX_JUNCTION_ROWS)


def _quantity(unit: Unit, value: float | None) -> str:
    return "" if value is None else unit.text(round(value / unit.size, 3) * unit.size + 0.0)
