"""Changes to the text, against EPANET's toolkit making the same ones."""

import difflib
import re

import numpy as np
import pytest

from tests.core.changes import reference
from tests.core.changes.reference import assert_same_flows, flows_of, toolkit
from wdnvv_core.changes import AddedDemand, ChangeError, apply_changes, repair_for_export
from wdnvv_core.reading.epanet import read_network

MODEL = """[TITLE]
Château
[JUNCTIONS]
 J1\t20\t{q2}
 J2\t22\t{q4}\tDay ;Église
 J3\t25\t99
 J4\t18\t-{q2}\tFlat
 J5\t21\t0\tNight
 J6\t24\t{q4}
 J7\t28\t{q2}
 J8\t10
[RESERVOIRS]
 R1 {head}
 R2 30
[TANKS]
 T1 {tank} 5 0 50 60 0
[PIPES]
 P1  R1 J1  500 {d200} {rough} 0 Open ;trunk
 P2  J1 J2  400 {d150} {rough}
 P3  J2 J3  400 {d100} {rough} 2 Open
 P4  J1 J4  300 {d150} {rough} 0 CV
 P5  J2 J5  300 {d100} {rough} 0 Open
 P6  J3 J6  300 {d100} {rough} 0 Open
 P7  J4 J5  400 {d150} {rough} 0 Open
 P8  J5 J6  400 {d100} {rough} 0 Open
 P9  J6 J7  250 {d100} {rough} 0 Open ;Église
 P10 J1 J5  500 {d100} {rough} 0 Closed
 P11 T1 J3  100 {d100} {rough} 0 Open
 P12 J8 J6  100 {d100} {rough} 0 Open

[PUMPS]
 U1 R2 J8 HEAD C1 PATTERN Flat
[VALVES]
 V1 J2 J7 {d100} PRV 60 0
[DEMANDS]
 J3 {q2} Day ;homes
 J3 {q4} Night ;works
 J3 -{q2} Flat
[EMITTERS]
 J6 0.2
[STATUS]
 V1 Closed
 P10 Closed
[PATTERNS]
 Day 0.5 1 2.5 1
 Night 3 1
 Flat 1
 Usual 0.4 0.8
[CURVES]
 C1 {q4} {lift}
[CONTROLS]
 LINK P5 CLOSED AT TIME 2
 LINK P5 OPEN AT TIME 4
[RULES]
RULE both
IF SYSTEM TIME >= 6
AND SYSTEM TIME < 9
THEN PIPE P3 STATUS IS CLOSED
AND PIPE P10 STATUS IS OPEN
ELSE PIPE P3 STATUS IS OPEN
AND PIPE P10 STATUS IS CLOSED
PRIORITY 1

RULE either
IF SYSTEM TIME >= 12
THEN PIPE P6 STATUS IS CLOSED
ELSE PIPE P7 STATUS IS OPEN
[ENERGY]
 Global Price 0.1
[QUALITY]
 R1 0.5
[TIMES]
 Duration 24
[OPTIONS]
 Units {units}
 Headloss {formula}
 Pattern Usual
 Demand Multiplier 1.25
 Quality Chlorine mg/L
[COORDINATES]
R1 -500 300
J1 0 300
J2 400 300
J3 800 300
J4 0 0
J5 400 0
J6 800 0
J7 1050 0
[VERTICES]
P9 900 0.125
[END]
"""
METRIC = {
    "units": "LPS",
    "q2": 2,
    "q4": 4,
    "d100": 100,
    "d150": 150,
    "d200": 200,
    "head": 80,
    "tank": 60,
    "lift": 50,
}
US = {
    "units": "GPM",
    "q2": 30,
    "q4": 60,
    "d100": 4,
    "d150": 6,
    "d200": 8,
    "head": 200,
    "tank": 190,
    "lift": 180,
}


def model(units=METRIC, formula="H-W"):
    return MODEL.format(
        **units, formula=formula, rough={"H-W": 100, "D-W": 1, "C-M": 0.015}[formula]
    ).encode()


def changed(changes, data=None):
    return apply_changes(data or model(), "model.inp", changes)


def differences(before, after):
    lines = difflib.ndiff(before.decode().splitlines(), after.decode().splitlines())
    return [line for line in lines if line[0] in "+-"]


