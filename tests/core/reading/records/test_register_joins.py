"""A register as a utility keeps it: the whole city's, by year, by asset, or as lines."""

import csv

import numpy as np
import pytest

from tests import layers
from tests.core.reading.tables.test_sheets import xlsx
from tests.networks import BASE, SHARED, require
from wdnvv_core import NetworkFileError
from wdnvv_core.reading.epanet import read_network
from wdnvv_core.reading.records.register import load_register, read_register

NETWORK = read_network(BASE.encode(), "base.inp")
NUMBERED = read_network(BASE.replace("\nP", "\n").encode(), "numbered.inp")
RECORDS = SHARED.parent / "records"
NAN = np.nan


def read(data, network=NETWORK, **choices):
    return read_register(data.encode() if isinstance(data, str) else data, "reg", network, choices)


def warnings(register):
    return " ".join(note.text for note in register.notes if note.level == "warning")


@pytest.mark.parametrize("counter", ["ID", "OBJECTID", "No", ""])
@pytest.mark.parametrize("head", ["Pipe ID", "Asset ID", "WATMAINID", "GIS_REF"])
def test_a_row_number_does_not_win_over_the_ids(counter, head):
    ids = [9, 7, 8, 5, 6, 3, 4, 1, 101]
    rows = [f"{k + 1},{pipe},{k % 9 + 1},{8 * (pipe == 9)}" for k, pipe in enumerate(ids)]
    register = read("\n".join([f"{counter},{head},From node,Breaks", *rows]), NUMBERED)
    assert register.breaks[8] == 8 and f"id from '{head}'" in register.notes[0].text


def test_pipes_numbered_in_order_keep_their_ids_beside_other_small_numbers():
    for head in ("Condition", "Diameter", "Zone no"):
        assert read(f"ID,{head},Breaks\n1,3,8\n2,1,0\n3,5,0", NUMBERED).breaks[0] == 8
    assert read("ID,Priority no,Breaks\n1,2,8\n2,1,0\n3,2,0", NUMBERED).breaks[0] == 8


def test_small_codes_that_name_every_pipe_do_not_win_over_ids_that_name_a_few():
    rows = [f"{k + 7},{('A', *'123456789')[k % 10]},{40 - k},{k},7" for k in range(40)]
    register = read("\n".join(["Pipe ID,Subarea,Sheet no,Breaks,Length", *rows]), NUMBERED)
    assert register.breaks[6:].tolist() == [0, 1, 2] and "'Sheet no' names 9 pipes too" in warnings(register)
    assert "Subarea" not in warnings(register) and "fit the model's in no unit" in warnings(register)


def test_a_row_number_is_not_taken_where_the_ids_match_nothing():
    with pytest.raises(NetworkFileError, match="Its IDs are 'WM-1', 'WM-2'"):
        read("ID,Pipe ID,Breaks\n1,WM-1,0\n2,WM-2,4", NUMBERED)
    assert read("ID,Pipe ID,Breaks\n1,WM-1,0\n2,WM-2,4", NUMBERED, id="ID").breaks[1] == 4
    assert read("id,asset,Breaks\n1,WM-1,0\n2,WM-2,4", NUMBERED).inventory.ids[:2] == ("WM-1", "WM-2")


def test_a_district_far_down_a_citys_register_whose_other_rows_are_faulty():
    city = [f"{k},X{k},1/2/03,lots,1000" for k in range(3000)]
    district = [f"{k},P{k},1950,{k - 1},{NETWORK.links.length[k - 1] / 0.3048}" for k in range(1, 10)]
    register = read("\n".join(["OBJECTID,REF,Laid,Breaks,Shape_Length", *city, *district]))
    assert register.breaks.tolist() == list(range(9)) and not warnings(register)
    assert register.inventory.km[[0, -1]] == pytest.approx([0.3048, 0.25])


