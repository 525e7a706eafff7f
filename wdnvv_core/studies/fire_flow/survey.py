"""The flows at many sites: on all cores or a cluster, with drafts, the cache and a spot check in EPANET."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.parallel import batches, run_tasks
from wdnvv_core.base.progress import Progress, ProgressCount, silent
from wdnvv_core.hydraulics.point import Moment
from wdnvv_core.network import Network
from wdnvv_core.outages.cache import OutageStore
from wdnvv_core.studies.fire_flow.draws import Baseline, DrawSolver, solve_baseline
from wdnvv_core.studies.fire_flow.flows import (
    AT_SITE,
    MAX_DRAW_M3S,
    NO_LIMIT,
    RESIDUAL_M,
    FlowStatus,
    SiteFlows,
    check_limits,
)
from wdnvv_core.studies.fire_flow.search import DrawLimits, by_bracketing, find_limits, status_before_draw
from wdnvv_core.studies.fire_flow.sites import PipePoint, Site, SplitNetwork, split_at

_STAGE = "Drawing fire flows"
_DRAFT_INTERVAL_S = 1.0
_SITES_PER_SPOT_CHECK = 25
_MAX_SPOT_CHECKS = 8
_ALLOWED_ERROR_SHARE = 0.02
_ALLOWED_ERROR_M3S = 5e-4
_GROUPED_SITES_PER_TASK = 400

_Task = list[tuple[Ints, bool]]
"""Groups of nodes, and whether each lies together."""


@dataclass(frozen=True, eq=False)
class Survey:
    """The flows at the sites, and what was learnt of the whole network on the way."""

    flows: SiteFlows
    low_consumers: Ints
    """The junctions with demand that are under the residual before any draw. They limit nothing."""
    low_pressure: Floats
    spot_checks: int = 0
    disagreeing: int = 0
    """The spot checks that EPANET did not confirm. Those sites have EPANET's own flows."""


def available_flows(
    network: Network,
    moment: Moment,
    sites: Sequence[Site] | Ints,
    *,
    residual: float = RESIDUAL_M,
    closed: Sequence[int] | Ints = (),
    cut_off: Sequence[int] | Ints = (),
    scheduler: str | None = None,
    progress: Progress = silent,
) -> SiteFlows:
    """The flows at some sites, with the `closed` links shut and the `cut_off` nodes shut at all their links.

    A point on a closed pipe has no supply. One on a pipe to a node that is cut off is fed from the other end.
    """
    return survey(network, moment, sites, residual, closed, cut_off, scheduler, progress).flows


def survey(
    network: Network,
    moment: Moment,
    sites: Sequence[Site] | Ints,
    residual: float,
    closed: Sequence[int] | Ints = (),
    cut_off: Sequence[int] | Ints = (),
    scheduler: str | None = None,
    progress: Progress = silent,
    draft: Callable[[Survey], None] | None = None,
) -> Survey:
    """As `available_flows`. `draft` gets the survey so far about once a second."""
    check_limits(residual)
    progress(_STAGE, 0.0)
    split = split_at(network, sites)
    baseline = solve_baseline(
        split.network, split.moment(moment), split.links_to_shut(closed, cut_off), residual
    )
    rows = first_rows(baseline, split, moment, sites, cut_off)
    nodes = np.flatnonzero(rows[:, 0] == FlowStatus.WAITING)
    is_consumer = (split.original_node >= 0) & ~split.network.nodes.fixed_head & (baseline.point.demand > 0)
    low = np.flatnonzero(is_consumer & (baseline.pressure < residual))

    def result(spot_checks: int = 0, disagreeing: int = 0) -> Survey:
        return Survey(
            site_flows(baseline, split, rows), low, baseline.pressure[low], spot_checks, disagreeing
        )

    _fill_rows(baseline, nodes, rows, scheduler, progress, draft and (lambda: draft(result())))
    return result(*_spot_check(baseline, nodes, rows))


def first_rows(
    baseline: Baseline,
    split: SplitNetwork,
    moment: Moment,
    sites: Sequence[Site] | Ints,
    cut_off: Sequence[int] | Ints = (),
) -> Floats:
    """By node, the `DrawLimits` before any search. The sites that need one are WAITING."""
    nodes = split.site_nodes
    rows = np.tile(np.array(DrawLimits(FlowStatus.FAILED), dtype=float), (len(split.original_node), 1))
    on_shut_pipe = np.array([isinstance(site, PipePoint) and moment.shut[site.pipe] for site in sites], bool)
    is_dry = on_shut_pipe | np.isin(split.original_node[nodes], cut_off)
    rows[nodes, 0] = np.where(is_dry, FlowStatus.NO_SUPPLY, status_before_draw(baseline, nodes))
    return rows


