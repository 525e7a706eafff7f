"""One shutdown on paper: two pages for the crew, and an appendix for the office."""

from typing import Any

import numpy as np
from markupsafe import Markup

from layouts.map.printed_overlay import overlay_svg
from layouts.printed_parts import bullets, fact_list, table
from layouts.studies.shutdowns.figures import figures
from layouts.studies.shutdowns.marks import failed_inside, printed_overlay, segment_links
from layouts.studies.shutdowns.valve_lists import kept_closed
from layouts.view import View
from wdnvv_core.base.clock import duration_text
from wdnvv_core.base.display import Unit, Units, volume_text
from wdnvv_core.base.notes import listed
from wdnvv_core.network import Network
from wdnvv_core.network.geometry import Geometry, known_positions
from wdnvv_core.studies.shutdowns.customer_lists import STATE_NAMES, affected_customers, clock_times
from wdnvv_core.studies.shutdowns.result import Shutdown
from wdnvv_core.studies.shutdowns.tables import valve_diameters, valve_points
from wdnvv_core.studies.shutdowns.wording import link_names, restoration_benefit

_MOST_ROWS = 300
_MOST_CRITICAL = 12
_JOB = Markup('<p class="blanks"><span>Job number</span><span>Date</span><span>Crew</span></p>')
_SIGNED = Markup(
    '<p class="blanks"><span>Water off at</span><span>Water on at</span><span>Name</span>'
    "<span>Signature</span></p>"
)
_SHEET = Markup("""<div class="crew">{job}<section><h2>Shutting {links} at {start}</h2>
<p class="lead">{sentence}</p>{facts}{close_up}</section>
<h2>Valves to close</h2>{valves}{other_valves}
<section><h2>Times</h2>{times}</section>{critical}
<section><h2>Take care</h2>{notes}{signed}</section></div>""")
_APPENDIX = Markup("""<div class="appendix"><section><h2>Where it is felt</h2>{whole}</section>
{spare}<h2>Junctions that are affected</h2>{junctions}
<h2>Pipes that run faster than on a normal day, and may stir up sediment</h2>{sediment}
<h2>Pipes that reverse or speed up at once</h2>{pipes}</div>""")
_SECTION = Markup("<section><h2>{}</h2>{}</section>")


def work_sheet(study: Shutdown, geometry: Geometry, view: View) -> Markup:
    """For the crew. It names the critical customers, and no others."""
    sheet = _sheet(study, geometry, view, for_crew=True)
    return sheet + _appendix(study, geometry, view) if study.appendix else sheet


def report_part(study: Shutdown, geometry: Geometry, view: View) -> Markup:
    """The report goes further than the crew's sheet does, so it names no customer."""
    return _sheet(study, geometry, view, for_crew=False) + _appendix(study, geometry, view)


def _sheet(study: Shutdown, geometry: Geometry, view: View, for_crew: bool) -> Markup:
    network, conditions = study.analysis.network, study.conditions
    units, customers = network.units(view.units), conditions.customers
    start, end = clock_times(study, np.array([0, conditions.duration or np.nan]))
    times = {
        "Start, by the model's clock": start or "",
        "End": end or "not set: only the first instant is solved",
    }
    if conditions.duration:
        times["Duration"] = duration_text(conditions.duration)
    notes = [
        *(_for_the_crew(study, units) if for_crew and not study.appendix else study.own_warnings(units)),
        f"It uses {study.segmentation.valves.description}"
        + (f" and {customers.description}." if customers else "."),
        "The figures are the model's. Check the valves against the utility's own records before closing any.",
    ]
    marks, to_close = printed_overlay(study, flows=False), study.valves[~study.can_stay_open].tolist()
    return _SHEET.format(
        job=_JOB if for_crew else "",
        links=link_names(study, study.isolation.links),
        start=start,
        sentence=study.sentence(units),
        facts=fact_list(figures(study, units)),
        close_up=overlay_svg(network, geometry, marks, close_up=segment_links(study)),
        valves=_valves(study, units, "valves", to_close, ("Closed", "Reopened")),
        other_valves=_other_valves(study, units),
        times=fact_list(times),
        critical=_critical(study) if for_crew else "",
        notes=bullets(notes),
        signed=_SIGNED if for_crew else "",
    )


def _for_the_crew(study: Shutdown, units: Units) -> list[str]:
    """Every warning about this shutdown, and those about the files as a whole in brief."""
    of_files, customers = study.conditions.warnings(units), study.conditions.customers
    accounts = study.segmentation.valves.account, customers.account if customers else None
    own = [text for text in study.own_warnings(units) if text not in of_files]
    return own + [note.text_in(units) for account in accounts if account for note in account.brief_warnings]


def _valves(study: Shutdown, units: Units, id: str, chosen: list[int], ticks: tuple[str, ...] = ()) -> Markup:
    """In the order of their numbers. A column that is empty for all is left out."""
    network, valves = study.analysis.network, study.segmentation.valves
    rows = np.array(sorted(chosen, key=lambda valve: study.numbers.get(valve, np.inf)), dtype=np.int64)
    places, points = study.conditions.valve_places(rows), valve_points(network, valves, rows)
    columns: dict[str, list[Any]] = {
        "No.": [study.numbers.get(valve, "×") for valve in rows.tolist()],
        "Valve": places["id"],
        "On link": [
            "" if link == name else link for name, link in zip(places["id"], places["link"], strict=True)
        ],
        "Beside node": [node or "" for node in places["node"]],
        "Diameter": [units.diameter.text(d) if d > 0 else "" for d in valve_diameters(network, valves, rows)],
        "x": [_coordinate(network, x) for x in points[:, 0]],
        "y": [_coordinate(network, y) for y in points[:, 1]],
    }
    if not np.isnan(distance := valves.distance[rows]).all():
        columns["Off the pipe"] = ["" if np.isnan(d) else units.length.text(round(d, 1), 2) for d in distance]
    columns = valves.own.take(rows).beside(columns, shown_only=True)
    columns = {head: cells for head, cells in columns.items() if any(cells)}
    columns |= {head: ["☐"] * len(rows) for head in ticks}
    return table(id, list(columns), list(zip(*columns.values(), strict=True)))


