"""One shutdown's hydrants: in the panel, on the map, in the job pack, and as a page for the fire service."""

from dataclasses import replace

import numpy as np
from dash import html
from markupsafe import Markup

from layouts.map.overlay import Highlight, Overlay
from layouts.map.point_markers import MarkerShape, PointMarkers
from layouts.map.printed import WIDTH, MapFrame, close_frame
from layouts.map.printed_overlay import close_svg
from layouts.parts import button
from layouts.printed_parts import bullets, fact_list, table
from layouts.studies.fire_flow.marks import SCHEMATIC, at_their_junctions, hydrant_markers
from layouts.studies.shutdowns.critical_customers import unplaced_rows
from wdnvv_core.base.arrays import Ints
from wdnvv_core.base.display import Units
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.notes import counted, listed
from wdnvv_core.network.geometry import Geometry
from wdnvv_core.outages.supply_state import needed_pressure
from wdnvv_core.studies.shutdowns.customer_lists import clock_times
from wdnvv_core.studies.shutdowns.hydrants import AT_THE_START, NO_HYDRANTS, AffectedHydrants
from wdnvv_core.studies.shutdowns.result import Shutdown
from wdnvv_core.studies.shutdowns.wording import work_names

NOTICE_MAP = "-hydrants"
_NOTICE_MAP_SIZE = WIDTH, 3600
_LIST_ENDINGS = {"Print": "html", "Excel": "xlsx", "CSV": "csv"}
_NOTICE = Markup("""<div class="job-pack"><h2>For the fire service: hydrants affected by shutting {work}</h2>
{description}{header}<p class="lead">{sentence}</p><section>{map}</section>{table}{notes}</div>""")


def hydrant_panel(study: Shutdown) -> html.Div | None:
    if not (affected := study.hydrants):
        return None
    groups = {"Out": affected.out, "Short": affected.short}
    names = [f" {title}: {listed(affected.ids(rows), 6)}." for title, rows in groups.items() if len(rows)]
    names += [f" {AT_THE_START}"] * (AT_THE_START in affected.caveats(lasts=bool(study.conditions.duration)))
    lists = [
        button(
            text,
            "download",
            f"shutdown-{'fire-notice' if end == 'html' else 'hydrants'}.{end}",
            className="link",
        )
        for text, end in _LIST_ENDINGS.items()
    ]
    heading = html.Div([html.H3("For the fire service"), *lists], className="row")
    return html.Div([heading, html.P([html.B(affected.sentence), *names])], id="fire-service")


def hydrant_spots(study: Shutdown, units: Units) -> tuple[PointMarkers, ...]:
    """A click on one goes to the pipe below it."""
    if not (affected := study.hydrants):
        return ()
    hydrants, effects = affected.hydrants, _effects(affected, units)
    groups: tuple[tuple[str, MarkerShape, str, Ints], ...] = (
        ("Hydrant out", "triangle", "ink", affected.out),
        ("Hydrant falls short", "triangle", "low", affected.short),
        ("Hydrant unknown", "cross", "turned", affected.unknown),
    )
    markers = (
        hydrant_markers(label, shape, colour, hydrants, rows, [effects[row] for row in rows.tolist()])
        for label, shape, colour, rows in groups
    )
    return tuple(replace(each, nodes=()) for each in markers)


def hydrant_highlights(study: Shutdown) -> tuple[Highlight, ...]:
    if not (affected := study.hydrants):
        return ()
    rows = np.r_[affected.out, affected.short]
    return (at_their_junctions("Hydrant out or short", "turned", affected.hydrants, rows),)


def _effects(affected: AffectedHydrants, units: Units) -> dict[int, str]:
    """What the shutdown does to each hydrant, by its row."""
    working, required = affected.hydrants.working, affected.hydrants.required_flows(affected.required)
    effects = {row: "Out" if working[row] else "Out; not working anyway" for row in affected.out.tolist()}
    for row, flow in zip(affected.after.rows.tolist(), affected.after.available_flow.tolist(), strict=True):
        left = (
            f"under {needed_pressure(affected.residual, units)}" if np.isnan(flow) else units.flow.text(flow)
        )
        effects[row] = f"Short: {left}; needs {units.flow.text(required[row])}"
    return effects | dict.fromkeys(affected.unknown.tolist(), "Unknown: its flow cannot be solved")


def printed_hydrants(study: Shutdown, affected: AffectedHydrants, units: Units, most: int | None) -> Markup:
    """The table of the first `most`."""
    hydrants, links, effects = affected.hydrants, study.analysis.network.links, _effects(affected, units)
    rows = []
    for (row, effect), clock in zip(effects.items(), clock_times(study, affected.starts), strict=True):
        pipe, point = hydrants.pipe[row], hydrants.xy[row]
        digits = 6 if np.abs(point).max() <= 360 else 0
        place = hydrants.location(row) or (f"On pipe {links.ids[pipe]}" if pipe >= 0 else "")
        position = "" if np.isnan(point).any() else f"{point[0]:.{digits}f}, {point[1]:.{digits}f}"
        rows.append(
            (hydrants.ids[row] + " (private)" * bool(hydrants.private[row]), place, effect, clock, position)
        )
    heads = "Hydrant", "Where", "In the shutdown", "From", "x, y"
    return table("hydrants", heads, rows, most) if rows else Markup()


def notice_frame(study: Shutdown, geometry: Geometry, min_span: float) -> MapFrame:
    points = geometry.points[np.repeat(study.inside_links, np.diff(geometry.offsets))]
    if affected := study.hydrants:
        points = np.r_[points, affected.hydrants.xy[np.r_[affected.out, affected.after.rows]]]
    return close_frame(points[np.isfinite(points).all(axis=1)], min_span, *_NOTICE_MAP_SIZE)


def fire_notice(
    study: Shutdown, geometry: Geometry, units: Units, frame: MapFrame, header: dict[str, str]
) -> Markup:
    """It names no customer."""
    if not (affected := study.hydrants):
        raise SettingsError(NO_HYDRANTS)
    network, description = study.analysis.network, study.details.description
    shut = Highlight("Shut", "band", "out", np.flatnonzero(study.inside_links))
    overlay = Overlay((*hydrant_highlights(study), shut), spots=hydrant_spots(study, units))
    valves = study.segmentation.valves
    notes = [
        "A hydrant is out if its main has no water. It falls short if it had its required flow, with "
        f"{needed_pressure(affected.residual, units)} left in the mains, and has not in the shutdown.",
        *hydrant_caveats(study, affected),
        f"The figures are those of the model {network.name}, with {valves.description}.",
        *[SCHEMATIC] * bool(geometry.placed.any()),
    ]
    return _NOTICE.format(
        work=work_names(study),
        description=Markup('<p class="description">{}</p>').format(description) if description else "",
        header=fact_list(header),
        sentence=affected.sentence,
        map=close_svg(network, geometry, overlay, NOTICE_MAP, frame, "The hydrants", legend=True),
        table=printed_hydrants(study, affected, units, None),
        notes=bullets(notes),
    )


def hydrant_caveats(study: Shutdown, affected: AffectedHydrants) -> list[str]:
    """What a reader of the printed list must know that it lacks."""
    caveats = affected.caveats(lasts=bool(study.conditions.duration))
    if unplaced := unplaced_rows(affected.hydrants.import_report):
        caveats.append(
            f"{counted(unplaced, 'row')} of the hydrant file could not be used, and may be affected too."
        )
    return caveats
