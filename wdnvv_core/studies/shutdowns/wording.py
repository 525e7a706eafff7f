"""One shutdown in words. They name no customer, since they go into every export."""

import numpy as np

from wdnvv_core.base.clock import duration_text
from wdnvv_core.base.display import Units, number, percent, volume_text
from wdnvv_core.base.notes import counted, listed
from wdnvv_core.network import NodeKind
from wdnvv_core.outages.baseline_warning import baseline_warning
from wdnvv_core.outages.supply_log import LOW_PRESSURE, NO_WATER
from wdnvv_core.studies.shutdowns.conditions import with_and
from wdnvv_core.studies.shutdowns.customer_lists import clock_times, dry_anyway_rows
from wdnvv_core.studies.shutdowns.impact import Impact
from wdnvv_core.studies.shutdowns.restoration import HIGH_RISE_M, MAX_VALVES_TRIED, Restoration

_SOURCES = {NodeKind.RESERVOIR: "reservoir", NodeKind.TANK: "tank"}


def describe(impact: Impact, units: Units) -> str:
    """The shutdown's conclusion, with the worst first."""
    actions, duration = _actions(impact), impact.conditions.duration
    worse = (impact.dry & ~impact.cut_off).any() or (impact.weak & ~impact.low).any()
    if impact.conditions.customers or worse:
        lasting = f" for {duration_text(duration)}" if duration and not impact.lost_volume else ""
        text = f"Shutting {subject(impact)}{lasting} {_loss_of_service(impact)}. It {with_and(actions)}"
        text += f"{_water_lost(impact, units)}."
    else:
        actions.append(f"cuts off {_count_or_no(int(impact.cut_off.sum()), 'junction')}")
        text = f"Shutting {subject(impact)} {with_and(actions)}; {with_and(_harms(impact, units))}."
    baseline_fault = baseline_warning(impact.analysis.network, impact.baseline, units).partition(". ")[0]
    if impact.baseline.failure:
        baseline_fault += ", so only the first instant is known"
    first = baseline_fault and f"{baseline_fault}."
    hydrants = impact.hydrants.sentence if impact.hydrants else ""
    return " ".join(
        filter(None, [first, text, hydrants, _rezoning(impact, units), _best_start(impact, units)])
    )


def subject(impact: Impact) -> str:
    """What is shut: 'pipe P1', 'valve V7', or 'pipes P1 and P7 with P9 opened'."""
    links, work, opened = impact.analysis.network.links, impact.isolation.work, impact.isolation.opened
    nouns = {links.noun(item.link) if item.valve is None else "valve" for item in work}
    text = f"{nouns.pop() if len(nouns) == 1 else 'link'}{'s' * (len(work) > 1)} {work_names(impact)}"
    return f"{text} with {link_names(impact, opened)} opened" if opened else text


def work_names(impact: Impact) -> str:
    return _name_list([item.name for item in impact.isolation.work])


def link_names(impact: Impact, links: tuple[int, ...]) -> str:
    return _name_list([impact.analysis.network.links.ids[link] for link in links])


def source_names(impact: Impact) -> list[str]:
    """The sources inside the shutdown, such as 'tank T1'."""
    kinds = impact.analysis.network.nodes.kind[impact.inside & impact.conditions.sources]
    return [f"{_SOURCES.get(k, 'well')} {name}" for k, name in zip(kinds, impact.sources_out, strict=True)]


def restoration_benefit(restoration: Restoration) -> str:
    """'120 customers get water back', or what else the opening does."""
    (back, lost), (now, _), (before, _) = (
        restoration.changes,
        restoration.losses.harm,
        restoration.without.harm,
    )
    noun = "customer" if restoration.losses.counts else "junction"
    if not restoration.losses.converged:
        return "what it does is unknown"
    if back:
        text = f"{counted(back, noun)} {'gets' if back == 1 else 'get'} water back"
    else:
        text = f"the harm falls by {percent(1 - now / before, 0)}" if now < before else "no one gains"
    return f"{text}, but {lost:,} more {'loses' if lost == 1 else 'lose'} water" if lost else text


