"""Solvers' logs, their limits of work, and the check of a solver's name."""

import pytest

import mml_opt as mml
from mml_opt.program_search.running import Goal, run
from mml_opt.route.build import program_of
from mml_opt.solvers.settings import Settings, require_known_solver

VALUES = mml.Values([92, 70, 31], sizes=[3, 2, 2])


def run_once(library, settings, values=VALUES, **shape):
    program = program_of(mml.build(mml.Problem(values, "pab", **shape), library))
    return run(program, Goal(program.loss), settings)


@pytest.mark.parametrize(
    ("library", "solver", "shape", "word"),
    [
        ("pyomo", None, {}, "HiGHS"),
        ("pyomo", None, {"steps": 2}, "Number of Iterations"),
        ("cvxpy", None, {"steps": 2}, "Number of Iterations"),
        ("pyomo", "scip", {}, "SCIP Status"),
        ("cvxpy", "CLARABEL", {}, "Clarabel"),
    ],
)
def test_the_log_is_printed_only_on_request(library, solver, shape, word, capfd):
    run_once(library, Settings(solver), **shape)
    assert capfd.readouterr() == ("", "")
    run_once(library, Settings(solver, shows_log=True), **shape)
    assert word in "".join(capfd.readouterr())


@pytest.mark.parametrize(("solver", "shape"), [(None, {"lot": 1}), ("scip", {})])
def test_a_search_stops_at_its_limit_of_nodes(solver, shape):
    values = mml.Values([100, 45, 8], [5, 12, 83])
    result = run_once("pyomo", Settings(solver).within_nodes(1), values, steps=4, **shape)
    assert result.status in ("stopped", "failed")


def test_an_unknown_solver_is_refused_in_silence(library, capfd):
    require_known_solver("SCIP", library)
    with pytest.raises(mml.InputError, match="finds no solver 'gurobbi'"):
        require_known_solver("gurobbi", library)
    assert capfd.readouterr() == ("", "")
