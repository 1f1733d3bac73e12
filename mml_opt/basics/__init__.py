"""Errors, checked numbers and printed tables. Nothing here knows of auctions."""
