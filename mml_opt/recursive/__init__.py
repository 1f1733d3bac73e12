"""Closed-form and recursive solvers, which need no solver library."""
