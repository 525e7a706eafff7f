"""The one list of critical mains: every segment by what its shutdown costs."""

from dataclasses import replace
from typing import Any

import numpy as np
from dash import html
from markupsafe import Markup

from layouts.grids import named_grid
from layouts.map.layers import Colouring, Layer
from layouts.map.overlay import Badge, Highlight, Overlay
from layouts.map.printed import map_svg
from layouts.parts import attributes, facts, view_button
from layouts.printed_parts import table
from layouts.studies.page import Exports, Page, Running, Selection, StudyControls
from layouts.studies.renewal.records import LOG_FILE, RATE_KEYS, REGISTER_FILE, assets_of
from layouts.studies.shutdowns.customers import CUSTOMER_FILE, customer_notes
from layouts.studies.shutdowns.failures import FAILURES, harm_unit, valve_grid, worst_valves
from layouts.studies.shutdowns.valve_markers import valve_spots
from layouts.studies.shutdowns.valves import (
    VALVE_FILE,
    conditions_of,
    drawn_places,
    valve_notes,
)
from layouts.view import View
from layouts.wording import ordinal
from wdnvv_core.base.arrays import Ints
from wdnvv_core.base.clock import duration_text
from wdnvv_core.base.display import Units, number
from wdnvv_core.base.notes import counted
from wdnvv_core.base.units import HOUR
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.network.geometry import Geometry
from wdnvv_core.network.segments import NO_SEGMENT
from wdnvv_core.studies.segments.result import Segments
from wdnvv_core.studies.segments.study import STUDY
from wdnvv_core.studies.shutdowns.conditions import screening_notes, start_hours_text

_MARKED_SEGMENTS = 5
_REPORTED_SEGMENTS = 20
_GRID_HEIGHT_PX = 226


def _repairable(study: Segments) -> Ints:
    """The segments with links, in order of harm. Those of nodes alone are only in the export."""
    return study.order[study.segmentation.links.sizes[study.order] > 0]


def body(study: Segments, ranking: Ranking, view: View) -> list[Any]:
    units, of_valves = study.analysis.network.units(view.units), view.layer == FAILURES.name
    lists = [
        view_button(text, {"layer": layer.name}, **attributes(aria_pressed=str(shown).lower()))
        for text, layer, shown in (
            ("Segments", _SEGMENTS, not of_valves),
            ("Valves that must not fail", FAILURES, of_valves),
        )
    ]
    first = study.screening.baseline_warning(units)
    instant = study.conditions.duration and view_button(
        "Show the first instant", {"duration": None}, className="link"
    )
    shown_above = [first, *(note.text_in(units) for note in study.segmentation.valves.notes)]
    return [
        html.P([first, " ", instant], className="notice") if first else None,
        *valve_notes(study.segmentation.valves, units),
        *customer_notes(study.conditions.customers, view, units),
        *(html.P(text, className="notice") for text in study.own_warnings(units) if text not in shown_above),
        html.Div(lists, className="row"),
        None if of_valves else _tank_notice(study),
        *(valve_grid if of_valves else _segment_grid)(study, units),
        html.P(" ".join([_harm_definition(study), *study.day_ahead_notes()]), className="quiet"),
        *(html.P(text, className="quiet") for text in screening_notes(study.run_in_full, "segment")),
    ]


def _tank_notice(study: Segments) -> html.P | None:
    """The shutdowns whose harm comes late, which may stand far down the list; or the way to find them."""
    if study.day_ahead.is_advised:
        look = view_button("Look a day ahead", {"look_ahead": True}, className="link")
        return html.P(["Tanks can hide a critical main for hours. ", look], className="notice")
    links = [
        part
        for segment in study.on_tanks[:_MARKED_SEGMENTS].tolist()
        for part in (
            ", ",
            view_button(study.name(segment), {"pipe": _leading_id(study, segment)}, className="link"),
            f" ({number(study.day_ahead.after[segment] / HOUR, 2)}\xa0h)",
        )
    ]
    more = f" and {len(study.on_tanks) - _MARKED_SEGMENTS} more" * (len(study.on_tanks) > _MARKED_SEGMENTS)
    text = ["More lose water within a day if one of these is shut: ", *links[1:], f"{more}."]
    return html.P(text, className="notice", id="on-tanks") if links else None


def _leading_id(study: Segments, segment: int) -> str:
    return study.analysis.network.links.ids[study.leading_link[segment]]


