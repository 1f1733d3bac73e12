"""`validate_paper`: the results of Kasberger and Woodward (2023), checked one by one."""

from dataclasses import dataclass

from mml_opt.analysis.paper.claim import CLAIMS_BY_MODULE, Trials
from mml_opt.analysis.paper.labels import LABELS
from mml_opt.basics.arrays import as_count, random_generator
from mml_opt.basics.display import Table, Tabular, with_progress


@dataclass(frozen=True)
class ClaimResult:
    """The outcome of checking one of the paper's statements.

    Attributes
    ----------
    statement : str
        What was checked.
    is_slip : bool
        Whether the statement does not hold as printed.
    ok : bool
        Whether the claim held or, for a slip, whether its counterexample was confirmed.
    evidence : str
        What was found, such as the largest error.
    number : str
        The place in the printed paper, such as 'Theorem 5'.
    labels : tuple of str
        The LaTeX labels of that place, to search the paper's source for.
    """

    statement: str
    is_slip: bool
    ok: bool
    evidence: str
    number: str = ""
    labels: tuple[str, ...] = ()

    @property
    def verdict(self) -> str:
        """The outcome in a word: 'holds', 'slip' or 'FAILED'."""
        if not self.ok:
            return "FAILED"
        return "slip" if self.is_slip else "holds"


@dataclass(frozen=True, repr=False)
class PaperReport(Tabular):
    """The paper's statements, checked one by one. `validate_paper` makes it.

    Attributes
    ----------
    results : tuple of ClaimResult
        The claims, and then the slips.
    """

    results: tuple[ClaimResult, ...]

    @property
    def ok(self) -> bool:
        """Whether every claim held, and every slip was confirmed."""
        return all(result.ok for result in self.results)

    def columns(self) -> dict[str, list[str]]:
        names = ("verdict", "number", "statement", "evidence")
        return {name: [getattr(result, name) for result in self.results] for name in names}

    def table(self) -> Table:
        columns = self.columns()
        pairs = zip(columns.pop("statement"), columns.pop("evidence"), strict=True)
        columns["statement and evidence"] = [f"{claim} ({evidence})" for claim, evidence in pairs]
        facts = {"result": "passed" if self.ok else "FAILED"}
        return Table("The paper's results", columns, facts, width=100)


def validate_paper(instances: int = 10, *, seed: int = 0, progress: bool = False) -> PaperReport:
    """Check the results of Kasberger and Woodward (2023) numerically.

    Parameters
    ----------
    instances : int, default 10
        The number of random cases for each claim, beside the paper's own.
    seed : int, default 0
        The seed of those cases.
    progress : bool, default False
        Whether to show a progress bar.

    Returns
    -------
    PaperReport
        A verdict on each claim.

    Examples
    --------
    >>> import mml_opt as mml
    >>> mml.validate_paper(instances=1).ok
    True
    """
    # Imported here to keep them out of every start of the package.
    from mml_opt.analysis.paper import bid_points, curves, losses, multi_unit, slips

    parts = (losses, multi_unit, bid_points, curves, slips)
    claims = [(part, *claim) for part in parts for claim in CLAIMS_BY_MODULE[part.__name__]]
    count, results = as_count(instances, "instances"), []
    for part, number, statement, check in with_progress(claims, progress, "claim"):
        ok, evidence = check(Trials(random_generator(seed), count))
        labels = tuple(filter(None, (LABELS[place] for place in number.split(", "))))
        results.append(ClaimResult(statement, part is slips, ok, evidence, number, labels))
    return PaperReport(tuple(results))
