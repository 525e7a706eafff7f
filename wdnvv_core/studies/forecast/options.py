"""The rates stage: its options, and the loading of its records. Three studies share it."""

from collections.abc import Iterable, Mapping
from typing import Any

from wdnvv_core.base.errors import SettingsError
from wdnvv_core.network import Network
from wdnvv_core.reading.records.break_fields import BREAKS
from wdnvv_core.reading.records.breaks import LogChoice, load_breaks
from wdnvv_core.reading.records.choices import Choices
from wdnvv_core.reading.records.register import RegisterChoice, load_register
from wdnvv_core.reading.records.register.fields import REGISTER
from wdnvv_core.studies.forecast.history import break_history
from wdnvv_core.studies.forecast.rates import BreakRates, estimate_rates
from wdnvv_core.studies.record_options import columns_option
from wdnvv_core.studies.study import Option

REGISTER_OPTION = Option(
    "register",
    str,
    "A table or a layer of lines with the pipes' materials, years, costs, and break rates or counts.",
    label="Register",
    metavar="FILE",
    is_file=True,
)
REGISTER_COLUMNS = columns_option(REGISTER, "columns")
LOG_OPTION = Option(
    "breaks",
    str,
    "A log with a row for each break: its date, and its main's ID or its place.",
    label="Break log",
    metavar="LOG",
    is_file=True,
)
LOG_COLUMNS = columns_option(BREAKS)
LOG_YEARS = Option(
    "log_years",
    str,
    "The years that the log covers, such as 1997-2017. By default they follow from its rows.",
    label="The log's years",
    blank="as its rows show",
    metavar="FROM-TO",
)
RATES_OPTION = Option(
    "rates",
    str,
    "fitted (by kind and own breaks; the default with a log) or pooled (by material and decade).",
    label="Break rates",
    metavar="pooled|fitted",
)
RATE_OPTIONS = (REGISTER_OPTION, REGISTER_COLUMNS, LOG_OPTION, LOG_COLUMNS, LOG_YEARS, RATES_OPTION)


def stage_values(options: Iterable[Option], values: Mapping[str, Any]) -> dict[str, Any]:
    """The part of a study's values that a stage with these options takes."""
    return {option.name: values[option.name] for option in options if option.help and option.name in values}


def rates_stage(network: Network, values: Mapping[str, Any]) -> BreakRates:
    """The break rates for a study's values."""
    return load_rates(network, **stage_values(RATE_OPTIONS, values), epsg=values.get("epsg"))


def load_rates(
    network: Network,
    *,
    register: RegisterChoice | None = None,
    columns: Choices | None = None,
    breaks: LogChoice | None = None,
    break_columns: Choices | None = None,
    log_years: str | None = None,
    rates: str | None = None,
    epsg: int | None = None,
) -> BreakRates:
    """Read the register and the log, and estimate each pipe's break rate."""
    if columns and register is None:
        raise SettingsError("Columns are chosen, but there is no register.")
    if (break_columns or log_years) and breaks is None:
        raise SettingsError("A break log's columns or years are chosen, but there is no log.")
    if rates is not None and register is None and breaks is None:
        raise SettingsError(
            "Rates are pooled or fitted from a break log or a register, and there is neither."
        )
    assets = None if register is None else load_register(network, register, columns, epsg)
    log = None if breaks is None else load_breaks(network, breaks, assets, break_columns, epsg)
    return estimate_rates(network, assets, break_history(log, log_years) if log else None, rates)
