"""The rules of real auctions by name, and the files that they take bids in."""
