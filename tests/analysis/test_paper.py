"""The checks of the paper, and the numbers that it prints."""

import json

import numpy as np
import pytest

import mml_opt as mml
from mml_opt.analysis.paper import formulas, multi_unit
from mml_opt.analysis.paper.claim import Trials
from mml_opt.cli import research, run

LAST_NUMBERS = {
    "Comparison": 8,
    "Corollary": 2,
    "Example": 9,
    "Lemma": 4,
    "Observation": 4,
    "Proposition": 6,
    "Theorem": 8,
}


@pytest.fixture(scope="module")
def report():
    return mml.validate_paper(3)


def test_the_papers_results_hold_and_its_slips_are_confirmed(report):
    assert [result for result in report.results if not result.ok] == []
    assert sum(result.is_slip for result in report.results) == 10


def test_the_papers_check_fails_on_a_wrong_formula(monkeypatch):
    monkeypatch.setattr(formulas, "two_units", lambda format, v: v / 2)
    holds, _ = multi_unit.two_units(Trials(np.random.default_rng(0), 2))
    assert not holds


def test_every_numbered_result_is_checked_and_no_other(report):
    claims = [result for result in report.results if not result.is_slip]
    cited = {place for result in claims for place in result.number.split(", ")}
    printed = {f"{kind} {n + 1}" for kind, last in LAST_NUMBERS.items() for n in range(last)}
    assert {place for place in cited if not place.startswith(("Figure", "Section"))} == printed


@pytest.mark.parametrize(
    ("words", "number", "labels"),
    [
        ("implicit equation", "Corollary 2", ["theorem:multi unit discriminatory representation"]),
        ("LAB: a second", "Theorem 2", ["theorem: no unique loss-minimizing bid in lab"]),
        ("FRB: the selected", "Theorem 7", ["theorem: conditional regret minimization frb"]),
        ("nowhere above value", "Observation 4", []),
        ("Two-unit bids", "Section 3, Example 6", ["section: example"]),
        (
            "losses plotted",
            "Figure 3, Figure 5",
            ["fig:iso loss upa", "figure: constrained upa bids"],
        ),
        ("steep fall", "Proposition 2", ["proposition: approximate minimax loss lab"]),
    ],
)
def test_a_claim_has_its_number_and_labels(report, words, number, labels):
    (result,) = (result for result in report.results if words in result.statement)
    assert (result.number, list(result.labels)) == (number, labels)


def test_the_command_shows_the_numbers_in_its_table_and_in_json(report, monkeypatch, capsys):
    monkeypatch.setattr(research, "validate_paper", lambda *_, **__: report)
    assert run(["validate", "--paper"]) == 0
    rows = capsys.readouterr().out.splitlines()
    assert max(map(len, rows)) <= 100
    (row,) = (row for row in rows if "lacks its closing" in row)
    assert row.split()[:3] == ["slip", "Theorem", "5"]

    assert run(["validate", "--paper", "--json"]) == 0
    first = json.loads(capsys.readouterr().out)["results"][0]
    assert list(first) == ["statement", "is_slip", "ok", "evidence", "number", "labels"]
    assert first["number"] == "Observation 1"
    assert first["labels"] == ["observation: reduction to residual supply"]