def _list_columns(study: Segments, units: Units) -> dict[str, Any]:
    """The list's figures by segment. A column that nothing is known for is left out."""
    values, (word, unit), flow = study.values, harm_unit(study, units), units.flow
    if study.customers_cut_off is not None:
        columns = {word: values[study.harm], "Cut off": np.round(study.customers_cut_off)}
    else:
        columns = {f"{word}, {unit.name}": values[study.harm] / unit.size}
        columns[f"Cut off, {flow.name}"] = values["cut_off_demand"] / flow.size
    optional = {"Others after, h": (study.day_ahead.after / HOUR).round(1)}
    optional["Breaks a year"] = study.breaks_per_year.round(3)
    columns |= {head: column for head, column in optional.items() if not np.isnan(column).all()}
    return columns | {f"Influence, {flow.name}": values["influence"] / flow.size}


def _segment_grid(study: Segments, units: Units) -> list[Any]:
    segmentation, order = study.segmentation, _repairable(study)
    columns = {head: column[order] for head, column in _list_columns(study, units).items()}
    late = np.where(study.day_ahead.after > 0, np.nan, study.values["first_shortfall"])
    rows = zip(study.converged[order], study.run_in_full[order], late[order], strict=True)
    notes = [_row_note(*row) for row in rows]
    links = [_leading_id(study, segment) for segment in order]
    node_only = counted(segmentation.count - len(order), "more segment")
    rest = f"The export has {node_only}, of junctions or sources alone, with no link to repair."
    grid = named_grid("Main", list(map(study.name, order.tolist())), links, columns, notes)
    grid[0].style = {"minHeight": _GRID_HEIGHT_PX}
    return [*grid, html.P(rest, className="quiet") if len(order) < segmentation.count else None]


def _row_note(solved: bool, in_full: bool, first_shortfall: float) -> str:
    if not solved:
        return "unsolved"
    late = f"short after {duration_text(first_shortfall)}" if first_shortfall > 0 else ""
    return ", ".join(filter(None, [late, "" if in_full else "screened"]))


def _harm_definition(study: Segments) -> str:
    """The line that says what the table's harm is."""
    customers, clocks = study.conditions.customers, study.screening.clocks
    if not study.conditions.duration:
        text = f"One instant, at {clocks[0]}. Start hours are averaged only with a duration."
    else:
        text = f"{'The mean of starts at' if len(clocks) > 1 else 'Starting at'} {start_hours_text(clocks)}."
    if customers:
        counts = "hours" if study.conditions.duration else "customers"
        text += (
            f" Harm is the {counts} without water, plus those at low pressure by the share that goes unmet"
        )
        text += (
            f"; a critical customer counts {customers.critical_weight:g} times."
            if customers.critical.any()
            else "."
        )
    return text


def _selected(study: Segments, view: View) -> int:
    ids = study.analysis.network.links.ids
    return int(study.segmentation.of_link[ids.index(view.pipe)]) if view.pipe in ids else NO_SEGMENT


def _detail(study: Segments, view: View) -> list[Any]:
    if (segment := _selected(study, view)) == NO_SEGMENT:
        return []
    units, segmentation = study.analysis.network.units(view.units), study.segmentation
    length = units.length.text(study.values["length"][segment])
    size = f"{length} of pipe, {counted(len(segmentation.boundary[segment]), 'valve')}"
    link_to_shutdown = view_button(
        "Show its shutdown", {"tab": "shutdown", "layer": "outage"}, className="link"
    )
    remedies = {"tab": "remedies", "layer": "remedies", "pipe": view.pipe}
    link_to_remedies = view_button("Ways to fix it", remedies, className="link")
    title = html.B(f"{view.pipe} is in segment {segmentation.ids[segment]}")
    return [
        html.P([title, f": {size}. ", link_to_shutdown, " · ", link_to_remedies]),
        facts(_who_loses_water(study, segment, units)),
    ]


def _who_loses_water(study: Segments, segment: int, units: Units) -> dict[str, str]:
    values, day = {name: column[segment] for name, column in study.values.items()}, study.day_ahead
    demand = values["cut_off_demand"]
    lines = {"Cut off at once": f"{units.flow.text(demand)}, {study.conditions.share(demand)} of demand"}
    if study.customers_cut_off is not None:
        lines["Cut off at once"] = counted(round(study.customers_cut_off[segment]), "customer")
        if study.converged[segment]:
            dry, low = values["customers_without_water"], values["customers_low_pressure"]
            lines["In all"] = f"{dry:,.0f} without water, {low:,.0f} at low pressure"
    if day.looked[segment]:
        lines["Others in a day"] = "none" if np.isnan(day.after[segment]) else study.others_text(segment)
    return lines


def _overlay(study: Segments, view: View) -> Overlay:
    segmentation, segment, valves = study.segmentation, _selected(study, view), study.segmentation.valves
    selected = (
        (Highlight("Selected segment", "band", "out", segmentation.links[segment]),)
        if segment != NO_SEGMENT
        else ()
    )
    worst = worst_valves(study).tolist() if view.layer == FAILURES.name else []
    ranked = [
        Badge(int(valves.link[v]), int(valves.node[v]), str(k + 1), "solid", f"Valve {valves.ids[v]}")
        for k, v in enumerate(worst)
    ]
    spots = valve_spots(valves, study.analysis.network, view)
    return Overlay(selected, tuple(ranked), {"solid": "Worst to fail"}, drawn_places(valves), spots=spots)


