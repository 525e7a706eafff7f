"""Four double-doubles as one Numba value: each number is a sum of two doubles, good for 31 digits.

An array of them has the shape (rows, 2, WIDTH): the leading parts, then the trailing ones. Results are not
normalised, so their trailing parts grow until `renorm` is applied. No operation here may be contracted or
reordered, because each recovers its own rounding error.
"""

import platform
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, models, register_model

from wdnvv_core.engine.lanes import broadcast, row_pointer

WIDTH = 4
"""With eight, the inner loops no longer fit the registers of AVX2, and more lanes go unused."""
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_PAIR = ir.LiteralStructType([_VECTOR, _VECTOR])
_ZERO = _VECTOR([0.0] * WIDTH)
_ONE = _VECTOR([1.0] * WIDTH)
_DEKKER_FACTOR = _VECTOR([2.0**27 + 1] * WIDTH)
_Pair = tuple[Any, Any]


class _DoubleDoubleType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="DoubleDoubleLanes")


_double_double = _DoubleDoubleType()


@register_model(_DoubleDoubleType)
class _DoubleDoubleModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _PAIR)


class _Instructions:
    """Emits the LLVM instructions of error-free sums and products. A trailing part of None is zero."""

    def __init__(self, context: Any, builder: Any) -> None:
        self._builder = builder
        self.add, self.sub, self.mul, self.div = builder.fadd, builder.fsub, builder.fmul, builder.fdiv
        self._fused = "+fma" in context.codegen().magic_tuple()[2].split(",") or (
            platform.machine().lower() in ("aarch64", "arm64")
        )

    def _fma(self, a: Any, b: Any, c: Any) -> Any:
        if not self._fused:
            return self.add(self.mul(a, b), c)
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        function = get_or_insert_function(self._builder.module, kind, f"llvm.fma.v{WIDTH}f64")
        return self._builder.call(function, [a, b, c])

    def _dekker_split(self, a: Any) -> _Pair:
        scaled = self.mul(a, _DEKKER_FACTOR)
        high = self.sub(scaled, self.sub(scaled, a))
        return high, self.sub(a, high)

    def product_error(self, a: Any, b: Any, approximation: Any) -> Any:
        """a·b − approximation, with the product exact. Dekker's splitting replaces a missing FMA."""
        if self._fused:
            return self._fma(a, b, self._builder.fneg(approximation))
        (a1, a2), (b1, b2), product = self._dekker_split(a), self._dekker_split(b), self.mul(a, b)
        error = self.sub(self.mul(a1, b1), product)
        for x, y in ((a1, b2), (a2, b1), (a2, b2)):
            error = self._fma(x, y, error)
        return self.add(self.sub(product, approximation), error)

    def add_cross(self, a: _Pair, b: _Pair, addend: Any) -> Any:
        """addend + a's trailing part × b's leading part."""
        return addend if a[1] is None else self._fma(a[1], b[0], addend)

    def two_sum(self, a: Any, b: Any) -> _Pair:
        """Knuth's TwoSum: the rounded sum and its exact error."""
        total = self.add(a, b)
        added = self.sub(total, a)
        return total, self.add(self.sub(a, self.sub(total, added)), self.sub(b, added))


def _pack(builder: Any, high: Any, low: Any) -> Any:
    return builder.insert_value(builder.insert_value(_PAIR(ir.Undefined), high, 0), low, 1)


def _operation(formula: Callable[..., _Pair]) -> Any:
    """An intrinsic whose arguments may be double-doubles or single doubles."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def unpack(kind: Any, value: Any) -> _Pair:
            if kind == _double_double:
                return builder.extract_value(value, 0), builder.extract_value(value, 1)
            return broadcast(builder, value, _VECTOR), None

        high, low = formula(_Instructions(context, builder), *map(unpack, signature.args, arguments))
        return _pack(builder, high, _ZERO if low is None else low)

    by_arity: dict[int, Callable[..., Any]] = {
        2: lambda typing, a: (_double_double(a), generate),
        3: lambda typing, a, b: (_double_double(a, b), generate),
        4: lambda typing, a, b, c: (_double_double(a, b, c), generate),
    }
    return intrinsic(by_arity[formula.__code__.co_argcount])


@_operation
def exact(ops: _Instructions, a: _Pair) -> _Pair:
    """Doubles as double-doubles."""
    return a


@_operation
def renorm(ops: _Instructions, a: _Pair) -> _Pair:
    """The same number, with a leading part that is its nearest double."""
    high = ops.add(*a)
    return high, ops.sub(a[1], ops.sub(high, a[0]))


@_operation
def plus(ops: _Instructions, a: _Pair, b: _Pair) -> _Pair:
    high, low = ops.two_sum(a[0], b[0])
    return high, ops.add(a[1], low if b[1] is None else ops.add(low, b[1]))


@_operation
def minus(ops: _Instructions, a: _Pair, b: _Pair) -> _Pair:
    high, low = ops.two_sum(a[0], ops.sub(_ZERO, b[0]))
    return high, ops.add(a[1], low if b[1] is None else ops.sub(low, b[1]))


@_operation
def times(ops: _Instructions, a: _Pair, b: _Pair) -> _Pair:
    """a·b, normalised enough to be multiplied again."""
    high = ops.mul(a[0], b[0])
    return high, ops.add_cross(a, b, ops.add_cross(b, a, ops.product_error(a[0], b[0], high)))


@_operation
def plus_product(ops: _Instructions, total: _Pair, a: _Pair, b: _Pair) -> _Pair:
    """total + a·b in ten instructions: one FMA finds the product's error and half of the sum's."""
    high = ops.add(total[0], ops.mul(a[0], b[0]))  # not fused, so that the next line is exact
    added = ops.sub(high, total[0])
    product_error, sum_error = ops.product_error(a[0], b[0], added), ops.sub(total[0], ops.sub(high, added))
    return high, ops.add(
        total[1], ops.add(ops.add_cross(a, b, product_error), ops.add_cross(b, a, sum_error))
    )


@_operation
def reciprocal(ops: _Instructions, a: _Pair) -> _Pair:
    high = ops.div(_ONE, a[0])
    residual = ops.add_cross(a, (high, None), ops.product_error(a[0], high, _ONE))
    return high, ops.mul(ops.sub(_ZERO, residual), high)


def _pointers(context: Any, builder: Any, signature: Any, arguments: Any, part: Any = _VECTOR) -> list[Any]:
    row = row_pointer(context, builder, signature, arguments, ir.ArrayType(part, 2))
    return [builder.gep(row, [ir.IntType(32)(0), ir.IntType(32)(at)], inbounds=True) for at in range(2)]


@intrinsic
def get(typing: Any, array: Any, row: Any) -> Any:
    """A row of an array (rows, 2, WIDTH)."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = _pointers(context, builder, signature, arguments)
        return _pack(builder, *(builder.load(pointer, align=8) for pointer in pointers))

    return _double_double(array, row), generate


@intrinsic
def get_one(typing: Any, array: Any, row: Any) -> Any:
    """One number of an array (rows, 2), in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = _pointers(context, builder, signature, arguments, ir.DoubleType())
        return _pack(builder, *(broadcast(builder, builder.load(pointer), _VECTOR) for pointer in pointers))

    return _double_double(array, row), generate


@intrinsic
def put(typing: Any, array: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        for part, pointer in enumerate(_pointers(context, builder, signature, arguments)):
            builder.store(builder.extract_value(arguments[2], part), pointer, align=8)
        return context.get_dummy_value()

    return types.void(array, row, value), generate
