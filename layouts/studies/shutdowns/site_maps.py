"""The job pack's maps: one of the whole job, and a close one of each site where valves are visited."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from markupsafe import Markup

from layouts.map.overlay import Highlight, Overlay
from layouts.map.printed import WIDTH, CloseUps, MapFrame, close_frame
from layouts.map.printed_overlay import close_svg
from layouts.studies.shutdowns.hydrants import NOTICE_MAP, hydrant_spots, notice_frame
from layouts.studies.shutdowns.marks import BADGE_KEYS, highlights
from layouts.studies.shutdowns.operations import ValveOperation, valve_operations
from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.display import SI
from wdnvv_core.network import Network
from wdnvv_core.network.geometry import Geometry
from wdnvv_core.network.valves import WHOLE_LINK
from wdnvv_core.studies.shutdowns.result import Shutdown

_SITE_DIAMETER_M = 120.0
"""Valves within this distance of each other share a close map."""
_MIN_SITE_SPAN_M = 120.0
_MIN_OVERVIEW_SPAN_M = 200.0
_OVERVIEW_SIZE = WIDTH, 4200
_SITE_SIZE = 2900, 2400
"""In SVG units. Three sites stand side by side."""
_OVERVIEW = "-close"
_FIGURE = Markup("<figure><figcaption><b>{}</b>: {}</figcaption>{}</figure>")


@dataclass(frozen=True, eq=False)
class JobMaps:
    """The frames of one shutdown's maps. A job at a single site has only its overview."""

    study: Shutdown
    geometry: Geometry
    operations: list[ValveOperation]
    overview: MapFrame
    sites: list[tuple[MapFrame, list[ValveOperation]]]

    def site_of(self, operation: ValveOperation) -> str:
        return next((f"Site {k}" for k, (_, at) in enumerate(self.sites, 1) if operation in at), "")

    def overview_svg(self) -> Markup:
        outlines = [(f"Site {k}", frame) for k, (frame, _) in enumerate(self.sites, 1)]
        network, overlay = self.study.analysis.network, self._overlay()
        return close_svg(network, self.geometry, overlay, _OVERVIEW, self.overview, "The job", outlines, True)

    def sites_html(self) -> Markup:
        network, overlay, figures = self.study.analysis.network, self._overlay(), []
        for number, (frame, operations) in enumerate(self.sites, 1):
            drawing = close_svg(network, self.geometry, overlay, f"-site{number}", frame, f"Site {number}")
            names = ", ".join(f"{operation.label} ({operation.name})" for operation in operations)
            figures.append(_FIGURE.format(f"Site {number}", names, drawing))
        block = Markup('<h2>The sites</h2><div class="sites">{}</div>')
        return block.format(Markup().join(figures)) if figures else Markup()

    def _overlay(self) -> Overlay:
        links = np.array([item.link for item in self.study.isolation.work if item.valve is None], np.int64)
        marks = Highlight("The work", "main", "turned", links), *highlights(self.study, flows=False)
        badges, spots = tuple(each.badge for each in self.operations), hydrant_spots(self.study, SI)
        return Overlay(marks, badges, BADGE_KEYS, spots=spots)


def job_maps(study: Shutdown, geometry: Geometry) -> JobMaps:
    operations, metre = valve_operations(study), _metre_on_map(study.analysis.network, geometry)
    points = np.reshape([_position(operation, geometry) for operation in operations], (-1, 2))
    shut = geometry.points[np.repeat(study.inside_links, np.diff(geometry.offsets))]
    overview = close_frame(np.r_[shut, points], _MIN_OVERVIEW_SPAN_M * metre, *_OVERVIEW_SIZE)
    groups = _group_by_site(points, _SITE_DIAMETER_M * metre)
    sites = [
        (close_frame(points[rows], _MIN_SITE_SPAN_M * metre, *_SITE_SIZE), [operations[k] for k in rows])
        for rows in groups
    ]
    if len(sites) == 1 and overview.to_svg[0, 0] > 0.5 * sites[0][0].to_svg[0, 0]:
        sites = []
    return JobMaps(study, geometry, operations, overview, sites)


def close_ups(study: Shutdown) -> CloseUps:
    return partial(_frames, study)


def fire_notice_frame(study: Shutdown, geometry: Geometry) -> MapFrame:
    return notice_frame(
        study, geometry, _MIN_OVERVIEW_SPAN_M * _metre_on_map(study.analysis.network, geometry)
    )


def _frames(study: Shutdown, geometry: Geometry) -> dict[str, MapFrame]:
    if study.fire_notice:
        return {NOTICE_MAP: fire_notice_frame(study, geometry)}
    maps = job_maps(study, geometry)
    return {_OVERVIEW: maps.overview} | {f"-site{k}": frame for k, (frame, _) in enumerate(maps.sites, 1)}


def _position(operation: ValveOperation, geometry: Geometry) -> Floats:
    if operation.xy is not None:
        return np.array(operation.xy)
    if operation.node != WHOLE_LINK:
        return geometry.xy[operation.node]
    line = geometry.points[geometry.offsets[operation.link] : geometry.offsets[operation.link + 1]]
    return line[(len(line) - 2) // 2 :][:2].mean(axis=0)


def _metre_on_map(network: Network, geometry: Geometry) -> float:
    """A metre in the map's coordinates, judged by the pipes' lengths, so that schematics have one too."""
    links, pipes = network.links, slice(network.pipe_count)
    drawn = np.hypot(*(geometry.xy[links.start[pipes]] - geometry.xy[links.end[pipes]]).T)
    ratios = (drawn / links.length[pipes])[drawn > 0]
    return float(np.median(ratios)) if len(ratios) else 1.0


def _group_by_site(points: Floats, diameter: float) -> list[list[int]]:
    """The points' rows by site. Each joins the first site whose points are all within `diameter` of it."""
    site = np.zeros(len(points), dtype=np.int64)
    for row in range(1, len(points)):
        too_far = site[:row][np.hypot(*(points[:row] - points[row]).T) > diameter]
        site[row] = np.setdiff1d(np.arange(site.max() + 2), too_far)[0]
    return [np.flatnonzero(site == each).tolist() for each in np.unique(site)]
