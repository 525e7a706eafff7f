import datetime
import pickle

import numpy as np
import pytest
from typer.testing import CliRunner

from tests.core.reading.tables.test_sheets import xlsx
from tests.networks import solved
from wdnvv_core import NetworkFileError, SettingsError
from wdnvv_core.cli import cli
from wdnvv_core.reading.epanet import read_network
from wdnvv_core.reading.records.register import load_register, read_register

MODEL = """[JUNCTIONS]\nA 0 1\nB 0 1\n[RESERVOIRS]\nR 50\n[OPTIONS]\nUnits LPS\n[PIPES]
007 R A 500 100 100\n10 A B 2000 100 100\nMain R B 250 100 100"""
NETWORK = read_network(MODEL.encode(), "net.inp")
CLEAN = """id,break_rate,breaks,years,material,installed,cost
007,0.25,2,10,Béton,1974,12500.5
10,1.125,0,7.5,PVC,2001,1200000
Main,,,,,,
"""
NAN = np.nan


def read(data, **columns):
    return read_register(data.encode() if isinstance(data, str) else data, "reg", NETWORK, columns)


@pytest.mark.parametrize(
    "data",
    [
        CLEAN,
        (
            "Asset register, 2025\n\n"
            "Pipe ID;Break rate;No. of bursts;Years observed;MATERIAL;Date laid;Cost (€)\n"
            "7;0,25;2;10;Béton;01.05.1974;12.500,50 €\n;;;\n"
            "10,0;1,125;0;7,5;PVC;2001-12-31;1.200.000 €\nMAIN;n/a;-"
        ).encode("cp1252"),
        (
            "OBJECTID\tCost centre\tReplacementCost\tFACILITYID\tBreaks/km/yr\tBreak date\tBreak_Count\t"
            "Period (months)\tMat\tINSTALLDATE\n"
            "10\tx\t$12,500.50\t007\t.25\tx\t2\t120\tBéton\t27150\n"
            "11\tx\t$1,200,000\t10\t1.125\tx\t0\t90\tPVC\t20010704\n"
            "12\tx\t<Null>\tMain\t\t\t\t\tUNK\t0"
        ).encode("utf-16"),
        xlsx(
            Notes=[["ID", "Material", "Cost"], ["x", "y", 1]],
            Pipes=[
                ["Register"],
                [None, *CLEAN.split("\n")[0].upper().split(",")],
                [None, 7, 0.25, 2, 10, "Béton", datetime.date(1974, 5, 1), 12500.5],
                [None, 10, 1.125, 0, 7.5, "PVC", 2001.0, "1 200 000"],
                [None, "Main"],
            ],
        ),
        CLEAN.replace("id,", "Strang,"),
    ],
    ids=["clean", "German Excel", "GIS", "workbook", "unknown head"],
)
def test_a_register_reads_the_same_however_it_was_saved(data):
    register = pickle.loads(pickle.dumps(read(data)))
    expected = {"break_rate": [0.25, 1.125], "breaks": [2, 0], "years": [10, 7.5]}
    for name, values in (expected | {"installed": [1974, 2001], "cost": [12500.5, 1.2e6]}).items():
        np.testing.assert_allclose(getattr(register, name), [*values, NAN], rtol=1e-12)
    assert register.material == ("Béton", "PVC", "")
    assert [note for note in register.notes if note.level == "warning"] == []


@pytest.mark.parametrize(
    ("head", "per_km_and_year"),
    [
        ("Break rate", 1),
        ("Burst rate (per km per year)", 1),
        ("break_rate [1/(km·a)]", 1),
        ("Break rate (no./km/yr)", 1),
        ("Break rate (modelled)", 1),
        ("Breaks per 100 km per year", 0.01),
        ("break_rate_per_100km", 0.01),
        ("Breaks (per 100 miles/year)", 1 / 160.9344),
        ("Break rate, per mile-year", 1 / 1.609344),
        ("Failure rate /1,000 ft/yr", 1 / 0.3048),
        ("Break rate (per m per year)", 1000),
        ("Bursts/km/month", 12),
        ("Breaks per km per 10 years", 0.1),
        ("Breaks per year", 2),
        ("Break rate per pipe per year", 2),
    ],
)
def test_a_rate_has_the_unit_that_its_head_names(head, per_km_and_year):
    assert read(f"id;{head}\n007;1").break_rate[0] == pytest.approx(per_km_and_year)


def test_other_units_in_heads():
    two_rows = read("id,Breaks,Period,Cost\n,per 100 km/yr,months,€/m\n007,20,6,300")
    assert (two_rows.break_rate[0], two_rows.years[0], two_rows.cost[0]) == pytest.approx((0.2, 0.5, 150_000))
    assert (two_rows.currency, two_rows.unmatched) == ("€", ())
    assert read("id,Cost per m\n007,300").cost[0] == pytest.approx(150_000)
    assert read("id,Unit cost ($/ft)\n007,0.3048").cost[0] == pytest.approx(500)
    for head in ("Breaks (10 years)", "Breaks 2015-2024", "Bursts in last 10 yrs", "Breaks per 10 years"):
        register = read(f"id,{head}\n007,3")
        assert (register.breaks[0], register.years[0]) == (3, 10)
    money = {"Cost": "", "cost_eur": "€", "Cost (k€)": "thousand €", "Cost ($000)": "thousand $"}
    assert {head: read(f"id,{head}\n007,3").currency for head in money} == money


