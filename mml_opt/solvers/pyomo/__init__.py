"""From Pyomo models to the solvers."""
