"""The hydrants that one shutdown takes out, and those that it leaves short of their required flow."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.display import Units
from wdnvv_core.base.notes import counted, listed
from wdnvv_core.base.progress import Progress
from wdnvv_core.base.result import Table
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.network import Network
from wdnvv_core.network.hydrants import NO_PIPE, Hydrants
from wdnvv_core.outages.supply_log import NO_WATER
from wdnvv_core.studies.fire_flow.flows import FlowStatus, check_limits
from wdnvv_core.studies.fire_flow.hydrants import (
    HydrantFlows,
    can_be_tested,
    hydrant_flows,
    hydrant_table,
    lost_flows,
)
from wdnvv_core.studies.shutdowns.losses import SupplyLosses

OUT, SHORT, UNKNOWN = "out", "short", "unknown"
NO_HYDRANTS = "There is no list for the fire service without a hydrant file."
AT_THE_START = "Fire flows are those at the start. They may fall as demand rises or tanks run down."
_BRIEF = ("id", "state", "from", "until", "required_flow", "flow_before", "available_flow", "pipe")


@dataclass(frozen=True, eq=False)
class AffectedHydrants:
    """Indices are rows of `hydrants`. Flows are those of the first instant, and `out` is for the duration."""

    hydrants: Hydrants
    required: float | None
    """For those that have none of their own, in m³/s."""
    residual: float
    out: Ints
    out_from: Floats
    """The seconds from the start at which each loses water."""
    before: HydrantFlows
    after: HydrantFlows
    """Both of the others that had their required flow, and are not known to have it in the shutdown."""
    untested: int
    """How many keep water and work, but have no required flow to be tested against."""
    converged: bool

    @property
    def short(self) -> Ints:
        return self.after.rows[self.after.flows.status != FlowStatus.FAILED]

    @property
    def unknown(self) -> Ints:
        return self.after.rows[self.after.flows.status == FlowStatus.FAILED]

    def ids(self, rows: Ints) -> list[str]:
        return [self.hydrants.ids[row] for row in rows.tolist()]

    @property
    def sentence(self) -> str:
        """It says that none falls short only if some were tested."""
        out, short = len(self.out), len(self.short)
        verb = ("is" if out < 2 else "are") + " known to be" * (not self.converged)
        text = f"{counted(out, 'hydrant') if out else 'No hydrant'} {verb} out"
        if short:
            return f"{text}, and {short:,} {'falls' if short == 1 else 'fall'} short."
        return f"{text}." if self.untested or len(self.unknown) else f"{text}, and none falls short."

    def caveats(self, lasts: bool) -> list[str]:
        """What is not known of the hydrants that are not listed."""
        caveats = []
        if self.untested:
            caveats.append(
                f"Without a required flow, {counted(self.untested, 'hydrant')} with water could not be "
                "tested for falling short."
            )
        if not self.converged:
            caveats.append("The shutdown did not converge, so more hydrants may be out than are listed.")
        if len(self.unknown):
            caveats.append(f"The fire flow in the shutdown is unknown at {listed(self.ids(self.unknown))}.")
        if lasts and can_be_tested(self.hydrants, self.required).any():
            caveats.append(AT_THE_START)
        return caveats

    def file_notes(self, units: Units, warnings: bool) -> list[str]:
        """The warnings from reading their file, or else its other notes."""
        notes = self.hydrants.import_report.notes
        return [note.text_in(units) for note in notes if (note.level != "info") == warnings]

    def table(self, network: Network, clocks: list[str | None], end: str | None) -> Table:
        """The list for the fire service. `clocks` are the times of `starts`, and `end` the shutdown's."""
        rows, unknown = np.r_[self.out, self.after.rows], np.full(len(self.out), np.nan)
        is_solved = (self.after.flows.status != FlowStatus.FAILED).tolist()
        columns = {
            "state": [OUT] * len(self.out) + [SHORT if solved else UNKNOWN for solved in is_solved],
            "from": clocks,
            "until": [end] * len(rows),
            "required_flow": self.hydrants.required_flows(self.required)[rows],
            "flow_before": np.r_[unknown, self.before.available_flow],
            "available_flow": np.r_[unknown, self.after.available_flow],
            "working": self.hydrants.working[rows],
        }
        units = {"flow_before": "m³/s", "available_flow": "m³/s"}
        return hydrant_table(network, self.hydrants, rows, columns, units, _BRIEF)

    @property
    def starts(self) -> Floats:
        """For each row of the table, the seconds from the shutdown's start at which it is affected."""
        return np.r_[self.out_from, np.zeros(len(self.after.rows))]


def affected_hydrants(
    analysis: SolvedNetwork,
    losses: SupplyLosses,
    hydrants: Hydrants,
    required: float | None,
    residual: float,
    progress: Progress,
) -> AffectedHydrants:
    check_limits(residual, required)
    isolation, network = losses.isolation, analysis.network
    # A valve that bounds the shutdown is at a pipe's end, so that pipe keeps the water of its other end.
    feed = np.where(isolation.inside[hydrants.node], hydrants.far_node(network), hydrants.node)
    is_shut_in = isolation.inside[feed] | ((hydrants.pipe != NO_PIPE) & isolation.inside_links[hydrants.pipe])
    at_once = is_shut_in | losses.effect.cut_off[feed]
    is_out = at_once | (losses.junctions.state[feed] == NO_WATER)
    is_tested = can_be_tested(hydrants, required) & ~is_out

    closed = isolation.closed_links(losses.normal.history.sources)
    is_boundary = np.isin(closed, isolation.stopped) & (closed < network.pipe_count)
    flows = partial(hydrant_flows, analysis, hydrants, residual, progress=progress)
    during = flows(
        np.flatnonzero(is_tested),
        moment=isolation.initial_state(analysis.point),
        closed=closed[~is_boundary | isolation.inside_links[closed]],
        cut_off=np.flatnonzero(isolation.inside),
    )
    return AffectedHydrants(
        hydrants,
        required,
        residual,
        np.flatnonzero(is_out),
        np.where(at_once, 0.0, np.nan_to_num(losses.junctions.first[feed]))[is_out],
        *lost_flows(during, flows, required),
        untested=int((hydrants.working & ~is_out & ~is_tested).sum()),
        converged=losses.converged,
    )