def _segment_layer(study: Segments, units: Units) -> Layer:
    (word, unit), segmentation, order = harm_unit(study, units), study.segmentation, _repairable(study)
    worst = order[study.values[study.harm][order] > 0][:_MARKED_SEGMENTS].tolist()
    firsts = [(int(study.leading_link[s]), ordinal(k + 1)) for k, s in enumerate(worst)]
    return Layer(
        unit,
        study.per_pipe(study.harm),
        left_out="Unsolved",
        none="No one short",
        marks=[mark for mark in firsts if mark[0] < segmentation.network.pipe_count],
        label=f"{word} if its segment is shut",
    )


def _segment_sentence(study: Segments, units: Units) -> str:
    """The headline, which counts only the segments in the table."""
    order, duration, baseline_warning = (
        _repairable(study),
        study.conditions.duration,
        study.screening.baseline_warning(units),
    )
    harm, unknown = study.values[study.harm], int((~study.converged[order]).sum())
    period = f" for {duration_text(duration)}" if duration else ""
    shut = f"of {counted(len(order), 'segment')} when shut{period}"
    text = f"No one is known to go short in any {shut}." if unknown else f"No one goes short in any {shut}."
    if baseline_warning and duration:
        text = f"None {shut} adds to that."
    if len(harmful := order[harm[order] > 0]):
        text = f"Customers go short in {len(harmful):,} {shut}. "
        text += f"The worst is {study.harm_phrase(harmful[0], units)}."
    if len(study.screening.clocks) > 1:
        text += f" That is the mean of {len(study.screening.clocks)} start hours."
    text = f"{text} {study.tank_sentence(names=0)}".strip()
    if baseline_warning:
        fault = "fails its customers" if duration else "cannot be run past the first instant"
        text = f"Even with nothing shut, the model {fault}. {text}"
    return text + f" {unknown:,} could not be solved." * bool(unknown)


def _report(study: Segments, geometry: Geometry, view: View) -> Markup:
    network, segmentation, values = study.analysis.network, study.segmentation, study.values
    units = network.units(view.units)
    word, unit = harm_unit(study, units)

    def harm(value: float) -> str:
        return "unknown" if np.isnan(value) else unit.text(value)

    columns, order = _list_columns(study, units), _repairable(study).tolist()
    del columns[next(iter(columns))]
    listed = dict.fromkeys([*order[:_REPORTED_SEGMENTS], *study.on_tanks.tolist()])
    rows = [
        (
            study.label(s),
            harm(values[study.harm][s]),
            *("" if np.isnan(column[s]) else number(column[s]) for column in columns.values()),
            units.length.text(values["length"][s]),
            int(values["valve_count"][s]),
        )
        for s in listed
    ]
    extra = study.failures.values[f"extra_{study.harm}"] if study.failures else np.zeros(0)
    valves = [(segmentation.valves.ids[valve], harm(extra[valve])) for valve in worst_valves(study)]
    return Markup(
        "<section><h2>The shutdowns that cost most</h2><p>{}</p>{}</section><section>{}</section>{}"
    ).format(
        study.sentence(units),
        map_svg(network, geometry, _SEGMENTS.layer(study, units), view.colours),
        table("segments", ("Main", word, *columns, "Length", "Valves"), rows),
        Markup("<section><h2>Valves that must not fail</h2>{}</section>").format(
            table("failures", ("Valve", "Adds if it fails"), valves)
        )
        if study.failures
        else "",
    )


def _with_rates(study: Segments, ranking: Ranking, view: View) -> Segments:
    rates = assets_of(study.analysis.network, view).rates
    return replace(study, rates=rates if rates.accounts else None)


_SEGMENTS = Colouring(
    "segment-harm",
    "Segments: harm if shut",
    _segment_sentence,
    _segment_layer,
)
PAGE = Page(
    STUDY,
    "Shutdown",
    body,
    (_SEGMENTS, FAILURES),
    Running(prepare=conditions_of, job=STUDY.run, finish=_with_rates, reads=("epsg",), redraws=RATE_KEYS),
    StudyControls(attachments=(VALVE_FILE, CUSTOMER_FILE, REGISTER_FILE, LOG_FILE), unlisted=("rates",)),
    Selection(_overlay, _detail),
    Exports(
        ("html", "xlsx", "csv", "geojson"),
        lambda view: "valves" if view.layer == FAILURES.name else None,
        _report,
    ),
)
