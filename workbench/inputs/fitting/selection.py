"""From measured durations to the distribution to use."""

import math
from collections.abc import Sequence

import numpy as np

from workbench.data.errors import InputError, unknown
from workbench.data.interval import Interval
from workbench.data.types import Floats
from workbench.inputs.distributions import Constant, Distribution, Empirical
from workbench.inputs.fitting import diagnostics
from workbench.inputs.fitting.candidates import Candidate, choose, try_family
from workbench.inputs.fitting.durations import InputFit
from workbench.inputs.fitting.families import FAMILIES

MIN_VALUES = 5
#: Stray zeros up to this share are left out of a family's fit, whose mean they barely change.
_STRAY_ZEROS = 0.01


def fit_durations(
    name: str, values: Floats, unit: str | None, family: str | None, confidence: float, seed: int
) -> InputFit:
    """Fit every family to `values`, and choose one unless the user has named a `family`."""
    from scipy.special import stdtrit

    if family not in (None, "empirical", *FAMILIES):
        raise unknown("family", family, (*FAMILIES, "empirical"))
    if len(values) < MIN_VALUES:
        raise InputError(
            f"{name!r} has {len(values)} values, too few to fit; at least {MIN_VALUES} are needed. "
            "Measure more, or state a wb.Triangular from an expert's least, likeliest and greatest."
        )
    step, candidates, found = 0.0, [], dict[str, str | None]()
    distribution: Distribution = Constant(float(values[0]))
    chosen = "constant"
    if np.ptp(values):
        values, step, found["zeros"], fittable = _settle_zeros(values, family)
        ordered = np.sort(values)
        found["rounding"] = diagnostics.rounding(ordered, step, f" {unit}" if unit else "")
        found["humps"] = diagnostics.humps(ordered, step)
        found |= diagnostics.order(values)
        candidates = _rank(ordered, step, seed) if fittable and family != "empirical" else []
        best, found["misfit"] = _pick(candidates, family, bool(found["humps"]))
        chosen, distribution = ("empirical", Empirical(values))
        if best is not None:
            chosen, distribution = best.family, best.distribution
    found["few"] = diagnostics.few(values)
    error = values.std(ddof=1) / math.sqrt(len(values))
    half_width = float(stdtrit(len(values) - 1, (1 + confidence) / 2) * error)
    mean = Interval.around(float(values.mean()), half_width)
    remarks = {kind: text for kind, text in found.items() if text}
    return InputFit(
        name, values, unit, chosen, distribution, tuple(candidates), mean, confidence, step, remarks
    )


def _settle_zeros(values: Floats, family: str | None) -> tuple[Floats, float, str | None, bool]:
    """The values to use, their rounding, a remark on zeros, and whether a family can fit them."""
    step, zeros = diagnostics.rounding_step(np.sort(values)), int(np.sum(values == 0))
    count = f"{zeros:,} of the {len(values):,} values {'is' if zeros == 1 else 'are'} zero"
    if not zeros:
        return values, step, None, True
    if diagnostics.rounding_explains_zeros(values, step):
        return values, step, f"{count}, which was read as less than {step / 2:.3g}.", True
    rest = values[values > 0]
    if (zeros <= _STRAY_ZEROS * len(values) or family in FAMILIES) and len(np.unique(rest)) > 1:
        remark = f"{count}, which no family gives. Zeros were left out, which raises the mean."
        return rest, diagnostics.rounding_step(np.sort(rest)), remark, True
    remark = (
        f"{count}, more than rounding explains, so the values themselves are used. If zeros are "
        "slips, remove them. If they are jobs that skip this step, route those past it and fit "
        "the rest."
    )
    return values, 0.0, remark, False


def _rank(ordered: Floats, step: float, seed: int) -> list[Candidate]:
    streams = np.random.default_rng(seed).spawn(len(FAMILIES))
    pairs = zip(FAMILIES.values(), streams, strict=True)
    tried = (try_family(family, ordered, step, stream) for family, stream in pairs)
    return sorted(filter(None, tried), key=lambda one: one.bic)


def _pick(
    ranked: Sequence[Candidate], family: str | None, humped: bool
) -> tuple[Candidate | None, str | None]:
    """The candidate to use, if any, and a remark if its fit is in doubt."""
    if family == "empirical" or not (ranked or family):
        return None, None
    if family is None:
        best = None if humped else choose(ranked)
    elif (best := next((one for one in ranked if one.family == family), None)) is None:
        raise InputError(f"No {family} distribution is near these values. Leave out --family.")
    if best is None:
        return None, (
            "No family fits, so the model will draw from the measured values themselves. It will "
            "never see a time longer than the longest measured."
        )
    if best.fault or best.p_value < 0.05:
        return best, (
            f"The {best.family} distribution fits poorly ({best.fault or 'not rejected'}; "
            f"p ≤ {best.p_value:.2g}, largest gap in probability {best.distance:.2g}). Look at the "
            "Q-Q plot, or give --family empirical."
        )
    return best, None
