"""What every result offers: a table with units, the settings behind it, and one sentence of conclusion."""

import copy
import math
import os
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from wdnvv_core.base.display import SI, Units
from wdnvv_core.base.errors import SettingsError

if TYPE_CHECKING:
    import pandas as pd
    from geopandas import GeoDataFrame
    from plotly.graph_objects import Figure

FACT_UNITS = {
    "spectral_abscissa": "1/s",
    "stability_index": "1/s",
    "min_pressure": "m",
    "stopping_head": "m",
    "baseline_shortfall": "m³/s",
}
FACT_UNITS |= dict.fromkeys(("t_max", "horizon", "delay", "pulse_length", "period", "settling_horizon"), "s")
FACT_UNITS |= dict.fromkeys(("inside_demand", "cut_off_demand", "shortfall"), "m³/s")
FACT_UNITS |= {"duration": "s", "first_shortfall": "s", "lost_volume": "m³"}
FACT_UNITS |= {"dry_pressure": "m", "lowest_pressure": "m", "baseline_lost_volume": "m³"}
"""The units of entries in a result's context and summary."""


def plain(value: Any) -> Any:
    """A value as JSON can hold it: NaN becomes None and infinity the string 'inf'."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def _plain_list(values: Sequence[Any] | np.ndarray) -> list[Any]:
    entries = values.tolist() if isinstance(values, np.ndarray) else list(values)
    if isinstance(values, np.ndarray) and values.dtype.kind == "f":
        for row in np.flatnonzero(~np.isfinite(values)).tolist():
            entries[row] = plain(entries[row])
        return entries
    is_plain = set(map(type, entries)) <= {str, int, bool, list, type(None)}
    return entries if is_plain else list(map(plain, entries))


@dataclass(frozen=True)
class Table:
    columns: Mapping[str, Sequence[Any] | np.ndarray]
    units: Mapping[str, str] = field(default_factory=dict)
    brief: tuple[str, ...] = ()
    """The columns to show where there is no room for all."""
    points: np.ndarray | None = None
    """Each row's x and y in the model's coordinates, for a map. Without them a map takes `id` for a link."""

    @classmethod
    def of(cls, names: Sequence[str], rows: Sequence[Sequence[Any]], **units: str) -> "Table":
        return cls({name: [row[index] for row in rows] for index, name in enumerate(names)}, units)

    def take(self, rows: np.ndarray) -> "Table":
        indices = np.asarray(rows).tolist()
        columns = {
            name: values[rows] if isinstance(values, np.ndarray) else [values[row] for row in indices]
            for name, values in self.columns.items()
        }
        return replace(self, columns=columns, points=None if self.points is None else self.points[rows])

    @property
    def length(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def parts(self, rows: int = 10_000) -> Iterator["Table"]:
        """So many rows at a time, which spares the memory of a whole city's rows as Python objects."""
        for start in range(0, self.length, rows):
            yield replace(self, columns={name: v[start : start + rows] for name, v in self.columns.items()})

    def lists(self) -> list[list[Any]]:
        """The columns, with values as JSON can hold them."""
        return [_plain_list(values) for values in self.columns.values()]

    def rows(self) -> list[tuple[Any, ...]]:
        return list(zip(*self.lists(), strict=True))

    def records(self) -> list[dict[str, Any]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows()]

    def to_pandas(self) -> "pd.DataFrame":
        import pandas as pd

        frame = pd.DataFrame(dict(self.columns))
        frame.attrs["units"] = dict(self.units)
        return frame


