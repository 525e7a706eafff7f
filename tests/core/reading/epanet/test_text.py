"""Lines and fields, long sections, and the parts of a file that only draw."""

import numpy as np
import pytest

from tests.networks import BASE, base_with, line_of, streets
from wdnvv_core import NetworkFileError
from wdnvv_core.network import Backdrop
from wdnvv_core.reading.epanet import read_network, sections
from wdnvv_core.reading.epanet.note_log import MAX_NOTES


def read(text):
    return read_network(text.encode(), "test.inp")


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("", Backdrop()),
        ("DIMENSIONS 0 -5 1e4 20.5\nUNITS Meters\nFILE secret.png", Backdrop((0, -5, 1e4, 20.5), "METERS")),
        ("dimensions 9 8 1 2\nunits feet\nOFFSET 0 0", Backdrop((1, 2, 9, 8), "FEET")),
        ("DIMENSIONS 0 0 0 0\nUNITS None\nFILE", Backdrop()),
        ("DIMENSIONS 0 0 x 1\nDIMENSIONS 1 2\nUNITS Degrees", Backdrop(None, "DEGREES")),
    ],
)
def test_the_backdrop_is_kept_without_its_file(rows, expected):
    network = read(base_with(f"[BACKDROP]\n{rows}"))
    assert (network.backdrop, network.notes) == (expected, ())
    assert "secret" not in repr(network)


@pytest.mark.parametrize("before", ["J3 25", "P4 J1", "Headloss", "[PIPES]", "R1 70", "J4 0 0"])
def test_one_old_mac_line_end_is_a_line_end(before):
    network = read(BASE.replace(f"\n{before}", f"\r{before}"))
    assert (network.epanet_input, network.notes) == (read(BASE).epanet_input, ())


def test_a_carriage_return_in_a_comment_starts_no_row():
    text = BASE.replace("J3 25 3", "J3 25 3 ;moved\rJ99 1 2")
    network = read(text)
    assert network.epanet_input == read(BASE).epanet_input
    assert [note.line for note in network.notes] == [line_of(text, "J3 25")]


def test_no_break_spaces_between_fields_are_spaces():
    network = read(BASE.replace("P3 J2 J3 400", "P3\xa0J2\xa0J3\xa0400").replace("J4 18", "J4\xa0 18"))
    assert network.epanet_input == read(BASE).epanet_input
    assert "no-break" in network.notes[0].text


def test_a_long_section_is_the_same_in_pieces(monkeypatch):
    text = streets(300).replace("\nP7 ", '\n;note\n\n"P7" ').replace("[END]", "[VERTICES]\nS0 1 2\nP7 3 4")
    whole = read(text)
    monkeypatch.setattr(sections, "_CHUNK_CHARACTERS", 100)
    pieces = read(text)
    assert (pieces.epanet_input, pieces.links.ids) == (whole.epanet_input, whole.links.ids)
    np.testing.assert_array_equal(pieces.nodes.xy, whole.nodes.xy)
    assert pieces.links.vertices[pieces.pipe_index["P7"]].tolist() == [[3, 4]]
    with pytest.raises(NetworkFileError, match=rf"'J0' is already used on line {line_of(text, 'J0 ')}\."):
        read(text.replace("[RESERVOIRS]", "J0 1\n[RESERVOIRS]"))


LONG = 200_000


@pytest.mark.parametrize("field", ["1" * LONG + "x", "0x" + "a" * LONG + "g", "1" * LONG + "°1"], ids=len)
def test_an_endless_field_is_refused_briefly(field):
    with pytest.raises(NetworkFileError, match=r"^Line 9: .{,150}$"):
        read(BASE.replace("J4 18", f"J4 {field}"))


def test_notes_stay_few_however_many_rows_are_wrong():
    notes = read(base_with("[DEMANDS]\n" + "".join(f"X{k} 1\n" for k in range(1000)))).notes
    assert len(notes) == MAX_NOTES + 1
    assert f"{1000 - MAX_NOTES} more lines" in notes[-1].text
