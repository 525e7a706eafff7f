"""The image under the report's maps and the scale bar over them. The report holds each only once."""

import base64
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from markupsafe import Markup

from layouts.map.printed import CloseUps, MapFrame, map_frame
from layouts.palette import THEMES
from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.display import Units, number
from wdnvv_core.gis.map_scale import MapScale
from wdnvv_core.network.geometry import Geometry

_PIXELS_PER_UNIT = 0.2
"""The image's pixels to a unit of the map's SVG: 1,800 across, or about 250 to the inch on paper."""
_MAX_BAR_UNITS = 1600
_IMAGE = Markup(
    '<image width="{}" height="{}" opacity="{:g}" preserveAspectRatio="none" '
    'href="data:image/jpeg;base64,{}"/>'
)
_BAR = Markup(
    '<g transform="translate(120 {y})" fill="none" stroke="{paper}" stroke-width="45"><path d="{bar}"/>'
    '<path d="{bar}" stroke="{ink}" stroke-width="14"/><text x="{x}" y="10" fill="{ink}" '
    'paint-order="stroke" style="font-size:120px">{text}</text></g>'
)


@dataclass(frozen=True, eq=False)
class Background:
    """What lies under and over a printed page's maps."""

    scale: MapScale | None
    close_ups: CloseUps | None = None
    images: Mapping[str, bytes] = field(default_factory=dict)
    """The JPEG that fills each of its `frames`."""
    note: str = ""

    def frames(self, geometry: Geometry) -> dict[str, MapFrame]:
        return {"": map_frame(geometry), **(self.close_ups(geometry) if self.close_ups else {})}


def picture_frame(
    to_svg: Floats, width: int, height: int, placement: Floats
) -> tuple[Floats, tuple[int, int]]:
    """An image's placement in the pixels of a picture that fills a `MapFrame`, and that picture's size."""
    size = round(width * _PIXELS_PER_UNIT), round(height * _PIXELS_PER_UNIT)
    return to_svg @ np.r_[placement, [[0, 0, 1]]] * [[size[0] / width], [size[1] / height]], size


def background_svg(background: Background, geometry: Geometry, opacity: float, units: Units) -> Markup:
    """The groups that `over_background` refers to."""
    groups = []
    for name, frame in background.frames(geometry).items():
        data = base64.b64encode(background.images.get(name, b"")).decode()
        image = _IMAGE.format(frame.width, frame.height, min(opacity, 1), data) if data else ""
        bar = _scale_bar(background.scale, frame, units) if background.scale else ""
        groups.append(
            Markup('<g id="backdrop{0}">{1}</g><g id="scale-bar{0}">{2}</g>').format(name, image, bar)
        )
    return Markup(
        '<svg width="0" height="0" style="position:absolute" aria-hidden="true"><defs>{}</defs></svg>'
    ).format(Markup().join(groups))


def _scale_bar(scale: MapScale, frame: MapFrame, units: Units) -> Markup:
    zoom, longest = frame.to_svg[0, 0], min(_MAX_BAR_UNITS, frame.width / 3)
    metres, text = _round_length(longest / zoom * scale.metres, units)
    length = round(metres / scale.metres * zoom)
    return _BAR.format(
        y=frame.height - 100,
        x=length + 70,
        bar=f"M0 -70v70h{length}v-70",
        text=f"{text} {scale.remark}".strip(),
        **THEMES["light"],
    )


def _round_length(max_metres: float, units: Units) -> tuple[float, str]:
    """The longest round length within `max_metres`, in metres and in words."""
    unit = units.distance if max_metres >= units.distance.size else units.length
    power = 10.0 ** math.floor(math.log10(max_metres / unit.size))
    value = power * next((step for step in (5, 2) if step * power * unit.size <= max_metres), 1)
    return value * unit.size, f"{number(value)} {unit.name}"
