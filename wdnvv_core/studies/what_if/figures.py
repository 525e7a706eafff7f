"""The figures of before and after, in words. One list serves the comparison and the named options."""

from collections.abc import Callable, Iterator, Sequence
from typing import Literal, NamedTuple

from wdnvv_core.base.display import Units, percent
from wdnvv_core.base.notes import listed
from wdnvv_core.outages.supply_state import needed_pressure
from wdnvv_core.studies.fire_flow.flows import flow_text
from wdnvv_core.studies.what_if.outcome import Outcome

CARRY, HELP, MOVES, WORK = "Can it carry it?", "Does it help?", "What else moves?", "What does it take?"
Verdict = Literal["better", "worse", ""]

_MIN_PRESSURE_CHANGE_M = 0.1
_MIN_SHARE_CHANGE = 0.0005
"""A smaller change of the yearly harm counts as none."""


class ComparedFigure(NamedTuple):
    question: str
    label: str
    before: str
    after: str
    verdict: Verdict


class FigureRow(NamedTuple):
    question: str
    label: str
    text: Callable[[Outcome], str]
    badness: Callable[[Outcome], float] | None = None
    """A number that is higher where it is worse."""
    margin: float = 0.0
    """The difference in badness up to which two outcomes are alike."""

    def compared(self, before: Outcome, after: Outcome) -> ComparedFigure:
        rise = self.badness(after) - self.badness(before) if self.badness else 0.0
        verdict: Verdict = "worse" if rise > self.margin else "better" if rise < -self.margin else ""
        if verdict == "better" and self.question == HELP and not serves_as_well(before, after):
            verdict = ""
        was, now = self.text(before), self.text(after)
        return ComparedFigure(self.question, self.label, was, now, verdict if was != now else "")


def figure_rows(before: Outcome, others: Sequence[Outcome], units: Units) -> list[FigureRow]:
    """Those that mean something for these outcomes."""
    outcomes = (before, *others)
    return [
        *_day_rows(outcomes, units),
        *_harm_rows(before, others, units),
        *_fire_rows(outcomes, units),
        *_layout_rows(units),
        *_work_rows(outcomes, units),
    ]


def _count(question: str, label: str, fact: str) -> FigureRow:
    return FigureRow(question, label, lambda each: f"{each.facts[fact]:,}", lambda each: each.facts[fact])


def _named(name: str, noun: str) -> str:
    """An ID that is a bare number would read as a count or an hour."""
    return f"{noun} {name}" if name.isdecimal() else name


def _placed(fact: str, text: Callable[[float], str], noun: str = "node") -> Callable[[Outcome], str]:
    def described(outcome: Outcome) -> str:
        if (value := outcome.facts[fact]) is None:
            return "unknown"
        clock = outcome.facts.get(f"{fact}_clock")
        place, word = _named(outcome.facts[f"{fact}_at"], noun), "in" if noun == "pipe" else "at"
        return f"{text(value)} {word} {place}" + f", {clock}" * bool(clock)

    return described


def _day_rows(outcomes: Sequence[Outcome], units: Units) -> Iterator[FigureRow]:
    under = f"under {needed_pressure(outcomes[-1].min_pressure, units)}"
    yield FigureRow(
        CARRY,
        "Lowest pressure of the day",
        _placed("lowest_pressure", units.pressure.text),
        lambda each: -(each.facts["lowest_pressure"] or 0.0),
        _MIN_PRESSURE_CHANGE_M,
    )
    if all(each.facts["customers_under_minimum"] is not None for each in outcomes):
        yield _count(CARRY, f"Customers {under}", "customers_under_minimum")
    yield _count(CARRY, f"Junctions with demand {under}", "junctions_under_minimum")
    if any(each.facts["junctions_cut_off"] for each in outcomes):
        yield _count(CARRY, "Of those, cut off from all water", "junctions_cut_off")
    if any(len(each.day.tanks) for each in outcomes):
        yield FigureRow(CARRY, "Tanks that run empty", _emptied, lambda each: len(each.day.tanks_emptied))
        yield FigureRow(
            CARRY,
            "Tanks that end the day lower",
            lambda each: listed([_named(tank, "tank") for tank in each.day.tanks_lower], 4) or "none",
            lambda each: len(each.day.tanks_lower),
        )
    yield FigureRow(CARRY, "Highest pressure", _placed("highest_pressure", units.pressure.text))
    yield FigureRow(CARRY, "Highest velocity", _placed("highest_velocity", units.velocity.text, "pipe"))


