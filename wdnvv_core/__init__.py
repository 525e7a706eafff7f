"""Pipe influence (the vulnerability vector) of EPANET networks.

    import wdnvv_core
    analysis = wdnvv_core.analyze("network.inp")
    table = analysis.rank().to_pandas()

Only the names below are public; docs/reference/python.md describes them.
"""

from wdnvv_core.base.errors import HydraulicsError, NetworkFileError, SettingsError, WdnvvError
from wdnvv_core.influence.analysis import analyze
from wdnvv_core.influence.filters import PipeFilter
from wdnvv_core.project.opening import open_project
from wdnvv_core.studies.batch import batch
from wdnvv_core.studies.closures import closures
from wdnvv_core.studies.comparison import compare
from wdnvv_core.studies.connections.study import connections
from wdnvv_core.studies.day import through_the_day
from wdnvv_core.studies.fire_flow.study import fire_flow
from wdnvv_core.studies.forecast.study import breaks
from wdnvv_core.studies.new_valves.study import new_valves
from wdnvv_core.studies.remedies.study import remedies
from wdnvv_core.studies.renewal.study import plan
from wdnvv_core.studies.response import response
from wdnvv_core.studies.robustness import robustness
from wdnvv_core.studies.segments.study import segments
from wdnvv_core.studies.shutdowns.one_segment import shutdown
from wdnvv_core.studies.validation import validate
from wdnvv_core.studies.what_if.study import what_if

__version__ = "0.3.0"
__all__ = [
    "HydraulicsError",
    "NetworkFileError",
    "PipeFilter",
    "SettingsError",
    "WdnvvError",
    "analyze",
    "batch",
    "breaks",
    "closures",
    "compare",
    "connections",
    "fire_flow",
    "new_valves",
    "open_project",
    "plan",
    "remedies",
    "response",
    "robustness",
    "segments",
    "shutdown",
    "through_the_day",
    "validate",
    "what_if",
]
