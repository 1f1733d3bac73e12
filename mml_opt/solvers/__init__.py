"""Matrices in; a point, a status and a bound out. Nothing here knows of auctions.

Every use of a modelling library's internals is in this package.
"""

from contextlib import suppress

# SciPy imports this module, which cannot be loaded once the main thread has ended. Loading it now
# lets a thread that outlives the main script make its first solve.
with suppress(RuntimeError):
    import concurrent.futures.thread  # noqa: F401
