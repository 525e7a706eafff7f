"""The work that the dashboard hands to worker processes."""

from dataclasses import dataclass

import wdnvv_core
from layouts.view import HYDRAULICS, View
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.progress import Progress
from wdnvv_core.base.result import Result
from wdnvv_core.export.display import units_for
from wdnvv_core.hydraulics import solve
from wdnvv_core.influence.analysis import Analysis, analyze_point
from wdnvv_core.influence.ranking import rank_pipes
from wdnvv_core.network.geometry import Geometry, map_geometry
from wdnvv_core.reading import read_network


@dataclass(frozen=True, eq=False)
class Loaded:
    analysis: Analysis
    geometry: Geometry


def load(data: bytes, name: str, time: int, choice: str, max_links: int, progress: Progress) -> Loaded:
    hydraulics, tolerance = HYDRAULICS[choice]
    progress("Reading the file", 0.0)
    network = read_network(data, name, max_links)
    [point] = solve(network, [time], hydraulics, tolerance, progress)
    analysis = analyze_point(network, point, tolerance, progress)
    progress("Drawing the map", 0.0)
    # These are computed on first use; that must not be left to the web process.
    _ = analysis.dependents, analysis.notes, analysis.responses and analysis.responses.profile
    return Loaded(analysis, map_geometry(network))


def study(name: str, analysis: Analysis, view: View, progress: Progress) -> Result:
    ranking, network = rank_pipes(analysis, view.settings), analysis.network
    if name == "closures":
        pipes = network.split_ids(view.closure_pipes) or analysis.passing(view.settings.only)
        return wdnvv_core.closures(analysis, min_pressure=view.min_pressure, pipes=pipes, progress=progress)
    if name == "day":
        return wdnvv_core.through_the_day(ranking, progress=progress)
    if name == "validation":
        return wdnvv_core.validate(ranking, progress=progress)
    if name == "robustness":
        return wdnvv_core.robustness(ranking, draws=view.draws, progress=progress)
    analysis.need_responses()
    if view.pipe is None and not ranking.top_pipes:
        raise SettingsError(ranking.conclusion)
    pipe = view.pipe or ranking.top_pipes[0]
    size = view.size
    if size is None and view.settings.scale == "head":
        size = units_for(network, view.units).length.size  # 1 m or 1 ft, as in the ranking's unit
    return wdnvv_core.response(ranking, pipe, size=size, nonlinear=view.nonlinear, progress=progress)
