"""How a kind of record is declared: its columns, and what the values in other columns can mean."""

import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

from wdnvv_core.base.account import LEFT_OUT, USED
from wdnvv_core.base.notes import Fix


@dataclass(frozen=True)
class Field:
    """A column that is computed from."""

    name: str
    label: str
    heads: str = ""
    """What people call it, likeliest first, with commas between. Case, accents and spaces do not count."""
    names: str = ""
    """What its cells are IDs of: "pipe", "link", "node" or "asset". The column that names most is taken."""
    identifies: bool = False
    """Whether it is the row's own ID, so that a column of few distinct values cannot be it."""
    warns_of_rivals: bool = False
    """Whether a second column with such a head gets a warning."""


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """What the values mean in a column such as a type or a status."""

    heads: str
    """A regular expression, searched in the head without its case, accents, spaces and punctuation."""
    words: Mapping[str, str]
    """For each meaning, its words and phrases, with commas between."""
    warns: bool = True
    """Whether a value that is none of these gets a warning."""
    is_free_text: bool = False
    """Whether a word among others only gets a warning, since 'Seized, freed in 2020' has one too."""
    past_date: str = ""
    """What a date that has come means, as under 'Date abandoned'."""


@dataclass(frozen=True, eq=False)
class Kind:
    key: str
    """The name of its option, its upload and its account."""
    noun: str
    row: str
    fields: tuple[Field, ...]
    needs: tuple[tuple[str, ...], ...]
    """A file must have one of these sets of fields. "place" is a layer's geometry, WKT, or x and y."""
    meanings: tuple[str, ...] = ()
    """What a value can mean for its row, beyond `USED` and `LEFT_OUT`."""
    vocabularies: tuple[Vocabulary, ...] = ()
    private: bool = False
    """Whether it holds personal data, which its account must not quote."""
    reach: float | None = None
    """How many metres a point may be from its pipe. By default that follows from the model."""
    lines: bool = False
    """Whether its geometry is lines, and not points."""
    layer_names: str = ""
    """A regular expression for the likely names of its layer, since other layers lie on the pipes too."""
    read_head: Callable[[str], tuple[str, int] | None] | None = None
    """For heads that a list cannot hold: the field that one means, and how unusual that spelling is."""

    @cached_property
    def spellings(self) -> dict[str, list[str]]:
        return {field.name: [*filter(None, field.heads.split(", ")), field.name] for field in self.fields}

    @property
    def flag(self) -> str:
        """The command line's flag for the choices of how to read it."""
        return "--columns" if self.key == "register" else f"--{self.row}-columns"

    def fix(self, choice: str, value: str = "HEAD") -> Fix:
        """The advice to make this choice, with an example of its value."""
        pair = f"{choice}={value}"
        pair = '"' + pair.replace('"', '""') + '"' if "," in pair else pair
        return Fix(self.key, choice, f"{self.flag} {shlex.quote(pair)}")

    @property
    def all_meanings(self) -> tuple[str, ...]:
        return USED, LEFT_OUT, *self.meanings


SHAPE = Field("shape", "Geometry as text")
"""Found by its content, which is well-known text or binary."""
PLACE = (
    Field(
        "x",
        "x or longitude",
        "point x, x coord, x coordinate, coord x, easting, east, rechtswert, longitude, lon, long, lng",
    ),
    Field(
        "y",
        "y or latitude",
        "point y, y coord, y coordinate, coord y, northing, north, hochwert, latitude, lat",
    ),
    SHAPE,
)
