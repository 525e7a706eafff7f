"""Pickling a job and its result. The job's own inputs, such as a solved city, are not sent back."""

import io
import pickle
from dataclasses import fields, is_dataclass
from typing import Any

Payload = list[Any]
"""A pickle, and then its arrays' buffers. Kept apart, those are sent and taken over without a copy."""
_OWN_PACKAGES = ("wdnvv_core.", "layouts.", "callbacks.")


class SnapshotPickler(pickle.Pickler):
    """Pickles our own objects while other threads are using them.

    Their fields never change, but requests add cached properties, some of them dicts, at any time.
    Pickling a dict fails if it grows meanwhile, whereas copying it cannot be interrupted.
    """

    def reducer_override(self, value: Any) -> Any:
        if not type(value).__module__.startswith(_OWN_PACKAGES):
            return NotImplemented
        reduced = value.__reduce_ex__(pickle.HIGHEST_PROTOCOL)
        if len(reduced) < 3 or not isinstance(reduced[2], dict):
            return reduced
        parts = reduced[2].copy().items()
        state = {name: part.copy() if isinstance(part, dict | set | list) else part for name, part in parts}
        return *reduced[:2], state, *reduced[3:]


def shared_inputs(work: Any) -> list[Any]:
    """The dataclasses among a `partial`'s arguments, and among their fields."""
    arguments = [value for value in getattr(work, "args", ()) if is_dataclass(value)]
    parts = (getattr(value, field.name) for value in arguments for field in fields(value))
    return arguments + [part for part in parts if is_dataclass(part)]


def serialise(result: Any, work: Any) -> Payload:
    """The result, with a reference in place of each of the work's shared inputs."""
    indices, stream = {id(value): index for index, value in enumerate(shared_inputs(work))}, io.BytesIO()

    class ResultPickler(pickle.Pickler):
        def persistent_id(self, value: Any) -> int | None:
            return indices.get(id(value))

    buffers: Payload = []
    pickler = ResultPickler if indices else pickle.Pickler
    pickler(stream, pickle.HIGHEST_PROTOCOL, buffer_callback=buffers.append).dump(result)
    return [stream.getvalue(), *buffers]


def deserialise(payload: Payload, work: Any) -> Any:
    class ResultUnpickler(pickle.Unpickler):
        def persistent_load(self, index: Any) -> Any:
            return shared_inputs(work)[index]

    return ResultUnpickler(io.BytesIO(payload[0]), buffers=payload[1:]).load()
