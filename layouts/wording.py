"""The labels of the ranking's choices, and the sentences that say what its numbers mean."""

from collections.abc import Sequence

from wdnvv_core.base.clock import distinct_duration_texts, duration_text
from wdnvv_core.base.display import Units
from wdnvv_core.base.notes import capitalised, counted, listed
from wdnvv_core.engine.measures import Measure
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
MEASURE_HINTS = {
    "step": "stays on",
    "pulse": "held, as published",
    "pulse-recovery": "decays, as real flows do",
    "pulse-peak": "measured while on",
    "impulse": "one jolt",
    "sine": "a hunting valve",
}
SCALE_NAMES = {"closure": "Pipe closed", "head": "The paper's", "friction": "Ageing", "throttle": "Throttled"}
SCALE_HINTS = {
    "closure": "stops its flow",
    "head": "same head in all",
    "friction": "10% more friction",
    "throttle": "a valve with K = 1",
}
PARAMETER_NAMES = {
    "horizon": "Time horizon T",
    "delay": "Delay μ",
    "pulse_length": "Pulse length η",
    "period": "Period P",
}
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


def largest_single_feed_text(ranking: Ranking, units: Units) -> str:
    """The sentence that names the single feed with the most demand, or ''."""
    if (pipe := ranking.largest_single_feed) is None:
        return ""
    name, demand = ranking.analysis.network.pipe_ids[pipe], ranking.analysis.dependents.demand[pipe]
    return f"Largest only supply: pipe {name}, {units.flow.text(demand)}."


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
        texts = distinct_duration_texts([timing.horizon, timing.delay])
        parts += [f"horizon {texts[timing.horizon]}", f"delay {texts[timing.delay]}"]
        parts += [f"pulse length {duration_text(timing.pulse_length)}"] * (measure in PULSES)
        parts += [f"period {duration_text(timing.period)}"] * (measure == "sine")
    parts.append({"closure": "pipe closed", "head": "the paper's scale"}.get(scale, SCALE_HINTS[scale]))
    parts += ["the paper's hydraulics"] * (analysis.point.hydraulics == "paper")
    parts += [settings.only.describe(units)] * (not ranking.passing.all())
    return " · ".join(parts)


def single_feed_text(analysis: SolvedNetwork, pipe: int, units: Units) -> str:
    """What hangs on a pipe alone, or '' if nothing does."""
    count, demand = analysis.dependents.count[pipe], analysis.dependents.demand[pipe]
    return f"{counted(int(count), 'junction')} with {units.flow.text(demand)} of demand" if count else ""