@pytest.mark.parametrize("formula", ["H-W", "D-W", "C-M"])
@pytest.mark.parametrize("units", [METRIC, US], ids=["metric", "US"])
def test_pipes_and_demands_as_the_toolkit_changes_them(units, formula, tmp_path):
    metre, mm, lps = (1, 1, 1) if units is METRIC else (1 / 0.3048, 1 / 25.4, 15.850323141489)
    new = {"H-W": 130, "D-W": 0.1 * metre, "C-M": 0.011}[formula]
    text, given = {"H-W": ("110", 110), "D-W": ("0.5mm", 0.5 * metre), "C-M": ("0.013", 0.013)}[formula]
    result = changed(
        [
            *("pipe N1 J3 J7 150mm", f"pipe N2 J4 J6 4in 900ft roughness={text}", "twin P9", "twin p4 80mm"),
            *("resize P3 6in", f"resize N1 125mm roughness={text}", "demand J2 3L/s", "demand J3 80gpm"),
            *("peak 1.5", "demand J4 1L/s", "demand J5 2L/s", "demand J7 3.6m3/h", "peak 1.1"),
        ],
        model(units, formula),
    )
    with toolkit(model(units, formula), tmp_path) as project:

        def add_demand(junction, mean, pattern, pattern_mean):
            project.adddemand(project.getnodeindex(junction), mean / pattern_mean / 1.25, pattern, "")

        project.add_pipe("N1", "J3", "J7", np.hypot(250, 300), 125 * mm, given)
        project.add_pipe("N2", "J4", "J6", 900 * 0.3048 * metre, 101.6 * mm, given)
        project.add_pipe("P9-twin", "J6", "J7", 250, units["d100"], new)
        project.add_pipe("P4-twin", "J1", "J4", 300, 80 * mm, new, kind=0)
        project.setpipedata(project.getlinkindex("P3"), 400, 152.4 * mm, new, 0)
        project.set_link("P3", 3, 2)
        add_demand("J2", 3 * lps, "Day", 1.25)
        add_demand("J3", 80 / 15.850323141489 * lps, "Night", 2)
        project.scale_consumers(1.5)
        add_demand("J4", lps, "Usual", 0.6)
        add_demand("J5", 2 * lps, "Night", 2)
        add_demand("J7", lps, "Usual", 0.6)
        project.scale_consumers(1.1)
        expected = project.flows()
    assert_same_flows(flows_of(result.data, tmp_path), expected)
    assert repair_for_export(result.data) == (result.data, ())
    work = (*result.new_pipes, *result.renewed_pipes)
    links, at = result.network.links, [result.network.pipe_index[pipe.id] for pipe in work]
    for size in ("length", "diameter", "roughness"):
        assert getattr(links, size)[at] == pytest.approx([getattr(pipe, size) for pipe in work], rel=1e-9)


def delete_controls(project):
    project.deletecontrol(2)
    project.deletecontrol(1)


def hold(project, link, status, actions=()):
    """Set a link's status, and make a rule's actions on it set the same."""
    project.set_link(link, reference.INITIAL_STATUS, status)
    for kind, rule, action in actions:
        getattr(project, f"set{kind}action")(
            rule, action, project.getlinkindex(link), 1 if status else 2, -1e10
        )


def close_check_valve(project):
    project.setlinktype(project.getlinkindex("P4"), 1, 0)
    hold(project, "P4", 0)


SWITCHES = {
    "close P5": (lambda p: (delete_controls(p), hold(p, "P5", 0)), "switched by 2 controls"),
    "close P5\nopen P5": (delete_controls, "P5 is open for good"),
    "close P3": (lambda p: hold(p, "P3", 0, [("then", 1, 1), ("else", 1, 1)]), "switched by 1 rule"),
    "open P10": (lambda p: hold(p, "P10", 1, [("then", 1, 2), ("else", 1, 2)]), "switched by 1 rule"),
    "open P6": (lambda p: hold(p, "P6", 1, [("then", 2, 1)]), "switched by 1 rule"),
    "open P3\nclose P10": (lambda p: p.deleterule(1), "P10 is closed for good"),
    "close P4": (close_check_valve, ""),
    "close P4\nopen P4": (lambda p: None, "keeps its check valve"),
    "close U1": (lambda p: (p.set_link("U1", reference.SPEED_PATTERN, 0), hold(p, "U1", 0)), "speed pattern"),
    "open V1": (lambda p: p.set_link("V1", reference.INITIAL_SETTING, 60), "regulates at its setting"),
    "pipe N J1 J7 6in\nclose N": (lambda p: (p.add_pipe("N", "J1", "J7", 1, 99, 99), hold(p, "N", 0)), ""),
}


