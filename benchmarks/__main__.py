import argparse
import os
import platform

from benchmarks import (
    accuracy,
    changes,
    closures,
    commands,
    connections,
    customers,
    dashboard,
    engine,
    exports,
    fire_flow,
    foresight,
    growth,
    outages,
    plan,
    reading,
    records,
    shutdowns,
    what_if,
)

DEFAULT = (
    engine.net6,
    engine.city,
    engine.kernel,
    engine.threads,
    commands.process,
    commands.closures,
    closures.city_closures,
    closures.day,
    changes.changes,
    dashboard.repaint,
    dashboard.decisions,
    what_if.change_to_repaint,
    growth.growth,
    growth.largest,
    exports.exports,
    shutdowns.shutdowns,
    outages.outages,
    customers.customers,
    plan.plan,
    foresight.forecast,
    foresight.new_valves,
    connections.connections,
    records.records,
    fire_flow.fire_flow,
    fire_flow.fire_flow_look,
)
OPTIONAL = (
    accuracy.accuracy,
    engine.dense_city,
    reading.reading,
    fire_flow.fire_flow_growth,
    fire_flow.fire_flow_accuracy,
)
BY_NAME = {benchmark.__name__: benchmark for benchmark in (*DEFAULT, *OPTIONAL)}

parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Needs Chromium and ../shared.")
parser.add_argument(
    "--only", nargs="+", choices=BY_NAME, default=[benchmark.__name__ for benchmark in DEFAULT]
)
parser.add_argument(
    "--dense-city", action="store_true", help="run BWSN_Network_2's dense baseline to its end: slow"
)
options = parser.parse_args()

print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
print("| Work | Ours | Baseline | Ratio | Target |\n|---|---|---|---|---|")
for name in options.only:
    BY_NAME["dense_city" if name == "city" and options.dense_city else name]()
