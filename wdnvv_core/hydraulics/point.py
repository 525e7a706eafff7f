"""A solved steady state."""

from dataclasses import dataclass
from typing import Literal

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.notes import Note
from wdnvv_core.hydraulics.directions import AllowedDirections
from wdnvv_core.hydraulics.toolkit import LinkState

Hydraulics = Literal["epanet", "paper"]


@dataclass(frozen=True, eq=False)
class Outlets:
    """Outflows that follow the pressure (emitters, leaks, reduced demands): flow ∝ pressure**exponent."""

    node: Ints
    flow: Floats
    pressure: Floats
    exponent: Floats
    is_demand: Bools


@dataclass(frozen=True, eq=False)
class Moment:
    """One time of a run: all that is needed to go on from there, and who has water."""

    time: int
    head: Floats
    demand: Floats
    """What is asked for, with supply or without. It is negative at a well."""
    state: Ints
    """EPANET's `LinkState` of each link."""
    shut: Bools
    """Links that are shut on purpose, and that no head would open."""
    setting: Floats
    """Pump speeds, and valve settings in the file's units; NaN where a link has none."""
    passage: AllowedDirections
    supplied: Bools
    """Nodes that water reaches from a reservoir, a tank or a well. The others are solved without demand."""
    head_is_known: Bools
    """Supplied nodes whose head means something. EPANET makes up the others."""
    carries: Bools
    """Open links between supplied nodes that are a route one way or the other."""

    @property
    def is_open(self) -> Bools:
        return self.state >= LinkState.OPEN


@dataclass(frozen=True, eq=False)
class OperatingPoint(Moment):
    """A moment with its flows: the state that is analysed."""

    hydraulics: Hydraulics
    flow: Floats
    outlets: Outlets
    notes: tuple[Note, ...]
    accuracy: float = 1e-5
    """The accuracy at which EPANET converged: the change of all flows in its last trial, as a share."""
