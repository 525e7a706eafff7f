"""Results as files. Values are SI unless display units are asked for, and every file says which."""

import json
from collections.abc import Callable
from pathlib import PurePath
from typing import Literal

from wdnvv_core.base.display import Units
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.result import Result
from wdnvv_core.export.converted import ResultInUnits
from wdnvv_core.export.geojson import to_geojson
from wdnvv_core.export.shapefiles import to_shapefile
from wdnvv_core.export.sheets import to_csv, to_xlsx
from wdnvv_core.network import Network

Format = Literal["csv", "json", "xlsx", "geojson", "shapefile"]
ENDINGS: dict[str, Format] = {
    "csv": "csv",
    "json": "json",
    "xlsx": "xlsx",
    "geojson": "geojson",
    "zip": "shapefile",
}
MAPS = ("geojson", "shapefile")


def export(
    result: Result,
    format: Format,
    network: Network | None,
    table: str | None = None,
    epsg: int | None = None,
    *,
    units: Units | None = None,
    name: str = "pipes.zip",
    warn: Callable[[str], None] = lambda text: None,
) -> bytes:
    """A result as a file's bytes. `units` apply to CSV and XLSX, and `name` names a shapefile's parts."""
    if format in ("json", "xlsx"):
        result = result.for_table(table)
    if format in ("csv", "xlsx"):
        shown = ResultInUnits(result, units) if units else result
        return to_csv(shown, table) if format == "csv" else to_xlsx(shown, table, plain_words=bool(units))
    if format == "json":
        return (json.dumps(result.to_dict(), allow_nan=False) + "\n").encode()
    if network is None:
        raise SettingsError("A map holds the pipes of one network. Choose csv, json or xlsx.")
    if format == "geojson":
        return to_geojson(result, network, epsg, warn, table)
    return to_shapefile(result, network, epsg, PurePath(name).stem, warn, table)
