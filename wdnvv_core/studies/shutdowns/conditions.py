"""What one shutdown and the ranking of all have in common: their options, and the segments that follow."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np

from wdnvv_core.base.account import accounts_of
from wdnvv_core.base.arrays import Bools
from wdnvv_core.base.clock import parse_duration
from wdnvv_core.base.display import Units, percent
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.progress import Progress
from wdnvv_core.base.result import Table
from wdnvv_core.base.units import DAY, HOUR
from wdnvv_core.influence.solved import Solved
from wdnvv_core.network.customers import CRITICAL_WEIGHT, Customers
from wdnvv_core.network.segments import Segmentation, find_segments
from wdnvv_core.network.valves import WHOLE_LINK, Valves
from wdnvv_core.outages.exposure import DRY_PRESSURE, Limits
from wdnvv_core.outages.screening import Screening, prepare_screening
from wdnvv_core.outages.service import check_closable
from wdnvv_core.reading.records.valves import ValveChoice, load_valves
from wdnvv_core.studies.closures import MIN_PRESSURE_OPTION
from wdnvv_core.studies.shutdowns.customer_options import CustomerChoice, load_customers, pressure_limits
from wdnvv_core.studies.shutdowns.screening_options import check_screening
from wdnvv_core.studies.study import Option

LONGEST = 30 * DAY

VALVES = Option(
    "valves",
    str,
    "The isolation valves: model (its TCVs), ends (of every link; the default), n-1 (a guess) or a file.",
    label="Isolation valves",
    metavar="model|ends|n-1|FILE",
    is_file=True,
)
FAILED_VALVES = Option(
    "failed_valves",
    str,
    "Valves that will not shut: A,B.",
    label="Failed valves",
    blank="none",
    metavar="IDS",
)
DURATION = Option(
    "duration",
    str,
    "Run on for this long, with patterns, controls and tanks.",
    label="Duration in hours",
    blank="one instant",
    metavar="HH:MM",
    kept=True,
)
EPSG = Option("epsg", int, "The model's coordinate system, to reproject GIS valves to.", metavar="CODE")
OPTIONS = (VALVES, FAILED_VALVES, MIN_PRESSURE_OPTION, DURATION, EPSG)


@dataclass(frozen=True, eq=False)
class Conditions:
    analysis: Solved
    segmentation: Segmentation
    min_pressure: float
    duration: int | None
    failed_valves: tuple[str, ...]
    """As the user chose them."""
    customers: Customers | None = None
    dry_pressure: float = DRY_PRESSURE
    failures: tuple[int, ...] = ()
    """The same valves as `failed_valves`, in the order in which the user gave them."""
    exact: bool = False
    starts: int = 1

    @property
    def limits(self) -> Limits:
        return pressure_limits(self.min_pressure, self.dry_pressure)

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
        """Make the normal run, against which any number of shutdowns can then be screened."""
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
        """A flow as a share of all demand, in words."""
        return percent(flow / max(np.maximum(self.analysis.point.demand, 0).sum(), 1e-300))

    def context(self) -> dict[str, Any]:
        context = self.analysis.context() | {
            "valve_source": self.segmentation.valves.source,
            "failed_valves": list(self.failed_valves),
            "min_pressure": self.min_pressure,
            "duration": self.duration,
            "dry_pressure": self.limits.dry_pressure,
        }
        if customers := self.customers:
            context["customer_source"] = customers.source or "estimate"
            context["customer_count"] = customers.total
            context["critical_weight"] = customers.critical_weight
        return context | accounts_of(
            self.segmentation.valves.account, customers.account if customers else None
        )

    def warnings(self, units: Units) -> list[str]:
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
        notes = self.segmentation.valves.left_out
        return {"left_out": Table({"reason": [note.text for note in notes]})} if notes else {}


@dataclass(frozen=True, eq=False, repr=False)
class UnderConditions:
    """What the results of one shutdown and of all start from."""

    conditions: Conditions

    @property
    def analysis(self) -> Solved:
        return self.conditions.analysis

    @property
    def segmentation(self) -> Segmentation:
        return self.conditions.segmentation


def set_conditions(
    analysis: Solved,
    valves: ValveChoice,
    failed_valves: str | Iterable[str],
    min_pressure: float,
    duration: str | float | None,
    epsg: int | None,
    under_repair: Iterable[int] | int = (),
    *,
    customers: CustomerChoice = None,
    customer_columns: Mapping[str, str | None] | None = None,
    dry_pressure: float = DRY_PRESSURE,
    critical_weight: float = CRITICAL_WEIGHT,
    exact: bool = False,
    starts: int = 1,
) -> Conditions:
    """A link `under_repair` that is itself a valve cannot be one of those that isolate it."""
    check_closable(analysis.point, min_pressure)
    limits = pressure_limits(min_pressure, dry_pressure)
    seconds = None if duration is None else _seconds(duration)
    check_screening(exact, starts)
    if starts > 1 and not seconds:
        raise SettingsError("Start hours are averaged over shutdowns that last. Give a duration.")
    found = load_valves(analysis.network, valves, epsg)
    failures = _in_order(found, () if failed_valves is None else failed_valves)
    failed = np.array(sorted(failures), dtype=np.int64)
    itself = np.flatnonzero(np.isin(found.link, np.asarray(under_repair)) & (found.node == WHOLE_LINK))
    segmentation = find_segments(analysis.network, found, np.r_[failed, itself])
    served = load_customers(analysis.network, customers, critical_weight, customer_columns, epsg)
    names = tuple(found.ids[valve] for valve in failed)
    return Conditions(
        analysis,
        segmentation,
        min_pressure,
        seconds,
        names,
        served,
        limits.dry_pressure,
        failures,
        bool(exact),
        int(starts),
    )


def _in_order(valves: Valves, names: str | Iterable[str]) -> tuple[int, ...]:
    if isinstance(names, str) and len(valves.find(names)) > 1:
        by_commas = [*filter(None, map(str.strip, names.split(",")))]
        with_semicolons = ";" in names and not valves.index.keys() >= set(by_commas)
        names = filter(None, map(str.strip, names.split(";"))) if with_semicolons else by_commas
    if isinstance(names, str) or not isinstance(names, Iterable):
        return tuple(valves.find(names).tolist())
    return tuple(dict.fromkeys(valve for name in names for valve in valves.find([name]).tolist()))


def _seconds(duration: Any) -> int:
    if isinstance(duration, timedelta):
        duration = duration.total_seconds()
    try:
        seconds = parse_duration(duration) if isinstance(duration, str) else duration
    except SettingsError:
        seconds = math.nan
    if isinstance(seconds, bool) or not isinstance(seconds, Real) or not 1 <= float(seconds) <= LONGEST:
        raise SettingsError(
            f"Give the duration as HH:MM, or like 1.5 h or 90 min. "
            f"It must be above zero and at most {LONGEST // HOUR} h."
        )
    return round(float(seconds))
