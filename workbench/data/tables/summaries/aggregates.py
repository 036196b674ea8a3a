"""Whether a row's values are the sum, mean or spread of other rows, and how surely."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from workbench.data.tables.columns import Columns
from workbench.data.tables.runs import join
from workbench.data.types import Floats, Ints

#: A run often ties with the least or the greatest of a few others, so such a match proves little.
_TIE = 0.5
_TIES = ("median", "minimum", "maximum", "count")
_CELLS_TO_SAMPLE = 50


class Match(NamedTuple):
    """A statistic that a row equals, and the chance that a run would equal it by accident.

    `whole` says that the row's factors are the same statistic of their columns.
    """

    statistic: str
    chance: float
    whole: bool


class _Summary(NamedTuple):
    statistics: dict[str, float]
    size: int


class Scopes:
    """The sets of `runs` that one of the `marked` rows among them might sum up.

    `points` gives the codes of each factor, and is called only if they are needed.
    """

    def __init__(self, runs: Ints, marked: list[int], points: Callable[[], list[Ints]]) -> None:
        self._runs, self._points = runs, points
        self._breaks = np.unique([0, *np.searchsorted(runs, marked), len(runs)])

    def of(self, row: int, turn: int, turns: int) -> Iterator[Ints]:
        """The nearest first, for a row that comes in this `turn` among `turns` of its kind."""
        runs, breaks = self._runs, self._breaks
        at = int(np.searchsorted(runs, row))
        place = int(np.searchsorted(breaks, at))
        yield runs[breaks[max(place - 1, 0)] : at]
        yield runs[at : breaks[min(place + 1, len(breaks) - 1)]]
        if at in (0, len(runs)) or len(runs) < 10_000:
            yield runs
            yield self._alike(row)
            if turns > 1 and len(runs) and self._groups.max() + 1 == turns:
                yield runs[self._groups == turn]

    def _alike(self, row: int) -> Ints:
        """The runs that share each of a row's factor values that any run has."""
        alike = self._runs
        for codes in self._points():
            same = alike[codes[alike] == codes[row]]
            alike = same if len(same) > 1 else alike
        return alike

    @cached_property
    def _groups(self) -> Ints:
        return join((codes[self._runs] for codes in self._points()), len(self._runs))


