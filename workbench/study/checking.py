"""Whether a model behaves as a study assumes: it follows its seed and keeps no state."""

import dis
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from types import CodeType

import numpy as np
from loky import ProcessPoolExecutor, cpu_count

from workbench.data.display import Explanation, Table, format_duration
from workbench.data.errors import SimulationError
from workbench.data.request import Request
from workbench.data.samples import Samples
from workbench.data.types import Floats, Inputs
from workbench.execution.job import Job
from workbench.execution.probing import idle_inputs
from workbench.execution.runner import Runner
from workbench.execution.workers.backends import own_randomness
from workbench.simulation.adapters.function_style import SEED_NAMES
from workbench.simulation.adapters.identifiers import is_identifier
from workbench.simulation.adapters.signature import find_input
from workbench.simulation.loading.files import at_home
from workbench.simulation.loading.quiet import silence
from workbench.simulation.seeds import Seed

SAME_RESULT = (
    "Different seeds gave the same result: the model ignores its seed, or has no randomness. "
    "Intervals then show no simulation noise. Pass the seed on to its random number generators."
)
RARE_OR_SAME = (
    "The replications show no variation, so intervals show no simulation noise. An outcome too "
    "rare to appear in them is not allowed for. If nothing is that rare, the model ignores its "
    "seed."
)
NOT_REPEATABLE = (
    "The same seed gave different results: the model ignores its seed, so a study cannot be "
    "repeated exactly. Pass the seed to every generator, as in numpy.random.default_rng(seed)."
)
STATE_LEAKS = (
    "A replication's result depends on the runs before it: state leaks between runs, and results "
    "will change with the number of workers. Create lists, counters and generators inside the "
    "model's function."
)
#: A trend of this significance needs no pair of runs to confirm it.
_EVIDENT = 1e-4
_OWN_GENERATORS = {"default_rng", "RandomState", "Random", "SystemRandom", "Generator", "urandom"}


@dataclass(frozen=True)
class ModelCheck:
    """What a few replications showed. `seconds` is the time of one."""

    model: str
    inputs: Mapping[str, object]
    responses: tuple[str, ...]
    repeats: bool
    seeds_differ: bool
    state_leaks: bool
    seconds: float
    budget: int
    workers: int

    @property
    def problems(self) -> list[str]:
        """Each fault, with its mend."""
        faults = {
            STATE_LEAKS: self.state_leaks,
            NOT_REPEATABLE: not self.repeats and not self.state_leaks,
            SAME_RESULT: not self.seeds_differ,
        }
        return [fault for fault, found in faults.items() if found]

    @property
    def study_seconds(self) -> float:
        """The simulation time of a study of `budget` replications on `workers` workers."""
        return self.seconds * self.budget / self.workers

    def explain(self) -> Explanation:
        """The findings as a table."""
        inputs = [n if v is None else f"{n}={v}" for n, v in self.inputs.items()]
        study = f"{self.budget:,} replications on {self.workers} worker{'s' * (self.workers > 1)}"
        rows = [
            ("Inputs", ", ".join(inputs) or "none named"),
            ("Responses", ", ".join(self.responses)),
            ("The same seed repeats", self.repeats),
            ("Different seeds differ", self.seeds_differ),
            ("State leaks between runs", self.state_leaks),
            ("One replication", format_duration(self.seconds)),
            (study, f"about {format_duration(self.study_seconds)}"),
        ]
        table = Table(self.model, ("Check", "Finding"), rows)
        return [table] if self.problems else [table, "The model is ready for a study."]


def check_model(job: Job, budget: int, workers: int | None) -> ModelCheck:
    """Run one seed twice, two others, and the first again, all in this process.

    A leak and an unseeded generator both spoil a repeat. They are told apart by a fresh process,
    where a leaky model starts clean and gives its first result again.
    """
    simulator = job.simulator
    fresh = [_in_fresh_process(job) for _ in range(2)]
    here = [_replicate(job, 0)]  # Not timed: it imports and compiles what the model needs.
    started = time.perf_counter()
    here += [_replicate(job, number) for number in (0, 1, 2, 0)]
    seconds = (time.perf_counter() - started) / (len(here) - 1)
    with silence(), own_randomness(), at_home(job.model):
        responses = simulator.responses or tuple(simulator.start(job.fixed, Seed(0)).advance(1000))
    repeats = np.array_equal(here[0], here[1]) and np.array_equal(here[0], here[4])
    return ModelCheck(
        model=simulator.name,
        inputs={name: one.default for name, one in simulator.inputs.items()} | dict(job.fixed),
        responses=responses,
        repeats=repeats,
        seeds_differ=not all(np.array_equal(here[1], other) for other in here[2:4]),
        state_leaks=not repeats and np.array_equal(fresh[0], fresh[1]),
        seconds=seconds,
        budget=budget,
        workers=workers or cpu_count(),
    )


