"""The quasi-independent procedure: run until evenly spaced observations look independent."""

from dataclasses import dataclass

import numpy as np

from workbench.data.display import Explained, Explanation
from workbench.data.types import Floats
from workbench.output.measure import summarise
from workbench.output.series.arrays import Source, read
from workbench.output.series.independence import runs_test
from workbench.output.series.reader import Reader, lead
from workbench.output.series.tape import Tape
from workbench.output.steady import refuse_growth

SAMPLES = 4_000
LEVEL = 0.1
BATCHES = 20
LONGEST_LAG = 2**16


@dataclass(frozen=True, eq=False, repr=False)
class QuasiIndependent(Explained):
    """A run's length and its 20 batch means, and whether its observations `passed` `lag` apart."""

    lag: int
    observations: int
    means: Floats
    passed: bool

    def explain(self) -> Explanation:
        """The run length, and the outcome of the tests."""
        return [
            f"In a run of {self.observations:,} observations with a mean of "
            f"{self.means.mean():.5g}, those {self.lag:,} apart "
            f"{'pass' if self.passed else 'still fail'} the runs tests."
        ]


def quasi_independent(source: Source, seed: int = 0) -> QuasiIndependent:
    """The run length by Chen's (2012) procedure; `seed` breaks ties.

    4,000 observations `lag` apart face the runs-up and runs-down tests at 10%, and the lag doubles
    until they pass both, or has reached 65,536. These constants are ours.

    Parameters
    ----------
    source : array_like or callable
        A finished run, or a function that returns the next so many observations of one.
    seed : int
        The seed of the random numbers that break ties.

    Returns
    -------
    QuasiIndependent
        The `lag`, the length in `observations`, the 20 batch `means`, and whether it `passed`.
    """
    tape = Tape()
    passed = run_until_independent(read(source), tape, np.random.default_rng(seed))
    means = summarise(tape, BATCHES).values[:, 0]
    return QuasiIndependent(tape.observations // SAMPLES, tape.observations, means, passed)


def run_until_independent(reader: Reader, tape: Tape, ties: np.random.Generator) -> bool:
    """Record a run on an empty `tape` until its first response passes; say whether it did."""
    lag, spaced = 1, np.empty(0)
    while lag <= LONGEST_LAG:
        for piece in reader.take(SAMPLES * lag - tape.observations):
            spaced = np.append(spaced, lead(piece).values[(-tape.observations - 1) % lag :: lag])
            tape.record([piece])
        refuse_growth(reader, tape.piece(), tape.observations)
        if min(runs_test(spaced, ties)) > LEVEL:
            return True
        lag, spaced = 2 * lag, spaced[1::2]
    return False
