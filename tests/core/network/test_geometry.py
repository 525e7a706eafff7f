"""Drawing files with all, some or none of their coordinates."""

import numpy as np
from scipy.spatial import KDTree

from tests.networks import base_with, solved
from wdnvv_core.network.geometry import map_geometry
from wdnvv_core.reading import read_network


def test_vertices_are_followed():
    geometry = map_geometry(read_network(base_with("[VERTICES]\nP2 100 350\nP2 300 350").encode(), ""))
    assert geometry.points[slice(*geometry.offsets[1:3])].tolist() == [
        [0, 300],
        [100, 350],
        [300, 350],
        [400, 300],
    ]
    assert not geometry.placed.any()


def test_a_missing_node_is_put_near_its_neighbours():
    geometry = map_geometry(read_network(base_with("", "J5 400 0\n", "").encode(), ""))
    assert np.flatnonzero(geometry.placed).tolist() == [4]
    assert np.linalg.norm(geometry.xy[4] - [400, 0]) < 200


def test_an_automatic_layout_keeps_pipes_short_and_nodes_apart():
    network = solved("66").network
    xy = map_geometry(network).xy
    lengths = np.linalg.norm(xy[network.links.start] - xy[network.links.end], axis=1)
    assert lengths.max() < 0.2 * np.ptp(xy, axis=0).max()
    assert np.quantile(KDTree(xy).query(xy, 2)[0][:, 1], 0.05) > 0.15 * np.median(lengths)
