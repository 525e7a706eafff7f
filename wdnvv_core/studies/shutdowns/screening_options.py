"""Former home of the screening's options."""

from wdnvv_core.studies.shutdowns.assumptions import EXACT, STARTS
from wdnvv_core.studies.shutdowns.conditions import from_hours, screening_notes

__all__ = ["EXACT", "STARTS", "from_hours", "screening_notes"]
