"""The vocabulary: curves, bids, problems, constraints, loss and errors."""
