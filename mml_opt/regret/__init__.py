"""The standard form of a problem, and the loss of a bid with its worst cases."""
