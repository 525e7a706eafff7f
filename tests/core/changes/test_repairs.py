"""The exported file opens in plain EPANET and in wntr, and means there what it means to us."""

import random

import pytest

from tests.core.changes.reference import (
    INITIAL_QUALITY,
    WALL_COEFFICIENT,
    assert_same_flows,
    flows_of,
    toolkit,
)
from tests.core.changes.test_applying import differences, model
from tests.networks import shared
from wdnvv_core import NetworkFileError
from wdnvv_core.changes import apply_changes, repair_for_export
from wdnvv_core.changes.model_file import ModelFile
from wdnvv_core.changes.switching import switched_links
from wdnvv_core.reading.epanet import read_network
from wdnvv_core.reading.source import example_path, load_bytes

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:wntr")
ACCURACY = 1e-4
"""The solver's. Both runs take the same steps, and some public models cannot be solved more closely."""


def our_flows(network, folder, hours):
    """From the text that our reader gives EPANET, by the link's place."""
    flows = flows_of(network.epanet_input.encode(), folder, hours, ACCURACY)
    return {index: flows[f"l{index}"] for index in range(len(network.links.ids))}


def in_wntr(data, folder):
    import wntr

    (folder / "for-wntr.inp").write_bytes(data)
    return wntr.network.WaterNetworkModel(str(folder / "for-wntr.inp"))


def check_export(data, folder, hours=24, through_wntr=True):
    """`through_wntr` also runs the model as wntr holds it, which shows what wntr misreads in silence."""
    repaired, notes = repair_for_export(data)
    assert repair_for_export(repaired)[0] == repaired
    assert (repaired != data) == any(note.level == "repair" for note in notes)
    warnings, ids = " ".join(map(str, notes)), read_network(repaired, "repaired.inp").links.ids
    if "no path to a source" in warnings:
        with toolkit(repaired, folder):
            return repaired
    network = read_network(data, "model.inp")
    unchanged = set(ids) & set(network.links.ids)
    renamed = (link for link in ids if link not in unchanged)
    new_ids = [link if link in unchanged else next(renamed) for link in network.links.ids]
    expected = dict(zip(new_ids, our_flows(network, folder, hours).values(), strict=True))
    assert_same_flows(flows_of(repaired, folder, hours, ACCURACY), expected, 1e-5)
    if "wntr cannot" not in warnings:
        held = in_wntr(repaired, folder)
        if through_wntr and "but wntr takes" not in warnings:
            rewritten = read_network(*load_bytes(held))
            flows = dict(zip(rewritten.links.ids, our_flows(rewritten, folder, hours).values(), strict=True))
            assert_same_flows(flows, expected, 1e-4)
    return repaired


