"""Groups, books of bids and the safety of files, through the command line."""

import io
import os
import subprocess
import sys

import pytest
from pytest import approx

DAYS = (
    "day,hour,bidder,price,quantity\nMon,1,A,30,60\nMon,1,B,50,60\nTue,1,A,35,60\nTue,1,B,80,60\n"
)
BOOK = "bidder,price,quantity\n"


def test_by_repeats_in_clear(cli):
    line = "clear b.csv --format lab --sell --supply 100 --by day --by hour --json"
    groups = cli(line, b=DAYS).json["groups"]
    assert {name: group["price"] for name, group in groups.items()} == {"Mon, 1": 50, "Tue, 1": 80}


@pytest.mark.parametrize("suffix", ["csv", "json"])
def test_by_repeats_in_the_commands_for_a_bidder(suffix, cli):
    rules = "b.csv --format lab --sell --reserve 100 --steps 2 --by day --by hour --json"
    solved = cli(f"solve {rules} --backend recursive -o bids.{suffix}", b=DAYS).json["groups"]
    evaluated = cli(f"evaluate {rules} --bid bids.{suffix}").json["groups"]
    compared = cli(f"compare {rules} --points 2").json["groups"]
    assert list(solved) == list(cli(f"validate {rules}").json["groups"]) == ["Mon, 1", "Tue, 1"]
    for name, solution in solved.items():
        assert (
            evaluated[name]["loss"]
            == solution["loss"]
            == approx(compared[name]["losses"]["lab"][0])
        )
    one = "b.csv --format lab --sell --reserve 100 --steps 2 --where day=Tue --json"
    chosen = f"--bid bids.{suffix} --bid-where day=Tue --bid-where hour=01"
    assert cli(f"evaluate {one} {chosen}").json["loss"] == solved["Tue, 1"]["loss"]


def test_infer_by_group(cli):
    line = "infer b.csv --format frb --by who --json"
    groups = cli(line, b="who,price\nx,1\nx,0.4\ny,2\ny,0.8\n").json["groups"]
    assert groups["y"]["values"] == approx([2, 1.6])


def test_json_is_printed_even_if_every_group_fails(cli, tmp_path):
    line = "solve b.csv --format lab --steps 2 --by hour --json -o bids.csv"
    result = cli(line, 2, b="hour,price,quantity\n1,40,-1\n2,50,-1\n").json
    assert (result["groups"], list(result["errors"])) == ({}, ["1", "2"])
    assert not (tmp_path / "bids.csv").exists()


@pytest.mark.parametrize(
    ("content", "groups"),
    [
        (
            "hour,price,MW\n1,92.5,50\n1,80,30\n1 Total,172.5,80\n"
            "2,90,10\n2 Total,90,10\nGrand Total,262.5,90",
            2,
        ),
        ("Hour,Price1,Qty1,Price2,Qty2\n1,92.5,1250,80.25,300\n2,90,1100,70,450\n", 2),
        ("hour,price\n1,9\n1.0,8\n01,7\n", 1),
    ],
)
def test_the_groups_of_a_table(content, groups, cli):
    line = "solve b.csv --format lab --steps 2 --by hour --backend recursive --json"
    assert list(cli(line, b=content).json["groups"]) == ["1", "2"][:groups]


def test_two_curves_under_one_label_get_a_warning(cli):
    rows = "hour,price\n01:00,90\n02:00,92\n02:00,80\n02:00,91\n02:00,79\n03:00,70\n"
    result = cli("solve b.csv --format lab --by hour --sort --backend recursive", b=rows)
    assert "warning: b.csv: the label '02:00' seems to hold two curves" in result.err


@pytest.mark.parametrize(
    ("content", "flags", "price"),
    [
        (
            "plant,cost,MW\nA1,20,100\nA2,30,100\nSubtotal,25,200\nB1,60,100\nB2,80,100\n",
            "--supply 250 --bidder-column plant",
            60,
        ),
        (BOOK + "North,40,100\nSouth,55,100\nTotal Gas,20,100\n", "--supply 150", 40),
        (BOOK + "North,40,100\nSouth,55,100\nTotal,20,500\n", "--supply 150", 20),
        (BOOK + "A,40,100\nB,55,0\nC,70,100\n", "--supply 150", 70),
        (BOOK + "A,40,450\nB,900,1e-14\n", "--supply 500 --reserve 3000", 40),
        (BOOK + "A,40,450\nA,900,1e-14\n", "--supply 500 --reserve 3000", 40),
        (
            BOOK + "A,40,500\nB,60,1e-14\nC,900,50\n",
            "--supply 500 --reserve 3000 --format frb",
            900,
        ),
    ],
)
def test_the_price_of_a_book_of_offers(content, flags, price, cli):
    rule = "" if "--format" in flags else "--format lab"
    assert cli(f"clear b.csv --sell {rule} {flags} --json", b=content).json["price"] == price


