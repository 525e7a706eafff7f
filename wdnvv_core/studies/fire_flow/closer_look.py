"""One site from close by: its curve of pressure against draw, what limits it, and where head is lost."""

from dataclasses import dataclass, replace

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.display import Units
from wdnvv_core.base.notes import listed
from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.base.result import Table
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.network import Network
from wdnvv_core.outages.supply_state import needed_pressure
from wdnvv_core.studies.fire_flow.draws import DrawSolver, check_hydraulics, solve_baseline
from wdnvv_core.studies.fire_flow.flows import (
    NO_LIMIT,
    RESIDUAL_M,
    FlowStatus,
    SiteFlows,
    check_limits,
    flow_text,
)
from wdnvv_core.studies.fire_flow.head_losses import pipe_losses
from wdnvv_core.studies.fire_flow.resizing import Resizing
from wdnvv_core.studies.fire_flow.search import DrawLimits, find_limits
from wdnvv_core.studies.fire_flow.sites import PipePoint, Site, SplitNetwork, split_at
from wdnvv_core.studies.fire_flow.survey import first_rows, site_flows

_CURVE_STEPS = 10
_MAX_PIPES_LISTED = 8
_MIN_LISTED_LOSS_SHARE = 0.01
_CURVE_UNITS = {"draw": "m³/s", "pressure": "m", "limiting_pressure": "m"}
_LOSS_UNITS = {"diameter": "m", "length": "m", "flow": "m³/s", "velocity": "m/s", "head_loss": "m"}


@dataclass(frozen=True, eq=False)
class CloserLook:
    """Unless the site is SOLVED, its tables are empty. It holds no network, so it is cheap to hand on."""

    site: Site
    name: str
    """What the sentence calls the site."""
    residual: float
    required: float | None
    flows: SiteFlows
    """Of this one site."""
    limiting_id: str | None
    """The junction that limits the site, if that is another."""
    curve: Table
    """From no draw up to `flow_at_junction`: the site's pressure, and that of such a limiting junction."""
    head_losses: Table
    """At the available flow, the pipes that cost the limiting junction most head, the worst first."""
    pipes: Ints
    """Their indices."""
    resizing: Resizing | None = None
    no_resizing: str = ""
    """Why a site that falls short has no resizing, as a sentence."""

    @property
    def status(self) -> FlowStatus:
        return FlowStatus(self.flows.status[0])

    @property
    def available_flow(self) -> float:
        return float(self.flows.available_flow[0])

    @property
    def falls_short(self) -> bool:
        return bool(self.flows.falls_short(self.required or 0.0)[0])

    def tables(self) -> dict[str, Table]:
        return {"curve": self.curve, "head_losses": self.head_losses}

    def sentence(self, units: Units) -> str:
        name, residual = self.name, needed_pressure(self.residual, units)
        if self.status != FlowStatus.SOLVED:
            return {
                FlowStatus.NO_SUPPLY: f"{name} has no supply, and so no fire flow.",
                FlowStatus.UNDER_RESIDUAL: f"{name} is under {residual} even without a draw.",
            }.get(self.status, f"{name} cannot be solved with a draw, so its fire flow is unknown.")
        text = f"{name} can give {flow_text(self.available_flow, units)}"
        text += f" before {self.limiting_id} falls to {residual}" if self.limiting_id else f" at {residual}"
        if self.required is not None:
            verdict = "falls short of" if self.falls_short else "meets"
            text += f", which {verdict} the required {units.flow.text(self.required)}"
        if self.resizing:
            length, flow = (
                units.length.text(self.resizing.length),
                flow_text(self.resizing.available_flow, units),
            )
            return f"{text}. Renewing {length} of pipe would give {flow}: {listed(self.resizing.changes, 4)}."
        return f"{text}. {self.no_resizing}".strip()


