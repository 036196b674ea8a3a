"""The runner: orders in, deliveries out."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Self

import numpy as np

from workbench.execution.work import Delivery, Job, Order
from workbench.output.measure import measure
from workbench.output.pilot import calibrate, pilots
from workbench.output.settings import Measurement, RunPlan
from workbench.simulation.seeds import Seed, point_key


class Runner:
    """Runs the replications of one job."""

    def __init__(
        self,
        job: Job,
        *,
        workers: int | None = None,
        executor: Executor | None = None,
        scheduler: str | None = None,
        timeout: float | None = None,
        store: Path | None = None,
        new_runs: bool = False,
        progress: Callable[[int], None] | None = None,
    ) -> None:
        self.job = job
        self.responses = job.responses
        self.reused = 0
        self._progress = progress or (lambda count: None)
        self._plans: dict[int, tuple[RunPlan, list[Measurement]]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._plans.clear()

    def run(self, orders: Sequence[Order]) -> list[Delivery]:
        """One delivery for each order, in order."""
        return [self._deliver(order) for order in orders]

    def _deliver(self, order: Order) -> Delivery:
        job, inputs = self.job, {**self.job.fixed, **order.point}
        key = point_key(inputs)
        stream = 0 if job.crn else key
        if key not in self._plans:
            settings = job.settings.at(inputs)
            seeds = [Seed(job.seed, stream, number) for number in range(pilots(settings))]
            self._plans[key] = calibrate(job.simulator, inputs, seeds, self.responses, settings)
        plan, done = self._plans[key]
        numbers, rows = np.arange(order.first, order.first + order.count), []
        for number in numbers.tolist():
            seed = Seed(job.seed, stream, number)
            if number < len(done):
                result = done[number]
            else:
                result = measure(job.simulator, inputs, seed, self.responses, plan)
            self.responses = result.responses
            rows.append(result.values)
            self._progress(1)
        return Delivery(order, plan, np.repeat(numbers, plan.batches), np.concatenate(rows))
