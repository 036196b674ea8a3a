"""How much an estimate owes to the sampling error of the measurements behind the model's inputs.

The method is Barton, Nelson and Xie's (2014): resample the measurements, simulate at a few of the
refitted inputs, and let a metamodel over their means and deviations stand in for the rest.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from workbench.data.display import Explanation, Table, rounded
from workbench.data.errors import FitError, InputError
from workbench.data.factors import Factor, Space
from workbench.data.interval import Interval
from workbench.data.request import Request
from workbench.data.samples import Samples
from workbench.data.types import Floats, Inputs
from workbench.designs.question import Question
from workbench.inputs.resampling import Measured, Resamples
from workbench.metamodels.registry import make_metamodel
from workbench.output.growth import growing_rows
from workbench.output.settings import RunPlan
from workbench.study.assess import assess, one_thread
from workbench.study.loop import Loop

#: The replications for each scenario by default, at each design point, and the fewest that do.
REPLICATIONS, AT_A_POINT, FEWEST = 200, 4, 48


@dataclass(frozen=True, repr=False, kw_only=True)
class WithInputs(Interval):
    """An interval that allows for the measurements' sampling error as well as the simulation's.

    Attributes
    ----------
    shares : mapping of str to float
        Each fitted input's share of the variance that the measurements cause.
    from_data : float
        The share of all the variance that is due to the measurements, and not to the simulation.
    unstable : float
        The share of resamples under which the system grows without settling, or fails.
    replications : int
        Those that this interval took, beside the ordinary ones.
    notes : tuple of str
        What would narrow it most, and any reason to doubt it.
    """

    shares: Mapping[str, float]
    from_data: float
    unstable: float
    replications: int
    notes: tuple[str, ...]

    def summary(self) -> dict[str, Any]:
        """What `--json` prints for it."""
        return dict(vars(self))

    def explain(self, response: str = "The estimate") -> Explanation:
        """The interval with each input's share, and then the notes."""
        columns = ("low", "high", *(f"share of {name}" for name in self.shares))
        row = (
            *rounded(self.estimate, self.low, self.high)[1:],
            *(f"{share:.0%}" for share in self.shares.values()),
        )
        return [Table(f"{response}, allowing for the measurements", columns, [row]), *self.notes]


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
        measured: Mapping[str, Measured],
        scenarios: Sequence[tuple[Inputs, RunPlan]],
        replications: int = REPLICATIONS,
    ) -> None:
        self._resamples = Resamples(measured, loop.runner.job.seed)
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
