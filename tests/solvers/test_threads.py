import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import mml_opt as mml


def test_a_solve_may_outlive_the_main_script(library):
    script = (
        "import threading, mml_opt as mml\n"
        "def work():\n"
        "    threading.main_thread().join()\n"
        f"    print(mml.solve(mml.Problem([3, 2], 'lab'), {library!r}).solver)\n"
        "threading.Thread(target=work).start()"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "HiGHS\n"


def test_threads_leave_the_warning_filters_alone():
    def loss(case):
        problem = mml.Problem([9, 7, 4], "pab", [None, 2][case % 2])
        return mml.solve(problem, "cvxpy", constraints=lambda bid: bid.prices[0] <= 3).loss

    expected = [loss(0), loss(1)]
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(loss, range(16))) == pytest.approx(expected * 8)
    assert warnings.filters == before