def hazards(impact: Impact, units: Units) -> list[str]:
    """Warnings of what the shutdown risks beyond the water that is lost, which a crew must know."""
    warnings, nodes, losses = [], impact.analysis.network.nodes, impact.losses
    warnings += [_unvalved_end(impact, *end) for end in impact.isolation.unvalved_ends]
    if not impact.converged:
        cause = impact.outage.failure if impact.outage else "EPANET cannot balance"
        warnings.append(f"The shutdown did not converge: {cause}. Only who is cut off at once is known.")
    if pumps := impact.throttled_pumps:
        warnings.append(
            f"The pressure behind {listed(pumps)} is not real: a pump rated by its power alone has no "
            "highest head, and little flow is left. Stop it for the shutdown, or give it a curve."
        )
    if (under := losses.under_zero).any():
        lowest = int(np.where(under, losses.log.lowest, np.inf).argmin())
        warnings.append(
            f"The pressure falls under zero at {counted(int(under.sum()), 'junction')}, lowest at "
            f"{nodes.ids[lowest]}. That is a risk to water quality: the mains can draw dirty water in."
        )
    rise, node = impact.restored.rise if impact.restored else (0.0, None)
    if node is not None and rise >= HIGH_RISE_M:
        warnings.append(
            f"Opening {link_names(impact, impact.isolation.opened)} takes the pressure at "
            f"{nodes.ids[node]} to {units.pressure.text(losses.log.highest[node])}, which is "
            f"{units.pressure.text(rise)} over its normal highest. Mains may burst."
        )
    return warnings


def study_limits(impact: Impact) -> list[str]:
    """Warnings of what the study could not work out, which are for the office."""
    warnings = []
    if impact.starts and not impact.starts.converged.all():
        hours = [impact.starts.clock(row) for row in np.flatnonzero(~impact.starts.converged).tolist()]
        warnings.append(f"The starts at {listed(hours)} did not converge, and were not chosen.")
    if unknown := impact.restorations.unknown:
        warnings.append(
            f"What opening {link_names(impact, unknown)} would do is unknown: it did not converge."
        )
    if impact.restorations.untried:
        warnings.append(
            f"Only {MAX_VALVES_TRIED} of the {MAX_VALVES_TRIED + impact.restorations.untried:,} closed "
            "valves around those who lose water were tried: the widest with water behind them."
        )
    if not impact.sediment.whole_day:
        warnings.append(
            "A normal day could not be run to its end, so too many pipes may be flagged for sediment."
        )
    if (customers := impact.conditions.customers) and len(rows := dry_anyway_rows(impact, customers)):
        number_dry = counted(round(customers.count[rows].sum()), "customer")
        warnings.append(
            f"Even with nothing shut, the model leaves {number_dry} without water. "
            "They are listed apart, and count only for any longer time."
        )
    return warnings


def _unvalved_end(impact: Impact, pipe: int, node: int) -> str:
    network, segmentation = impact.analysis.network, impact.segmentation
    segment = segmentation.of_node[node]
    names = [network.links.ids[link] for link in segmentation.links[segment]]
    names += [segmentation.valves.ids[valve] for valve in segmentation.boundary[segment]]
    return (
        f"Do not cut into {network.links.ids[pipe]} yet. The model has it closed, but no valve is known "
        f"between it and {network.nodes.ids[node]}, so it may be live."
        + (f" To isolate that side, shut {names[0]} as well." if names else "")
    )


def _actions(impact: Impact) -> list[str]:
    actions = [f"takes {_count_or_no(len(impact.to_close), 'valve')}"]
    if sources := source_names(impact):
        actions.append(f"puts {listed(sources, 3)} out of service")
    if pumps := impact.pumps_stopped:
        actions.append(f"stops pump{'s' * (len(pumps) > 1)} {listed(pumps, 3)}")
    return actions


