"""A solved steady state."""

from dataclasses import dataclass
from typing import Literal

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.notes import Note
from wdnvv_core.hydraulics.toolkit import LinkState

Hydraulics = Literal["epanet", "paper"]


@dataclass(frozen=True, eq=False)
class Outlets:
    """Outflows that follow the pressure (emitters, leaks, reduced demands): flow ∝ pressure**exponent."""

    node: Ints
    flow: Floats
    pressure: Floats
    exponent: Floats


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    hydraulics: Hydraulics
    time: int
    flow: Floats
    head: Floats
    demand: Floats
    state: Ints
    """EPANET's `LinkState` of each link."""
    setting: Floats
    supplied: Bools
    """Nodes that open links connect to a reservoir or tank. The others are solved without demand."""
    empty: Bools
    """Nodes that are tanks at their lowest level."""
    outlets: Outlets
    notes: tuple[Note, ...]

    @property
    def is_open(self) -> Bools:
        return self.state >= LinkState.OPEN
