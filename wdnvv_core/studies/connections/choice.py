"""The chosen connections: searched for, sized, and checked against the normal day."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.errors import SettingsError, WdnvvError
from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.outages.normal import is_large
from wdnvv_core.studies.connections.candidates import NOT_TO_SCALE, StruckOut, find_candidates
from wdnvv_core.studies.connections.connection import Connection, free_ids, usual_sizes
from wdnvv_core.studies.connections.options import MAX_LENGTH_M
from wdnvv_core.studies.connections.rescue import RescueEstimator, SupplyGraph
from wdnvv_core.studies.connections.search import SMALL_NETWORK_PIPES, ConnectionSearch
from wdnvv_core.studies.connections.trials import NormalDayCheck, try_changes
from wdnvv_core.studies.risk.consequences import Consequences

SIZING_TOLERANCE = 0.01
"""A smaller size does the job if it loses no more than this share of the gain."""
_MAX_SEARCHES = 3
_NOTHING_HELPS = "No connection of this length would lower the risk. Allow longer ones, or try a twin."


@dataclass(frozen=True, eq=False, repr=False)
class ConnectionChoice:
    """Connections in the order of choosing, for the network of `consequences`."""

    consequences: Consequences
    connections: tuple[Connection, ...] = ()
    reason: str = ""
    """Why there are none."""
    warnings: tuple[str, ...] = ()
    rejected: tuple[str, ...] = ()
    """A sentence on each connection that would have made the normal day worse."""
    sensitive: Ints | None = None
    """The other pipes to shut again at the end: in a large network, those with harm from pressure or tanks.

    With None, every pipe is shut again after each connection.
    """

    @property
    def changes(self) -> list[str]:
        return [connection.change for connection in self.connections]

    def steps(self, scheduler: str | None = None, progress: Progress = silent) -> Iterator[Consequences]:
        """The consequences with the first connection laid, with the first two, and so on."""
        changed = self.consequences
        for count, connection in enumerate(self.connections[:-1], start=1):
            new_pipe = changed.analysis.network.pipe_count
            pipes = None if self.sensitive is None else np.r_[self._pipes_of([connection]), new_pipe]
            report = _as_stage(progress, "Adding the connections in turn", count / len(self.connections))
            yield (changed := try_changes(changed, [connection.change], pipes, scheduler, report))
        if self.connections:
            yield self.with_all(scheduler, progress)

    def with_all(self, scheduler: str | None = None, progress: Progress = silent) -> Consequences:
        """The consequences with every connection laid."""
        if not self.connections:
            return self.consequences
        new = self.consequences.analysis.network.pipe_count + np.arange(len(self.connections))
        pipes = (
            None if self.sensitive is None else np.r_[self._pipes_of(self.connections), self.sensitive, new]
        )
        return try_changes(
            self.consequences,
            self.changes,
            pipes,
            scheduler,
            lambda _, done: progress("Shutting the changed network", done),
        )

    def _pipes_of(self, connections: Sequence[Connection]) -> Ints:
        segmentation = self.consequences.conditions.segmentation
        of_pipe = segmentation.of_link[: segmentation.network.pipe_count]
        return np.flatnonzero(np.isin(of_pipe, np.concatenate([each.segments for each in connections])))


def choose_connections(
    consequences: Consequences,
    breaks: Floats,
    count: int,
    max_length: float = MAX_LENGTH_M,
    *,
    fixed_length: float | None = None,
    struck_out: StruckOut = (),
    scheduler: str | None = None,
    progress: Progress = silent,
) -> ConnectionChoice:
    """Up to `count` connections that remove most risk, given each pipe's `breaks` a year.

    With a `fixed_length` in metres, those that remove most for their length plus that.
    """
    if consequences.screening is None:
        raise SettingsError("New connections are chosen once all shutdowns have been run.")
    network, candidates = (
        consequences.analysis.network,
        find_candidates(consequences.analysis, max_length, struck_out),
    )
    if candidates.reason or not count:
        return ConnectionChoice(consequences, reason=candidates.reason or "No connection is asked for.")
    if not breaks @ consequences.harm > 0:
        reason = "No break would leave anyone short of water, so a connection has no risk to remove."
        return ConnectionChoice(consequences, reason=reason)

    graph = SupplyGraph(consequences, candidates)
    search = ConnectionSearch(consequences, graph, breaks, fixed_length, scheduler, progress)
    day, rejected = NormalDayCheck(network, consequences.conditions.min_pressure), []
    for _ in range(_MAX_SEARCHES):
        sized = smallest_sizes(consequences, graph, breaks, search.choose(count), scheduler, progress)
        progress("Checking the normal day", 0.0)
        connections, faults = _without_faults(day, [], sized)
        for connection, fault in faults:
            rejected.append("A connection from {} to {} is left out: {}.".format(*connection.node_ids, fault))
            search.allowed &= ~candidates.near(
                connection.start, connection.end, 0 if search.is_small else connection.length
            )
        if not faults:
            break

    sensitive = None
    if network.pipe_count > SMALL_NETWORK_PIPES and not consequences.conditions.exact:
        excess = RescueEstimator(graph, graph.by_segment(consequences.harm)).excess
        sensitive = (
            graph.pipes_in(np.flatnonzero(excess)) if is_large(network) else np.arange(network.pipe_count)
        )
    return ConnectionChoice(
        consequences,
        tuple(replace(each, id=name) for each, name in zip(connections, free_ids(network), strict=False)),
        "" if connections else _NOTHING_HELPS,
        (*day.warnings, *[NOT_TO_SCALE] * (not candidates.is_to_scale)) if connections else (),
        tuple(rejected),
        sensitive,
    )


def smallest_sizes(
    consequences: Consequences,
    graph: SupplyGraph,
    breaks: Floats,
    connections: Sequence[Connection],
    scheduler: str | None,
    progress: Progress,
) -> list[Connection]:
    """Each connection at the smallest usual size that does what its trial size did."""
    breaks, target = graph.breaks_by_segment(breaks), graph.by_segment(consequences.harm)
    for connection in connections:
        target[connection.segments] -= connection.saved
    sized, pending = list(connections), list(range(len(connections)))
    for step, size in enumerate(usual_sizes(consequences.analysis.network)):
        if not (pending := [k for k in pending if size.si < connections[k].diameter]):
            break
        trial = [replace(each, size=size) if k in pending else each for k, each in enumerate(sized)]
        pipes = graph.pipes_in(np.concatenate([connections[k].segments for k in pending]))
        report = _as_stage(progress, "Sizing the connections", step / (step + 2))
        try:
            changed = try_changes(consequences, [each.change for each in trial], pipes, scheduler, report)
        except WdnvvError:
            continue
        shortfall = breaks * (graph.by_segment(changed.harm) - target)
        for k in pending:
            segments, saved = connections[k].segments, connections[k].saved
            if shortfall[segments].sum() <= SIZING_TOLERANCE * (breaks[segments] @ saved):
                sized[k] = trial[k]
        pending = [k for k in pending if sized[k] is not trial[k]]
    return sized


def _without_faults(
    day: NormalDayCheck, sound: list[Connection], more: list[Connection]
) -> tuple[list[Connection], list[tuple[Connection, str]]]:
    """The `sound` connections with those of `more` that keep the day as good, and the others' faults."""
    if not more or not (fault := day.fault([each.change for each in (*sound, *more)])):
        return [*sound, *more], []
    if len(more) == 1:
        return sound, [(more[0], fault)]
    sound, first_faults = _without_faults(day, sound, more[: len(more) // 2])
    sound, later_faults = _without_faults(day, sound, more[len(more) // 2 :])
    return sound, first_faults + later_faults


def _as_stage(progress: Progress, stage: str, done: float) -> Progress:
    """A progress function that reports one stage and fraction, whatever it is told."""
    return lambda _stage, _done: progress(stage, done)
