"""One path for every call: plan, run, recheck, report."""
