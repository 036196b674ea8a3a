"""What a few runs outside a study show: idle inputs, and responses that are tuples."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import product
from numbers import Real

import numpy as np

from workbench.data.errors import InputError, WorkbenchError, warn
from workbench.data.request import Request
from workbench.data.types import Inputs
from workbench.execution.job import Job
from workbench.execution.runner import Runner
from workbench.simulation.adapters.returned import LONE_RESPONSE

#: A factor has no effect if so many pairs of runs, at different points, are each alike.
PAIRS = 3


def idle_inputs(
    job: Job, points: Sequence[Inputs], names: Sequence[str], timeout: float | None
) -> list[str]:
    """Those of `names` that change no result when given another of their values in `points`."""

    def idle(runner: Runner) -> list[str]:
        return [name for name in names if _changes_nothing(runner, points, name)]

    return _probe(replace(job, crn=True), timeout, idle) if names else []


def check_stored_tuples(runner: Runner) -> None:
    """Format 1 stored the mean of a short tuple. Refuse to go on with it, unless it is named."""
    job = runner.job
    if not runner.format_1 or job.simulator.responses or job.simulator.engine:
        return
    for (point, _), name in product(runner.stored()[:1], runner.responses):
        if parts := _positions(job, point, name, runner.timeout):
            said = (
                f"The stored runs of {name!r} are means over the tuple that {job.simulator.name} "
                "returns, whose positions may hold different things. To run them apart, give "
                f"--response {parts[0]} --response {parts[1]} --new-runs."
            )
            if not job.responses:
                raise InputError(f"{said} To go on with the mean, give --response {name}.")
            warn(said)


def _positions(job: Job, point: Inputs, response: str, timeout: float | None) -> list[str]:
    """The first two positions of `response`, as responses, if the model returns a short tuple."""
    lone = response == LONE_RESPONSE
    names = [f"{response}{'' if lone else '.'}{place}" for place in (1, 2)]

    def positions(runner: Runner) -> list[str]:
        for number in range(PAIRS):
            if not runner.run([Request((), 1, number)], lambda _: point)[0].failures:
                return names if list(runner.responses[:2]) == names else []
        return []

    # A dict may have the keys y, y1 and y2, but only a tuple gives two responses by default.
    asked = () if lone else tuple(names)
    return _probe(replace(job, responses=asked, known={}, unasked=()), timeout, positions)


def _probe(job: Job, timeout: float | None, look: Callable[[Runner], list[str]]) -> list[str]:
    """What `look` finds with a runner that stores nothing; nothing if the model fails."""
    # In a worker if at all possible, since a model may keep its inputs in globals.
    with ThreadPoolExecutor(1) as thread:
        for executor in (thread, None):
            try:
                with Runner(job, workers=1, executor=executor, timeout=timeout) as runner:
                    return look(runner)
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
