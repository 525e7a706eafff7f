"""A network as its file describes it, before anything is solved."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.clock import format_time
from wdnvv_core.base.display import SYSTEMS, Units
from wdnvv_core.base.notes import Note
from wdnvv_core.base.units import DAY, US_FLOW_UNITS
from wdnvv_core.network.changes import AppliedChanges


class NodeKind(IntEnum):
    JUNCTION = 0
    RESERVOIR = 1
    TANK = 2


class LinkKind(IntEnum):
    """The types of link, numbered as in EPANET's toolkit."""

    CHECK_VALVE_PIPE = 0
    PIPE = 1
    PUMP = 2
    PRV = 3
    PSV = 4
    PBV = 5
    FCV = 6
    TCV = 7
    GPV = 8
    PCV = 9


@dataclass(frozen=True, eq=False)
class Nodes:
    """The nodes as arrays: junctions first, then reservoirs and tanks. `xy` is NaN without coordinates."""

    ids: tuple[str, ...]
    kind: Ints
    elevation: Floats
    xy: Floats

    @property
    def fixed_head(self) -> Bools:
        return self.kind != NodeKind.JUNCTION


@dataclass(frozen=True, eq=False)
class Vertices(Mapping[int, Floats]):
    """The corners of the links that have any. Those of link k are `points[offsets[k]:offsets[k + 1]]`."""

    points: Floats
    offsets: Ints

    def __getitem__(self, link: int) -> Floats:
        if not 0 <= link < len(self.offsets) - 1 or self.offsets[link] == self.offsets[link + 1]:
            raise KeyError(link)
        return self.points[self.offsets[link] : self.offsets[link + 1]]

    def __iter__(self) -> Iterator[int]:
        return iter(np.flatnonzero(np.diff(self.offsets)).tolist())

    def __len__(self) -> int:
        return int(np.count_nonzero(np.diff(self.offsets)))


@dataclass(frozen=True, eq=False)
class Links:
    """The links as arrays: pipes first, then pumps and valves, so that a pipe has one index everywhere."""

    ids: tuple[str, ...]
    kind: Ints
    start: Ints
    end: Ints
    length: Floats
    diameter: Floats
    roughness: Floats
    """Hazen-Williams C, Darcy-Weisbach height in metres, or Manning n."""
    minor_loss: Floats
    curves: Mapping[int, Floats]
    """(flow, head) points of the pumps and general purpose valves that have a curve."""
    power: Mapping[int, float]
    """Rating of each constant-power pump as the file gives it, in hp or kW."""
    vertices: Vertices
    tags: tuple[str, ...]
    descriptions: tuple[str, ...]
    """The comment at the end of each pipe's row, which EPANET shows as its description."""

    @property
    def area(self) -> Floats:
        return np.pi / 4 * self.diameter**2

    def noun(self, link: int) -> str:
        """'pipe', 'pump' or 'valve'."""
        kind = self.kind[link]
        return "pipe" if kind <= LinkKind.PIPE else "pump" if kind == LinkKind.PUMP else "valve"


@dataclass(frozen=True)
class Options:
    """The model's [OPTIONS] and [TIMES] that matter outside EPANET. Times are in s."""

    flow_units: str
    head_loss_formula: str
    viscosity: float
    emitter_exponent: float
    duration: int
    start_clock: int

    @property
    def last_time(self) -> int:
        """The latest time that can be asked for. A model with Duration 0 is run on through its first day."""
        return self.duration or DAY

    def clock(self, time: int) -> str:
        """The time of day, as HH:MM, so many seconds into the run."""
        return format_time((self.start_clock + int(time)) % DAY)


@dataclass(frozen=True)
class Backdrop:
    """What [BACKDROP] says of the map. The name of its picture is not kept."""

    dimensions: tuple[float, float, float, float] | None = None
    """Left, bottom, right and top, in the coordinates' own unit."""
    units: str | None = None
    """FEET, METERS or DEGREES."""


@dataclass(frozen=True, eq=False)
class Network:
    """A water distribution network in SI units, with the input text that EPANET is given."""

    name: str
    title: str
    nodes: Nodes
    links: Links
    options: Options
    notes: tuple[Note, ...]
    epanet_input: str
    """The hydraulic sections written again for EPANET, with none of the user's text in them."""
    always_closed: Bools
    """The links that the file closes and that nothing in it opens."""
    backdrop: Backdrop = Backdrop()
    source: bytes = field(default=b"", repr=False)
    """The file that it was read from, with its changes made."""
    changes: AppliedChanges | None = None
    changed_from: "Network | None" = None

    @property
    def unchanged(self) -> "Network":
        """The network of the user's own file, on which records are placed."""
        return self.changed_from or self

    @property
    def change_texts(self) -> tuple[str, ...]:
        return self.changes.texts if self.changes else ()

    @cached_property
    def laid_pipes(self) -> Ints:
        """The pipes that the changes lay or renew."""
        works = (*self.changes.renewed_pipes, *self.changes.new_pipes) if self.changes else ()
        return np.array([self.pipe_index[pipe.id] for pipe in works], dtype=np.int64)

    def carried_links(self, links: Ints) -> Ints:
        """The indices here of links of the unchanged network. New pipes come before its pumps and valves."""
        old_pipes = self.unchanged.pipe_count
        return links + (links >= old_pipes) * (self.pipe_count - old_pipes)

    def carried_by_pipe(self, values: np.ndarray, of_laid: np.ndarray | float | str) -> np.ndarray:
        """Values by pipe of the unchanged network as values by pipe here, with others for `laid_pipes`."""
        carried = np.resize(values, self.pipe_count)
        carried[self.laid_pipes] = of_laid
        return carried

    @cached_property
    def node_index(self) -> Mapping[str, int]:
        return {node: index for index, node in enumerate(self.nodes.ids)}

    @cached_property
    def link_index(self) -> Mapping[str, int]:
        return {link: index for index, link in enumerate(self.links.ids)}

    @cached_property
    def pipe_count(self) -> int:
        return int(np.count_nonzero(self.links.kind <= LinkKind.PIPE))

    @property
    def pipe_ids(self) -> tuple[str, ...]:
        return self.links.ids[: self.pipe_count]

    @cached_property
    def pipe_index(self) -> Mapping[str, int]:
        return {pipe: index for index, pipe in enumerate(self.pipe_ids)}

    @property
    def unit_system(self) -> str:
        """The display units that go with the file's flow units: "metric" or "us"."""
        return "us" if self.options.flow_units in US_FLOW_UNITS else "metric"

    def units(self, chosen: str | None = None) -> Units:
        """The display units that the user chose, or else the file's."""
        return SYSTEMS[chosen or self.unit_system]

    def split_ids(self, text: str) -> list[str]:
        """Pipe IDs from a list separated by commas, unless the whole text is one ID."""
        return (
            [text] if text in self.pipe_index else [part.strip() for part in text.split(",") if part.strip()]
        )
