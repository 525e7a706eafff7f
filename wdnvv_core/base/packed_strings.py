"""Very many short strings, packed into one."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np


class PackedStrings(Sequence[str]):
    """Like a tuple of texts, but in a third of the memory, and sent to another process in no time."""

    def __init__(self, texts: Iterable[str]) -> None:
        listed = list(texts)
        self._joined = "".join(listed)
        self._ends = np.cumsum([0, *map(len, listed)])

    def __len__(self) -> int:
        return len(self._ends) - 1

    def __getitem__(self, at: Any) -> Any:
        rows = range(len(self))[at]
        if isinstance(rows, range):
            return [self[row] for row in rows]
        return self._joined[self._ends[rows] : self._ends[rows + 1]]