def test_rows_that_do_not_fit_are_listed():
    register = read("id,cost\n10,5\nX9,oops\n10.0,6\n007,0\n,11")
    assert register.unmatched == (("X9", "Line 3"), ("", "Line 6"))
    assert register.duplicates == (("10", "Line 4"),)
    assert (register.left_out, register.cost[1]) == (["Main"], 5)
    assert [note.text for note in register.notes if note.level == "warning"][2:] == [
        "Pipes that reg leaves out: Main.",
        "Pipes that cost nothing in reg: 007.",
        "Line 3 of reg: Pipe 'X9' was left out: the model has no such pipe.",
        "Line 6 of reg: The pipe was left out: it has no ID.",
        "Line 4 of reg: Pipe '10.0' was left out: it is listed before, and its first row counts.",
    ]


@pytest.mark.parametrize(
    ("text", "doubts"),
    [
        (CLEAN, []),
        ("id,Incidents\n10,1", ["No break rates or counts were found"]),
        ("id,breaks,years\n10,2,5\n007,,5", ["no count for 2 pipes. Write 0"]),
        ("id,breaks,years\n10,2,5\n007,0,5\nMain,1,", ["The breaks of Main are not used"]),
        ("id,breaks\n10,2\n007,0\nMain,1", []),
    ],
)
def test_break_records_that_would_mislead_are_pointed_out(text, doubts):
    found = [
        note.text
        for note in read(text).import_report.remarks
        if note.level == "warning" and "leaves out" not in note.text
    ]
    assert len(found) == len(doubts) and all(map(str.__contains__, found, doubts))


def test_spaces_in_a_material_are_plain():
    assert read("id,material\n007,Cast\xa0 iron").material[0] == "Cast iron"


def test_the_user_can_say_which_column_is_which():
    text = "Nr,Cost,Total cost,Estimate,Breaks\n10,1,2,3,4"
    with pytest.raises(NetworkFileError, match="Line 1: A register needs a column headed id"):
        read(text.replace("10,", "11,"))
    guessed = read(text, id="nr")
    assert [column.used_as for column in guessed.columns] == ["id", "cost", None, None, "breaks"]
    assert "'Total cost' could be the cost too" in guessed.notes[1].text
    chosen = read(text, id="A", cost="Estimate", breaks=None, break_rate="B")
    assert (chosen.cost[1], chosen.break_rate[1], np.isnan(chosen.breaks[1])) == (3, 1, True)
    assert read("Main,4\n10,5", id="A", cost="B").cost[1:].tolist() == [5, 4]
    with pytest.raises(NetworkFileError, match="no column 'Price'"):
        read(text, id="A", cost="Price")
    with pytest.raises(SettingsError, match="no column 'age'"):
        read(text, age="B")
    with pytest.raises(SettingsError, match="by its head or its letter, not int"):
        read(text, id=0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id;cost\n10;1.500", "Line 2, column B: '1.500' could have a decimal mark"),
        ("id,break_rate\n10,0,5", "Line 2, column C: The row is longer"),
        ("id,cost\n10,-4", "Line 2, column B: '-4' is negative"),
        ("id,cost\n10,lots", "Line 2, column B: 'lots' is not a number"),
        ("id,breaks,years\n10,1,1974", "column C: '1974' is too large"),
        ("id,breaks,years\n10,1,0", "column C: '0' is no time in which"),
        ("id,installed\n10,long ago", "column B: 'long ago' is not a clear date"),
        ("id,cost\n10,$4\nMain,5 €", "Line 3, column B: This cost is in €"),
        ("id,Break rate (per year)\n10,1", "Line 1, column B: The unit"),
        ("id,Break rate per furlong\n10,1", "Line 1, column B: The unit"),
        ("id,Unit cost\n10,1", "Line 1, column B: The length"),
        ("id,cost\nX,1", "Its IDs are 'X'; the model's are '007'"),
        ("id,cost\n,1", "Nothing stands under 'id'"),
        ("id,cost", "only a header"),
    ],
)
def test_what_is_unclear_is_refused_with_its_place(text, message):
    with pytest.raises(NetworkFileError, match=message):
        read(text)


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_the_template_is_a_register_of_every_pipe(tmp_path, ending):
    (tmp_path / "net.inp").write_text(MODEL.replace("Main", "=1+1"))
    command = ["template", str(tmp_path / "net.inp"), "-o", str(path := tmp_path / f"empty.{ending}")]
    assert [CliRunner().invoke(cli, command).exit_code for _ in range(2)] == [0, 2]
    register = load_register(read_network((tmp_path / "net.inp").read_bytes(), "net.inp"), path)
    assert register.has_row.all()
    assert sum(column.used_as is not None for column in register.columns) == 9
    with pytest.raises(SettingsError, match="another network"):
        load_register(NETWORK, register)


def test_ids_that_are_numbers_under_an_unknown_head():
    network = solved("Net1").network
    rows = [f"{k + 1},{name},{k}" for k, name in enumerate(network.pipe_ids)]
    register = read_register("\n".join(["OBJECTID,MODEL_REF,Breaks", *rows]).encode(), "gis.csv", network)
    assert register.breaks.tolist() == list(range(12))
    assert (
        "The numbers under 'MODEL_REF' were taken as the pipes' IDs" in register.import_report.remarks[0].text
    )
