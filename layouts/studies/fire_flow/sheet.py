"""Fire flow on paper: one page on one place, for an enquiry or a fire officer, or the whole network's."""

import textwrap
from dataclasses import replace
from functools import partial

import numpy as np
from markupsafe import Markup

from layouts.map.overlay import Highlight, Overlay
from layouts.map.point_markers import PointMarkers
from layouts.map.printed import CloseUps, MapFrame, close_frame
from layouts.map.printed_overlay import close_svg, overlay_svg
from layouts.palette import THEMES
from layouts.printed_parts import bullets, fact_list, table
from layouts.studies.fire_flow.listing import Listing, listing_of
from layouts.studies.fire_flow.marks import (
    SCHEMATIC,
    has_verdicts,
    headline,
    network_overlay,
    selection_overlay,
)
from layouts.studies.fire_flow.selection import curve_lines, loss_rows, title_of
from layouts.view import View
from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.display import Units, number
from wdnvv_core.base.notes import counted, listed, warnings_among
from wdnvv_core.network.geometry import Geometry
from wdnvv_core.outages.supply_state import needed_pressure
from wdnvv_core.studies.fire_flow.closer_look import CloserLook
from wdnvv_core.studies.fire_flow.flows import FlowStatus, flow_text
from wdnvv_core.studies.fire_flow.result import FireFlow
from wdnvv_core.studies.fire_flow.sites import PipePoint

_COLOURS = THEMES["light"]
_MAP_NAME = "-fire"
_MAP_SIZE = 4400, 3300
_CHART_SIZE = 440, 330
_CHART_MARGINS = np.array([[46, 288], [420, 12]])
"""Where the axes begin and end."""
_MAX_ROWS = 40
_MAX_WARNINGS = 2
"""This limit and the next three keep one place on one page."""
_MAX_WARNING_LENGTH = 330
_MAX_LOSSES = 5
_MAX_RESIZED = 10
_WEAKEST_SHARE = 0.1
_ENQUIRY = Markup("""<div class="enquiry"><h2>{title}</h2><p class="lead">{sentence}</p>{facts}
<div class="pair"><div>{curve}</div><div>{map}</div></div>{losses}{resizing}
<h2>What this rests on</h2>{notes}
<p class="blanks"><span>Reference</span><span>Prepared by</span><span>Date</span></p></div>""")
_PART = Markup("<section><h2>{}</h2>{}</section>")
_TEXT = Markup('<text x="{:.0f}" y="{:.0f}" text-anchor="{}" {}>{}</text>')
_LINE = Markup('<path d="M{}" fill="none" stroke="{}" stroke-width="{}" stroke-dasharray="{}"/>')


def sheet(study: FireFlow, geometry: Geometry, view: View) -> Markup:
    """The page on the selected place, or else on the network."""
    if not (look := study.look):
        return _network_part(study, geometry, view)
    network, units = study.analysis.network, study.analysis.network.units(view.units)
    overlay = selection_overlay(study)
    if study.hydrant is None and not isinstance(look.site, PipePoint):
        names = [network.nodes.ids[look.site]]
        spot = PointMarkers("The draw", "ring", "out", geometry.xy[[look.site]], names=names)
        overlay = replace(overlay, spots=(spot, *overlay.spots))
    else:
        overlay = replace(overlay, spots=(replace(overlay.spots[0], label="The hydrant"), *overlay.spots[1:]))
    frame = _frames(study, geometry)[_MAP_NAME]
    heads, rows = loss_rows(look, units)
    losses_title = f"The pipes that lose most head, at {units.flow.text(look.available_flow)}" if rows else ""
    return _ENQUIRY.format(
        title=title_of(study, look),
        sentence=replace(look, resizing=None).sentence(units),
        facts=fact_list(_facts(study, look, units)),
        curve=_curve_svg(look, units) if look.curve.length else "",
        map=close_svg(network, geometry, overlay, _MAP_NAME, frame, "The place", legend=True),
        losses=_PART.format(losses_title, table("head-losses", heads, rows[:_MAX_LOSSES])) if rows else "",
        resizing=_resizing(study, look, units),
        notes=bullets(_notes(study, units) + [SCHEMATIC] * bool(geometry.placed.any())),
    )


def report_part(study: FireFlow, geometry: Geometry, view: View) -> Markup:
    return Markup("<h2>Fire flow</h2>") + _network_part(study, geometry, view)


def close_ups(study: FireFlow) -> CloseUps:
    return partial(_frames, study)


