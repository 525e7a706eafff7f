"""The linear system of one Newton step, on a pattern that is worked out once."""

from typing import NamedTuple

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.compiling import compiled, subroutine
from wdnvv_core.base.ordering import earlier_neighbours, elimination_order, fill_pattern


class MatrixPattern(NamedTuple):
    """Where each term goes in the matrix, and the columns of its factors."""

    slots: np.ndarray
    """By link, where the terms of the head at its start and at its end go in the matrix."""
    position: np.ndarray
    """By node, its position in the elimination. Nodes of fixed head share the last."""
    pointers: np.ndarray
    rows: np.ndarray


def matrix_pattern(start: Ints, end: Ints, fixed: Bools) -> MatrixPattern:
    """The pattern for these links, among the nodes whose head is not `fixed`."""
    size = int((~fixed).sum())
    column = np.where(fixed, size, np.cumsum(~fixed) - 1)
    # The head at one end of a link drives water into the row of the other.
    source, sink = np.r_[start, end], np.r_[end, start]
    inner = ~fixed[source] & ~fixed[sink] & (source != sink)
    position = np.r_[elimination_order(size, column[source[inner]], column[sink[inner]]), size][column]
    a, b = position[source], position[sink]
    pointers, rows = fill_pattern(*earlier_neighbours(size, a[inner], b[inner]))
    keys = np.repeat(np.arange(size), np.diff(pointers)) * size + rows
    entry = np.searchsorted(keys, np.minimum(a, b) * size + np.maximum(a, b))
    slots = np.where(inner, 2 * entry + (a > b), 2 * len(rows) + np.where(b == size, a, size))
    arrays = slots.reshape(2, -1).T, position, pointers, rows
    return MatrixPattern(*(np.ascontiguousarray(values, dtype=np.uint32) for values in arrays))


@subroutine
def factorise(pointers: Ints, rows: Ints, matrix: Floats) -> bool:
    """Replace the matrix by its factors. False if it is singular.

    It has two conductances for each entry, and then by position what leaks to a fixed head. Each pivot is the
    sum of its column and of its leak. Nothing is subtracted, so it is accurate even behind shut links.
    """
    size, diagonal, one, two = len(pointers) - 1, np.uint32(2 * len(rows)), np.uint32(1), np.uint32(2)
    for k in range(size):
        first, last, leak = pointers[k], pointers[k + 1], matrix[diagonal + k]
        pivot = leak
        for p in range(first, last):
            pivot += matrix[two * p]
        if not pivot > 0:
            return False
        matrix[diagonal + k] = inverse = 1 / pivot
        for p in range(first, last):
            matrix[two * p + one] *= inverse
        for p in range(first, last):
            j, lower, upper = rows[p], matrix[two * p], matrix[two * p + one]
            matrix[diagonal + j] += leak * upper
            target = np.uint64(pointers[j])
            for r in range(np.uint32(p + one), last):
                while rows[target] != rows[r]:
                    target += one
                matrix[two * target] += matrix[two * r] * upper
                matrix[two * target + one] += lower * matrix[two * r + one]
    return True


@subroutine
def substitute(pointers: Ints, rows: Ints, factors: Floats, surplus: Floats) -> None:
    """Replace the `surplus` of water at each position by the rise of head that removes it."""
    size, diagonal, one, two = len(pointers) - 1, np.uint32(2 * len(rows)), np.uint32(1), np.uint32(2)
    for k in range(size):
        surplus[k] = head = surplus[k] * factors[diagonal + k]
        for p in range(pointers[k], pointers[k + 1]):
            surplus[rows[p]] += factors[two * p] * head
    surplus[size] = 0.0
    for k in range(size - 1, -1, -1):
        head = surplus[k]
        for p in range(pointers[k], pointers[k + 1]):
            head += factors[two * p + one] * surplus[rows[p]]
        surplus[k] = head


@compiled
def solve_linear(pointers: Ints, rows: Ints, matrix: Floats, is_factorised: bool, surplus: Floats) -> bool:
    """`factorise` unless that is done, and `substitute`, for callers outside a kernel."""
    if not is_factorised and not factorise(pointers, rows, matrix):
        return False
    substitute(pointers, rows, matrix, surplus)
    return True


class Tangent:
    """The linear model about a solution. It is factorised when it is first used, by one thread."""

    def __init__(self, pattern: MatrixPattern, matrix: Floats) -> None:
        self._pattern, self._matrix, self._is_factorised = pattern, matrix, False

    def head_rise(self, nodes: Ints, inflow: Floats) -> Floats:
        """By node, the metres that so many m³/s into these nodes add. NaN if the model is singular."""
        _, position, pointers, rows = self._pattern
        rise = np.zeros(len(pointers))
        rise[position[nodes]] = inflow
        if not solve_linear(pointers, rows, self._matrix, self._is_factorised, rise):
            self._matrix[:], rise[:] = np.nan, np.nan
        self._is_factorised = True
        return rise.take(position)
