"""The fire flow at hydrants, each drawn where it stands on its pipe, against its own required flow."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.display import Units
from wdnvv_core.base.notes import counted
from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.base.result import Table
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.network import Network
from wdnvv_core.network.hydrants import NO_PIPE, Hydrants
from wdnvv_core.studies.fire_flow.closer_look import CloserLook, closer_look
from wdnvv_core.studies.fire_flow.flows import (
    AT_SITE,
    MAX_REQUIRED_M3S,
    NO_LIMIT,
    RESIDUAL_M,
    FlowStatus,
    SiteFlows,
    flow_text,
)
from wdnvv_core.studies.fire_flow.sites import PipePoint, Site, find_junctions
from wdnvv_core.studies.fire_flow.survey import available_flows
from wdnvv_core.studies.fire_flow.tables import FLOW_UNITS, flow_columns, marked_text

HYDRANT_PREFIX = "hydrant:"
"""Before an ID, it names the hydrant where a junction has that ID too."""
_BRIEF = ("id", "pipe", "static_pressure", "available_flow", "required_flow", "meets_required", "limited_by")


@dataclass(frozen=True, eq=False)
class HydrantFlows:
    """The flows at some of a file's hydrants. One that is not working neither passes nor fails."""

    hydrants: Hydrants
    rows: Ints
    """Which of them. Every array here is in this order."""
    flows: SiteFlows
    """What the mains can give, whether or not the hydrant works."""

    @property
    def ids(self) -> list[str]:
        return [self.hydrants.ids[row] for row in self.rows.tolist()]

    @property
    def working(self) -> Bools:
        return self.hydrants.working[self.rows]

    @property
    def available_flow(self) -> Floats:
        return np.where(self.working, self.flows.available_flow, np.nan)

    def required(self, otherwise: float | None) -> Floats:
        return self.hydrants.required_flows(otherwise)[self.rows]

    def meets(self, otherwise: float | None) -> Bools:
        """A required flow over the largest draw that is tried is never known to be met."""
        required = self.required(otherwise)
        return self.working & self.flows.meets(required) & (required <= MAX_REQUIRED_M3S)

    def falls_short(self, otherwise: float | None) -> Bools:
        return self.working & self.flows.falls_short(self.required(otherwise))

    def short_ids(self, otherwise: float | None) -> list[str]:
        return list(compress(self.ids, self.falls_short(otherwise)))

    def order(self, otherwise: float | None) -> Ints:
        """Those that fall short first, then the others by their flow, and those without a number last."""
        return np.lexsort((self.available_flow, ~self.falls_short(otherwise)))

    def sentence(self, otherwise: float | None, residual: str, units: Units) -> str:
        short, waiting = int(self.falls_short(otherwise).sum()), self.flows.count(FlowStatus.WAITING)
        judged, solved = short + int(self.meets(otherwise).sum()), int(np.isfinite(self.available_flow).sum())
        first = "the first " * bool(waiting)
        if judged:
            has_own = np.isfinite(self.required(None)).any()
            own = f"{'its' if short < 2 else 'their'} required flow"
            required = own if has_own or not otherwise else units.flow.text(otherwise)
            text = f"{f'{short:,}' if short else 'None'} of {first}{counted(judged, 'hydrant')} "
            text += f"{'falls' if short < 2 else 'fall'} short of {required} at {residual}"
        elif solved:
            weakest = int(np.nanargmin(self.available_flow))
            text = f"The weakest of {first}{counted(solved, 'hydrant')} is {self.ids[weakest]}, "
            text += f"with {flow_text(self.available_flow[weakest], units)} at {residual}"
        else:
            text = "No hydrant has a fire flow" + " yet" * bool(waiting)
        faulty, unjudged = int((~self.working).sum()), (solved - judged) * bool(judged)
        others = [
            marked_text(self.flows.take(self.working), residual),
            faulty and f"{faulty:,} {'is' if faulty == 1 else 'are'} not working",
            unjudged and f"{unjudged:,} {'has' if unjudged == 1 else 'have'} no required flow to test",
        ]
        rest = " and ".join(each for each in others if each)
        return f"{text}. {'Besides those, ' * bool(solved)}{rest}." if rest else f"{text}."

    def table(self, network: Network, otherwise: float | None) -> Table:
        working, meets, short = self.working.tolist(), self.meets(otherwise), self.falls_short(otherwise)
        flows = SiteFlows(
            np.where(working, self.flows.status, FlowStatus.FAILED),
            self.flows.static_pressure,
            np.where(working, self.flows.flow_at_junction, np.nan),
            self.available_flow,
            np.where(working, self.flows.limited_by, NO_LIMIT),
        )
        columns = flow_columns(network, flows, None)
        columns["status"] = np.where(working, columns["status"], "not_working").tolist()
        own_limits = zip(self.ids, flows.limited_by == AT_SITE, columns["limited_by"], strict=True)
        columns["limited_by"] = [name if is_own else other for name, is_own, other in own_limits]
        columns["required_flow"] = self.required(otherwise)
        columns["meets_required"] = [bool(m) if m or s else None for m, s in zip(meets, short, strict=True)]
        table = hydrant_table(network, self.hydrants, self.rows, columns, FLOW_UNITS, (*_BRIEF, "status"))
        return table.take(self.order(otherwise))


