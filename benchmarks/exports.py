"""How the time to write each format grows with the network."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from benchmarks.measuring import duration, row, timed
from tests.networks import solved, streets
from wdnvv_core.base.display import SI
from wdnvv_core.base.result import Result
from wdnvv_core.export import ENDINGS, export
from wdnvv_core.export.text import as_text
from wdnvv_core.network import Network
from wdnvv_core.reading.epanet import read_network


@dataclass(repr=False)
class Repeated(Result):
    """Net3's ranking, repeated over a larger network's pipes and nodes, which spares solving that."""

    network: Network

    def sentence(self, units):
        return ""

    def context(self, units=SI):
        return solved("Net3").rank().context(units)

    def tables(self):
        tables = solved("Net3").rank().tables()
        for name, ids in (("pipes", self.network.pipe_ids), ("nodes", self.network.nodes.ids)):
            table = tables[name].take(np.arange(len(ids)) % tables[name].length)
            tables[name] = replace(table, columns={**table.columns, "id": ids})
        return tables


def exports(sizes=(40_000, 400_000)):
    solved("Net3")
    results = [Repeated(read_network(streets(pipes).encode(), "streets.inp")) for pipes in sizes]
    for format in ("table", *ENDINGS.values()):
        small, large = (
            timed(
                partial(as_text, result, None, 0)
                if format == "table"
                else partial(export, result, format, result.network)
            )[0]
            for result in results
        )
        work = f"Writing {format}, {sizes[1]:,} pipes against {sizes[0]:,}"
        row(
            work,
            duration(large),
            duration(small),
            f"{large / small:.1f}×",
            "at most 15×",
            large <= 15 * small,
        )
