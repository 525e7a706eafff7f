"""Every option that a project holds: those of the steady state, the ranking and the studies."""

from typing import Any, get_args

from wdnvv_core.influence.filters import Stagnant
from wdnvv_core.influence.settings import ALL_MEASURES, SCALES
from wdnvv_core.network import LinkKind, Network
from wdnvv_core.studies.declared import STUDIES
from wdnvv_core.studies.study import SCHEDULER, Option, Study

MEASURE_HELP = (
    "The disturbance's shape: step (stays on), pulse (held, as in the paper), pulse-recovery (dies away), "
    "pulse-peak (measured while on), impulse (one jolt) or sine (a hunting valve; see --period)."
)
_SCALE_HELP = (
    "The disturbance's size in each pipe: closure (the head that stops its flow), head (1 m, as in the "
    "paper), friction (10% more) or throttle (a valve with K = 1). Default head."
)
_MIN_ISOLATION_TCV_SHARE = 0.05
"""With fewer TCVs than this share of the pipes, they are throttles and not the town's isolation valves."""


def _seconds(name: str, help: str) -> Option:
    return Option(name, float, help, unit="time", metavar="SECONDS", panel="Input")


def _bound(name: str, help: str, unit: str, metavar: str) -> Option:
    return Option(name, float, help, unit=unit, metavar=metavar, panel="Filter")


TIME = Option(
    "time",
    str,
    "Time from the start of the model's run. Default 00:00.",
    "00:00",
    metavar="HH:MM",
    panel="State",
)
CLOCK = Option("clock", str, "The time of day, in place of --time.", metavar="HH:MM", panel="State")
STATE = (
    TIME,
    CLOCK,
    Option(
        "hydraulics", str, "Who finds the steady state.", "epanet", choices=("epanet", "paper"), panel="State"
    ),
    Option(
        "newton_tolerance",
        float,
        "For the paper's hydraulics; 1e-2 reproduces the paper.",
        metavar="X",
        panel="State",
    ),
)
MEASURE = Option(
    "measure",
    str,
    f"{MEASURE_HELP} Default step.",
    "step",
    metavar="NAME",
    choices=ALL_MEASURES,
    panel="Input",
)
INPUT = (
    _seconds(
        "horizon",
        "How long to watch (T), or inf. Default: 90% of the time that disturbances take to die out.",
    ),
    _seconds("delay", "When the disturbance starts (μ). Default: a quarter of the horizon."),
    _seconds("pulse_length", "How long a pulse lasts (η). Default: a fifth of the time after the delay."),
    _seconds("period", "One cycle of the sine (P). Default: a fifth of the time after the delay."),
    Option("scale", str, _SCALE_HELP, "head", metavar="NAME", choices=SCALES, panel="Input"),
)
FILTER = (
    _bound("min_diameter", "Only pipes at least this wide.", "diameter", "MM"),
    _bound("max_diameter", "Only pipes at most this wide.", "diameter", "MM"),
    _bound("min_length", "Only pipes at least this long.", "length", "M"),
    _bound("max_length", "Only pipes at most this long.", "length", "M"),
    Option("tag", str, "Only pipes with this tag.", metavar="TAG", panel="Filter"),
    Option(
        "stagnant",
        str,
        "What to do with nearly stagnant pipes.",
        "include",
        choices=get_args(Stagnant),
        panel="Filter",
    ),
)
SHARED = {"state": STATE, "filter": (*STATE, *FILTER), "ranking": (*STATE, MEASURE, *INPUT, *FILTER)}
"""The options beside a study's own, by what it depends on."""
BACKGROUND = (
    Option("backdrop", str, "An image to show behind the map.", metavar="FILE", is_file=True),
    Option("world", str, "The world file that places that image.", metavar="FILE", is_file=True),
)


def options_of(study: Study) -> tuple[Option, ...]:
    """Those that decide the study's result. One without help belongs to the dashboard's view alone."""
    return *SHARED[study.depends_on], *(option for option in study.options if option.help)


def _by_key() -> dict[str, Option]:
    options = {option.key: option for option in SHARED["ranking"]}
    for option in (*(option for study in STUDIES for option in options_of(study)), *BACKGROUND):
        if option.key not in options or option.link_key:
            options[option.key] = option
    return {key: option for key, option in options.items() if option not in (CLOCK, SCHEDULER)}


OPTIONS = _by_key()
"""What a project stores. The clock is stored as a run time, and a scheduler belongs to one computer."""
DASHBOARD_DEFAULTS: dict[str, Any] = {"scale": "closure", "starts": 4, "mains": True, "rates": "fitted"}
"""Where the dashboard and a new project differ from the released defaults of commands and functions."""


def default_valves(network: Network) -> str:
    """The dashboard's choice of isolation valves, for a model that comes without a valve file."""
    count = int((network.links.kind == LinkKind.TCV).sum())
    return "model" if count >= max(_MIN_ISOLATION_TCV_SHARE * network.unchanged.pipe_count, 3) else "ends"
