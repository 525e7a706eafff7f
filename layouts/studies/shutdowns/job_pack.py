"""The job pack: one shutdown as steps for a crew to tick off. It names the critical customers, no others."""

import numpy as np
from markupsafe import Markup

from layouts.printed_parts import bullets, fact_list
from layouts.studies.shutdowns.critical_customers import (
    CriticalCustomer,
    critical_caveats,
    critical_customers,
    unplaced_rows,
)
from layouts.studies.shutdowns.hydrants import fire_notice, hydrant_caveats, printed_hydrants
from layouts.studies.shutdowns.office_pages import appendix
from layouts.studies.shutdowns.operations import Action, ValveOperation
from layouts.studies.shutdowns.site_maps import JobMaps, fire_notice_frame, job_maps
from layouts.studies.shutdowns.valve_tables import TICK, valve_checklist, valve_table, whole_id
from layouts.view import View
from wdnvv_core.base.clock import duration_text
from wdnvv_core.base.display import Units
from wdnvv_core.base.notes import counted
from wdnvv_core.network.geometry import Geometry
from wdnvv_core.studies.shutdowns.conditions import with_and
from wdnvv_core.studies.shutdowns.customer_lists import clock_times
from wdnvv_core.studies.shutdowns.job import ambiguity_warnings
from wdnvv_core.studies.shutdowns.result import Shutdown
from wdnvv_core.studies.shutdowns.valve_warnings import valve_warnings
from wdnvv_core.studies.shutdowns.wording import hazards, restoration_benefit, source_names, work_names

_PACK = Markup("""<div class="job-pack"><h2>Job pack: Shutting {work} at {start}</h2>{description}{header}
<p class="lead">{sentence}</p><section class="hazards"><h2>Before you start</h2>{warnings}</section>
<section>{overview}</section><ol class="steps">{steps}</ol>
<p class="blanks"><span>Water off at</span><span>Water on at</span><span>Name</span><span>Signature</span></p>
{sites}</div>""")
_STEP = Markup('<li id="step-{}"><h2>{} {}</h2>{}</li>')
_TASK = Markup('<p class="task">{} {}</p>')
_TEXT = Markup("<p>{}</p>")
_CAVEAT = Markup('<p class="caveat">{}</p>')
_MAX_HYDRANTS = 40
_CRITICAL_TABLE = Markup(
    '<table id="critical" class="operations"><thead><tr><th>Told</th><th>ID</th><th class="where">Critical '
    "customer</th><th>Can expect</th><th>When</th></tr></thead><tbody>{}</tbody></table>"
)
_CRITICAL_ROW = Markup(
    '<tr><td>{}</td><td>{}</td><td>{}{}</td><td class="expect">{}</td><td class="size">{}</td></tr>'
)
_POSSIBLY = Markup("<small><b>Possibly critical:</b> its code was not understood. {}</small>")
_GUESSED_VALVES = (
    "Do not work from this pack yet: its valves are assumed, and are not from the utility's records. "
    "It uses {}."
)


def job_pack(study: Shutdown, geometry: Geometry, view: View) -> Markup:
    units, maps = study.analysis.network.units(view.units), job_maps(study, geometry)
    date, description, duration = study.details.date, study.details.description, study.conditions.duration
    start, end = clock_times(study, np.array([0, duration or np.nan]))
    header = {
        "Date": f"{date:%A} {date.day} {date:%B %Y}" if date else "",
        "Start": start or "",
        "End": f"{end}, after {duration_text(duration)}" if duration else "",
    }
    if study.fire_notice:
        return fire_notice(
            study, geometry, units, fire_notice_frame(study, geometry), header | {"Contact": ""}
        )
    pack = _PACK.format(
        work=work_names(study),
        start=start,
        description=Markup('<p class="description">{}</p>').format(description) if description else "",
        header=fact_list(header | {"Job number": "", "Crew": ""}),
        sentence=study.sentence(units),
        warnings=bullets(_crew_warnings(study, maps, units)),
        overview=maps.overview_svg(),
        steps=Markup().join(_STEP.format(id, TICK, title, body) for id, title, body in _steps(maps, units)),
        sites=maps.sites_html(),
    )
    return pack + appendix(study, geometry, units) if study.appendix else pack


