"""Factors, and the region that they span."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from workbench.data.errors import InputError, unknown
from workbench.data.limits import MAX_FACTORS, MAX_LEVELS, require_within
from workbench.data.spacing import sobol
from workbench.data.types import Floats, Value
from workbench.data.values import flatten, is_real, parse_value


@dataclass(frozen=True)
class Factor:
    """An input that a study varies: over a range, or over named `levels`.

    In arrays of points a categorical factor is the index of its level, so its `low` and `high`
    are 0 and the last index.

    Parameters
    ----------
    name : str
        The model's parameter, or a field of one, as in ``"config.gap"``.
    low, high : float
        The ends of the range, both included. Leave them out with `levels`.
    integer : bool, default False
        Whether it takes whole values only.
    log : bool, default False
        Whether designs and metamodels work on its logarithm. The range must lie above zero.
    levels : tuple of str or numbers, optional
        Two or more values that have no order, in place of a range.

    Examples
    --------
    >>> Factor("beds", 2, 12, integer=True).spec()
    [2, 12, 'int']
    >>> Factor("rule", levels=("fifo", "lifo")).decode(1)
    'lifo'
    """

    name: str
    low: float = 0.0
    high: float = 0.0
    integer: bool = False
    log: bool = False
    levels: tuple[Value, ...] = ()

    def __post_init__(self) -> None:
        if self.levels:
            self._check_levels()
            object.__setattr__(self, "levels", tuple(self.levels))
            object.__setattr__(self, "high", len(self.levels) - 1)
        else:
            self._check_range()
        object.__setattr__(self, "low", float(self.low))
        object.__setattr__(self, "high", float(self.high))

    def _check_levels(self) -> None:
        require_within(f"levels of {self.name!r}", len(self.levels), MAX_LEVELS, "Give a range.")
        if len(self.levels) < 2 or len(set(self.levels)) < len(self.levels):
            raise InputError(f"Factor {self.name!r} needs two or more levels, all different.")

    def _check_range(self) -> None:
        where = f"Factor {self.name!r} has the range {self.low:g} to {self.high:g}"
        if not math.isfinite(self.high - self.low):
            raise InputError(f"{where}. Give finite numbers.")
        if self.low == self.high:
            raise InputError(f"{where}, which is empty. Widen it, or take it out of the factors.")
        if self.low > self.high:
            raise InputError(f"{where}, which is reversed. Put the lower end first.")
        if self.log and self.low <= 0:
            raise InputError(f"{where}, but a log scale needs a range above zero.")
        if self.integer and (self.low % 1 or self.high % 1):
            raise InputError(f"{where}, but it is an integer. Give whole numbers.")

    @property
    def discrete(self) -> bool:
        """Whether the factor takes whole values only."""
        return self.integer or bool(self.levels)

    def spec(self) -> list[Value]:
        """The list that `make_factor` reads back as this factor.

        Returns
        -------
        list
            The ends and flags, or the levels, as a study file has them.
        """
        if self.levels:
            numbers = len(self.levels) == 2 and all(map(is_real, self.levels))
            return [*self.levels, "levels"] if numbers else list(self.levels)
        ends = [self.decode(self.low), self.decode(self.high)]
        return ends + ["int"] * self.integer + ["log"] * self.log

    def to_unit(self, values: Floats) -> Floats:
        """Map the range onto 0 to 1, on the factor's own scale.

        Parameters
        ----------
        values : ndarray
            In the factor's units.

        Returns
        -------
        ndarray
            0 at `low` and 1 at `high`.
        """
        if self.log:
            return np.log(values / self.low) / math.log(self.high / self.low)
        return (values - self.low) / (self.high - self.low)

    def from_unit(self, unit: Floats, *, evenly: bool = False) -> Floats:
        """Undo `to_unit`, rounding to a value that the factor can take.

        Parameters
        ----------
        unit : ndarray
            Numbers from 0 to 1.
        evenly : bool, default False
            Give the two end values of a discrete factor as wide a share as the rest.

        Returns
        -------
        ndarray
            Values in the factor's units, within its range.
        """
        margin = 0.5 if evenly and self.discrete else 0.0
        low, high = self.low - margin, self.high + margin
        values = low * (high / low) ** unit if self.log else low * (1 - unit) + high * unit
        if self.discrete:
            values = np.rint(values)
        else:
            # Twelve digits of the range: 0.3 stays 0.3 however it was reached, and keeps its seeds.
            size = values if self.log else np.full_like(values, high - low)
            scale = 10.0 ** (12 - np.ceil(np.log10(size)))
            values = np.rint(values * scale) / scale
        values = np.where(unit <= 0, self.low, np.where(unit >= 1, self.high, values))
        return np.clip(values, self.low, self.high) + 0.0

    def encode(self, values: ArrayLike) -> Floats:
        """Values as a user gives them, as numbers.

        Parameters
        ----------
        values : array_like
            Numbers, or levels.

        Returns
        -------
        ndarray
            The numbers, or the index of each level.
        """
        if self.levels:
            given = np.asarray(values, dtype=object)
            return np.array([self._index(v) for v in given.ravel()], float).reshape(given.shape)
        try:
            numbers = np.asarray(values, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"Factor {self.name!r} takes numbers, not {values!r}.") from None
        if not np.isfinite(numbers).all():
            raise InputError(f"Factor {self.name!r} takes finite numbers, not NaN or infinity.")
        return numbers

    def _index(self, value: Any) -> int:
        if value in self.levels:
            return self.levels.index(value)
        names = [str(level) for level in self.levels]
        if str(value) in names:
            return names.index(str(value))
        raise unknown(f"level of {self.name}", value, names)

    def decode(self, number: float) -> Value:
        """One number of a point, as the model takes it.

        Parameters
        ----------
        number : float
            A value, or the index of a level.

        Returns
        -------
        int, float or str
            The value, whole for an integer factor, or the level.
        """
        if self.levels:
            return self.levels[round(number)]
        return round(number) if self.integer else float(number)


def make_factor(name: str, spec: Any) -> Factor:
    """A factor from `(low, high)`, `(low, high, "int", "log")`, `"low:high:int"` or its levels."""
    if isinstance(spec, Factor):
        if spec.name != name:
            raise InputError(f"The factor under the key {name!r} is named {spec.name!r}.")
        return spec
    malformed = InputError(
        f"Cannot read {spec!r} as the range of {name!r}. Write LOW:HIGH, add :int or :log if "
        "you need them, or list the levels, as in fifo,lifo."
    )
    if isinstance(spec, str):
        if ":" not in spec and "," not in spec:
            raise malformed
        parts = [parse_value(part) for part in spec.split(":" if ":" in spec else ",")]
        ranged = ":" in spec
    elif isinstance(spec, Sequence | np.ndarray) and len(spec) >= 2:
        parts = [part.item() if isinstance(part, np.generic) else part for part in spec]
        ranged = all(map(is_real, parts[:2])) and all(isinstance(p, str) for p in parts[2:])
    else:
        raise malformed
    if not ranged:
        if not all(isinstance(part, str | Real) for part in parts):
            raise malformed
        return Factor(name, levels=tuple(parts))
    low, high, *flags = parts
    if flags == ["levels"]:
        return Factor(name, levels=(low, high))
    if not (is_real(low) and is_real(high)) or not set(flags) <= {"int", "log"}:
        raise malformed
    return Factor(name, float(low), float(high), "int" in flags, "log" in flags)


@dataclass(frozen=True)
class Space:
    """The region of a study. Its points are arrays with a row a point and a column a factor.

    Parameters
    ----------
    factors : tuple of Factor
        The inputs that vary, in column order, each under a name of its own.

    Examples
    --------
    >>> space = Space.of({"beds": (2, 12, "int"), "rule": ["fifo", "lifo"]})
    >>> space.decode([4.0, 1.0])
    {'beds': 4, 'rule': 'lifo'}
    """

    factors: tuple[Factor, ...]

    def __post_init__(self) -> None:
        if not self.factors:
            raise InputError("Name at least one factor, as in --factor rho=0.1:0.9.")
        require_within("factors", len(self.factors), MAX_FACTORS, "Vary fewer of the inputs.")
        if len(set(self.names)) < len(self.names):
            raise InputError(f"A factor is named twice in {', '.join(self.names)}. Keep one.")

    @classmethod
    def of(cls, factors: Mapping[str, Any] | Sequence[Factor] | Space) -> Space:
        """A space from factors, or from a mapping of names to what `make_factor` reads.

        Parameters
        ----------
        factors : mapping, sequence of Factor, or Space
            In a mapping, each is `(low, high)` with any of `"int"` and `"log"`, or its levels.

        Returns
        -------
        Space
            The factors in the order given.
        """
        if isinstance(factors, Space):
            return factors
        if isinstance(factors, Mapping):
            return cls(tuple(make_factor(name, spec) for name, spec in flatten(factors).items()))
        if not all(isinstance(factor, Factor) for factor in factors):
            raise InputError('Give factors with their ranges, as in {"rho": (0.1, 0.9)}.')
        return cls(tuple(factors))

    def __len__(self) -> int:
        return len(self.factors)

    def __iter__(self) -> Iterator[Factor]:
        return iter(self.factors)

    def __getitem__(self, index: int) -> Factor:
        return self.factors[index]

    @property
    def names(self) -> tuple[str, ...]:
        """The factors' names, in column order."""
        return tuple(factor.name for factor in self.factors)

    def place(self, name: str) -> int:
        """The column of the factor called `name`.

        Parameters
        ----------
        name : str
            A factor's name.

        Returns
        -------
        int
            Its column, from 0.
        """
        if name not in self.names:
            raise unknown("factor", name, self.names)
        return self.names.index(name)

    def to_unit(self, points: Floats) -> Floats:
        """Points in the unit cube.

        Parameters
        ----------
        points : ndarray
            A row a point, in the factors' own units.

        Returns
        -------
        ndarray
            The same points, with each range mapped onto 0 to 1.
        """
        return np.column_stack([f.to_unit(points[:, i]) for i, f in enumerate(self)])

    def from_unit(self, unit: Floats, *, evenly: bool = False) -> Floats:
        """Points of the unit cube in the factors' own units; see `Factor.from_unit`.

        Parameters
        ----------
        unit : ndarray
            A row a point, from 0 to 1.
        evenly : bool, default False
            Give the two end values of a discrete factor as wide a share as the rest.

        Returns
        -------
        ndarray
            The points, rounded to values that the factors can take.
        """
        unit = np.asarray(unit, dtype=float)
        columns = [f.from_unit(unit[:, i], evenly=evenly) for i, f in enumerate(self)]
        return np.column_stack(columns)

    def spread(self, count: int, seed: int = 0) -> Floats:
        """`count` points spread evenly (Sobol); a smaller count gives the first of a larger.

        Parameters
        ----------
        count : int
            How many points.
        seed : int, default 0
            The seed that scrambles the sequence.

        Returns
        -------
        ndarray
            A row a point.
        """
        return self.from_unit(sobol(len(self), count, seed), evenly=True)

    def encode(self, columns: Mapping[str, ArrayLike]) -> Floats:
        """Points from a value, or an array of values, for each factor's name.

        Parameters
        ----------
        columns : mapping of str to array_like
            Numbers or levels for every factor. A single value serves for all points.

        Returns
        -------
        ndarray
            A row a point.
        """
        for name in columns:
            self.place(name)
        if missing := [name for name in self.names if name not in columns]:
            raise InputError(f"Give a value for {', '.join(missing)} too.")
        numbers = [factor.encode(columns[factor.name]) for factor in self]
        try:
            numbers = list(np.broadcast_arrays(*numbers))
        except ValueError:
            raise InputError("The factors' arrays differ in length. Make them equal.") from None
        return np.column_stack([column.ravel() for column in numbers])

    def decode(self, point: Sequence[float] | Floats) -> dict[str, Value]:
        """One point as the model's inputs.

        Parameters
        ----------
        point : sequence of float
            A number for each factor.

        Returns
        -------
        dict
            Each factor's value, by name.
        """
        return {f.name: f.decode(number) for f, number in zip(self, point, strict=True)}

    def columns(self, points: Floats) -> dict[str, Any]:
        """Points as one array for each factor, with levels by name and integers as integers.

        Parameters
        ----------
        points : ndarray
            A row a point, in the factors' own units.

        Returns
        -------
        dict of str to ndarray
            Each factor's values, by name.
        """
        columns: dict[str, Any] = {}
        for factor, numbers in zip(self, points.T, strict=True):
            if factor.levels:
                columns[factor.name] = np.array(factor.levels, object)[numbers.astype(int)]
            else:
                whole = factor.integer and not (numbers % 1).any()
                columns[factor.name] = numbers.astype(np.int64) if whole else numbers
        return columns
