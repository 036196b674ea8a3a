"""Models that own their run: called with a seed, they return their results or a `Network`."""

import reprlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from workbench.data.errors import InputError, SimulationError, unknown
from workbench.data.types import Inputs
from workbench.simulation.adapters.arguments import arguments
from workbench.simulation.adapters.clues import large_seed_note, spells
from workbench.simulation.adapters.identifiers import is_identifier, results_first
from workbench.simulation.adapters.returned import as_responses, is_positional
from workbench.simulation.adapters.signature import inputs_of, parameters_of, takes_any
from workbench.simulation.network.definition import Network
from workbench.simulation.protocol import Input, Replication, Series, Simulator
from workbench.simulation.seeds import Seed

#: The first of these that a model has as a parameter gets the seed; `rng` gets a `Generator`.
SEED_NAMES = (
    "seed",
    "random_seed",
    "random_state",
    "rng",
    "run_number",
    "run",
    "replication",
    "rep",
)
#: A model with this parameter returns that many observations, so it can be run again, longer.
LENGTH_NAME = "observations"
DEFAULT_LENGTH = 1000


class FunctionStyle(Simulator):
    """The `Simulator` for `def model(seed, **inputs)` and for functions that build a `Network`.

    Only a call shows which it is. If it gives a network, that runs on `network_engine`.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        name: str,
        responses: Sequence[str],
        network_engine: str | None = None,
    ) -> None:
        self._network_engine = network_engine
        parameters = parameters_of(function)
        self.function = function
        self.name = name
        self.responses = tuple(responses)
        self.takes_any = takes_any(function)
        self._seed_name = next((name for name in SEED_NAMES if name in parameters), None)
        self._seed_by_position = any(
            p.name == self._seed_name and p.kind is p.POSITIONAL_ONLY for p in parameters.values()
        )
        self.seeded = self._seed_name is not None
        self._sized = LENGTH_NAME in parameters
        self.inputs = inputs_of(function, reserved=(self._seed_name, LENGTH_NAME))

    def start(self, inputs: Inputs, seed: Seed, responses: Sequence[str] = ()) -> Replication:
        """Run the model, or put that off until its length is known."""
        responses = tuple(responses) or self.responses

        def results(length: int) -> dict[str, Series]:
            returned = self._call({**inputs, LENGTH_NAME: length}, seed)
            return self._select(returned, responses, inputs, seed)

        if self._sized:
            return FunctionReplication({}, results)
        returned = self._call(inputs, seed)
        if isinstance(returned, Network):
            return returned.start(seed, responses, self._network_engine)
        replication = FunctionReplication(self._select(returned, responses, inputs, seed))
        # Positions have no names to choose by, and the first is no more the result than the rest.
        replication.all_default = is_positional(returned) and all(
            part is None or np.isscalar(part) for part in returned
        )
        return replication

    def _call(self, inputs: Inputs, seed: Seed) -> Any:
        seed.seed_globals()
        keywords, name = arguments(self.inputs, inputs), self._seed_name
        if name is None:
            return self.function(**keywords)
        given = seed.stream("rng") if name == "rng" else seed.as_integer()
        try:
            if self._seed_by_position:
                return self.function(given, **keywords)
            return self.function(**{name: given}, **keywords)
        except Exception as error:
            if isinstance(given, int) and (note := large_seed_note(error, name, given)):
                error.add_note(note)
            raise

    def _select(
        self, returned: Any, responses: tuple[str, ...], inputs: Inputs, seed: Seed
    ) -> dict[str, Series]:
        if isinstance(returned, Iterator):
            returned = list(returned)
        found = as_responses(returned, responses)
        if not found.keys() >= set(responses):
            found = as_responses(returned) | found
        if not found:
            raise SimulationError(
                f"{self.name} returned {reprlib.repr(returned)}, which holds no number. Return a "
                "number, a sequence, a dict of those, a list of records, or a DataFrame."
            )
        if not responses:
            return self._default_first(found, inputs, seed)
        # A bare NaN or an empty list says that nobody came, whatever is returned otherwise.
        if any(np.isfinite(series.values).any() for series in found.values()):
            self._check_names(responses, found)
        return {name: found.get(name, Series(np.empty(0))) for name in responses}

    def _default_first(
        self, found: dict[str, Series], inputs: Inputs, seed: Seed
    ) -> dict[str, Series]:
        defaults = {name: one.default for name, one in self.inputs.items()}
        found = results_first(found, {**defaults, **inputs}, seed.as_integer())
        name, first = next(iter(found.items()))
        if is_identifier(name, first.values):
            raise InputError(
                f"{self.name} returned no number but {' and '.join(found)}, which only tells runs "
                f"or rows apart. Return a result too, or insist with --response {name}."
            )
        return found

    def _check_names(self, responses: tuple[str, ...], found: dict[str, Series]) -> None:
        """A name that the model's code spells may be left out of some runs, and is then missing."""
        for name in responses:
            if name in found or name in self.responses:
                continue
            error = unknown(f"response of {self.name}", name, found)
            if not spells(self.function, name.rpartition(".")[2]):
                raise error
            if found.keys().isdisjoint(responses):
                raise SimulationError(f"This run gave no {name!r}, only {', '.join(found)}.")


