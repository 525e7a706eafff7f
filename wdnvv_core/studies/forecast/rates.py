"""Each pipe's break rate, from a log or from a register, and where it came from."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.import_report import ImportReport
from wdnvv_core.base.notes import Note, counted, quoted
from wdnvv_core.network import Network
from wdnvv_core.network.assets import asset_table_of
from wdnvv_core.reading.records.breaks import carry_log
from wdnvv_core.reading.records.register import Register, carry_register
from wdnvv_core.reading.records.register.amounts import NO_BREAKS
from wdnvv_core.studies.forecast.backtest import Backtest
from wdnvv_core.studies.forecast.fit import MIN_BREAKS, RateFit, classify_mains, fit_rates, material_codes
from wdnvv_core.studies.forecast.history import BreakHistory
from wdnvv_core.studies.forecast.pooling import RateSource, pooled_rates, small_sample_warnings
from wdnvv_core.studies.forecast.trend import Trend

METHODS = ("pooled", "fitted")
_SOURCE_NAMES = np.array([source.name.lower() for source in RateSource])


@dataclass(frozen=True, eq=False, repr=False)
class BreakRates:
    """Arrays are by pipe."""

    method: str
    """One of `METHODS`, or "given" if the register gives every pipe its own rate."""
    register: Register | None
    backtest: Backtest | None
    """There is one with every log."""
    rate: Floats
    """Per km and year if `absolute`; otherwise only its proportions mean anything."""
    source: Ints
    absolute: bool
    recorded: Floats
    """The breaks in the log, or else in the register; NaN where neither says."""
    fit: RateFit | None = None
    """By asset."""
    method_notes: tuple[Note, ...] = ()

    @property
    def history(self) -> BreakHistory | None:
        return self.backtest.history if self.backtest else None

    @property
    def from_counts(self) -> bool:
        """Whether any pipe's rate follows from breaks, so that the method matters."""
        if self.history:
            return self.method != "given"
        return self.fit is not None or bool(
            np.isin(self.source, (RateSource.COUNTED, RateSource.POOLED)).any()
        )

    @property
    def trend(self) -> Trend | None:
        """The log's trend, if any pipe's rate is levelled for it."""
        return self.history.trend if self.history and self.from_counts else None

    @property
    def source_names(self) -> np.ndarray:
        return _SOURCE_NAMES[self.source]

    @property
    def estimation_notes(self) -> list[Note]:
        """What was made of the files."""
        return [*(self.history.notes if self.history else ()), *self.method_notes]

    @property
    def notes(self) -> list[Note]:
        """How the files were read, and what was made of them."""
        return [
            *(note for import_report in self.accounts for note in import_report.notes),
            *self.estimation_notes,
        ]

    @property
    def accounts(self) -> list[ImportReport]:
        """The import reports of the register and the log. Beside a log, a register needs no breaks."""
        accounts = [self.register.import_report] if self.register else []
        if not self.history:
            return accounts
        accounts = [
            replace(each, remarks=tuple(n for n in each.remarks if n.text != NO_BREAKS.format(each.name)))
            for each in accounts
        ]
        return [*accounts, self.history.log.import_report]

    def context(self) -> dict[str, Any]:
        return {
            "register": self.register and self.register.name,
            "break_log": self.history and self.history.log.name,
            "rates": self.method,
        }

    def facts(self) -> dict[str, Any]:
        """The back-test's verdict and the trend, for a result's summary. Empty without a log."""
        if not self.backtest:
            return {}
        return self.backtest.facts() | {
            "trend_per_year": self.trend and self.trend.yearly_change,
            "rates_levelled_on": self.trend and str(self.trend.recent),
        }

    def assumption(self) -> str:
        """How many pipes have their rate from each source."""
        origin = self.history.log.name if self.history else "the register's counts"
        wording = {
            RateSource.GIVEN: "as the register gives them for {}",
            RateSource.FITTED: "fitted to {1}, by each pipe's kind and its own breaks, for {0}",
            RateSource.COUNTED: "each pipe's own breaks over its length and years for {}",
            RateSource.POOLED: f"pooled by {self._grouping()} for {{}}",
            RateSource.GROUP: "their group's for {} without records",
            RateSource.MEAN: "the mean for {}" if self.fit else "the mean for {} without records",
        }
        counts = np.bincount(self.source, minlength=len(RateSource)).tolist()
        sources = [
            text.format(counted(counts[key], "pipe"), origin) for key, text in wording.items() if counts[key]
        ]
        if not sources:
            return "No break rates are given, so all pipes share one, and there are no yearly volumes."
        text = f"Break rates are {'; '.join(sources)}."
        if not self.absolute:
            text += (
                " The years observed are not given and are taken as equal, so there are no yearly volumes."
            )
        return " ".join(
            filter(None, [text, self._new_pipe_assumption(), self.trend.sentence if self.trend else ""])
        )

    def _new_pipe_assumption(self) -> str:
        assets = self.history.log.asset_table if self.history else self.register and self.register.inventory
        if not assets or not assets.new_count:
            return ""
        if np.isnan(year := assets.cohort_year[-1]):
            return "No main's age is known, so new pipe breaks as often as any other without records."
        kind = " ".join(filter(None, [assets.material[-1], f"mains of the {year // 10 * 10:.0f}s"]))
        return f"New pipe is taken to break like the newest on record, the {kind}."

    def _grouping(self) -> str:
        register = self.register
        keys = {
            "material": register and any(register.material),
            "decade": register and (register.installed > 0).any(),
        }
        return " and ".join(name for name, is_known in keys.items() if is_known)


