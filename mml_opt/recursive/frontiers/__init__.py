"""Recursions that trace an auction's whole trade-off between its loss, total and payment."""
