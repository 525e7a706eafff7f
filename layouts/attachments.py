"""Options that may be a record: an upload's token, the example's own file, or a choice that needs no file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from layouts.view import View
from wdnvv_core.base.import_report import ImportReport
from wdnvv_core.base.result import Result
from wdnvv_core.gis.projection import parse_epsg
from wdnvv_core.network import Network
from wdnvv_core.reading.records.kinds import RecordKind
from wdnvv_core.reading.records.loading import load_record
from wdnvv_core.reading.records.sources import NamedBytes
from wdnvv_core.reading.source import example_companions
from wdnvv_core.studies.record_options import columns_key

OF_EXAMPLE = "example"


@dataclass(frozen=True, eq=False, repr=False)
class AttachedRecord:
    value: Any
    """What pages get: the record, what `derive` made of it, or the choice that needs no file."""
    import_report: ImportReport | None = None
    record: Any = None
    """As it was read. A changed network takes it in place of the file's bytes."""


@dataclass(frozen=True)
class Attachment:
    """A kind of record as a control of the dashboard."""

    key: str
    """The option's key, and the kind of upload."""
    noun: str
    without_file: Callable[[Network], dict[str, str]]
    """The choices that need no file, with their labels. The first is the default."""
    read: Callable[..., AttachedRecord]
    """Runs in a worker, on the bytes, the name, the network, `arguments` and the values of `needs`."""
    arguments: Callable[[View], tuple[Any, ...]]
    columns_key: str
    """The key of the user's choices of how to read it."""
    clears: tuple[str, ...] = ()
    """The keys whose values belong to the file before."""
    units: Callable[[Any], Mapping[str, str]] = lambda value: {}
    """The unit of each key whose unit depends on the record. Such a key is reset when its unit changes."""
    template: Callable[[Network], Result] | None = None
    """An empty file to fill in, as the download "KEY-template"."""
    needs: tuple[str, ...] = ()
    """The keys of the records that it is read with."""

    def choices(self, view: View, network: Network) -> dict[str, str]:
        has_example = self.key in example_companions(view.network)
        return ({OF_EXAMPLE: "The town's (synthetic)"} if has_example else {}) | self.without_file(network)

    def chosen(self, view: View, network: Network) -> str:
        """The view's token or choice, or else the default choice."""
        return view[self.key] or next(iter(self.choices(view, network)))

    def is_file(self, view: View, network: Network) -> bool:
        return self.chosen(view, network) not in self.without_file(network)


def record_attachment(
    kind: RecordKind,
    without_file: Callable[[Network], dict[str, str]],
    derive: Callable[..., Any] | None = None,
    reads: tuple[str, ...] = (),
    clears: tuple[str, ...] = (),
    **fields: Any,
) -> Attachment:
    """The attachment for a kind of record, with any further `fields` of `Attachment`.

    `derive` does in the worker what a frame has no time for. It takes the record, the network, the view's
    values of the keys in `reads`, and the values of `needs`.
    """
    key = columns_key(kind.key, kind.row)
    return Attachment(
        kind.key,
        kind.noun,
        without_file,
        partial(_load, kind.key, derive),
        lambda view: (view[key] or "", parse_epsg(view.epsg), *(view[name] for name in reads)),
        key,
        (key, *clears),
        **fields,
    )


def _load(
    kind: str,
    derive: Callable[..., Any] | None,
    source: Any,
    name: str,
    network: Network,
    choices: str,
    epsg: int | None,
    *more: Any,
) -> AttachedRecord:
    register = next((value.register for value in more if hasattr(value, "register")), None)
    source = NamedBytes(name, source) if isinstance(source, bytes) else source
    record = load_record(kind, source, network, choices, epsg, register)
    return AttachedRecord(derive(record, network, *more) if derive else record, record.import_report, record)