def hydrant_table(
    network: Network,
    hydrants: Hydrants,
    rows: Ints,
    columns: dict[str, Any],
    units: dict[str, str],
    brief: tuple[str, ...],
) -> Table:
    """These hydrants at their points, with `columns` between their places and the user's own columns."""
    ours = {
        "id": [hydrants.ids[row] for row in rows.tolist()],
        "pipe": [None if pipe == NO_PIPE else network.links.ids[pipe] for pipe in hydrants.pipe[rows]],
        "node": [network.nodes.ids[node] for node in hydrants.node[rows]],
        **columns,
        "private": hydrants.private[rows],
        "x": hydrants.xy[rows, 0],
        "y": hydrants.xy[rows, 1],
    }
    own = hydrants.own.take(rows)
    shown = [name for name in own.beside(ours, shown_only=True) if name not in ours]
    joined = own.beside(ours)
    brief = tuple(name for name in (*brief, *shown) if name in joined)
    return Table(joined, units | {"required_flow": "m³/s"}, brief, hydrants.xy[rows])


def hydrant_sites(hydrants: Hydrants, rows: Ints) -> list[Site]:
    places = zip(
        *(each[rows].tolist() for each in (hydrants.pipe, hydrants.node, hydrants.share)), strict=True
    )
    return [node if pipe == NO_PIPE else PipePoint(pipe, share) for pipe, node, share in places]


def find_places(
    network: Network, hydrants: Hydrants | None, names: str | Sequence[str] | None
) -> tuple[Ints, Ints]:
    """The junctions and the hydrants with these IDs, or all of both. A shared ID is the junction's."""
    if hydrants is None or names is None:
        return find_junctions(network, names), np.arange(len(hydrants.ids) if hydrants else 0)
    nodes = set(network.nodes.ids)
    index = {HYDRANT_PREFIX + name: row for row, name in enumerate(hydrants.ids)}
    index |= {name: row for row, name in enumerate(hydrants.ids) if name not in nodes}
    if isinstance(names, str):
        is_one = names in index or names in nodes
        names = [names] if is_one else list(filter(None, map(str.strip, names.split(","))))
    rows = np.unique([index[name] for name in names if name in index]).astype(np.int64)
    others = [name for name in names if name not in index]
    return find_junctions(network, others) if others or not len(rows) else rows[:0], rows


def look_at_hydrant(
    analysis: SolvedNetwork, hydrants: Hydrants, row: int, required: float | None, **options: Any
) -> CloserLook:
    """Its own required flow comes before `required`. `options` are those of `closer_look`."""
    [site], name = hydrant_sites(hydrants, np.array([row])), f"Hydrant {hydrants.ids[row]}"
    if not hydrants.working[row]:
        return closer_look(analysis, site, name=f"{name} is not working. Its main", **options)
    needed = float(hydrants.required_flows(required)[row])
    return closer_look(
        analysis, site, name=name, required=needed if needed <= MAX_REQUIRED_M3S else None, **options
    )


def hydrant_flows(
    analysis: SolvedNetwork,
    hydrants: Hydrants,
    residual: float = RESIDUAL_M,
    rows: Ints | None = None,
    progress: Progress = silent,
    **options: Any,
) -> HydrantFlows:
    """The flows at these hydrants, or at all. `options` are those of `available_flows`, and its `moment`."""
    rows = np.arange(len(hydrants.ids)) if rows is None else rows
    if not len(rows):
        return HydrantFlows(hydrants, rows, waiting_flows(0))
    moment, sites = options.pop("moment", analysis.point), hydrant_sites(hydrants, rows)
    flows = available_flows(analysis.network, moment, sites, residual=residual, progress=progress, **options)
    return HydrantFlows(hydrants, rows, flows)


def waiting_flows(count: int) -> SiteFlows:
    """So many sites that are still to come."""
    unknown = np.full(count, np.nan)
    return SiteFlows(np.full(count, FlowStatus.WAITING), unknown, unknown, unknown, np.full(count, NO_LIMIT))


def can_be_tested(hydrants: Hydrants, required: float | None) -> Bools:
    """The hydrants that work, and have a required flow that they can be known to meet."""
    return hydrants.working & (hydrants.required_flows(required) <= MAX_REQUIRED_M3S)


def lost_flows(
    after: HydrantFlows, before_at: Callable[[Ints], HydrantFlows], required: float | None
) -> tuple[HydrantFlows, HydrantFlows]:
    """Before and after, the hydrants that had their required flow and are not known to have it now.

    `before_at` solves the state before at some rows, which are only those that fail after.
    """
    fails = np.flatnonzero(~after.meets(required))
    before = before_at(after.rows[fails])
    had_it = before.meets(required)
    return (
        HydrantFlows(after.hydrants, before.rows[had_it], before.flows.take(had_it)),
        HydrantFlows(after.hydrants, before.rows[had_it], after.flows.take(fails[had_it])),
    )
