"""World files (.pgw, .jgw, .tfw, .wld): six numbers that put an image on the map."""

import re

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.errors import NetworkFileError, WdnvvError, file_error
from wdnvv_core.base.notations import values_by_decimal_mark
from wdnvv_core.base.notes import counted, quoted
from wdnvv_core.reading.decoding import decode

_LAYOUT_HELP = (
    "A world file has six numbers, one to a line: the pixel's width, two rotation terms, "
    "the pixel's height, and x and y of the top left pixel."
)
_IGNORED_MARKS = re.compile(r"""(?<=\d)['’\xa0\u202f](?=\d{3})|"|[,;]+(?=\s|$)""")
"""Marks between thousands that cannot be decimal ones, and a spreadsheet's quotes and empty cells."""
_MAX_COORDINATE = 1e15


def read_world_file(data: bytes) -> Floats:
    """The 2×3 matrix from (column, row, 1) to the map, counted from the image's top left corner."""
    try:
        text = decode(data)[0].replace("−", "-")
    except NetworkFileError:
        raise WdnvvError(f"It is not plain text. {_LAYOUT_HELP}") from None
    fields = [
        (line, field)
        for line, row in enumerate(text.split("\n"), 1)
        for field in _IGNORED_MARKS.sub("", row).split()
    ]
    marks, readings = [".", ","], [values_by_decimal_mark(field) for _, field in fields]
    for (line, field), reading in zip(fields, readings, strict=True):
        if not reading:
            raise file_error(line, f"{quoted(field)} is not a number. {_LAYOUT_HELP}")
        if not (marks := [mark for mark in marks if mark in reading]):
            raise file_error(line, f"{quoted(field)} has another decimal mark than the lines above it.")
    if len(fields) != 6:
        raise WdnvvError(f"It has {counted(len(fields), 'number')}. {_LAYOUT_HELP}")

    # Programs do not group thousands, so a mark that could be either is the decimal one.
    mark = marks[0] if len(marks) == 1 or "." in text else ","
    values = [reading[mark] for reading in readings]
    for (line, field), value in zip(fields, values, strict=True):
        if abs(value) > _MAX_COORDINATE:
            raise file_error(line, f"{quoted(field)} is too large for a map.")
    matrix = np.reshape(values, (3, 2)).T
    steps = matrix[:, :2]
    if abs(np.linalg.det(steps)) <= 1e-9 * np.abs(steps).max() ** 2:
        raise WdnvvError(f"Its first four numbers give the pixels no area. {_LAYOUT_HELP}")
    return from_centres(matrix)


def from_centres(matrix: Floats) -> Floats:
    """A matrix that counts from the middle of the first pixel, as one that counts from its corner."""
    return np.c_[matrix[:, :2], matrix @ [-0.5, -0.5, 1]]
