"""Files as people and programs save them."""

import io
import logging
import sys

import openpyxl
import pytest

import mml_opt as mml
from mml_opt.tables.formats import delimited, source
from mml_opt.tables.options import Reading
from mml_opt.tables.reader import open_sheet

CLEAN = "value,quantity\n1292.5,1500\n88.25,30\n-3.5,20.5\n"
EXPECTED = mml.Values([1292.5, 88.25, -3.5], [1500, 30, 20.5])
GERMAN = "Preis (€/MWh);Menge\n1.292,5;1.500\n88,25;30\n-3,5;20,5\n"


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


SHEET = [
    ["March"],
    [],
    [None, "Value", "Size"],
    [None, 1292.5, 1500],
    [None, "88.25", 30],
    [None, -3.5, 20.5],
]
SAME_AS_CLEAN = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "xlsx": workbook(notes=[["Read me"]], data=SHEET),
    **{
        code: GERMAN.encode(code)
        for code in ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
    },
    "latin-1": CLEAN.replace("quantity", "Quantité").encode("latin-1"),
    "a stray byte in UTF-8": b"Caf\xe9\n" + GERMAN.replace("Menge", "Quantité").encode(),
    "full-width digits": CLEAN.replace("1500", "\uff11\uff15\uff10\uff10"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "quoted thousands": 'value,quantity\n"1,292.5","1,500"\n88.25,30\n-3.5,20.5\n',
    "quoted decimal commas": 'value,quantity\n"1292,5",1500\n"88,25",30\n"-3,5","20,5"\n',
    "spaced thousands": "value;size\n1\u202f292,5;1\xa0500\n88,25;30\n-3,5;20,5\n",
    "Swiss thousands": "value;size\n1'292.5;1\u2019500\n88.25;30\n-3.5;20.5\n",
    "currency signs": 'value,size\n"$1,292.50",1500\n$88.25,30\n-$3.50,20.5\n',
    "currency codes": "value;size\n1292,5 EUR;1500\n88,25 EUR;30\n-3,5 EUR;20,5\n",
    "Unicode minus": CLEAN.replace("-", "\u2212"),
    "accountants' minus": CLEAN.replace("-3.5", "(3.50)"),
    "exponents": CLEAN.replace("1500", "1.5E+03"),
    "spaces": CLEAN.replace(",", " , "),
    **{
        header: CLEAN.replace("value,quantity", header)
        for header in [
            "VALUE,QUANTITY",
            "Price [$/t],Quantity (MW)",
            "cost,volume",
            "marginal_value,block_size",
            "Bid price,MW",
        ]
    },
    "titles": "Prices\nDemand, March 2026\nReserve,5\n\n" + CLEAN,
    "row of units": CLEAN.replace("\n", "\n$/MWh,MW\n", 1),
    "footers": CLEAN + "\nTotal,1550.5\nSource: our desk, 2026-03-01\n",
    "total with a label": (
        "name,value,size\na,1292.5,1500\nb,88.25,30\nc,-3.5,20.5\nTotal,-9,1550.5\n"
    ),
    "empty rows": CLEAN.replace("\n", "\n\n,\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "extra columns": (
        'id,note,size,total value,value\n1,"a,\nb",1500,7,1292.5\n2,,30,8,88.25\n3,x,20.5,9,-3.5\n'
    ),
    "cumulative by name": "value,Cumulative quantity\n1292.5,1500\n88.25,1530\n-3.5,1550.5\n",
}


@pytest.mark.parametrize("form", SAME_AS_CLEAN)
def test_the_same_result_as_a_clean_file(form, read):
    assert read(SAME_AS_CLEAN[form]) == EXPECTED


