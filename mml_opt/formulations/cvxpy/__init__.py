"""The programs in cvxpy."""
