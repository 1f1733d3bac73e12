"""`validate_paper`: the results of Kasberger and Woodward (2023), checked one by one."""

from dataclasses import dataclass

from mml_opt.analysis.paper.claim import CLAIMS_BY_MODULE, Trials
from mml_opt.analysis.paper.labels import LABELS
from mml_opt.basics.arrays import as_count, random_generator
from mml_opt.basics.display import Table, Tabular, with_progress


@dataclass(frozen=True)
class Result:
    """For a slip, `ok` says that its counterexample was confirmed.

    `number` is the place in the printed paper, such as "Theorem 5", and `labels` in its LaTeX.
    """

    statement: str
    is_slip: bool
    ok: bool
    evidence: str
    number: str = ""
    labels: tuple[str, ...] = ()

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
            for name in ("verdict", "number", "statement", "evidence")
        }
        return Table("The paper's results", columns, {"result": "passed" if self.ok else "FAILED"})


def validate_paper(instances: int = 10, *, seed: int = 0, progress: bool = False) -> PaperReport:
    """Check each claim on the paper's numbers and on `instances` seeded random ones."""
    # Imported here to keep them out of every start of the package.
    from mml_opt.analysis.paper import bid_points, curves, losses, multi_unit, slips

    parts = (losses, multi_unit, bid_points, curves, slips)
    claims = [(part, *claim) for part in parts for claim in CLAIMS_BY_MODULE[part.__name__]]
    count, results = as_count(instances, "instances"), []
    for part, number, statement, check in with_progress(claims, progress, "claim"):
        ok, evidence = check(Trials(random_generator(seed), count))
        labels = tuple(filter(None, (LABELS[place] for place in number.split(", "))))
        results.append(Result(statement, part is slips, ok, evidence, number, labels))
    return PaperReport(tuple(results))
