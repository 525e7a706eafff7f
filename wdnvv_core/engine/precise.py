"""Four double-doubles as one Numba value: each number is a sum of two doubles, good for 31 digits.

An array of them has the shape (rows, 2, WIDTH): the leading parts, then the trailing ones. Results are left
as they fall, so their trailing parts grow until `tidy` is applied. No operation here may be contracted or
reordered, because the rounding errors are the point.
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
_ZERO, _ONE, _SPLITTER = (_VECTOR([value] * WIDTH) for value in (0.0, 1.0, 2.0**27 + 1))
_Pair = tuple[Any, Any]


class _PreciseType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="PreciseLanes")


_precise = _PreciseType()


@register_model(_PreciseType)
class _PreciseModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _PAIR)


class _Arithmetic:
    """Writes the instructions. A trailing part of None is known to be zero."""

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

    def _halves(self, a: Any) -> _Pair:
        scaled = self.mul(a, _SPLITTER)
        high = self.sub(scaled, self.sub(scaled, a))
        return high, self.sub(a, high)

    def excess(self, a: Any, b: Any, near: Any) -> Any:
        """a·b − near, without rounding the product. Dekker's splitting stands in for a missing FMA."""
        if self._fused:
            return self._fma(a, b, self._builder.fneg(near))
        (a1, a2), (b1, b2), product = self._halves(a), self._halves(b), self.mul(a, b)
        error = self.sub(self.mul(a1, b1), product)
        for x, y in ((a1, b2), (a2, b1), (a2, b2)):
            error = self._fma(x, y, error)
        return self.add(self.sub(product, near), error)

    def cross(self, a: _Pair, b: _Pair, rest: Any) -> Any:
        """rest + a's trailing part × b's leading part."""
        return rest if a[1] is None else self._fma(a[1], b[0], rest)

    def two_sum(self, a: Any, b: Any) -> _Pair:
        total = self.add(a, b)
        taken = self.sub(total, a)
        return total, self.add(self.sub(a, self.sub(total, taken)), self.sub(b, taken))


def _pack(builder: Any, high: Any, low: Any) -> Any:
    return builder.insert_value(builder.insert_value(_PAIR(ir.Undefined), high, 0), low, 1)


def _operation(formula: Callable[..., _Pair]) -> Any:
    """An intrinsic whose arguments may be double-doubles or single doubles."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def unpack(kind: Any, value: Any) -> _Pair:
            if kind == _precise:
                return builder.extract_value(value, 0), builder.extract_value(value, 1)
            return broadcast(builder, value, _VECTOR), None

        high, low = formula(_Arithmetic(context, builder), *map(unpack, signature.args, arguments))
        return _pack(builder, high, _ZERO if low is None else low)

    by_count: dict[int, Callable[..., Any]] = {
        2: lambda typing, a: (_precise(a), generate),
        3: lambda typing, a, b: (_precise(a, b), generate),
        4: lambda typing, a, b, c: (_precise(a, b, c), generate),
    }
    return intrinsic(by_count[formula.__code__.co_argcount])


@_operation
def exact(do: _Arithmetic, a: _Pair) -> _Pair:
    """Doubles as double-doubles."""
    return a


@_operation
def tidy(do: _Arithmetic, a: _Pair) -> _Pair:
    """The same number, with a leading part that is its nearest double."""
    high = do.add(*a)
    return high, do.sub(a[1], do.sub(high, a[0]))


@_operation
def plus(do: _Arithmetic, a: _Pair, b: _Pair) -> _Pair:
    high, low = do.two_sum(a[0], b[0])
    return high, do.add(a[1], low if b[1] is None else do.add(low, b[1]))


@_operation
def minus(do: _Arithmetic, a: _Pair, b: _Pair) -> _Pair:
    high, low = do.two_sum(a[0], do.sub(_ZERO, b[0]))
    return high, do.add(a[1], low if b[1] is None else do.sub(low, b[1]))


@_operation
def times(do: _Arithmetic, a: _Pair, b: _Pair) -> _Pair:
    """a·b, tidy enough to be multiplied again."""
    high = do.mul(a[0], b[0])
    return high, do.cross(a, b, do.cross(b, a, do.excess(a[0], b[0], high)))


@_operation
def plus_product(do: _Arithmetic, total: _Pair, a: _Pair, b: _Pair) -> _Pair:
    """total + a·b in ten instructions: one FMA finds the product's error and half of the sum's."""
    high = do.add(total[0], do.mul(a[0], b[0]))  # if this were fused, `high − taken` would be inexact
    taken = do.sub(high, total[0])
    of_product, of_total = do.excess(a[0], b[0], taken), do.sub(total[0], do.sub(high, taken))
    return high, do.add(total[1], do.add(do.cross(a, b, of_product), do.cross(b, a, of_total)))


@_operation
def reciprocal(do: _Arithmetic, a: _Pair) -> _Pair:
    high = do.div(_ONE, a[0])
    residual = do.cross(a, (high, None), do.excess(a[0], high, _ONE))
    return high, do.mul(do.sub(_ZERO, residual), high)


def _pointers(context: Any, builder: Any, signature: Any, arguments: Any, part: Any = _VECTOR) -> list[Any]:
    row = row_pointer(context, builder, signature, arguments, ir.ArrayType(part, 2))
    return [builder.gep(row, [ir.IntType(32)(0), ir.IntType(32)(at)], inbounds=True) for at in range(2)]


@intrinsic
def get(typing: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = _pointers(context, builder, signature, arguments)
        return _pack(builder, *(builder.load(pointer, align=8) for pointer in pointers))

    return _precise(array, row), generate


@intrinsic
def get_one(typing: Any, array: Any, row: Any) -> Any:
    """One number of an array (rows, 2), in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = _pointers(context, builder, signature, arguments, ir.DoubleType())
        return _pack(builder, *(broadcast(builder, builder.load(pointer), _VECTOR) for pointer in pointers))

    return _precise(array, row), generate


@intrinsic
def put(typing: Any, array: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        for part, pointer in enumerate(_pointers(context, builder, signature, arguments)):
            builder.store(builder.extract_value(arguments[2], part), pointer, align=8)
        return context.get_dummy_value()

    return types.void(array, row, value), generate
