"""Numbers of servers and rates of arrival that change in steps over a repeating period."""

import itertools
import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from numpy.random import Generator

from workbench.data.errors import InputError
from workbench.inputs.distributions import is_time


@dataclass(frozen=True, init=False, repr=False)
class Steps:
    """A step function that repeats: `values[k]` holds from `starts[k]` to the next start."""

    starts: tuple[float, ...]
    values: tuple[Any, ...]
    period: float

    def __init__(self, steps: Mapping[Any, Any], period: float) -> None:
        kind = type(self).__name__
        if not (is_time(period) and period > 0):
            raise InputError(f"{kind}: period must be a finite number above zero, not {period!r}.")
        if not (hasattr(steps, "items") and len(steps)):
            raise InputError(
                f"{kind}: give a dict from the time at which each step starts to its value, such "
                f"as {{0: 2, 480: 5}}, not {steps!r}."
            )
        for start, value in steps.items():
            if not (is_time(start) and start < period):
                raise InputError(
                    f"{kind}: a step starts at a time from 0 to below the period, {period:g}, "
                    f"not at {start!r}."
                )
            if not is_time(value):
                raise InputError(
                    f"{kind}: the value from time {start:g} must be a finite number, zero or "
                    f"more, not {value!r}."
                )
        starts, values = zip(*sorted(steps.items()), strict=True)
        if starts[0] != 0:
            raise InputError(f"{kind}: say what holds from time 0, as in {{0: {values[-1]}, ...}}.")
        if not any(values):
            raise InputError(f"{kind}: every value is zero. At least one must be above zero.")
        object.__setattr__(self, "starts", tuple(map(float, starts)))
        object.__setattr__(self, "values", tuple(map(self._convert, values)))
        object.__setattr__(self, "period", float(period))

    def __repr__(self) -> str:
        steps = ", ".join(f"{_plain(start)}: {value}" for start, value in self.steps.items())
        return f"{type(self).__name__}({{{steps}}}, period={_plain(self.period)})"

    @property
    def steps(self) -> dict[float, Any]:
        """The value from each starting time on."""
        return dict(zip(self.starts, self.values, strict=True))

    @property
    def ends(self) -> tuple[float, ...]:
        """When each step ends, within the period."""
        return (*self.starts[1:], self.period)

    @property
    def mean(self) -> float:
        """The average over a period."""
        return self.total / self.period

    @property
    def total(self) -> float:
        """The integral over a period: server time on duty, or the expected arrivals."""
        spans = zip(self.starts, self.ends, self.values, strict=True)
        return sum((end - start) * value for start, end, value in spans)

    def at(self, time: float) -> Any:
        """Look up the value in force.

        Parameters
        ----------
        time : float
            Any time, in the first period or a later one.

        Returns
        -------
        int or float
            The value then. At the instant of a change it is the new one.
        """
        return self.values[self._locate(time)[1]]

    def changes(self) -> Iterator[tuple[float, Any]]:
        """Go through the steps, period after period, without end.

        Returns
        -------
        iterator of (float, int or float)
            The time at which each step starts, from 0 on, and its value.
        """
        for cycle in itertools.count():
            for start, value in zip(self.starts, self.values, strict=True):
                yield cycle * self.period + start, value

    def _locate(self, time: float) -> tuple[int, int]:
        """The period and the step that hold `time`, by the very sums that `changes` makes."""
        cycle = math.floor(time / self.period)
        cycle += int((cycle + 1) * self.period <= time) - int(cycle * self.period > time)
        origin = cycle * self.period
        return cycle, bisect_right(self.starts, time, key=lambda start: origin + start) - 1

    def _convert(self, value: Any) -> Any:
        return float(value)


class Schedule(Steps):
    """The number of servers on duty, over a period that repeats.

    In a network, a server whose shift ends finishes the work in hand. No other service starts
    until fewer are at work than the schedule allows.

    Parameters
    ----------
    steps : dict of float to int
        The number from each starting time on. The first starts at 0, and a number may be 0.
    period : float
        The time after which the steps repeat, such as 1440 for a day in minutes.

    Examples
    --------
    >>> nurses = Schedule({0: 2, 480: 5, 1200: 2}, period=1440)
    >>> nurses.at(1440 + 600), nurses.mean
    (5, 3.5)
    """

    def _convert(self, value: Any) -> int:
        if not float(value).is_integer():
            raise InputError(f"Schedule: a number of servers must be whole, not {value!r}.")
        return int(value)


class Rates(Steps):
    """Poisson arrivals whose rate changes over a period that repeats.

    Each arrival takes one exponential draw, which is mapped through the inverse of the
    cumulative rate (Çinlar, 1975). So the process is exact, and common random numbers work.

    Parameters
    ----------
    steps : dict of float to float
        Arrivals per unit of time from each starting time on. The first starts at 0, and a rate
        may be 0.
    period : float
        The time after which the steps repeat, such as 1440 for a day in minutes.

    Examples
    --------
    >>> import numpy as np
    >>> demand = Rates({0: 0, 480: 0.5, 1200: 0}, period=1440)
    >>> demand.total
    360.0
    >>> demand.draw(np.random.default_rng(1), now=0) > 480
    True
    """

    def draw(self, stream: Generator, now: float) -> float:
        """Draw the time until the next arrival, as in `env.timeout(rates.draw(stream, env.now))`.

        Parameters
        ----------
        stream : numpy.random.Generator
            The source of random numbers, such as `run.stream("arrivals")`.
        now : float
            The present time.

        Returns
        -------
        float
            The time from `now` to the next arrival.
        """
        left, time = stream.standard_exponential(), now
        cycle, step = self._locate(now)
        while True:
            last, rate = step + 1 == len(self.starts), self.values[step]
            end = (cycle + 1) * self.period if last else cycle * self.period + self.starts[step + 1]
            if left < rate * (end - time):
                return time - now + left / rate
            left, time, step = left - rate * (end - time), end, step + 1
            if last:
                skipped = math.floor(left / self.total)
                cycle, step = cycle + 1 + skipped, 0
                left, time = max(left - skipped * self.total, 0.0), cycle * self.period


def _plain(number: float) -> float:
    return int(number) if number.is_integer() else number
