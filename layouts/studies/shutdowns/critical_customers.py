"""The critical customers of one shutdown by name, and what can truthfully be said of the rest."""

from dataclasses import dataclass

import numpy as np

from wdnvv_core.base.display import Units
from wdnvv_core.base.import_report import ImportReport
from wdnvv_core.base.notes import counted
from wdnvv_core.outages.customer_counts import SHUT_IN
from wdnvv_core.studies.shutdowns.customer_lists import REZONED, affected_customers, dry_anyway_rows
from wdnvv_core.studies.shutdowns.result import Shutdown

_MIN_RISE_SHOWN_M = 1.0


@dataclass(frozen=True, repr=False)
class CriticalCustomer:
    """An affected customer who is critical, or whose code on that `is_unclear`."""

    id: str
    name: str
    is_unclear: bool
    code: str
    """What the file says of being critical, if that is unclear."""
    state: str
    period: str = ""
    pressure_rise: float = np.nan
    """In m, if rezoned."""

    def effect(self, units: Units) -> str:
        """'no water', or 'rezoned, up to 20 m more pressure'."""
        state = (
            self.state
            if self.state == REZONED or np.isnan(self.pressure_rise)
            else f"{self.state}; {REZONED}"
        )
        if self.pressure_rise >= _MIN_RISE_SHOWN_M:
            return f"{state}, up to {units.pressure.text(self.pressure_rise, 2)} more pressure"
        return state


def critical_customers(study: Shutdown) -> list[CriticalCustomer]:
    """All of them, and also those who are cut off but whom the model leaves dry anyway."""
    if not (customers := study.conditions.customers):
        return []
    affected, unclear = affected_customers(study, customers), customers.possibly_critical
    is_priority, effects = customers.critical | unclear, {}
    for k in np.flatnonzero(is_priority[affected.rows]).tolist():
        period = (
            f"{affected.start[k]} to {affected.end[k]}" if affected.end[k] else f"from {affected.start[k]}"
        )
        effects[int(affected.rows[k])] = affected.state[k], period, float(affected.pressure_rise[k])
    rows = dry_anyway_rows(study, customers)
    feeds = study.losses.feeding_nodes[0][customers.tap[rows]]
    for row in rows[is_priority[rows] & ((feeds == SHUT_IN) | study.cut_off[feeds])].tolist():
        effects.setdefault(row, ("no water", "at once", np.nan))
    coded = customers.import_report.coded if customers.import_report else ()
    heads = [column.head for column in coded if "critical" in column.may_mean]
    codes = [(head, cells) for head, cells in customers.own.columns.items() if head in heads]

    def code_of(row: int) -> str:
        return "; ".join(f"{head}: {cells[row]}" for head, cells in codes if unclear[row] and cells[row])

    return [
        CriticalCustomer(customers.ids[row], customers.label(row), bool(unclear[row]), code_of(row), *effect)
        for row, effect in effects.items()
    ]


def critical_caveats(study: Shutdown) -> list[str]:
    """Why the list may be incomplete. Only if it is empty, and nothing is in doubt, this is the all-clear."""
    customers = study.conditions.customers
    if not customers or customers.estimated:
        return ["Critical customers are unknown: there is no customer file."]
    listed, caveats = critical_customers(study), []
    if unclear := sum(customer.is_unclear for customer in listed):
        caveats.append(
            f"The code of {counted(unclear, 'affected customer')} was not understood. "
            f"Treat {'it' if unclear == 1 else 'them'} as critical until that is checked."
        )
    elif not customers.critical.any():
        caveats.append(f"Critical customers are unknown: {customers.source} marks none.")
    if unplaced := customers.import_report and unplaced_rows(customers.import_report):
        caveats.append(
            f"{counted(unplaced, 'row')} of {customers.source} could not be placed, and may be affected too."
        )
    if not study.converged:
        caveats.append("The run did not converge, so more may be affected than are cut off at once.")
    if caveats or listed:
        return caveats
    return [
        f"No critical customer is affected{'' if study.conditions.duration else ' in the first instant'}."
    ]


def unplaced_rows(import_report: ImportReport) -> int:
    """The number of a file's rows that were left out for a fault, and not for their type or status."""
    return sum(
        len(each.lines) for each in import_report.findings if each.is_left_out and each.level == "warning"
    )
