"""Background images and their world files."""

import io
import random
import struct
import zlib

import numpy as np
import pytest
from PIL import Image

from tests.pictures import QUARTERS, quartered, saved
from wdnvv_core.base.errors import WdnvvError
from wdnvv_core.reading.images import picture as images
from wdnvv_core.reading.images.world_file import read_world_file

WORLD = "2.5\n0.5\n0.25\n-2.5\n512345.125\n180000.5\n"


def read(data):
    picture = images.read_image(data, lambda *_: None)
    return picture, Image.open(io.BytesIO(picture.data))


@pytest.mark.parametrize(
    "data",
    [
        *(WORLD.encode(encoding) for encoding in ("ascii", "utf-8-sig", "utf-16")),
        *(WORLD.replace("\n", end).encode() for end in ("\r\n", "\r", "  \n\n   ", "\t")),
        WORLD.replace(".", ",").encode(),
        WORLD.replace("\n", ",,\n").encode(),
        "".join(f'"{row}";\r\n' for row in WORLD.replace(".", ",").split()).encode(),
        WORLD.replace("512345", "512,345").encode(),
        WORLD.replace("512345", "512\u202f345").replace("-", "−").replace(".", ",").encode(),
        b"2.5E+00\n+.5\n25e-2\n-2.50000\n5.12345125E+005\n180000.5\x1a",
    ],
)
def test_a_world_file_gives_the_middle_of_the_first_pixel_however_it_is_saved(data):
    matrix = read_world_file(data)
    assert (matrix @ [0.5, 0.5, 1]).tolist() == [512345.125, 180000.5]
    assert (matrix @ [10.5, 4.5, 1]).tolist() == [512345.125 + 25 + 1, 180000.5 + 5 - 10]


def test_a_comma_before_three_digits_is_a_decimal_comma():
    assert read_world_file(b"1,500\n0\n0\n-1,500\n100,750\n200,250").tolist() == [
        [1.5, 0, 100],
        [0, -1.5, 201],
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "It has 0 numbers"),
        ("1\n0\n0\n-1\n5", "It has 5 numbers"),
        (WORLD + "1", "It has 7 numbers"),
        ("1\n0\n0\n-1\nnan\n5", "Line 5: 'nan' is not a number"),
        ("1\n0\n0\n-1\n1e999\n5", "Line 5: '1e999' is too large"),
        ("0.5\n0\n0\n-0,5\n5\n5", "Line 4: '-0,5' has another decimal mark"),
        ("1\n0\n0\n0\n5\n5", "no area"),
        ("%PDF-1.4", "not plain text"),
    ],
)
def test_a_bad_world_file_is_refused_with_its_cause(text, cause):
    with pytest.raises(WdnvvError, match=cause):
        read_world_file(text.encode())


@pytest.mark.parametrize(
    ("format", "mode"),
    [("PNG", "RGBA"), ("PNG", "P"), ("JPEG", "CMYK"), *((f, "RGB") for f in ("GIF", "BMP", "TIFF", "WEBP"))],
)
def test_every_format_gives_the_same_picture(format, mode):
    picture, image = read(saved(quartered().convert(mode, palette=Image.Palette.ADAPTIVE), format))
    assert picture.size == image.size == (200, 100) and picture.media_type == image.get_format_mimetype()
    for (column, row), colour in QUARTERS.items():
        assert image.getpixel((50 + 100 * column, 25 + 50 * row)) == pytest.approx(colour, abs=4)


def test_transparency_and_sixteen_bits_survive_and_a_cameras_rotation_is_applied_once():
    assert read(saved(Image.new("P", (2, 2)), transparency=0))[1].getpixel((0, 0))[3] == 0
    deep = read(saved(Image.fromarray(np.array([[1000, 2000, 6000]], np.uint16))))[1]
    assert np.asarray(deep)[0, :, 0].tolist() == pytest.approx([0, 51, 255], abs=1)
    (exif := Image.Exif())[0x0112] = 6
    picture, image = read(saved(quartered(), "JPEG", exif=exif))
    assert picture.size == image.size == (100, 200) and not image.getexif()


def test_a_large_image_is_reduced_but_keeps_its_size_for_the_world_file():
    picture, image = read(saved(quartered(16384, 8)))
    assert (picture.size, image.size) == ((16384, 8), (8192, 4))


def test_a_geotiff_places_itself():
    tags = {33550: (2.0, 3.0, 0.0), 33922: (10.0, 0.0, 0.0, 1000.0, 500.0, 0.0)}
    areas, points = (tags | {34735: (1, 1, 0, 1, 1025, 0, 1, kind)} for kind in (1, 2))
    assert read(saved(quartered(), "TIFF", tiffinfo=areas))[0].placement.tolist() == [
        [2, 0, 980],
        [0, -3, 500],
    ]
    assert read(saved(quartered(), "TIFF", tiffinfo=points))[0].placement[:, 2].tolist() == [979, 501.5]


def claiming(width, height):
    """A tiny PNG whose header claims this size."""
    png, header = saved(quartered()), b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0)
    return png[:12] + header + struct.pack(">I", zlib.crc32(header)) + png[33:]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"[JUNCTIONS]", "not a PNG, JPEG"),
        (saved(quartered(), "EPS")[:200], "not a PNG, JPEG"),
        (b'<?xml version="1.0"?><svg xmlns="http://www.w3.org/2000/svg"/>', "an SVG drawing"),
        (saved(quartered())[:150], "cut short"),
        (saved(quartered(), "JPEG")[:40], "cut short"),
        (claiming(10_001, 10_000), "10,001 × 10,000 pixels; the limit is 100 million"),
        (claiming(90_000, 90_000), "the limit is 100 million"),
    ],
    ids=range(8),
)
def test_a_bad_image_is_refused_with_its_cause(data, cause):
    with pytest.raises(WdnvvError, match=cause):
        read(data)


@pytest.mark.parametrize("format", ["PNG", "JPEG", "GIF", "TIFF", "WEBP"])
def test_damage_anywhere_gives_a_picture_or_a_refusal(format, monkeypatch):
    monkeypatch.setattr(images, "MAX_PIXELS", 100_000)
    dice, refused = random.Random(0), 0
    for _ in range(40):
        data = bytearray(saved(quartered(20, 10), format))
        data[dice.randrange(min(len(data), 120))] ^= dice.randrange(1, 256)
        try:
            read(bytes(data))[1].load()
        except WdnvvError:
            refused += 1
    assert refused
