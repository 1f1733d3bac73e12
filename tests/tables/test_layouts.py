"""Other words, other layouts, and the labels that pick rows."""

import gzip

import pytest

import mml_opt as mml

CURVE = mml.Values([92.5, 80.25, 71.5], [1250, 300, 450])
ROWS, RUNNING = "92,5;1.250\n80,25;300\n71,5;450\n", "92,5;1.250\n80,25;1.550\n71,5;2.000\n"


@pytest.mark.parametrize(
    "header",
    [
        "Pris (SEK/MWh);Volym (MW)",
        "Hinta;Määrä",
        "Gebotspreis;Leistung",
        "Grenzkosten;Angebotsmenge",
        "Prix;Puissance",
        "Precio Compra/Venta;Energía Compra/Venta",
        "BIDPRICE;BIDVOLUME",
        "Rate;Amount",
        "Arbeitspreis;Regelleistung",
        "价格 (€/MWh);数量 (MW)",
    ],
)
def test_headers_in_other_words(header, read):
    assert read(f"{header}\n{ROWS}") == CURVE


def test_a_usual_name_wins_over_a_rarer_one(read):
    assert read("price,amount,quantity,buy price\n9,45,5,8\n") == mml.Values([9], [5])


@pytest.mark.parametrize(
    "title",
    [
        "Menge (kumuliert)",
        "Kum. Menge",
        "CUMVOL",
        "Running total",
        "Volume cumulé",
        "Ackumulerad volym",
        "Ilość narastająco",
    ],
)
def test_running_totals_in_other_words(title, read):
    assert read(f"Preis;{title}\n{RUNNING}") == CURVE


@pytest.mark.parametrize(
    ("title", "rows", "warned"),
    [
        ("Menge (gestapelt)", RUNNING, True),
        ("Stacked volume", RUNNING, True),
        ("Menge (gestapelt)", ROWS, False),
        ("Menge (MW)", RUNNING, False),
    ],
)
def test_rising_sizes_under_unknown_words_get_a_warning(title, rows, warned, read, caplog):
    assert read(f"Preis;{title}\n{rows}").sizes[0] == 1250
    assert ("--cumulative" in caplog.text) == warned


LAYOUTS = {
    "aligned": " price  quantity\n 92.50      1250\n 80.25       300\n 71.50       450\n",
    "one space": "Price MW\n92.5 1250\n80.25 300\n71.5 450\n",
    "units in brackets": "Price (€/MWh) Volume (MW)\n92.5 1250\n80.25 300\n71.5 450\n",
    "a report": (
        "Demand, 3 March\n\nUnit name   Bid price   Volume\n---------   ---------   ------\n"
        "North 1          92,5    1 250\n                80,25      300\n"
        "South            71,5      450\nTotal                    2 000\n\nMade by our desk\n"
    ),
    "printed by pandas": "   price  MW\n0  92.50  1250\n1  80.25  300\n2  71.50  450\n",
    "bars": "| price | MW |\n|---|---|\n| 92.5 | 1250 |\n| 80.25 | 300 |\n| 71.5 | 450 |\n",
    "pairs": "Hour,Price1,Qty1,Price2,Qty2,Price3,Qty3,Price4,Qty4\n1,92.5,1250,80.25,300,71.5,450",
    "first pair unnumbered": "Price,Qty,Price2,Qty2,Price3,Qty3\n92.5,1250,80.25,300,71.5,450\n",
    "pairs from pandas": "price,MW,price.1,MW.1,price.2,MW.2\n92.5,1250,80.25,300,71.5,450\n",
    "prices, then sizes": "P1,P2,P3,Q1,Q2,Q3\n92.5,80.25,71.5,1250,300,450\n",
    "in German": "Menge 1;Preis 1;Menge 2;Preis 2;Menge 3;Preis 3\n1.250;92,5;300;80,25;450;71,5",
    "bands": "PRICEBAND1,PRICEBAND2,PRICEBAND3,BANDAVAIL1,BANDAVAIL2,BANDAVAIL3\n"
    "92.5,80.25,71.5,1250,300,450\n",
    "a header of two rows": f"Gebot;Kumuliert\nPreis;Menge\n{RUNNING}",
    "dashes for units": f"Preis;Menge\n-;-\n{ROWS}",
    "crowns": "Cena;Objem\n92,5 Kč;1 250\n80,25 Kč;300\n71,5 Kč;450\n",
    "percent signs": "rate,volume\n92.5%,1250\n80.25 %,300\n71.5%,450\n",
    "rows of size 0": "price,size\n5,0\n92.5,1250\n,0\n80.25,300\n99,-1e-14\n71.5,450\n",
    "flat running totals": "price,cumulative\n99,0\n92.5,1250\n85,1250\n80.25,1550\n71.5,2000\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_other_layouts(layout, read):
    assert read(LAYOUTS[layout]) == CURVE


def test_a_space_parts_two_numbers_only_under_two_headers(read):
    assert read("Price MW\n92 250\n80 300\n") == mml.Values([92, 80], [250, 300])
    assert read("Bid price\n92 250\n80 300\n") == mml.Values([92250, 80300])
    assert read("92 250\n80 30\n", value_column=1, quantity_column=2).total == 280


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("1 250\n1 100\n", [1250, 1100]),
        ("12 500\n11 000\n", [12500, 11000]),
        ("Energy\n92\n88\n", [92, 88]),
        ("hour,Energy (EUR/MWh)\nA,92\nB,88\n", [92, 88]),
    ],
)
def test_values_without_sizes(content, values, read):
    assert read(content) == mml.Values(values)


