"""`Day`: the bids of one round, as a table, a picture, a record and files."""

import datetime
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from mml_opt.basics.display import Table, Tabular, read_only
from mml_opt.basics.errors import InputError
from mml_opt.basics.notes import Note, collecting
from mml_opt.core.bid import Bid
from mml_opt.files import saved
from mml_opt.files.atomic import PICTURE_SUFFIXES, all_or_none, checked_output
from mml_opt.files.problems import JOB_FILES
from mml_opt.files.records import fields_of, idle_record, notes_record, solution_record
from mml_opt.files.statement import Statement
from mml_opt.files.venues import upload as uploads
from mml_opt.history.periods import Period
from mml_opt.portfolios.result import PortfolioSolution
from mml_opt.route.solution import Solution
from mml_opt.tables.formats.source import about_to_write, require_no_output
from mml_opt.tables.text import counted
from mml_opt.trading.backtesting.run import rules_of
from mml_opt.trading.job.auction import Auction
from mml_opt.trading.job.day_table import auction_notes, day_columns, day_facts
from mml_opt.trading.job.figures import TABLE_WIDTH
from mml_opt.trading.prediction.result import Prediction

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SUFFIXES = {"output": saved.SUFFIXES, "plot": PICTURE_SUFFIXES, "report": (".html",)}
_FIGURES = "last_price middle_price expected_profit loss loss_outside"


@dataclass(frozen=True, repr=False, eq=False)
class Day(Tabular):
    """The result of `Job.bid`: every product's bid for one round, and the reasons for it.

    It prints as the table of ``mml-opt bid``. `to_frame` has a row for each step, as the saved
    file does.

    Attributes
    ----------
    auctions : mapping of str to Auction
        Each product's bid, bands, expected profit, loss and chances, in the order of delivery.
    prediction : Prediction
        The bands on which the bids were made.
    portfolio : PortfolioSolution or None
        The joint solution with its bound, if the products share limits.
    strict : bool
        Whether a warning stops the files from being written.
    units : str
        The units of the figures in words, as far as the venue knows them.

    Examples
    --------
    >>> import mml_opt as mml
    >>> day = mml.read_job(mml.write_example("my-desk")).bid()
    >>> len(day.bids), day.warnings
    (12, ())
    >>> day.write("bids.xlsx").date == day.date
    True
    """

    auctions: Mapping[str, Auction]
    prediction: Prediction
    portfolio: PortfolioSolution | None
    strict: bool
    units: str
    _stated: Statement
    _announced: tuple[Note, ...]

    def __post_init__(self) -> None:
        vars(self)["auctions"] = read_only(self.auctions)

    @property
    def date(self) -> datetime.date | None:
        """The day of delivery, or None if the history has no dates."""
        return self.prediction.date

    @property
    def bids(self) -> dict[str, Bid]:
        """What to submit for each product. A bid is empty where the bidder stays out."""
        return {name: own.bid for name, own in self.auctions.items()}

    @property
    def solutions(self) -> dict[str, Solution]:
        """The solution of each product that has something to trade."""
        return {name: own.solution for name, own in self.auctions.items() if own.solution}

    @property
    def title(self) -> str:
        """The side, the day and the auction's rules, in words."""
        title = (
            f"{'Bids' if self._stated.sign > 0 else 'Offers'} for {self.date or 'the next round'}"
        )
        first = next(iter(self.solutions.values()), None)
        return f"{title}: {rules_of([first.problem])}" if first else title

    @property
    def warnings(self) -> tuple[Note, ...]:
        """What looked wrong in the job's files and in the newest data. Each has a `kind`."""
        return tuple(note for note in self._announced if note.is_warning)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was left out or assumed, and which constraints bind. Each has a `kind`."""
        impact = self._stated.belief.get("impact", 0)
        moves = f"each unit moves the price by at most {impact:g}"
        standing = "Profit and loss hold within the bands, if " + (
            moves if impact else "your bids are too small to move the price"
        )
        return (
            *self.prediction.notes,
            *(self.portfolio.notes if self.portfolio else ()),
            *auction_notes(self.auctions.values()),
            Note(f"{standing}.", "assumed"),
        )

    def bids_by_period(self) -> list[tuple[Period, Bid]]:
        """The bids with their times of delivery.

        Returns
        -------
        list of (Period, Bid)
            A pair for each auction, in the order of delivery.
        """
        return [(own.period, own.bid) for own in self.auctions.values()]

    def table(self) -> Table:
        auctions, measure = self.auctions.values(), self.prediction.measure
        facts = day_facts(auctions, self.portfolio)
        if (record := self.prediction.track_record).prices:
            facts[f"recent {measure}s outside their bands"] = record
        columns = day_columns(auctions, measure, self._stated.rules.get("tick"))
        notes = [f"Units: {self.units}.", *self.notes]
        return Table(self.title, columns, facts, notes, TABLE_WIDTH)

    def columns(self) -> dict[str, list[Any]]:
        titles = ["date", "product", "start", "end", self.prediction.measure, "size", "cumulative"]
        rows = [
            (_text(self.date), name, _text(own.period.start), _text(own.period.end), *step)
            for name, own in self.auctions.items()
            for step in zip(*saved.bid_columns(own.bid).values(), strict=False)
        ]
        return {title: [row[at] for row in rows] for at, title in enumerate(titles)}

    def record(self) -> dict[str, Any]:
        """Everything about the day, as ``mml-opt bid --json`` prints it.

        Returns
        -------
        dict
            The keys are listed in the manual's page on the command line.
        """
        reading_notes = (note for note in self._announced if not note.is_warning)
        groups = {
            name: (solution_record(own.solution) if own.solution else idle_record(own.bid.sell))
            | {"start": _text(own.period.start), "end": _text(own.period.end)}
            | fields_of(own, f"{_FIGURES} chances")
            for name, own in self.auctions.items()
        }
        portfolio = self.portfolio and {
            **fields_of(self.portfolio, "loss lower_bound status gap constraint_cost"),
            **notes_record(self.portfolio.notes),
            "constraints": [asdict(report) for report in self.portfolio.constraints],
        }
        return {
            "format_version": saved.FORMAT_VERSION,
            "date": _text(self.date),
            **fields_of(self.prediction, "measure share_outside"),
            "track_record": self.prediction.track_record._asdict(),
            "units": self.units,
            **notes_record([*self.notes, *reading_notes], self.warnings),
            "portfolio": portfolio,
            "groups": groups,
            "errors": {},
        }

    def plot(self, path: str | Path | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draw the bands and the steps of every product.

        Parameters
        ----------
        path : str or Path, optional
            A .png, .svg or .pdf file to save the picture to.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the picture.
        """
        from mml_opt.plots import plot_day

        bids = {period.product: bid for period, bid in reversed(self.bids_by_period())}
        return plot_day(self.prediction, bids, path, ax=ax)

    def write(self, *paths: str | Path, upload: str | Path | None = None) -> Self:
        """Write the day's files: all of them, or none if one fails.

        With no argument, the files are those that the job names in its table ``[bid]``.

        Parameters
        ----------
        *paths : str or Path
            Files whose ending says what they hold: the bids for .csv, .tsv, .xlsx and .json, the
            picture for .png, .svg and .pdf, and the report for .html.
        upload : str or Path, optional
            The file that the job's venue takes. Nothing is sent.

        Returns
        -------
        Day
            This day, with any further warnings that writing the upload gave.

        Raises
        ------
        InputError
            If there is no file to write, a file cannot be written or is one of the job's inputs,
            the venue's rules refuse a bid, or the day is strict and has a warning.
        """
        if not paths and not upload:
            paths, upload = files_named(self._stated)
            if not paths and not upload:
                raise InputError("The job names no file in its table [bid]: give write a path.")
        targets = checked_targets(self._stated, paths, upload)
        with all_or_none():
            # The upload comes first, since the venue's rules may yet refuse the bids or warn.
            with collecting() as heard:
                if upload and self._stated.venue:
                    uploads.write(self._stated.venue, self.date, self.bids_by_period(), upload)
            day = replace(self, _announced=tuple(dict.fromkeys([*self._announced, *heard])))
            require_no_warnings(day.warnings if day.strict else ())
            for path in targets[: len(paths)]:
                day._write(path)
        return day

    def _write(self, path: Path) -> None:
        if path.suffix.lower() in SUFFIXES["plot"]:
            self.plot(path)
        elif path.suffix.lower() in SUFFIXES["report"]:
            from mml_opt.plots import write_report

            write_report(self, path)
        else:
            dates, bands = ("date", "start", "end"), {"bands": self._band_columns()}
            saved.save(path, self.columns(), self.record(), dates, bands)

    def _band_columns(self) -> dict[str, list[Any]]:
        """A row for each product, which ends with the edges of its bands from the lowest."""
        rows = [
            {"date": _text(self.date), "product": name}
            | {key.replace("_", " "): cell for key, cell in fields_of(own, _FIGURES).items()}
            | {f"edge {at}": edge for at, edge in enumerate(own.belief.edges, 1)}
            for name, own in self.auctions.items()
        ]
        return {title: [row[title] for row in rows] for title in rows[0]}