def check_method(method: str | None) -> None:
    if method not in (None, *METHODS):
        raise SettingsError(f"The rates are pooled or fitted, not {quoted(str(method))}.")


def estimate_rates(
    network: Network,
    register: Register | None,
    history: BreakHistory | None = None,
    method: str | None = None,
) -> BreakRates:
    """Each pipe's rate: the register's own, or else by `method`, whose default is fitted only with a log."""
    check_method(method)
    if history:
        return _from_log(register, history, method or "fitted")
    rates = _pooled_from_register(network, register)
    if register is None or not rates.from_counts:
        return rates
    if method == "fitted":
        return _with_given(_fitted_to_counts(network, register, rates), register.break_rate)
    counts = np.where(rates.source == RateSource.GIVEN, np.nan, register.breaks)
    notes = small_sample_warnings(material_codes(register.material), register.installed, counts)
    if method is None:
        hint = "Fitted ones (--rates fitted) also weigh each pipe's own breaks, and forecast better."
        notes += (Note("info", f"Rates are pooled. {hint}"),)
    return replace(rates, method_notes=notes)


def carry_rates(rates: BreakRates, network: Network) -> BreakRates:
    """The rates from the same records, for the same network with other changes."""
    register, history = rates.register and carry_register(rates.register, network), rates.history
    history = history and replace(
        history,
        log=(log := carry_log(history.log, network)),
        material=material_codes(log.asset_table.material),
    )
    return estimate_rates(network, register, history, rates.method if rates.method in METHODS else None)


def _pooled_from_register(network: Network, register: Register | None) -> BreakRates:
    count, km = network.pipe_count, network.links.length[: network.pipe_count] / 1000
    recorded = register.breaks if register else np.full(count, np.nan)
    source = np.full(count, RateSource.UNIFORM)
    uniform = BreakRates("pooled", register, None, np.ones(count), source, False, recorded)
    if register is None:
        return uniform
    # A renewed pipe's record still counts for its old cohort, so the new pipes come after all the old ones.
    placed, laid = register.as_placed, network.laid_pipes
    given = ~np.isnan(placed.break_rate)
    absolute = bool(given.any() or (placed.years > 0).any())
    years = placed.years if absolute else np.ones(len(given))
    if not (given | (~np.isnan(placed.breaks) & (years > 0))).any():
        return uniform
    unknown, assets = np.full(len(laid), np.nan), register.inventory
    rate, source = pooled_rates(
        np.r_[network.unchanged.links.length[: len(given)] / 1000, km[laid]],
        material_codes([*placed.material, *(register.material[pipe] for pipe in laid.tolist())]),
        np.r_[placed.installed, assets.cohort_year[assets.of_pipe[laid]]],
        *(np.r_[values, unknown] for values in (placed.break_rate, placed.breaks, years)),
    )
    rows = network.carried_by_pipe(np.arange(len(given)), len(given) + np.arange(len(laid)))
    method = "given" if given.all() else "pooled"
    return replace(uniform, method=method, rate=rate[rows], source=source[rows], absolute=absolute)


def _fitted_to_counts(network: Network, register: Register, pooled: BreakRates) -> BreakRates:
    asset_table = asset_table_of(network, register)
    years = np.nan_to_num(asset_table.years) if pooled.absolute else 1.0
    exposure = np.where(asset_table.breaks >= 0, asset_table.km * years, 0.0)
    kinds = classify_mains(
        material_codes(asset_table.material), asset_table.cohort_year, asset_table.diameter
    )
    return _with_fit(pooled, fit_rates(kinds, asset_table.breaks, exposure), exposure, asset_table.of_pipe)


def _from_log(register: Register | None, history: BreakHistory, method: str) -> BreakRates:
    asset_table, (rate, source) = history.log.asset_table, history.pooled()
    given = register.break_rate if register else np.full(len(asset_table.of_pipe), np.nan)
    backtest, recorded = Backtest(history, method, given), history.breaks_by_pipe()
    rates = BreakRates(
        "pooled", register, backtest, rate[asset_table.of_pipe], source[asset_table.of_pipe], True, recorded
    )
    if register and not np.isnan(given).any():
        text = (
            f"{register.name} gives every pipe its own break rate, so {history.log.name} changes no rate, "
            "and only tests them. To take the rates from the log, leave that column out."
        )
        return _with_given(replace(rates, method="given", method_notes=(Note("warning", text),)), given)
    if method == "fitted":
        rates = _with_fit(rates, history.fit, history.exposure, asset_table.of_pipe)
    else:
        notes = small_sample_warnings(history.material, asset_table.installed, history.breaks)
        rates = replace(rates, method_notes=notes)
    if register and (register.breaks > 0).any():
        note = Note("info", "The log's breaks are used, and not the register's counts.")
        rates = replace(rates, method_notes=(note, *rates.method_notes))
    return _with_given(rates, given)


def _with_fit(rates: BreakRates, fit: RateFit, exposure: Floats, of_pipe: Ints) -> BreakRates:
    source = np.where(exposure > 0, RateSource.FITTED, RateSource.GROUP)[of_pipe]
    rates = replace(rates, method="fitted", rate=fit.rate[of_pipe], source=source, fit=fit)
    if fit.shape is not None:
        return rates
    text = f"There are too few breaks to fit rates, which takes {MIN_BREAKS}, so all pipes share the mean."
    return replace(rates, source=np.full_like(source, RateSource.MEAN), method_notes=(Note("warning", text),))


def _with_given(rates: BreakRates, given: Floats) -> BreakRates:
    is_given = ~np.isnan(given)
    source = np.where(is_given, RateSource.GIVEN, rates.source)
    return replace(rates, rate=np.where(is_given, given, rates.rate), source=source)
