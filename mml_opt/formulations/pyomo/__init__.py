"""The programs in Pyomo."""
