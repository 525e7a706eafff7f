"""The isolation valves in use: choosing them, saying which they are, and marking them on the map."""

import re
from typing import Any

import numpy as np
from dash import html

from layouts.attachments import record_attachment
from layouts.import_report import import_report_panel
from layouts.studies.shutdowns.customers import customers_of
from layouts.view import View
from wdnvv_core.base.arrays import Ints
from wdnvv_core.base.display import Units
from wdnvv_core.base.notes import counted
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.network import LinkKind, Network
from wdnvv_core.network.valves import Valves
from wdnvv_core.project.options import default_valves
from wdnvv_core.reading.records.valves.fields import VALVES


def _without_file(network: Network) -> dict[str, str]:
    """The labels of the choices that need no valve file, the default first."""
    count = int((network.links.kind == LinkKind.TCV).sum())
    own = {"model": f"The model's {counted(count, 'TCV')}"} if count else {}
    guesses = {"ends": "Pipe ends (best case)", "n-1": "At crossings (a guess)"}
    return own | guesses if default_valves(network) == "model" else guesses | own


VALVE_FILE = record_attachment(VALVES, _without_file, clears=("failed_valves",))


def conditions_of(ranking: Ranking, view: View) -> dict[str, Any]:
    """The values that the page spells otherwise: a bare number of hours, and a number of customers."""
    options = customers_of(view)
    if re.fullmatch(r"[\d.,]+", view["duration"] or ""):
        options["duration"] = f"{view['duration']} h"
    return options


def drawn_places(valves: Valves) -> Ints | None:
    """Where the map draws the valves that are not links of the model, unless they are simply everywhere."""
    return None if valves.source in ("ends", "model") else np.c_[valves.link, valves.node]


def valve_notes(valves: Valves, units: Units) -> list[Any]:
    """Which valves are in use, and how their file was read."""
    used = html.P(f"Using {valves.description}.", className="quiet", id="valves-used")
    return [used, valves.import_report and import_report_panel(valves.import_report, units)]
