"""Changes to try on a model: one line of text each, applied to the user's own input file."""

from wdnvv_core.changes.applying import apply_changes
from wdnvv_core.changes.kinds import (
    AddDemand,
    Change,
    ChangeError,
    Close,
    NewPipe,
    NewValve,
    Open,
    Peak,
    Quantity,
    Resize,
    Twin,
)
from wdnvv_core.changes.networks import (
    described,
    export_model,
    read_changed_network,
    save_model,
    with_changes,
)
from wdnvv_core.changes.parsing import (
    MAX_CHANGES,
    ChangeList,
    change_lines,
    named_options,
    naming_option,
    parse_change,
    parse_changes,
)
from wdnvv_core.changes.repairs import repair_for_export
from wdnvv_core.changes.result import ChangedModel
from wdnvv_core.network.changes import AddedDemand, AddedValve, PipeWork

__all__ = [
    "MAX_CHANGES",
    "AddDemand",
    "AddedDemand",
    "AddedValve",
    "Change",
    "ChangeError",
    "ChangeList",
    "ChangedModel",
    "Close",
    "NewPipe",
    "NewValve",
    "Open",
    "Peak",
    "PipeWork",
    "Quantity",
    "Resize",
    "Twin",
    "apply_changes",
    "change_lines",
    "described",
    "export_model",
    "named_options",
    "naming_option",
    "parse_change",
    "parse_changes",
    "read_changed_network",
    "repair_for_export",
    "save_model",
    "with_changes",
]
