"""What the bidder knows of the price, as flags."""

import json
import math

import pytest
from pytest import approx
from support import ROOT

import mml_opt as mml
from mml_opt import Belief

SELLER = "20 60 --sizes 30 10 --sell --format pab --steps 2 --lot 5 --tick 1"
PAST = "date,product,price,forecast\n" + "".join(
    f"2024-01-0{day},{product},{price + shift},{60 + shift}\n"
    for day, price in zip([5, 4, 3, 2, 1], [70, 58, 66, 90, 10], strict=True)
    for product, shift in [("A", 0), ("B", 100)]
)


def problem(belief):
    return mml.Problem(mml.Costs([20, 60], [30, 10]), "pab", 2, lot=5, tick=1, belief=belief)


@pytest.mark.parametrize(
    ("flags", "belief"),
    [
        ("--between 55 90 --impact 0.02", Belief.between(55, 90, impact=0.02)),
        ("--between -inf 90", Belief.between(-math.inf, 90)),
        ("--between -1e2 9e1", Belief.between(-100, 90)),
        (
            "--quantiles 0.1=-5 50%=66 --quantiles 0.9=90",
            Belief.from_quantiles({0.1: -5, 0.5: 66, 0.9: 90}),
        ),
        ("--history p.csv --history-where product=A --window 3", Belief.from_history([66, 58, 70])),
        (
            "--history p.csv --history-where product=B --window 3 --forecast 40",
            Belief.from_history([46, 38, 50]),
        ),
    ],
)
def test_flags_state_the_belief(flags, belief, cli):
    result = cli(f"evaluate {SELLER} {flags} --bid 50 70 --quantities 30 40 --json", p=PAST).json
    expected = mml.evaluate(problem(belief), mml.Bid([50, 70], [30, 40]))
    assert result["loss"] == expected.loss
    assert [band["regret"] for band in result["bands"]] == [band.regret for band in expected.bands]
    edges = [edge if math.isfinite(edge) else str(edge) for edge in belief.edges]
    assert result["belief"] == {
        "edges": edges,
        "weights": [*belief.weights],
        "impact": belief.impact,
    }


def test_json_spells_out_an_infinite_impact(cli):
    result = cli(f"solve {SELLER} --between 55 90 --impact inf --reserve 100 --json").json
    assert result["belief"]["impact"] == "inf"


def test_a_saved_solution_holds_its_belief_and_evaluates_to_its_loss(cli, tmp_path):
    cli(f"solve {SELLER} --between 55 90 -o bid.json")
    saved = json.loads((tmp_path / "bid.json").read_text())
    assert saved["loss"] == approx(mml.solve(problem(Belief.between(55, 90))).loss)
    assert (saved["belief"]["edges"], len(saved["bands"])) == ([55, 90], 1)
    evaluated = cli(f"evaluate {SELLER} --between 55 90 --bid bid.json --json").json
    assert evaluated["loss"] == saved["loss"]


def test_a_problem_file_with_a_belief_and_a_constraint(cli, tmp_path):
    text = (ROOT / "tests" / "stored" / "problem_v1_belief.toml").read_text()
    (tmp_path / "p.toml").write_text(text.replace("1500", "2800"))
    rules = "p.toml --lot 10 --tick 5 --impact 0 --json"
    result = cli(f"solve {rules}").json
    assert sum(p * q for p, q in zip(result["prices"], result["sizes"], strict=True)) >= 2800
    assert result["constraint_cost"] > 0
    checks = cli(f"validate {rules}").json["checks"]
    assert [check["loss"] for check in checks[:3]] == approx([result["loss"]] * 3)


def test_a_bid_for_each_product(cli):
    line = "--history p.csv --history-by product --window 3 --backend recursive --json"
    groups = cli(f"solve {SELLER} {line}", p=PAST).json["groups"]
    expected = mml.solve(problem(Belief.from_history([166, 158, 170])), "recursive")
    assert (list(groups), groups["B"]["loss"]) == (["B", "A"], expected.loss)
    costs = "product,cost,MW\nb,20,30\nb,60,10\nC,20,30\n"
    rules = "--sell --format pab --steps 2 --lot 5 --tick 1 --by product"
    result = cli(f"solve c.csv {rules} {line}", 2, c=costs).json
    assert result["groups"]["b"]["loss"] == expected.loss
    assert "no such group" in result["errors"]["C"]


def test_flags_add_to_a_problem_file_or_override_it(cli, tmp_path):
    text = 'version = 1\nformat = "pab"\nsteps = 2\n[costs]\nprices = [20]\n'
    (tmp_path / "plain.toml").write_text(text)
    (tmp_path / "belief.toml").write_text(text + "[belief]\nbetween = [1, 99]\nimpact = 0.5\n")

    def belief(flags):
        found = cli(f"evaluate {flags} --bid 60 --json").json["belief"]
        return found["edges"], found["impact"]

    assert belief("plain.toml --between 55 90") == ([55, 90], 0)
    assert belief("belief.toml --quantiles 0=55 1=90") == ([55, 90], 0.5)
    assert belief("belief.toml --impact 0") == ([1, 99], 0)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"solve {SELLER} --between 90 55", "Edge 2 is 55"),
        (f"solve {SELLER} --between 55 90 --impact -1", "impact is -1"),
        (f"solve {SELLER} --between 55 90 --quantiles 0=1 1=2", "given twice"),
        (f"solve {SELLER} --quantiles 55 90", "PROBABILITY=PRICE"),
        (f"solve {SELLER} --quantiles 0.1=low 0.9=2", "the price 'low'"),
        (f"solve {SELLER} --impact 1", "--impact"),
        (f"solve {SELLER} --between 55 90 --window 3", "goes with --history"),
        (f"solve {SELLER} --history-where a=b", "--history-where"),
        (f"solve {SELLER} --history-by product", "goes with --history"),
        (f"solve {SELLER} --history p.csv --history-where product=A --window 2", "has 2 prices"),
        (f"solve {SELLER} --history values.csv --forecast 5", "--history-forecast-column"),
        (f"solve {SELLER} --history p.csv --history-forecast-column forecast", "--forecast"),
        (f"solve {SELLER} --between 55 90 --paper-rounding", "belief"),
        (f"export {SELLER} --history p.csv --history-by product -o m.lp", "--history-where"),
        ("validate --paper --between 55 90", "belief"),
        ("infer 5 4 --format pab --between 1 2", "takes no belief"),
        ("clear p.csv --format pab --supply 1 --history p.csv", "takes no belief"),
    ],
)
def test_a_mistake_in_a_belief_is_named(line, message, cli):
    assert message in cli(line, 2, p=PAST).err


def test_a_history_that_a_problem_file_names_is_never_replaced(cli, tmp_path):
    problem = 'version=1\nformat="pab"\n[costs]\nprices=[20]\n[belief]\nhistory="p.csv"\n'
    (tmp_path / "offer.toml").write_text(problem)
    assert "also an input" in cli("solve offer.toml --between 55 90 -o p.csv", 2, p=PAST).err
    assert (tmp_path / "p.csv").read_text() == PAST
