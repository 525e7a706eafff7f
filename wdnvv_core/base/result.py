"""What every result offers: a table with units, the settings behind it, and one sentence of conclusion."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from wdnvv_core.base.errors import SettingsError

if TYPE_CHECKING:
    import pandas as pd

FACT_UNITS = {
    "spectral_abscissa": "1/s",
    "stability_index": "1/s",
    "min_pressure": "m",
    "stopping_head": "m",
    "baseline_shortfall": "m³/s",
}
FACT_UNITS |= dict.fromkeys(("t_max", "horizon", "delay", "pulse_length", "period", "settling_horizon"), "s")
"""The units of entries in a result's context and summary."""


def plain(value: Any) -> Any:
    """A value as JSON can hold it: NaN becomes None and infinity the string 'inf'."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


@dataclass(frozen=True)
class Table:
    columns: Mapping[str, Sequence[Any] | np.ndarray]
    units: Mapping[str, str] = field(default_factory=dict)
    brief: tuple[str, ...] = ()
    """The columns to show where there is no room for all."""

    @classmethod
    def of(cls, names: Sequence[str], rows: Sequence[Sequence[Any]], **units: str) -> "Table":
        return cls({name: [row[index] for row in rows] for index, name in enumerate(names)}, units)

    def take(self, rows: np.ndarray) -> "Table":
        columns = {
            name: values[rows] if isinstance(values, np.ndarray) else [values[row] for row in rows]
            for name, values in self.columns.items()
        }
        return replace(self, columns=columns)

    def rows(self) -> list[tuple[Any, ...]]:
        lists = (
            values.tolist() if isinstance(values, np.ndarray) else values for values in self.columns.values()
        )
        return list(zip(*(map(plain, values) for values in lists), strict=True))

    def records(self) -> list[dict[str, Any]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows()]

    def to_pandas(self) -> "pd.DataFrame":
        import pandas as pd

        frame = pd.DataFrame(dict(self.columns))
        frame.attrs["units"] = dict(self.units)
        return frame


class Result(ABC):
    @abstractmethod
    def tables(self) -> dict[str, Table]:
        """The result's tables by name, the main one first."""

    @abstractmethod
    def context(self) -> dict[str, Any]:
        """The network and the settings that gave this result."""

    @property
    @abstractmethod
    def conclusion(self) -> str:
        """The result in a plain sentence."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.conclusion}>"

    def summary(self) -> dict[str, Any]:
        """Findings that are not rows of a table."""
        return {}

    def own_warnings(self) -> tuple[str, ...]:
        """What the study found amiss, beyond the model check."""
        return ()

    def table(self, name: str | None = None) -> Table:
        tables = self.tables()
        if name is not None and name not in tables:
            raise SettingsError(f"There is no table {name!r}. Choose one of {', '.join(tables)}.")
        return tables[name or next(iter(tables))]

    def to_pandas(self, table: str | None = None) -> "pd.DataFrame":
        """The main table, or the one named, in SI units. `attrs["units"]` has the units."""
        return self.table(table).to_pandas()

    def to_dict(self) -> dict[str, Any]:
        """Everything, as the command line's JSON has it."""
        tables = self.tables()
        return {
            **{key: plain(value) for key, value in (self.context() | self.summary()).items()},
            "conclusion": self.conclusion,
            "units": {name: unit for table in tables.values() for name, unit in table.units.items()},
            **{name: table.records() for name, table in tables.items()},
        }
