"""The forecast of each pipe's breaks from a log, with its back-test."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.display import SI, Units
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.import_report import import_reports_of
from wdnvv_core.base.notes import warnings_among
from wdnvv_core.base.progress import Progress, silent
from wdnvv_core.base.result import Result, Table
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.reading.records.breaks import LogChoice
from wdnvv_core.reading.records.choices import Choices
from wdnvv_core.reading.records.register import RegisterChoice
from wdnvv_core.studies.arguments import checked
from wdnvv_core.studies.forecast import options
from wdnvv_core.studies.forecast.backtest import Backtest
from wdnvv_core.studies.forecast.rates import BreakRates
from wdnvv_core.studies.record_options import EPSG
from wdnvv_core.studies.study import Study

_UNITS = {"length": "m", "diameter": "m", "break_rate": "1/km/year", "kind_rate": "1/km/year"}


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Result):
    """Each pipe's break rate, and the back-test of those rates."""

    analysis: SolvedNetwork
    rates: BreakRates
    backtest: Backtest

    @property
    def breaks_per_year(self) -> Floats:
        network = self.analysis.network
        return self.rates.rate * network.links.length[: network.pipe_count] / 1000

    def sentence(self, units: Units) -> str:
        trend = self.rates.trend
        return f"{self.backtest.sentence} {trend.sentence}" if trend else self.backtest.sentence

    def tables(self) -> dict[str, Table]:
        return {
            "pipes": self._pipes(),
            "backtest": self.backtest.table(),
            "backtest_curve": self.backtest.curve(),
        }

    def printed_tables(self, units: Units = SI) -> dict[str, Table]:
        return ({"backtest": self.backtest.table()} if self.backtest.is_possible else {}) | {
            "pipes": self._pipes()
        }

    def _pipes(self) -> Table:
        network, rates, history = self.analysis.network, self.rates, self.backtest.history
        asset_table, pipes = history.log.asset_table, slice(network.pipe_count)
        columns: dict[str, Any] = {
            "id": network.pipe_ids,
            "breaks": rates.recorded if (rates.recorded % 1).any() else rates.recorded.astype(np.int64),
            "break_rate": rates.rate,
            "breaks_per_year": self.breaks_per_year,
            "rate_source": rates.source_names,
            "kind_rate": history.fit.kind_rate[asset_table.of_pipe],
            "years_observed": history.years[asset_table.of_pipe],
            "length": network.links.length[pipes],
            "diameter": network.links.diameter[pipes],
            "material": [asset_table.material[asset] for asset in asset_table.of_pipe.tolist()],
            "installed": [
                None if np.isnan(y) else int(y) for y in asset_table.installed[asset_table.of_pipe].tolist()
            ],
        }
        described = ("material", "installed") if any(asset_table.material) else ()
        brief = ("id", "breaks", "break_rate", "breaks_per_year", "length", *described)
        table = Table(rates.register.own.beside(columns) if rates.register else columns, _UNITS, brief)
        return table.take(np.argsort(-rates.rate, kind="stable"))

    def own_warnings(self, units: Units = SI) -> tuple[str, ...]:
        return tuple(warnings_among(self.rates.notes, units))

    def own_notes(self, units: Units = SI) -> tuple[str, ...]:
        return tuple(note.text_in(units) for note in self.rates.notes if note.level == "info")

    def context(self, units: Units = SI) -> dict[str, Any]:
        return self.analysis.context() | self.rates.context() | import_reports_of(*self.rates.accounts)

    def summary(self, units: Units = SI) -> dict[str, Any]:
        history = self.backtest.history
        return {
            "first_year": history.period.calendar_years[0],
            "last_year": history.period.calendar_years[-1],
            "breaks_accepted": len(history.log.date),
            "breaks_fitted": int(history.in_period.sum()),
            "breaks_per_year": float(self.breaks_per_year.sum()),
            "shape": history.fit.shape,
            **self.rates.facts(),
            "assumptions": [self.rates.assumption()],
            "notes": list(self.own_notes(units)),
            "warnings": [*warnings_among(self.analysis.notes, units), *self.own_warnings(units)],
        }


@checked
def breaks(
    analysis: SolvedNetwork,
    *,
    breaks: LogChoice,
    register: RegisterChoice | None = None,
    rates: str = "fitted",
    log_years: str | None = None,
    columns: Choices | None = None,
    break_columns: Choices | None = None,
    epsg: int | None = None,
    progress: Progress = silent,
) -> Forecast:
    """Forecast each pipe's breaks from a log, and test that forecast on the log's last years.

    Args:
        analysis: What `analyze` returned.
        breaks: The path of a log with a row for each break: its date, and its main's ID or its place.
        register: The path of a table of the mains' materials and years. Without it all are of one kind.
        rates: "fitted", or "pooled" by material and decade. The back-test has both.
        log_years: The years that the log covers, such as "1997-2017". By default they follow from its rows.
        columns: Overrides how the register is understood: {"id": "Asset"}.
        break_columns: The same for the log: {"date": "Reported", "TYPE:S": "left out"}.
        epsg: The model's coordinate system, such as 27700, to which the log's points are reprojected.
        progress: Called with the name of a stage and the fraction done. Raise from it to cancel.

    Returns:
        The tables "pipes" (the highest rate first, per km and year), "backtest" and "backtest_curve".

    Example:
        >>> breaks(analysis, breaks="breaks.csv").to_pandas()["id"].tolist()[0]
        'P9'
    """
    return run_forecast(**locals())


def run_forecast(analysis: SolvedNetwork, *, progress: Progress = silent, **values: Any) -> Forecast:
    """The study's entry, with its values by option name."""
    progress("Fitting the break rates", 0.0)
    return forecast_of(analysis, options.rates_stage(analysis.network, values))


def forecast_of(analysis: SolvedNetwork, rates: BreakRates) -> Forecast:
    if rates.backtest is None:
        raise SettingsError("A forecast needs a break log: a row for each break, with its date and its main.")
    return Forecast(analysis, rates, rates.backtest)


STUDY = Study(
    "breaks",
    "Break forecast",
    "Would the break rates have foreseen the last years' breaks?",
    "Rates are fitted to the log's earlier years, and judged by its last quarter against the usual rules.",
    run_forecast,
    "state",
    (
        replace(options.LOG_OPTION, required=True),
        options.REGISTER_OPTION,
        options.RATES_OPTION,
        options.LOG_YEARS,
        options.REGISTER_COLUMNS,
        options.LOG_COLUMNS,
        EPSG,
    ),
)
