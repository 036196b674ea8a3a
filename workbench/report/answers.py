"""What a metamodel says, and how far to trust it, in a few plain sentences."""

import numpy as np

from workbench.analysis.sensitivity import Sensitivity
from workbench.data.display import format_inputs, percent, rounded
from workbench.data.types import Floats
from workbench.designs.fixed import axis
from workbench.metamodels.protocol import Fitted
from workbench.study.findings import ValidatedFit

_PROBES = 256
#: A factor is named if its share of the variation is this large, and no more than so many are.
_MATTERS, _NAMED = 0.05, 3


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

    def value(row: int) -> str:
        return str(rounded(band.estimate[row], band.low[row], band.high[row])[0])

    def where(row: int) -> str:
        return format_inputs(fitted.space.decode(points[row]), digits=3)

    least, most = int(np.nanargmin(band.estimate)), int(np.nanargmax(band.estimate))
    if np.nanmax(band.low) <= np.nanmin(band.high):
        typical = int(np.nanargmin(np.abs(band.estimate - np.nanmedian(band.estimate))))
        over = " and ".join(fitted.space.names) if len(fitted.space) < 3 else "the factors"
        return f"{name} is about {value(typical)}, and the runs show no clear change with {over}."
    if len(fitted.space) > 1:
        text = f"{name} ranges from about {value(least)} to {value(most)} over the region studied."
        return f"{text} {_drivers(indices)}".strip()
    if not fitted.space[0].levels and _is_monotone(band.estimate, band.high - band.low):
        start, end = (where(row).rpartition("=")[2] for row in (0, -1))
        verb = "rises" if band.estimate[-1] > band.estimate[0] else "falls"
        return (
            f"As {fitted.space.names[0]} goes from {start} to {end}, {name} {verb} from "
            f"{value(0)} to {value(-1)}."
        )
    return (
        f"{name} is least at {where(least)}, where it is {value(least)}, and greatest at "
        f"{where(most)}, where it is {value(most)}."
    )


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
