"""The image under the report's maps and the scale bar over them. The report holds each only once."""

import base64
import math
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup

from layouts.palette import THEMES
from layouts.report_map import WIDTH, map_frame
from wdnvv_core.base.arrays import Floats
from wdnvv_core.export.display import Unit, number
from wdnvv_core.export.map_scale import MapScale
from wdnvv_core.network.geometry import Geometry

_DETAIL = 0.2
"""The image's pixels to a unit of the map's SVG: 1,800 across, or about 250 to the inch on paper."""
_LONGEST_BAR = 1600
_LARGER = {"m": Unit("km", 1000.0), "ft": Unit("mi", 1609.344)}
_IMAGE = Markup(
    '<image width="{}" height="{}" opacity="{:g}" preserveAspectRatio="none" '
    'href="data:image/jpeg;base64,{}"/>'
)
_BAR = Markup(
    '<g transform="translate(120 {y})" fill="none" stroke="{paper}" stroke-width="45"><path d="{bar}"/>'
    '<path d="{bar}" stroke="{ink}" stroke-width="14"/><text x="{x}" y="10" fill="{ink}" '
    'paint-order="stroke" style="font-size:120px">{text}</text></g>'
)


@dataclass(frozen=True)
class Background:
    scale: MapScale | None
    image: bytes = b""
    """A JPEG that fills the map: see `picture_frame`."""
    note: str = ""


def picture_frame(geometry: Geometry, placement: Floats) -> tuple[Floats, tuple[int, int]]:
    """An image's placement in the pixels of a picture that fills the report's map, and its size."""
    to_svg, height = map_frame(geometry)
    size = round(WIDTH * _DETAIL), round(height * _DETAIL)
    return to_svg @ np.r_[placement, [[0, 0, 1]]] * [[size[0] / WIDTH], [size[1] / height]], size


def background_svg(background: Background, geometry: Geometry, opacity: float, unit: Unit) -> Markup:
    """The two groups that `map_svg` refers to."""
    (to_svg, height), image, bar = map_frame(geometry), Markup(), Markup()
    if background.image:
        image = _IMAGE.format(WIDTH, height, min(opacity, 1), base64.b64encode(background.image).decode())
    if scale := background.scale:
        metres, text = bar_length(_LONGEST_BAR / to_svg[0, 0] * scale.metres, unit)
        length = round(metres / scale.metres * to_svg[0, 0])
        bar = _BAR.format(
            y=height - 100,
            x=length + 70,
            bar=f"M0 -70v70h{length}v-70",
            text=f"{text} {scale.remark}".strip(),
            **THEMES["light"],
        )
    return Markup(
        '<svg width="0" height="0" style="position:absolute" aria-hidden="true">'
        '<defs><g id="backdrop">{}</g><g id="scale-bar">{}</g></defs></svg>'
    ).format(image, bar)


def bar_length(most: float, unit: Unit) -> tuple[float, str]:
    """The longest round length within `most` metres, in metres and in words."""
    unit = _LARGER[unit.name] if most >= _LARGER[unit.name].size else unit
    power = 10.0 ** math.floor(math.log10(most / unit.size))
    value = power * next((step for step in (5, 2) if step * power * unit.size <= most), 1)
    return value * unit.size, f"{number(value)} {unit.name}"