def test_two_directions_are_read_with_a_warning(read, caplog):
    assert read("direction,price,volume\nnorth,92,5\nsouth,71,4\n") == mml.Values([92, 71], [5, 4])
    assert "--where direction=north" in caplog.text


def test_a_title_that_says_cumulative_gets_a_warning(read, caplog):
    assert read(f"Cumulative demand for 3 March\nPreis;Menge\n{RUNNING}").total == 4800
    assert "--cumulative" in caplog.text


def test_rounding_noise_is_not_disorder(costs):
    assert costs("cost\n30.000000000000004\n30\n45\n") == mml.Costs([30, 30, 45])
    assert mml.Bid([5, 0.3, 0.1 + 0.2]) == mml.Bid([5, 0.3, 0.3])
    with pytest.raises(mml.InputError, match="must not fall"):
        costs("cost\n30.000000001\n30\n")


@pytest.mark.parametrize(
    ("labels", "wanted"),
    [
        (["1", "1.0", "01"], 1),
        (["1:00", "01:00", "01:00:00"], "01:00"),
        (["a b", "A  B", "a B"], "a b"),
    ],
)
def test_spellings_of_one_label(labels, wanted, read):
    rows = "{},92.5,1250\n{},80.25,300\n{},71.5,450\n10,5,5\n".format(*labels)
    assert read("hour,price,size\n" + rows, where={"hour": wanted}) == CURVE


def test_lot_1_10_is_not_lot_1_1(read, caplog):
    assert read("lot,price,size\n1.1,9,5\n1.10,8,4\n", where={"lot": "1.1"}) == mml.Values([9], [5])
    assert "1.1 and 1.10 in column 'lot' are read as two" in caplog.text


def test_a_blank_label_is_never_lost_in_silence(read):
    content, where = "hour,price,size\n1,92.5,1250\n,80.25,300\n,71.5,450\n2,5,5\n", {"hour": 1}
    with pytest.raises(mml.InputError, match=r"row 3, column 'hour'.*--blanks fill"):
        read(content, where=where)
    assert read(content, where=where, blanks="fill") == CURVE
    assert read(content, where=where, blanks="skip").total == 1250
    assert read("use,price\nx,9\n,8\nx,7\n", where={"use": "x"}) == mml.Values([9, 7])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Yield (%),Amount\n4.215,$100m\n", r"'\$100m' is not a number"),
        ("Yield (%),Ticket\n4.215,EUR 5 mn\n", "'Ticket' holds numbers"),
        ("Preis\tMenge\n92\t1.250\n80\t1.300\n", "may be 1.25 or 1250"),
        ("price  volume\n92  1.250\n80  1.300\n", "may be 1.25 or 1250"),
        ("Hinta xyz\n92 250\n80 300\n", "one number or two"),
        ("92 250\n80 300\n", "one number or two"),
        ("hour price size\n1 92 5\n80 3\n", "row 3"),
        ("side,price,volume\nBuy,92,5\nSell,71,4\n", "both sides.*--where side=Buy"),
        ("x,price,volume\nKöp,92,5\nSälj,71,4\n", "both sides"),
        ("Buy/Sell,price,volume\n1,92,5\n2,71,4\n", "both sides"),
        ("Price A,Qty A,Price C,Qty C\n9,1,8,1\n", "'Price A', 'Price C'.*Price1, Qty1"),
        ("92.5  1250\n80.25  300\n", "only 1, 2. Give --value-column"),
        ("Hour,-500,0,50\n1,300,300,200\n", "prices across the top are not read.*Price1"),
        ("Price,92,88\nVolume,50,30\n", "prices across the top"),
        ("Price1,Qty1,Price2,Qty2\n9,1,8,\n", "column 'Qty2': the cell is empty"),
        ("Price1,Qty1,Price2,Qty2,Price3\n9,1,8,1,7\n", "do not pair up"),
        ("Price1,Qty1,Price2,Qty2\n9,1,8,1\n7,1,6,1\n", "a curve in each of 2 rows"),
        ("Price 2024,Qty 2024,Price 2025,Qty 2025\n9,1,8,1\n", "--value-column"),
        ("Price,Amount (EUR)\n9,90\n", "may be quantities"),
        ("Price,Running hours\n9,90\n", "may be quantities"),
        ("Date\n45300\n45299\n", "no column of values"),
        ("20240302\n20240301\n", "no column of values"),
        ("price,size\n9,0\n", "only rows of size 0"),
        (gzip.compress(b"value\n9\n"), "is a gzip file"),
        (b"PAR1\x15\x04\x00", "is a Parquet file"),
    ],
    ids=lambda item: item[:30] if isinstance(item, str) else "bytes",
)
def test_what_cannot_be_told_is_refused(content, message, read):
    with pytest.raises(mml.InputError, match=r"values\.csv.*" + message):
        read(content)


def test_a_second_pair_that_is_not_read_gets_a_warning(read, caplog):
    assert read("Price,Qty,Second price,Second qty\n9,1,8,2\n") == mml.Values([9])
    assert "'Second price' and 'Second qty' are not read" in caplog.text


def test_numbers_that_are_not_used_are_reported(read, caplog):
    caplog.set_level("INFO")
    read("Reserve,5\nprice,size,fee\n9,1,3\n8,0,3\n")
    assert caplog.messages[0].endswith(
        "1 row of size 0 skipped; numbers not used in column 'fee'; "
        "numbers above the header skipped in row 1"
    )