class NetworkStyle(Simulator):
    """The `Simulator` for a function that is known to build a `Network`."""

    has_more = True

    def __init__(
        self,
        function: Callable[..., Any],
        name: str,
        responses: Sequence[str],
        build: Callable[..., Network],
        inputs: Mapping[str, Input],
        engine: str | None = None,
    ) -> None:
        self.engine = engine or "compiled"
        self.function = function
        self.name = name
        self.responses = tuple(responses)
        self.inputs = inputs
        self.takes_any = takes_any(function)
        self._build = build
        self._defaults = {name: one.default for name, one in inputs.items() if not one.required}
        self._last: tuple[str, Network] | None = None

    def start(self, inputs: Inputs, seed: Seed, responses: Sequence[str] = ()) -> Replication:
        """Start the network, which is built once for a run of replications at one point."""
        key, last = repr(inputs), self._last
        if last is None or last[0] != key:
            last = self._last = key, self.build_network(inputs)
        return last[1].start(seed, tuple(responses) or self.responses, self.engine)

    def build_network(self, inputs: Inputs) -> Network:
        """See `Simulator.build_network`."""
        return self._build(**self._defaults | arguments(self.inputs, inputs))

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_last": None}


class FunctionReplication:
    """A finished run, given out piece by piece. With `rerun`, it is made again when too short."""

    def __init__(
        self, results: dict[str, Series], rerun: Callable[[int], dict[str, Series]] | None = None
    ) -> None:
        self._results = results
        self._rerun = rerun
        self._length = len(next(iter(results.values()), ()))
        self._given = 0
        self.extendable = rerun is not None
        self.ended = False
        #: Whether every response is measured where none is named, and not just the first.
        self.all_default = False

    def advance(
        self, observations: int | None = None, until: float | None = None
    ) -> dict[str, Series]:
        """See `Replication.advance`. With no clock to go by, responses keep step by share."""
        if until is not None:
            raise InputError(
                "A function-style model keeps its own clock, so --until TIME and --warmup-time "
                "do not apply. Make the time one of its inputs, and give it with --set."
            )
        start = self._given
        wanted = start + (DEFAULT_LENGTH if observations is None else observations)
        if self._rerun and (wanted > self._length or not self._results):
            self._lengthen(self._rerun, max(wanted, 2 * self._length, 1))
        whole = observations is None or next(iter(self._results.values())).number
        self._given = stop = self._length if whole else min(wanted, self._length)
        self.ended = stop == self._length and (whole or self._rerun is None)
        return {name: self._share(series, start, stop) for name, series in self._results.items()}

    def _lengthen(self, rerun: Callable[[int], dict[str, Series]], length: int) -> None:
        self._results = rerun(length)
        before, self._length = self._length, len(next(iter(self._results.values())))
        if self._length <= before:
            self._rerun = None
        elif self._length < length and not next(iter(self._results.values())).number:
            # Some were still in the system when the run stopped: ask for more than is needed.
            self._results = rerun(2 * length - self._length + length // 4)
            self._length = len(next(iter(self._results.values())))
            self._rerun = rerun if self._length >= length else None

    def _share(self, series: Series, start: int, stop: int) -> Series:
        if series.number or not self._length:
            return series
        return series[start * len(series) // self._length : stop * len(series) // self._length]