def site_flows(baseline: Baseline, split: SplitNetwork, rows: Floats) -> SiteFlows:
    """From the `DrawLimits` of each node, in the original network's indices."""
    status, at_junction, available, limiting = rows[split.site_nodes].T
    original = split.original_node[limiting.astype(np.int64)]
    return SiteFlows(
        status=status.astype(np.int64),
        static_pressure=np.where(status == FlowStatus.NO_SUPPLY, np.nan, baseline.pressure[split.site_nodes]),
        flow_at_junction=at_junction,
        available_flow=available,
        limited_by=np.select([limiting == NO_LIMIT, original < 0], [NO_LIMIT, AT_SITE], original),
    )


def _fill_rows(
    baseline: Baseline,
    nodes: Ints,
    rows: Floats,
    scheduler: str | None,
    progress: Progress,
    draft: Callable[[], None] | None,
) -> None:
    start = baseline.start
    state = start.time, start.head, start.shut, start.setting, baseline.closed
    store = OutageStore("fire flow", baseline.network.epanet_input, *state, baseline.residual, nodes)
    stored, next_draft = store.read(), time.monotonic() + _DRAFT_INTERVAL_S / 4
    tasks, members = [], []
    for task in _tasks(baseline, nodes):
        its_nodes = np.concatenate([group for group, _ in task])
        if (key := its_nodes[:1].tobytes()) in stored:
            rows[its_nodes] = stored[key].reshape(len(its_nodes), -1)
        else:
            tasks.append(task)
            members.append(its_nodes)
    waiting = sum(map(len, members))

    def collect(task: int, new_rows: Floats) -> None:
        nonlocal next_draft, waiting
        rows[members[task]], waiting = new_rows, waiting - len(new_rows)
        store.add({members[task][:1].tobytes(): new_rows.ravel()})
        if draft and waiting and time.monotonic() >= next_draft:
            draft()
            next_draft = time.monotonic() + _DRAFT_INTERVAL_S

    def report(_: float) -> None:
        progress(_STAGE, ProgressCount(len(nodes) - waiting, len(nodes), store.is_storing))

    run_tasks(_solve_task, baseline, tasks, report, scheduler, on_outcome=collect, join_in=True)


def _tasks(baseline: Baseline, nodes: Ints) -> list[_Task]:
    """They depend on the nodes alone, so no result depends on the cores or on where a run was stopped."""
    from wdnvv_core.studies.fire_flow import neighbourhoods  # loads Numba

    tasks: list[_Task] = []
    if baseline.newton and len(baseline.pressure) >= neighbourhoods.MIN_NODES:
        groups = [
            g for g in neighbourhoods.group_by_place(baseline, nodes) if len(g) >= neighbourhoods.MIN_SITES
        ]
        for group in groups:
            if not tasks or sum(len(other) for other, _ in tasks[-1]) + len(group) > _GROUPED_SITES_PER_TASK:
                tasks.append([])
            tasks[-1].append((group, True))
        nodes = np.setdiff1d(nodes, np.concatenate([nodes[:0], *groups]))
    return tasks + [[(nodes[batch], False)] for batch in batches(len(nodes), len(baseline.point.flow), 1)]


def _solve_task(baseline: Baseline, task: _Task) -> Floats:
    with DrawSolver(baseline) as solver:
        return np.array([limits for group in task for limits in find_limits(solver, *group)], dtype=float)


def _spot_check(baseline: Baseline, nodes: Ints, rows: Floats) -> tuple[int, int]:
    """Put some flows back into EPANET, and let it search where it disagrees. Returns both counts."""
    solved = nodes[rows[nodes, 0] == FlowStatus.SOLVED]
    count = min(-(-len(solved) // _SITES_PER_SPOT_CHECK), _MAX_SPOT_CHECKS)
    with DrawSolver(baseline) as solver:

        def keeps_residual(node: int, draw: float) -> bool:
            state = solver.by_epanet({node: draw})
            return state is not None and state.pressure[baseline.watched(node)].min() >= baseline.residual

        def is_confirmed(node: int) -> bool:
            flow = DrawLimits(*rows[node]).available_flow
            error = max(_ALLOWED_ERROR_SHARE * flow, _ALLOWED_ERROR_M3S)
            return (flow <= error or keeps_residual(node, flow - error)) and (
                flow + error >= MAX_DRAW_M3S or not keeps_residual(node, flow + error)
            )

        sample = np.random.default_rng(0).choice(solved, count, replace=False).tolist()
        disagreeing = [node for node in sample if not is_confirmed(node)]
        for node in disagreeing:
            rows[node] = by_bracketing(baseline, node, solver.by_epanet)
    return count, len(disagreeing)
