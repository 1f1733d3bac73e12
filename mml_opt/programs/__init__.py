"""The epigraph programs in Pyomo and cvxpy, and their solvers."""
