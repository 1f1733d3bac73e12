"""A desk's daily job: bid for the next round, settle past bids, and replay it on the history."""
