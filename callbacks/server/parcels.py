"""A job's result as bytes. What the job was given, such as a solved city, is not sent back."""

import io
import pickle
from dataclasses import fields, is_dataclass
from typing import Any

Parcel = list[Any]
"""A pickle, and then its arrays' memory. Kept apart, that is sent and taken over without a copy."""


def given_to(work: Any) -> list[Any]:
    """The dataclasses among a `partial`'s arguments, and among their fields."""
    given = [value for value in getattr(work, "args", ()) if is_dataclass(value)]
    return given + [part for value in given for part in _parts(value) if is_dataclass(part)]


def _parts(value: Any) -> list[Any]:
    return [getattr(value, field.name) for field in fields(value)]


def freeze(result: Any, work: Any) -> Parcel:
    places, stream = {id(value): place for place, value in enumerate(given_to(work))}, io.BytesIO()

    class Packer(pickle.Pickler):
        def persistent_id(self, value: Any) -> int | None:
            return places.get(id(value))

    arrays: Parcel = []
    packer = Packer if places else pickle.Pickler
    packer(stream, pickle.HIGHEST_PROTOCOL, buffer_callback=arrays.append).dump(result)
    return [stream.getvalue(), *arrays]


def thaw(parcel: Parcel, work: Any) -> Any:
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, place: Any) -> Any:
            return given_to(work)[place]

    return Unpacker(io.BytesIO(parcel[0]), buffers=parcel[1:]).load()
