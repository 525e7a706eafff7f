"""The command that writes an empty register."""

from typing import Any

from wdnvv_core.base.errors import SettingsError
from wdnvv_core.cli.opening import File, opened
from wdnvv_core.cli.output import Output, write_bytes
from wdnvv_core.export import export
from wdnvv_core.export.saving import check_writable
from wdnvv_core.export.template import RegisterTemplate


def template(file: File, typed: dict[str, Any], output: Output = None) -> None:
    """Write an empty asset register with the model's pipe IDs, as CSV or XLSX, to fill in for a plan."""
    ending = output.suffix.lower() if output else ".csv"
    if ending not in (".csv", ".xlsx"):
        raise SettingsError("Let the template's name end in .xlsx or .csv.")
    check_writable(output, "csv")
    if output and output.exists():
        raise SettingsError(f"{output} exists, and may have been filled in. Choose another name.")
    network = opened(file, typed)[0].network
    write_bytes(export(RegisterTemplate(network), "xlsx" if ending == ".xlsx" else "csv", network), output)
