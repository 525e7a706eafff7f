"""The operator's tile server. The browser asks it for tiles; this server never does."""

import re
from dataclasses import dataclass

from markupsafe import Markup

from wdnvv_core.base.errors import SettingsError

_ADDRESS = re.compile(r"(?P<origin>https?://[a-z0-9._-]+(:\d{1,5})?)/\S*|/(?![/\\])\S*", re.IGNORECASE)
_SUBDOMAINS = "abc"
_MAX_ZOOM = 24


@dataclass(frozen=True)
class TileSource:
    template: str
    attribution: str
    max_zoom: int

    def address(self, z: int, x: int, y: int, subdomain: str = "") -> str:
        subdomain = subdomain or _SUBDOMAINS[(x + y) % len(_SUBDOMAINS)]
        values = {"z": z, "x": x, "y": y, "-y": 2**z - 1 - y, "s": subdomain, "r": ""}
        return re.sub(r"\{(-y|[zxysr])\}", lambda match: str(values[match[1]]), self.template)

    @property
    def origins(self) -> list[str]:
        """What the content security policy has to admit: nothing, for a path on this server's own host."""
        matches = (_ADDRESS.fullmatch(self.address(0, 0, 0, subdomain)) for subdomain in _SUBDOMAINS)
        return sorted({match["origin"] for match in matches if match and match["origin"]})


def tile_source(template: str, attribution: str, max_zoom: int) -> TileSource | None:
    """The checked source, or None without a template. Of an attribution in HTML only the text is used."""
    if not template.strip():
        return None
    source = TileSource(template.strip(), Markup(attribution).striptags(), min(max_zoom, _MAX_ZOOM))
    first = source.address(0, 0, 0)
    is_complete = all(re.search(rf"\{{{name}\}}", template) for name in ("z", "x", "-?y"))
    host_varies = re.match(r"https?://[^/]*\{(?!s\})", source.template, re.IGNORECASE)
    if not (is_complete and _ADDRESS.fullmatch(first)) or host_varies or "{" in first:
        # The value is not repeated: it may hold a key.
        raise SettingsError(
            "WDNVV_TILE_URL must be an address like https://tiles.example/{z}/{x}/{y}.png, "
            "with a host name or an IPv4 address and without a user name."
        )
    if not source.attribution:
        raise SettingsError("Set WDNVV_TILE_ATTRIBUTION to the credit that the tiles' provider asks for.")
    return source
