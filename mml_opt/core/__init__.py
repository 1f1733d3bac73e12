"""What a user states: curves, bids, beliefs, problems and constraints."""
