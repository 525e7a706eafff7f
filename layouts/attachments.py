"""Options that may be a file: an upload's token, the example's own file, or a choice that needs none."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from layouts.view import View
from wdnvv_core.base.result import Result
from wdnvv_core.network import Network
from wdnvv_core.reading.source import example_companions

OF_EXAMPLE = "example"


@dataclass(frozen=True)
class Attachment:
    key: str
    """The option's key, and the kind of upload."""
    noun: str
    accept: str
    without_file: Callable[[Network], dict[str, str]]
    """The choices that need no file, with their labels. The first is the default."""
    read: Callable[..., Any]
    """Runs in a worker, on the bytes, the name, the network and `arguments`."""
    arguments: Callable[[View], tuple[Any, ...]]
    template: Callable[[Network], Result] | None = None
    """An empty file to fill in, as the download "KEY-template"."""
    clears: tuple[str, ...] = ()
    """The keys whose values belong to the file before."""

    def choices(self, view: View, network: Network) -> dict[str, str]:
        own = self.key in example_companions(view.network)
        return ({OF_EXAMPLE: "The town's (synthetic)"} if own else {}) | self.without_file(network)
