"""What was done to a model by the changes that are being tried: enough to carry records over and draw it."""

from dataclasses import dataclass, field

from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.notes import Note


@dataclass(frozen=True)
class PipeWork:
    """A pipe that is laid or renewed, as it is after all changes. Sizes are in metres."""

    id: str
    start: str
    end: str
    length: float
    diameter: float
    roughness: float
    """Hazen-Williams C, Darcy-Weisbach height or Manning n, as in `Links`."""
    path: Floats = field(compare=False)
    """Its corners in the model's coordinates. An end that has none is NaN."""
    change: int
    """The place in the list, from 0, of the change that laid it or last renewed it."""
    twin_of: str | None = None


@dataclass(frozen=True)
class AddedValve:
    """An isolation valve on `link`, next to `node`. The utility's records may have one there already."""

    link: str
    node: str
    change: int


@dataclass(frozen=True)
class AddedDemand:
    junction: str
    flow: float
    """The mean in m³/s, before any later `peak`."""
    customers: int | None
    change: int


@dataclass(frozen=True, eq=False, kw_only=True)
class AppliedChanges:
    """IDs are spelt as in the model.

    Nodes and pipes keep their indices. New pipes follow the last pipe, so pumps and valves move up.
    """

    given: tuple[str, ...] = ()
    """The list of changes, with those that are switched off. Each `change` is a place in it."""
    texts: tuple[str, ...] = ()
    """The changes that are on, in their canonical spelling."""
    new_pipes: tuple[PipeWork, ...] = ()
    renewed_pipes: tuple[PipeWork, ...] = ()
    """Those of the unchanged model that are resized."""
    valves: tuple[AddedValve, ...] = ()
    demands: tuple[AddedDemand, ...] = ()
    closed: tuple[str, ...] = ()
    opened: tuple[str, ...] = ()
    peak: float = 1.0
    """The product of all peak factors."""
    notes: tuple[Note, ...] = ()

    @property
    def length(self) -> float:
        """The metres of pipe that are laid or renewed."""
        return float(sum(pipe.length for pipe in (*self.new_pipes, *self.renewed_pipes)))
