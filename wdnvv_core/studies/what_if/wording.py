"""The answer in one sentence, which leads with whatever can hurt."""

from wdnvv_core.base.display import Units, percent
from wdnvv_core.base.notes import capitalised, counted, listed
from wdnvv_core.outages.supply_state import needed_pressure
from wdnvv_core.studies.shutdowns.conditions import with_and
from wdnvv_core.studies.what_if.figures import serves_as_well, shared_harms
from wdnvv_core.studies.what_if.fire import newly_failing
from wdnvv_core.studies.what_if.outcome import Outcome

_MIN_SHARE_NAMED = 0.0005


def conclusion(before: Outcome, after: Outcome, units: Units) -> str:
    if before is after:
        faults = _faults(None, after, units)
        state = with_and(faults) if faults else f"the lowest pressure of the day is {_lowest(after, units)}"
        return f"No change is being tried: as the network stands, {state}."
    count = len(after.network.change_texts)
    subject = "its demand" if not count else "the change" if count == 1 else "the changes"
    fire, lowest = _fire(before, after), _pressures(before, after, units)
    if faults := _faults(before, after, units):
        parts = [f"the network cannot carry {subject}: {with_and(faults)}", fire]
    elif newly_failing(before.fire_cover, after.fire_cover):
        parts = [fire, lowest]
    elif before.day.doubts or after.day.doubts:
        parts = [
            f"part of the day could not be run, so it is unknown whether the network carries {subject}",
            fire,
        ]
    elif faults := _faults(None, after, units, with_worst=False):
        parts = [f"as before, {with_and(faults)}", lowest, fire]
    else:
        parts = [f"the network carries {subject}: {lowest}", fire]
    return capitalised("; ".join(filter(None, [*parts, _harm(before, after)]))) + "."


def _pressures(before: Outcome, after: Outcome, units: Units) -> str:
    """The lowest pressures, and the tanks that no longer refill."""
    was, now = _lowest(before, units), _lowest(after, units)
    text = (
        f"the lowest pressure stays at {now}"
        if was == now
        else f"the lowest pressure is {now}, against {was} before"
    )
    if lower := [tank for tank in after.day.tanks_lower if tank not in before.day.tanks_lower]:
        tanks = f"tank {lower[0]} now ends" if len(lower) == 1 else f"tanks {listed(lower, 3)} now end"
        text += f", but {tanks} the day lower"
    return text


def _lowest(outcome: Outcome, units: Units) -> str:
    pressure = outcome.facts["lowest_pressure"]
    return "unknown" if pressure is None else units.pressure.text(pressure)


def _faults(before: Outcome | None, after: Outcome, units: Units, with_worst: bool = True) -> list[str]:
    """What goes wrong in the day, and did not `before`."""
    faults = []
    if tanks := [t for t in after.day.tanks_emptied if not before or t not in before.day.tanks_emptied]:
        names = with_and(tanks) if len(tanks) <= 3 else listed(tanks, 3)
        faults.append(f"tank {names} runs empty" if len(tanks) == 1 else f"tanks {names} run empty")
    minimum = needed_pressure(after.min_pressure, units)
    low, dry = (_failing(after, is_dry) - _failing(before, is_dry) for is_dry in (False, True))
    more = "more junction" if _failing(before, False) else "junction"
    if low and low != dry:
        place = after.facts["lowest_pressure_at"]
        worst = f" (down to {_lowest(after, units)} at {place})" if place and with_worst else ""
        faults.append(
            f"{counted(len(low), more)} {'falls' if len(low) == 1 else 'fall'} under {minimum}{worst}"
        )
    elif dry:
        faults.append(f"no water reaches {counted(len(dry), more)} for part or all of the day")
    return faults


def _failing(outcome: Outcome | None, is_dry: bool) -> set[str]:
    """The junctions with demand that are cut off, or else those under the minimum."""
    if outcome is None:
        return set()
    failing = outcome.day.is_consumer & outcome.day.cut_off if is_dry else outcome.under_minimum
    return {name for name, fails in zip(outcome.network.nodes.ids, failing.tolist(), strict=True) if fails}


def _fire(before: Outcome, after: Outcome) -> str:
    if not before.fire_cover or not (cover := after.fire_cover):
        return ""
    if lost := newly_failing(before.fire_cover, cover):
        verb = "loses its" if len(lost) == 1 else "lose their"
        return f"{counted(len(lost), cover.noun)} {verb} required fire flow ({listed(lost, 3)})"
    if gained := len(before.fire_cover.failing & cover.passing):
        return (
            f"{counted(gained, cover.noun)} {'gains its' if gained == 1 else 'gain their'} required fire flow"
        )
    return ""


def _harm(before: Outcome, after: Outcome) -> str:
    """What happens to the yearly harm of breaks; '' where that cannot be believed."""
    fails_anyway = any(
        side.risk.consequences.baseline_warning(before.network.units()) for side in (before, after)
    )
    if not (harms := shared_harms((before, after))) or not serves_as_well(before, after) or fails_anyway:
        return ""
    was, now = before.yearly[harms[0]], after.yearly[harms[0]]
    what = "customer-hours" if harms[0] == "customer_hours" else "water"
    if abs(now - was) <= _MIN_SHARE_NAMED * was:
        effect = "about the same"
    else:
        share = abs(now / was - 1) if was else 0.0
        fewer = "fewer" if harms[0] == "customer_hours" else "less"
        effect = f"{percent(share, int(share < 0.1))} {fewer if now < was else 'more'}" if was else "more"
    return f"breaks cost {effect} {what}" + " (an estimate from the layout alone)" * after.is_estimate
