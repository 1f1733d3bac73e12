"""Past auctions: their calendar, products and rounds."""
