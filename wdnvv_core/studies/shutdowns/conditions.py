"""The assumptions applied to one solved network: its segments, its customers and the limits of service."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Bools
from wdnvv_core.base.clock import parse_duration
from wdnvv_core.base.display import Units, percent
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.import_report import import_reports_of
from wdnvv_core.base.notes import counted
from wdnvv_core.base.progress import Progress
from wdnvv_core.base.result import Table
from wdnvv_core.base.units import DAY, HOUR
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.network.customers import Customers
from wdnvv_core.network.segments import Segmentation, find_segments
from wdnvv_core.network.valves import WHOLE_LINK
from wdnvv_core.outages.exposure import PressureLimits
from wdnvv_core.outages.screening import Screening, prepare_screening
from wdnvv_core.outages.supply_state import check_closable
from wdnvv_core.studies.shutdowns.assumptions import Assumptions

MAX_DURATION_S = 30 * DAY
"""The longest shutdown, in s."""
_MAX_HOURS_NAMED = 4


@dataclass(frozen=True, eq=False)
class Conditions:
    """What any number of shutdowns of one network are run under."""

    analysis: SolvedNetwork
    segmentation: Segmentation
    customers: Customers | None
    limits: PressureLimits
    duration: int | None
    """In s; None for an instant."""
    failures: tuple[int, ...]
    """The valves that the user marked as failed, in the order of marking."""
    exact: bool
    starts: int
    """The number of start hours to average. An instant has one."""

    def __post_init__(self) -> None:
        if not self.duration:
            object.__setattr__(self, "starts", 1)

    @property
    def min_pressure(self) -> float:
        return self.limits.min_pressure

    @property
    def dry_pressure(self) -> float:
        return self.limits.dry_pressure

    @property
    def span(self) -> float:
        """The hours that a shutdown lasts, or 1 for an instant: what an exposure adds up to."""
        return self.duration / HOUR if self.duration else 1.0

    @property
    def sources(self) -> Bools:
        """Reservoirs, tanks, and the wells that give water at the start."""
        return self.analysis.network.nodes.fixed_head | (self.analysis.point.demand < 0)

    @property
    def harm(self) -> str:
        """The column that ranks segments and valves."""
        if self.customers:
            return "customer_harm"
        return "lost_volume" if self.duration else "shortfall"

    def screening(self, progress: Progress) -> Screening:
        """The normal run, against which any number of shutdowns can then be screened."""
        return prepare_screening(
            self.segmentation,
            self.analysis.point,
            self.limits,
            self.duration or 0,
            progress,
            customers=self.customers,
            exact=self.exact,
            starts=self.starts,
        )

    def screening_context(self) -> dict[str, Any]:
        return {"exact": self.exact, "starts": self.starts}

    def units_of(self, units: Mapping[str, str]) -> dict[str, str]:
        """The units of a table's columns. For an instant, the customers' harm is a count and not hours."""
        return {name: "" if unit == "h" and not self.duration else unit for name, unit in units.items()}

    def share(self, flow: float) -> str:
        """A flow as a percentage of all demand."""
        return percent(flow / max(np.maximum(self.analysis.point.demand, 0).sum(), 1e-300))

    def context(self) -> dict[str, Any]:
        valves = self.segmentation.valves
        context = self.analysis.context() | {
            "valve_source": valves.source,
            "failed_valves": [valves.ids[valve] for valve in sorted(self.failures)],
            "min_pressure": self.min_pressure,
            "duration": self.duration,
            "dry_pressure": self.dry_pressure,
        }
        if customers := self.customers:
            context["customer_source"] = customers.source or "estimate"
            context["customer_count"] = customers.total
            context["critical_weight"] = customers.critical_weight
        return context | import_reports_of(
            valves.import_report, customers.import_report if customers else None
        )

    def warnings(self, units: Units) -> list[str]:
        """The warnings from reading the valve and customer files."""
        notes = (*self.segmentation.valves.notes, *(self.customers.notes if self.customers else ()))
        return [note.text_in(units) for note in notes if note.level != "info"]

    def customer_notes(self, units: Units) -> list[str]:
        notes = self.customers.notes if self.customers else ()
        return [note.text_in(units) for note in notes if note.level == "info"]

    def valve_notes(self, units: Units) -> list[str]:
        return [note.text_in(units) for note in self.segmentation.valves.notes if note.level == "info"]

    def valve_places(self, chosen: Iterable[int]) -> dict[str, list[Any]]:
        """The first columns of a table of valves."""
        valves, network, rows = self.segmentation.valves, self.analysis.network, list(chosen)
        return {
            "id": [valves.ids[valve] for valve in rows],
            "link": [network.links.ids[link] for link in valves.link[rows]],
            "node": [None if node == WHOLE_LINK else network.nodes.ids[node] for node in valves.node[rows]],
        }

    def left_out(self) -> dict[str, Table]:
        """The table of the valve file's unused rows, if it has any."""
        notes = self.segmentation.valves.left_out
        return {"left_out": Table({"reason": [note.text for note in notes]})} if notes else {}


