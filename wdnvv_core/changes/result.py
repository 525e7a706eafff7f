"""A model's file with its changes made."""

from dataclasses import dataclass, field
from functools import cached_property

from wdnvv_core.network import Network
from wdnvv_core.network.changes import AppliedChanges
from wdnvv_core.reading.epanet import read_network


@dataclass(frozen=True, eq=False)
class ChangedModel(AppliedChanges):
    data: bytes = field(repr=False)
    """The user's file, with only the lines changed that the changes need."""
    name: str

    @cached_property
    def network(self) -> Network:
        return read_network(self.data, self.name)
