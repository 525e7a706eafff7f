"""Background images. They are decoded in a worker and encoded afresh, so a browser never gets the upload."""

import io
import math
import warnings
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.errors import WdnvvError
from wdnvv_core.base.progress import Progress
from wdnvv_core.reading.images.colour_depth import to_eight_bit_colour
from wdnvv_core.reading.images.world_file import from_centres

MAX_PIXELS = 100_000_000
MAX_SHOWN_PIXELS = 25_000_000
"""A larger image is reduced to what any browser can draw."""
MAX_SHOWN_SIDE_PIXELS = 8192
_FORMATS = ("PNG", "JPEG", "GIF", "BMP", "TIFF", "WEBP")
_SIGNATURES = (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"II*\0", b"MM\0*")
_MAX_LOSSLESS_BYTES = 8 * 2**20
_PIXEL_SCALE_TAG = 33550
_TIE_POINTS_TAG = 33922
_MATRIX_TAG = 34264
_GEO_KEYS_TAG = 34735
_PIXEL_IS_POINT = (1025, 0, 1, 2)
_ORIENTATION_TAG = 274
_ORIENTATION_MATRICES = {
    2: ((-1, 0), (0, 1)),
    3: ((-1, 0), (0, -1)),
    4: ((1, 0), (0, -1)),
    5: ((0, 1), (1, 0)),
    6: ((0, 1), (-1, 0)),
    7: ((0, -1), (-1, 0)),
    8: ((0, -1), (1, 0)),
}
"""By the orientation tag, the matrix from a step right or down in the upright image to one in the file."""


@dataclass(frozen=True, eq=False)
class Picture:
    """A decoded background image, encoded afresh for the browser."""

    size: tuple[int, int]
    """Width and height in the file, which a world file refers to. `data` may have fewer pixels."""
    data: bytes
    media_type: str
    placement: Floats | None
    """A GeoTIFF's own, in the form of `read_world_file`."""
    orientation: int = 0
    """The tag by which it was turned, if it was. All the above are of the upright image."""


def read_image(data: bytes, progress: Progress) -> Picture:
    """An uploaded image, upright and reduced to a size that a browser can draw."""
    from PIL import Image, ImageOps

    def open_image() -> Any:
        return Image.open(io.BytesIO(data), formats=_FORMATS)

    progress("Reading the image", 0.0)
    try:
        with warnings.catch_warnings(action="ignore"):
            source = open_image()
            if source.width * source.height > MAX_PIXELS:
                raise _too_large(f"{source.width:,} × {source.height:,} pixels")
            placement = _geotiff_placement(getattr(source, "tag_v2", {}))
            orientation = _orientation(open_image())
            image = to_eight_bit_colour(source, data)
            if orientation and source.format != "TIFF":  # which Pillow has turned already
                image.getexif()[_ORIENTATION_TAG] = orientation
                ImageOps.exif_transpose(image, in_place=True)
            if orientation and placement is not None:
                placement = upright_placement(placement, orientation, image.size)
    except Image.DecompressionBombError:
        raise _too_large("too many pixels") from None
    except Image.UnidentifiedImageError:
        raise WdnvvError(_unreadable_message(data)) from None
    except MemoryError:
        raise WdnvvError("The server has too little memory for it. Export it with fewer pixels.") from None
    except WdnvvError:
        raise
    except Exception as error:  # Pillow's decoders raise whatever a damaged file leads them to
        raise WdnvvError(_unreadable_message(data, is_known_format=True)) from error

    progress("Preparing the image", 0.5)
    size = width, height = image.size
    scale = min(math.sqrt(MAX_SHOWN_PIXELS / (width * height)), MAX_SHOWN_SIDE_PIXELS / max(size))
    if scale < 1:
        image = image.resize((max(int(width * scale), 1), max(int(height * scale), 1)), Image.Resampling.BOX)
    if image.mode == "RGBA" or source.format not in ("JPEG", "MPO"):
        lossless = _encoded(image, "PNG", compress_level=1)
        if image.mode == "RGBA" or len(lossless) <= _MAX_LOSSLESS_BYTES:
            return Picture(size, lossless, "image/png", placement, orientation)
    return Picture(
        size, _encoded(image, "JPEG", quality=90, subsampling=0), "image/jpeg", placement, orientation
    )


