"""Answers that hold arrays, which the page reads without parsing them."""

import json
import struct
from typing import Any

import numpy as np
from flask import Response


def pack(data: dict[str, Any]) -> Response:
    """The length of a JSON header, the header, and then the arrays' bytes, each on a boundary of 8."""
    arrays = {name: value for name, value in data.items() if isinstance(value, np.ndarray)}
    index = [(name, array.dtype.name, array.size) for name, array in arrays.items()]
    scalars = {name: value for name, value in data.items() if name not in arrays}
    header = json.dumps([scalars, index], allow_nan=False).encode()
    parts = [struct.pack("<I", len(header)) + header, *(array.tobytes() for array in arrays.values())]
    return Response(b"".join(part + bytes(-len(part) % 8) for part in parts), mimetype="application/x-wdnvv")
