"""The running account of a study: every delivery, as samples."""

from collections.abc import Iterable, Sequence

import numpy as np

from workbench.data.factors import Space
from workbench.data.samples import Samples, moments
from workbench.designs.protocol import Request
from workbench.execution.job import Delivery, Failure, Order
from workbench.output.settings import RunPlan

Point = tuple[float, ...]


class Ledger:
    """What was asked for and what came back, in an order that timing cannot change."""

    def __init__(self, space: Space, crn: bool = False) -> None:
        self.space = space
        self.crn = crn
        self.rounds: list[tuple[Request, ...]] = []
        self.plans: dict[Point, RunPlan] = {}
        self.failures: list[Failure] = []
        self._attempts: dict[Point, int] = {}
        self._failed: dict[Point, int] = {}
        self._deliveries: dict[Point, list[Delivery]] = {}

    @property
    def spent(self) -> int:
        """How many replications were started."""
        return sum(self._attempts.values())

    def is_new(self, point: Point) -> bool:
        """Whether nothing has been run at `point` yet."""
        return point not in self._attempts

    def orders(self, requests: Iterable[Request]) -> list[Order]:
        """The replications that `requests`, each at a different point, stand for."""
        return [
            Order(self.space.decode(r.point), self._attempts.get(r.point, 0), r.replications)
            for r in requests
        ]

    def record(self, requests: Sequence[Request], deliveries: Sequence[Delivery]) -> None:
        """Enter one finished round."""
        self.rounds.append(tuple(requests))
        for request, delivery in zip(requests, deliveries, strict=True):
            point = request.point
            self._attempts[point] = self._attempts.get(point, 0) + request.replications
            if delivery.plan is not None:
                self.plans[point] = delivery.plan
            if len(delivery.values):
                self._deliveries.setdefault(point, []).append(delivery)
            if delivery.failures:
                self._failed[point] = self._failed.get(point, 0) + len(delivery.failures)
                self.failures.extend(delivery.failures)

    def samples(self, responses: Sequence[str]) -> dict[str, Samples]:
        """The samples of each response so far."""
        by_point = self._deliveries.values()
        deliveries = [delivery for group in by_point for delivery in group]
        points = np.array(list(self._deliveries), dtype=float).reshape(-1, len(self.space))
        counts = np.array([sum(len(d.values) for d in group) for group in by_point], np.int64)
        values = np.concatenate([np.empty((0, len(responses))), *(d.values for d in deliveries)])
        numbers = np.concatenate([np.empty(0, np.int64), *(d.replications for d in deliveries)])
        batches = max((plan.batches for plan in self.plans.values()), default=1)
        if batches > 1:
            numbers = numbers * batches + np.arange(len(numbers)) % batches
        found = {}
        for name, column in zip(responses, values.T.copy(), strict=True):
            means, variances = moments(column, counts)
            found[name] = Samples(
                self.space, name, points, means, variances, counts, column, numbers,
                crn=self.crn, batches=batches, failures=dict(self._failed),
            )  # fmt: skip
        return found