@pytest.mark.parametrize("units", [METRIC, US], ids=["metric", "US"])
@pytest.mark.parametrize("changes", SWITCHES)
def test_statuses_as_the_toolkit_changes_them(changes, units, tmp_path):
    edit, note = SWITCHES[changes]
    with toolkit(model(units), tmp_path) as project:
        edit(project)
        expected = project.flows()
    one_line_rules = re.sub(rb"\n(?=IF|AND|THEN|ELSE|PRIO)", b" ", model(units)).replace(
        b"PIPE P3", b"PIPE p3"
    )
    for data in (model(units), one_line_rules):
        result = changed(changes, data)
        assert_same_flows(flows_of(repair_for_export(result.data)[0], tmp_path), expected)
        assert note in " ".join(map(str, result.notes))
        network = result.network
        assert all(network.always_closed[network.links.ids.index(link)] for link in result.closed)


def test_a_range_of_statuses_does_not_undo_a_change():
    data = model().replace(b" P10 Closed", b" P7 P9 Closed")
    network = changed("open P8", data).network
    assert network.always_closed[[network.pipe_index[pipe] for pipe in ("P8", "P9")]].tolist() == [
        False,
        True,
    ]


def test_only_the_lines_of_a_change_differ():
    assert differences(model(), changed("resize P9 150mm\nclose P2\ntwin P9\ndemand J2 1.5625L/s").data) == [
        "-  P2  J1 J2  400 150 100",
        "+  P2  J1 J2  400 150 100 0 Closed",
        "-  P9  J6 J7  250 100 100 0 Open ;Église",
        "+  P9  J6 J7  250 150 130 0 Open ;Église",
        *("+ ; twin P9", "+ P9-twin J6 J7 250 150 130 0 Open"),
        *("+ J2 4 Day", "+ ; demand J2 1.5625L/s", "+ J2 1 Day"),
        "+ P9-twin 900 0.125",
    ]
    data = model()
    assert all(changed(changes, data).data is data for changes in ([], "valve P6 J3", "peak 2\npeak 0.5"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"], ids=repr)
def test_the_encoding_and_line_ends_stay(encoding, end):
    def saved(data):
        return data.decode().replace("\n", end).encode(encoding)

    changes = "resize P9 150mm\npipe Né J1 J7 6in\npeak 2\nclose P3"
    assert changed(changes, saved(model())).data == saved(changed(changes).data)


def test_an_id_that_the_code_page_lacks_makes_the_file_utf8():
    assert (
        changed("pipe Ł J1 J7 6in", model().decode().encode("cp1252")).data
        == changed("pipe Ł J1 J7 6in").data
    )


@pytest.mark.parametrize("ending", ["", "\n", "\n[END]"], ids=repr)
def test_missing_sections_are_made_and_decimal_commas_are_followed(ending, tmp_path):
    data = f'[RESERVOIRS]\nR 90\n[JUNCTIONS]\n"A B" 0,5 1,500\n[PIPES]\nP R "A B" 100{ending}'.encode()
    result = changed(["peak 1.5", 'demand "A B" 0.25gpm', "twin P 6.5in", "resize P 7.5in"], data)
    assert result.network.links.diameter / 0.0254 == pytest.approx([7.5, 6.5])
    assert sum(flows_of(repair_for_export(result.data)[0], tmp_path, 0).values()) == pytest.approx(
        [2.5], rel=1e-4
    )


def test_a_peak_leaves_wells_emitters_and_leaks(tmp_path):
    data = model().replace(b";works", b";Background leakage")
    result = changed("peak 2\ndemand J3 1L/s", data)
    with toolkit(result.data, tmp_path) as project:
        project.openH()
        project.initH(0)
        project.runH()
        demands = [
            project.getnodevalue(project.getnodeindex(j), reference.FULL_DEMAND) for j in ("J3", "J4", "J6")
        ]
    assert demands == pytest.approx([1.25 * (2 * 2 * 0.5 + 4 * 3 - 2) + 0.5 / 1.25, -2.5, 1.25 * 2 * 4 * 0.4])
    assert (
        b"J6 0.2" in result.data
        and "inflow at J3, J4" in result.notes[0].text
        and "leakage" in result.notes[1].text
    )


def test_what_a_caller_needs_to_carry_records_over():
    result = changed(
        "twin p9\ntwin P9\nvalve P6 j3\nvalve P9 J6\nresize P2 8in\n"
        "demand j7 5L/s customers=300\npeak 1.2\nclose V1"
    )
    assert [(pipe.id, pipe.twin_of, pipe.change) for pipe in result.new_pipes] == [
        ("P9-twin", "P9", 0),
        ("P9-twin2", "P9", 1),
    ]
    assert result.new_pipes[0].path.tolist() == [[800, 0], [900, 0.125], [1050, 0]]
    ends = {(pipe, node) for pipe in ("P9", "P9-twin", "P9-twin2") for node in ("J6", "J7")}
    assert sorted((valve.link, valve.node) for valve in result.valves) == sorted({*ends, ("P6", "J3")})
    assert [pipe.id for pipe in result.renewed_pipes] == ["P2"]
    assert (result.demands, result.peak, result.closed) == ((AddedDemand("J7", 0.005, 300, 5),), 1.2, ("V1",))
    before = read_network(model(), "model.inp")
    assert result.network.pipe_ids[: before.pipe_count] == before.pipe_ids
    assert result.network.nodes.ids == before.nodes.ids


def test_guesses_are_told():
    assert "Its twin P5-twin is always open" in changed("twin P5").notes[0].text
    assert not changed("twin P9\npipe N J1 J7 6in").notes
    schematic = re.sub(rb"(?m)^(J[246]) (\d+) (\d+)$", rb"\1 \g<2>0 \g<3>9", model())
    assert "not drawn to scale" in changed("pipe N J1 J7 6in", schematic).notes[0].text


def test_a_length_from_coordinates_in_degrees():
    def in_degrees(row):
        return b"%s %.9f %.9f" % (row[1], 10 + float(row[2]) / 55_800, 60 + float(row[3]) / 111_412)

    data = re.sub(rb"(?m)^([JRP]\d) (\S+) (\S+)$", in_degrees, model())
    assert changed("pipe N J3 J7 6in", data).new_pipes[0].length == pytest.approx(
        np.hypot(250, 300), rel=0.01
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("twin P-9", "The change 'twin P-9': The model has no pipe 'P-9'. Did you mean 'P9'"),
        ("resize U1 6in", "'U1' is a pump, not a pipe"),
        ("close J1", "no link 'J1'"),
        ("pipe N2 J1 J99 6in", "no node 'J99'"),
        ("pipe n1 J1 J7 6in", "'n1' is already a link's"),
        ("pipe V1 J1 J7 6in", "already a link's"),
        ("pipe [END] J1 J7 6in", "An ID has up to 31"),
        ("pipe a;b J1 J7 6in", "An ID has up to 31"),
        ("pipe N2 J1 j1 6in", "same node"),
        ("pipe N2 J1 J8 6in", "no coordinates to measure"),
        ("resize P9 6in roughness=0.1mm", "uses Hazen-Williams"),
        ("valve P6 J1", "runs from 'J3' to 'J6'"),
        ("demand T1 5L/s", "tank or reservoir"),
    ],
)
def test_a_change_that_cannot_be_made(change, message):
    with pytest.raises(ChangeError, match=re.escape(message)) as refusal:
        changed(["pipe N1 J1 J7 6in", change])
    assert refusal.value.index == 1


def test_a_roughness_height_needs_its_unit():
    with pytest.raises(ChangeError, match="Darcy-Weisbach"):
        changed("resize P9 6in roughness=0.1", model(formula="D-W"))