class Aggregates:
    """Compares rows with the statistics of other rows, in the `responses` and numeric `factors`."""

    def __init__(self, columns: Columns, responses: Sequence[int], factors: Sequence[int]) -> None:
        self._cells = columns.sheet.columns
        self._responses, self._factors = responses, factors
        self._numbers = {column: columns.parsed(column)[0] for column in (*responses, *factors)}
        self._summaries: dict[tuple[int, ...], _Summary | None] = {}
        self._rounding = {column: self._column_unit(column) for column in self._numbers}

    def match(
        self, row: int, others: Ints, slack: float = 0.0, among: Sequence[str] = ()
    ) -> Match | None:
        """The statistic of `others` that `row` most surely equals, give or take a share `slack`.

        `among` limits the statistics that count.
        """
        if len(others) < 2:
            return None
        filled = [column for column in self._responses if self._is_filled(row, column)]
        found = [self._chances(row, column, others, slack) for column in filled]
        if not any(found):
            return None
        beside = [self._chances(row, column, others, slack) for column in self._factors]
        matches = []
        # The responses of one row may be summed in one column and averaged in the next.
        for statistic in dict.fromkeys(name for chances in found for name in chances):
            if all(found) and (not among or statistic in among):
                also = [chances[statistic] for chances in beside if statistic in chances]
                own = [chances.get(statistic, min(chances.values())) for chances in found]
                # Responses move together, so the best of them counts, not their product.
                chance = min(own) * (1 if statistic in ("mean", *_TIES) else math.prod(also))
                matches.append(Match(statistic, chance, bool(also) and len(also) == len(beside)))
        return min(matches, key=lambda match: match.chance, default=None)

    def sums_a_factor(self, row: int, others: Ints) -> bool:
        """Whether `row` holds the sum of a factor over many `others`, where no run could lie."""
        return len(others) > 3 and any(
            self._numbers[column][row] > 2.5 * np.nanmax(self._numbers[column][others], initial=0)
            and self._chances(row, column, others, 0.0).get("sum", 1) < 1e-3
            for column in self._factors
        )

    def _is_filled(self, row: int, column: int) -> bool:
        return not math.isnan(self._numbers[column][row])

    def _chances(self, row: int, column: int, others: Ints, slack: float) -> dict[str, float]:
        """Each statistic that one cell equals, with the chance of that for a run."""
        key = column, int(others[0]), int(others[-1]), len(others)
        if key not in self._summaries:
            self._summaries[key] = _describe(self._numbers[column][others])
        scope, value = self._summaries[key], float(self._numbers[column][row])
        if scope is None or math.isnan(value):
            return {}
        own, rounding = self._unit(row, column), self._rounding[column]
        own = min(own, 0.1) if rounding else own
        chances = {}
        for name, exact in scope.statistics.items():
            # The statistic may have been worked out before the runs were rounded.
            carried = rounding * scope.size ** (0.5 if name == "sum" else -0.5)
            tolerance = (own + carried) / 2 + (slack + 1e-9) * abs(exact)
            if abs(value - exact) <= tolerance:
                chances[name] = _TIE if name in _TIES else _chance(value, tolerance, scope)
        return chances

    def _unit(self, row: int, column: int) -> float:
        """The value of the last digit that a cell shows."""
        value, cell = float(self._numbers[column][row]), str(self._cells[column][row])
        digits, _, exponent = f"{value:.14e}".partition("e")
        unit = min(1.0, 10.0 ** (int(exponent) - len(digits.rstrip("0").partition(".")[2])))
        if shown := re.search(r"[.,](\d*0)\s*$", cell):  # Trailing zeros are digits too.
            unit = min(unit, 10.0 ** -len(shown[1])) if value % 1 else unit
        return unit

    def _column_unit(self, column: int) -> float:
        """The unit to which a column is rounded; 0 for whole numbers, which are exact."""
        rows = np.flatnonzero(np.isfinite(self._numbers[column]))[:_CELLS_TO_SAMPLE]
        unit = float(np.median([self._unit(row, column) for row in rows])) if len(rows) else 1.0
        return unit if unit < 1 else 0.0


def _describe(values: Floats) -> _Summary | None:
    from scipy.special import stdtrit

    values = values[np.isfinite(values)]
    size = len(values)
    if size < 2:
        return None
    with np.errstate(all="ignore"):
        sd = float(values.std(ddof=1))
        statistics: dict[str, Any] = {"mean": values.mean(), "sum": values.sum()}
    error = sd / math.sqrt(size)
    statistics |= {
        "standard deviation": sd,
        "population standard deviation": sd * math.sqrt(1 - 1 / size),
        "variance": sd * sd,
        "standard error": error,
        "half-width": error * stdtrit(size - 1, 0.975),
        "median": np.median(values),
        "minimum": values.min(),
        "maximum": values.max(),
        "count": size,
    }
    return _Summary({name: float(value) for name, value in statistics.items()}, size)


def _chance(value: float, tolerance: float, scope: _Summary) -> float:
    """How likely one more run is to fall within `tolerance` of `value`, by Student's t."""
    sd, freedom = scope.statistics["standard deviation"], scope.size - 1
    distance = abs(value - scope.statistics["mean"])
    if not sd > 1e-12 * abs(value):
        return 1.0 if distance <= tolerance else _TIE
    z = min(distance / sd, 1e6)
    return min(1.0, 0.8 * tolerance / sd * (1 + z * z / freedom) ** (-scope.size / 2))
