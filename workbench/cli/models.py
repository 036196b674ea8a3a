"""The commands that work on a model short of a study: list, start, check and simulate one."""

import keyword
from dataclasses import asdict
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from workbench.api.settings.groups import (
    EstimateGoal,
    OverTime,
    SimulationSettings,
    Subject,
    WorkSettings,
)
from workbench.cli import options as o
from workbench.cli.printing import show, tell, working
from workbench.data.display import Table, format_inputs
from workbench.data.errors import InputError, WorkbenchError


def models(as_json: o.Json = False) -> None:
    """List the registered models, with their inputs and responses."""
    from workbench.simulation.loading.models import load_model, model_names

    listed = [
        {
            "name": simulator.name,
            "inputs": {name: one.default for name, one in simulator.inputs.items()},
            "responses": simulator.responses,
        }
        for simulator in map(load_model, model_names())
    ]
    rows = [(m["name"], format_inputs(m["inputs"]), ", ".join(m["responses"])) for m in listed]
    show([Table("Models", ("name", "inputs", "responses"), rows)], listed, as_json)


def new(
    name: Annotated[Path, Argument(metavar="NAME", help="Writes NAME.py and NAME.toml.")],
    as_json: o.Json = False,
) -> None:
    """Write a working model and a study file to start from."""
    from workbench.data.files import write_text

    stem = name.name.removesuffix(".py")
    function = stem.replace("-", "_")
    if not function.isidentifier() or keyword.iskeyword(function) or stem in ("simpy", "workbench"):
        raise InputError(f"{stem!r} cannot name a model. Use a plain word, such as clinic.")
    written = {kind: name.with_name(f"{stem}.{kind}") for kind in ("py", "toml")}
    for path in written.values():
        if path.exists():
            raise InputError(f"{path} exists already. Choose another name, or move it away.")
    for kind, path in written.items():
        template = (files("workbench.cli") / "templates" / f"new.{kind}.txt").read_text("utf-8")
        write_text(path, template.replace("$function", function).replace("$stem", stem))
    lines = [f"Wrote {written['py']} and {written['toml']}. Next: workbench run {written['toml']}"]
    show(lines, {"model": str(written["py"]), "study": str(written["toml"])}, as_json)


@o.with_settings(SimulationSettings, but=["crn", "confidence", "controls", "known", "every"])
def check(
    model: o.Model,
    settings: dict[str, Any],
    response: o.Responses = None,
    budget: o.Budget = None,
    workers: o.Workers = None,
    as_json: o.Json = False,
) -> None:
    """Run a few replications to see whether a model is fit for a study. Exits 1 if it is not."""
    from workbench.api.session import make_job
    from workbench.api.study import DEFAULT_BUDGET
    from workbench.study.checking import check_model

    with working():
        job = make_job(model, response, SimulationSettings(**settings))
        found = check_model(job, DEFAULT_BUDGET if budget is None else budget, workers)
    summary = asdict(found) | {"study_seconds": found.study_seconds, "problems": found.problems}
    show(found.explain(), summary, as_json)
    if found.problems:
        raise WorkbenchError(" ".join(found.problems))


@o.with_settings(
    Subject, EstimateGoal, WorkSettings, SimulationSettings, OverTime,
    but=["model", "factors", "crn"],
)  # fmt: skip
def simulate(model: o.Model, settings: dict[str, Any], as_json: o.Json = False) -> None:
    """Estimate the responses at one setting of the inputs, with their intervals."""
    from workbench.api import simulating
    from workbench.api.folder import REPORT

    with working(resumable_in=settings.get("out")):
        found = simulating.simulate(model, **settings, progress=True)
    for note in found.all_notes() if as_json else ():
        tell("Note", note)
    closing = [f"Report: {Path(settings['out']) / REPORT}"] if "out" in settings else []
    show([*found.explain(), *closing], found.summary(), as_json)