def _emptied(outcome: Outcome) -> str:
    day = outcome.day
    emptied = [f"{_named(tank, 'tank')} at {day.clock(time)}" for tank, time in day.emptying_times.items()]
    return listed(emptied, 4) or "none"


def shared_harms(outcomes: Sequence[Outcome]) -> list[str]:
    """The yearly harms that all these outcomes have on the same terms, the one that matters most first."""
    if len({each.risk.assets.absolute for each in outcomes}) > 1:
        return []
    return [name for name in ("customer_hours", "lost_volume") if all(name in o.yearly for o in outcomes)]


def serves_as_well(before: Outcome, after: Outcome) -> bool:
    """Whether a fall in the harm of breaks can be believed. Who has no water anyway cannot lose it."""
    return all(after.facts[n] <= before.facts[n] for n in ("junctions_under_minimum", "junctions_cut_off"))


def _harm_rows(before: Outcome, others: Sequence[Outcome], units: Units) -> Iterator[FigureRow]:
    absolute = before.risk.assets.absolute
    labels = {"customer_hours": "Customer-hours lost to breaks", "lost_volume": "Water lost to breaks"}

    def row(name: str) -> FigureRow:
        today = before.yearly[name]

        def text(outcome: Outcome) -> str:
            value = outcome.yearly[name]
            if outcome.is_estimate != before.is_estimate:
                return "being run"
            if not absolute:
                amount = (
                    percent(value / today, int(0 < abs(value / today - 1) < 0.1))
                    if today
                    else "some"
                    if value
                    else "none"
                )
            else:
                amount = before.risk.annual.text(name, value, units)
            return amount + " (estimate)" * outcome.is_estimate

        label = labels[name] + (" a year" if absolute else ", as a share of before")
        return FigureRow(HELP, label, text, lambda each: each.yearly[name], _MIN_SHARE_CHANGE * today)

    yield from map(row, shared_harms((before, *others)))


def _fire_rows(outcomes: Sequence[Outcome], units: Units) -> Iterator[FigureRow]:
    covers = [each.fire_cover for each in outcomes if each.fire_cover]
    if len(covers) < len(outcomes) or any(cover.noun != covers[0].noun for cover in covers):
        return
    if any(cover.passing or cover.failing for cover in covers):
        noun = covers[0].noun
        yield _count(HELP, f"{noun.capitalize()}s short of their fire flow", f"{noun}s_short")
    yield FigureRow(
        HELP,
        "Least fire flow",
        _placed("least_fire_flow", lambda flow: flow_text(flow, units), covers[0].noun),
    )


def _layout_rows(units: Units) -> Iterator[FigureRow]:
    yield _count(HELP, "Pipes that are single feeds", "single_feeds")
    yield FigureRow(
        HELP,
        "Demand on the largest single feed",
        lambda each: units.flow.text(each.facts["single_feed_demand"]),
    )
    yield FigureRow(
        MOVES,
        "Highest influence",
        lambda each: (
            f"{units.flow.text(each.facts['highest_influence'])} in "
            f"{_named(each.facts['leading_pipe'], 'pipe')}"
            if each.facts["leading_pipe"]
            else "none"
        ),
    )
    yield _count(MOVES, "Insignificant pipes", "insignificant_pipes")._replace(badness=None)


def _work_rows(outcomes: Sequence[Outcome], units: Units) -> Iterator[FigureRow]:
    if any(each.length for each in outcomes):
        yield FigureRow(WORK, "Pipe laid or renewed", lambda each: units.length.text(each.length, 4))
    if any(each.new_valves for each in outcomes):
        yield FigureRow(WORK, "New valves", lambda each: f"{each.new_valves:,}")
    if any(each.cost for each in outcomes):
        unpriced = any(each.new_valves and each.valve_cost is None for each in outcomes)
        yield FigureRow(
            WORK,
            "Cost, without the valves" if unpriced else "Cost",
            lambda each: "unknown" if each.cost is None else each.risk.assets.cost_text(each.cost),
        )