def _loss_of_service(impact: Impact) -> str:
    """'leaves 586 junctions without water (2 at once, the rest from 03:10) and 40 with low pressure'."""
    customers, headcount = impact.conditions.customers, impact.losses.normal.headcount
    service, noun = (
        (impact.losses.customer_groups, "customer") if headcount else (impact.losses.junctions, "junction")
    )
    count = headcount.customer_groups.count if headcount else np.ones(len(service.state))
    is_dry, later = service.state == NO_WATER, service.first > 0
    dry, low, at_once = (
        round(float(count[mask].sum())) for mask in (is_dry, service.state == LOW_PRESSURE, is_dry & ~later)
    )
    about = "at least " if not impact.converged else "about " if customers and customers.estimated else ""
    if not dry:
        if not impact.converged:
            return f"cuts off no {noun} at once"
        weak = f", but {about}{low:,} with low pressure" if low else " or with low pressure"
        return f"leaves no {'further ' if impact.baseline.runs_dry else ''}{noun} without water{weak}"
    details = []
    if critical := round(impact.losses.counts.get("critical_without_water", 0)):
        details.append(f"{critical:,} critical")
    if at_once < dry:
        clock = clock_times(impact, service.first[is_dry & later].min(keepdims=True))[0]
        details.append(f"{at_once:,} at once, the rest from {clock}" if at_once else f"from {clock}")
    text = f"leaves {about}{counted(dry, noun)} without water"
    text += f" ({'; '.join(details)})" if details else ""
    return f"{text} and {low:,} with low pressure" if low else text


def _water_lost(impact: Impact, units: Units) -> str:
    if not impact.converged:
        return "; the full harm is unknown, since the run did not converge"
    if lost := impact.lost_volume:
        hours, duration = impact.customer_hours, duration_text(impact.conditions.duration or 0)
        both = f"{number(hours, 3)} customer-hours and " if hours else ""
        return f"; {both}{volume_text(lost, units)} {'are' if both else 'is'} lost in {duration}"
    return f"; {impact.conditions.share(impact.shortfall)} of demand goes unmet" if impact.shortfall else ""


def _harms(impact: Impact, units: Units) -> list[str]:
    duration, first, lost = impact.conditions.duration, impact.first_shortfall, impact.lost_volume
    harms = []
    if impact.low.any():
        harms.append(f"the pressure falls too low at {counted(int(impact.low.sum()), 'junction')}")
    if impact.shortfall > 0 and not first:
        harms.append(f"{impact.conditions.share(impact.shortfall)} of demand goes unmet")
    if not impact.converged:
        harms.append("the full harm is unknown, since the run did not converge")
    elif duration and lost is not None and first is not None:
        if first > 0:
            harms.append(f"customers go short after {duration_text(first)}")
        harms.append(f"{volume_text(lost, units)} is lost in {duration_text(duration)}")
    elif not impact.shortfall:
        nothing = "it adds no shortfall to that" if impact.baseline.runs_dry else "no one goes short"
        harms.append(nothing + (f" within {duration_text(duration)}" if duration else ""))
    return harms


def _rezoning(impact: Impact, units: Units) -> str:
    count, critical = impact.rezoned_counts
    if not count:
        return ""
    who = counted(count, "customer") + (f" ({critical:,} critical)" if critical else "")
    rise = float(np.nanmax(impact.tap_rises))
    more = f", at up to {units.pressure.text(rise, 2)} more pressure" if rise >= 1 else ""
    return f"It rezones {who}{more}."


def _best_start(impact: Impact, units: Units) -> str:
    if not (starts := impact.starts) or (best := starts.best) is None:
        return ""
    text, least = (
        f"Started at {starts.clock(best)} by the model's clock, the best hour,",
        starts.lost_volume[best],
    )
    if not starts.counts:
        return f"{text} it loses {volume_text(least, units) if least else 'nothing'}."
    dry = round(starts.counts["customers_without_water"][best])
    return f"{text} it leaves {_count_or_no(dry, 'customer')} dry."


def _count_or_no(count: int, noun: str) -> str:
    return counted(count, noun) if count else f"no {noun}"


def _name_list(names: list[str]) -> str:
    return with_and(names) if len(names) <= 4 else listed(names, 3)
