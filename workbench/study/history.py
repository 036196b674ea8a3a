"""What a study has asked for and what came back, as samples."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from workbench.data.factors import Space
from workbench.data.request import Request
from workbench.data.samples import Samples, moments
from workbench.data.types import Point
from workbench.execution.job import Failure, Job, Outputs
from workbench.output.controls.correction import correct
from workbench.output.settings import RunPlan


class History:
    """The rounds of one study, in an order that timing cannot change.

    Once the loop has ended, `stopped_because` is `budget`, `settled` or `design`, and `reused`
    counts the replications that the store answered.
    """

    def __init__(self, space: Space, job: Job) -> None:
        self.space, self._job = space, job
        self.responses: tuple[str, ...] = ("y",)
        self.stopped_because, self.reused = "", 0
        self.clear()

    def clear(self) -> None:
        """Forget every round."""
        self.rounds: list[tuple[Request, ...]] = []
        self.plans: dict[Point, RunPlan] = {}
        self.failures: list[Failure] = []
        #: How many replications were started.
        self.spent = 0
        #: The number of the next replication at each point.
        self.next: dict[Point, int] = {}
        self._failed: dict[Point, int] = {}
        self._outputs: dict[Point, list[Outputs]] = {}
        self._samples: Mapping[str, Samples] | None = None

    def record(self, requests: Sequence[Request], outputs: Sequence[Outputs]) -> None:
        """Enter one finished round."""
        self.rounds.append(tuple(requests))
        self._samples = None
        for request, one in zip(requests, outputs, strict=True):
            point = request.point
            self.spent += request.replications
            self.next[point] = request.first + request.replications
            if one.plan is not None:
                self.plans[point] = one.plan
            if len(one.values):
                self._outputs.setdefault(point, []).append(one)
            if one.failures:
                self._failed[point] = self._failed.get(point, 0) + len(one.failures)
                self.failures.extend(one.failures)

    def samples(self) -> Mapping[str, Samples]:
        """The samples of each response so far, as a question sees them."""
        if self._samples is None:
            every = self.recorded()
            if self._job.controls and self._outputs:
                every = correct(every, self._job.known)
            self._samples = self._asked(every)
        return self._samples

    def raw_samples(self) -> dict[str, Samples]:
        """The samples of each response as the model gave them, with no control variates."""
        return self._asked(self.recorded())

    def _asked(self, samples: Mapping[str, Samples]) -> dict[str, Samples]:
        return {name: one for name, one in samples.items() if name not in self._job.unasked}

    def recorded(self) -> dict[str, Samples]:
        """The raw samples, with those of the responses that serve only as controls."""
        outputs = [one for group in self._outputs.values() for one in group]
        points = np.array(list(self._outputs), float).reshape(len(self._outputs), len(self.space))
        sizes = [sum(len(one.values) for one in group) for group in self._outputs.values()]
        counts = np.array(sizes, np.int64)
        values = np.concatenate([np.empty((0, len(self.responses))), *(o.values for o in outputs)])
        numbers = np.concatenate([np.empty(0, np.int64), *(o.replications for o in outputs)])
        batches = max((plan.batches for plan in self.plans.values()), default=1)
        if batches > 1:
            numbers = numbers * batches + np.arange(len(numbers)) % batches
        extras = None
        if any(one.extras for one in outputs):
            extras = [row for one in outputs for row in one.extras_by_row()]
        found = {}
        for name, column in zip(self.responses, values.T.copy(), strict=True):
            with np.errstate(invalid="ignore"):
                means, variances = moments(column, counts)
            samples = Samples(
                self.space, name, points, means, variances, counts, column, numbers,
                self._job.crn, batches, dict(self._failed), extras,
            )  # fmt: skip
            found[name] = samples if np.isfinite(column).all() else _without_missing(samples)
        return found


def _without_missing(samples: Samples) -> Samples:
    """A replication that lacks this response counts as a failure, for this response alone."""
    assert samples.values is not None
    complete = np.isfinite(samples.values).reshape(-1, samples.batches).all(axis=1)
    lacking = np.bincount(samples.index[:: samples.batches][~complete], minlength=len(samples))
    failures = dict(samples.failures)
    for point, count in zip(map(tuple, samples.points.tolist()), lacking.tolist(), strict=True):
        if count:
            failures[point] = failures.get(point, 0) + count
    return replace(samples.keep(np.repeat(complete, samples.batches)), failures=failures)
