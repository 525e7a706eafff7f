"""The remedies to try for one pipe, each run as a real shutdown of the changed network."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wdnvv_core.base.arrays import Ints
from wdnvv_core.base.errors import WdnvvError
from wdnvv_core.base.notes import warnings_among
from wdnvv_core.changes import NewValve, Quantity, Resize, Twin
from wdnvv_core.network.cut_off import CutOffSearch
from wdnvv_core.outages.history import RunHistory
from wdnvv_core.outages.runs import open_outages
from wdnvv_core.studies.connections.candidates import CandidatePairs
from wdnvv_core.studies.connections.choice import SIZING_TOLERANCE
from wdnvv_core.studies.connections.connection import (
    free_ids,
    size_above,
    size_at_least,
    usual_sizes,
)
from wdnvv_core.studies.connections.rescue import FLOW_EXPONENT, RescueEstimator, SupplyGraph, resistance
from wdnvv_core.studies.connections.site import site_flags
from wdnvv_core.studies.connections.trials import try_changes
from wdnvv_core.studies.remedies.remedy import Remedy
from wdnvv_core.studies.risk.consequences import Consequences

_MAX_TWINNED_PIPES = 300
_MIN_PROMISE_SHARE = 0.02
"""A connection is tried if it may save this share of the harm, and a further one at ten times that."""
_MAX_CONNECTIONS = 3
_MAX_ATTEMPTS = 3
_DISAPPOINTING_SHARE = 0.5
_MAX_WIDENED_PIPES = 10
_WIDENED_LOSS_SHARE = 0.8
"""The pipes to widen are those with this share of the head that is lost on the way round."""
_MIN_DETOUR_LOSS_M = 5.0
_DESIGN_VELOCITY = 1.0
"""m/s, in a widened pipe at the flow that it carried in the shutdown."""


@dataclass(frozen=True, eq=False)
class RemedyTrial:
    """A remedy with its changed network. That is None if it cannot be solved."""

    remedy: Remedy
    after: Consequences | None
    candidates: tuple[int, ...] = ()
    """Its connections, as rows of the candidates."""


class RemedySearch:
    """`today` must have the real harm of the pipe's segment. No other harm is read."""

    def __init__(self, today: Consequences, pipe: int, candidates: CandidatePairs) -> None:
        self._today, self._pipe, self._candidates = today, pipe, candidates
        self._network, mains = today.analysis.network, today.analysis.mains
        main = mains.of_pipe[pipe]
        self.main_pipes: Ints = mains.pipes_of(main) if main >= 0 else np.array([pipe])
        self.today = self._remedy("None", (), today)

    def trials(self) -> Iterator[RemedyTrial]:
        """Every remedy that is tried, the quickest first."""
        network, pipe = self._network, self._pipe
        yield self._try("Twin", [str(Twin(network.pipe_ids[pipe]))])
        valved = []
        for valves in self._valve_choices():
            valved.append(self._try("Two valves" if valves[1:] else "One valve", valves))
            yield valved[-1]
        if size := size_above(network, network.links.diameter[pipe]):
            yield self._try("Larger size", [str(Resize(network.pipe_ids[pipe], size))])
        if 1 < len(self.main_pipes) <= _MAX_TWINNED_PIPES:
            yield self._try(
                "Twin of the whole main", [str(Twin(network.pipe_ids[k])) for k in self.main_pipes]
            )
        for start in (RemedyTrial(self.today, self._today), *valved[-1:]):
            if start.after and start.remedy.harm > _MIN_PROMISE_SHARE * self.today.harm:
                trials = []
                for trial in self._built_on(start, start.after):
                    trials.append(trial)
                    yield trial
                if trials and len(start.remedy.changes) == 2:
                    best = min(trials, key=lambda each: each.remedy.harm)
                    yield from (self._with_one_valve(best, valve) for valve in valved[:2])

    def _with_one_valve(self, trial: RemedyTrial, valve: RemedyTrial) -> RemedyTrial:
        """A trial that has two valves, with only one of them."""
        kind = trial.remedy.kind.replace("Two valves", "One valve")
        return self._try(kind, [*valve.remedy.changes, *trial.remedy.changes[2:]], trial.candidates)

    def _valve_choices(self) -> list[list[str]]:
        """A valve at each end that has none, and then at both."""
        network, segmentation, pipe = self._network, self._today.conditions.segmentation, self._pipe
        segment = segmentation.of_link[pipe]
        valves = [
            str(NewValve(network.pipe_ids[pipe], network.nodes.ids[node]))
            for node in (network.links.start[pipe], network.links.end[pipe])
            if segmentation.of_node[node] == segment
        ]
        return [[valve] for valve in valves] + [valves] * (len(valves) > 1) if self.today.harm > 0 else []

    def _built_on(self, start: RemedyTrial, consequences: Consequences) -> Iterator[RemedyTrial]:
        """Connections and a wider way round, after the changes of `start`."""
        graph = SupplyGraph(consequences, self._candidates)
        yield from self._widened(start, graph)
        best, allowed = start, np.ones(len(self._candidates), dtype=bool)
        for _ in range(_MAX_CONNECTIONS):
            previous, least = best, _MIN_PROMISE_SHARE * self.today.harm * (10 if best.candidates else 1)
            for _ in range(_MAX_ATTEMPTS):
                if not (proposal := self._propose(graph, previous, allowed, least)):
                    break
                pair, promise, bound = proposal
                trial = self._connected(previous, pair, bound)
                yield trial
                if trial.after and trial.remedy.harm < best.remedy.harm:
                    best = trial
                one_end, other_end = self._candidates.ends[pair]
                allowed &= ~self._candidates.near(one_end, other_end, self._candidates.length[pair])
                if previous.remedy.harm - best.remedy.harm >= _DISAPPOINTING_SHARE * promise:
                    break
            if best.remedy.harm > previous.remedy.harm - least:
                break
        if best is not start:
            yield from self._widened(best, graph)

    def _estimator(self, graph: SupplyGraph, trial: RemedyTrial) -> RescueEstimator:
        harm = np.zeros(graph.root + 1)
        harm[graph.of_pipe[self._pipe]] = trial.remedy.harm
        return RescueEstimator(graph, harm, trial.candidates)

    def _propose(
        self, graph: SupplyGraph, after: RemedyTrial, allowed: np.ndarray, least: float
    ) -> tuple[int, float, float] | None:
        """The next candidate, the harm that it may save, and the most that it could."""
        if not allowed.any():
            return None
        estimator, length = self._estimator(graph, after), self._candidates.length
        breaks = 1.0 * (np.arange(graph.root + 1) == graph.of_pipe[self._pipe])
        for estimate in estimator.best(breaks, allowed * (1 - 0.03 * length / length.max()), 30):
            if estimate.gain > least and not self._candidates.is_bypass(estimate.pair):
                return estimate.pair, estimate.gain, float(estimator.bounds(breaks)[estimate.pair])
        return None

    def _connected(self, start: RemedyTrial, pair: int, bound: float) -> RemedyTrial:
        """The trial with one more connection, at the smallest usual size that does the job."""
        names = zip(range(len(start.candidates) + 1), free_ids(self._network), strict=False)
        connection, candidates = (
            self._candidates.connection(pair, dict(names)[len(start.candidates)]),
            (*start.candidates, pair),
        )
        count = ("connection", "two connections", "three connections")[len(start.candidates)]
        valves = ("", "One valve", "Two valves")[len(start.remedy.changes) - len(start.candidates)]
        kind = f"{valves} and {'a ' * (not start.candidates)}{count}" if valves else count.capitalize()

        def at_size(size: Quantity) -> RemedyTrial:
            change = replace(connection, size=size).change
            return self._try(kind, [*start.remedy.changes, change], candidates)

        def does_the_job(trial: RemedyTrial, saving: float) -> bool:
            return start.remedy.harm - trial.remedy.harm >= (1 - SIZING_TOLERANCE) * saving

        sizes = [size for size in usual_sizes(self._network) if size.si < connection.diameter]
        if does_the_job(smallest := at_size(sizes[0]), bound):
            return smallest
        largest = at_size(connection.size)
        saving = start.remedy.harm - largest.remedy.harm
        if not saving > 0 or does_the_job(smallest, saving):
            return smallest
        return next((trial for trial in map(at_size, sizes[1:]) if does_the_job(trial, saving)), largest)

    def _widened(self, start: RemedyTrial, graph: SupplyGraph) -> Iterator[RemedyTrial]:
        """The trial with larger pipes on the way round, if what is left of the harm is from low pressure."""
        excess = self._estimator(graph, start).excess.sum()
        if not start.after or not start.after.screening or excess <= 5 * _MIN_PROMISE_SHARE * self.today.harm:
            return
        segment, normal = (
            start.after.conditions.segmentation.of_link[self._pipe],
            start.after.screening.normal,
        )
        flow = _shutdown_history(start.after, segment).log.peak_flow
        network, old = self._network, slice(self._network.pipe_count)
        loss = np.nan_to_num(flow[old] ** FLOW_EXPONENT - normal.log.peak_flow[old] ** FLOW_EXPONENT).clip(0)
        loss *= resistance(network.links.length[old], network.links.diameter[old])
        order = np.argsort(-loss, kind="stable")
        count = min(
            int(np.searchsorted(loss[order].cumsum(), _WIDENED_LOSS_SHARE * loss.sum())) + 1,
            _MAX_WIDENED_PIPES,
        )
        changes = []
        for pipe in order[:count].tolist() if loss[order[:count]].sum() > _MIN_DETOUR_LOSS_M else ():
            if larger := size_above(network, network.links.diameter[pipe]):
                needed = math.sqrt(4 * flow[pipe] / (math.pi * _DESIGN_VELOCITY))
                changes.append(
                    str(Resize(network.pipe_ids[pipe], size_at_least(network, max(needed, larger.si))))
                )
        if changes:
            kind = (
                f"{start.remedy.kind}, and a wider way round" if start.remedy.changes else "Wider way round"
            )
            yield self._try(kind, [*start.remedy.changes, *changes], start.candidates)

    def _try(self, kind: str, changes: Sequence[str], candidates: tuple[int, ...] = ()) -> RemedyTrial:
        try:
            after = try_changes(self._today, changes, np.array([self._pipe]))
        except WdnvvError:
            fault = "the changed network cannot be solved"
            return RemedyTrial(
                replace(self.today, kind=kind, changes=tuple(changes), fault=fault), None, candidates
            )
        remedy, connections = (
            self._remedy(kind, changes, after),
            [self._candidates.connection(k, "") for k in candidates],
        )
        return RemedyTrial(
            replace(
                remedy,
                pairs=tuple((each.start, each.end) for each in connections),
                crossed=tuple(
                    pipe for flags in site_flags(self._network, connections) for pipe in flags.crossed
                ),
                cautions=() if candidates else self._new_warnings(after),
                fault="" if remedy.harms["converged"] else "its shutdown does not converge",
            ),
            after,
            candidates,
        )

    def _new_warnings(self, after: Consequences) -> tuple[str, ...]:
        earlier, now = (
            warnings_among(network.changes.notes if network.changes else (), network.units())
            for network in (self._network, after.analysis.network)
        )
        return tuple(text for text in now if text not in earlier)

    def _remedy(self, kind: str, changes: Sequence[str], after: Consequences) -> Remedy:
        analysis, top = after.analysis, int(after.influence.argmax())
        mains = self._today.analysis.mains
        if top < self._network.pipe_count and mains.of_pipe[top] >= 0:
            leader = mains.labels[mains.of_pipe[top]] or mains.ids[mains.of_pipe[top]]
        else:
            leader = analysis.network.pipe_ids[top]
        return Remedy(
            kind,
            tuple(changes),
            {name: float(values[self._pipe]) for name, values in after.harms.items()},
            float(after.influence[self.main_pipes].max()),
            leader if after.influence[top] > 0 else "",
            float(analysis.network.links.length[worked_pipes(self._today, after)].sum()),
            len(after.valves.ids) - len(self._today.valves.ids),
        )


def _shutdown_history(consequences: Consequences, segment: int) -> RunHistory:
    """One segment's shutdown from the first start, node by node."""
    assert consequences.screening
    segmentation, normal = consequences.conditions.segmentation, consequences.screening.normal_runs[0]
    search = CutOffSearch(segmentation.network, segmentation.shut, normal.history.sources)
    closed = search.with_stranded(segmentation.stopped_links(segment))
    with open_outages(segmentation.network, normal.limits.min_pressure, normal.duration) as outages:
        return outages.history(normal.moment, closed)


def worked_pipes(before: Consequences, after: Consequences) -> Ints:
    """The pipes of the changed network that are resized or new."""
    old, new = before.analysis.network, after.analysis.network
    is_resized = ~np.isclose(old.links.diameter[: old.pipe_count], new.links.diameter[: old.pipe_count])
    return np.r_[np.flatnonzero(is_resized), old.pipe_count : new.pipe_count]
