"""Every model in the gallery runs."""

import runpy

import pytest
from support import ROOT

import mml_opt as mml

MODELS = ROOT / "models"


@pytest.mark.parametrize("path", sorted(MODELS.glob("*.toml")), ids=lambda path: path.stem)
def test_a_problem_file(path, library):
    problem, constraints = mml.read_problem(path)
    solution = mml.solve(problem, library, constraints=constraints)
    assert mml.evaluate(problem, solution.bid).notes == ()
    assert solution.status == "optimal" or (problem.belief is not None and solution.gap <= 0.01)
    assert path.name in (MODELS / "README.md").read_text()


@pytest.mark.parametrize("path", sorted(MODELS.glob("*.py")), ids=lambda path: path.stem)
def test_a_script(path):
    solution = runpy.run_path(str(path))["solution"]
    is_portfolio = isinstance(solution, mml.PortfolioSolution)
    assert solution.status == "optimal" or (is_portfolio and solution.gap <= 0.015)
    assert solution.constraint_cost > 0


@pytest.mark.parametrize("path", sorted(MODELS.glob("plain/*.py")), ids=lambda path: path.stem)
def test_a_plain_script_meets_the_recursion_in_each_format(path, capsys):
    runpy.run_path(str(path))
    lines = capsys.readouterr().out.splitlines()
    assert [line[:3] for line in lines] == ["pab", "lab", "frb"]
    assert all(line.split()[2].rstrip(",") == line.split()[4] for line in lines)
