"""`Job` and `read_job`: one daily job, which the commands and Python share."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mml_opt.basics.notes import Note, collecting
from mml_opt.files.problems import checked_job, read_statement
from mml_opt.files.statement import Statement
from mml_opt.history.auctions import History
from mml_opt.trading.backtesting.result import Backtest
from mml_opt.trading.backtesting.run import DEFAULT_WINDOW
from mml_opt.trading.backtesting.strategies import Strategies
from mml_opt.trading.job import settling
from mml_opt.trading.job.bidding import bid_round
from mml_opt.trading.job.day import Day, require_no_warnings
from mml_opt.trading.job.inputs import JobInputs
from mml_opt.trading.job.replay import replay
from mml_opt.trading.job.settled import SettledBids
from mml_opt.trading.job.solving import require_no_errors


def read_job(
    path: str | Path, *, history: str | Path | None = None, encoding: str | None = None
) -> "Job":
    """Read a job file, with the values and the history that it names.

    Parameters
    ----------
    path : str or Path
        A problem file whose table ``[belief]`` names a history. Its paths count from its folder.
    history : str or Path, optional
        Another file of past prices, which is read as the job's own would be.
    encoding : str, optional
        The job file's text encoding, if the guess is wrong.

    Returns
    -------
    Job
        The job, ready to bid, settle and backtest.

    Raises
    ------
    InputError
        If a file is missing or cannot be understood, or the job has a key that is unknown.

    Examples
    --------
    >>> import mml_opt as mml
    >>> job = mml.read_job(mml.write_example("my-desk"))
    >>> len(job.history)
    504
    """
    with collecting() as heard:
        stated = read_statement(path, encoding).at_its_venue()
        belief = {
            **stated.belief,
            **({} if history is None else {"history": Path(history).absolute()}),
        }
        stated = replace(stated, belief=belief, job=checked_job(stated.job, Path(path).absolute()))
    return Job(stated, heard)


class Job:
    """A desk's daily job: its values, the auction's rules, its limits and the past prices.

    `read_job` makes one. Its files are read once, so read it again when the history has grown.
    Bidding, settling and the backtest all use the same prediction.

    Parameters
    ----------
    stated : Statement
        What the job file and any flags state. The history that it names is read now.
    notes : sequence of Note, optional
        The notes and warnings that reading the statement gave.

    Examples
    --------
    >>> import mml_opt as mml
    >>> job = mml.read_job(mml.write_example("my-desk"))
    >>> day = job.bid("yesterday")
    >>> day.bids["POS_16_20"].total
    50.0
    >>> job.settle(day).profit > 0
    True
    """

    def __init__(self, stated: Statement, notes: Sequence[Note] = ()) -> None:
        with collecting() as heard:
            self._inputs = JobInputs(stated)
        self._notes = tuple(dict.fromkeys([*notes, *heard]))

    @property
    def history(self) -> History:
        """The past prices, as they were read."""
        return self._inputs.history

    def bid(
        self,
        date: Any = None,
        *,
        forecasts: Any = None,
        strict: bool | None = None,
        time_limit: float | None = None,
        workers: int | None = 1,
        progress: bool = False,
    ) -> Day:
        """Check the newest data, predict the prices, and find every product's bid for one round.

        Nothing is written until `Day.write` is called.

        Parameters
        ----------
        date : date or str, optional
            The day to bid for, which may be "today", "tomorrow" or "yesterday". Only the rounds
            before it are used. By default it is the job's own date, or else that of the next round.
        forecasts : dict or float, optional
            The price forecast of each product for that day, in place of the job's.
        strict : bool, optional
            Whether a warning is an error. By default it is only if the job has ``strict = true``.
        time_limit : float, optional
            Seconds for solving the whole round, after which the best bids so far are returned.
        workers : int or None, default 1
            The number of processes to solve in. None uses all the cores if the work is long enough
            to gain from them. With several, a script needs ``if __name__ == "__main__":``.
        progress : bool, default False
            Whether to show a progress bar.

        Returns
        -------
        Day
            The bids with their solutions, the prediction and the warnings.

        Raises
        ------
        InputError
            If a product has no values, too little is known of the prices, or the run is strict
            and has a warning.
        InfeasibleError
            If no bids meet the constraints.
        """
        settings = date, forecasts, strict, workers, time_limit, progress
        day, errors = bid_round(self._inputs, self._notes, *settings)
        require_no_errors(errors)
        require_no_warnings(day.warnings if day.strict else ())
        return day

    def settle(self, *bids: Any, fill: float = 1.0, **options: Any) -> SettledBids:
        """Find what past bids earned, at the prices that the history now has for their days.

        The bidder is taken to be too small to move a price, as in `backtest`. An auction whose
        price is not in the history is named in a warning, and is left out of the totals.

        Parameters
        ----------
        *bids : Day, str, Path, or a list of them
            Days from `bid`, or the files that they were saved to. A table may hold many days. By
            default it is the job's own `output`.
        fill : float, default 1
            The share that is accepted of a step at exactly the cut-off price.
        **options
            How to read a table, as in `read_bid`: for example `decimal`, `encoding` or `sheet`.

        Returns
        -------
        SettledBids
            The accepted quantity, the profit and the regret of each product.

        Raises
        ------
        InputError
            If a file holds no dated bids, a day comes twice, or a bid does not fit the job's
            products or values.
        """
        given = [each for own in bids for each in (own if isinstance(own, list | tuple) else [own])]
        if not bids and "output" in self._inputs.stated.job:
            given = [self._inputs.stated.job["output"]]
        with collecting() as heard:
            settled = settling.settle(self._inputs, given, fill, options)
        warnings = (note for note in dict.fromkeys([*self._notes, *heard]) if note.is_warning)
        return replace(settled, warnings=tuple(warnings))

    def backtest(
        self,
        window: int | Iterable[int] = DEFAULT_WINDOW,
        strategies: Strategies | None = None,
        *,
        fill: float = 1.0,
        lag: int = 0,
        workers: int | None = 1,
        progress: bool = False,
    ) -> Backtest:
        """Replay the job on its own history, beside the simple strategies.

        The first strategy, "job", has for each past day the very bids that `bid` gives for that
        day, within the job's shared limits. The others bid for one product at a time, and give
        each product an even share of a shared budget or maximum.

        Parameters
        ----------
        window : int or list of int, default 28
            How many earlier rounds the simple strategies see. The first so many are not bid in.
        strategies : list or dict, optional
            The strategies to compare with, as in `backtest`. "job" alone compares with none.
        fill : float, default 1
            The share that is accepted of a step at exactly the cut-off price.
        lag : int, default 0
            How many rounds late the results come out, so that no bid knows the newest ones.
        workers : int or None, default 1
            The number of processes to solve in, as in `bid`. It does not change the results.
        progress : bool, default False
            Whether to show a progress bar.

        Returns
        -------
        Backtest
            The bids and profits of each strategy in each auction, and their totals.

        Raises
        ------
        InputError
            If a product has no values, or the history is no longer than the window.
        InfeasibleError
            If no bids meet the constraints in some round.
        """
        return replay(self._inputs, window, strategies, fill, lag, workers, progress)
