"""Files as people and exporters really save them."""

import codecs
import re

import numpy as np
import pytest

from tests.networks import BASE, BASE_INFLUENCE, DATA, base_with, from_text, line_of, path_of, shared, solved
from wdnvv_core import NetworkFileError, WdnvvError, analyze
from wdnvv_core.network.geometry import map_geometry
from wdnvv_core.reading.epanet import read_network

REFUSED = {
    "duplicate_pipe": r"Line 2\d: .*'P4'.* line 2\d",
    "html_page": "not an EPANET file",
    "infoworks_mixed": "one head-loss formula",
}
OTHER_VALUES = {"island_demand", "closed_dead_end", "start_clock_pm", "leakage", "pcv", "shutdown"}


def assert_is_base(analysis):
    np.testing.assert_allclose(analysis.rank().influence[:9], BASE_INFLUENCE, rtol=1e-3)


@pytest.mark.parametrize(
    "name", sorted({path.stem for path in DATA.glob("*.inp")} - OTHER_VALUES - set(REFUSED))
)
def test_awkward_files_give_the_base_values(name):
    assert_is_base(solved(name))


@pytest.mark.parametrize("name", REFUSED)
def test_awkward_files_that_are_refused(name):
    with pytest.raises(NetworkFileError, match=REFUSED[name]):
        solved(name)


@pytest.mark.parametrize(
    ("name", "marker"),
    [
        ("decimal_comma", r"\d,\d"),
        ("unknown_section", r"\[(?!TITLE|JUN|RES|PIP|TIM|OPT|COO|END)"),
        ("status_unknown_link", r"(?<=\[STATUS\]\n)."),
        ("singular_section", r"\[[A-Z]+[^SED]\]"),
    ],
)
def test_repairs_name_the_users_line(name, marker):
    text = path_of(name).read_text()
    line = text[: re.search(marker, text).start()].count("\n") + 1
    assert [note.line for note in solved(name).notes if note.level == "repair"] == [line]


def test_missing_units_are_noted():
    assert "GPM was assumed" in solved("no_units").warnings[0]


@pytest.mark.parametrize("name", ["island_demand", "closed_dead_end"])
def test_unsupplied_junctions_are_named(name):
    analysis = solved(name)
    dry = [
        node for node, wet in zip(analysis.network.nodes.ids, analysis.point.supplied, strict=True) if not wet
    ]
    assert dry and all(node in analysis.warnings[0] for node in dry)
    assert analysis.pipes.ranked.sum() == 7


def test_a_pipe_closed_by_the_clock_is_closed_not_insignificant():
    row = solved("start_clock_pm").rank().to_pandas().set_index("id").loc["P5"]
    assert (row["state"], row["insignificant"], row["influence"]) == ("closed", False, 0)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Château"),
        ("cp1250", "Łódź_żółć"),
        ("cp1251", "Водопровод"),
        ("gbk", "供水管道"),
        ("cp932", "配水管ソ表"),
        ("cp949", "상수도관"),
        ("utf-16", "Süd"),
        ("utf-16-be", "Süd"),
        ("utf-32", "Süd"),
        ("utf-8-sig", "水"),
    ],
)
def test_ids_survive_any_encoding(encoding, name):
    analysis = from_text(BASE.replace("P5", name).replace("\n", "\r\n").encode(encoding))
    assert analysis.network.pipe_ids[4] == name
    assert_is_base(analysis)


HARMLESS = {
    "mark before a later section": BASE.encode().replace(b"[PIPES]", codecs.BOM_UTF8 + b"[PIPES]"),
    "NUL padding": BASE.replace("[TIMES]", "\0" * 500 + "\n[TIMES]"),
    "very long line": BASE.replace("P5 J2", " " * 5000 + "P5 J2").replace(";ID Elev", ";" + "x" * 50_000),
    "old Mac line ends": BASE.replace("\n", "\r"),
    "long quoted ID": BASE.replace("J5", '"Corner of High Street; and a very long lane"'),
    "all decimal commas": re.sub(r"(?m)^(J\d \d\d) (\d)$", r"\1,0 \2,00", BASE).replace("1.5", "1,5"),
    "20 PM": base_with("[TIMES]\nStart ClockTime 20 PM"),
    "COORDS": BASE.replace("[COORDINATES]", "[COORDS]"),
    "misspelt section": BASE.replace("[JUNCTIONS]", "[JUNCTOINS]"),
    "stale references": base_with(
        "[DEMANDS]\nJ99 3\n[CONTROLS]\nLINK P99 CLOSED AT TIME 0\n[VERTICES]\nP99 1 1"
    ),
    "errors without hydraulics": base_with(
        "[QUALITY]\nJ99 x\n[REACTIONS]\n??\n[ENERGY]\nPUMP 9\n[CURVES]\nunused a b"
    ),
}