def test_the_sheet_that_names_most_pipes_is_taken_and_named():
    head = ["id", "cost"]
    data = xlsx(Old=[[*head, "material"], ["P1", 1]], New=[head, ["P1", 2], ["P2", 2]], Key=[["CI", "iron"]])
    assert read(data).cost[0] == 2 and "sheet 'New'" in read(data).notes[0].text
    assert read(data, sheet="old").cost[0] == 1


@pytest.mark.parametrize(
    "text",
    [
        "id,Year,Breaks\nP1,2022,0\nP1,2023,0\nP1,2024,0\nP9,2022,0\nP9,2023,3\nP9,2024,4",
        ""
        "id,Period,Breaks\nP1,2022/23,0\nP9,2022/23,0\nP1,2023/24,0\nP9,2023/24,3\nP1,2024/25,0\nP9,2024/25,4",
        "id,Breaks 2022,Breaks 2023,Breaks 2024\nP1,0,0,0\nP9,0,3,4",
        "id,2022,2023,2024\nP1,,,\nP9,,3,4",
    ],
)
def test_breaks_by_year_are_added_up(text):
    register = read(text)
    assert (register.breaks[[0, 8]].tolist(), register.years[[0, 8]].tolist()) == ([0, 7], [3, 3])
    assert np.isnan(register.installed).all() and not register.duplicates


def test_the_year_laid_is_not_mistaken_for_that_of_a_count():
    assert read("id,Year,Breaks\nP1,1931,5\nP1,2021,0\nP2,1960,1").installed[0] == 1931
    both = read("id,Year,Year laid,Breaks\nP9,2020,1931,3\nP9,2024,1931,4")
    assert (both.installed[8], both.breaks[8], both.years[8]) == (1931, 7, 5)
    sparse = read("id,Year,Bursts\nP1,2022,1\nP1,2023,2\nP2,2022,1\nP3,2022,1\nP4,2023,1\nP5,2024,1")
    assert (sparse.breaks[0], sparse.years[0]) == (3, 3)
    with pytest.raises(NetworkFileError, match="a row for each break"):
        read("id,Date\nP9,2020-01-02\nP9,2024-03-04")


def test_retired_rows_and_placeholder_years():
    text = (
        ""
        "id,Status,Material,Laid\nP1,Abandoned,CI,1931\nP1,Active,PE,2021\nP2,,PVC,1900\nP3,,CI,1800\nX,Removed"
    )
    register = read(text)
    np.testing.assert_array_equal(register.installed[:3], [2021, NAN, NAN])
    assert register.inventory.retired == {"X"} and not register.duplicates
    assert read(text, **{"Laid:1800": "used"}).installed[2] == 1800


@pytest.mark.parametrize(
    ("head", "cost", "currency"),
    [
        ("Cost (£m)", 250_000, "£"),
        ("Cost, $M", 250_000, "$"),
        ("Kosten (Mio. €)", 250_000, "€"),
        ("cost_MEUR", 250_000, "€"),
        ("Cost in millions", 250_000, ""),
        ("Cost (£m/km)", 125_000, "£"),
        ("Cost (£/m)", 125, "£"),
        ("Cost (£k)", 0.25, "thousand £"),
    ],
)
def test_millions_are_multiplied_out_and_thousands_stay(head, cost, currency):
    register = read(f"id;{head}\nP1;0.25")
    assert (register.cost[0], register.currency) == (cost, currency)


def test_money_is_no_rate_and_unreal_amounts_are_warned_of():
    for text in ("id,Rate (£/m)\nP1,450", "id,Rate EUR per m\nP1,450", "id,Rate\nP1,$450"):
        assert np.isnan((register := read(text)).break_rate).all() and "is money" in warnings(register)
    assert read("id,Rate (£/m)\nP1,450", cost="B").cost[0] == 225_000
    assert "450 breaks per km and year, which no real network has" in warnings(read("id,Rate\nP1,450"))
    assert "£0.9 per metre, which no real main costs" in warnings(read("id,Cost (£)\nP1,450"))
    assert "no real" not in warnings(read("id,Rate,Cost (k€)\nP1,0.3,200"))


