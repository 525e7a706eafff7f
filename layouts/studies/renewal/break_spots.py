"""A log's breaks as points on the map."""

import numpy as np
import shapely

from layouts.map.point_markers import MAX_MARKERS, PointMarkers
from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.network import Network
from wdnvv_core.studies.forecast.backtest import Backtest


def break_spots(network: Network, backtest: Backtest) -> tuple[PointMarkers, ...]:
    """The breaks of the held-out years, and the others."""
    log, of_pipe = backtest.history.log, backtest.history.log.asset_table.of_pipe
    longest = np.full(len(log.asset_table.km), -1)
    by_length = np.argsort(log.asset_table.share, kind="stable")
    longest[of_pipe[by_length]] = by_length
    pipe = np.where(log.pipe >= 0, log.pipe, longest[log.asset])
    latest = np.argsort(log.date, kind="stable")[::-1]

    def spots(label: str, colour: str, among: Bools, minor: bool) -> PointMarkers:
        rows = latest[(among & (pipe >= 0))[latest]]
        if len(rows) > MAX_MARKERS:
            label, rows = f"{label} (the latest {MAX_MARKERS:,})", rows[:MAX_MARKERS]
        is_surveyed = ~np.isnan(log.xy[rows, 0])
        xy = np.where(is_surveyed[:, None], log.xy[rows], _along(network, pipe[rows], log.time[rows] % 1))
        dates = np.datetime_as_string(log.date[rows], "D" if log.dated else "Y")
        titles = [
            f"{date}: a break {'on' if surveyed else 'somewhere on'} {network.pipe_ids[each]}"
            for date, surveyed, each in zip(dates, is_surveyed, pipe[rows].tolist(), strict=True)
        ]
        return PointMarkers(label, "dot", colour, xy, titles, minor)

    if backtest.verdict == "too short":
        return (spots("Breaks", "low", pipe >= 0, False),)
    later = backtest.test.period.contains(log.time)
    return spots(f"Breaks of {backtest.test.period}", "low", later, False), spots(
        "Other breaks", "muted", ~later, True
    )


def _along(network: Network, pipes: Ints, spread: Floats) -> Floats:
    """A point on each pipe. `spread`, from 0 to 1, keeps the breaks of one pipe apart."""
    links, nodes, xy = network.links, network.nodes.xy, np.full((len(pipes), 2), np.nan)
    for row, pipe in enumerate(pipes.tolist()):
        corners = np.vstack([nodes[links.start[pipe]], *links.vertices.get(pipe, ()), nodes[links.end[pipe]]])
        if np.isfinite(corners).all():
            point = shapely.LineString(corners).interpolate(0.15 + 0.7 * spread[row], normalized=True)
            xy[row] = point.coords[0]
    return xy
