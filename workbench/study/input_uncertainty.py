"""How much an estimate owes to the sampling error of the measurements behind the model's inputs.

The method is Barton, Nelson and Xie's (2014): resample the measurements, simulate at some of the
refitted inputs, and let a metamodel over their means and deviations stand in for the rest.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from workbench.data.errors import FitError, InputError, warn
from workbench.data.factors import Factor, Space
from workbench.data.interval import Interval
from workbench.data.request import Request
from workbench.data.samples import Samples
from workbench.data.types import Floats, Inputs
from workbench.designs.question import Question
from workbench.inputs.fitting.resampling import LogFit, Resamples
from workbench.metamodels.registry import make_metamodel
from workbench.output.series.growth import growing_rows
from workbench.output.settings import RunPlan
from workbench.study.assess import assess, one_thread
from workbench.study.estimate import Estimate, WithInputs
from workbench.study.loop import Loop

#: The replications for each scenario by default, at each resample, and the fewest that do.
REPLICATIONS, AT_A_POINT, FEWEST = 200, 2, 48
#: The metamodel is given up only on strong evidence, since what replaces it is wider.
MISFIT_CONFIDENCE = 0.999
#: The most variance that the logarithm of one replication may have, if logarithms are to be fitted.
SLIGHT_NOISE = 0.1

#: Plausible true means, one for each resample; and the variance due to each input alone.
Bootstrap = tuple[Floats, dict[str, float]]


@dataclass(eq=False)
class _AtResamples(Question[Mapping[str, Samples]]):
    """Runs each scenario at each of the chosen resamples, on the scenario's own plan."""

    scenarios: Sequence[tuple[Inputs, RunPlan]]
    resampled: Sequence[Inputs]

    def __post_init__(self) -> None:
        sizes = {"scenario": len(self.scenarios), "resample": len(self.resampled)}
        self.space = Space(tuple(Factor(n, 0, size, integer=True) for n, size in sizes.items()))

    def inputs(self, point: tuple[float, ...]) -> Inputs:
        # A scenario's own value of an input takes the place of the fitted one.
        return {**self.resampled[int(point[1])], **self.scenarios[int(point[0])][0]}

    def plan(self, point: tuple[float, ...]) -> RunPlan:
        """No pilots: one at an unstable resample would stop the whole study."""
        plan = self.scenarios[int(point[0])][1]
        length = plan.observations and plan.observations // plan.batches
        return replace(plan, observations=length, batches=1, every=None)

    def ask(self, samples: Mapping[str, Samples], budget: int | None) -> list[Request]:
        if next(iter(samples.values())).spent:
            return []
        # Each resample has replication numbers, and so streams, of its own.
        return [
            Request((scenario, resample), AT_A_POINT, resample * AT_A_POINT)
            for scenario, resample in np.ndindex(len(self.scenarios), len(self.resampled))
        ]

    def conclude(self, samples: Mapping[str, Samples]) -> Mapping[str, Samples]:
        return samples


