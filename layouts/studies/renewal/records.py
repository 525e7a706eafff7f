"""The register and the break log in use: attaching them, the rates that follow, and how they were read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from dash import html

from layouts.attachments import record_attachment
from layouts.import_report import import_report_panel
from layouts.map.point_markers import PointMarkers
from layouts.parts import attributes, button, view_button
from layouts.studies.renewal.break_spots import break_spots
from layouts.view import View
from wdnvv_core.base.arrays import Ints
from wdnvv_core.base.display import Units
from wdnvv_core.base.notes import counted
from wdnvv_core.export.template import RegisterTemplate
from wdnvv_core.network import Network
from wdnvv_core.reading.records.break_fields import BREAKS
from wdnvv_core.reading.records.breaks import BreakLog
from wdnvv_core.reading.records.register import Register
from wdnvv_core.reading.records.register.fields import REGISTER
from wdnvv_core.studies.forecast.history import BreakHistory, break_history
from wdnvv_core.studies.forecast.options import RATE_OPTIONS
from wdnvv_core.studies.forecast.pooling import RateSource
from wdnvv_core.studies.forecast.rates import METHODS, BreakRates, check_method, estimate_rates
from wdnvv_core.studies.renewal.study import SPENDING_OPTIONS
from wdnvv_core.studies.risk.assets import PipeAssets, assess_pipes

RATE_KEYS = tuple(option.key for option in RATE_OPTIONS)
"""The keys of the view that decide the break rates."""


@dataclass(frozen=True, eq=False, repr=False)
class RatedAssets:
    """The rates stage's result by each method. A worker finds it once, so that a frame only picks."""

    register: Register | None
    by_method: dict[str, PipeAssets]
    spots: tuple[PointMarkers, ...] = ()


def _rate_by_each_method(
    network: Network, register: Register | None, history: BreakHistory | None
) -> RatedAssets:
    rates = {method: estimate_rates(network, register, history, method) for method in METHODS}
    return RatedAssets(register, {method: assess_pipes(network, each) for method, each in rates.items()})


def _rate_register(register: Register, network: Network) -> RatedAssets:
    return _rate_by_each_method(network, register, None)


def _rate_log(log: BreakLog, network: Network, years: str | None, record: Any) -> RatedAssets:
    register = record.register if isinstance(record, RatedAssets) else None
    assets = _rate_by_each_method(network, register, break_history(log, years))
    backtests = [each.rates.backtest for each in assets.by_method.values() if each.rates.backtest]
    _ = [each.sentence for each in backtests]  # fitting is lazy, and must not be left to the web process
    return replace(assets, spots=break_spots(network, backtests[0]))


def _money_units(record: Any) -> dict[str, str]:
    unit = record.by_method["fitted"].cost_unit if isinstance(record, RatedAssets) else "km"
    return {option.key: unit for option in SPENDING_OPTIONS if option.is_money}


REGISTER_FILE = record_attachment(
    REGISTER,
    lambda network: {"none": "None (budget in km)"},
    derive=_rate_register,
    clears=("cell",),
    template=RegisterTemplate,
    units=_money_units,
)
LOG_FILE = record_attachment(
    BREAKS,
    lambda network: {"none": "None"},
    derive=_rate_log,
    reads=("log_years",),
    clears=("log_years", "rates"),
    needs=("register",),
)


def assets_of(network: Network, view: View) -> PipeAssets:
    check_method(method := view["rates"] or "fitted")
    record = (view.extras.get(key) for key in ("breaks", "register"))
    assets = next((each for each in record if isinstance(each, RatedAssets)), None)
    return assets.by_method[method] if assets else assess_pipes(network, estimate_rates(network, None))


def with_own_columns(names: Sequence[str], pipes: Ints, register: Register | None) -> list[str]:
    """'P12, Mill Lane': each name with what the user has chosen to show of its pipe."""
    shown = [register.own.columns[head] for head in register.own.shown] if register else []
    return [
        ", ".join(dict.fromkeys(filter(None, [name, *(cells[pipe] for cells in shown)])))
        for name, pipe in zip(names, pipes.tolist(), strict=True)
    ]


def record_notes(rates: BreakRates, units: Units) -> list[Any]:
    """Which rates are used, what is amiss with them, and how each file was read."""
    template = button(
        "Download a template with this network's IDs", "download", "register-template.xlsx", className="link"
    )
    if not rates.accounts:
        text = "Without a register or a break log, every km of pipe is as likely to break. "
        return [html.P([text, template], className="quiet")]
    notes = rates.estimation_notes
    return [
        _method_switch(rates) if rates.from_counts else None,
        *(html.P(note.text_in(units), className="notice") for note in notes if note.level != "info"),
        *(
            import_report_panel(import_report, units, more=[template])
            if import_report.key == "register"
            else import_report_panel(import_report, units)
            for import_report in rates.accounts
        ),
    ]


def _method_switch(rates: BreakRates) -> html.P:
    other = "pooled" if rates.method == "fitted" else "fitted"
    origin = f"the breaks of {rates.history.period}" if rates.history else "the register's counts"
    how = "fitted to" if rates.method == "fitted" else "pooled from"
    switch = view_button(
        f"Use {other} rates", {"rates": None if other == "fitted" else other}, className="link"
    )
    given = int((rates.source == RateSource.GIVEN).sum())
    subject = f"The register gives the rates of {counted(given, 'pipe')}. The others" if given else "Rates"
    trend = f"{rates.trend.sentence} " if rates.trend else ""
    return html.P(
        [f"{subject} are {how} {origin}. {trend}", switch],
        className="quiet",
        **attributes(data_rates=rates.method),
    )
