"""Validation, inference, clearing and simulation."""
