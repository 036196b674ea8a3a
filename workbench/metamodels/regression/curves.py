"""The curves of the catalog, each with the values at which to try its parameters."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from workbench.data.types import Floats

#: Trial values of a curve's nonlinear parameters, by name, for the given values of the factor.
Guesses = Callable[[Floats], Iterator[dict[str, float]]]

_STEEPNESS = np.geomspace(0.5, 100, 9)


@dataclass(frozen=True)
class CurveDefinition:
    """A formula in `x`, and where to look for its parameters.

    `from_zero` curves need x >= 0; `shifts` ones keep their shape when x is shifted. In a ranking,
    the parameter named by `positive` must be so, or the curve is another one in disguise.
    """

    formula: str
    guesses: Guesses
    from_zero: bool = False
    shifts: bool = False
    positive: str = ""


def _steps(x: Floats, *signs: int) -> Iterator[tuple[float, float]]:
    """Places and rates for a step within the range of x or a little outside it."""
    low, width = x.min(), np.ptp(x)
    places = [*np.quantile(x, np.linspace(0, 1, 11)), *(low + width * np.linspace(-0.5, 1.5, 7))]
    for place, steepness, sign in itertools.product(places, _STEEPNESS, signs):
        yield place, sign * steepness / width


def _log_steps(x: Floats) -> Iterator[dict[str, float]]:
    return ({"t3": np.exp(-place), "t4": rate} for place, rate in _steps(np.log(x[x > 0]), 1))


def _growth(*signs: int) -> Guesses:
    return lambda x: ({"t2": np.exp(rate * at), "t3": rate} for at, rate in _steps(x, *signs))


def _richards(x: Floats) -> Iterator[dict[str, float]]:
    for guess, shape in itertools.product(_growth(1, -1)(x), (0.25, 1.0, 4.0)):
        yield {"t2": shape * guess["t2"], "t3": guess["t3"], "t5": shape}


def _arctan(x: Floats) -> Iterator[dict[str, float]]:
    return ({"t3": rate, "t4": -rate * place} for place, rate in _steps(x, 1) if place)


def _rates(width: float) -> Iterator[dict[str, float]]:
    return ({"t2": sign * size / width} for size in np.geomspace(0.05, 300, 25) for sign in (1, -1))


def _poles(x: Floats) -> list[float]:
    """Places on both sides of the range, from very near it to far away."""
    gaps = np.ptp(x) * np.geomspace(1e-4, 1e3, 29)
    return [*(x.max() + gaps), *(x.min() - gaps), *(-gaps if x.min() >= 0 else ())]


def _queue(x: Floats) -> Iterator[dict[str, float]]:
    return ({"t2": 1 / pole} for pole in _poles(x))


CURVES = {
    "mmf": CurveDefinition("t2 + (t1-t2)/(1+(t3*x)^t4)", _log_steps, from_zero=True),
    "arctan": CurveDefinition("t1 + t2*atan(t3*x+t4)", _arctan),
    "logistic": CurveDefinition("t4 + t1/(1+t2*exp(-t3*x))", _growth(1), shifts=True),
    "weibull": CurveDefinition("t1 - (t1-t2)*exp(-(t3*x)^t4)", _log_steps, from_zero=True),
    "gompertz": CurveDefinition("t4 + t1*exp(-t2*exp(-t3*x))", _growth(1, -1), shifts=True),
    "richards": CurveDefinition("t4 + t1/(1+t2*exp(-t3*x))^(1/t5)", _richards, shifts=True),
    "exponential": CurveDefinition("t1*exp(t2*x) + t3", lambda x: _rates(np.ptp(x)), shifts=True),
    "power": CurveDefinition(
        "t1*x^t2 + t3", lambda x: _rates(np.ptp(np.log(x[x > 0]))), from_zero=True
    ),
    "michaelis-menten": CurveDefinition(
        "t1*x/(t2+x)", lambda x: ({"t2": -pole} for pole in _poles(x)), positive="t2"
    ),
    "queue-wait": CurveDefinition("t1*x/(1-t2*x)", _queue, positive="t2"),
    "queue-length": CurveDefinition("t1*x^2/(1-t2*x)", _queue),
}