@pytest.mark.parametrize("case", HARMLESS)
def test_harmless_slips_change_nothing(case):
    assert_is_base(from_text(HARMLESS[case]))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("P1 R1 J1 500", "P1 R1 J1 1,500", "could mean 1500 or 1.500"),
        ("P3 J2 J3", "P3 J2 J33", "no node 'J33'"),
        ("P3 J2 J3 400", "P3 J2 J3 -400", "above zero"),
        ("P3 J2 J3 400 100 110 0 Open", "P3,J2,J3,400,100,110", "not commas"),
        ("J4 18 5", "J4 18 five", "not a number"),
        ("Units LPS", "Units litres", "Use one of"),
        ("[TIMES]", "[VALVES]\nV R1 J2 100 PRV 30\n[TIMES]", "short pipe between"),
    ],
)
def test_ambiguous_rows_are_refused_with_their_line(old, new, message):
    text = base_with("", old, new)
    line = line_of(text, new) + new.startswith("[")
    with pytest.raises(NetworkFileError, match=f"^Line {line}: .*{message}"):
        from_text(text)


@pytest.mark.parametrize(
    ("data", "message"),
    [(b"\x06\x09<EPANET2>\x03", "Export > Network"), (b"", "empty"), (b"PK\x03\x04", "ZIP")],
)
def test_other_kinds_of_file_are_told_what_to_do(data, message):
    with pytest.raises(NetworkFileError, match=message):
        from_text(data)


def test_the_link_limit():
    with pytest.raises(NetworkFileError, match="9 links; the limit here is 8"):
        read_network(BASE.encode(), "base.inp", max_links=8)


@pytest.mark.parametrize(
    "rows",
    [
        "[OPTIONS]\nHYDRAULICS SAVE {}",
        "[OPTIONS]\nhydraulics use {}",
        '[OPTIONS]\n"HYDR" "SAVEx" "{}"',
        "[options]\nMap {}",
        "[REPORT]\nFILE {}\nNodes All",
        "[BACKDROP]\nFILE {}",
        '[TITLE]\n"[OPTIONS]"\nHYDRAULICS SAVE {}',
        "[TITLE]\n" + "x" * 1022 + " [OPTIONS]\nHYDRAULICS SAVE {}",
        "[OPTIONS]\n;" + "x" * 1022 + "HYDRAULICS SAVE {}",
    ],
)
def test_no_file_name_reaches_epanet_and_no_temporary_file_stays(rows, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    analysis = from_text(base_with(rows.format(tmp_path / "victim")))
    assert "victim" not in analysis.network.epanet_input
    assert not list(tmp_path.iterdir())
    assert_is_base(analysis)


@pytest.mark.slow
def test_every_public_file_is_ranked_or_has_no_loops():
    without_loops = set()
    for path in shared("public").iterdir():
        analysis = analyze(path)
        influence = analysis.rank().influence
        assert np.isfinite(influence).all() and (influence[analysis.pipes.ranked] > 0).all(), path.name
        assert np.isfinite(map_geometry(analysis.network).points).all(), path.name
        if analysis.t_max is None:
            without_loops.add(path.stem)
    assert without_loops == {"2PRVs", "5fcvs", "simplenet"}


@pytest.mark.parametrize("name", ["base", "Net1", "one_line_rule", "pcv"])
@pytest.mark.slow
def test_mutated_files_end_in_a_result_or_a_clear_refusal(name):
    random, outcomes = np.random.default_rng(0), {"result": 0, "refusal": 0}
    original = re.split(rb"(\s+)", re.sub(rb";.*", b"", path_of(name).read_bytes()))
    words = [
        *original[::2],
        *b'0 -1 1e-30 1e19 1e999 nan , " [ ; \xff\xfe \0 1,000 CV CLOSED * 25:61'.split(),
        b"",
        b"\n",
    ]
    for _ in range(250):
        parts = original.copy()
        for position in random.integers(len(parts), size=random.integers(1, 4)):
            parts[position] = words[
                random.integers(len(words)) if random.random() < 0.5 else -random.integers(1, 20)
            ]
        try:
            analysis = from_text(b"".join(parts))
        except WdnvvError as error:
            assert len(str(error)) > 20 and str(error).isprintable()
            outcomes["refusal"] += 1
        else:
            assert np.isfinite(analysis.rank().to_pandas()["influence"]).all()
            assert np.isfinite(map_geometry(analysis.network).points).all()
            outcomes["result"] += 1
    assert min(outcomes.values()) > 25
