"""The run with nothing shut. It is made once, for all the shutdowns and studies that start alike."""

import hashlib
import pickle
import threading
from collections import OrderedDict
from dataclasses import dataclass, replace

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.units import HOUR
from wdnvv_core.hydraulics.point import Moment
from wdnvv_core.hydraulics.toolkit.tanks import TankSizes
from wdnvv_core.network import Network, NodeKind
from wdnvv_core.outages.exposure import PressureLimits
from wdnvv_core.outages.history import RunHistory
from wdnvv_core.outages.periods import Periods
from wdnvv_core.outages.runs import Report, open_outages
from wdnvv_core.outages.supply_log import SupplyLog

MIN_PIPES_TO_SCREEN = 1000
"""With fewer pipes than this, EPANET solves every outage and closure."""
_MAX_CACHED_RUNS = 8
_MAX_CACHED_VALUES = 2_000_000
"""Periods times links."""


@dataclass(frozen=True, eq=False)
class NormalRun:
    """The run with nothing shut, against which any outage from the same moment is measured."""

    moment: Moment
    limits: PressureLimits
    duration: int
    """In seconds; 0 for an instant."""
    history: RunHistory
    tanks: TankSizes
    levels: Floats
    """Of those tanks, at each time of the history."""
    pressure_unit: float
    can_be_screened: bool

    @property
    def log(self) -> SupplyLog:
        return self.history.log

    @property
    def periods(self) -> Periods:
        """Only of a run that can be screened."""
        assert self.history.periods
        return self.history.periods

    @property
    def span(self) -> float:
        """The duration in hours, or 1 for an instant."""
        return self.duration / HOUR or 1.0

    @property
    def reserve(self) -> Floats:
        """By tank: how far its level could fall behind by the end, at an even rate, and never be empty."""
        times = self.history.times[1:, None]
        return ((self.levels[1:] - self.tanks.lowest) * times[-1:] / times).min(axis=0, initial=np.inf)

    @property
    def cache_key(self) -> tuple[object, ...]:
        """All that a run of the same network depends on."""
        return _cache_key(self.moment, self.limits, self.duration)

    def without_periods(self) -> "NormalRun":
        """A copy that is small enough to send to another process."""
        return replace(self, history=replace(self.history, periods=None))


def _cache_key(moment: Moment, limits: PressureLimits, duration: int) -> tuple[object, ...]:
    return (
        moment.time,
        moment.head.tobytes(),
        moment.shut.tobytes(),
        moment.setting.tobytes(),
        limits,
        duration,
    )


_cached_runs: OrderedDict[bytes, NormalRun] = OrderedDict()
_lock = threading.Lock()


def is_large(network: Network) -> bool:
    """Whether a network has enough pipes for our own Newton solver to be worth loading."""
    return network.pipe_count >= MIN_PIPES_TO_SCREEN


def normal_run(
    network: Network, moment: Moment, limits: PressureLimits, duration: int, report: Report | None = None
) -> NormalRun:
    """The run from `moment` for `duration` seconds, or for an instant. The last few are cached by content.

    It may fail part-way, which its history then says.
    """
    names = network.epanet_input, network.nodes.ids, network.links.ids, is_large(network)
    key = hashlib.blake2b(repr(names).encode() + pickle.dumps(_cache_key(moment, limits, duration))).digest()
    with _lock:
        if key in _cached_runs:
            _cached_runs.move_to_end(key)
            return _cached_runs[key]
    with open_outages(network, limits.min_pressure, duration) as outages:
        history, epanet = (
            outages.normal(moment, report, limits.dry_pressure, is_large(network)),
            outages.run.epanet,
        )
        tanks, all_tanks = epanet.tanks.sizes(), np.flatnonzero(network.nodes.kind == NodeKind.TANK)
    levels = history.tank_levels[:, np.searchsorted(all_tanks, tanks.nodes)]
    run = NormalRun(
        moment, limits, duration, history, tanks, levels, epanet.pressure_unit, bool(history.periods)
    )
    with _lock:
        _cached_runs[key] = run
        while (
            len(_cached_runs) > _MAX_CACHED_RUNS
            or sum(map(_size, _cached_runs.values())) > _MAX_CACHED_VALUES
        ):
            _cached_runs.popitem(last=False)
    return run


def forget_normal_runs() -> None:
    """Empty the cache, for measuring the whole wait."""
    with _lock:
        _cached_runs.clear()


def _size(run: NormalRun) -> int:
    return (1 + (len(run.periods.lasting) if run.can_be_screened else 0)) * len(run.moment.shut)
