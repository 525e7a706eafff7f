"""Images as satellites, surveys and cameras store them."""

import struct
import zlib

import numpy as np
import pytest
from PIL import Image

from tests.core.reading.images.test_images import read
from tests.networks import BASE
from tests.pictures import saved
from wdnvv_core.network.geometry import map_geometry
from wdnvv_core.reading.epanet import read_network
from wdnvv_core.reading.images.placement import place_image

NO_DATA, ORIENTATION = 42113, 274
ELEVEN_BITS = np.array([[[0, 0, 0], [2040, 0, 0], [0, 1024, 0], [2040, 2040, 2040]]])


def colour_tiff(values, order="<", packed=False, planar=False):
    """Pillow cannot write 16 bits to a colour, so this follows the TIFF specification."""
    height, width, bands = values.shape
    planes = [values[..., band] for band in range(bands)] if planar else [values]
    strips = [plane.astype(f"{order}u2").tobytes() for plane in planes]
    strips = [zlib.compress(strip) if packed else strip for strip in strips]
    starts = 8 + np.cumsum([0, *map(len, strips)])
    tags = {256: [width], 257: [height], 258: [16] * bands, 259: [8 if packed else 1], 262: [2]}
    tags |= {273: starts[:-1], 277: [bands], 278: [height], 279: list(map(len, strips)), 284: [1 + planar]}
    tags |= {338: [0]} if bands == 4 else {}
    body, entries = b"".join(strips), b""
    for tag, numbers in tags.items():
        data = struct.pack(f"{order}{len(numbers)}H", *numbers)
        place_image = data.ljust(4, b"\0") if len(data) <= 4 else struct.pack(f"{order}I", 8 + len(body))
        body, entries = body + data, entries + struct.pack(f"{order}HHI", tag, 3, len(numbers)) + place_image
    head = (b"II*\0" if order == "<" else b"MM\0*") + struct.pack(f"{order}I", 8 + len(body))
    return head + body + struct.pack(f"{order}H", len(tags)) + entries + bytes(4)


@pytest.mark.parametrize("planar", [False, True])
@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("order", "<>")
def test_eleven_bits_of_sixteen_span_black_to_white(order, packed, planar):
    shown = np.asarray(read(colour_tiff(ELEVEN_BITS, order, packed, planar))[1])
    assert shown.tolist() == [[[0, 0, 0], [255, 0, 0], [0, 128, 0], [255, 255, 255]]]


def test_a_fourth_band_is_not_shown_and_a_full_range_is_left_alone():
    with_infrared = np.dstack([ELEVEN_BITS, [[9, 9, 9, 4000]]])
    assert np.asarray(read(colour_tiff(with_infrared))[1])[0, 1].tolist() == [255, 0, 0]
    assert np.asarray(read(colour_tiff(ELEVEN_BITS * 20))[1])[0, 1].tolist() == [2040 * 20 // 256, 0, 0]


@pytest.mark.parametrize(
    ("kind", "hole", "tags"),
    [
        (np.float32, -9999, {NO_DATA: "-9999"}),
        (np.float32, -9999, {}),
        (np.float32, np.nan, {NO_DATA: "nan"}),
        (np.float32, -3.4028235e38, {}),
        (np.int32, -32768, {}),
        (np.uint16, 65535, {}),
        (np.uint16, 0, {NO_DATA: "0"}),
    ],
)
def test_no_data_is_clear_and_does_not_set_the_range(kind, hole, tags):
    image = Image.fromarray(np.array([[hole, 100, 120, 200]], kind))
    shown = np.asarray(read(saved(image, "TIFF", tiffinfo=tags))[1])[0]
    assert shown[:, 3].tolist() == [0, 255, 255, 255] and shown[1:, 0].tolist() == [0, 51, 255]


def test_no_data_in_eight_bits_and_a_stray_bright_pixel():
    collar = Image.fromarray(np.array([[[0, 0, 0], [0, 9, 0]]], np.uint8))
    assert np.asarray(read(saved(collar, "TIFF", tiffinfo={NO_DATA: "0"}))[1])[0, :, 3].tolist() == [0, 255]
    ramp = np.tile(np.arange(2000, dtype=np.uint16), (5, 1))
    ramp[0, 0] = 60_000
    assert np.asarray(read(saved(Image.fromarray(ramp), "TIFF"))[1])[2, 1000, 0] == pytest.approx(127, abs=2)


@pytest.mark.parametrize("orientation", range(2, 9))
@pytest.mark.parametrize("format", ["JPEG", "PNG", "TIFF"])
def test_an_image_is_turned_upright_and_a_geotiff_stays_in_place(format, orientation):
    upright = np.zeros((16, 32, 3), np.uint8)
    upright[:8, :8] = 255
    # Where the file's first row and first column lie in the upright image, as the tag defines it.
    stored = upright.transpose(1, 0, 2) if orientation > 4 else upright
    stored = stored[:: -1 if orientation in (3, 4, 6, 7) else 1, :: -1 if orientation in (2, 3, 7, 8) else 1]
    (exif := Image.Exif())[ORIENTATION] = orientation
    tags = {ORIENTATION: orientation, 33550: (1.0, 1.0, 0.0), 33922: (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)}
    options = {"tiffinfo": tags} if format == "TIFF" else {"exif": exif}
    picture, image = read(saved(Image.fromarray(stored), format, **options))
    assert picture.size == (32, 16) and np.array_equal(np.asarray(image) > 127, upright > 127)
    if format == "TIFF":
        row, column = np.argwhere(stored[..., 0]).mean(axis=0) + 0.5
        assert (picture.placement @ [4, 4, 1]).tolist() == [column, -row]


def test_a_world_file_may_be_for_the_stored_pixels_or_the_upright_image():
    network = read_network(BASE.encode(), "base.inp")  # 1,550 wide and 300 high
    world = np.array([[10, 0, -550], [0, -10, 350]])
    (exif := Image.Exif())[ORIENTATION] = 6
    for size in ((170, 40), (40, 170)):
        picture = read(saved(Image.new("RGB", size), "JPEG", exif=exif))[0]
        matrix, note = place_image(network, map_geometry(network), picture, world)
        assert np.abs(matrix[:, :2]).sum(axis=1).tolist() == [1700, 400]
        assert ("turned upright" in note) == (size == (40, 170))
