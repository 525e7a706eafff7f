"""Making a list of changes to an input file.

The changes are first made in order to a record of what is touched, and the file is edited once at the end.
"""

from wdnvv_core.base.notes import Note
from wdnvv_core.changes.demands import DemandChanges
from wdnvv_core.changes.kinds import AddDemand, Close, NewPipe, NewValve, Open, Peak, Resize, Twin
from wdnvv_core.changes.links import LinkChanges
from wdnvv_core.changes.lookup import IdIndex
from wdnvv_core.changes.model_file import ModelFile
from wdnvv_core.changes.parsing import ChangeList, change_lines, changes_by_place, naming_change
from wdnvv_core.changes.result import ChangedModel
from wdnvv_core.changes.switching import fix_statuses
from wdnvv_core.network import Network
from wdnvv_core.reading.epanet import read_network
from wdnvv_core.reading.source import ConvertedModel


def apply_changes(
    data: bytes, name: str, changes: ChangeList, network: Network | None = None
) -> ChangedModel:
    """The model with the changes made in order. Raises `ChangeError` for the first that cannot be.

    `network` is what `read_network` gave for `data`, if the caller has it.
    """
    if not (parsed := changes_by_place(given := change_lines(changes))):
        return ChangedModel(data, name)
    model = ModelFile(data, network or read_network(data, name))
    nodes, notes = IdIndex("node", model.network.nodes.ids), list[Note]()
    links, demands = LinkChanges(model, nodes, notes), DemandChanges(model, nodes, notes)
    for index, change in parsed.items():
        with naming_change(change, index):
            match change:
                case NewPipe():
                    links.lay(change, index)
                case Twin():
                    links.twin(change, index)
                case Resize():
                    links.resize(change, index)
                case Close() | Open():
                    links.set_status(change)
                case NewValve():
                    links.add_valve(change, index)
                case AddDemand():
                    demands.add(change, index)
                case Peak():
                    demands.multiply(change.factor)
    links.write()
    notes += fix_statuses(model, {k: v for k, v in links.is_open.items() if k not in links.new_pipes})
    demands.write()
    model.finish()

    changed = model.lines.edited()
    if isinstance(data, ConvertedModel) and changed is not data:
        changed = ConvertedModel(changed)
        changed.notes = data.notes
    return ChangedModel(
        data=changed,
        name=name,
        given=given,
        texts=tuple(map(str, parsed.values())),
        new_pipes=tuple(links.new_pipes.values()),
        renewed_pipes=tuple(links.renewed_pipes.values()),
        valves=tuple(links.valves.values()),
        demands=tuple(demands.added),
        closed=tuple(links.ids[link] for link, is_open in links.is_open.items() if not is_open),
        opened=tuple(links.ids[link] for link, is_open in links.is_open.items() if is_open),
        peak=demands.peak,
        notes=tuple(dict.fromkeys(notes)),
    )
