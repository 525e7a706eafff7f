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
from wdnvv_core.changes.parsing import MAX_CHANGES, parse_change, parse_changes
from wdnvv_core.changes.repairs import repair_for_export
from wdnvv_core.changes.result import AddedDemand, AddedValve, ChangedModel, PipeWork

__all__ = [
    "MAX_CHANGES",
    "AddDemand",
    "AddedDemand",
    "AddedValve",
    "Change",
    "ChangeError",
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
    "parse_change",
    "parse_changes",
    "repair_for_export",
]
