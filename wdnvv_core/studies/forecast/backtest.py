"""The back-test of the break rates: trained on a log's earlier years, and tested on its last quarter."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.display import percent
from wdnvv_core.base.notes import counted
from wdnvv_core.base.result import Table
from wdnvv_core.studies.forecast.history import BreakHistory

RULES = {
    "fitted": "Fitted rates",
    "most_breaks_first": "Most breaks first",
    "pooled": "Pooled rates",
    "oldest_first": "Oldest first",
    "given": "The register's rates",
}
TOP_SHARES = (0.05, 0.1, 0.2)
"""Of the length."""
_VERDICT_SHARE = 0.1
_MIN_LOG_YEARS = 4
_MIN_BREAKS = 30
"""On each side of the split."""
_CRITICAL_Z = 1.645
"""Standard errors. Chance gives so large a lead once in twenty times."""
NOT_BLIND = "If they were drawn from these breaks, the test flatters them."


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """The verdict and the sentence are on the rates that the pipes really get."""

    history: BreakHistory
    method: str
    given: Floats
    """By pipe, the register's own rate, which overrides the `method`; NaN where it has none."""

    @property
    def rule_in_use(self) -> str:
        return self.method if np.isnan(self.given).all() else "given"

    @property
    def training(self) -> BreakHistory:
        return self.history.split[0] if self.history.split else self.history

    @property
    def test(self) -> BreakHistory:
        return self.history.split[1] if self.history.split else self.history

    @cached_property
    def included(self) -> Bools:
        """The mains that were in the ground at the split. Only the model's can have a given rate."""
        modelled = self.history.log.asset_table.modelled_km > 0
        return (self.training.exposure > 0) & (modelled | (self.rule_in_use != "given"))

    @cached_property
    def observed(self) -> Floats:
        """By asset, the breaks of the test years."""
        return self.test.breaks * self.included

    @property
    def is_possible(self) -> bool:
        """Whether both sides of the split have a break."""
        return bool(self.history.split and self.observed.any())

    @cached_property
    def priorities(self) -> dict[str, Floats]:
        """By asset, for each rule that the records allow."""
        if not self.is_possible:
            return {}
        training, asset_table = self.training, self.history.log.asset_table
        priorities = {"fitted": training.fit.rate, "most_breaks_first": training.breaks}
        priorities["pooled"] = training.pooled()[0]
        if not np.isnan(asset_table.installed).all():
            priorities["oldest_first"] = np.nan_to_num(-asset_table.installed, nan=-1e4)
        if self.rule_in_use == "given":
            rate = np.where(np.isnan(self.given), priorities[self.method][asset_table.of_pipe], self.given)
            priorities["given"] = np.bincount(
                asset_table.of_pipe, rate * asset_table.share, len(asset_table.km)
            ).astype(float)
        return priorities

    def caught(self, rule: str, shares: Floats | tuple[float, ...]) -> Floats:
        """The share of the test years' breaks on these top shares of the length. Ties count evenly."""
        group, bounds = self._tie_groups(rule)
        breaks = np.r_[0, np.bincount(group, self.observed).cumsum()]
        return np.interp(shares, bounds, breaks / breaks[-1])

    def predicted(self, rule: str) -> float | None:
        """The breaks that a rule expects in the test years; None for one that only ranks."""
        is_rate = rule in ("fitted", "pooled", "given")
        return float(self.priorities[rule] @ (self.test.exposure * self.included)) if is_rate else None

    @cached_property
    def verdict(self) -> Literal["better", "no better", "too short"]:
        """Of the rates in use against counting, by a paired test over the mains."""
        fewest = min(self.observed.sum(), self.training.breaks.sum())
        if not self.is_possible or self.history.period.years < _MIN_LOG_YEARS - 0.5 or fewest < _MIN_BREAKS:
            return "too short"
        lead = self.observed * (
            self._share_on_top(self.rule_in_use) - self._share_on_top("most_breaks_first")
        )
        return "better" if lead.sum() > _CRITICAL_Z * np.sqrt(lead @ lead) + 1e-9 else "no better"

    @property
    def sentence(self) -> str:
        rule, observed = self.rule_in_use, round(self.observed.sum())
        rates = "the register's own rates" if rule == "given" else f"the {rule} rates"
        if self.verdict == "too short":
            held_out = f", {observed:,} of them in the years held out" if self.is_possible else ""
            return (
                f"The log is too short to tell whether {rates} forecast better than counting: it has "
                f"{counted(round(self.history.breaks.sum()), 'break')} in {self.history.period}{held_out}. "
                f"That takes {_MIN_LOG_YEARS} years, with {_MIN_BREAKS} breaks in the last quarter and as "
                "many before."
            )
        filled = f", with {self.method} ones where it has none," * bool(np.isnan(self.given).any())
        subject = {
            "fitted": f"Fitted to {self.training.period}, the rates",
            "pooled": f"Pooled over {self.training.period}, the rates",
            "given": f"The register's own rates{filled}",
        }[rule]
        ours, counting = (self.caught(each, (_VERDICT_SHARE,))[0] for each in (rule, "most_breaks_first"))
        text = (
            f"{subject} put {percent(ours, 0)} of the {observed:,} breaks of {self.test.period} on the top "
            f"tenth of the length, against {percent(counting, 0)} by counting past breaks"
        )
        if self.verdict == "better":
            return f"{text}, and predicted {self.predicted(rule):,.0f} in all." + f" {NOT_BLIND}" * (
                rule == "given"
            )
        lead = "a lead that chance could explain, " * bool(round(100 * ours) > round(100 * counting))
        return f"{text}: {lead}so on this log they do no better than counting."

    def table(self) -> Table:
        rules = list(self.priorities)
        caught = np.array([self.caught(rule, TOP_SHARES) for rule in rules]).reshape(-1, len(TOP_SHARES))
        columns: dict[str, Any] = {"rule": rules}
        for top, shares in zip(TOP_SHARES, caught.T, strict=True):
            columns[f"top_{100 * top:.0f}_percent"] = shares
        columns["predicted"] = list(map(self.predicted, rules))
        columns["seen"] = [round(self.observed.sum())] * len(rules)
        return Table(columns | {"in_use": [rule == self.rule_in_use for rule in rules]})

    def curve(self) -> Table:
        shares = np.arange(101 if self.is_possible else 0) / 100
        caught = {rule: self.caught(rule, shares) for rule in self.priorities}
        return Table({"share_of_length": shares} | caught)

    def facts(self) -> dict[str, Any]:
        return {
            "backtest_verdict": self.verdict,
            "backtest_fitted_to": str(self.training.period) if self.is_possible else None,
            "backtest_held_out": str(self.test.period) if self.is_possible else None,
        }

    def _tie_groups(self, rule: str) -> tuple[Ints, Floats]:
        """Each main's group of equal priority, and the shares of the length at which the groups meet."""
        # Rounding keeps rates that differ only in their last bits from deciding a tie.
        group = np.unique(-self.priorities[rule].astype(np.float32), return_inverse=True)[1]
        length = np.bincount(group, self.history.log.watched_km * self.included).cumsum()
        return group, np.r_[0, length / length[-1]]

    def _share_on_top(self, rule: str) -> Floats:
        """The share of each main that is within the top tenth of the length."""
        group, bounds = self._tie_groups(rule)
        return np.clip((_VERDICT_SHARE - bounds[:-1]) / np.maximum(np.diff(bounds), 1e-300), 0, 1)[group]
