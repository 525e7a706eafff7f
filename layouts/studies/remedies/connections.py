"""The best new connections. One job finds what each break does, and a second searches."""

import hashlib
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from dash import html

from layouts.map.layers import Colouring, Layer
from layouts.map.overlay import Badge, Highlight, Overlay
from layouts.parts import facts, view_button
from layouts.studies.improve.proposals import try_button
from layouts.studies.page import Exports, Page, Running, Selection, StudyControls
from layouts.studies.remedies.marks import connection_lines, proposal_card, strike_button, struck_out_line
from layouts.studies.renewal.figures import annual_facts, assumption_notes, baseline_notice
from layouts.studies.renewal.records import LOG_FILE, RATE_KEYS, REGISTER_FILE, assets_of
from layouts.studies.shutdowns.customers import CUSTOMER_FILE, customers_of
from layouts.studies.shutdowns.valves import VALVE_FILE
from layouts.view import View
from wdnvv_core.base.arrays import Ints
from wdnvv_core.base.display import Unit, Units, percent
from wdnvv_core.base.notes import capitalised, counted, listed
from wdnvv_core.base.progress import Progress
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.studies.connections.options import SEARCH_OPTIONS, check_price, price_text
from wdnvv_core.studies.connections.result import Connections
from wdnvv_core.studies.connections.study import STUDY, connection_count, find_connections
from wdnvv_core.studies.risk.assets import PipeAssets
from wdnvv_core.studies.risk.consequences import Consequences, find_consequences


@dataclass(frozen=True)
class _SearchKey:
    """The search's arguments. Equal break rates make equal keys."""

    consequences: Consequences = field(compare=False, repr=False)
    assets: PipeAssets = field(compare=False, repr=False)
    digest: bytes


def _job(analysis: SolvedNetwork, *, so_far: Any, **options: Any) -> Consequences:
    return find_consequences(analysis, **options)


def _search_job(consequences: Consequences, view: View) -> tuple[Any, ...]:
    assets = assets_of(consequences.analysis.network, view)
    key = _SearchKey(consequences, assets, hashlib.sha256(assets.breaks_per_year.tobytes()).digest())
    count = connection_count(view["connection_count"])
    return _search, key, count, view["connection_length"], view["struck_out"] or ""


def _search(
    analysis: SolvedNetwork, key: _SearchKey, count: int, length: float, struck_out: str, progress: Progress
) -> Connections:
    return find_connections(key.consequences, key.assets, count, length, struck_out, progress=progress)


def _finish(consequences: Consequences, ranking: Ranking, view: View) -> Connections:
    check_price(view["connection_cost"], "a metre of new pipe")
    assets = assets_of(ranking.analysis.network, view)
    return replace(view.extras["look"], pipe_assets=assets, connection_cost=view["connection_cost"])


def _owner_of_pipes(study: Connections) -> Ints:
    """For each pipe, the connection that does most for it, or that brings it into a loop; else -1."""
    segmentation = study.consequences.conditions.segmentation
    most, owner = np.zeros(segmentation.count), np.full(segmentation.count, -1)
    for place, each in enumerate(study.connections):
        is_more = each.saved > most[each.segments]
        owner[each.segments[is_more]], most[each.segments[is_more]] = place, each.saved[is_more]
    owner = owner[segmentation.of_link[: len(study.assets.km)]]
    for place, pipes in enumerate(study.looped_pipes):
        owner[pipes[owner[pipes] < 0]] = place
    return owner


def _selections(study: Connections) -> list[dict[str, str]]:
    """For each connection, the change of the view that selects the pipe which it helps most."""
    owner, ids = _owner_of_pipes(study), study.analysis.network.pipe_ids
    return [
        {"pipe": ids[np.where(owner == place, study.pipe_benefit, -np.inf).argmax()]}
        if place in owner
        else {}
        for place in range(len(study.connections))
    ]


def _selected(study: Connections, view: View) -> int | None:
    pipe = study.analysis.network.pipe_index.get(view.pipe or "")
    return None if pipe is None or (place := int(_owner_of_pipes(study)[pipe])) < 0 else place


