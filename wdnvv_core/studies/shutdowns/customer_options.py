"""The options for customers, which one shutdown, the segments and the plan share."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral

from wdnvv_core.base.errors import SettingsError, wrong_kind
from wdnvv_core.hydraulics.toolkit import open_project
from wdnvv_core.network import Network
from wdnvv_core.network.customers import CRITICAL_WEIGHT, Customers, shared_out
from wdnvv_core.outages.exposure import DRY_PRESSURE, Limits
from wdnvv_core.reading.records.customers import CUSTOMERS, read_customers
from wdnvv_core.reading.records.reader import load_file
from wdnvv_core.studies.record_options import columns_option
from wdnvv_core.studies.study import Option

CustomerChoice = str | os.PathLike[str] | int | Customers | None
"""The path of a file, a number, customers that have been read, or none."""
NO_FILE = "none"
MOST_CUSTOMERS = 100_000_000
_MOST_WEIGHT = 1_000_000
_NUMBER = re.compile(r"[-+]?\d[\d,.' ]*")
_WHOLE_NUMBER = re.compile(r"\d{1,12}|\d{1,3}([,' ]\d{3}){1,3}")

CUSTOMERS_OPTION = Option(
    "customers",
    str,
    "A file of customers, or their number, which is shared out by mean demand.",
    label="Customers",
    metavar="FILE|N",
    is_file=True,
)
DRY_PRESSURE_OPTION = Option(
    "dry_pressure",
    float,
    "The pressure in metres at or under which taps count as having no water.",
    DRY_PRESSURE,
    label="No water up to",
    unit="pressure",
    limits=(0, 1000),
    kept=True,
)
CRITICAL_WEIGHT_OPTION = Option(
    "critical_weight",
    float,
    "How many customers a critical one counts for in the harm.",
    CRITICAL_WEIGHT,
    label="A critical one counts",
    limits=(1, _MOST_WEIGHT),
    kept=True,
)
CUSTOMER_OPTIONS = (
    CUSTOMERS_OPTION,
    columns_option(CUSTOMERS),
    Option(
        "customer_count",
        int,
        "",
        label="Number of customers",
        blank="none",
        limits=(1, MOST_CUSTOMERS),
    ),
    DRY_PRESSURE_OPTION,
    CRITICAL_WEIGHT_OPTION,
)


def pressure_limits(min_pressure: float, dry_pressure: float) -> Limits:
    """A tap that gets all its demand is not dry, so the minimum pressure caps the dry one."""
    if not 0 <= dry_pressure <= 1000:
        raise SettingsError("The pressure for no water must be from 0 to 1,000 m (0 to 1,400 psi).")
    return Limits(float(min_pressure), float(min(dry_pressure, min_pressure)))


def load_customers(
    network: Network,
    choice: CustomerChoice,
    critical_weight: float = CRITICAL_WEIGHT,
    columns: Mapping[str, str | None] | None = None,
    epsg: int | None = None,
) -> Customers | None:
    if isinstance(choice, bool) or not isinstance(choice, str | os.PathLike | Integral | Customers | None):
        raise wrong_kind("customers", "the path of a file or a whole number", choice)
    if not 1 <= critical_weight <= _MOST_WEIGHT:
        raise SettingsError(f"A critical customer must count for 1 to {_MOST_WEIGHT:,} others.")
    is_number = isinstance(choice, Integral) or (
        isinstance(choice, str) and _NUMBER.fullmatch(choice.strip())
    )
    if columns and (is_number or choice in (None, NO_FILE)):
        raise SettingsError("The customers' columns are chosen, but there is no customer file.")
    if choice in (None, NO_FILE):
        return None
    if isinstance(choice, Customers):
        found = choice
    elif isinstance(choice, Integral):
        found = _estimate(network, int(choice))
    elif isinstance(choice, str) and is_number:
        is_whole = _WHOLE_NUMBER.fullmatch(choice.strip())
        found = _estimate(network, int(re.sub(r"\D", "", choice)) if is_whole else 0)
    else:
        found = load_file(
            CUSTOMERS,
            choice,
            lambda data, name: read_customers(data, name, network, columns, epsg),
            "The customers are a file or a whole number.",
        )
    return replace(found, critical_weight=float(critical_weight))


def _estimate(network: Network, total: int) -> Customers:
    if not 1 <= total <= MOST_CUSTOMERS:
        raise SettingsError(f"The number of customers must be a whole number from 1 to {MOST_CUSTOMERS:,}.")
    with open_project(network) as project:
        return shared_out(network, total, project.demands.mean())
