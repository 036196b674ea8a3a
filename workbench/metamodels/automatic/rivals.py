"""The simpler metamodels that the automatic one compares its kriging with."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from workbench.data.display import Table
from workbench.data.errors import FitError, InputError
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.metamodels.interpolation.metamodel import Interpolant
from workbench.metamodels.kriging.ensemble import LONG_TAIL, Ensemble
from workbench.metamodels.kriging.fitted import Holdout
from workbench.metamodels.protocol import Fitted, Prediction
from workbench.metamodels.regression.catalog import Catalog, ranked_curves
from workbench.metamodels.regression.covariance import Linearisation
from workbench.metamodels.regression.fitted import Regression
from workbench.metamodels.regression.polynomial import Polynomial

#: A formula with more parameters than this is not simple.
_MOST_PARAMETERS = 30
_MOST_INTERPOLATED = 150
#: A rival is clearly better if its leave-one-out chi-square is under this share of kriging's.
_CLEARLY = 0.5
#: Short of that, a formula must lie within kriging's band at this level all over the region.
_BAND = 0.95
#: A curve whose BIC trails the best curve's by more than this is no rival.
_TRAILING = 12.0
#: Nor is one whose plain residuals give this many times the loss that a rival may have.
_HOPELESS = 4.0
_MOST_STEPS = 5


@dataclass(frozen=True, eq=False)
class Rival:
    """A candidate, kriging too, with its leave-one-out errors and their chi-square, `loss`.

    `rank` adds twice the parameters to the loss. Only one with no `objection` can be chosen.
    """

    fitted: Fitted
    errors: Floats
    loss: float
    rank: float
    objection: str = ""


def compare(kriging: Fitted, holdout: Holdout, ensemble: Ensemble) -> list[Rival]:
    """The kriging, which is the choice of last resort, and then its rivals."""
    samples, data = ensemble.samples, ensemble.data

    def enter(fitted: Fitted, errors: Floats, parameters: float) -> Rival:
        scaled = np.where(np.isnan(errors), holdout.errors, errors / data.scale)
        loss = float((scaled**2 / holdout.variances).sum())
        return Rival(fitted, scaled, loss, loss + 2 * parameters)

    entries = [own := enter(kriging, holdout.errors * data.scale, math.inf)]
    used = len(samples) - ensemble.leader.residual_share().sum()
    probes = np.vstack([samples.points, samples.space.spread(256)])
    band, slack = kriging.interval(probes, _BAND), 1e-6 * data.scale
    variances = ensemble.variances * data.scale * data.scale

    def hopeful(rough: Fitted) -> bool:
        residuals = samples.means - rough.mean(samples.points)
        return bool(enter(rough, residuals, 0).loss <= _HOPELESS * (own.loss + used))

    fits = _polynomials(samples, variances)
    # A curve can bend to a few large runs.
    if ensemble.tail < LONG_TAIL and ensemble.leader.stiffness == 1 and not _turns(probes, band):
        with suppress(FitError, InputError):
            fits += ranked_curves(Catalog(variances=variances), samples, _TRAILING, hopeful=hopeful)
    for formula, errors in _left_out(fits, samples, data.even_counts):
        entry, values = enter(formula, errors, len(formula.names)), formula.mean(probes)
        inside = ((band.low - slack <= values) & (values <= band.high + slack)).all()
        if entry.loss > own.loss + max(used - len(formula.names), 1.0):
            entry = replace(entry, objection="predicts less well")
        elif not inside and entry.loss >= _CLEARLY * own.loss:
            entry = replace(entry, objection="leaves kriging's band")
        elif not (formula.std_error(probes) <= (band.high - band.low).max() + slack).all():
            entry = replace(entry, objection="is poorly determined")
        entries.append(entry)
    # An interpolant's misses hold at least the noise, and that alone may rule it out.
    noise = (ensemble.variances / data.counts / holdout.variances).sum()
    for interpolant, errors in _interpolants(samples) if noise < _CLEARLY * own.loss else ():
        entry = enter(interpolant, errors, len(samples))
        better = entry.loss < _CLEARLY * own.loss
        entries.append(entry if better else replace(entry, objection="is not clearly better"))
    return entries


def _turns(probes: Floats, band: Prediction) -> bool:
    """Whether the band both rises and falls along the first factor, as no catalog curve does."""
    order = np.argsort(probes[:, 0])
    low, high = band.low[order], band.high[order]
    falls, rises = np.maximum.accumulate(low) > high, np.minimum.accumulate(high) < low
    return bool(falls.any() and rises.any())


def account(entries: list[Rival], best: Rival | None) -> tuple[str, Table]:
    """What was chosen and why. Without a `best`, all that qualify were averaged."""
    outcomes = {entries[0]: "in the intervals", best: "chosen"} if best else {}
    otherwise = "about as good" if best else "in the average"
    table = Table(
        "Candidates",
        ("candidate", "leave-one-out error", "outcome"),
        [
            (
                entry.fitted.name,
                float(f"{entry.loss / len(entry.errors):.3g}"),
                outcomes.get(entry, entry.objection or otherwise),
            )
            for entry in entries
        ],
        "The error is the mean square of each point's miss when it is left out, in units of the "
        "miss that kriging expects there. Smaller is better.",
    )
    if best is None:
        return (
            "A few large runs would decide any choice among the candidates, so those that predict "
            "about as well as kriging are averaged with it."
        ), table
    if best is entries[0]:
        return "An average of krigings was chosen, as no simpler candidate does as well.", table
    why = (
        f"A simpler fit, {best.fitted.name}, was chosen: it predicts points that are left out at "
        "least about as well as kriging. The intervals do not rest on it: at least half of their "
        "weight is kriging's, which assumes no form, so they allow for the choice and for lack of "
        "fit."
    )
    return why, table


def _polynomials(samples: Samples, variances: Floats) -> list[Regression]:
    """The polynomials of low degree that the points determine."""
    factors = len(samples.space)
    fits: list[Regression] = []
    for degree in range(4):
        if math.comb(factors + degree, degree) <= _MOST_PARAMETERS:
            with suppress(FitError, InputError):  # Not every form suits every set of points.
                fits.append(Polynomial(degree, variances=variances).fit(samples))
    return fits


def _left_out(
    fits: list[Regression], samples: Samples, counts: Floats
) -> Iterator[tuple[Regression, Floats]]:
    """Each formula, balanced, with its leave-one-out errors."""
    for fitted in fits:
        linear = fitted.linearise(samples, fitted.weigh(samples))
        if len(fitted.names) <= len(samples) - 2 and linear.leverage.max() < 1 - 1e-12:
            with suppress(FitError):
                moved = replace(_balanced(fitted, linear, counts), notes=())
                yield moved, (samples.means - moved.mean(samples.points)) / (1 - linear.leverage)


@np.errstate(all="ignore")
def _balanced(fitted: Regression, linear: Linearisation, counts: Floats) -> Regression:
    """The formula with its average, weighted by `counts`, moved to the means' as kriging's is.

    Each step is the one that adds least to the weighted sum of squares, to first order.
    """
    samples = linear.samples
    for _ in range(_MOST_STEPS):
        pull = linear.basis.T @ (counts * np.sqrt(linear.weighting.variances / samples.counts))
        gap = counts @ (samples.means - fitted.mean(samples.points))
        if abs(gap) <= 0.02 * np.linalg.norm(pull):  # The norm is the total's standard error.
            return fitted
        step = linear.to_parameters @ pull * (gap / (pull @ pull))
        fitted = replace(fitted, estimates=fitted.estimates + step)
        linear = fitted.linearise(samples, linear.weighting)
    raise FitError(f"{fitted.name} cannot be brought to the average of the runs.")


def _interpolants(samples: Samples) -> Iterator[tuple[Fitted, Floats]]:
    """On one factor, straight lines and a monotone cubic, with errors that are NaN at the ends."""
    space = samples.space
    if len(space) > 1 or space[0].levels or not 6 <= len(samples) <= _MOST_INTERPOLATED:
        return
    # Only the means matter here, and unit variances spare each refit from estimating the noise.
    plain = replace(samples, variances=np.ones(len(samples)), counts=np.full(len(samples), 2))
    plain = replace(plain, values=None, replications=None)
    for method in ("linear", "pchip"):
        errors = np.full(len(samples), np.nan)
        for row in np.argsort(samples.points[:, 0])[1:-1]:
            others = Interpolant(method, False).fit(plain.take(np.arange(len(samples)) != row))
            errors[row] = samples.means[row] - others.mean(samples.points[[row]])[0]
        yield Interpolant(method).fit(samples), errors