LONG = b"A_NAME_OF_WELL_OVER_THIRTY_ONE_CHARACTERS_"
SLIPS = {
    "text before the title": [(b"[TITLE]", b"Exported today\n[TITLE]")],
    "byte-order mark, NUL": [(b"[TITLE]", b"\xef\xbb\xbf[TITLE]"), (b" R2 30", b" R2\x0030")],
    "line ends of an old Mac": [(b"\n", b"\r")],
    "stray carriage return": [(b";trunk", b";tr\runk"), (b"\n", b"\r\n")],
    "code page": [("â".encode(), b"\xe2"), ("É".encode(), b"\xc9")],
    "no-break space": [(b" P2  J1", " P2\xa0J1".encode())],
    "headers": [(b"[CONTROLS]", b"[CONTROL] ;pumps"), (b"[ENERGY]", b"[ZONES]\nA 1\n[LEAKAGE]\n[ENERGY]")],
    "links first": [(b"[JUNCTIONS]", b"[STATUS]\nP2 Closed\n[PIPES]\nP0 J1 J4 9 99 99\n[JUNCTIONS]")],
    "trace first": [(b"[JUNCTIONS]", b"[OPTIONS]\nQuality Trace R1\n[JUNCTIONS]")],
    "late tank, no end": [(b" T1 60 5 0 50 60 0\n", b""), (b"[END]\n", b"[TANKS]\nT1 60 5 0 50 60 0")],
    "tank among reservoirs": [(b"[TANKS]\n", b""), (b"[PIPES]", b"[TANKS]\nR3 5\n[PIPES]\nP0 R3 J1 9 9 99")],
    "no section for reservoirs": [(b"[TANKS]\n", b""), (b"[RESERVOIRS]", b"[TANKS]")],
    "decimal commas": [(b".", b",")],
    "long IDs": [(b"J2", LONG + b"1"), (b"J3", LONG + b"2"), (b"Day", LONG), (b"C1", LONG), (b"R1", LONG)],
    "IDs with spaces": [(b"P3", b'"P 3"'), (b"J6", b'"J;6"'), (b"P9", b'"P9"'), (b"Usual", b'"Us ual"')],
    "case": [(b" P2  J1 J2", b" P2  j1 j2"), (b" R1 0.5", b" r1 0.5"), (b"LINK P5", b"LINK p5")],
    "short and long rows": [(b"J2  400 150 100", b"J2  400 150"), (b"0 CV", b"CV"), (b" J8\t10", b" J8")],
    "leftovers": [
        (b" P10 Closed", b" P10 Closed\n P99 Open\n P2 0.5"),
        (b" R1 0.5", b" R9 0.5\n J1 high\n[SOURCES]\nR9 MASS 1\n[TAGS]\nLINK P99 x\n[REPORT]\nNodes J1 J99"),
        (b" Global Price 0.1", b" Global Pattern None\n Pump U9 Price 1\n[REACTIONS]\nWall P99 1"),
        (b"J7 1050 0", b"J77 1050 0\nJ7 x y"),
        (b"THEN PIPE P3", b"THEN PIPE P99"),
        (b" J6 0.2", b" J6 0.2\n T1 1"),
    ],
    "source and report": [
        (b"[TIMES]", b"[SOURCES]\nR1 1.5\n[REPORT]\nFile out.rpt\n[BACKDROP]\nUnits Ninguna\n[TIMES]")
    ],
    "range of statuses": [(b" P10 Closed", b" P7 P8 Closed")],
    "old pump and multiplier": [
        (b"HEAD C1 PATTERN Flat", b"50 4"),
        (b"[EMITTERS]", b"MULTIPLY 2\n[EMITTERS]"),
        (b" Demand Multiplier 1.25\n", b""),
    ],
    "unused series": [
        (b" Flat 1", b" Flat 1\n Spare 1 x"),
        (b"[CONTROLS]", b" Odd 2 1\n Odd 1 2\n[CONTROLS]"),
    ],
    "long rows": [(b" Night 3 1", b" Night" + b" 3 1" * 25), (b";trunk", b";" + b"a long story " * 200)],
    "times": [
        (
            b"Duration 24",
            b"Duration 1 DAY\n Pattern Timestep 120 MIN\n Start Time 12:30\n Quality Time 5 MIN",
        ),
        (b"AT TIME 2", b"AT TIME 120 MIN"),
        (b"AT TIME 4", b"AT CLOCKTIME 17.5"),
        (b"TIME >= 6", b"CLOCKTIME >= 12:30 AM"),
        (b"TIME < 9", b"CLOCKTIME < 6 AM"),
    ],
    "controls and rules": [
        (b"P5 CLOSED AT TIME 2", b"P5 0 AT TIME 2\n LINK P2 CLOSED AT TIME 1 DISABLED"),
        (b"RULE either\nIF SYSTEM TIME >= 12\n", b"RULE both IF JUNC J1 GRADE >= 12 "),
        (b"PRIORITY 1", b"PRIO 1\nRULE does nothing\nIF SYSTEM TIME > 1"),
    ],
    "options": [
        (
            b" Units LPS",
            b" Required Pressure 20\n Unit SI\n Segments 100\n Backflow Allowed YES\n Htol 0.0005",
        ),
        (b"Headloss H-W", b"Headloss Hazen\n Hydraulics Use old.hyd\n Colour blue"),
        (b"Pattern Usual", b"Pattern Missing"),
        (b"Chlorine mg/L", b"Chlorine TIME"),
    ],
}


def with_slips(*names):
    data = model()
    for old, new in (pair for name in names for pair in SLIPS[name]):
        assert old in data or len(names) > 1, old
        data = data.replace(old, new)
    return data


@pytest.mark.parametrize("slip", SLIPS)
def test_a_slip_is_repaired_with_and_without_changes(slip, tmp_path):
    data = with_slips(slip)
    assert check_export(data, tmp_path) != data
    changes = "twin P9\nresize P2 6in\nclose P5\nopen P10\npeak 1.5\ndemand J7 1L/s\ndemand J4 1L/s"
    check_export(apply_changes(data, "model.inp", changes).data, tmp_path)


