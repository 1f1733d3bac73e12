"""What a check of the paper is made of."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mml_opt.analysis.paper.cases import CONSTANT, FIVE_UNITS
from mml_opt.basics.arrays import Array
from mml_opt.core.curves import Values


@dataclass(frozen=True)
class Trials:
    """The paper's own instances first, then `count` random ones."""

    random: "np.random.Generator"
    count: int

    def unit_values(self, most: int = 12, lowest: float = 0.02) -> list[Array]:
        own = [np.array([1, 0.2]), np.array([1, 0.8]), FIVE_UNITS]
        lengths = self.random.integers(2, most + 1, self.count)
        drawn = [-np.sort(-self.random.uniform(lowest, 1, length)) for length in lengths]
        return [values for values in own if len(values) <= most and values[-1] >= lowest] + drawn

    def curves(self, lowest: float = 0.02) -> list[Values]:
        """Blocks and sloping lines by turns."""
        curves = [CONSTANT]
        for turn, levels in enumerate(self.unit_values(4, lowest)):
            sizes = self.random.uniform(0.2, 1, len(levels))
            edges = np.cumsum(sizes) - sizes[0]
            curves.append(Values.linear(levels, at=edges) if turn % 2 else Values(levels, sizes))
        return curves

    def stepped(self, lowest: float = 0.02) -> list[tuple[Values, int]]:
        return [(curve, int(self.random.integers(1, 6))) for curve in self.curves(lowest)]


Finding = tuple[bool, str]
Check = Callable[[Trials], Finding]
CLAIMS_BY_MODULE: dict[str, list[tuple[str, str, Check]]] = defaultdict(list)


def claim(number: str, statement: str) -> Callable[[Check], Check]:
    """Register a check. `number` is its place in the paper, or several with commas between."""

    def register(check: Check) -> Check:
        CLAIMS_BY_MODULE[check.__module__].append((number, statement, check))
        return check

    return register


def vanish(errors: Iterable[ArrayLike], tolerance: float = 1e-9) -> Finding:
    """Each item holds the errors of one case."""
    worst = np.array([np.abs(error).max() for error in errors])
    return bool(worst.max() <= tolerance), f"largest error {worst.max():.0e} in {len(worst)} cases"


def positive(margins: Iterable[ArrayLike], *, strictly: bool = True) -> Finding:
    """Each item holds the margins by which the inequalities of one case hold."""
    least = np.array([np.min(margin) for margin in margins])
    holds = least.min() > (1e-9 if strictly else -1e-9)
    return bool(holds), f"least margin {least.min():.1g} in {len(least)} cases"
