"""The mathematics that all methods share: standard form, loss, worst cases and ladders."""
