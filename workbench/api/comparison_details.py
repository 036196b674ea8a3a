"""What a simulated comparison can say beyond its means: periods of time, and input uncertainty."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from workbench.data.interval import Interval
from workbench.decisions.comparison.result import Comparison, ScenarioMean
from workbench.metamodels.bounds import infer_bounds
from workbench.output.over_time import over_time
from workbench.study.history import History
from workbench.study.loop import Loop


def with_periods(comparison: Comparison, history: History, period: float | None) -> Comparison:
    """Each mean within its response's bounds, and with its periods if the runs kept any."""
    raw = history.raw_samples()
    bounds = {name: infer_bounds(samples) for name, samples in raw.items() if len(samples)}

    def detail(index: int, response: str, mean: ScenarioMean) -> ScenarioMean:
        samples = raw[response]
        for row in np.flatnonzero(samples.points[:, 0] == index).tolist():
            periods = over_time(samples, row, history.plans[index,], comparison.confidence, period)
            ends = bounds[response].low, bounds[response].high
            return replace(mean.within(*ends), over_time=tuple(p.within(*ends) for p in periods))
        return mean

    return _each_mean(comparison, detail)


def with_input_uncertainty(
    comparison: Comparison, loop: Loop, fits: Mapping[str, Any], replications: int
) -> Comparison:
    """Each mean and difference with the interval that allows for the measurements behind `fits`."""
    from workbench.study.input_uncertainty import InputUncertainty

    names, plans = [one.name for one in comparison.scenarios], loop.history.plans
    ran = [index for index in range(len(names)) if (index,) in plans]
    base, risk = names.index(comparison.baseline), 1 - comparison.confidence
    runs = InputUncertainty(loop, fits, [(loop.inputs((i,)), plans[i,]) for i in ran], replications)

    def difference(response: str, plain: Interval, one: int, other: int) -> Interval | None:
        if one == other or other not in ran:
            return None
        level = 1 - risk / (len(names) - 1)
        return runs.interval(response, plain, level, ran.index(one), ran.index(other))

    def widen(index: int, response: str, mean: ScenarioMean) -> ScenarioMean:
        if index not in ran or np.isnan(mean.low):
            return mean
        return replace(
            mean,
            with_inputs=runs.interval(response, mean, 1 - risk / len(names), ran.index(index)),
            difference_with_inputs=difference(response, mean.difference, index, base),
        )

    widened, first = _each_mean(comparison, widen), comparison.responses[0]
    means = [one.responses[first] for one in widened.scenarios]
    if comparison.best is None:
        changes = {i: mean.difference_with_inputs for i, mean in enumerate(means)}
        clear = [i for i, mean in enumerate(means) if not _spans_zero(mean.difference)]
    else:
        best = names.index(comparison.best)
        clear = [i for i in ran if names[i] not in comparison.contenders]
        leads = {i: Interval.around(means[i].estimate - means[best].estimate, 0.0) for i in clear}
        changes = {i: difference(first, leads[i], i, best) for i in clear}
    zone = comparison.indifference or 0.0
    # With a best, a rival that can win by no more than the indifference does not reopen the choice.
    slack = {None: 0.0, "min": zone, "max": -zone}[comparison.goal]
    reopened = tuple(names[i] for i in clear if (c := changes[i]) and _spans_zero(c, slack))
    return replace(widened, reopened=reopened, settled=comparison.settled and not reopened)


def _spans_zero(interval: Interval, shift: float = 0.0) -> bool:
    return not (interval.low + shift > 0 or interval.high + shift < 0)


def _each_mean(
    comparison: Comparison, change: Callable[[int, str, ScenarioMean], ScenarioMean]
) -> Comparison:
    scenarios = (
        replace(
            one, responses={name: change(i, name, mean) for name, mean in one.responses.items()}
        )
        for i, one in enumerate(comparison.scenarios)
    )
    return replace(comparison, scenarios=tuple(scenarios))
