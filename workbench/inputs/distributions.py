"""The distributions of times, for networks and for SimPy models.

Each draws a block exactly as NumPy would draw its values one by one, so a SimPy model that calls
the same `Generator` method on a stream of the same name sees the same times.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from numbers import Real

import numpy as np
from numpy.random import Generator

from workbench.data.errors import InputError
from workbench.data.types import Floats


class Distribution(ABC):
    """A distribution of times, which a network takes as it is and a SimPy model draws from.

    For a distribution of your own, subclass it with `sample` and `expectation`. Two calls of
    `sample` must give the same times as one call for them all, or the two engines will differ.

    Examples
    --------
    >>> import numpy as np, workbench as wb
    >>> treatment = wb.Uniform(10, 30)
    >>> 10 <= treatment.draw(np.random.default_rng(1)) <= 30
    True
    >>> treatment.expectation()
    20.0
    """

    @abstractmethod
    def sample(self, stream: Generator, size: int) -> Floats:
        """Draw several times at once.

        Parameters
        ----------
        stream : numpy.random.Generator
            The source of random numbers.
        size : int
            How many times to draw.

        Returns
        -------
        numpy.ndarray
            The same times as `size` calls of `draw` would give.
        """

    @abstractmethod
    def expectation(self) -> float:
        """The mean time.

        Returns
        -------
        float
        """

    def draw(self, stream: Generator) -> float:
        """Draw one time.

        Parameters
        ----------
        stream : numpy.random.Generator
            The source of random numbers, such as `run.stream("treatment")`.

        Returns
        -------
        float
        """
        try:
            time = self._one(stream)
        except (ValueError, TypeError, ZeroDivisionError):
            as_distribution(self, "Cannot draw a time")
            raise
        if not 0 <= time < math.inf:
            raise impossible_draw(self, time)
        return time

    def fault(self) -> str | None:
        """Check the parameters.

        Returns
        -------
        str or None
            What makes them impossible, if anything does.
        """
        return None

    def _one(self, stream: Generator) -> float:
        return float(self.sample(stream, 1)[0])


class Parametric(Distribution):
    """A dataclass whose fields are finite numbers, none negative, and so are its draws."""

    def fault(self) -> str | None:
        for parameter in fields(self):  # type: ignore[arg-type]
            if not is_time(getattr(self, parameter.name)):
                return f"{parameter.name} must be a finite number, zero or more"
        return self._conflict()

    def _conflict(self) -> str | None:
        return None


@dataclass(frozen=True)
class Constant(Parametric):
    """Always the same time. In a network a plain number means the same.

    Parameters
    ----------
    value : float
        The time.
    """

    value: float

    def sample(self, stream: Generator, size: int) -> Floats:
        return np.full(size, float(self.value))

    def _one(self, stream: Generator) -> float:
        return float(self.value)

    def expectation(self) -> float:
        return self.value


@dataclass(frozen=True)
class Exponential(Parametric):
    """The exponential distribution, given by its mean.

    Parameters
    ----------
    mean : float
        The mean time, which is one over the rate.
    """

    mean: float

    def sample(self, stream: Generator, size: int) -> Floats:
        return self.mean * stream.standard_exponential(size)

    def _one(self, stream: Generator) -> float:
        return stream.exponential(self.mean)

    def expectation(self) -> float:
        return self.mean


@dataclass(frozen=True)
class Gamma(Parametric):
    """The gamma distribution, whose mean is `shape * scale`.

    Parameters
    ----------
    shape : float
        A whole number gives the Erlang distribution.
    scale : float
        The mean over the shape.
    """

    shape: float
    scale: float

    def sample(self, stream: Generator, size: int) -> Floats:
        return stream.gamma(self.shape, self.scale, size)

    def _one(self, stream: Generator) -> float:
        return stream.gamma(self.shape, self.scale)

    def expectation(self) -> float:
        return self.shape * self.scale


@dataclass(frozen=True)
class Uniform(Parametric):
    """A time that is equally likely anywhere in a range.

    Parameters
    ----------
    low, high : float
        The ends of the range.
    """

    low: float
    high: float

    def sample(self, stream: Generator, size: int) -> Floats:
        return stream.uniform(self.low, self.high, size)

    def _one(self, stream: Generator) -> float:
        return stream.uniform(self.low, self.high)

    def expectation(self) -> float:
        return (self.low + self.high) / 2

    def _conflict(self) -> str | None:
        return "low must not exceed high" if self.low > self.high else None


@dataclass(frozen=True)
class Triangular(Parametric):
    """The triangular distribution.

    Parameters
    ----------
    low, mode, high : float
        The least, the most likely and the greatest time.
    """

    low: float
    mode: float
    high: float

    def sample(self, stream: Generator, size: int) -> Floats:
        return stream.triangular(self.low, self.mode, self.high, size)

    def _one(self, stream: Generator) -> float:
        return stream.triangular(self.low, self.mode, self.high)

    def expectation(self) -> float:
        return (self.low + self.mode + self.high) / 3

    def _conflict(self) -> str | None:
        if self.low <= self.mode <= self.high and self.low < self.high:
            return None
        return "low must be below high, with mode between them"


@dataclass(frozen=True)
class CensoredNormal(Parametric):
    """A normal time, with each negative value replaced by zero.

    Parameters
    ----------
    mean, sd : float
        The mean and standard deviation before that replacement.
    """

    mean: float
    sd: float

    def sample(self, stream: Generator, size: int) -> Floats:
        times = stream.normal(self.mean, self.sd, size)
        return np.maximum(times, 0.0, out=times)

    def _one(self, stream: Generator) -> float:
        return max(stream.normal(self.mean, self.sd), 0.0)

    def expectation(self) -> float:
        if self.sd == 0:
            return self.mean
        z = self.mean / self.sd
        density = math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        return self.mean * math.erfc(-z / math.sqrt(2)) / 2 + self.sd * density


@dataclass(frozen=True)
class Lognormal(Parametric):
    """The lognormal distribution.

    Parameters
    ----------
    mean, sd : float
        The mean and standard deviation of the time itself, not of its logarithm.
    """

    mean: float
    sd: float

    def sample(self, stream: Generator, size: int) -> Floats:
        return stream.lognormal(*self._of_logarithm(), size)

    def _of_logarithm(self) -> tuple[float, float]:
        variance = math.log1p((self.sd / self.mean) ** 2)
        return math.log(self.mean) - variance / 2, math.sqrt(variance)

    def _one(self, stream: Generator) -> float:
        return stream.lognormal(*self._of_logarithm())

    def expectation(self) -> float:
        return self.mean

    def _conflict(self) -> str | None:
        return "mean must be above zero" if self.mean == 0 else None


@dataclass(frozen=True)
class Weibull(Parametric):
    """The Weibull distribution: a time exceeds t with probability exp(-(t / scale) ** shape).

    Parameters
    ----------
    shape : float
        Below 1 the tail is longer than an exponential's. At least 0.01.
    scale : float
        The time that 63% of draws stay below.
    """

    shape: float
    scale: float

    def sample(self, stream: Generator, size: int) -> Floats:
        return self.scale * stream.weibull(self.shape, size)

    def _one(self, stream: Generator) -> float:
        return self.scale * stream.weibull(self.shape)

    def expectation(self) -> float:
        return self.scale * math.gamma(1 + 1 / self.shape)

    def _conflict(self) -> str | None:
        return "shape must be at least 0.01" if self.shape < 0.01 else None


@dataclass(frozen=True, eq=False, repr=False)
class Empirical(Distribution):
    """One of some observed times, each as likely as any other.

    Parameters
    ----------
    values : sequence of float
        The times. Nothing between them is ever drawn.
    """

    values: Sequence[float] | Floats

    def __repr__(self) -> str:
        return "Empirical(...)"

    def sample(self, stream: Generator, size: int) -> Floats:
        return stream.choice(self._times, size)

    def _one(self, stream: Generator) -> float:
        return float(self._times[stream.integers(len(self._times))])

    def expectation(self) -> float:
        return float(self._times.mean())

    def fault(self) -> str | None:
        if np.iterable(self.values) and len(self.values) and all(map(is_time, self.values)):
            return None
        return "values must be a list of one or more finite numbers, none negative"

    @cached_property
    def _times(self) -> Floats:
        return np.array(self.values, dtype=float)


def as_distribution(time: object, place: str) -> Distribution:
    """`time` as a distribution that makes sense, or else an error that names its `place`."""
    if isinstance(time, Real):
        time = Constant(float(time))
    if not isinstance(time, Distribution):
        raise InputError(
            f"{place}: a time is a number or a distribution such as Exponential(2), not {time!r}."
        )
    if fault := time.fault():
        raise InputError(f"{place}: in {time!r}, {fault}.")
    return time


def impossible_draw(distribution: Distribution, time: float) -> InputError:
    """The error for a drawn `time` that is negative or not finite."""
    reason = distribution.fault() or "a time must be a finite number, zero or more"
    return InputError(f"{distribution!r} drew {time:g}: {reason}.")


def is_time(value: object) -> bool:
    """Whether `value` is a finite number, zero or more."""
    return isinstance(value, Real) and 0 <= float(value) < math.inf