def seed_caution(job: Job, samples: Mapping[str, Samples], *, may_run: bool) -> str | None:
    """A warning if the model ignores its seed.

    Equal replications show in the samples. An unseeded generator shows only in a repeat, which
    is run only if the model's code gives cause to doubt it.
    """
    first = next(iter(samples.values()))
    variances = np.concatenate([one.variances[one.counts > 1] for one in samples.values()])
    if len(variances) and not variances.any():
        zero_or_one = all(np.isin(one.means, (0, 1)).all() for one in samples.values())
        return RARE_OR_SAME if zero_or_one else SAME_RESULT
    if not may_run or not len(first) or first.replications is None or not _seems_unseeded(job):
        return None
    point, number = first.space.decode(first.points[0]), first.replications[0] // first.batches
    try:
        again = _replicate(job, int(number), point)
    except SimulationError:
        return NOT_REPEATABLE
    return None if again[0, 0] == first.at(0)[0] else NOT_REPEATABLE


def identifier_caution(job: Job, samples: Mapping[str, Samples]) -> str | None:
    """A warning if the default response is an identifier, as it may be in runs of format 1."""
    name, first = next(iter(samples.items()))
    if job.responses or first.values is None or not is_identifier(name, first.values):
        return None
    return (
        f"The stored runs are of {name!r}, which only tells runs apart. Name a result with "
        "--response, and add --new-runs."
    )


def idle_factor_cautions(
    job: Job,
    samples: Mapping[str, Samples],
    inputs_at: Callable[[tuple[float, ...]], Inputs],
    timeout: float | None = None,
) -> list[str]:
    """A caution for each factor that only `**inputs` takes, and that changes nothing.

    Unless the samples show a trend, the same seed is run at two of its values, outside the budget.
    """
    first = next(iter(samples.values()))
    if not job.simulator.takes_any or len(first) < 2:
        return []
    points = [inputs_at(tuple(point)) for point in first.points.tolist()]
    doubtful = [
        name
        for name in dict.fromkeys(name for point in points for name in point)
        if find_input(job.simulator.inputs, name, job.fixed) is None
        and len({repr(point[name]) for point in points if name in point}) > 1
        and not _has_trend([point.get(name) for point in points], first.means)
    ]
    return [
        f"The factor {name!r} had no effect: with the same seed, its values gave identical "
        f"results. {job.simulator.name} takes any name (**inputs), so names cannot be checked. "
        "Check the spelling, or make it a parameter of the function."
        for name in idle_inputs(replace(job, responses=tuple(samples)), points, doubtful, timeout)
    ]


def _has_trend(values: list[object], means: Floats) -> bool:
    from scipy.stats import pearsonr

    if len(values) < 4 or not all(isinstance(one, Real) for one in values) or not np.ptp(means):
        return False
    return bool(pearsonr(np.array(values, float), means).pvalue < _EVIDENT)


def _replicate(job: Job, number: int, point: Inputs | None = None) -> Floats:
    with Runner(job, workers=1) as runner:
        return _values(runner, point or {}, number)


def _in_fresh_process(job: Job) -> Floats:
    with ProcessPoolExecutor(1) as executor, Runner(job, executor=executor) as runner:
        return _values(runner, {}, 0)


def _values(runner: Runner, point: Inputs, number: int) -> Floats:
    (outputs,) = runner.run([Request((), 1, number)], lambda _: point)
    for failure in outputs.failures:
        raise SimulationError(f"{failure.message}\nSee it: {failure.command}")
    return outputs.values


def _seems_unseeded(job: Job) -> bool:
    """Whether the model's code uses neither its seed, its streams nor the global generators."""
    function = job.simulator.function
    function = getattr(function, "func", function)
    code = getattr(function, "__code__", None) or getattr(type(function).__call__, "__code__", None)
    if code is None or job.simulator.engine == "compiled":
        return False
    names = set(_loaded_names(code))
    simpy_style = job.simulator.engine == "simpy"
    if "stream" in names if simpy_style else names & set(SEED_NAMES) & set(code.co_varnames):
        return False
    return bool(names & _OWN_GENERATORS) or not (simpy_style or "random" in names)


def _loaded_names(code: CodeType) -> Iterator[object]:
    for instruction in dis.get_instructions(code):
        if isinstance(instruction.argval, CodeType):
            yield from _loaded_names(instruction.argval)
        elif "LOAD" in instruction.opname and instruction.opname != "LOAD_CONST":
            loaded = instruction.argval
            yield from loaded if isinstance(loaded, tuple) else [loaded]