@pytest.mark.parametrize(
    "content",
    [
        "99.512\n99.508\n99\n",
        "value\n99.512\n99.508\n99\n",
        "WTP today\n99.512\n\n99.508\n99\n(3 rows)\n",
        "value,\n99.512,\n99.508,\n99,\n",
        "99.512,\n99.508,\n99,\n",
        "99.512;\n99.508;\n99;\n",
        "Bids, March\nvalue\n99,512\n99,508\n99,0\n",
        ",value,note\n0,99.512,a\n1,99.508,b\n2,99,c\n",
    ],
)
def test_a_single_column(content, read):
    assert read(content) == mml.Values([99.512, 99.508, 99])


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(GERMAN.encode("cp1252"))))
    assert mml.read_values("-") == EXPECTED


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (CLEAN.replace("value,quantity", "a,b (t)"), {"value_column": "A", "quantity_column": "b"}),
        (CLEAN.partition("\n")[2], {"value_column": 1, "quantity_column": 2}),
        (CLEAN.replace("value,quantity", "a,b"), {"value_column": "1", "quantity_column": "2"}),
        ("value,size\n1292.5,1500\n88.25,1530\n-3.5,1550.5\n", {"cumulative": True}),
        ("value,size\n88.25,30\n-3.5,20.5\n1292.5,1500\n", {"sort": True}),
        ("value,size\n88.25,1530\n-3.5,1550.5\n1292.5,1500\n", {"sort": True, "cumulative": True}),
        (
            GERMAN.replace("Menge", "Ilość").encode("cp1250"),
            {"encoding": "cp1250", "quantity_column": "Ilość"},
        ),
        (workbook(a=[["value"], [1]], b=SHEET), {"sheet": "B"}),
        (workbook(a=[["value"], [1]], b=SHEET), {"sheet": 2}),
        (
            "h,side,value,size\n1,buy,1292.5,1500\n2,buy,n/a,1\n1,sell,5,1\n1,Buy,88.25,30\n1,buy,-3.5,20.5\n",
            {"where": {"h": 1, "side": "buy"}},
        ),
    ],
)
def test_options(content, options, read):
    assert read(content, **options) == EXPECTED


def test_the_decimal_option_settles_a_doubt(read):
    content = 'value,size\n"1,234",5\n'
    assert (read(content, decimal=".")(0), read(content, decimal=",")(0)) == (1234, 1.234)


def test_sizes_of_one_can_be_asked_for(read):
    assert read("value,hour\n9,7\n8,7\n", quantity_column="none") == mml.Values([9, 8])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            'value,size\n"1,234",5\n',
            r"row 2, column 'value': '1,234' may be 1234 or 1.234.*--decimal",
        ),
        ("value;size\n90;1.500\n", r"row 2, column 'size': '1.500' may be 1.5 or 1500.*--decimal"),
        ("value\tsize\n90\t1.500\n80\t30\n", r"row 2, column 'size'.*--decimal"),
        ("value;size\n9,5;1\n8.5;1\n", r"row 3, column 'value'.*does not fit the decimal mark"),
        ("92,50\n88,30\n", r"row 1, column 1: '92,50' may be one number or two"),
        ("price,value\n2,1\n", r"more than one column of values.*'price', 'value'.*--value-column"),
        ("value,size,volume\n2,1,1\n", r"more than one column of quantities.*--quantity-column"),
        ("a,b\n2,1\n", r"no column of values or prices, only 'a', 'b'.*--value-column"),
        ("quantity\n2\n1\n", r"no column of values"),
        ("total value,size\n200,2\n", r"no column of values"),
        ("value,Anzahl\n9,5\n8,3\n", r"column 'Anzahl' holds numbers.*--quantity-column"),
        ("value,x\n9,5 MW\n8,3 MW\n", r"column 'x' holds numbers"),
        ("value,unit\n9,50\n8,30\n", r"column 'unit' holds numbers"),
        ("value,size\n9,1\n,2\n7,1\n", r"row 3, column 'value': the cell is empty"),
        ("value,size\n9,1\n8\n", r"row 3, column 'size': the cell is empty"),
        ("value,size\n9,1\nlow,2\n7,1\n", r"row 3, column 'value': 'low' is not a number"),
        *(
            (f"value\n9\n{last}\n", r"row 3.*not a number")
            for last in ["n/a", "8O", "#N/A", "nan", "low", "1e999", "8²", "4%"]
        ),
        ('value\n9\n""\n7\n', r"row 3, column 'value': the cell is empty"),
        ("n/a\n9\n", r"row 1.*not a number"),
        ("value\n$9\n€8\n", r"row 3.*one currency"),
        ("value,size\n1,292.5,10\n", r"row 2, column 3: '10' has no header"),
        ('value,size,note\n9,1,"open\n8,1,x\n', r"row 2: a quote is never closed"),
        ("value\n9\n7\n8\n", r"row 4, column 'value': 8 follows 7.*--sort"),
        ("value,size\n9,1\n8,-1\n", r"row 3, column 'size': the size is -1"),
        ("value,cumulative\n9,5\n8,4\n", r"row 3, column 'cumulative'.*rise"),
        ("value,size,cumulative\n9,5,5\n8,5,11\n", r"row 3, column 'size'.*rises by 6"),
        ("", "is empty"),
        ("value,size\n", "no rows"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "is not text"),
        (b"PK\x03\x04 broken", "no readable xlsx"),
        (b"\xd0\xcf\x11\xe0", "save it as plain xlsx"),
        (workbook(a=SHEET, b=SHEET), r"sheets 'a', 'b'.*--sheet"),
        (workbook(a=[["value", "size"], [9, "=1+1"]]), r"sheet 'a', row 2, column 'size'.*empty"),
    ],
    ids=lambda item: item[:30] if isinstance(item, str) else "bytes",
)
def test_doubts_and_faults_are_refused_by_place(content, message, read):
    with pytest.raises(mml.InputError, match=r"values\.csv.*" + message):
        read(content)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": {"value": "7"}}, "no row left has '7'"),
        ({"where": {"hour": "7"}}, "no column called 'hour'"),
        ({"value_column": "bid"}, "no column called 'bid'"),
        ({"quantity_column": "value", "value_column": "value"}, "cannot hold both"),
        ({"encoding": "klingon"}, "Unknown encoding"),
        ({"sheet": "a"}, "has no sheets"),
        ({"sort": "no"}, "give true or false"),
        ({"sorted": True}, "Unknown option 'sorted'"),
    ],
)
def test_wrong_options_are_refused(options, message, read):
    with pytest.raises(mml.InputError, match=message):
        read(CLEAN, **options)


