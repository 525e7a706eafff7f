"""One entry to load any kind of record, for Python, the command line and the dashboard."""

from typing import Any

from wdnvv_core.base.errors import SettingsError
from wdnvv_core.network import Network
from wdnvv_core.reading.records.break_fields import BREAKS
from wdnvv_core.reading.records.breaks import load_breaks
from wdnvv_core.reading.records.choices import Choices, parse_choices
from wdnvv_core.reading.records.customers import CUSTOMERS, load_customer_file
from wdnvv_core.reading.records.hydrants import load_hydrants
from wdnvv_core.reading.records.hydrants.fields import HYDRANTS
from wdnvv_core.reading.records.register import Register, load_register
from wdnvv_core.reading.records.register.fields import REGISTER
from wdnvv_core.reading.records.sources import RecordSource
from wdnvv_core.reading.records.valves import load_valves
from wdnvv_core.reading.records.valves.fields import VALVES

KINDS = {kind.key: kind for kind in (VALVES, REGISTER, CUSTOMERS, BREAKS, HYDRANTS)}


def load_record(
    key: str,
    source: RecordSource,
    network: Network,
    choices: Choices | str | None = None,
    epsg: int | None = None,
    register: Register | None = None,
) -> Any:
    """The `Valves`, `Register`, `Customers`, `BreakLog` or `Hydrants` that a source holds.

    Args:
        key: One of `KINDS`.
        source: A path, a frame or `NamedBytes`.
        network: The model to place it on.
        choices: How to read it, as a dictionary or as the text of a flag or a link.
        epsg: The model's coordinate system.
        register: For a break log, the register whose asset IDs it may name.
    """
    try:
        choices = parse_choices(choices) if isinstance(choices, str) else choices
    except ValueError:
        raise SettingsError(f"The choice of how to read the {KINDS[key].noun} cannot be read.") from None
    if key == BREAKS.key:
        return load_breaks(network, source, register, choices, epsg)
    if key == VALVES.key:
        return load_valves(network, source, epsg, choices)
    if key == HYDRANTS.key:
        return load_hydrants(network, source, choices, epsg)
    return (load_register if key == REGISTER.key else load_customer_file)(network, source, choices, epsg)
