"""What a metamodel says, and how far to trust it, in a few plain sentences."""

import re
from contextlib import suppress

import numpy as np

from workbench.analysis.sensitivity import Sensitivity
from workbench.data.display import Rounded, format_inputs, percent, rounded
from workbench.data.errors import InputError
from workbench.data.types import Floats
from workbench.designs.fixed import axis
from workbench.metamodels.constraints.formulas import read_objective
from workbench.metamodels.protocol import Fitted
from workbench.study.findings import ValidatedFit

_PROBES = 256
#: A factor is named if its share of the variation is this large, and no more than so many are.
_MATTERS, _NAMED = 0.05, 3
_LONG_NUMBER = re.compile(r"(?<![\w`])\d+\.\d{7,}(e[+-]?\d+)?")
#: Rounding a formula may move a prediction by this share of its interval's half-width.
_HARMLESS = 0.1


def answer(fit: ValidatedFit, confidence: float, indices: Sensitivity | None = None) -> str:
    """How the response varies over the region; or that the fit cannot say."""
    fitted = fit.metamodel
    name = fitted.response
    if not fit.validation.valid:
        return f"These runs give no answer on {name} that can be trusted."
    points = _probes(fit)
    band = fitted.interval(points, confidence)
    if not np.isfinite(band.estimate).any():
        return ""

    def value(row: int) -> Rounded:
        return rounded(band.estimate[row], band.low[row], band.high[row])[0]

    def where(row: int) -> str:
        return format_inputs(fitted.space.decode(points[row]), digits=3)

    least, most = int(np.nanargmin(band.estimate)), int(np.nanargmax(band.estimate))
    if np.nanmax(band.low) <= np.nanmin(band.high):
        typical = int(np.nanargmin(np.abs(band.estimate - np.nanmedian(band.estimate))))
        over = " and ".join(fitted.space.names) if len(fitted.space) < 3 else "the factors"
        return f"{name} is about {value(typical)}, and the runs show no clear change with {over}."
    if len(fitted.space) > 1:
        low, high = _alike(value(least), value(most))
        text = f"{name} ranges from about {low} to {high} over the region studied."
        return f"{text} {_drivers(indices)}".strip()
    if not fitted.space[0].levels and _is_monotone(band.estimate, band.high - band.low):
        start, end = (where(row).rpartition("=")[2] for row in (0, -1))
        verb = "rises" if band.estimate[-1] > band.estimate[0] else "falls"
        first, last = _alike(value(0), value(-1))
        return (
            f"As {fitted.space.names[0]} goes from {start} to {end}, {name} {verb} from "
            f"{first} to {last}."
        )
    low, high = _alike(value(least), value(most))
    return (
        f"{name} is least at {where(least)}, where it is {low}, and greatest at "
        f"{where(most)}, where it is {high}."
    )


def _alike(*values: Rounded) -> list[Rounded]:
    """The values to the fewest decimals of any, as far as that leaves each two digits."""
    fewest = min(value.decimals for value in values)
    return [
        Rounded(value, min(value.decimals, max(fewest, rounded(value, 0, 2 * value)[0].decimals)))
        for value in values
    ]


def accuracy(fit: ValidatedFit, confidence: float) -> str:
    """How wide a valid metamodel's intervals are over the region."""
    if not fit.validation.valid:
        return ""
    band = fit.metamodel.interval(_probes(fit), confidence)
    half_widths = np.nan_to_num((band.high - band.low) / 2, nan=np.inf, posinf=np.inf)
    typical, worst = (rounded(h, 0, 2 * h)[0] for h in (np.median(half_widths), half_widths.max()))
    return (
        f"A prediction is typically good to ±{typical}, and at worst to ±{worst}, with "
        f"{percent(confidence)} confidence."
    )


def equation(fit: ValidatedFit, confidence: float) -> str:
    """The formula for reading, with as few digits as keep its predictions; empty without one."""
    formula = fit.metamodel.formula()
    if formula is None:
        return ""
    return f"{fit.metamodel.response} = {_to_digits(formula, _digits(fit, formula, confidence))}"


def _digits(fit: ValidatedFit, formula: str, confidence: float) -> int:
    """Coefficients are correlated, so their own intervals do not say how far to round them."""
    fitted, points = fit.metamodel, _probes(fit)
    band = fitted.interval(points, confidence)
    allowed = np.fmax(_HARMLESS * (band.high - band.low) / 2, 1e-6 * np.abs(band.estimate).max())

    def values(text: str) -> Floats:
        with suppress(ValueError):
            return np.full(len(points), float(text))
        return read_objective(text, fitted.space).at(points)

    # A user's own metamodel may write its formula in a notation that cannot be read.
    with suppress(InputError, KeyError), np.errstate(invalid="ignore"):
        exact = values(formula)
        for digits in range(3, 12):
            if not (abs(values(_to_digits(formula, digits)) - exact) > allowed).any():
                return digits
        return 12
    return 6


def _to_digits(formula: str, digits: int) -> str:
    return _LONG_NUMBER.sub(lambda m: f"{float(f'{float(m[0]):.{digits}g}'):.12g}", formula)


def _probes(fit: ValidatedFit) -> Floats:
    """Points all over the region in which the model works; for one factor, in order."""
    fitted: Fitted = fit.metamodel
    if len(fitted.space) == 1:
        points = axis(fitted.space[0], _PROBES + 1)[:, None]
    else:
        points = np.vstack([fitted.space.spread(_PROBES), fit.samples.points[:_PROBES]])
    allowed = fitted.allows(points)
    return points[allowed] if allowed.any() else fit.samples.points[:_PROBES]


def _is_monotone(estimates: Floats, widths: Floats) -> bool:
    """Whether the curve never turns back by more than half its interval's width."""
    rising = estimates * np.sign(estimates[-1] - estimates[0])
    turned = np.maximum.accumulate(rising) - rising
    return bool(rising[-1] > rising[0] and (turned <= widths / 2).all())


def _drivers(indices: Sensitivity | None) -> str:
    if indices is None:
        return ""
    shares = sorted(((index.estimate, name) for name, index in indices.total.items()), reverse=True)
    named = [name for share, name in shares[:_NAMED] if share >= _MATTERS]
    if len(named) < 2:
        return f"It depends mainly on {named[0]}." if named else ""
    return f"It depends most on {named[0]}, and then on {' and '.join(named[1:])}."
