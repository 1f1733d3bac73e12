"""Matrices in; a point, a status and a bound out. Nothing here knows of auctions.

Every use of a modelling library's internals is in this package.
"""