def closer_look(
    analysis: SolvedNetwork,
    site: Site,
    *,
    residual: float = RESIDUAL_M,
    required: float | None = None,
    name: str = "",
    resize: bool = True,
    units: str | None = None,
    progress: Progress = silent,
) -> CloserLook:
    """With `resize`, a site that falls short gets a resizing, in the usual "metric" or "us" sizes."""
    check_hydraulics(analysis.point)
    check_limits(residual, required)
    network, split = analysis.network, split_at(analysis.network, [site])
    baseline = solve_baseline(
        split.network, split.moment(analysis.point), split.links_to_shut((), ()), residual
    )
    rows, node = first_rows(baseline, split, analysis.point, [site]), int(split.site_nodes[0])
    with DrawSolver(baseline) as solver:
        limits = DrawLimits(FlowStatus(int(rows[node, 0])))
        if limits.status == FlowStatus.WAITING:
            rows[node] = limits = find_limits(solver, split.site_nodes)[0]
        limiting = node if limits.limited_by == NO_LIMIT else limits.limited_by
        pipes, head_losses = _head_losses(solver, network, split, node, limiting, limits.available_flow)
        look = CloserLook(
            site=site,
            name=name or _name_of(network, site),
            residual=residual,
            required=required,
            flows=site_flows(baseline, split, rows),
            limiting_id=None if limiting == node else network.nodes.ids[limiting],
            curve=_curve(solver, node, limiting, limits),
            head_losses=head_losses,
            pipes=pipes,
        )
    if not (resize and required and look.falls_short):
        return look
    from wdnvv_core.studies.fire_flow.resizing_search import smallest_resizing  # loads Numba

    resizing = smallest_resizing(
        network, site, split, baseline, limits, required, units or network.unit_system, progress
    )
    return (
        replace(look, no_resizing=resizing) if isinstance(resizing, str) else replace(look, resizing=resizing)
    )


def _name_of(network: Network, site: Site) -> str:
    if isinstance(site, PipePoint):
        return f"The point on {network.links.ids[site.pipe]}"
    return f"Junction {network.nodes.ids[site]}"


def _curve(solver: DrawSolver, node: int, limiting: int, limits: DrawLimits) -> Table:
    """A draw that cannot be solved is left out."""
    rows = []
    if limits.status == FlowStatus.SOLVED:
        steps = np.linspace(0, limits.flow_at_junction, _CURVE_STEPS + 1)
        for draw in np.union1d(steps, limits.available_flow).tolist():
            state = solver.state({node: draw}) if draw else solver.baseline
            if state and np.isfinite(state.pressure[node]):
                other = state.pressure[limiting] if limiting != node else np.nan
                rows.append((draw, state.pressure[node], other if np.isfinite(other) else np.nan))
    return Table(dict(zip(_CURVE_UNITS, np.reshape(rows, (-1, 3)).T, strict=True)), _CURVE_UNITS)


def _head_losses(
    solver: DrawSolver, network: Network, split: SplitNetwork, node: int, limiting: int, draw: float
) -> tuple[Ints, Table]:
    """The pieces of a pipe that was split count as one pipe, with the flow of the piece that carries most."""
    flow, head_loss, cost = np.zeros((3, network.pipe_count))
    state = solver.state({node: draw}) if draw >= 0 else None
    if state and (losses := pipe_losses(split.network, solver.state, {node: draw}, state, limiting)):
        pipe_of = split.original_link[: split.network.pipe_count]
        np.maximum.at(flow, pipe_of, losses.flow * (losses.share > 0))
        np.add.at(head_loss, pipe_of, losses.head_loss * (losses.share > 0))
        np.add.at(cost, pipe_of, losses.head_loss * losses.share)
    pipes = np.argsort(-cost, kind="stable")[:_MAX_PIPES_LISTED]
    pipes, links = pipes[cost[pipes] > _MIN_LISTED_LOSS_SHARE * cost.sum()], network.links
    columns: dict[str, Floats | list[str]] = {
        "id": [links.ids[pipe] for pipe in pipes],
        "diameter": links.diameter[pipes],
        "length": links.length[pipes],
        "flow": flow[pipes],
        "velocity": flow[pipes] / links.area[pipes],
        "head_loss": head_loss[pipes],
        "share_of_loss": cost[pipes] / cost.sum() if len(pipes) else np.zeros(0),
    }
    return pipes, Table(columns, _LOSS_UNITS)
