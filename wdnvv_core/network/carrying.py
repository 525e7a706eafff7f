"""Carrying valves and customers from the unchanged network, on which they are placed, to a changed one."""

from dataclasses import replace
from itertools import chain

import numpy as np

from wdnvv_core.base.import_report import OwnColumns
from wdnvv_core.base.packed_strings import PackedStrings
from wdnvv_core.network import Network
from wdnvv_core.network.customers import AT_A_NODE, Customers
from wdnvv_core.network.placed import carrier
from wdnvv_core.network.valves import WHOLE_LINK, Valves, place_name


@carrier
def carry_valves(valves: Valves, network: Network) -> Valves:
    """The valves, and those that the changes add wherever no working one stands."""
    assert network.changes
    link, nodes, links = network.carried_links(valves.link), network.node_index, network.link_index
    taken = set(zip(link[valves.operable].tolist(), valves.node[valves.operable].tolist(), strict=True))
    places = [(links[valve.link], nodes[valve.node]) for valve in network.changes.valves]
    places = [place for place in places if taken.isdisjoint([place, (place[0], WHOLE_LINK)])]
    names = [place_name(network, *place) for place in places]
    added = np.array(places, dtype=np.int64).reshape(-1, 2)

    def extended(values: np.ndarray, fill: float) -> np.ndarray:
        return np.concatenate([values, np.full((len(added), *values.shape[1:]), fill, values.dtype)])

    if survey := valves.survey:
        is_opened = np.isin(link, [links[name] for name in network.changes.opened])
        survey = replace(
            survey,
            xy=extended(survey.xy, np.nan),
            distance=extended(survey.distance, np.nan),
            along=extended(survey.along, np.nan),
            diameter=extended(survey.diameter, np.nan),
            doubts=extended(survey.doubts, 0),
            closed=extended(survey.closed & ~is_opened, False),
            own=_with_blank_rows(survey.own, len(added)),
        )
    return replace(
        valves,
        ids=(*valves.ids, *(f"{name} (new)" if name in valves.index else name for name in names)),
        link=np.r_[link, added[:, 0]],
        node=np.r_[valves.node, added[:, 1]],
        operable=extended(valves.operable, True),
        survey=survey,
    )


@carrier
def carry_customers(customers: Customers, network: Network) -> Customers:
    """The customers where they were, and a row for each change that adds some."""
    assert network.changes
    if not (added := [demand for demand in network.changes.demands if demand.customers]):
        return customers
    none = np.zeros(len(added), dtype=bool)
    return replace(
        customers,
        ids=PackedStrings(chain(customers.ids, (f"new at {demand.junction}" for demand in added))),
        count=np.r_[customers.count, [demand.customers or 0 for demand in added]],
        critical=np.r_[customers.critical, none],
        unclear=None if customers.unclear is None else np.r_[customers.unclear, none],
        node=np.r_[customers.node, [network.node_index[demand.junction] for demand in added]],
        pipe=np.r_[customers.pipe, [AT_A_NODE] * len(added)],
        xy=np.r_[customers.xy, np.full((len(added), 2), np.nan)],
        own=_with_blank_rows(customers.own, len(added)),
    )


def _with_blank_rows(own: OwnColumns, count: int) -> OwnColumns:
    columns = {head: PackedStrings(chain(cells, [""] * count)) for head, cells in own.columns.items()}
    return replace(own, columns=columns)