def _frames(study: FireFlow, geometry: Geometry) -> dict[str, MapFrame]:
    if (focus := selection_overlay(study).focus) is None:
        return {}
    is_shown = np.repeat(np.isin(np.arange(len(geometry.offsets) - 1), focus), np.diff(geometry.offsets))
    links = study.analysis.network.links
    usual_length = float(np.median(np.hypot(*(geometry.xy[links.start] - geometry.xy[links.end]).T))) or 1.0
    return {_MAP_NAME: close_frame(geometry.points[is_shown], 3 * usual_length, *_MAP_SIZE)}


def _facts(study: FireFlow, look: CloserLook, units: Units) -> dict[str, str]:
    flows, links, facts = look.flows, study.analysis.network.links, {}
    if look.status == FlowStatus.SOLVED:
        facts["Available flow"] = flow_text(look.available_flow, units)
    if look.required is not None:
        facts["Required"] = units.flow.text(look.required)
    if np.isfinite(flows.static_pressure[0]):
        facts["Pressure before the draw"] = units.pressure.text(flows.static_pressure[0])
    facts["Residual"] = needed_pressure(look.residual, units)
    if look.limiting_id:
        facts["Limited by"] = f"Junction {look.limiting_id}"
        facts["Without that limit"] = flow_text(flows.flow_at_junction[0], units)
    if isinstance(look.site, PipePoint):
        facts["On pipe"] = (
            f"{links.ids[look.site.pipe]} ({units.diameter.text(links.diameter[look.site.pipe])})"
        )
    return facts


def _resizing(study: FireFlow, look: CloserLook, units: Units) -> Markup:
    if not (resizing := look.resizing):
        return Markup()
    links, size = study.analysis.network.links, units.diameter.text

    def work(pipe: int, diameter: float) -> str:
        old, new = size(links.diameter[pipe]), size(diameter)
        how = f"at {new}" if new == old else f"from {old} to {new}"
        return f"{links.ids[pipe]} ({units.length.text(links.length[pipe])}) {how}"

    works = listed(list(map(work, resizing.pipes.tolist(), resizing.diameter.tolist())), _MAX_RESIZED)
    flow, length = flow_text(resizing.available_flow, units), units.length.text(resizing.length)
    text = Markup("<p>{}</p>").format(f"Renew {works}. With that {length} of new pipe it can give {flow}.")
    return _PART.format("The smallest resizing found that passes", text)


def _notes(study: FireFlow, units: Units) -> list[str]:
    network = study.analysis.network
    changes = f", with these changes: {'; '.join(network.change_texts)}" if network.change_texts else ""
    warnings = [*warnings_among(study.analysis.hydraulic_notes, units), *study.solver_warnings(units)]
    more = len(warnings) - _MAX_WARNINGS
    return [
        f"These are figures of the model {network.name}{changes}. They are no flow test.",
        f"The flows are the mains' capacity at {study.analysis.clock()}, on top of that moment's demands and "
        "without a hydrant's own loss. Standards ask for them on the peak day.",
        f"Every junction with demand keeps {needed_pressure(study.residual, units)} during the draw, "
        "unless it has less without it.",
        *(textwrap.shorten(text, _MAX_WARNING_LENGTH, placeholder=" …") for text in warnings[:_MAX_WARNINGS]),
        *[f"{counted(more, 'further warning')} must be read in the dashboard or the command's notes."]
        * (more > 0),
    ]


def _network_part(study: FireFlow, geometry: Geometry, view: View) -> Markup:
    network, units = study.analysis.network, study.analysis.network.units(view.units)
    overlay = network_overlay(study, units, has_verdicts(study))
    if not has_verdicts(study):
        overlay = _with_weakest(study, overlay, units)
    listings = [listing_of(study, units, of_hydrants=True)] if study.hydrants else []
    listings += [listing_of(study, units, of_hydrants=False)] * bool(len(study.junctions))
    tables = (_PART.format(f"{each.noun}s, the worst first", _printed(each)) for each in listings)
    return Markup('<section><p class="lead">{}</p>{}{}</section>{}').format(
        headline(study, units),
        overlay_svg(network, geometry, overlay),
        bullets(_notes(study, units)),
        Markup().join(tables),
    )