def _crew_warnings(study: Shutdown, maps: JobMaps, units: Units) -> list[str]:
    """All that bears on the work. How the files were read is the office's concern, and is left out."""
    valves, network = study.segmentation.valves, study.analysis.network
    warnings = [_GUESSED_VALVES.format(valves.description)] if valves.source in ("ends", "n-1") else []
    warnings += ambiguity_warnings(valves, study.isolation.work)
    warnings += hazards(study, units)
    visited = [each.valve for each in maps.operations if each.valve is not None]
    warnings += [note.text_in(units) for note in valve_warnings(study.segmentation, visited, study.valves)]
    if len(open_in_model := np.flatnonzero(valves.normally_closed & ~network.always_closed[valves.link])):
        warnings.append(
            f"The model has water passing {counted(len(open_in_model), 'valve')} that the records show "
            "closed, so others may lose water too."
        )
    if unplaced := valves.import_report and unplaced_rows(valves.import_report):
        warnings.append(
            f"{counted(unplaced, 'valve')} of the records could not be placed, so the street may have some "
            "that these maps lack."
        )
    if stirred := int(study.sediment.stirred.sum()):
        warnings.append(
            f"Water may be discoloured: the flow beats its daily peak in {counted(stirred, 'pipe')}."
        )
    if not study.conditions.duration:
        warnings.append("Only the first instant is known. More may lose water as tanks run down.")
    if maps.geometry.placed.any():
        warnings.append("The model lacks coordinates, so the maps are partly or wholly schematic.")
    return [
        *warnings,
        f"The figures are those of the model {network.name}. Check each valve before turning it.",
    ]


def _steps(maps: JobMaps, units: Units) -> list[tuple[str, str, Markup]]:
    """Each step's ID, title and content, in the order of the work."""
    study = maps.study

    def having(action: Action) -> list[ValveOperation]:
        return [operation for operation in maps.operations if operation.action == action]

    to_open, to_close, kept, failed = having("open"), having("close"), having("keep closed"), having("failed")
    sources = source_names(study)
    steps = [("tell", "Tell the customers", _notification(study, units))]
    if affected := study.hydrants:
        is_affected = len(affected.out) + len(affected.after.rows) > 0
        body = _TEXT.format(affected.sentence) + printed_hydrants(study, affected, units, _MAX_HYDRANTS)
        body += Markup().join(_CAVEAT.format(line) for line in hydrant_caveats(study, affected))
        steps.append(("fire-service", "Tell the fire service" if is_affected else "Hydrants", body))
    if restored := study.restored:
        (highest, node), nodes = restored.highest, study.analysis.network.nodes
        text = f"Open before closing anything: {restoration_benefit(restored)}."
        text += (
            "" if node is None else f" Pressure reaches {units.pressure.text(highest)} at {nodes.ids[node]}."
        )
        body = _TEXT.format(text) + valve_table("open", to_open, maps, units)
        steps.append(("open", f"Open {counted(len(to_open), 'valve')}", body))

    body = _tasks([f"Have pump {pump} stopped first." for pump in study.pumps_stopped])
    body += valve_table("valves", to_close, maps, units)
    body += _tasks([f"Isolate {name} at its site: no valve on this pack holds it back." for name in sources])
    if kept:
        body += Markup("<h3>Normally closed: check that each is closed, and leave it closed</h3>")
        body += valve_table("keep-closed", kept, maps, units)
    if failed:
        body += Markup("<h3>Valves that do not shut</h3>") + valve_table("failed", failed, maps, units, False)
    steps.append(("close", f"Close {counted(len(to_close), 'valve')}" if to_close else "Isolate", body))

    body = _tasks(["Prove that the main is isolated before cutting into it."])
    body += _tasks(
        [_link_to_work_on(study, item.link, units) for item in study.isolation.work if item.valve is None]
    )
    body += valve_table("work", having("work"), maps, units)
    valves, shut = study.segmentation.valves, study.isolation.shut_valves
    body += _tasks(
        [
            f"No water normally passes {item.name}. Leave it so before the main is refilled."
            for item in study.isolation.work
            if shut[item.link] or (item.valve is not None and valves.normally_closed[item.valve])
        ]
    )
    steps.append(("work", "Do the work", body + _left_open(study)))

    body = _TEXT.format("Refill slowly, and flush by the utility's own procedure. Reopen only these:")
    body = body + valve_checklist("reopen", to_close[::-1], maps) if to_close else Markup()
    body += _tasks([f"Put {name} back in service." for name in sources])
    body += _tasks([f"Have pump {pump} started again." for pump in study.pumps_stopped])
    if affected and is_affected:
        body += _tasks(["Tell the fire service when the hydrants are back."])
    if body:
        steps.append(("reopen", f"Reopen {counted(len(to_close), 'valve')}" if to_close else "Restore", body))
    if to_open:
        title = f"Close {counted(len(to_open), 'valve')} again"
        steps.append(("close-again", title, valve_checklist("close-again", to_open, maps)))
    return steps


