"""The customers in use: choosing a file or typing their number, and saying which they are."""

from typing import Any

from dash import html

from layouts.attachments import record_attachment
from layouts.import_report import import_report_panel
from layouts.view import View
from wdnvv_core.base.display import Units
from wdnvv_core.network.customers import Customers
from wdnvv_core.reading.records.customers import CUSTOMERS
from wdnvv_core.studies.shutdowns.assumptions import NO_FILE

CUSTOMER_FILE = record_attachment(CUSTOMERS, lambda network: {NO_FILE: "No file"})


def customers_of(view: View) -> dict[str, Any]:
    """For a page's `prepare`: without a file, the number that was typed."""
    typed = view["customer_count"]
    return {"customers": typed} if typed and view.extras.get(CUSTOMER_FILE.key) == NO_FILE else {}


def customer_notes(customers: Customers | None, view: View, units: Units) -> list[Any]:
    if customers is None:
        return []
    hint = (
        " Choose “No file” to use the number." if view["customer_count"] and customers.import_report else ""
    )
    used = html.P(f"Counting {customers.description}.{hint}", className="quiet", id="customers-used")
    return [used, customers.import_report and import_report_panel(customers.import_report, units)]
