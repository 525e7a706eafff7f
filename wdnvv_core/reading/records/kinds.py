"""How a kind of record is declared: its columns, and what the values in other columns can mean."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product

from wdnvv_core.base.import_report import LEFT_OUT, USED
from wdnvv_core.reading.records.profiles import ColumnProfile, holds_anything
from wdnvv_core.reading.tables.heads import bare_head, head_key

_SHAPEFILE_HEAD_LENGTH = 10


@dataclass(frozen=True)
class Field:
    """A column that is computed from, and the evidence by which `scoring` finds it."""

    name: str
    label: str
    hints: tuple[tuple[str, float], ...] = ()
    """Patterns for heads that are not listed, with scores. The first to match counts, if the contents fit."""
    holds: Callable[[ColumnProfile], float] = holds_anything
    """How well a column's contents fit it."""
    resembled_by: Callable[[ColumnProfile], object] | None = None
    """Whether an unused column looks like it, which gets a warning where the file lacks this field."""
    resemblance: str = "holds counts"
    """What that warning says of such a column."""
    names: str = ""
    """For a key, what its cells are IDs of: "pipe", "link", "node" or "asset"."""
    by_contents: bool = False
    """Whether contents that fit are enough under any head."""
    warns_of_rivals: bool = False
    """Whether a second column that scores about as well gets a warning."""


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """What the values mean in a column such as a type or a status."""

    heads: str
    """A pattern for `ColumnProfile.head_matches`."""
    words: Mapping[str, str]
    """For each meaning, its words and phrases, with commas between."""
    warns: bool = True
    """Whether a value that is none of these gets a warning."""
    is_free_text: bool = False
    """Whether a word among others only gets a warning, since 'Seized, freed in 2020' has one too."""
    is_strict: bool = False
    """Whether only a whole value counts, so that 'low mobility' is not 'low', and '?' is not a blank."""
    prevails: str = ""
    """A pattern for the start of a value that is used whatever follows, as in 'Main, hydrant tee'."""
    past_date: str = ""
    """What a date that has come means, as under 'Date abandoned'."""


@dataclass(frozen=True, eq=False)
class RecordKind:
    """A kind of record, such as a valve file or a break log."""

    key: str
    """The name of its option, its upload and its import report."""
    noun: str
    row: str
    fields: tuple[Field, ...]
    heads: Mapping[str, str]
    """By field, what people call it, likeliest first: 'pipe|link id, main'. These score about 1."""
    needs: tuple[tuple[str, ...], ...]
    """A file must have one of these sets of fields. "place" is a layer's geometry, WKT, or x and y."""
    meanings: tuple[str, ...] = ()
    """What a value can mean for its row, beyond `USED` and `LEFT_OUT`. A yes or no may mean the first."""
    vocabularies: tuple[Vocabulary, ...] = ()
    private: bool = False
    """Whether it holds personal data, which no message or report may quote."""
    reach: float | None = None
    """How many metres a point may be from its pipe. By default that follows from the model."""
    lines: bool = False
    """Whether each row is a pipe or a line, and not a point."""
    is_log: bool = False
    """Whether each row is an event, so that its keys repeat."""
    layer_names: str = ""
    """A regular expression for the likely names of its layer, since other layers lie on the pipes too."""
    field_with_unit: Callable[[str], str | None] | None = None
    """The field that a head with a unit means, since 'Breaks per km' are no count."""

    @cached_property
    def spellings(self) -> dict[str, list[str]]:
        """By field, its heads written out."""
        spellings: dict[str, list[str]] = {field.name: [] for field in self.fields}
        for name, heads in self.heads.items():
            for head in heads.split(", "):
                spellings[name] += map(" ".join, product(*(word.split("|") for word in head.split())))
        return spellings

    @property
    def all_meanings(self) -> tuple[str, ...]:
        return USED, LEFT_OUT, *self.meanings

    def listed_fields(self, head: str) -> dict[str, float]:
        """The fields that list this head, with lower scores for a rarer spelling or a remark."""
        if exact := self._head_scores.get(head_key(head)):
            return exact
        if self.field_with_unit and (name := self.field_with_unit(head)):
            return {name: 0.9}
        bare = self._head_scores.get(head_key(bare_head(head)), {})
        return {name: score - 0.1 for name, score in bare.items()}

    def field_called(self, head: str) -> str | None:
        """The first field that lists exactly this head."""
        return next(iter(self._head_scores.get(head_key(head), ())), None)

    def cut_fields(self, head: str) -> set[str]:
        """The fields with a head that a shapefile would cut to this one."""
        if len(head) != _SHAPEFILE_HEAD_LENGTH or len(key := head_key(head)) < 7:
            return set()
        return {name for whole, names in self._head_scores.items() if whole.startswith(key) for name in names}

    @cached_property
    def _head_scores(self) -> dict[str, dict[str, float]]:
        scores: dict[str, dict[str, float]] = {}
        for name, spellings in self.spellings.items():
            for rank, spelling in enumerate(spellings):
                scores.setdefault(head_key(spelling), {}).setdefault(name, 1 - rank / 1000)
        return scores
