"""The hydrants in use: choosing their file, and saying how it was read."""

from typing import Any

from dash import html

from layouts.attachments import OF_EXAMPLE, Attachment, record_attachment
from layouts.import_report import import_report_panel
from layouts.parts import view_button
from layouts.view import View
from wdnvv_core.base.display import Units
from wdnvv_core.network import Network
from wdnvv_core.network.hydrants import Hydrants
from wdnvv_core.reading.records.hydrants.fields import HYDRANTS
from wdnvv_core.reading.source import example_companions


class _OptInAttachment(Attachment):
    """The example's file is not the default, since that would change what saved links to it show."""

    def choices(self, view: View, network: Network) -> dict[str, str]:
        return self.without_file(network) | super().choices(view, network)


HYDRANT_FILE = _OptInAttachment(**vars(record_attachment(HYDRANTS, lambda network: {"none": "No file"})))


def example_offer(view: View) -> html.Button | None:
    """For a page without hydrants."""
    if HYDRANTS.key not in example_companions(view.network):
        return None
    change = {HYDRANTS.key: OF_EXAMPLE, HYDRANT_FILE.columns_key: None}
    return view_button("Add the town's synthetic hydrants", change, className="link", id="example-hydrants")


def hydrant_notes(hydrants: Hydrants | None, units: Units) -> Any:
    return hydrants and import_report_panel(hydrants.import_report, units)