def files_named(stated: Statement) -> tuple[tuple[Path, ...], Path | None]:
    """The files of the table [bid], with the upload apart, as its ending does not tell it."""
    names = [name for name in JOB_FILES if name in stated.job and name != "upload"]
    paths = tuple(checked_output(stated.job[name], SUFFIXES[name]) for name in names)
    return paths, stated.job.get("upload")


def checked_targets(
    stated: Statement, paths: Collection[str | Path], upload: str | Path | None
) -> list[Path]:
    """The paths and then the upload. What would fail after a long solve is refused now."""
    known = [suffix for suffixes in SUFFIXES.values() for suffix in suffixes]
    targets = [checked_output(path, known) for path in paths]
    if upload:
        if stated.venue is None:
            raise InputError("--upload writes a venue's file: name the venue with --venue.")
        uploads.layout_for(stated.venue, upload)
        targets.append(Path(upload))
    if len({target.resolve() for target in targets}) < len(targets):
        raise InputError("Two of the files to write are the same file: give each its own name.")
    with about_to_write(targets):
        for source in stated.sources:
            require_no_output(source)
    return targets


class StrictError(InputError):
    """A strict run had warnings."""


def require_no_warnings(warnings: Collection[Note]) -> None:
    if warnings:
        kinds = ", ".join(dict.fromkeys(note.kind for note in warnings))
        raise StrictError(
            f"The run is strict and has {counted(len(warnings), 'warning')} ({kinds}), so no file "
            "is written. Mend the cause, or if the data are right, run once with --no-strict "
            "(strict=False)."
        )


def _text(moment: datetime.date | None) -> str | None:
    return moment.isoformat() if moment else None
