"""How the reading of valve layers and registers grows to 200,000 rows, and how soon too much is refused."""

import io
import multiprocessing
import os
import time
import zipfile
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.measuring import duration, peak_memory, row
from tests import layers
from tests.networks import streets
from wdnvv_core import NetworkFileError
from wdnvv_core.export.workbook import Worksheet, write_workbook
from wdnvv_core.reading.epanet import read_network
from wdnvv_core.reading.records.register import read_register
from wdnvv_core.reading.records.valves import read_valves

ROWS = (20_000, 200_000)


def records():
    """Each file has two rows to a pipe, and is read in a process of its own. Times are the processor's."""
    networks = [read_network(streets(rows // 2).encode(), "streets.inp") for rows in ROWS]
    valves, mains = zip(*map(_features, networks), strict=True)
    for work, read, write, features in (
        ("valves, CSV with WKT", read_valves, layers.wkt, valves),
        ("valves, GeoJSON", read_valves, layers.geojson, valves),
        ("valves, shapefile", read_valves, layers.zipped_shapefile, valves),
        ("valves, GeoPackage", read_valves, layers.geopackage, valves),
        ("mains by ID, workbook", read_register, _workbook, mains),
        ("mains by their lines, GeoPackage", read_register, _only_lines, mains),
    ):
        (small, _), (large, memory) = map(_apart, [read] * 2, map(write, features), networks)
        ours, ratio = f"{duration(large)}, {memory:,.0f} MB", large / small
        met = ratio < 15 and memory < 1000
        row(f"{ROWS[1]:,} {work}", ours, f"A tenth: {duration(small)}", f"{ratio:.1f}×", "15×, 1 GB", met)
    seconds, _ = _apart(_refused, _too_many_cells(), networks[0])
    row("Refusing a workbook of 5.2 million cells", duration(seconds), "", "", "5 s", seconds < 5)


def _features(network):
    links, xy, count = network.links, network.nodes.xy, network.pipe_count
    start, end = xy[links.start[:count]], xy[links.end[:count]]
    noise = np.random.default_rng(0).normal(0, 0.3, (2 * count, 2))
    points = (np.r_[0.95 * start + 0.05 * end, 0.05 * start + 0.95 * end] + noise).round(2).tolist()
    valves = [
        {
            "FACILITYID": f"V{k}",
            "TYPE": ("Gate", "Gate", "Hydrant")[k % 3],
            "STATUS": "Active",
            "DIAMETER": 150,
        }
        | {"STREET": f"Street {k // 50}", "at": tuple(point)}
        for k, point in enumerate(points)
    ]
    lines = np.stack([start, end], axis=1) + 0.5
    lines = np.r_[lines, lines + 2 * np.ptp(xy, axis=0)].tolist()
    ids = [*network.pipe_ids, *(f"elsewhere-{k}" for k in range(count))]
    mains = [
        {"PIPE_ID": name, "ASSET_ID": f"A{k}", "MATERIAL": "CI", "LAID": 1920 + k % 90, "BREAKS": k % 3}
        | {"YEARS": 10, "STREET": f"Street {k // 50}", "at": line}
        for k, (name, line) in enumerate(zip(ids, lines, strict=True))
    ]
    return valves, mains


def _workbook(mains):
    heads = [head for head in mains[0] if head != "at"]
    return write_workbook(
        [Worksheet("Mains", heads, [[main[head] for main in mains] for head in heads])], False
    )


def _only_lines(mains):
    return layers.geopackage([{key: main[key] for key in main if key != "PIPE_ID"} for main in mains])


def _too_many_cells():
    with zipfile.ZipFile(io.BytesIO(_workbook([{"id": 1}]))) as small:
        files = {name: small.read(name) for name in small.namelist()}
    rows = (b"<row>" + b"<c><v>1</v></c>" * 26 + b"</row>") * 200_000
    sheet = next(name for name in files if name.endswith("/sheet1.xml"))
    return layers.zipped(files | {sheet: files[sheet].replace(b"</sheetData>", rows + b"</sheetData>")})


def _refused(data, name, network):
    try:
        read_register(data, name, network)
    except NetworkFileError as error:
        assert "limit of" in str(error)
    else:
        raise AssertionError("It was read.")


def _apart(read, data, network):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, read, data, network).result()


def _measured(read, data, network):
    with peak_memory(os.getpid()) as peak:
        started = time.thread_time()
        read(data, "file", network)
        return time.thread_time() - started, peak[0]
