"""The quasi-independent procedure: run until evenly spaced observations look independent."""

from dataclasses import dataclass

import numpy as np

from workbench.data.errors import NoSteadyStateError
from workbench.data.types import Floats
from workbench.output.arrays import Source, read
from workbench.output.independence import runs_test
from workbench.output.measure import summarise
from workbench.output.reader import Reader, lead
from workbench.output.steady import refuse_growth
from workbench.output.tape import Tape

SAMPLES = 4_000
LEVEL = 0.1
BATCHES = 20
LONGEST_LAG = 2**16


@dataclass(frozen=True, eq=False)
class QuasiIndependent:
    """The `lag` at which observations passed, the run's length, and its 20 batch means."""

    lag: int
    observations: int
    means: Floats


def quasi_independent(source: Source, seed: int = 0) -> QuasiIndependent:
    """The run length by Chen's (2012) procedure; `seed` breaks ties.

    4,000 observations `lag` apart face the runs-up and runs-down tests at 10%, and the lag doubles
    until they pass both. These constants are ours.
    """
    tape = Tape()
    lag = run_until_independent(read(source), tape, np.random.default_rng(seed))
    return QuasiIndependent(lag, tape.observations, summarise(tape, BATCHES).values[:, 0])


def run_until_independent(reader: Reader, tape: Tape, ties: np.random.Generator) -> int:
    """Record a run on an empty `tape` until its first response passes, and give the lag."""
    lag, spaced = 1, np.empty(0)
    while lag <= LONGEST_LAG:
        for piece in reader.take(SAMPLES * lag - tape.observations):
            spaced = np.append(spaced, lead(piece).values[(-tape.observations - 1) % lag :: lag])
            tape.record([piece])
        refuse_growth(reader, tape.piece(), tape.observations)
        if min(runs_test(spaced, ties)) > LEVEL:
            return lag
        lag, spaced = 2 * lag, spaced[1::2]
    raise NoSteadyStateError(
        f"{reader.subject()} shows no steady state: observations {LONGEST_LAG:,} apart are still "
        "not independent. It may be at the edge of its capacity, or follow a fixed cycle. Give "
        "--observations as a number."
    )
