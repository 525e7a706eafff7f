"""What a record can be given as: a path, a data frame, or bytes with a name."""

import hashlib
import os
from dataclasses import dataclass, field
from typing import Any, Protocol


@dataclass(frozen=True)
class NamedBytes:
    """A file in memory, from an upload or an archive. Two are equal if their names and digests are."""

    name: str
    data: bytes = field(repr=False, compare=False)
    sha256: str = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "sha256", hashlib.sha256(self.data).hexdigest())


class Frame(Protocol):
    """A pandas or GeoPandas frame."""

    @property
    def columns(self) -> Any: ...


RecordSource = str | os.PathLike[str] | NamedBytes | Frame
