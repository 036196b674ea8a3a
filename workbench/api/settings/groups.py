"""The one definition of the settings: Python's arguments, flags, study files and the reference.

Nothing heavy is imported here, since `--help` is made from this.
"""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import MISSING, dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

from workbench.data.errors import InputError, require_confidence, unknown
from workbench.data.limits import MAX_REPLICATIONS, require_within
from workbench.data.options import require_count
from workbench.data.settings import setting
from workbench.output.settings import RUN, ReplicationSettings

if TYPE_CHECKING:
    from workbench.data.factors import Factor
    from workbench.data.types import Inputs
    from workbench.designs.protocol import Design
    from workbench.metamodels.registry import MetamodelSpec
    from workbench.simulation.loading.models import ModelSpec

METHOD, WORK = "Method", "Workers"
NUMBER = (int, float)


@dataclass(frozen=True, eq=False)
class Subject:
    """What is studied."""

    model: ModelSpec = setting(
        MISSING, str, "MODEL", "A registered name, or file.py:function.",
        "In Python it may be the function itself, or a `Simulator`.",
    )  # fmt: skip
    factors: Mapping[str, Any] | Sequence[Factor] = setting(
        MISSING, dict, "K=LO:HI", "An input to vary; add :int or :log, or list a,b,c.",
        'In Python and TOML each is also `[lo, hi]`, `[lo, hi, "int"]`, `["a", "b"]`, or '
        '`[1, 2, "levels"]` for two numeric levels.',
        flag="--factor",
    )  # fmt: skip
    response: str | Sequence[str] | None = setting(
        None, (str, list), "R", "One or several responses; by default the model's first.",
        "Each is a name, or a statistic of one: `quantile(wait, 0.9)` or `above(wait, 240)`.",
    )  # fmt: skip


@dataclass(frozen=True, eq=False, kw_only=True)
class SimulationSettings(ReplicationSettings):
    """How the model is run, whatever the question."""

    set: Inputs = setting(
        dict, dict, "K=V", "Inputs to fix.", "The text `none` is None where the input allows it."
    )
    engine: str | None = setting(
        None, str, "simpy|compiled", "The engine; by default compiled, where the model has one.",
        panel=RUN,
    )  # fmt: skip
    controls: str = setting(
        "auto", str, "auto|off", "Whether to correct each replication by control variates.",
        "The model sees the same random numbers either way.",
        panel=RUN,
    )  # fmt: skip
    known: Mapping[str, float] = setting(
        dict, dict, "R=MEAN", "A response whose true mean you know, as a further control.",
        panel=RUN,
    )  # fmt: skip
    seed: int = setting(0, int, "N", "The seed of all randomness.")
    crn: bool | None = setting(
        None, bool, None, "Use common random numbers at all points.",
        "By default a metamodel is fitted without them, and plans are compared with them.",
        panel=METHOD,
    )  # fmt: skip
    confidence: float = setting(0.95, NUMBER, "P", "The level of intervals and tests.")

    def __post_init__(self) -> None:
        require_confidence(self.confidence)
        if self.controls not in ("auto", "off"):
            raise unknown("value of controls", self.controls, ("auto", "off"))
        if self.known and self.controls == "off":
            raise InputError("--known names a control, but --controls is off. Leave one out.")
        for name, mean in self.known.items():
            if not isinstance(mean, Real) or not math.isfinite(mean):
                raise InputError(f"--known takes the true mean of {name}, a number, not {mean!r}.")


