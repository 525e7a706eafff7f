"""What the results of the studies of one ranking share."""

from dataclasses import dataclass
from typing import Any

from wdnvv_core.base.display import SI, Units
from wdnvv_core.base.notes import warnings_among
from wdnvv_core.base.result import Result, Table
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.studies.study import Option

MAINS = Option("mains", bool, "Rank mains instead of pipes.", False)


@dataclass(frozen=True, eq=False, repr=False)
class RankingStudy(Result):
    """A result that has a ranking's settings and warnings, and maps what that ranks."""

    ranking: Ranking

    def context(self, units: Units = SI) -> dict[str, Any]:
        return self.ranking.context(units)

    def summary(self, units: Units = SI) -> dict[str, Any]:
        return {"warnings": [*warnings_among(self.ranking.analysis.notes, units), *self.own_warnings(units)]}

    def map_tables(self, name: str | None = None) -> dict[str, Table]:
        return {"mains": tables["mains"]} if "mains" in (tables := self.tables()) else super().map_tables()
