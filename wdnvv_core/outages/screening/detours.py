"""Clearing an outage with no solve of the network: by a detour that could carry all its water at little cost.

No link's flow changes by more than the closed links carried. So the extra loss along any one detour, with all
that water in it, bounds the fall of pressure at the closed links; and elsewhere it falls by less. If no one
is that close to the minimum and no tank is disturbed, only those who are cut off lose water.
"""

from collections.abc import Sequence
from enum import Enum

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.hydraulics.friction import minor_resistance
from wdnvv_core.hydraulics.newton.states import incidence_of, pipe_laws
from wdnvv_core.network import LinkKind, Network
from wdnvv_core.outages.exposure import cut_off
from wdnvv_core.outages.normal import NormalRun
from wdnvv_core.outages.screening.detour_search import detour_bound
from wdnvv_core.outages.screening.result import OutageResult
from wdnvv_core.outages.screening.schedule_risk import ScheduleRisk

_SAFETY_FACTOR = 2.0
"""Pressure valves can pass a fall on enlarged, so the bound is multiplied by this."""
_MAX_HARMLESS_FALL_M = 15.0
_MAX_DETOUR_LOSS_M = 50.0
_MAX_VISITS = 3000
_SEARCHES = (0.0, 300), (0.1, _MAX_VISITS)
"""Metres added for each link, and nodes to visit. With no such penalty a search can stray along the mains."""


class DetourVerdict(Enum):
    HARMLESS = "only those who are cut off lose water"
    HARMLESS_TO_CUSTOMERS = "the same, but a junction without customers may fall under the minimum pressure"
    HAS_DETOUR = "the same nodes are cut off at all times"
    NO_DETOUR = "nothing is known"


class DetourBound:
    """Judges outages for all the `normals` at once. `weights` are the customers by node, or None."""

    def __init__(
        self,
        network: Network,
        normals: Sequence[NormalRun],
        risks: Sequence[ScheduleRisk],
        weights: Floats | None,
    ) -> None:
        links, points = (
            network.links,
            [period.point for normal in normals for period in normal.periods.lasting],
        )
        setting, self._duration, self._graph = points[0].setting, normals[0].duration, incidence_of(network)
        always_open, always_shut = (
            np.isin(links.kind, (LinkKind.PIPE, LinkKind.TCV)),
            np.ones(len(setting), dtype=bool),
        )
        excluded, has_customers = network.nodes.fixed_head.copy(), weights is not None and weights > 0
        for point in points:
            always_open &= point.carries & point.passage.forward & point.passage.backward
            always_open &= (point.setting == setting) | (np.isnan(point.setting) & np.isnan(setting))
            always_shut &= point.shut
            excluded |= ~point.head_is_known | (point.demand < 0)
            has_customers = has_customers | (point.demand > 0)
        always_open &= points[0].head_is_known[links.start] & points[0].head_is_known[links.end]
        resistance = minor_resistance(
            np.where(np.isnan(setting), links.minor_loss, setting), np.maximum(links.diameter, 1e-6)
        )
        peak_flow = np.max([normal.log.peak_flow for normal in normals], axis=0)
        self._network = pipe_laws(network), resistance, peak_flow, always_open, always_shut, excluded

        minimum, first_pressure = normals[0].limits.min_pressure, normals[0].history.start.pressure
        lowest = np.fmin.reduce([normal.log.lowest for normal in normals])
        self._margin = min(
            np.nanmin(lowest[has_customers] - minimum, initial=np.inf), _SAFETY_FACTOR * _MAX_HARMLESS_FALL_M
        )
        self._instant_margin = (first_pressure[first_pressure >= minimum] - minimum).min(initial=np.inf)
        self._tank_area, self._free_shift = np.inf, np.inf
        if self._duration and len((tanks := normals[0].tanks).nodes):
            reserve = min(normal.reserve.min() for normal in normals) / _SAFETY_FACTOR
            self._tank_area, self._free_shift = (
                tanks.min_area.min(),
                min(reserve, *(risk.free_shift.min() for risk in risks)),
            )
        self._served = np.max([normal.history.served_volume for normal in normals], axis=0)
        nodes = len(excluded)
        self._marks = (
            np.full(nodes, np.inf),
            np.zeros(nodes, dtype=np.uint8),
            np.zeros(len(setting), dtype=bool),
        )
        self._frontier = np.zeros(_MAX_VISITS), *np.zeros((2, _MAX_VISITS), dtype=np.int64)

    def judge(self, closed: Ints, stranded: Ints) -> DetourVerdict:
        for penalty, visits in _SEARCHES:
            buffers = *self._marks, *(values[:visits] for values in self._frontier)
            fall, flow = detour_bound(
                self._graph, *self._network, closed, stranded, _MAX_DETOUR_LOSS_M, penalty, *buffers
            )
            if fall < np.inf:
                break
        if fall == np.inf:
            return DetourVerdict.NO_DETOUR
        shift = 0.0
        if self._tank_area < np.inf:
            shift = (
                min(fall, flow * self._duration / self._tank_area)
                + self._served[stranded].sum() / self._tank_area
            )
        if not (_SAFETY_FACTOR * (fall + shift) < self._margin and shift < self._free_shift):
            return DetourVerdict.HAS_DETOUR
        if _SAFETY_FACTOR * fall <= self._instant_margin:
            return DetourVerdict.HARMLESS
        return DetourVerdict.HARMLESS_TO_CUSTOMERS


def only_cut_off(normal: NormalRun, stranded: Ints, with_exposure: bool) -> OutageResult:
    """The result if no one loses water but the `stranded` nodes."""
    history, start, over_time = normal.history, normal.history.start, (np.nan, np.nan, np.nan)
    if not len(stranded):
        return OutageResult(
            0.0, 0, 0.0, 0, *((np.nan, 0.0, 0.0) if normal.duration else over_time), True, False
        )
    if normal.duration:
        volume = float(history.served_volume[stranded].sum())
        over_time = np.fmin.reduce(history.first_served[stranded]), volume, volume
    instant = start.demand[stranded].sum(), len(stranded), start.delivered[stranded].sum(), 0
    result = OutageResult(*instant, *over_time, True, False)
    if not with_exposure:
        return result
    return result._replace(nodes=stranded, exposure=np.broadcast_to(cut_off(normal.span), (3, len(stranded))))