def _with_weakest(study: FireFlow, overlay: Overlay, units: Units) -> Overlay:
    flows = study.flows.available_flow
    if not np.isfinite(flows).any():
        return overlay
    limit = float(np.nanquantile(flows, _WEAKEST_SHARE, method="lower"))
    is_weak = (flows <= limit) & ~study.flows.at_least
    weakest = Highlight(f"{units.flow.text(limit)} or less", "dot", "dry", study.junctions[is_weak])
    return replace(overlay, highlights=(*overlay.highlights, weakest))


def _printed(listing: Listing) -> Markup:
    def cell(value: object) -> object:
        return ("" if np.isnan(value) else number(value)) if isinstance(value, float) else value

    columns = (list(map(cell, np.asarray(values).tolist())) for values in listing.columns.values())
    rows = list(zip(listing.names, *columns, listing.notes, strict=True))
    return table(f"fire-{listing.noun.lower()}s", (listing.noun, *listing.columns, "Note"), rows, _MAX_ROWS)


def _ticks(top: float) -> Floats:
    """Round numbers from zero to the first at or over `top`."""
    power = 10 ** np.floor(np.log10(max(top, 1e-6) / 6))
    step = next(factor * power for factor in (1, 2, 5, 10, 20) if 6 * factor * power >= top)
    return np.arange(max(np.ceil(top / step), 1) + 1) * step


def _curve_svg(look: CloserLook, units: Units) -> Markup:
    lines, residual = curve_lines(look, units), look.residual / units.pressure.size
    required, available = (look.required or 0) / units.flow.size, look.available_flow / units.flow.size
    x_ticks = _ticks(max(lines[0][1][-1], required))
    y_ticks = _ticks(max(pressures.max() for _, _, pressures in lines))
    (left, bottom), (right, top) = _CHART_MARGINS.tolist()

    def place(x: Floats | list[float], y: Floats | list[float]) -> Floats:
        shares = np.c_[x, np.maximum(y, 0)] / (x_ticks[-1], y_ticks[-1])
        return _CHART_MARGINS[0] + shares * (_CHART_MARGINS[1] - _CHART_MARGINS[0])

    def line(points: Floats, colour: str, width: float = 1, dashes: str = "none") -> Markup:
        return _LINE.format("L".join(f"{x:.1f} {y:.1f}" for x, y in points), colour, width, dashes)

    parts = [
        _TEXT.format((left + right) / 2, bottom + 34, "middle", "", f"Draw, {units.flow.name}"),
        _TEXT.format(
            -(top + bottom) / 2,
            13,
            "middle",
            Markup('transform="rotate(-90)"'),
            f"Pressure, {units.pressure.name}",
        ),
    ]
    for tick in x_ticks.tolist():
        points = place([tick, tick], [0, y_ticks[-1]])
        parts += [
            line(points, _COLOURS["line"]),
            _TEXT.format(points[0, 0], bottom + 16, "middle", "", number(tick)),
        ]
    for tick in y_ticks.tolist():
        points = place([0, x_ticks[-1]], [tick, tick])
        parts += [
            line(points, _COLOURS["line"]),
            _TEXT.format(left - 5, points[0, 1] + 4, "end", "", number(tick)),
        ]
    styles = (_COLOURS["series"][0], 2.5, "none"), (_COLOURS["marks"]["turned"], 2, "8 3")
    drawn = [(name, place(x, y), style) for (name, x, y), style in zip(lines, styles, strict=False)]
    drawn.append(("Residual", place([0, x_ticks[-1]], [residual] * 2), (_COLOURS["ink"], 1.2, "2 3")))
    if required:
        drawn.append(
            ("Required", place([required] * 2, [0, y_ticks[-1]]), (_COLOURS["marks"]["dry"], 1.5, "4 3"))
        )
    parts += [line(points, *style) for _, points, style in drawn]
    dot = Markup('<circle cx="{:.1f}" cy="{:.1f}" r="{}" fill="{}"/>')
    parts.append(
        dot.format(*place([available], [np.interp(available, *lines[-1][1:])])[0], 4.5, _COLOURS["ink"])
    )
    keys = [(line(np.array([[0, 8], [20, 8]]), *style), name) for name, _, style in drawn]
    keys.append((dot.format(10, 8, 4, _COLOURS["ink"]), "Available"))
    key = Markup('<span><svg viewBox="0 0 20 16">{}</svg> {}</span>')
    return Markup(
        '<svg class="chart" viewBox="0 0 {} {}" role="img" aria-label="Pressure against draw">{}</svg>'
        '<div class="legend">{}</div>'
    ).format(*_CHART_SIZE, Markup().join(parts), Markup().join(key.format(*each) for each in keys))
