"""`validate_paper`: the results of Kasberger and Woodward (2023), checked one by one."""

from dataclasses import dataclass

from mml_opt.analysis.paper.claim import Claim, Trials
from mml_opt.basics.arrays import as_count, random_generator
from mml_opt.basics.display import Table, Tabular, with_progress


@dataclass(frozen=True)
class Result:
    """For a slip, `ok` says that its counterexample was confirmed."""

    statement: str
    is_slip: bool
    ok: bool
    evidence: str

    @property
    def verdict(self) -> str:
        if not self.ok:
            return "FAILED"
        return "slip" if self.is_slip else "holds"


@dataclass(frozen=True, repr=False)
class PaperReport(Tabular):
    results: tuple[Result, ...]

    @property
    def ok(self) -> bool:
        return all(result.ok for result in self.results)

    def table(self) -> Table:
        columns = {
            name: [getattr(result, name) for result in self.results]
            for name in ("verdict", "statement", "evidence")
        }
        return Table("The paper's results", columns, {"result": "passed" if self.ok else "FAILED"})


def validate_paper(instances: int = 10, *, seed: int = 0, progress: bool = False) -> PaperReport:
    """Check each claim on the paper's numbers and on `instances` seeded random ones."""
    # Imported here to keep them out of every start of the package.
    from mml_opt.analysis.paper import bid_points, curves, losses, multi_unit, slips

    claims = [
        claim for part in (losses, multi_unit, bid_points, curves, slips) for claim in part.CLAIMS
    ]
    count = as_count(instances, "instances")

    def run(claim: Claim) -> Result:
        ok, evidence = claim.check(Trials(random_generator(seed), count))
        return Result(claim.statement, claim in slips.CLAIMS, ok, evidence)

    return PaperReport(tuple(map(run, with_progress(claims, progress, "claim"))))