def test_a_book_without_bidders_clears_row_by_row_in_lots(cli):
    line = "clear b.csv --format pab --supply 10 --lot 1 --json"
    result = cli(line, b="price,size\n5,7\n9,3\n5,7\n").json
    assert result["bidders"] == ["row 2", "row 3", "row 4"]
    assert (result["awards"][1], sorted(result["awards"])) == (3, [3, 3, 4])


def test_costs_without_sell_get_a_warning_and_the_side_is_named(cli):
    line = "clear b.csv --format lab --supply 150 --bidder-column plant"
    result = cli(line, b="plant,Grenzkosten,quantity\nA,20,100\nB,40,100\nC,90,100\n")
    assert "warning" in result.err and "--sell" in result.err and "buy" in result.out
    assert cli(f"{line} --json").json["side"] == "buy"
    assert "warning" not in cli(f"{line} --sell").err


@pytest.mark.parametrize(
    "flags",
    [
        "--steps 2 --steps 3",
        "-o a.csv --output b.csv",
        "--sheet a --sheet b",
        "--between 1 2 --between 3 4",
        "--where value=92 --where Value=88",
        "--solver-option a=1 --solver-option a=2",
        "--quantiles 0.1=5 0.9=9 --quantiles 0.10=6",
    ],
)
def test_no_repeated_flag_loses_a_value(flags, cli):
    message = cli(f"solve values.csv --format pab {flags}", 2).err
    assert "twice" in message or "once" in message


@pytest.mark.parametrize("given", ["p.toml", "-", "9 --history values.csv", "9 --history link.csv"])
def test_no_output_replaces_a_file_that_was_read(given, cli, tmp_path, monkeypatch):
    (tmp_path / "p.toml").write_text('version = 1\nformat = "pab"\n[values]\nfile = "values.csv"\n')
    os.link(tmp_path / "values.csv", tmp_path / "link.csv")
    before = (tmp_path / "values.csv").read_bytes()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(before)))
    assert "would be lost" in cli(f"solve {given} --format pab -o values.csv", 2).err
    assert (tmp_path / "values.csv").read_bytes() == before


@pytest.mark.skipif(sys.platform == "win32", reason="Windows reports a closed pipe in another way")
def test_files_are_written_though_nobody_reads_the_pipe(tmp_path):
    (tmp_path / "v.csv").write_text("value\n9\n8\n")
    reader, writer = os.pipe()
    os.close(reader)
    line = "-m mml_opt solve v.csv --format pab --backend recursive --plot bid.svg -o bid.csv"
    done = subprocess.run(
        [sys.executable, *line.split()], cwd=tmp_path, stdout=writer, stderr=writer
    )
    os.close(writer)
    assert done.returncode == 0
    assert {path.name for path in tmp_path.iterdir()} == {"v.csv", "bid.svg", "bid.csv"}


@pytest.mark.parametrize("output", ["gone/../values.csv", "here/values.csv", "hard.csv"])
def test_no_other_path_to_an_input_replaces_it(output, cli, tmp_path):
    before = (tmp_path / "values.csv").read_text()
    (tmp_path / "here").symlink_to(tmp_path)
    (tmp_path / "hard.csv").hardlink_to(tmp_path / "values.csv")
    assert "also an input" in cli(f"solve values.csv --format lab --steps 1 -o {output}", 2).err
    assert (tmp_path / "values.csv").read_text() == before


@pytest.mark.parametrize(
    "rows",
    [
        "Total Energies,80,30\nAlba,25,10\nReno,25,10\nTaro,50,10\n",
        "Total,66,25\nTotal,54,10\nAlba,54,10\nReno,30,15\n",
        "Alba,95,20\nReno,65,20\nTotal,65,20\n",
    ],
)
def test_a_bidder_called_total_keeps_its_bids(rows, cli):
    book = "bidder,price,quantity\n" + rows
    assert cli("clear book.csv --format lab --supply 60 --json", book=book).json["unsold"] == 0


def test_directions_may_be_groups(cli):
    table = "direction,price,quantity\nPOS,9,5\nNEG,8,4\n"
    result = cli("solve t.csv --format lab --steps 1 --by direction --json", t=table)
    assert list(result.json["groups"]) == ["POS", "NEG"]
    assert "warning" not in result.err
