"""No order of drags and typed times leaves a surprising state. The page's own rules are run in Node."""

import json
import shutil
import subprocess

import numpy as np
import pytest

from tests.networks import ROOT, require
from wdnvv_core.influence.settings import Settings

_USUAL = 900.0
_RUN = """
import { timesAfter } from "./assets/client/time/time-rules.js";
const resolved = (given) => {
  const horizon = given.horizon ?? USUAL, delay = given.delay ?? horizon / 4;
  const usual = (horizon - delay) / 5;
  return { horizon, delay, pulse_length: given.pulse_length ?? usual, period: given.period ?? usual, given };
};
let text = "";
for await (const part of process.stdin) text += part;
const run = ({ given, moves }) => moves.map(([parameter, value, isPulse, dragged]) => {
  const how = { isPulse, isSine: !isPulse, usualHorizon: USUAL, dragged };
  given = timesAfter(parameter, value, resolved(given), how);
  return resolved(given);
});
console.log(JSON.stringify(JSON.parse(text).map(run)));
""".replace("USUAL", str(_USUAL))


def after(runs):
    require(shutil.which("node"), "Node.js")
    command = ["node", "--input-type=module", "-e", _RUN]
    done = subprocess.run(
        command, input=json.dumps(runs), cwd=ROOT, text=True, capture_output=True, check=True
    )
    return json.loads(done.stdout)


def test_a_delay_that_pushes_keeps_the_time_watched_and_stays_where_it_was_put():
    moves = [("delay", 5000, False, True), ("horizon", 9000, False, True), ("horizon", 300, False, False)]
    [states] = after([{"given": {"horizon": 60, "delay": 10, "pulse_length": None}, "moves": moves}])
    assert [(state["horizon"], state["delay"]) for state in states] == [
        (5050, 5000),
        (9000, 5000),
        (300, 150),
    ]


def test_random_sequences_of_drags():
    random, names = np.random.default_rng(0), ["horizon", "delay", "pulse_length"]

    def move(is_pulse):
        value = None if random.random() < 0.05 else float(f"{10 ** random.uniform(-2, 4):.4g}")
        return names[random.integers(2 + is_pulse)], value, is_pulse, bool(value and random.random() < 0.8)

    runs = [
        {"given": dict.fromkeys(names), "moves": [move(run % 2 == 1) for _ in range(30)]}
        for run in range(300)
    ]
    for run, states in zip(runs, after(runs), strict=True):
        was = {"horizon": _USUAL, "delay": _USUAL / 4, "pulse_length": 135, "period": 135}
        for (name, value, is_pulse, dragged), now in zip(run["moves"], states, strict=True):
            Settings("pulse" if is_pulse else "step", **now["given"]).timing(
                _USUAL / 0.9
            )  # the server agrees
            watched, watched_before = now["horizon"] - now["delay"], was["horizon"] - was["delay"]
            assert value is None or now[name] == pytest.approx(value, rel=1e-9)
            if dragged:
                assert watched >= 0.99 * min(watched_before, 0.1 * now["horizon"])
            if name == "horizon" and now["horizon"] >= was["horizon"] and value is not None:
                assert now["delay"] == was["delay"]
            if name == "delay" and now["horizon"] != was["horizon"]:
                assert watched == pytest.approx(watched_before, rel=1e-6)
            if name == "delay" and now["delay"] <= was["delay"]:
                assert now["horizon"] == was["horizon"]
            if name == "pulse_length":
                assert now["delay"] == was["delay"]
            if name != "pulse_length" and value is not None:
                assert is_pulse or now["period"] == was["period"]
                if was["pulse_length"] <= watched:
                    assert now["pulse_length"] == pytest.approx(was["pulse_length"], rel=1e-6)
            was = now
