"""Numba is loaded only when it is needed, and it works where nothing can be written."""

import subprocess
import sys

from numba.core import config

from mml_opt.basics.notes import collecting
from mml_opt.recursive.belief import compiled


def test_only_a_search_under_a_belief_loads_numba():
    program = """
import sys, mml_opt as mml, mml_opt.cli
problem = mml.Problem([3, 2], "pab", 2, lot=1)
bid = mml.solve(problem, "recursive").bid
mml.evaluate(mml.Problem([3, 2], "pab", 2, lot=1, belief=mml.Belief.between(1, 2)), bid)
sys.exit("numba" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_a_kernel_with_no_folder_for_its_cache_is_compiled_and_announced(monkeypatch):
    # Numba finds no folder for a function that has no file, as for one in a read-only place.
    monkeypatch.setattr(config, "CACHE_DIR", "")
    names = {"__name__": f"{compiled.__package__}.kernel"}
    exec(compile("def double(x): return 2 * x", "<no file>", "exec"), names)
    compiled._announce.cache_clear()
    with collecting() as notes:
        assert compiled.compiled(names["double"])(21) == 42
    assert [note.kind for note in notes] == ["compiling"]
