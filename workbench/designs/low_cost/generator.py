"""New plans for the low-cost method, from simulation optimisation of the EIMSE.

The problem is that of Allen and Yu (2000), Section 3.3; the search is simulated annealing.
Rivals are compared on common random numbers, which are drawn afresh every few hundred moves so
that no plan wins by suiting one sample, and in greater numbers as the search cools.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from workbench.data.errors import InputError
from workbench.data.limits import require_within
from workbench.data.options import require_count
from workbench.data.types import Floats
from workbench.designs.low_cost.expected_error import Prior, Procedure, RandomSurfaces
from workbench.metamodels.low_cost.plans import Plan
from workbench.metamodels.low_cost.rules import candidate_forms

_MAX_FACTORS, _MAX_RUNS = 8, 200
_MOVES_PER_SAMPLE = 200
_FIRST_DRAWS, _LAST_DRAWS = 1_000, 8_000
#: The rise in cost that is typically accepted, as a share of the cost, at the start and the end.
_HOT, _COLD = 0.015, 0.0005
#: The cost of stopping less often than asked, for each unit of probability.
_PENALTY = 10.0


@dataclass(frozen=True)
class PlanSearch:
    """A search for `startup` and `follow_up` runs on `levels` evenly spaced values of each factor.

    One start-up point is run `repeats` times. Left alone, the EIMSE favours plans that never stop
    early, so the search holds the chance of stopping near `stop_probability` or above. The
    default run counts leave one degree of freedom for lack of fit at each stage.
    """

    factors: int
    startup: int | None = None
    follow_up: int | None = None
    repeats: int = 3
    stop_probability: float = 0.16
    levels: int = 9
    moves: int = 20_000
    seed: int = 0

    def __post_init__(self) -> None:
        for name, least in {"factors": 3, "repeats": 2, "levels": 3, "moves": 1, "seed": 0}.items():
            require_count(name, getattr(self, name), least)
        require_within("factors", self.factors, _MAX_FACTORS, "Screen some out first.")
        first, later = self._sizes
        require_count("startup", first, self._terms + self.repeats)
        require_count("follow_up", later, max(1, self._terms + self.factors + self.repeats - first))
        limit = min(_MAX_RUNS, self.levels**self.factors // 2)
        require_within("runs", first + later, limit, "Ask for fewer runs, or more levels.")
        if not 0 <= self.stop_probability < 1:
            raise InputError(f"stop_probability must be from 0 to 1, not {self.stop_probability}.")

    @property
    def _terms(self) -> int:
        return len(candidate_forms(self.factors)[0])

    @property
    def _sizes(self) -> tuple[int, int]:
        first = self._terms + self.repeats if self.startup is None else self.startup
        return first, self.factors if self.follow_up is None else self.follow_up

    def run(self, progress: Callable[[int], None] = lambda moves: None) -> Plan:
        """The plan found. `progress` is told of the moves as they are made."""
        rng, prior = np.random.default_rng(self.seed), Prior()
        points, current = self._start(rng)
        for move in range(self.moves):
            progress(1)
            done = move / self.moves
            if move % _MOVES_PER_SAMPLE == 0:
                count = round(_FIRST_DRAWS * (_LAST_DRAWS / _FIRST_DRAWS) ** done)
                draws = current.draw(prior, count, rng)
                baseline, excess = current.baseline(prior), self._excess(current, draws)
            limit = (baseline + excess) * (1 + _HOT * (_COLD / _HOT) ** done * rng.exponential())
            moved = self._neighbour(points, rng)
            try:
                rival = self._procedure(moved)
                rival_baseline = rival.baseline(prior)
                # The exact part alone rules out many rivals, with no need to simulate them.
                if rival_baseline + 0.8 * excess > limit:
                    continue
                rival_excess = self._excess(rival, draws)
            except InputError:
                continue
            if rival_baseline + rival_excess < limit:
                points, current, baseline, excess = moved, rival, rival_baseline, rival_excess
        assert current.follow_up is not None
        return Plan(current.startup, current.follow_up, self._command())

    def _excess(self, procedure: Procedure, draws: RandomSurfaces) -> float:
        errors, stops = procedure.simulate(draws)
        return float(errors.mean() + _PENALTY * max(0.0, self.stop_probability - stops.mean()))

    def _procedure(self, points: Floats) -> Procedure:
        """The procedure for distinct points on the grid of levels; a useless one is refused."""
        coded = np.round(2 * points / (self.levels - 1) - 1, 12) + 0.0
        first, later = np.vsplit(coded, [len(coded) - self._sizes[1]])
        # A table of start-up runs that reach both ends of every range shows its own coding.
        if len({*map(tuple, points.tolist())}) < len(points) or np.ptp(first, axis=0).min() < 2:
            raise InputError("The points coincide, or do not span the ranges.")
        return Procedure.low_cost(np.vstack([first, *[first[-1]] * (self.repeats - 1)]), later)

    def _start(self, rng: np.random.Generator) -> tuple[Floats, Procedure]:
        """Random points at which every form can be fitted."""
        shape = sum(self._sizes) - self.repeats + 1, self.factors
        while True:
            # The arcsine law favours the ends of the ranges, as good plans do.
            points = np.rint(rng.beta(0.5, 0.5, shape) * (self.levels - 1))
            points[0], points[1] = 0, self.levels - 1
            try:
                procedure = self._procedure(points)
                procedure.simulate(procedure.draw(Prior(), 1, rng))
            except InputError:
                continue
            return points, procedure

    def _neighbour(self, points: Floats, rng: np.random.Generator) -> Floats:
        """Swap two points' roles, or move one coordinate by a step or a jump."""
        moved, kind = points.copy(), rng.random()
        row, other = rng.choice(len(points), 2, replace=False)
        column = rng.integers(self.factors)
        if kind < 0.1:
            moved[[row, other]] = moved[[other, row]]
        elif kind < 0.3:
            moved[row, column] = (moved[row, column] + rng.integers(1, self.levels)) % self.levels
        else:
            step = math.copysign(1, rng.random() - 0.5)
            inside = 0 <= moved[row, column] + step < self.levels
            moved[row, column] += step if inside else -step
        return moved

    def _command(self) -> str:
        first, later = self._sizes
        return (
            f"workbench generate {self.factors} --startup {first} --follow-up {later} "
            f"--repeats {self.repeats} --stop-probability {self.stop_probability:g} "
            f"--levels {self.levels} --moves {self.moves} --seed {self.seed}"
        )
