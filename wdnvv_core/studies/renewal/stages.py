"""The network with the first few connections in place, which is what valves and renewals then work on."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats
from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.studies.connections.choice import choose_connections
from wdnvv_core.studies.connections.connection import Connection
from wdnvv_core.studies.connections.options import MAX_LENGTH_M
from wdnvv_core.studies.new_valves.candidates import find_shortlist
from wdnvv_core.studies.new_valves.shortlist import Shortlist, Split
from wdnvv_core.studies.risk.budget import Budget
from wdnvv_core.studies.risk.consequences import Consequences
from wdnvv_core.studies.risk.cut_off import sum_behind

MAX_CONNECTIONS = 20
_SAME_HARM_SHARE = 1e-3
"""A segment whose harm moves by less is not changed by a connection."""
_MORE_VALVES = 4
"""A connection can make so many more valves worth having in the segments that it changes."""


@dataclass(frozen=True, eq=False, repr=False)
class Stage:
    """The harms and the valves worth buying, once these connections are laid."""

    harms: Mapping[str, Floats]
    """By pipe of today's network."""
    shortlist: Shortlist | None
    connections: tuple[Connection, ...] = ()
    connections_assumed: tuple[int, ...] = ()
    """For each split of the shortlist, how many of the connections its harms rest on."""


@dataclass(frozen=True, eq=False, repr=False)
class ConnectionStages:
    """The stages with one connection, with two, and so on."""

    stages: tuple[Stage, ...]
    reason: str
    """Why there are none."""
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class ConnectionTerms:
    """All that the search for connections takes from the options. No amount of money changes it."""

    max_length: float
    fixed_length: float
    """The metres of pipe that cost as much as a connection's valves and set-up."""
    struck_out: str

    @classmethod
    def of(cls, budget: Budget, max_length: float | None, struck_out: str | None) -> "ConnectionTerms | None":
        """None if connections have no price."""
        if not budget.connection_cost:
            return None
        fixed_length = budget.cost_of_connection(0) / budget.connection_cost
        return cls(MAX_LENGTH_M if max_length is None else max_length, fixed_length, struck_out or "")


def find_stages(
    consequences: Consequences,
    breaks: Floats,
    shortlist: Shortlist | None,
    terms: ConnectionTerms,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> ConnectionStages:
    """Choose the connections, and place the valves anew in the segments that each of them changes."""
    choice = choose_connections(
        consequences,
        breaks,
        MAX_CONNECTIONS,
        terms.max_length,
        fixed_length=terms.fixed_length,
        struck_out=terms.struck_out or (),
        scheduler=scheduler,
        progress=progress,
    )
    stages = [Stage(consequences.harms, shortlist, (), (0,) * len(shortlist.splits if shortlist else ()))]
    for count, changed in enumerate(choice.steps(scheduler, progress), start=1):
        harms = {name: values[: len(breaks)] for name, values in changed.harms.items()}
        stage = replace(stages[-1], harms=harms, connections=choice.connections[:count])
        if shortlist:
            pipes = _changed_pipes(consequences, changed, stage, stages[-1].harms["harm"])
            among = np.r_[breaks * pipes, np.zeros(count)]
            size = min(_valves_in(shortlist, pipes) + _MORE_VALVES, shortlist.max_valves)
            stage = _with_splits(
                stage, consequences, pipes, find_shortlist(changed, among, size, scheduler, progress)
            )
        stages.append(stage)
    return ConnectionStages(tuple(stages[1:]), choice.reason, choice.warnings)


def _changed_pipes(today: Consequences, changed: Consequences, stage: Stage, before: Floats) -> Bools:
    """The pipes of the segments whose harm the last connection moves, or that hold or cut off its ends."""
    segmentation, last = changed.conditions.segmentation, stage.connections[-1]
    holds_an_end = np.bincount(segmentation.of_node[[last.start, last.end]], minlength=segmentation.count)
    is_changed = sum_behind(changed.conditions, holds_an_end.astype(float)) > 0
    of_pipe = segmentation.of_link[: len(before)]
    is_changed[of_pipe[np.abs(stage.harms["harm"] - before) > _SAME_HARM_SHARE * before]] = True
    segment = today.conditions.segmentation.of_link[: len(before)]
    return np.isin(segment, segment[is_changed[of_pipe]])


def _a_pipe(shortlist: Shortlist, split: Split) -> int:
    return next(int(pipes[0]) for part in split.parts if len(pipes := shortlist.parts[part]))


def _valves_in(shortlist: Shortlist, pipes: Bools) -> int:
    """The most valves that the shortlist would put among these pipes."""
    largest = (shortlist.splits[group[-1]] for group in shortlist.by_segment)
    return sum(split.valves for split in largest if pipes[_a_pipe(shortlist, split)])


def _with_splits(stage: Stage, today: Consequences, pipes: Bools, new: Shortlist) -> Stage:
    """The stage with the splits among these pipes replaced by those of `new`."""
    if not (old := stage.shortlist):
        return stage
    offset, segment = len(old.parts), today.conditions.segmentation.of_link
    entries = [
        (split, assumed)
        for split, assumed in zip(old.splits, stage.connections_assumed, strict=True)
        if not pipes[_a_pipe(old, split)]
    ]
    for split in new.splits:
        cuts = tuple(
            replace(cut, sides=(cut.sides[0] + offset, cut.sides[1] + offset), before=cut.before + offset)
            for cut in split.cuts
        )
        parts = tuple(part + offset for part in split.parts)
        entries.append((Split(int(segment[_a_pipe(new, split)]), cuts, parts), len(stage.connections)))
    entries.sort(key=lambda entry: entry[0].segment)
    merged = Shortlist(
        tuple(split for split, _ in entries),
        (*old.parts, *(part[part < len(pipes)] for part in new.parts)),
        {name: np.r_[values, new.harms[name]] for name, values in old.harms.items()},
        old.max_valves,
    )
    return replace(stage, shortlist=merged, connections_assumed=tuple(assumed for _, assumed in entries))
