"""How much an estimate owes to the sampling error of the measurements behind the model's inputs.

The method is Barton, Nelson and Xie's (2014): resample the measurements, simulate at a few of the
refitted inputs, and let a metamodel over their means and deviations stand in for the rest.
"""

import math
from collections.abc import Mapping, Sequence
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
from workbench.output.growth import growing_rows
from workbench.output.settings import RunPlan
from workbench.study.assess import assess, one_thread
from workbench.study.estimate import Estimate, WithInputs
from workbench.study.loop import Loop

#: The replications for each scenario by default, at each design point, and the fewest that do.
REPLICATIONS, AT_A_POINT, FEWEST = 200, 4, 48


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
        self._design = self._resamples.design(replications // AT_A_POINT)
        question = _AtResamples(scenarios, [self._resamples.inputs(row) for row in self._design])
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
        resamples, notes = self._resamples, []
        tail = resamples.tail(confidence)
        draws, variances = self._through_metamodel(values, confidence)
        if draws is None:
            draws, variances = values[np.isfinite(values)], dict.fromkeys(resamples.names, math.nan)
            notes.append(
                "No metamodel fitted the resampled inputs, so this interval spans the runs at "
                "them. It is wider than need be."
            )
        low, high = np.quantile(draws, [tail, 1 - tail]) if len(draws) else (-math.inf, math.inf)
        share = float(unstable[resamples.nearest(self._design)].mean())
        if share:
            notes.append(
                f"Under about {share:.0%} of the resamples the system keeps growing or fails, so "
                "the measurements do not rule out that the real one is overloaded."
            )
        if share > tail:
            # The interval is open on the side to which those runs go, or on both if they failed.
            excess = np.nansum(values[unstable] - plain.estimate)
            low, high = low if excess > 0 else -math.inf, high if excess < 0 else math.inf
        from_inputs = sum(variances.values())
        from_runs = ((plain.high - plain.low) / 2 / stats.norm.ppf((1 + confidence) / 2)) ** 2
        from_data = from_inputs / (from_inputs + from_runs) if from_inputs else 0.0
        shares = {
            name: part / from_inputs if from_inputs else 0.0 for name, part in variances.items()
        }
        return WithInputs(
            plain.estimate,
            float(np.fmin(low, plain.low)),
            float(np.fmax(high, plain.high)),
            shares=shares,
            from_data=float(from_data),
            unstable=share,
            replications=self.replications,
            notes=tuple(filter(None, [_advice(shares, from_data), *notes])),
        )

    def _runs(self, response: str, scenario: int) -> tuple[Floats, np.ndarray]:
        """A row of values for each design point, NaN where missing; and which are unstable."""
        samples = self._samples[response]
        samples = samples.take(samples.points[:, 0] == scenario)
        assert samples.replications is not None
        values = np.full((len(self._design), AT_A_POINT), np.nan)
        values[np.divmod(samples.replications, AT_A_POINT)] = samples.values
        unstable = np.isnan(values).all(axis=1)
        unstable[samples.points[growing_rows(samples), 1].astype(int)] = True
        return values, unstable

    def _through_metamodel(
        self, values: Floats, confidence: float
    ) -> tuple[Floats | None, dict[str, float]]:
        """A plausible true mean for each resample, and the variance due to each input alone."""
        resamples, usable = self._resamples, np.isfinite(values)
        features = resamples.features
        points = np.repeat(features[self._design], AT_A_POINT, axis=0)[usable.ravel()]
        try:
            samples = Samples.from_rows(resamples.space, points, values[usable])
            fit = assess(make_metamodel("kriging"), samples, 0.999)
        except (FitError, InputError):
            return None, {}
        if not fit.validation.valid:
            return None, {}
        with one_thread():
            band = fit.metamodel.interval(features, confidence)
            alone = {n: fit.metamodel.mean(resamples.varying_only(n)) for n in resamples.names}
        errors = resamples.errors(confidence)
        reach = np.where(errors > 0, band.high - band.estimate, band.estimate - band.low)
        return band.estimate + errors * reach, {n: float(one.var()) for n, one in alone.items()}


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
