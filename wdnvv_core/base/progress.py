"""How long computations report progress. Raising from the callback cancels them."""

from collections.abc import Callable
from typing import Self

Progress = Callable[[str, float], None]
"""Called with what is being done and the fraction of it that is finished."""


def silent(stage: str, fraction: float) -> None:
    """A `Progress` callback that does nothing."""


class ProgressCount(float):
    """A fraction that also says "1,200 of 2,000". A `Progress` callback takes it like any other fraction.

    `kept` means that what is done is on disk, so that a run which is stopped can go on from there.
    """

    done: int
    total: int
    kept: bool

    def __new__(cls, done: int, total: int, kept: bool = False) -> Self:
        count = super().__new__(cls, done / total if total else 1.0)
        count.done, count.total, count.kept = int(done), int(total), kept
        return count

    def __reduce__(self) -> tuple[type, tuple[int, int, bool]]:
        return ProgressCount, (self.done, self.total, self.kept)

    @property
    def in_words(self) -> str:
        return f"{self.done:,} of {self.total:,}"
