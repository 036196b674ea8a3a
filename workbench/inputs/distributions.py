"""The distributions of times in a network.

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
    """A distribution of times. The source or station that uses it has it checked."""

    @abstractmethod
    def sample(self, stream: Generator, size: int) -> Floats:
        """The next `size` times from `stream`."""

    @abstractmethod
    def expectation(self) -> float:
        """The mean time."""

    def fault(self) -> str | None:
        """What makes these parameters impossible, if anything does."""
        for parameter in fields(self):  # type: ignore[arg-type]
            if not _is_time(getattr(self, parameter.name)):
                return f"{parameter.name} must be a finite number, zero or more"
        return self._conflict()

    def _conflict(self) -> str | None:
        return None


@dataclass(frozen=True)
class Constant(Distribution):
    """Always `value`. A plain number means the same."""

    value: float

    def sample(self, stream: Generator, size: int) -> Floats:
        return np.full(size, float(self.value))

    def expectation(self) -> float:
        return self.value


@dataclass(frozen=True)
class Exponential(Distribution):
    """Exponential with this `mean`, which is one over the rate."""

    mean: float

    def sample(self, stream: Generator, size: int) -> Floats:
        return self.mean * stream.standard_exponential(size)

    def expectation(self) -> float:
        return self.mean


@dataclass(frozen=True)
class Gamma(Distribution):
    """Gamma, with mean `shape * scale`. A whole shape gives the Erlang distribution."""

    shape: float
    scale: float

    def sample(self, stream: Generator, size: int) -> Floats:
        return stream.gamma(self.shape, self.scale, size)

    def expectation(self) -> float:
        return self.shape * self.scale


@dataclass(frozen=True)
class Uniform(Distribution):
    """Equally likely anywhere from `low` to `high`."""

    low: float
    high: float

    def sample(self, stream: Generator, size: int) -> Floats:
        return stream.uniform(self.low, self.high, size)

    def expectation(self) -> float:
        return (self.low + self.high) / 2

    def _conflict(self) -> str | None:
        return "low must not exceed high" if self.low > self.high else None


@dataclass(frozen=True)
class Triangular(Distribution):
    """From `low` to `high`, and most likely at `mode`."""

    low: float
    mode: float
    high: float

    def sample(self, stream: Generator, size: int) -> Floats:
        return stream.triangular(self.low, self.mode, self.high, size)

    def expectation(self) -> float:
        return (self.low + self.mode + self.high) / 3

    def _conflict(self) -> str | None:
        if self.low <= self.mode <= self.high and self.low < self.high:
            return None
        return "low must be below high, with mode between them"


@dataclass(frozen=True)
class CensoredNormal(Distribution):
    """A normal time of this `mean` and `sd`, with each negative value replaced by zero."""

    mean: float
    sd: float

    def sample(self, stream: Generator, size: int) -> Floats:
        return np.maximum(stream.normal(self.mean, self.sd, size), 0.0)

    def expectation(self) -> float:
        if self.sd == 0:
            return self.mean
        z = self.mean / self.sd
        density = math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        return self.mean * math.erfc(-z / math.sqrt(2)) / 2 + self.sd * density


@dataclass(frozen=True)
class Lognormal(Distribution):
    """Lognormal, where `mean` and `sd` are those of the time itself, not of its logarithm."""

    mean: float
    sd: float

    def sample(self, stream: Generator, size: int) -> Floats:
        variance = math.log1p((self.sd / self.mean) ** 2)
        return stream.lognormal(math.log(self.mean) - variance / 2, math.sqrt(variance), size)

    def expectation(self) -> float:
        return self.mean

    def _conflict(self) -> str | None:
        return "mean must be above zero" if self.mean == 0 else None


@dataclass(frozen=True)
class Weibull(Distribution):
    """Weibull: a time exceeds t with probability exp(-(t / scale) ** shape)."""

    shape: float
    scale: float

    def sample(self, stream: Generator, size: int) -> Floats:
        return self.scale * stream.weibull(self.shape, size)

    def expectation(self) -> float:
        return self.scale * math.gamma(1 + 1 / self.shape)

    def _conflict(self) -> str | None:
        return "shape must be at least 0.01" if self.shape < 0.01 else None


@dataclass(frozen=True, eq=False, repr=False)
class Empirical(Distribution):
    """One of the observed `values`, each as likely as any other."""

    values: Sequence[float] | Floats

    def __repr__(self) -> str:
        return "Empirical(...)"

    def sample(self, stream: Generator, size: int) -> Floats:
        return stream.choice(self._times, size)

    def expectation(self) -> float:
        return float(self._times.mean())

    def fault(self) -> str | None:
        if np.iterable(self.values) and len(self.values) and all(map(_is_time, self.values)):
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


def _is_time(value: object) -> bool:
    return isinstance(value, Real) and 0 <= float(value) < math.inf
