"""The one loop: ask the question, simulate, and stop once it is settled."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from workbench.data.errors import InputError, SimulationError
from workbench.data.factors import Space
from workbench.data.limits import MAX_REPLICATIONS, require_within
from workbench.data.request import Request
from workbench.data.types import Inputs, Point
from workbench.designs.question import Question
from workbench.execution.probing import check_stored_tuples
from workbench.execution.runner import Runner
from workbench.output.pilot import pilots
from workbench.study.assess import one_thread
from workbench.study.history import History


class Loop:
    """Spends a runner's replications on questions, and enters them in `history`.

    `announce` is told how many replications there will be once the coming round is done, and
    `observe` how far one long run has come.
    """

    def __init__(
        self,
        runner: Runner,
        history: History,
        announce: Callable[[int], None] = lambda total: None,
        observe: Callable[[int, int], None] = lambda done, total: None,
    ) -> None:
        check_stored_tuples(runner)
        self.runner, self.history = runner, history
        self._announce, self.observe = announce, observe
        history.responses = runner.responses or history.responses
        #: The model's inputs at a point of the latest question.
        self.inputs: Callable[[Point], Inputs] = history.space.decode

    @property
    def may_repeat(self) -> bool:
        """Whether a replication may be run again in this process, to check the model."""
        return not self.history.reused and self.runner.timeout is None

    def aside(self, space: Space) -> "Loop":
        """A loop on the same runner with a history of its own, for a further question."""
        spent = self.history.spent
        history = History(space, self.runner.job)
        return Loop(self.runner, history, lambda total: self._announce(spent + total))

    def serve(self, question: Question[Any], budget: int | None = None) -> None:
        """Go round until the question is settled, asks for nothing, or has used up `budget`.

        Asking again repeats a stored study round for round. Where the question strays from what
        is stored, as under another budget, the stored runs take the place of the rounds so far.
        """
        history, stored = self.history, self._stored(question, budget)
        self.inputs = question.inputs
        with one_thread():
            while True:
                requests, history.stopped_because = self._next_round(question, budget)
                if stored and self._strays(requests, stored):
                    history.clear()
                    requests, stored = stored, []
                if not requests:
                    break
                self._run(question, requests)
        if not history.spent:
            why = "design" if history.stopped_because == "settled" else history.stopped_because
            raise InputError(f"Nothing was simulated: the {why} allows no run. Enlarge it.")
        if len(history.failures) == history.spent:
            first = history.failures[0]
            raise SimulationError(
                f"{first.message}\nEvery replication failed. See it: {first.command}"
            )

    def _next_round(self, question: Question[Any], budget: int | None) -> tuple[list[Request], str]:
        """The requests to run; or none, and why not."""
        history = self.history
        if history.spent > len(history.failures) and question.settled(history.samples()):
            return [], "settled"
        left = None if budget is None else budget - history.spent
        if left == 0:
            return [], "budget"
        wanted = question.ask(history.samples(), left)
        return self._affordable(question, wanted, left), "budget" if wanted else "design"

    def _run(self, question: Question[Any], requests: Sequence[Request]) -> None:
        history, runner = self.history, self.runner
        total = history.spent + sum(request.replications for request in requests)
        require_within("replications", total, MAX_REPLICATIONS, "Give a smaller --budget.")
        self._announce(total)
        history.record(requests, runner.run(requests, question.inputs, question.plan))
        history.responses, history.reused = runner.responses or history.responses, runner.reused

    def _affordable(
        self, question: Question[Any], wanted: Sequence[Request], left: int | None
    ) -> list[Request]:
        """One numbered request a point, with room for a new point's pilots, cut to what is left."""
        merged: dict[Point, Request] = {}
        for request in wanted:
            point = tuple(map(float, request.point))
            before = merged.get(point, Request(point, 0, self.history.next.get(point, 0)))
            count = before.replications + int(request.replications)
            merged[point] = Request(point, count, max(before.first, request.first))
        job = self.runner.job
        least = {
            point: max(1, pilots(job.settings.at({**job.fixed, **question.inputs(point)})))
            for point in merged.keys() - self.history.next.keys()
            if question.plan(point) is None
        }
        requests = [
            replace(request, replications=max(request.replications, least.get(point, 1)))
            for point, request in merged.items()
            if request.replications > 0
        ]
        return [r for r in cut(requests, left) if r.replications >= least.get(r.point, 1)]

    def _stored(self, question: Question[Any], budget: int | None) -> list[Request]:
        """The stored runs that the question would take, as one round within the budget."""
        located = [(question.locate(inputs), count) for inputs, count in self.runner.stored()]
        return cut([Request(point, count) for point, count in located if point is not None], budget)

    def _strays(self, requests: Sequence[Request], stored: Sequence[Request]) -> bool:
        """Whether stored runs would be left unused, although the loop ends or has to simulate."""
        have = {request.point: request.replications for request in stored}
        ends = {request.point: request.first + request.replications for request in requests}
        if ends and all(end <= have.get(point, 0) for point, end in ends.items()):
            return False
        used = self.history.next | ends
        return any(count > used.get(point, 0) for point, count in have.items())


def cut(requests: Sequence[Request], left: int | None) -> list[Request]:
    """`requests` within `left` replications. The largest are trimmed first, so points survive."""
    counts = [request.replications for request in requests]
    if left is None or sum(counts) <= left:
        return list(requests)
    low, high = 0, max(counts)
    while high - low > 1:
        middle = (low + high) // 2
        fits = sum(min(count, middle) for count in counts) <= left
        low, high = (middle, high) if fits else (low, middle)
    spare = left - sum(min(count, low) for count in counts)
    kept = []
    for request in requests:
        extra = int(spare > 0 and request.replications > low)
        spare -= extra
        if count := min(request.replications, low) + extra:
            kept.append(replace(request, replications=count))
    return kept
