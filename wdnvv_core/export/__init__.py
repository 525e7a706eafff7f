"""Results as files. All values are SI, and every file carries its units and settings."""

import json
from typing import Literal

from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.result import Result
from wdnvv_core.export.geojson import to_geojson
from wdnvv_core.export.sheets import to_csv, to_xlsx
from wdnvv_core.network import Network

Format = Literal["csv", "json", "xlsx", "geojson"]


def export(
    result: Result, format: Format, network: Network | None, table: str | None = None, epsg: int | None = None
) -> bytes:
    if format == "csv":
        return to_csv(result, table)
    if format == "xlsx":
        return to_xlsx(result)
    if format == "json":
        content = result.to_dict()
    elif network is None:
        raise SettingsError("GeoJSON holds the pipes of one network. Choose csv, json or xlsx.")
    else:
        content = to_geojson(result, network, epsg)
    return (json.dumps(content, allow_nan=False) + "\n").encode()