def _tasks(texts: list[str]) -> Markup:
    return Markup().join(_TASK.format(TICK, text) for text in texts)


def _link_to_work_on(study: Shutdown, link: int, units: Units) -> str:
    """'Work on pipe P1 (200 mm, 85 m), between J1 and J2.'"""
    network, links = study.analysis.network, study.analysis.network.links
    size = f" ({units.diameter.text(links.diameter[link])}, {units.length.text(links.length[link])})"
    ends = f"{network.nodes.ids[links.start[link]]} and {network.nodes.ids[links.end[link]]}"
    return (
        f"Work on {links.noun(link)} {links.ids[link]}{size * (link < network.pipe_count)}, between {ends}."
    )


def _left_open(study: Shutdown) -> Markup:
    valves = study.segmentation.valves
    spare = study.valves[study.can_stay_open]
    spare = spare[~study.isolation.shut_valves[valves.link[spare]]]
    names = [f"{study.numbers[valve]} ({valves.ids[valve]})" for valve in spare.tolist()]
    text = f"Left open, with no supply beyond: {with_and(names)}. The mains there may drain back."
    return _TEXT.format(text) if names else Markup()


def _notification(study: Shutdown, units: Units) -> Markup:
    customers, counts = study.conditions.customers, study.losses.counts
    if customers:
        numbers = [round(counts["customers_without_water"]), round(counts["customers_low_pressure"])]
        numbers.append(study.rezoned_counts[0] or 0)
        who = f"{'about ' * customers.estimated}{counted(sum(numbers), 'customer')}"
    else:
        rezoned = study.restored.rezoned & ~study.dry & ~study.weak if study.restored else np.zeros(0)
        numbers = [int(mask.sum()) for mask in (study.dry, study.weak, rezoned)]
        who = f"the customers at {counted(sum(numbers), 'junction')}"
    states = zip(numbers, ("without water", "with low pressure", "rezoned"), strict=True)
    parts = [
        f"{number:,} {state}" if number < sum(numbers) else f"all {state}"
        for number, state in states
        if number
    ]
    text = f"Notify {who}: {with_and(parts)}."
    text += " The notification list names them." if customers and not customers.estimated else ""
    rows = Markup().join(_critical_row(each, units) for each in critical_customers(study))
    return (
        (_tasks([text]) if any(numbers) else Markup())
        + (_CRITICAL_TABLE.format(rows) if rows else "")
        + Markup().join(_CAVEAT.format(line) for line in critical_caveats(study))
    )


def _critical_row(customer: CriticalCustomer, units: Units) -> Markup:
    name = "" if customer.name == customer.id else customer.name
    remark = _POSSIBLY.format(customer.code) if customer.is_unclear else ""
    return _CRITICAL_ROW.format(
        TICK, whole_id(customer.id), name, remark, customer.effect(units), customer.period
    )
