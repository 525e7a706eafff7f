"""The work that the dashboard hands to worker processes."""

import inspect
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

from layouts.view import HYDRAULICS
from wdnvv_core.base.progress import Progress
from wdnvv_core.base.result import Result
from wdnvv_core.changes import with_changes
from wdnvv_core.influence.analysis import Analysis, analyze_network
from wdnvv_core.influence.ranking import rank_pipes
from wdnvv_core.influence.settings import Settings
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.network import Network
from wdnvv_core.network.geometry import Geometry, map_geometry
from wdnvv_core.outages.cache import OutageCache
from wdnvv_core.reading.epanet import read_network
from wdnvv_core.studies.study import Study


@dataclass(frozen=True, eq=False)
class LoadedNetwork:
    analysis: Analysis
    geometry: Geometry


def load_network(
    data: bytes, name: str, time: int, solver: str, max_links: int, progress: Progress
) -> LoadedNetwork:
    progress("Reading the file", 0.0)
    return _solved(read_network(data, name, max_links), None, time, solver, progress)


def load_changed_network(
    unchanged: Network, drawn: Geometry, changes: tuple[str, ...], time: int, solver: str, progress: Progress
) -> LoadedNetwork:
    progress("Making the changes", 0.0)
    return _solved(with_changes(unchanged, changes), drawn, time, solver, progress)


def _solved(
    network: Network, unchanged: Geometry | None, time: int, solver: str, progress: Progress
) -> LoadedNetwork:
    analysis = analyze_network(network, time, *HYDRAULICS[solver], progress)
    progress("Drawing the map", 0.0)
    # These are computed on first use; that must not be left to the web process.
    _ = analysis.dependents, analysis.notes, analysis.mains.labels, analysis.mains.first_of_pipe
    return LoadedNetwork(analysis, map_geometry(network, unchanged))


def run_study(
    study: Study,
    analysis: SolvedNetwork,
    settings: Settings,
    values: dict[str, Any],
    outages: OutageCache,
    progress: Progress,
) -> Result:
    with outages.in_use():
        return study.compute(rank_pipes(analysis, settings), values, progress)


def run_with_drafts(
    job: Callable[..., Any],
    analysis: SolvedNetwork,
    values: dict[str, Any],
    outages: OutageCache,
    progress: Progress,
    so_far: Any,
) -> Any:
    with outages.in_use():
        return job(analysis, **values, progress=progress, so_far=so_far)


def call(
    function: Callable[..., Any], *arguments: Any, progress: Progress, outages: OutageCache | None = None
) -> Any:
    with outages.in_use() if outages else nullcontext():
        return function(*arguments, progress=progress) if reports_progress(function) else function(*arguments)


def reports_progress(function: Callable[..., Any]) -> bool:
    return "progress" in inspect.signature(function).parameters
