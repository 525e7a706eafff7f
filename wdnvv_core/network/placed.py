"""Records are placed on the unchanged network. One that is carried to a changed network remembers that."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

from wdnvv_core.network import Network


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PlacedRecord:
    carried_from: Any = field(default=None, repr=False)
    carried_over: tuple[str, ...] = ()
    """The changes that it has been carried over."""

    @property
    def as_placed(self) -> Self:
        """The record on the unchanged network."""
        return self.carried_from or self


_Record = TypeVar("_Record", bound=PlacedRecord)


def carrier(carry: Callable[[_Record, Network], _Record]) -> Callable[[_Record, Network], _Record]:
    """Lets a function from a placed record to a changed network's take any record and any network."""

    @functools.wraps(carry)
    def carried(record: _Record, network: Network) -> _Record:
        if record.carried_over == network.change_texts:
            return record
        placed = record.as_placed
        if not network.changes:
            return placed
        return replace(carry(placed, network), carried_from=placed, carried_over=network.change_texts)

    return carried
