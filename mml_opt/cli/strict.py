"""An argument parser that loses no value, and takes any negative number as a value."""

import re
from argparse import Action, ArgumentParser, Namespace
from typing import Any, NoReturn


class _StoreOnce(Action):
    """argparse would keep the last of a repeated flag's values, and drop the others unseen."""

    def __call__(
        self, parser: ArgumentParser, namespace: Namespace, values: Any, flag: str | None = None
    ) -> None:
        given = vars(namespace).setdefault("given", {})
        if given.setdefault(self.dest, values) is not values and given[self.dest] != values:
            remedy = "give it once" + ", with all its values after it" * (self.nargs == "+")
            parser.error(f"{flag} is given twice, with different values: {remedy}")
        setattr(namespace, self.dest, values)


class Refuse(Action):
    """For a flag that other commands take. The message is given as `const`."""

    def __call__(
        self, parser: ArgumentParser, namespace: Namespace, values: Any, flag: str | None = None
    ) -> None:
        parser.error(f"{self.const}: leave out {flag}")


class StrictParser(ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)
        self.register("action", None, _StoreOnce)
        # argparse knows -5 and -0.5, but takes -1e3, -inf and -5,-9 for flags.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf(inity)?$)", re.IGNORECASE)

    def error(self, message: str) -> NoReturn:
        # The full usage is a screen of flags, which would bury the message.
        self.exit(2, f"{self.prog}: error: {message}\nFor the usage, see {self.prog} --help.\n")
