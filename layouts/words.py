"""Plain words for the choices, and the sentences that say what a number means."""

import math

from wdnvv_core.base.clock import format_time
from wdnvv_core.base.notes import counted, listed
from wdnvv_core.export.display import Units, seconds
from wdnvv_core.influence.model_check import forced_valves
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.influence.settings import PULSES, Measure
from wdnvv_core.influence.solved import Solved

MEASURE_NAMES: dict[Measure, str] = {
    "step": "Step",
    "pulse": "Pulse, held",
    "pulse-recovery": "Pulse, recovers",
    "pulse-peak": "Pulse, peak",
    "impulse": "Impulse",
}
MEASURE_HINTS = {
    "step": "stays on",
    "pulse": "as published",
    "pulse-recovery": "real decay",
    "pulse-peak": "while on",
    "impulse": "one jolt",
}
SCALE_NAMES = {
    "head": "Same head in every pipe",
    "friction": "10% more friction (ageing)",
    "throttle": "Throttled valve (K = 1)",
}
PARAMETER_NAMES = {"horizon": "Time horizon T", "delay": "Delay μ", "pulse_length": "Pulse length η"}
CAUTION = "Influence is flow moved by a small disturbance, not the harm of losing a pipe."
PAPER = (
    "Dynamic Centrality Measures for Water Distribution Network Hydraulics, by Bahavarnia, Elsherif and Taha"
)


def meaning(ranking: Ranking, units: Units, nodes: bool = False) -> str:
    """Who leads, and what the leading number is."""
    settings, timing = ranking.settings, ranking.timing
    top = ranking.top_nodes if nodes else ranking.top_pipes
    if timing is None or not top:
        return ranking.conclusion
    noun, unit = "Node" if nodes else "Pipe", units.influence(settings)
    who = (
        f"{noun} {top[0]} leads"
        if len(top) == 1
        else f"{noun}s {listed(top, 3 if len(''.join(top[:3])) < 16 else 1)} tie for first"
    )
    if nodes:
        return (
            f"{who}: the influences of the pipes there add up to {unit.text(ranking.node_influence.max())}."
        )
    value = ranking.influence[ranking.leaders[0]]
    cause = {
        "head": "extra head loss",
        "friction": "10% more friction",
        "throttle": "a throttled valve",
    }[settings.scale]
    if settings.measure == "impulse":
        return f"{who}: a sudden jolt there sets off flow changes with an energy of {unit.text(value)}."
    lasting = f" for {seconds(timing.pulse_length, 3)}" if settings.measure in PULSES else ""
    how = "in the end" if math.isinf(timing.horizon) else "on average over T"
    if settings.measure == "pulse-peak":
        how = "at the peak"
    elif settings.measure == "pulse-recovery" and math.isinf(timing.horizon):
        how = "summed over all time"
    return f"{who}: {cause} there{lasting} shifts the network's flows by {unit.text(value)}, {how}."


def alarm(analysis: Solved) -> str:
    """Why nothing on screen can be trusted, or '' if it can."""
    forced = listed(forced_valves(analysis.network, analysis.point), 2)
    return forced and f"Valve {forced} cannot pass its demand, so this is not physical. See the model check."


def caution(ranking: Ranking) -> str:
    if ranking.settings.scale == "head" and ranking.analysis.pipes.nearly_stagnant[ranking.leaders].any():
        return f"The leading pipe is nearly stagnant. {CAUTION}"
    return CAUTION


def settings_text(ranking: Ranking) -> str:
    settings, timing, analysis = ranking.settings, ranking.timing, ranking.analysis
    parts = [
        analysis.network.name,
        f"hour {format_time(analysis.point.time)}",
        MEASURE_NAMES[settings.measure].lower(),
    ]
    if timing:
        parts += [f"T = {seconds(timing.horizon)}", f"μ = {seconds(timing.delay)}"]
        parts += [f"η = {seconds(timing.pulse_length)}"] * (settings.measure in PULSES)
    parts.append(SCALE_NAMES[settings.scale].replace("Same", "same").replace("Throttled", "throttled"))
    parts += ["the paper's hydraulics"] * (analysis.point.hydraulics == "paper")
    parts += [str(settings.only)] * (not ranking.included.all())
    return " · ".join(parts)


def sole_supply(analysis: Solved, pipe: int, units: Units) -> str:
    """What hangs on a pipe alone, or '' if nothing does."""
    count, demand = analysis.dependents.count[pipe], analysis.dependents.demand[pipe]
    return f"{counted(int(count), 'junction')} with {units.flow.text(demand)} of demand" if count else ""
