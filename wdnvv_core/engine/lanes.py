"""Eight doubles as one Numba value, so that the kernel's arithmetic is SIMD on every processor.

Numba vectorises only long inner loops by itself. Ours run over eight right-hand sides, so we spell
out LLVM's vector type; LLVM splits it to fit whatever registers the machine has.
"""

import math
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

from wdnvv_core.base.arrays import Floats

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


def aligned(*shape: int) -> Floats:
    """Zeros that start on a cache line."""
    length = math.prod(shape)
    memory = np.zeros(length + LANES)
    offset = -memory.ctypes.data // 8 % LANES
    return memory[offset : offset + length].reshape(shape)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def row_pointer(context: Any, builder: Any, signature: Any, arguments: Any, row_type: Any = _VECTOR) -> Any:
    """The address of a row of that LLVM type, for an intrinsic that starts with an array and a row."""
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    row = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(data, row_type.as_pointer()), [row], inbounds=True)


def broadcast(builder: Any, value: Any, vector: Any = _VECTOR) -> Any:
    """An LLVM vector with `value` in every lane."""
    first = builder.insert_element(vector(ir.Undefined), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, vector.count)([0] * vector.count))


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    """Row `row` of a C-contiguous float64 array whose last axis has LANES entries."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(row_pointer(context, builder, signature, arguments), align=8)

    return _lanes(array, row), generate


@intrinsic
def store(typing: Any, array: Any, row: Any, value: Any) -> Any:
    """The inverse of `load`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], row_pointer(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.void(array, row, value), generate


@intrinsic
def stream(typing: Any, array: Any, row: Any, value: Any) -> Any:
    """A non-temporal `store`, which bypasses the caches. The array must start on a cache line."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        write = builder.store(arguments[2], row_pointer(context, builder, signature, arguments), align=64)
        write.set_metadata("nontemporal", builder.module.add_metadata([_INDEX(1)]))
        return context.get_dummy_value()

    return types.void(array, row, value), generate


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """One number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return broadcast(builder, arguments[0])

    return _lanes(types.float64), generate


def _overload_operator(python_operator: Any, instruction: str) -> None:
    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments, flags=("contract",))

        return _lanes(left, right), generate

    def choose(left: Any, right: Any) -> Any:
        def implement(left: Any, right: Any) -> Any:
            return apply(left, right)

        return implement if left == right == _lanes else None

    overload(python_operator, strict=False, inline="always")(choose)


_overload_operator(operator.add, "fadd")
_overload_operator(operator.sub, "fsub")
_overload_operator(operator.mul, "fmul")
