"""Repeating one replication in plain sight, and the command that does so."""

import inspect
import re
import shlex
import sys
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from workbench.data.types import Inputs
from workbench.data.values import parse_value
from workbench.execution.job import Job
from workbench.execution.workers.backends import own_randomness
from workbench.execution.workers.messages import Failed, require_finite
from workbench.output.measure import measure
from workbench.output.pilot import calibrate, pilots
from workbench.output.settings import Measurement, RunPlan, RunSettings
from workbench.simulation.loading.files import at_home, snapshot_of
from workbench.simulation.loading.models import model_names
from workbench.simulation.loading.sources import is_library
from workbench.simulation.seeds import point_key


def replay(job: Job, point: Inputs, replication: int, integer: int | None = None) -> Measurement:
    """Run one replication in this process. Its prints show, and its error goes on to the caller.

    `integer` is the seed that the study gave to a model that seeds its own generators.
    """
    inputs = {**job.fixed, **point}
    settings = job.settings.at(inputs)
    seed = job.seed_of(0 if job.crn else point_key(inputs), replication, integer)
    seeds = [seed] if pilots(settings) else []
    if snapshot := snapshot_of(job.model):
        print(*snapshot.printed, sep="", end="")
    with own_randomness(), at_home(job.model):
        plan, done = calibrate(job.simulator, inputs, seeds, job.responses, settings)
        result = done[0] if done else measure(job.simulator, inputs, seed, job.responses, plan)
    require_finite(result)
    return result


def replay_commands(
    job: Job, point: Inputs, responses: Sequence[str], plan: RunPlan | None
) -> Callable[[Failed], str]:
    """A function from a failure at `point` to the line that repeats it.

    The line is for the shell, unless the model or an input exists only in Python.
    """
    inputs = {**job.fixed, **point}
    plain = {name: v.item() if isinstance(v, np.generic) else v for name, v in inputs.items()}
    options: dict[str, Any] = {"seed": job.seed, "crn": job.crn, "engine": job.simulator.engine}
    options |= _run_options(job.settings.at(inputs), plan)
    given = {name: v for name, v in options.items() if v is not None and v is not False}
    model = _loadable_name(job)
    if model is None or not all(map(_can_be_typed, plain.values())):
        given = {"set": plain, "response": list(responses), **given}
        arguments = ", ".join(f"{name}={value!r}" for name, value in given.items())
        call = f"wb.replay({repr(model) if model else job.simulator.name}, {arguments}"
        call = re.sub(r"\n\s*", " ", call)
        return lambda failed: f"{call}, replication={failed.replication}, model_seed={failed.seed})"
    words = ["workbench", "replay", model]
    words += [word for name, value in plain.items() for word in ("--set", f"{name}={value}")]
    words += [word for name in responses for word in ("--response", name)]
    for name, value in given.items():
        words += [f"--{name.replace('_', '-')}", *([] if value is True else [str(value)])]
    start = " ".join(map(_quoted, words))

    def command(failed: Failed) -> str:
        limit = f" --timeout {failed.timeout:g}" if failed.kind == "timeout" else ""
        return f"{start} --replication {failed.replication} --model-seed {failed.seed}{limit}"

    return command


def _quoted(word: str) -> str:
    """`word` for this system's shell. cmd.exe knows double quotes only."""
    if sys.platform != "win32":
        return shlex.quote(word)
    if re.fullmatch(r"[\w.:=/\\+-]+", word):
        return word
    # A backslash is special only before a quotation mark.
    return '"' + re.sub(r'(\\*)("|$)', lambda m: m[1] * 2 + m[2] * 2, word) + '"'


def _can_be_typed(value: object) -> bool:
    simple = isinstance(value, str | int | float) and value != "" and str(value).isprintable()
    return simple and parse_value(str(value)) == value


def _run_options(settings: RunSettings, plan: RunPlan | None) -> dict[str, Any]:
    """The settings that are not defaults, with what the point's pilots found written in."""
    options = asdict(settings)
    if plan is not None and settings.rule is not None:
        options["warmup"] = plan.warmup
    if plan is not None and settings.until is None:
        options["observations"] = plan.observations
    if plan is not None and settings.until is None and plan.until is not None:
        options |= {"warmup": "auto", "warmup_time": plan.warmup_time, "until": plan.until}
    defaults = asdict(RunSettings())
    return {name: value for name, value in options.items() if value != defaults[name]}


def _loadable_name(job: Job) -> str | None:
    """What `load_model` takes to find the job's model from any folder, if anything does."""
    name, function = job.simulator.name, job.model
    snapshot = snapshot_of(function)
    if snapshot is not None and ".py:" in name:
        return f"{next(iter(snapshot.sources.values())).path}:{name.rpartition(':')[2]}"
    if not inspect.isfunction(function):
        return None
    if function.__module__.startswith("workbench_") or is_library(
        "", function.__code__.co_filename
    ):
        return name if name in model_names() else None
    # Loading a script would run the whole study again.
    home, path = function.__globals__, Path(function.__code__.co_filename)
    alone = home["__name__"] != "__main__" and not home.get("__package__")
    found = alone and home.get(name) is function and path.is_file()
    return f"{path.absolute()}:{name}" if found else None
