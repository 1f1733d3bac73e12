"""From cvxpy problems to the solvers."""
