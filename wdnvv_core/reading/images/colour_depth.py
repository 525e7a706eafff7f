"""From an image's stored values to the 8-bit colours that a browser shows."""

import io
import re
import struct
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Bools

_BITS_TAG = 258
_PHOTOMETRIC_TAG = 262
_BANDS_TAG = 277
_PLANAR_TAG = 284
_NO_DATA_TAG = 42113
_LAYOUT_TAGS = (256, 257, 259, 274, 278, 317, 322, 323)
"""Size, compression, orientation, predictor, and the size of strips or tiles."""
_BLOCK_TAGS = (273, 279, 324, 325)
"""Where the strips or tiles are, and their lengths."""
_USUAL_NO_DATA = (-9999, -32768, -32767, -99999, -999, 32767, 65535)
_CLIPPED_PERCENT = 0.1
"""The values clipped at either end, so that a glint or a stray pixel does not set the range."""
_SAMPLE_PIXELS = 1_000_000
_CHUNK_ROWS = 512


def to_eight_bit_colour(image: Any, data: bytes) -> Any:
    """The image as RGB, or as RGBA if any of it is transparent or has no data. `data` is its file."""
    from PIL import Image

    no_data = _no_data_value(image)
    if image.mode.startswith(("I", "F")):  # Pillow would clip these at 255, to a white sheet
        image = _contrast_stretched(np.asarray(image)[..., None], no_data)
    elif (sixteen_bit := _dark_sixteen_bit_values(image, data)) is not None:
        stretched = _contrast_stretched(sixteen_bit[..., :3], no_data)
        if sixteen_bit.shape[2] == 4 and image.mode == "RGBA" and stretched.mode == "RGB":
            stretched.putalpha(Image.fromarray(np.where(sixteen_bit[..., 3] > 0, np.uint8(255), np.uint8(0))))
        image = stretched
    elif no_data is not None and image.mode in ("L", "P", "RGB") and no_data in range(256):
        image.info["transparency"] = (int(no_data),) * 3 if image.mode == "RGB" else int(no_data)
    if image.has_transparency_data and (with_alpha := image.convert("RGBA")).getextrema()[3][0] < 255:
        return with_alpha
    image.load()
    return image if image.mode == "RGB" else image.convert("RGB")


def _no_data_value(image: Any) -> float | None:
    try:
        return float(getattr(image, "tag_v2", {})[_NO_DATA_TAG].strip("\0 "))
    except (KeyError, ValueError, AttributeError):
        return None


def _dark_sixteen_bit_values(image: Any, data: bytes) -> Any:
    """The values of a 16-bit colour image, of which satellites fill 11 bits or so; None for any other image.

    Pillow keeps only the high bytes. Reading it again in the other byte order gives the low ones.
    """
    from PIL import Image

    tags = getattr(image, "tag_v2", {})
    if image.mode not in ("RGB", "RGBA"):
        return None
    if tags.get(_PLANAR_TAG) == 2 and tags[_BITS_TAG][0] == 16:
        return np.dstack([_read_band(tags, data, band) for band in range(3)])
    if not any(";16" in str(tile.args) for tile in image.tile):
        return None
    high = np.asarray(image)
    if high[..., :3][high[..., :3] < 255].max(initial=0) >= 128 or (high[..., :3] == 255).all():
        return None

    def swapped(args: Any) -> Any:
        if isinstance(args, str):
            return re.sub(";16[LBN]", lambda mode: ";16L" if mode[0] == ";16B" else ";16B", args)
        return (swapped(args[0]), *args[1:])

    other = Image.open(io.BytesIO(data), formats=[image.format])
    other.tile = [tile._replace(args=swapped(tile.args)) for tile in other.tile]
    return high.astype(np.uint16) << 8 | np.asarray(other)


def _read_band(tags: Any, data: bytes, band: int) -> Any:
    """One band of a TIFF that stores them apart, which Pillow can read as a grey image of its own."""
    from PIL import Image

    order, entries = "<" if data[:2] == b"II" else ">", b""
    band_tags = {tag: [tags[tag]] for tag in _LAYOUT_TAGS if tag in tags} | {
        _BITS_TAG: [16],
        _PHOTOMETRIC_TAG: [1],
    }
    for tag in filter(tags.__contains__, _BLOCK_TAGS):
        count = len(tags[tag]) // tags[_BANDS_TAG]
        band_tags[tag] = list(tags[tag][band * count : (band + 1) * count])
    tag_data = b""
    for tag, numbers in sorted(band_tags.items()):
        first = numbers[0] if len(numbers) == 1 else len(data) + len(tag_data)
        entries += struct.pack(f"{order}HHII", tag, 4, len(numbers), first)
        tag_data += struct.pack(f"{order}{len(numbers)}I", *numbers)
    header = data[:2] + struct.pack(f"{order}HI", 42, len(data) + len(tag_data))
    file = b"".join([header, data[8:], tag_data, struct.pack(f"{order}H", len(band_tags)), entries, bytes(4)])
    return np.asarray(Image.open(io.BytesIO(file), formats=["TIFF"])).astype(np.uint16)


def _contrast_stretched(values: Any, no_data: float | None) -> Any:
    """An image of one or three bands of values, from black to white over the range that they use."""
    from PIL import Image

    missing = _no_data_mask(values, no_data)
    sample = values[~missing] if missing.any() else values.reshape(-1, values.shape[2])
    full_range = (sample.min(), sample.max()) if len(sample) else (0, 1)
    low, high = full_range
    if len(sample) > 1000:
        low, high = np.percentile(
            sample[:: len(sample) // _SAMPLE_PIXELS + 1], (_CLIPPED_PERCENT, 100 - _CLIPPED_PERCENT)
        )
    low, high = map(float, (low, high) if high > low else full_range)
    levels = np.empty(values.shape, np.uint8)
    for top in range(0, len(values), _CHUNK_ROWS):
        rows = np.nan_to_num(values[top : top + _CHUNK_ROWS].astype(float)).clip(low, high)
        levels[top : top + _CHUNK_ROWS] = (rows - low) * (255 / (high - low or 1)) + 1e-9
    image = Image.fromarray(levels if levels.shape[2] == 3 else levels[..., 0]).convert("RGB")
    if missing.any():
        image.putalpha(Image.fromarray(np.where(missing, np.uint8(0), np.uint8(255))))
    return image


def _no_data_mask(values: Any, no_data: float | None) -> Bools:
    """The pixels without data. Without a tag, a usual no-data value counts if it is far from the others."""
    missing = ~(np.abs(values) < 1e30).all(axis=2)
    if no_data is not None:
        return missing | (values == no_data).all(axis=2)
    if missing.all():
        return missing
    for extreme in {float(end(values[~missing])) for end in (np.min, np.max)}.intersection(_USUAL_NO_DATA):
        marked = (values == extreme).all(axis=2)
        if len(others := values[~missing & ~marked]):
            low, high = float(others.min()), float(others.max())
            if high > low and max(low - extreme, extreme - high) > high - low:
                missing |= marked
    return missing
