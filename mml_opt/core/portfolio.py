"""Several auctions, whose bids are chosen together."""

from collections.abc import Iterable, Mapping
from typing import Any

from mml_opt.basics.errors import InputError
from mml_opt.core.named_constraints import Constraints, name_constraints
from mml_opt.core.problem import Problem, require_problem

MOST_AUCTIONS = 2_000


class Portfolio:
    """Several auctions, whose bids `solve` chooses together under the constraints that they share.

    The auctions may differ in side, format, rules and belief. The rivals in one are not tied to
    those in another, so the portfolio's loss is the sum of the auctions' losses.

    Parameters
    ----------
    problems : mapping of Problem, or pairs of a name and a Problem
        From 1 to 2,000 auctions, each under a name of its own.
    constraints : mapping, optional
        The constraints of single auctions, by the auction's name. The constraints that the auctions
        share go to `solve` or `build`.

    Raises
    ------
    InputError
        If the auctions have no names, or a name is repeated or unknown.

    Examples
    --------
    >>> import mml_opt as mml
    >>> problem = mml.Problem([11.5, 9.5, 8.5], "pab", steps=2, lot=1, tick=1)
    >>> portfolio = mml.Portfolio({"am": problem, "pm": problem}, {"pm": [mml.MaxTotal(1)]})
    >>> result = mml.solve(portfolio, constraints=[mml.MaxTotal(3)])
    >>> [bid.total for bid in result.bids.values()]
    [2.0, 1.0]
    """

    def __init__(
        self,
        problems: Mapping[str, Problem] | Iterable[tuple[str, Problem]],
        constraints: Mapping[str, Constraints] | None = None,
    ) -> None:
        try:
            given = problems.items() if isinstance(problems, Mapping) else problems
            pairs = [(name, problem) for name, problem in given]
        except (TypeError, ValueError):
            raise InputError("A portfolio's problems need names: give {name: problem}.") from None
        if not 0 < len(pairs) <= MOST_AUCTIONS:
            raise InputError(
                f"The portfolio has {len(pairs):,} auctions: give from 1 to {MOST_AUCTIONS:,}."
            )
        self.problems: dict[str, Problem] = {}
        for name, problem in pairs:
            require_problem(problem)
            if name in self.problems:
                raise InputError(f"Two auctions are called {name!r}: give each a name of its own.")
            self.problems[name] = problem
        if not isinstance(own := constraints or {}, Mapping):
            raise InputError(
                "A portfolio's constraints are those of single auctions, as {name: constraints}: "
                "pass the shared ones to solve."
            )
        for name in own:
            self.require(name)
        self.constraints = {name: name_constraints(own.get(name)) for name in self.problems}

    def require(self, name: Any) -> None:
        """Refuse a name that is not in the portfolio.

        Parameters
        ----------
        name : hashable
            The name to look for.

        Raises
        ------
        InputError
            If no auction has that name.
        """
        if name not in self.problems:
            known = ", ".join(map(repr, list(self.problems)[:5])) + ", ..." * (len(self) > 5)
            raise InputError(f"The portfolio has no auction {name!r}: choose from {known}.")

    def describe(self) -> str:
        """Return the number of auctions in words, for a title.

        Returns
        -------
        str
            Such as "24 auctions".
        """
        return f"{len(self)} auction{'s' * (len(self) > 1)}"

    def __len__(self) -> int:
        return len(self.problems)

    def __repr__(self) -> str:
        return f"<Portfolio of {self.describe()}>"