class InputUncertainty:
    """The runs at resampled inputs of one or more scenarios, and the intervals that follow.

    `scenarios` are each one's inputs and run plan, and `replications` is for each of them.
    """

    def __init__(
        self,
        loop: Loop,
        fits: Mapping[str, LogFit],
        scenarios: Sequence[tuple[Inputs, RunPlan]],
        replications: int = REPLICATIONS,
    ) -> None:
        self._resamples = Resamples(fits, loop.runner.job.seed)
        self._simulated = replications // AT_A_POINT
        question = _AtResamples(
            scenarios, list(map(self._resamples.inputs, range(self._simulated)))
        )
        extra = loop.aside(question.space)
        extra.serve(question)
        self._samples, self.replications = extra.history.raw_samples(), extra.history.spent

    def interval(
        self,
        response: str,
        plain: Interval,
        confidence: float,
        scenario: int = 0,
        baseline: int | None = None,
    ) -> WithInputs:
        """Widen the `plain` interval of a scenario's response, or of its excess over `baseline`."""
        from scipy import stats

        values, unstable = self._runs(response, scenario)
        if baseline is not None:
            base, base_unstable = self._runs(response, baseline)
            values, unstable = values - base, unstable | base_unstable
        tail, notes = self._resamples.tail(confidence), []
        draws, variances = self._through_metamodel(values, confidence) or self._direct(values)
        low, high = np.quantile(draws, [tail, 1 - tail], method="weibull")
        if share := float(unstable.mean()):
            notes.append(
                f"Under about {share:.0%} of the resamples the system keeps growing or fails, so "
                "the measurements do not rule out that the real one is overloaded."
            )
        if share > tail:
            # The interval is open on the side to which those runs go, or on both if they failed.
            excess = np.nansum(values[unstable] - plain.estimate)
            low, high = low if excess > 0 else -math.inf, high if excess < 0 else math.inf
        total = sum(variances.values())
        from_runs = ((plain.high - plain.low) / 2 / stats.norm.ppf((1 + confidence) / 2)) ** 2
        from_data = total and float(total / (total + from_runs))
        shares = {name: total and part / total for name, part in variances.items()}
        return WithInputs(
            plain.estimate,
            float(np.fmin(low, plain.low)),
            float(np.fmax(high, plain.high)),
            shares=shares,
            from_data=from_data,
            unstable=share,
            replications=self.replications,
            notes=tuple(filter(None, [_advice(shares, from_data), *notes])),
        )

    def _runs(self, response: str, scenario: int) -> tuple[Floats, np.ndarray]:
        """A row of values for each resample, NaN where missing; and which are unstable."""
        samples = self._samples[response]
        samples = samples.take(samples.points[:, 0] == scenario)
        assert samples.replications is not None
        values = np.full((self._simulated, AT_A_POINT), np.nan)
        values[np.divmod(samples.replications, AT_A_POINT)] = samples.values
        unstable = np.isnan(values).all(axis=1)
        unstable[samples.points[growing_rows(samples), 1].astype(int)] = True
        return values, unstable

    def _through_metamodel(self, values: Floats, confidence: float) -> Bootstrap | None:
        """The bootstrap by a metamodel, which takes the simulation's noise out, if one fits."""
        resamples, usable = self._resamples, np.isfinite(values).ravel()
        features, (scaled, back) = resamples.features, _scale(values)
        if not features.shape[1]:
            return None
        points = np.repeat(features[: self._simulated], AT_A_POINT, axis=0)
        try:
            samples = Samples.from_rows(resamples.space, points[usable], scaled.ravel()[usable])
            fit = assess(make_metamodel("kriging"), samples, MISFIT_CONFIDENCE)
        except (FitError, InputError):
            return None
        if not fit.validation.valid:
            return None
        with one_thread():
            band = fit.metamodel.interval(features, confidence)
            alone = {n: fit.metamodel.mean(resamples.varying_only(n)) for n in resamples.names}
        errors = resamples.errors(confidence)
        reach = np.where(errors > 0, band.high - band.estimate, band.estimate - band.low)
        variances = {name: _variance(back(means)) for name, means in alone.items()}
        return back(band.estimate + errors * reach), variances

    def _direct(self, values: Floats) -> Bootstrap:
        """The bootstrap from the runs alone. Their noise stays in, so it errs on the wide side."""
        from scipy.stats import rankdata

        resamples, rows = self._resamples, np.flatnonzero(np.isfinite(values).any(axis=1))
        if len(rows) < 2:
            return np.array([math.nan]), dict.fromkeys(resamples.names, 0.0)
        means = np.nanmean(values[rows], axis=1)
        ranks = rankdata(means) - (len(rows) + 1) / 2
        slopes = np.linalg.lstsq(resamples.features[rows], ranks / (ranks.std() or 1))[0]
        return means, {
            name: float((resamples.varying_only(name) @ slopes).var()) * _variance(means)
            for name in resamples.names
        }


def _scale(values: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
    """The values to fit, and the way back from their mean to the response's.

    A queue near its capacity is far smoother in logarithms. They are taken only where the noise is
    slight, since only then is the mean of a logarithm a sure guide to the mean.
    """
    complete = values[np.isfinite(values).all(axis=1)]
    if not len(complete) or np.nanmin(values) <= 0:
        return values, lambda means: means
    noise = float(np.log(complete).var(axis=1, ddof=1).mean())
    if noise > SLIGHT_NOISE or np.log(complete).var() < 2 * noise:
        return values, lambda means: means
    return np.log(values), lambda means: np.exp(means + noise / 2)


def _variance(draws: Floats) -> float:
    """The variance of a normal with the same middle 80%, which a few unstable draws do not sway."""
    return float(np.ptp(np.quantile(draws, [0.1, 0.9])) / 2.563) ** 2


def with_input_uncertainty(
    estimate: Estimate, loop: Loop, fits: Mapping[str, LogFit], replications: int
) -> Estimate:
    """`estimate`, made by `loop` at one point, with each response's `with_inputs`."""
    runs = InputUncertainty(loop, fits, [({}, loop.history.plans[()])], replications)
    first, *others = (
        replace(one, with_inputs=runs.interval(name, one, one.confidence), others=())
        for name, one in estimate.responses.items()
    )
    return replace(first, others=tuple(others))


def share_budget(budget: int | None, scenarios: int = 1) -> tuple[int | None, int]:
    """The budget of the ordinary replications, and the resamples' replications for each scenario.

    With no budget, the resamples get their default; with too small a one, none.
    """
    if budget is None:
        return None, REPLICATIONS
    each = min(2 * budget // 3 // scenarios // AT_A_POINT * AT_A_POINT, REPLICATIONS)
    if each >= FEWEST:
        return budget - each * scenarios, each
    warn(
        "The intervals leave out the sampling error of the measurements, since a budget of "
        f"{budget} has no room to estimate it. Raise it to {FEWEST * scenarios * 3 // 2} or more."
    )
    return budget, 0


def _advice(shares: Mapping[str, float], from_data: float) -> str | None:
    if math.isnan(from_data):
        return None
    if from_data < 0.5:
        return (
            f"The simulation causes {1 - from_data:.0%} of the variance, so more replications "
            "would help more than more measurements."
        )
    return (
        f"The measurements cause {from_data:.0%} of the variance, so more data would help more "
        f"than more replications. Measure {max(shares, key=lambda name: shares[name])} first."
    )