def test_pipes_that_share_an_asset():
    text = "id,asset,street,breaks,cost\nP2,A,Mill,{}\nP4,A,Mill,{}\nP9,B,Oak,0,5000"
    own = read(text.format("4,8000", "1,6000"))
    assert (own.cost[[1, 3]].tolist(), own.inventory.breaks[:2].tolist()) == ([8000, 6000], [5, 0])
    assert own.inventory.km[:2].tolist() == [0.7, 0.25] and own.asset[[1, 3, 8, 0]].tolist() == [0, 0, 1, -1]
    assert own.own.take([8, 0]).beside({"Street": 1}, shown_only=True) == {
        "Street": 1,
        "asset": ["B", ""],
        "street (own)": ["Oak", ""],
    }
    repeated = read(text.format("7,14000", "7,14000"))
    assert [*repeated.cost[[1, 3]], *repeated.breaks[[1, 3]]] == pytest.approx([8000, 6000, 4, 3])
    assert repeated.inventory.breaks[0] == 7 and "shared by length" in warnings(repeated)
    assert read(text.format("7,14000", "7,14000"), amounts="pipe").cost[1] == 14_000


@pytest.mark.parametrize("write", layers.FORMATS)
def test_each_pipe_takes_the_line_along_it_and_shares_its_amounts_by_length(write):
    def main(name, breaks, *corners):
        return {"ASSETID": name, "BREAKS": breaks, "COST": 100_000, "at": list(corners)}

    # The assets' numbers are those of other pipes of the model.
    mains = [
        main("7", 13, (400, 2), (1050, 2)),  # pipes 8 and 9
        main("1", 1, (200, 200), (200, 400)),  # crosses pipe 2
        main("2", 6, (-1000, 301), (0, 301)),  # pipe 1 is half of it
        main("3", 1, (0, 300), (0, 260)),  # too little of pipe 4
    ]
    register = read(write(mains), NUMBERED)
    np.testing.assert_allclose(register.breaks, [3, *[NAN] * 6, 8, 5])
    np.testing.assert_allclose(register.cost[[0, 7, 8]], [50_000, 100_000 * 8 / 13, 100_000 * 5 / 13])
    assert register.own.columns["ASSETID"][7:] == ["7", "7"]
    assert register.import_report.placing["length_matched"] == pytest.approx(1150 / 3250)


def test_a_real_citys_mains_with_a_districts_model():
    require((path := RECORDS / "kitchener" / "Water_Mains.csv").exists(), "the Kitchener records")
    with path.open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    district = rows[9000:9200]
    pipes = [f"{row['WATMAINID']} R J {row['Shape__Length']} {row['PIPE_SIZE']} 100" for row in district]
    model = "\n".join(["[JUNCTIONS]\nJ 0 1\n[RESERVOIRS]\nR 50\n[OPTIONS]\nUnits LPS\n[PIPES]", *pipes])
    register = load_register(read_network(model.encode(), "district.inp"), path)
    assert register.material == tuple(row["MATERIAL"] for row in district)
    assert register.installed.tolist() == [int(row["INSTALLATION_DATE"][:4]) for row in district]
    assert register.inventory.km.sum() == pytest.approx(sum(float(r["Shape__Length"]) for r in rows) / 1000)
    assert warnings(register).startswith("No break rates") and warnings(register).count(".csv") == 1


@pytest.mark.parametrize(
    "odd", ["400 0, 400 1e-320", "400 0, 400 0", "400 0, 1e300 0", "400 0, nan 0", "400 0"]
)
def test_a_line_without_length_or_end_runs_along_nothing(odd):
    register = read(f'asset,breaks,wkt\nA,1,"LINESTRING ({odd})"\nB,2,"LINESTRING (800 0, 1050 0)"')
    assert np.flatnonzero(register.has_row).tolist() == [8]
