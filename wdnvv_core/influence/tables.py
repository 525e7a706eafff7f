"""A ranking's tables, each in rank order. `unit` is that of the influence."""

from itertools import pairwise

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.result import Table
from wdnvv_core.influence.pipes import PipeState
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.influence.ties import in_rank_order
from wdnvv_core.network.geometry import known_positions

_STATE_NAMES = np.array([state.name.lower() for state in PipeState])


def pipes_table(
    analysis: SolvedNetwork,
    influence: Floats,
    ranks: Ints,
    main_influence: Floats,
    main_ranks: Ints,
    unit: str,
) -> Table:
    """The pipes, each with its main's influence and rank, which the arguments hold at a main's first pipe."""
    network, facts, mains = analysis.network, analysis.pipes, analysis.mains
    links, pipes, node_ids = network.links, slice(network.pipe_count), network.nodes.ids
    in_main, first = mains.of_pipe >= 0, mains.first_of_pipe
    table = Table(
        {
            "id": network.pipe_ids,
            "influence": influence,
            "rank": ranks,
            "insignificant": facts.insignificant,
            "state": _STATE_NAMES[facts.state],
            "nearly_stagnant": facts.nearly_stagnant,
            "dependent_demand": analysis.dependents.demand,
            "dependent_junctions": analysis.dependents.count,
            "start_node": [node_ids[node] for node in links.start[pipes]],
            "end_node": [node_ids[node] for node in links.end[pipes]],
            "length": links.length[pipes],
            "diameter": links.diameter[pipes],
            "flow": facts.flow,
            "velocity": facts.velocity,
            "head_loss": facts.head_loss,
            "tag": links.tags[pipes],
            "main": [mains.ids[main] if main >= 0 else None for main in mains.of_pipe.tolist()],
            "main_influence": np.where(in_main, main_influence[first], np.nan),
            "main_rank": [rank or None for rank in (main_ranks[first] * in_main).tolist()],
        },
        {"influence": unit, "main_influence": unit}
        | {"dependent_demand": "m³/s", "flow": "m³/s", "velocity": "m/s"}
        | dict.fromkeys(("length", "diameter", "head_loss"), "m"),
        brief=(
            "rank",
            "id",
            "influence",
            "state",
            "nearly_stagnant",
            "dependent_demand",
            "dependent_junctions",
        ),
    )
    return table.take(in_rank_order(ranks))


def nodes_table(analysis: SolvedNetwork, influence: Floats, ranks: Ints, unit: str) -> Table:
    table = Table(
        {
            "id": analysis.network.nodes.ids,
            "influence": influence,
            "rank": ranks,
            "insignificant": analysis.insignificant_nodes,
        },
        {"influence": unit},
        points=np.where(known_positions(analysis.network)[:, None], analysis.network.nodes.xy, np.nan),
    )
    return table.take(in_rank_order(ranks))


def mains_table(analysis: SolvedNetwork, influence: Floats, ranks: Ints, unit: str) -> Table:
    """`influence` and `ranks` are by pipe, and hold a main's at its first pipe."""
    mains, ids = analysis.mains, analysis.network.pipe_ids
    members = [ids[pipe] for pipe in mains.pipes.tolist()]
    table = Table(
        {
            "id": mains.ids,
            "name": mains.names,
            "influence": influence[mains.first],
            "rank": ranks[mains.first],
            "length": mains.length,
            "flow": mains.highest(np.abs(analysis.pipes.flow)),
            "pipes": [members[start:end] for start, end in pairwise(mains.offsets.tolist())],
        },
        {"influence": unit, "length": "m", "flow": "m³/s"},
        brief=("rank", "id", "name", "influence", "length", "flow", "pipes"),
    )
    return table.take(in_rank_order(ranks[mains.first]))
