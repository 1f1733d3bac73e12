"""Problem files, saved bids and exports. The files in `stored/` must open in every release."""

import math

import highspy
import openpyxl
import pytest
from pytest import approx
from support import ROOT

import mml_opt as mml
from mml_opt.files import atomic, saved

STORED = ROOT / "tests" / "stored"
PROBLEM = (STORED / "problem_v1.toml").read_text()
BLOCKS = mml.Values([92, 88, 80], [50, 30, 20])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_version_1_problem_opens_whole_from_any_editor(encoding, tmp_path):
    (path := tmp_path / "p.toml").write_bytes(
        f"# in €\n{PROBLEM}".replace("\n", "\r\n").encode(encoding)
    )
    problem, constraints = mml.read_problem(path)
    assert problem == mml.Problem(BLOCKS, "pab", 3, lot=10, tick=0.5, reserve=20, max_quantity=90)
    assert constraints == {
        "cash": mml.Budget(4000),
        "price_bounds": mml.PriceBounds(25, 85),
        "min_gap": mml.MinGap(1),
        "min_step_size": mml.MinStepSize(20),
        "never_above_value": mml.NeverAboveValue(),
        "min_quantity": mml.MinQuantity(60),
        "fixed_points": mml.FixedPoints([20, 40, 70]),
        "price_bands": mml.PriceBands([40, 50, 60]),
    }


@pytest.mark.parametrize("name", ["bid_v1.csv", "bid_v1.json"])
def test_a_version_1_bid_opens(name):
    assert mml.read_bid(STORED / name) == mml.Bid([85.125, 78], [40, 90])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("steps", "stpes", "Unknown key 'stpes'.*did you mean 'steps'"),
        ("sizes", "size", r"Unknown key 'size' in \[values\]"),
        ("amount", "limit", "Unknown key 'limit' in constraint 'budget'"),
        ("gap = 1", "", "'gap' is missing"),
        ("gap = 1", "gap = 1\nlot = 5", "move it above"),
        ('"min_gap"', "\"__import__('os')\"", "choose from budget"),
        ("version = 1", "version = 2", "upgrade mml-opt"),
        ("version = 1", "", "'version' is missing"),
        ("[92,", '["92",', "plain numbers"),
        ("[92,", "[true,", "plain numbers"),
        ("4000", '"4000"', "give a number"),
        ("0.5", "0,5", "not valid TOML.*line 5"),
        ("[values]", "[costs]", "costs must not decrease"),
    ],
)
def test_faults_in_a_problem_file(old, new, message, tmp_path):
    (path := tmp_path / "p.toml").write_text(PROBLEM.replace(old, new, 1))
    with pytest.raises(mml.InputError, match=r"p\.toml.*" + message):
        mml.read_problem(path)


@pytest.mark.parametrize("suffix", saved.SUFFIXES)
@pytest.mark.parametrize(
    "problem",
    [
        mml.Problem(BLOCKS, "pab", 3),
        mml.Problem(mml.Values([99.512, 99.508], [5, 5]), "frb", reserve=99.4, tick=0.001),
        mml.Problem(mml.Costs([-20, 35], [0.3, 0.6]), "lab", 2, reserve=50, lot=0.1),
        mml.Problem(BLOCKS, "lab", math.inf),
        mml.Problem(BLOCKS, "lab", reserve=99),
    ],
    ids=["points", "ticks", "seller", "curve", "empty"],
)
def test_a_saved_bid_reads_back_as_it_was(problem, suffix, tmp_path):
    bid = mml.solve(problem, "recursive").bid
    mml.write_bid(bid, path := tmp_path / f"bid{suffix}")
    assert mml.read_bid(path) == bid


def test_a_bid_from_a_later_release_is_refused(tmp_path):
    (path := tmp_path / "bid.json").write_text('{"format_version": 2}')
    with pytest.raises(mml.InputError, match="upgrade mml-opt"):
        mml.read_bid(path)


def test_text_is_never_saved_as_a_formula(tmp_path):
    columns = {"bidder": ["=1+1", "@x", "-5", "a\x1b"]}
    for suffix in (".csv", ".xlsx"):
        saved.save(tmp_path / f"out{suffix}", columns, {})
    assert (tmp_path / "out.csv").read_text().split() == ["bidder", "'=1+1", "'@x", "-5", r"a\x1b"]
    cell = openpyxl.load_workbook(tmp_path / "out.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (path := tmp_path / "bid.csv").write_text("old")
    with pytest.raises(mml.InputError, match="No space left"), atomic.replacing(path) as scratch:
        scratch.write_text("half")
        raise OSError(28, "No space left on device")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("shape", [{"lot": 10}, {"steps": 2, "lot": 10, "tick": 2}], ids=str)
def test_an_exported_model_gives_the_same_loss(shape, suffix, format, tmp_path, caplog):
    problem, rules = mml.Problem(BLOCKS, format, **shape), {"end\nüber 1": mml.Budget(2000)}
    mml.export(problem, path := tmp_path / f"model{suffix}", constraints=rules)
    assert caplog.messages == []
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0)
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == approx(mml.solve(problem, constraints=rules).loss)


def test_an_nl_file_holds_the_nonlinear_rows(tmp_path):
    mml.export(mml.Problem(BLOCKS, "pab", 3), tmp_path / "model.nl")
    header = (tmp_path / "model.nl").read_text().splitlines()
    assert (header[0][0], header[2].split()[0]) == ("g", "3")
    assert len(list(tmp_path.iterdir())) == 1
