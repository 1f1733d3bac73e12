"""Which bids a search may try: the constraints as plain limits, and ladders of prices."""