@dataclass(frozen=True, eq=False, repr=False)
class ConditionedResult:
    """The base of the results of one shutdown and of all segments."""

    conditions: Conditions

    @property
    def analysis(self) -> SolvedNetwork:
        return self.conditions.analysis

    @property
    def segmentation(self) -> Segmentation:
        return self.conditions.segmentation


def prepare_conditions(
    analysis: SolvedNetwork, assumptions: Assumptions, duration: str | float | timedelta | None
) -> Conditions:
    """Loads the valves and the customers, and finds the segments. No `duration` means one instant."""
    network, min_pressure = analysis.network, assumptions.min_pressure
    check_closable(analysis.point, min_pressure)
    seconds = None if duration is None else _duration_seconds(duration)
    valves = assumptions.load_valves(network)
    failures = valves.find_in_order(() if assumptions.failed_valves is None else assumptions.failed_valves)
    return Conditions(
        analysis,
        find_segments(network, valves, np.array(failures, dtype=np.int64)),
        assumptions.load_customers(network),
        # A tap that gets all its demand is not dry, so the minimum pressure caps the dry one.
        PressureLimits(float(min_pressure), float(min(assumptions.dry_pressure, min_pressure))),
        seconds,
        failures,
        bool(assumptions.exact),
        int(assumptions.starts),
    )


def screening_notes(run_in_full: Bools, noun: str) -> list[str]:
    """The note on how many shutdowns were screened; none if all were run in full."""
    if (full := int(run_in_full.sum())) == len(run_in_full):
        return []
    return [
        f"The shutdowns of {full:,} of {counted(len(run_in_full), noun)} were run in full. The others were "
        "screened, and a sample of them was checked against full runs."
    ]


def start_hours_text(clocks: Sequence[str]) -> str:
    """Start hours in words: '00:00', '00:00 and 12:00', or '8 hours of the day'."""
    return f"{len(clocks)} hours of the day" if len(clocks) > _MAX_HOURS_NAMED else with_and(clocks)


def with_and(parts: Sequence[str]) -> str:
    """'a', 'a and b', or 'a, b and c'."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _duration_seconds(duration: Any) -> int:
    if isinstance(duration, timedelta):
        duration = duration.total_seconds()
    try:
        seconds = parse_duration(duration) if isinstance(duration, str) else duration
    except SettingsError:
        seconds = math.nan
    if (
        isinstance(seconds, bool)
        or not isinstance(seconds, Real)
        or not 1 <= float(seconds) <= MAX_DURATION_S
    ):
        raise SettingsError(
            f"Give the duration as HH:MM, or like 1.5 h or 90 min. "
            f"It must be above zero and at most {MAX_DURATION_S // HOUR} h."
        )
    return round(float(seconds))
