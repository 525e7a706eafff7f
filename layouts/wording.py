"""The labels of the ranking's choices, and the sentences that say what its numbers mean."""

import math
from collections.abc import Sequence

from wdnvv_core.base.display import Units, number
from wdnvv_core.base.notes import capitalised, counted, listed
from wdnvv_core.engine.measures import Measure, Timing
from wdnvv_core.influence.insignificant import InsignificantPipes
from wdnvv_core.influence.model_check import forced_valves
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.influence.settings import PULSES
from wdnvv_core.influence.solved import SolvedNetwork

MEASURE_NAMES: dict[Measure, str] = {
    "step": "Step",
    "pulse": "Pulse, held",
    "pulse-recovery": "Pulse, recovers",
    "pulse-peak": "Pulse, peak",
    "impulse": "Impulse",
    "sine": "Sine",
}
MEASURE_MEANINGS: dict[Measure, str] = {
    "step": "a valve left shut",
    "pulse": "shut, effect lingers",
    "pulse-recovery": "shut, reopened",
    "pulse-peak": "its worst moment",
    "impulse": "a sudden jolt",
    "sine": "a hunting valve",
}
SCALE_NAMES = {
    "closure": "Pipe closed",
    "head": "1 m of head loss",
    "friction": "10% more friction",
    "throttle": "Valve partly shut",
}
PARAMETER_NAMES = {
    "horizon": "Time horizon T",
    "delay": "Delay μ",
    "pulse_length": "Pulse length η",
    "period": "Period P",
}
INFLUENCE_DEFINITION = (
    "The score is the root sum of squares of all pipes' flow changes when one is disturbed, averaged over T. "
    "A pulse's peak is taken while the pulse is on, and an impulse's squares are summed over time."
)
CAUTION = "Influence is how far flows shift, not who loses water."
PAPER = (
    "Dynamic Centrality Measures for Water Distribution Network Hydraulics, by Bahavarnia, Elsherif and Taha"
)


def who(names: Sequence[str], noun: str = "pipe") -> str:
    """'pipe 14', 'pipes 14 and 15', or 'pipe 14 and 3 tied with it'."""
    if len(names) == 2 and len("".join(names)) < 20:
        return f"{noun}s {names[0]} and {names[1]}"
    return f"{noun} {names[0]}" + f" and {len(names) - 1:,} tied with it" * (len(names) > 1)


def ordinal(rank: int) -> str:
    endings = {1: "st", 2: "nd", 3: "rd"}
    return f"{rank:,}{'th' if rank % 100 // 10 == 1 else endings.get(rank % 10, 'th')}"


def no_leader_reason(ranking: Ranking, units: Units) -> str:
    """Why no pipe has influence, or '' if one has."""
    return "" if len(ranking.leaders) else ranking.sentence(units)


def seconds_text(seconds: float, digits: int = 3) -> str:
    """A time in the unit of the boxes for T, μ, η and P."""
    return "∞" if math.isinf(seconds) else f"{number(seconds, digits)} s"


def timing_text(timing: Timing, parameter: str) -> str:
    """T, μ, η or P as its box shows it (see assets/client/time/timing-text.js), with the unit."""
    value, watched = getattr(timing, parameter), timing.horizon - timing.delay
    digits = 7 if math.isclose(float(f"{value:.7g}"), value, rel_tol=1e-10) else 4
    if parameter in ("horizon", "delay") and value and math.isfinite(watched):
        digits = max(digits, math.floor(math.log10(value)) - math.floor(math.log10(watched)) + 2)
    return seconds_text(value, digits)


def scale_name(scale: str, units: Units) -> str:
    """On the paper's scale, influence is shown for one unit of head: a metre or a foot."""
    return SCALE_NAMES[scale].replace("1 m ", f"1 {units.length.name} ")


def largest_single_feed_text(feeds: InsignificantPipes, units: Units) -> str:
    """The sentence that names the single feed with the most customers or demand, or ''."""
    if (pipe := feeds.largest_feed) is None:
        return ""
    name = feeds.analysis.network.pipe_ids[pipe]
    return f"Largest single feed: {name}, {feeds.dependence_text(pipe, units)}."


def unphysical_warning(analysis: SolvedNetwork) -> str:
    """Why nothing on screen can be trusted, or '' if it can."""
    forced = listed(forced_valves(analysis.network, analysis.point), 2)
    return forced and f"Valve {forced} cannot pass its demand, so this is not physical. See the model check."


def caution(ranking: Ranking) -> str:
    if ranking.settings.scale == "head" and ranking.analysis.pipes.nearly_stagnant[ranking.leaders].any():
        return f"The leading {ranking.noun} is nearly stagnant. {CAUTION}"
    highest = int((ranking.influence * ranking.passing).argmax())
    if ranking.noun == "main" and ranking.analysis.mains.of_pipe[highest] < 0 < len(ranking.leaders):
        return f"{capitalised(ranking.phrase(highest))}, which is in no main, has more influence. {CAUTION}"
    return CAUTION


def state_text(analysis: SolvedNetwork) -> str:
    return f"{analysis.network.name} · {analysis.clock()}"


def settings_text(ranking: Ranking, units: Units) -> str:
    settings, timing, analysis = ranking.settings, ranking.timing, ranking.analysis
    measure, scale = settings.measure, settings.scale
    parts = [state_text(analysis), MEASURE_NAMES[measure].lower()]
    if timing:
        shown = "horizon", "delay", *["pulse_length"] * (measure in PULSES), *["period"] * (measure == "sine")
        names = {key: name[0].lower() + name[1:] for key, name in PARAMETER_NAMES.items()}
        parts += [f"{names[parameter]} {timing_text(timing, parameter)}" for parameter in shown]
    parts.append(scale_name(scale, units).lower())
    parts += ["pipes-only hydraulics"] * (analysis.point.hydraulics == "paper")
    parts += [settings.only.describe(units)] * (not ranking.passing.all())
    return " · ".join(parts)


def single_feed_text(analysis: SolvedNetwork, pipe: int, units: Units) -> str:
    """What hangs on a pipe alone, or '' if nothing does."""
    count, demand = analysis.dependents.count[pipe], analysis.dependents.demand[pipe]
    return f"{counted(int(count), 'junction')} with {units.flow.text(demand)} of demand" if count else ""