def _card(study: Connections, place: int, selection: dict[str, str], view: View, units: Units) -> html.Li:
    connection, looped = study.connections[place], len(study.looped_pipes[place])
    title = view_button(
        f"{place + 1}. {' to '.join(connection.node_ids)}", selection, className="link", title="Show it"
    )
    work = f"{units.length.text(connection.length)} of {units.diameter.text(connection.diameter)}"
    if study.connection_cost is not None:
        work += f", {price_text(study.connection_cost * connection.length, study.assets)}"
    loops = f" Brings {counted(looped, 'pipe')} into a loop." * bool(looped)
    line = html.P([html.B(f"{percent(study.benefit[place])} of the risk"), f" for {work}.{loops}"])
    remarks = [f"{capitalised(text)}."] if (text := study.flags[place].text) else []
    return proposal_card(title, [line], remarks, [connection.change], strike_button(view, [connection.pair]))


def body(study: Connections, ranking: Ranking, view: View) -> list[Any]:
    units = ranking.analysis.network.units(view.units)
    cards = [_card(study, place, each, view, units) for place, each in enumerate(_selections(study))]
    all_at_once = html.Div(
        [
            html.Span("Each gain is after those above it.", className="quiet"),
            try_button(study.changes, f"Try all {len(cards)}", id="try-connections"),
        ],
        className="row spread",
    )
    return [
        baseline_notice(study, units),
        *(html.P(text, className="notice") for text in study.choice.warnings),
        annual_facts(study, units),
        html.Ul(cards, className="proposals") if cards else html.P(study.choice.reason, id="no-connections"),
        all_at_once if cards[1:] else None,
        struck_out_line(view),
        *assumption_notes(study, units),
    ]


def _overlay(study: Connections, view: View) -> Overlay:
    links, place = study.analysis.network.links, _selected(study, view)
    looped = study.looped_pipes if place is None else study.looped_pipes[place : place + 1]
    highlights = (
        Highlight(
            "Brought into a loop", "band", "out", np.concatenate([np.zeros(0, dtype=np.int64), *looped])
        ),
        connection_lines(study.connections),
    )

    def link_at(node: int) -> int:
        return int(((links.start == node) | (links.end == node)).argmax())

    badges = tuple(
        Badge(
            link_at(each.start),
            each.start,
            str(k + 1),
            "solid",
            f"{' to '.join(each.node_ids)}\nRemoves {percent(study.benefit[k])} of the risk",
            selection,
        )
        for k, (each, selection) in enumerate(zip(study.connections, _selections(study), strict=True))
    )
    focus = None
    if place is not None:
        ends = study.connections[place].start, study.connections[place].end
        focus = np.r_[study.rescued_pipes(place), study.looped_pipes[place], list(map(link_at, ends))]
    return Overlay(highlights, badges, {"solid": "Its number in the list"}, focus=focus)


def _detail(study: Connections, view: View) -> list[Any]:
    if (place := _selected(study, view)) is None:
        return []
    ids, connection = study.analysis.network.pipe_ids, study.connections[place]
    lines = {
        "Eases breaks in": listed([ids[pipe] for pipe in study.rescued_pipes(place)], 5),
        "Brings into a loop": listed([ids[pipe] for pipe in study.looped_pipes[place]], 5) or "no more pipes",
    }
    return [html.H3([f"Connection {place + 1} ", html.Small(" to ".join(connection.node_ids))]), facts(lines)]


def _layer(study: Connections, units: Units) -> Layer:
    benefit = np.where(study.pipe_benefit > 1e-6, study.pipe_benefit, 0)
    return Layer(Unit("% of all", 0.01), benefit, marks=[], label="Risk removed")


PAGE = Page(
    STUDY,
    "Improve",
    body,
    (
        Colouring(
            "connections",
            "New connections",
            Connections.sentence,
            _layer,
            "Each is a straight line: the model knows no streets, rivers or land. Click a number to zoom in.",
        ),
    ),
    Running(
        job=_job,
        finish=_finish,
        prepare=lambda ranking, view: customers_of(view),
        reads=("epsg",),
        redraws=("connection_count", *(option.key for option in SEARCH_OPTIONS), *RATE_KEYS),
    ),
    StudyControls(
        attachments=(VALVE_FILE, REGISTER_FILE, LOG_FILE, CUSTOMER_FILE), unlisted=("rates", "struck_out")
    ),
    Selection(_overlay, _detail, _search_job),
    Exports(("csv", "xlsx", "geojson", "zip")),
)
