"""The coordinate system that a file names, in the form that `transform` takes."""

import re

_MAX_WKT_CHARACTERS = 20_000
_UNDEFINED = re.compile(r'(?i)(LOCAL_CS|ENGCRS|ENGINEERINGCRS)\[|GEOGC(R?S)\["(GCS_)?Undefined')
_CODE = re.compile(r"(?i)\b(EPSG|ESRI)(?:(?::[0-9.]*)?:|/[0-9.]+/|\.xml#| ?)([0-9]{3,7})(?![0-9.])")


def named_crs(text: str) -> str | None:
    """A code such as 'EPSG:27700' or well-known text, from that text, a code, a URN or a URL.

    Of a compound system's codes the first, horizontal one counts. None for a system that is undefined or
    local, as GDAL writes for a layer that has none.
    """
    text = text[:_MAX_WKT_CHARACTERS].strip()
    if "[" in text:
        return None if _UNDEFINED.match(text) else text
    if "CRS84" in text.upper():
        return "EPSG:4326"
    code = _CODE.search(text)
    return f"{code[1].upper()}:{code[2]}" if code else None
