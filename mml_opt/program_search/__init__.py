"""The algorithms that solve the explicit programs, in whichever library states them.

`route/stages.py` says when each of them runs.
"""