def test_only_the_faulty_lines_differ_and_notes_name_them():
    data = with_slips("range of statuses").replace(b" J2\t22\t4", b" J2\t22\t4\xc2\xb0")
    repaired, notes = repair_for_export(data)
    assert sorted(differences(data, repaired)) == sorted(
        [
            *("-  J2\t22\t4°\tDay ;Église", "+  J2\t22\t4\tDay ;Église"),
            *("-  P7 P8 Closed", "+ ; P7 P8 Closed", "+ P7 CLOSED", "+ P8 CLOSED"),
        ]
    )
    assert [str(note) for note in notes] == [
        "Line 5: This line was rewritten, so that EPANET and wntr read it as we do. Also on line 43."
    ]


@pytest.mark.parametrize("name", ["town", "Net1", "Net2", "Net3", "ky4"])
def test_a_sound_file_stays_byte_for_byte(name):
    data = example_path(name).read_bytes()
    assert repair_for_export(data) == (data, ())


def test_ranges_of_quality_and_reactions_keep_their_values(tmp_path):
    data = model().replace(b" R1 0.5", b" J2 J4 0.5\n[REACTIONS]\nWall P2 P4 -1\nTank A Z -2")

    def values(text):
        with toolkit(text, tmp_path) as project:
            return [project.getnodevalues(INITIAL_QUALITY), project.getlinkvalues(WALL_COEFFICIENT)]

    assert values(check_export(data, tmp_path)) == values(data) != values(model())


def test_sections_stay_in_an_unusual_order_that_epanet_takes():
    data = model().replace(b"[PUMPS]", b"[JUNCTIONS]\nJ9 5\n[PIPES]\nP0 J9 J1 9 99 99\n[PUMPS]")
    assert repair_for_export(data) == (data, ())


def test_a_wntr_model_can_be_changed_and_exported(tmp_path):
    data, name = load_bytes(in_wntr(model(), tmp_path))
    result = apply_changes(data, name, "twin P9\npeak 1.5")
    assert type(result.data) is type(data)
    expected = flows_of(apply_changes(model(), name, "twin P9\npeak 1.5").data, tmp_path)
    assert_same_flows(flows_of(check_export(result.data, tmp_path), tmp_path), expected, 1e-5)


def test_what_wntr_lacks_is_kept_and_named():
    data = model().replace(b"[ENERGY]", b"[LEAKAGE]\nP1 1 0\n[ENERGY]")
    repaired, [note] = repair_for_export(data)
    assert repaired == data and "pipe leakage, so it needs EPANET 2.3" in note.text


@pytest.mark.slow
@pytest.mark.parametrize("name", ["CTOWN.INP", "BWSN_Network_1.inp", "MICROPOLIS_v1.inp"])
def test_links_that_public_models_switch_stay_closed(name, tmp_path):
    data = shared("public").joinpath(name).read_bytes()
    network = read_network(data, name)
    switched = [network.links.ids[link] for link in sorted(switched_links(ModelFile(data, network)))]
    result = apply_changes(data, name, [f"close {switched[0]}", f"open {switched[-1]}"], network)
    assert len(switched_links(ModelFile(result.data, result.network))) == len(switched) - 2
    flows = flows_of(check_export(result.data, tmp_path, through_wntr=False), tmp_path, 24, ACCURACY)
    assert not flows[switched[0]].any()


@pytest.mark.slow
@pytest.mark.parametrize("folder", ["awkward", "semantics", "outages", "public"])
def test_shared_files_with_and_without_changes(folder, tmp_path):
    for path in sorted(shared(folder).iterdir()):
        if path.suffix.lower() != ".inp" or len(data := path.read_bytes()) > 400_000:
            continue
        try:
            network = read_network(data, path.name)
        except NetworkFileError:
            continue
        print(path.name)
        chance = random.Random(0)
        pipes, junctions = network.pipe_ids, network.nodes.ids[: (~network.nodes.fixed_head).sum()]
        changes = [f'twin "{chance.choice(pipes)}"', f'resize "{chance.choice(pipes)}" 12in', "peak 1.1"]
        changes += [f'demand "{chance.choice(junctions)}" 0.1L/s']
        check_export(data, tmp_path, 2, through_wntr=False)
        check_export(apply_changes(data, path.name, changes, network).data, tmp_path, 2, through_wntr=False)
