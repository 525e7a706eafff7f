"""The assumptions that every study of shutdowns shares, and their options: valves, customers and harm."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from numbers import Integral, Real
from typing import Any

from wdnvv_core.base.errors import SettingsError, check_yes_or_no, wrong_type
from wdnvv_core.hydraulics.toolkit import open_epanet
from wdnvv_core.network import Network
from wdnvv_core.network.carrying import carry_customers
from wdnvv_core.network.customers import CRITICAL_WEIGHT, Customers, estimated_customers
from wdnvv_core.network.valves import Valves
from wdnvv_core.outages.exposure import DRY_PRESSURE
from wdnvv_core.outages.supply_state import MIN_PRESSURE
from wdnvv_core.reading.records.choices import Choices
from wdnvv_core.reading.records.customers import CUSTOMERS, load_customer_file
from wdnvv_core.reading.records.sources import RecordSource
from wdnvv_core.reading.records.valves import ValveChoice, load_valves
from wdnvv_core.studies.closures import MIN_PRESSURE_OPTION
from wdnvv_core.studies.record_options import EPSG, REACH, VALVE_COLUMNS, columns_option
from wdnvv_core.studies.study import Option

CustomerChoice = RecordSource | int | Customers | None
"""A file or a frame, a number, customers that have been read, or none."""
NO_FILE = "none"
_MAX_CUSTOMERS = 100_000_000
_MAX_CRITICAL_WEIGHT = 1_000_000
_MAX_DRY_PRESSURE_M = 1000
_MAX_STARTS = 24
_NUMBER = re.compile(r"[-+]?\d[\d,.' ]*")
_WHOLE_NUMBER = re.compile(r"\d{1,12}|\d{1,3}([,' ]\d{3}){1,3}")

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
CUSTOMER_OPTIONS = (
    Option(
        "customers",
        str,
        "A file of customers, or their number, which is shared out by mean demand.",
        label="Customers",
        metavar="FILE|N",
        is_file=True,
    ),
    columns_option(CUSTOMERS),
    Option("customer_count", int, "", label="Number of customers", blank="none", limits=(1, _MAX_CUSTOMERS)),
    Option(
        "dry_pressure",
        float,
        "The pressure in metres at or under which taps count as having no water.",
        DRY_PRESSURE,
        label="No water up to",
        unit="pressure",
        limits=(0, _MAX_DRY_PRESSURE_M),
        kept=True,
    ),
    Option(
        "critical_weight",
        float,
        "How many customers a critical one counts for in the harm.",
        CRITICAL_WEIGHT,
        label="A critical one counts",
        limits=(1, _MAX_CRITICAL_WEIGHT),
        kept=True,
    ),
)
EXACT = Option(
    "exact",
    bool,
    "Run every shutdown in full. Otherwise those of a large network are screened first.",
    False,
    "Run every one in full (slow)",
)
STARTS = Option(
    "starts",
    int,
    "Average the harm over this many start hours, spread evenly over a day from --time.",
    1,
    "Start hours to average",
    limits=(1, _MAX_STARTS),
    kept=True,
)
ASSUMPTION_OPTIONS = (VALVES, VALVE_COLUMNS, REACH, MIN_PRESSURE_OPTION, *CUSTOMER_OPTIONS, EPSG)


@dataclass(frozen=True, eq=False, repr=False)
class Assumptions:
    """The shared options as the user gave them. Each field has its option's name; pressures are in m."""

    valves: ValveChoice = "ends"
    valve_columns: Choices | None = None
    reach: float | None = None
    failed_valves: str | Iterable[str] | None = ()
    customers: CustomerChoice = None
    customer_columns: Choices | None = None
    min_pressure: float = MIN_PRESSURE
    dry_pressure: float = DRY_PRESSURE
    critical_weight: float = CRITICAL_WEIGHT
    starts: int = 1
    exact: bool = False
    epsg: int | None = None

    def __post_init__(self) -> None:
        check_yes_or_no("exact", self.exact)
        if not 0 <= self.dry_pressure <= _MAX_DRY_PRESSURE_M:
            raise SettingsError("The pressure for no water must be from 0 to 1,000 m (0 to 1,400 psi).")
        if not 1 <= self.critical_weight <= _MAX_CRITICAL_WEIGHT:
            raise SettingsError(f"A critical customer must count for 1 to {_MAX_CRITICAL_WEIGHT:,} others.")
        is_whole = isinstance(self.starts, Integral) and not isinstance(self.starts, bool)
        if not (is_whole and 1 <= self.starts <= _MAX_STARTS):
            raise SettingsError(f"The number of start hours must be a whole number from 1 to {_MAX_STARTS}.")

    @classmethod
    def among(cls, values: Mapping[str, Any]) -> "Assumptions":
        """The assumptions among a study's values by option name."""
        return cls(**{field.name: values[field.name] for field in fields(cls) if field.name in values})

    def load_valves(self, network: Network) -> Valves:
        return load_valves(network, self.valves, self.epsg, self.valve_columns, self.reach)

    def load_customers(self, network: Network) -> Customers | None:
        source = self.customers
        if isinstance(source, bool | bytes | list | tuple | dict) or (
            isinstance(source, Real) and not isinstance(source, Integral)
        ):
            raise wrong_type("customers", "the path of a file or a whole number", source)
        is_absent = source is None or (isinstance(source, str) and source == NO_FILE)
        if isinstance(source, str) and _NUMBER.fullmatch(text := source.strip()):
            source = int(re.sub(r"\D", "", text)) if _WHOLE_NUMBER.fullmatch(text) else 0
        if self.customer_columns and (is_absent or isinstance(source, Integral)):
            raise SettingsError("The customers' columns are chosen, but there is no customer file.")
        if source is None or is_absent:
            return None
        if isinstance(source, int | Integral):
            source = _estimated_customers(network.unchanged, int(source))
        elif not isinstance(source, Customers):
            source = load_customer_file(network, source, self.customer_columns, self.epsg)
        return replace(carry_customers(source, network), critical_weight=float(self.critical_weight))


def need_duration(values: Mapping[str, Any]) -> None:
    """Refuses options that were asked for outright, and mean nothing without a duration."""
    if values.get("duration") is not None:
        return
    if values.get("best_start"):
        raise SettingsError("The best hour to start depends on how long the shutdown lasts. Give a duration.")
    if Assumptions(starts=values.get("starts", 1)).starts > 1:
        raise SettingsError("Start hours are averaged over shutdowns that last. Give a duration.")


def _estimated_customers(network: Network, total: int) -> Customers:
    if not 1 <= total <= _MAX_CUSTOMERS:
        raise SettingsError(f"The number of customers must be a whole number from 1 to {_MAX_CUSTOMERS:,}.")
    with open_epanet(network) as project:
        return estimated_customers(network, total, project.demands.mean())