@dataclass(frozen=True, eq=False, kw_only=True)
class MethodSettings:
    """Where a study simulates, and what it fits."""

    design: str | Design | None = setting(
        None, str, "D", "The design: auto, grid, lhs, fill, interpolation, low-cost and others.",
        "The default is `auto`. With only `points` or `replications` given, it is `grid` for one "
        "factor and `lhs` for more.",
        panel=METHOD,
    )  # fmt: skip
    points: Any = setting(
        None, (int, str, list, dict), "N|FILE", "How many design points, or a table of them.",
        "For `grid` it counts the values of each factor. The points may also be listed.",
        panel=METHOD,
    )  # fmt: skip
    replications: int | None = setting(
        None, int, "N", "The replications at each point.",
        "By default `points`, `grid` and `lhs` share out the budget, or else use 10.",
        panel=METHOD,
    )  # fmt: skip
    equalise: str | None = setting(
        None, str, "HOW", "Give all means the same variance: two-stage or one-at-a-time.",
        panel=METHOD,
    )  # fmt: skip
    point_precision: float | None = setting(
        None, NUMBER, "REL", "Replicate each point to this relative precision.", panel=METHOD
    )
    cap: int | None = setting(
        None, int, "N", "The most replications that those two rules give a point.", panel=METHOD
    )
    metamodel: MetamodelSpec | None = setting(
        None, str, "M", "The metamodel: auto, kriging, catalog, poly3, pchip, or a formula.",
        "The default is the design's own, or else `auto`.",
        panel=METHOD,
    )  # fmt: skip
    start: Mapping[str, float] | None = setting(
        None, dict, "K=V", "Starting values of a formula's parameters; by default they are found.",
        panel=METHOD,
    )  # fmt: skip
    weights: str = setting(
        "auto", str, "auto|sample|none", "How a regression weights its points.",
        "With `auto` the variance follows the fitted mean. `sample` uses each point's own sample "
        "variance, as the papers do, and `none` is ordinary least squares.",
        panel=METHOD,
    )  # fmt: skip
    bounds: Any = setting(
        None, (str, list), "[R=]LO:HI", "The values that a response can take, or none.",
        "By default they are inferred from the runs. Python also takes a pair, or a mapping.",
        panel=METHOD,
    )  # fmt: skip
    subject_to: str | Sequence[str] | None = setting(
        None, (str, list), "CONSTRAINT", "A constraint on the factors, such as s < S.",
        "Nothing is simulated outside it.",
    )  # fmt: skip
    options: Mapping[str, Any] = setting(
        dict, dict, "K=V", "Any other field of the design's or the metamodel's class.",
        flag="--option", panel=METHOD,
    )  # fmt: skip


@dataclass(frozen=True, eq=False, kw_only=True)
class WorkSettings:
    """How much may be simulated, on what, and where it is kept."""

    budget: int | None = setting(
        None, int, "N", "The most replications, pilots and failures included."
    )
    out: str | os.PathLike[str] | None = setting(
        None, str, "DIR", "The folder for the runs and the report.",
        "Runs are stored as they finish, and the same call resumes. In Python nothing is written "
        "without it.",
    )  # fmt: skip
    workers: int | None = setting(
        None, int, "N", "How many processes; by default every core.",
        "This changes the speed, never the result.",
        panel=WORK,
    )  # fmt: skip
    executor: Executor | None = setting(
        None, (), None, "A `concurrent.futures` executor to run the replications on."
    )
    scheduler: str | None = setting(
        None, str, "ADDRESS", "The Dask cluster to run the replications on.", panel=WORK
    )
    timeout: float | None = setting(
        None, NUMBER, "SECONDS", "Fail a replication that takes longer.", panel=WORK
    )
    new_runs: bool = setting(
        False, bool, None, "After a change, start new runs beside the stored ones.", panel=WORK
    )
    run_set: str | None = setting(
        None, str, "NAME", "Keep a separate set of runs under this name.",
        "It is for a change that the workbench cannot see, as in a database.",
        panel=WORK,
    )  # fmt: skip
    progress: bool = setting(False, (), None, "Show a progress bar on a terminal or in a notebook.")

    def __post_init__(self) -> None:
        if self.budget is not None:
            require_count("budget", self.budget)
            require_within("replications", self.budget, MAX_REPLICATIONS, "Lower --budget.")


@dataclass(frozen=True, eq=False, kw_only=True)
class OverTime:
    """How the periods of `every` are shown."""

    period: float | None = setting(
        None, NUMBER, "P", "Fold the periods into one cycle of this length, such as a day.",
        "By default it is that of a network's schedules and rates.",
        panel=RUN,
    )  # fmt: skip


@dataclass(frozen=True, eq=False, kw_only=True)
class FitGoal:
    """When a study may stop short of its budget."""

    precision: float | None = setting(
        None, NUMBER, "REL", "Stop once the answer is this close: 0.05 is 5%."
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class EstimateGoal(FitGoal):
    """How long to go on at one point."""

    absolute_precision: float | None = setting(
        None, NUMBER, "H", "Stop once the interval reaches no farther than this from the estimate."
    )
    replications: int | None = setting(
        None, int, "N", "How many replications, where no precision is given; by default 10."
    )