class Result(ABC):
    model_epsg: int | None = None
    """The model's coordinate system, if a project named it."""

    @abstractmethod
    def tables(self) -> dict[str, Table]:
        """The result's tables by name, the main one first."""

    @abstractmethod
    def context(self, units: Units = SI) -> dict[str, Any]:
        """The network and the settings that gave this result. Numbers are SI; `units` are for the texts."""

    @abstractmethod
    def sentence(self, units: Units) -> str:
        """The result in a plain sentence."""

    @property
    def conclusion(self) -> str:
        """The result in a plain sentence, in SI units."""
        return self.sentence(SI)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.conclusion}>"

    def summary(self, units: Units = SI) -> dict[str, Any]:
        """Findings that are not rows of a table."""
        return {}

    def printed_tables(self, units: Units = SI) -> dict[str, Table]:
        """What the terminal shows unless a table is named."""
        return self.tables()

    def own_warnings(self, units: Units = SI) -> tuple[str, ...]:
        """What the study found amiss, beyond the model check."""
        return ()

    def own_notes(self, units: Units = SI) -> tuple[str, ...]:
        """What the study assumed."""
        return ()

    def unit_of(self, fact: str) -> str:
        """The unit of an entry in the context or the summary, or ''."""
        return FACT_UNITS.get(fact, "")

    def table(self, name: str | None = None) -> Table:
        tables = self.tables()
        if name is not None and name not in tables:
            raise SettingsError(f"There is no table {name!r}. Choose one of {', '.join(tables)}.")
        return tables[name or next(iter(tables))]

    def for_table(self, name: str | None) -> "Result":
        """What a workbook or JSON holds if this table is asked for by name. As a rule that is everything."""
        return self

    def for_page(self, table: str | None) -> "Result":
        """What is printed if this table is asked for by name. As a rule that makes no difference."""
        return self

    def map_tables(self, name: str | None = None) -> dict[str, Table]:
        """The layers of a GIS export, if this table is asked for. As a rule there is one, of the pipes."""
        if "pipes" not in (tables := self.tables()):
            raise SettingsError(
                "This result has no value for each pipe to put on a map. Choose csv, json or xlsx."
            )
        return {"pipes": tables["pipes"]}

    def to_pandas(self, table: str | None = None) -> "pd.DataFrame":
        """Give one of the result's tables as a DataFrame in SI units, which its `attrs["units"]` names.

        Args:
            table: The table's name. By default the main one.

        Example:
            >>> ranking.to_pandas("pipes").attrs["units"]["length"]
            'm'
        """
        return self.table(table).to_pandas()

    def in_system(self, epsg: int | None) -> Self:
        """A copy whose maps are in this coordinate system unless another is named."""
        if epsg is None:
            return self
        placed = copy.copy(self)
        object.__setattr__(placed, "model_epsg", epsg)
        return placed

    def to_geopandas(self, table: str | None = None, *, epsg: int | str | None = None) -> "GeoDataFrame":
        """Give a table with its lines or points, in the model's coordinates and SI units. It needs GeoPandas.

        Args:
            table: The table's name, as for a GIS export. By default the pipes.
            epsg: The model's coordinate system. By default the project's, if there is one.

        Example:
            >>> ranking.to_geopandas(epsg=27700).geom_type.unique().tolist()
            ['LineString']
        """
        from wdnvv_core.export.frames import to_geo_frame

        return to_geo_frame(self, table, epsg or self.model_epsg)

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        table: str | None = None,
        units: str = "si",
        epsg: int | str | None = None,
    ) -> None:
        """Write the file that the command writes to a name with this ending.

        Args:
            path: Ends in .csv, .xlsx, .json, .geojson, .zip (a shapefile), .txt or .html (a page to print).
            table: Which table goes into a CSV or GIS file. By default the main one.
            units: "si", "metric" or "us". JSON and GIS files are always SI.
            epsg: The model's coordinate system, for GIS files. By default the project's, if there is one.

        Example:
            >>> ranking.save("ranking.xlsx", units="metric")
        """
        from wdnvv_core.export.saving import save_result

        save_result(self, path, table, units, epsg or self.model_epsg)

    def plot(self, kind: str | None = None, *, units: str | None = None) -> "Figure":
        """Give the result's map or chart as a Plotly figure, in the dashboard's colours.

        Args:
            kind: "chart", "map", or the name of one of the map's layers. By default what shows it best.
            units: "metric" or "us". By default as in the model's file.

        Example:
            >>> type(ranking.plot()).__name__
            'Figure'
        """
        from layouts.notebook.figures import figure_of

        return figure_of(self, kind, units)

    def _repr_html_(self) -> str:
        from wdnvv_core.export.text import as_html

        return str(as_html(self))

    def to_dict(self) -> dict[str, Any]:
        """Give the settings, the findings and every table in SI units, as the command line's JSON has them.

        Example:
            >>> ranking.to_dict()["measure"]
            'step'
        """
        tables = self.tables()
        return {
            **{key: plain(value) for key, value in (self.context() | self.summary()).items()},
            "conclusion": self.conclusion,
            "units": {name: unit for table in tables.values() for name, unit in table.units.items()},
            **{name: table.records() for name, table in tables.items()},
        }