def resampled(picture: Picture, corners: Floats, size: tuple[int, int], progress: Progress) -> bytes:
    """A JPEG of `size`, on white. The 2×3 matrix `corners` takes the picture's unit square to its pixels."""
    from PIL import Image

    progress("Preparing the image", 0.0)
    image = Image.open(io.BytesIO(picture.data)).convert("RGBA")
    to_source = np.linalg.inv(np.r_[corners, [[0, 0, 1]]])[:2] * np.c_[[image.width, image.height]]
    # An affine transform samples without averaging, which would break thin streets into dots.
    factor = int(np.clip(round(np.hypot(*to_source[:, :2]).min()), 1, min(image.size)))
    image = image.reduce(factor).transform(
        size, Image.Transform.AFFINE, (to_source / factor).ravel().tolist(), Image.Resampling.BILINEAR
    )
    canvas = Image.new("RGB", size, "white")
    canvas.paste(image, mask=image)
    return _encoded(canvas, "JPEG", quality=80)


def _encoded(image: Any, format: str, **options: int) -> bytes:
    image.info.clear()
    image.save(output := io.BytesIO(), format, **options)
    return output.getvalue()


def _orientation(image: Any) -> int:
    """The tag's value, or 0 if the image is stored upright or the tag cannot be read."""
    with suppress(Exception):
        if (orientation := image.getexif().get(_ORIENTATION_TAG)) in _ORIENTATION_MATRICES:
            return int(orientation)
    return 0


def upright_placement(placement: Floats, orientation: int, size: tuple[int, int]) -> Floats:
    """The upright image's placement, from that of its pixels as they are stored. `size` is upright."""
    (a, b), (c, d) = steps = np.array(_ORIENTATION_MATRICES[orientation])
    width, height = size
    start = [width * (a < 0) + height * (b < 0), width * (c < 0) + height * (d < 0)]
    return placement @ np.r_[np.c_[steps, start], [[0, 0, 1]]]


def _geotiff_placement(tags: Any) -> Floats | None:
    if len(tags.get(_MATRIX_TAG, ())) == 16:
        matrix = np.reshape(tags[_MATRIX_TAG], (4, 4))[:2, [0, 1, 3]]
    elif len(tags.get(_TIE_POINTS_TAG, ())) == 6 and len(tags.get(_PIXEL_SCALE_TAG, ())) >= 2:
        (column, row, _, x, y, _), (width, height, *_) = tags[_TIE_POINTS_TAG], tags[_PIXEL_SCALE_TAG]
        matrix = np.array([[width, 0, x - column * width], [0, -height, y + row * height]])
    else:
        return None
    if not (np.abs(matrix) < 1e15).all() or not np.linalg.det(matrix[:, :2]):
        return None
    keys = tuple(tags.get(_GEO_KEYS_TAG, ()))
    pixel_is_point = any(keys[k : k + 4] == _PIXEL_IS_POINT for k in range(4, len(keys), 4))
    return from_centres(matrix) if pixel_is_point else matrix


def _too_large(pixels: str) -> WdnvvError:
    return WdnvvError(
        f"It has {pixels}; the limit is {MAX_PIXELS // 10**6} million. Export it with fewer pixels."
    )


def _unreadable_message(data: bytes, is_known_format: bool = False) -> str:
    if is_known_format or data.startswith(_SIGNATURES):
        return "It is damaged, cut short, or stored in a way that cannot be read. Export it again as a PNG."
    if not data:
        return "It is empty."
    if data.startswith(b"%PDF") or b"<svg" in data[:2000].lower():
        return (
            f"It is {'a PDF document' if data.startswith(b'%PDF') else 'an SVG drawing'}. Export it as a PNG."
        )
    return "It is not a PNG, JPEG, TIFF, GIF, BMP or WebP image."
