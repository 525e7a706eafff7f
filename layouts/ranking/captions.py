"""What the strips show, in words."""

from layouts.ranking.headline import tied_names
from layouts.wording import MEASURE_NAMES, seconds_text
from wdnvv_core.base.notes import capitalised
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.influence.strips import Strips

_PHRASES = {
    "horizon": ("for the first {}", "however long you watch"),
    "delay": ("for delays up to {}", "however late the input starts"),
    "pulse_length": ("for pulses up to {}", "however long the pulse lasts"),
    "period": ("for periods up to {}", "at every period"),
}
"""For a leader that gives way to another, and for one that never does."""


def strips_summary(ranking: Ranking, strips: Strips) -> str:
    """The question that the strips answer, and when the order has settled."""
    question = f"Which {ranking.noun} comes {'last' if strips.least else 'first'} at other timings?"
    if strips.least:
        return question
    settling, step = strips.settling_horizon, " of the step" * (strips.settings.measure != "step")
    settled = (
        f"keep their order after {seconds_text(settling, 2)}" if settling else "never change their order"
    )
    return f"{question} The top ten{step} {settled}."


def strip_caption(ranking: Ranking, strips: Strips, parameter: str) -> str:
    """Who leads over one strip, with the chosen input."""
    measure = strips.settings.measure
    if not (band := strips.bands[parameter].get(measure)):
        return f"The {MEASURE_NAMES[measure].lower()} has no length, so η matters only to the three pulses."
    until, always = _PHRASES[parameter]
    first, last = (tied_names(ranking, band[k].pipes) for k in (0, -1))
    verb = ("come last", "comes last") if strips.least else ("lead", "leads")
    opening = f"{capitalised(first)} {verb[len(band[0].pipes) == 1]}"
    if len(band) == 1:
        return f"{opening} {always}."
    origin = strips.timing.delay if parameter == "horizon" else 0
    change = seconds_text(band[0].end - origin, 3 if parameter == "delay" else 2) + " after μ" * bool(origin)
    between = (
        "" if len(band) == 2 else ", then another" if len(band) == 3 else f", then {len(band) - 2} others"
    )
    return f"{opening} {until.format(change)}{between}, then {last}."