@pytest.mark.parametrize(
    ("module", "limit", "content"),
    [
        (source, "MOST_BYTES", CLEAN),
        (delimited, "MOST_ROWS", CLEAN + "-9,1\n" * 200),
        (delimited, "MOST_CELLS", CLEAN),
        (delimited, "MOST_ROWS", workbook(a=SHEET)),
        (delimited, "MOST_UNZIPPED_BYTES", workbook(a=SHEET)),
    ],
    ids=["bytes", "rows", "cells", "sheet rows", "unzipped"],
)
def test_limits(module, limit, content, read, monkeypatch):
    monkeypatch.setattr(module, limit, 3)
    with pytest.raises(mml.InputError, match="which is the limit"):
        read(content)


def test_a_gap_in_a_single_column_is_pointed_out(read, caplog):
    with caplog.at_level(logging.INFO, "mml_opt"):
        read("value\n9\n\n7\n")
    assert "empty rows skipped, the first being row 3" in caplog.messages[0]


def test_what_was_used_is_logged(read, caplog):
    with caplog.at_level(logging.INFO, "mml_opt"):
        read((GERMAN + "Summe;1550,5\n").encode("cp1252"))
    assert caplog.messages[0].endswith(
        "3 rows; prices from column 'Preis (€/MWh)'; sizes from column 'Menge'; decimal comma; "
        "encoding cp1252; skipped as a footer: from row 5 ('Summe')"
    )


@pytest.mark.parametrize(
    ("text", "titles", "first"),
    [
        ("a,b,c\nx,Z|N,7.5\ny,Z|N,8\n", ["a", "b", "c"], ["x", "Z|N", "7.5"]),
        ("a,b\n7.5,Z;1\n8,Z;1\n", ["a", "b"], ["7.5", "Z;1"]),
        ("x,Z|N,7.5\ny,Z|N,8\n", ["", "", ""], ["x", "Z|N", "7.5"]),
        ("Bids, March\n9,5;1\n8,5;2\n", ["", ""], ["9,5", "1"]),
        (",0\n2025-01-13,61.5\n2025-01-14,70\n", ["", "0"], ["2025-01-13", "61.5"]),
        ("at,0\n2025-01-13,61.5\n2025-01-14,70\n", ["at", "0"], ["2025-01-13", "61.5"]),
        (",0,1\n0,61.5,3\n1,70,4\n", ["", "0", "1"], ["0", "61.5", "3"]),
        ("2025-01-13,0\n2025-01-14,70\n", ["", ""], ["2025-01-13", "0"]),
        ("a,b\n,0\nx,70\n", ["a", "b"], ["", "0"]),
    ],
)
def test_the_separator_and_header_are_found_without_a_known_word(text, titles, first):
    sheet = open_sheet(source.Source("t.csv", text.encode()), Reading())
    assert (sheet.titles, sheet.rows[0].cells) == (titles, first)


def test_garbled_letters_point_to_the_encoding(write, caplog):
    path = write("約定価格,入札量\n9.5,10\n8.5,20\n".encode("cp932"))
    with pytest.raises(mml.InputError, match="set --encoding"):
        mml.read_values(path)
    open_sheet(source.load(path), Reading(flag_prefix="--history-"))
    assert "Name the encoding with --history-encoding, such as cp932" in caplog.text
    assert mml.read_values(path, encoding="cp932", value_column=1, quantity_column=2).total == 30
