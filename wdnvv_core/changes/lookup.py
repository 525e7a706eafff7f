"""Finding the element that a change names."""

from collections.abc import Iterable

from wdnvv_core.base.notes import did_you_mean, quoted
from wdnvv_core.changes.kinds import ChangeError


class IdIndex:
    """The IDs of the nodes or of the links. As in the input file, case counts only where it must."""

    def __init__(self, noun: str, ids: Iterable[str]) -> None:
        self._noun, self.ids = noun, list(ids)
        self._index = {name: index for index, name in enumerate(self.ids)}

    def add(self, name: str) -> int:
        self._index[name] = len(self.ids)
        self.ids.append(name)
        return self._index[name]

    def find(self, name: str, noun: str = "") -> int:
        """The index of an ID. `noun` is what the user is looking for, if that is narrower."""
        if name in self._index:
            return self._index[name]
        folded = name.casefold()
        if len(similar := [index for index, known in enumerate(self.ids) if known.casefold() == folded]) == 1:
            return similar[0]
        raise ChangeError(
            f"The model has no {noun or self._noun} {quoted(name)}.{did_you_mean(name, self.ids)}"
        )
