"""Models that take a `Run`, start their processes and leave the clock to us."""

import math
from collections.abc import Callable, Generator, Iterator, Sequence
from types import CodeType
from typing import Any

import numpy as np
from simpy.core import EmptySchedule

from workbench.data.errors import SimulationError, unknown
from workbench.data.types import Inputs
from workbench.simulation.adapters.arguments import arguments
from workbench.simulation.adapters.clues import is_misspelt
from workbench.simulation.adapters.recording import Run
from workbench.simulation.adapters.signature import inputs_of, parameters_of, takes_any
from workbench.simulation.protocol import Series, Simulator
from workbench.simulation.seeds import Seed

# Counting observations after every event would slow a model down; the few too many are kept.
EVENTS_BETWEEN_LOOKS = 64
# A model that goes this many events without an observation has stalled.
STALL_EVENTS = 1_000_000
# A response that the model's code never names gets less patience: it is most likely misspelt.
UNKNOWN_EVENTS = 100_000


class SimPyStyle(Simulator):
    """The `Simulator` for `def model(run, **inputs)`."""

    engine = "simpy"

    def __init__(self, function: Callable[..., Any], name: str, responses: Sequence[str]) -> None:
        self.function = function
        self.name = name
        self.responses = tuple(responses)
        self.inputs = inputs_of(function, reserved=list(parameters_of(function))[:1])
        self.takes_any = takes_any(function)

    def start(
        self, inputs: Inputs, seed: Seed, responses: Sequence[str] = ()
    ) -> "SimPyReplication":
        """Call the model, which starts its processes."""
        responses = tuple(responses) or self.responses
        run = Run(seed, responses)
        seed.seed_globals()
        process = self.function(run, **arguments(self.inputs, inputs))
        if isinstance(process, Generator):
            run.env.process(process)
        if seed.recorder is not None:
            if isinstance(process, Generator):
                run.env.step()  # such a model makes its resources in its first step
            run._state.find_resources(run.env)
        return SimPyReplication(self, run, responses)

    def names(self, response: str) -> bool:
        """Whether the model declares `response` or spells it in its code, observed or not."""
        code = getattr(getattr(self.function, "func", self.function), "__code__", None)
        return response in self.responses or (code is not None and response in _texts(code))


class SimPyReplication:
    """A SimPy environment that is advanced on demand."""

    extendable = True

    def __init__(self, simulator: SimPyStyle, run: Run, responses: tuple[str, ...]) -> None:
        self._simulator = simulator
        self._env, self._records = run.env, run._records
        self._state = run._state
        self._responses = responses
        self._clock = 0.0
        self._idle = False

    @property
    def ended(self) -> bool:
        """Whether no event is left, and all that was observed has been given out."""
        return self._idle and not self._waiting()

    def advance(
        self, observations: int | None = None, until: float | None = None
    ) -> dict[str, Series]:
        """See `Replication.advance`."""
        horizon = math.inf if until is None else until
        self._run(math.inf if observations is None else observations, horizon)
        names = self._responses or tuple(self._records)
        self._check_names(names)
        lead = self._records.get(names[0])
        end, count = (self._env.now if until is None else until), None
        if observations == 0:
            end, count = self._clock, 0
        elif (
            observations
            and lead
            and len(lead) >= observations
            and lead.time_of(observations) <= horizon
        ):
            end, count = lead.time_of(observations), observations
        self._clock = end = max(end, self._clock)
        piece = {
            name: self._records[name].cut(end, count if name == names[0] else None)
            if name in self._records
            else Series(np.empty(0), np.empty(0))
            for name in names
        }
        self._state.give(len(piece[names[0]]))
        return piece

    def _waiting(self) -> int:
        """How many observations of the first response are in hand."""
        lead = self._responses[0] if self._responses else next(iter(self._records), "")
        return len(self._records.get(lead, ()))

    def _run(self, observations: float, horizon: float) -> None:
        env, step, looks = self._env, self._env.step, range(EVENTS_BETWEEN_LOOKS)
        progress, quiet = (-1, -1.0), 0
        while (waiting := self._waiting()) < observations:
            # Towards a horizon a moving clock is progress enough.
            now = (waiting, env.now if horizon < math.inf else 0.0)
            progress, quiet = now, quiet + EVENTS_BETWEEN_LOOKS if now == progress else 0
            if quiet >= UNKNOWN_EVENTS:
                self._check_stall(quiet)
            try:
                if horizon == math.inf:
                    for _ in looks:
                        step()
                    continue
                for _ in looks:
                    if horizon <= env.peek() < math.inf:
                        return
                    step()
            except EmptySchedule:
                self._idle = True
                return

    def _check_stall(self, events: int) -> None:
        if self._records:
            self._check_name(self._responses[0] if self._responses else next(iter(self._records)))
        if events >= STALL_EVENTS:
            what = repr(self._responses[0]) if self._responses else "any response"
            raise SimulationError(
                f"{self._simulator.name} stalled: {events:,} events passed, up to time "
                f"{self._env.now:g}, with no observation of {what}. Check that it reaches "
                "run.observe(...), and that no process loops without letting time pass."
            )

    def _check_names(self, names: tuple[str, ...]) -> None:
        if not names:
            raise SimulationError(
                f"{self._simulator.name} ended without an observation. Start its processes with "
                'run.env.process(...), and record a response with run.observe("wait", value).'
            )
        if self._records and (self._idle or self._waiting() >= 100):
            for name in names:
                self._check_name(name)
        # A short run never gets that far, so it goes by the model's code.
        for name in names:
            stray = name not in self._records and not self._simulator.names(name)
            if stray and is_misspelt(self._simulator.function, name, self._records):
                self._check_name(name)

    def _check_name(self, name: str) -> None:
        if name not in self._records and not self._simulator.names(name):
            raise unknown(f"response of {self._simulator.name}", name, self._records)


def _texts(code: CodeType) -> Iterator[object]:
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _texts(constant)
        else:
            yield constant
