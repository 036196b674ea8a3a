"""Finding, by pairs of runs with one seed, the inputs that make no difference to a model."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from numbers import Real

import numpy as np

from workbench.data.errors import InputError, WorkbenchError
from workbench.data.request import Request
from workbench.data.types import Inputs
from workbench.execution.job import Job
from workbench.execution.runner import Runner

#: A factor has no effect if so many pairs of runs, at different points, are each alike.
PAIRS = 3


def idle_inputs(
    job: Job, points: Sequence[Inputs], names: Sequence[str], timeout: float | None
) -> list[str]:
    """Those of `names` that change no result when given another of their values in `points`."""
    job = replace(job, crn=True)
    if not names:
        return []
    # In a worker if at all possible, since such a model keeps its inputs in globals.
    with ThreadPoolExecutor(1) as thread:
        for executor in (thread, None):
            try:
                with Runner(job, workers=1, executor=executor, timeout=timeout) as runner:
                    return [name for name in names if _changes_nothing(runner, points, name)]
            except InputError:
                continue
            except WorkbenchError:
                break
    return []


def _changes_nothing(runner: Runner, points: Sequence[Inputs], name: str) -> bool:
    points = [point for point in points if name in point]
    values = [point[name] for point in points]
    if all(isinstance(value, Real) for value in values):
        values = [min(values), max(values)]
    for number in range(PAIRS):
        base = points[number * (len(points) - 1) // (PAIRS - 1)]
        others = [value for value in values if repr(value) != repr(base[name])]
        other = others[-number % len(others)]
        pair = [base, {**base, name: other}]
        requests = [Request((place,), 1, number) for place in (0, 1)]
        one, two = runner.run(requests, lambda point: pair[int(point[0])])  # noqa: B023
        if one.failures or not np.array_equal(one.values, two.values, equal_nan=True):
            return False
    return True
