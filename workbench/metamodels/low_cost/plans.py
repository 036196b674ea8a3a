"""The runs of the low-cost method: shipped plans, plan files, and finding a plan in a table."""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from workbench.data.display import Explained, Explanation, Table, format_inputs
from workbench.data.errors import InputError
from workbench.data.factors import Space
from workbench.data.limits import require_within
from workbench.data.samples import Samples
from workbench.data.types import Floats

#: How far a table's rounded value may lie from the plan's, as a share of the factor's range.
_ROUNDING = 0.01
_MAX_FILE_BYTES = 1_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Explained):
    """Start-up and follow-up runs in coded units, a row a run, and the `source` that made them."""

    startup: Floats
    follow_up: Floats
    source: str

    @property
    def factors(self) -> int:
        """How many factors the plan is for."""
        return self.startup.shape[1]

    def explain(self) -> Explanation:
        columns = [f"x{number + 1}" for number in range(self.factors)]
        return [
            Table("Start-up runs", columns, self.startup.tolist()),
            Table("Follow-up runs", columns, self.follow_up.tolist()),
        ]

    def to_dict(self) -> dict[str, Any]:
        """The plan as it stands in a JSON file."""
        runs = {"startup": self.startup.tolist(), "follow_up": self.follow_up.tolist()}
        return {"source": self.source, **runs}

    @classmethod
    def from_dict(cls, data: Any) -> Plan:
        """Undo `to_dict`."""
        first, later = (np.array(data[part], dtype=float) for part in ("startup", "follow_up"))
        if first.ndim != 2 or later.ndim != 2 or not (np.abs(np.vstack([first, later])) <= 1).all():
            raise ValueError("runs must be rows of numbers from -1 to 1")
        if first.shape[1] < 3:
            raise ValueError("runs must have three or more factors")
        return cls(first, later, str(data.get("source", "a file")))


@cache
def shipped_plans(factors: int) -> dict[str, Plan]:
    """The plans of the low-cost method that come with the package.

    Parameters
    ----------
    factors : int
        The number of factors. There are plans for 3, 4 and 5.

    Returns
    -------
    dict
        The plans "paper" and "generated", where they exist, with the default first. Each has
        `startup` and `follow_up` runs in coded units, and its `source`.

    Examples
    --------
    >>> shipped_plans(4)["paper"].startup.shape
    (14, 4)
    """
    listed = json.loads(Path(__file__).with_suffix(".json").read_text(encoding="utf-8"))
    return {name: Plan.from_dict(data) for name, data in listed.get(str(factors), {}).items()}


def read_plan(path: str) -> Plan:
    """A plan that `workbench generate` wrote."""
    mend = "Choose paper or generated, or a file from `workbench generate`."
    try:
        require_within("bytes in a plan", Path(path).stat().st_size, _MAX_FILE_BYTES, mend)
        return Plan.from_dict(json.loads(Path(path).read_bytes()))
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read the plan {path!r}: {error.strerror}. {mend}") from error
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        raise InputError(f"{path} is not a low-cost plan ({error}). {mend}") from error


def plans_for(space: Space, name: str | None) -> list[Plan]:
    """The plan called `name`, or the file of that name, or else all that suit `space`."""
    if categorical := [factor.name for factor in space if factor.levels]:
        raise InputError(
            f"The low-cost method needs ranges, and {categorical[0]!r} has levels. "
            "Fix it with --set, or use the d-optimal design."
        )
    if name not in (None, "paper", "generated"):
        plan = read_plan(str(name))
        if plan.factors != len(space):
            raise InputError(
                f"{name} is a plan for {plan.factors} factors, not {len(space)}. "
                f"Make one with `workbench generate {len(space)}`."
            )
        return [plan]
    plans = shipped_plans(len(space))
    if not plans:
        mend = (
            "Use the central-composite design, which is already small for so few."
            if len(space) < 3
            else "Fix some with --set, use the small-composite design, or make a plan with "
            "`workbench generate` and pass --option plan=FILE."
        )
        raise InputError(f"The low-cost method takes 3, 4 or 5 factors, not {len(space)}. {mend}")
    if name is not None and name not in plans:
        raise InputError(f"The paper prints no plan for {len(space)} factors. Use plan=generated.")
    return list(plans.values()) if name is None else [plans[name]]


@dataclass(frozen=True, eq=False)
class MatchedPlan:
    """A plan's runs in the factors' own units, spelled as in the samples where they are there.

    Of the samples' points, `later` marks those that are no start-up run, and `strays` those that
    are no run of the plan at all.
    """

    plan: Plan
    startup: Floats
    follow_up: Floats
    later: NDArray[np.bool_]
    strays: NDArray[np.bool_]


def match_plan(samples: Samples, name: str | None) -> MatchedPlan:
    """The plan that the samples come from; samples from no plan are refused."""
    space = samples.space
    rivals = [_match(samples, plan) for plan in plans_for(space, name)]
    best = min(rivals, key=lambda matched: matched.strays.sum())
    if len(strays := samples.points[best.strays]):
        ranges = ", ".join(f"{f.name}={f.low:g}:{f.high:g}" for f in space)
        raise InputError(
            f"The runs do not match the low-cost design for {ranges}: it lacks {len(strays)} of "
            f"the {len(samples)} points, such as {format_inputs(space.decode(strays[0]))}. Check "
            "the ranges and the order of the factors against `workbench design low-cost`, or fit "
            "these runs with --metamodel quadratic."
        )
    return best


def _match(samples: Samples, plan: Plan) -> MatchedPlan:
    space, first = samples.space, len(plan.startup)
    runs = space.from_unit((np.vstack([plan.startup, plan.follow_up]) + 1) / 2)
    seen = space.to_unit(samples.points)
    matches = np.zeros((len(runs), len(samples)), dtype=bool)
    for number, run in enumerate(space.to_unit(runs)):
        gaps = np.abs(seen - run).max(axis=1)
        matches[number] = gaps <= _ROUNDING
        if matches[number].any():
            runs[number] = samples.points[gaps.argmin()]
    later, strays = matches[:first].sum(axis=0) == 0, matches.sum(axis=0) == 0
    return MatchedPlan(plan, runs[:first], runs[first:], later, strays)
