"""A valve file's doubtful and left-out points on the map, so that the user can see what to mend."""

from collections import defaultdict

import numpy as np

from layouts.map.point_markers import MAX_MARKERS, PointMarkers
from layouts.view import View
from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.display import Units
from wdnvv_core.base.import_report import ImportReport, RowFinding
from wdnvv_core.network import Network
from wdnvv_core.network.valves import Valves

_MARGIN_SHARE = 0.05
"""Points further outside the network than this share of its size are another district's."""


def valve_spots(valves: Valves, network: Network, view: View) -> tuple[PointMarkers, ...]:
    if (import_report := valves.import_report) is None or not import_report.placing:
        return ()
    low, high = np.nanmin(network.nodes.xy, axis=0), np.nanmax(network.nodes.xy, axis=0)
    margin = _MARGIN_SHARE * (high - low).max()

    def points_of(is_left_out: bool, by_value: bool) -> tuple[Floats, list[str]]:
        findings = [
            f for f in import_report.findings if (f.is_left_out, f.level is None) == (is_left_out, by_value)
        ]
        return _points_and_tooltips(
            import_report, findings, low - margin, high + margin, network.units(view.units)
        )

    return (
        PointMarkers("Doubtful valve", "diamond", "low", *points_of(False, False)),
        PointMarkers("Valve on no pipe", "cross", "dry", *points_of(True, False)),
        PointMarkers("Left out by type or status", "cross", "muted", *points_of(True, True), minor=True),
    )


def _points_and_tooltips(
    import_report: ImportReport, findings: list[RowFinding], low: Floats, high: Floats, units: Units
) -> tuple[Floats, list[str]]:
    """One point for each row within the bounds, with all the findings on it as its tooltip."""
    texts: dict[int, list[str]] = defaultdict(list)
    places = {}
    for finding in findings:
        if finding.xy is not None:
            for at in np.flatnonzero(((finding.xy >= low) & (finding.xy <= high)).all(axis=1))[:MAX_MARKERS]:
                places[finding.lines[at]] = finding.xy[at]
                texts[finding.lines[at]].append(
                    import_report.of_row(finding, at, in_file=False).text_in(units)
                )
    return np.reshape(list(places.values()), (-1, 2)), ["\n".join(texts[line]) for line in places]