def _other_valves(study: Shutdown, units: Units) -> Markup:
    """Those that do not shut, those to open, and those to keep closed."""
    parts = Markup()
    if failed := failed_inside(study):
        parts += _SECTION.format("Valves that do not shut", _valves(study, units, "failed", failed))
    lines = []
    if restored := study.restored:
        (highest, node), nodes = restored.highest, study.analysis.network.nodes
        reach = (
            "" if node is None else f" Pressure reaches {units.pressure.text(highest)} at {nodes.ids[node]}."
        )
        lines.append(
            f"Open {_located(study, restored.links)}: {restoration_benefit(restored)}.{reach} "
            "Close it again after."
        )
    if kept := kept_closed(study):
        lines.append(f"Keep closed: {_located(study, kept)}.")
    return parts + _SECTION.format("Valves that are normally closed", bullets(lines)) if lines else parts


def _located(study: Shutdown, links: tuple[int, ...]) -> str:
    """Each by its ID, its ends and, if the model has them, the coordinates of its middle."""
    network, texts = study.analysis.network, []
    for link in links:
        ends = [network.links.start[link], network.links.end[link]]
        where = " to ".join(network.nodes.ids[node] for node in ends)
        if known_positions(network)[ends].all():
            where += ", at " + " ".join(_coordinate(network, z) for z in network.nodes.xy[ends].mean(axis=0))
        texts.append(f"{network.links.ids[link]} ({where})")
    return listed(texts, len(texts))


def _coordinate(network: Network, value: float) -> str:
    """Degrees need six decimals to find a valve by."""
    may_be_degrees = np.nanmax(np.abs(network.nodes.xy), initial=0) <= 360
    return "" if np.isnan(value) else f"{value:.{6 if may_be_degrees else 1}f}"


def _critical(study: Shutdown) -> Markup:
    if not (customers := study.conditions.customers) or not customers.critical.any():
        return Markup()
    rows = affected_customers(study, customers).rows
    rows = rows[customers.critical[rows]]
    spells, tap = study.losses.taps, customers.tap[rows]
    times = (clock_times(study, seconds[tap]) for seconds in (spells.first, spells.last))
    cells = [
        (
            customers.ids[row],
            customers.label(row),
            STATE_NAMES.get(state, "rezoned"),
            first or "",
            last or "",
            "☐",
        )
        for row, state, first, last in zip(rows.tolist(), spells.state[tap].tolist(), *times, strict=True)
    ]
    heads = ("ID", "Customer", "Has", "From", "Until", "Told")
    listing = table("critical", heads, cells, _MOST_CRITICAL, "the notification list")
    return _SECTION.format("Critical customers", listing if cells else Markup("<p>None is affected.</p>"))


def _appendix(study: Shutdown, geometry: Geometry, view: View) -> Markup:
    network, tables = study.analysis.network, study.tables()
    units, spare = network.units(view.units), study.valves[study.can_stay_open].tolist()

    def speeds(row: dict[str, Any], *names: str) -> list[str]:
        return [_text(units.velocity, row[name]) for name in names]

    stirred = [
        (row["id"], *speeds(row, "normal_peak_velocity", "highest_velocity"))
        for row in tables["sediment"].records()
    ]
    turned = [
        (row["id"], row["state"], *speeds(row, "velocity_before", "velocity"))
        for row in tables["pipes"].records()
        if row["state"] != "inside"
    ]
    most = _MOST_ROWS // 6
    return _APPENDIX.format(
        whole=overlay_svg(network, geometry, printed_overlay(study, flows=True)),
        spare=_SECTION.format("Valves that can stay open", _valves(study, units, "spare", spare))
        if spare
        else "",
        junctions=_junctions(study, units, tables["junctions"].records()),
        sediment=table("stirred", ("Pipe", "Normal daily peak", "Highest in the shutdown"), stirred, most),
        pipes=table("turned", ("Pipe", "Flow", "Velocity before", "At once"), turned, most),
    )


def _junctions(study: Shutdown, units: Units, records: list[dict[str, Any]]) -> Markup:
    """The worst first, each with its lowest pressure. Those without demand come after the others."""
    order = [*STATE_NAMES.values(), None]
    records.sort(key=lambda row: (row["demand"] == 0, order.index(row["worst_state"])))
    rows = []
    for row in records:
        pressure = _text(units.pressure, row["lowest_pressure" if study.outage else "pressure"])
        cells = [row["id"], row["worst_state"] or row["state"], _text(units.flow, row["demand"]), pressure]
        if study.outage:
            cells.append("" if row["worst_from"] is None else duration_text(row["worst_from"]))
            cells.append("" if row["lost_volume"] is None else volume_text(row["lost_volume"], units))
        else:
            cells.append(_text(units.flow, row["shortfall"]))
        rows.append(cells)
    heads = (
        "Junction",
        "At worst",
        "Demand",
        "Lowest pressure",
        *(("After", "Lost") if study.outage else ("Unmet",)),
    )
    return table("affected", heads, rows, _MOST_ROWS)


def _text(unit: Unit, value: float | None) -> str:
    return "" if value is None else unit.text(round(value / unit.size, 3) * unit.size + 0.0)
