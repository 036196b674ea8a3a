"""`workbench optimize`: the best point of a model, or of saved metamodels."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from workbench.api.settings.decisions import DECISION, OptimizationSettings
from workbench.api.settings.groups import SimulationSettings, Subject, WorkSettings
from workbench.cli import options as o
from workbench.cli.printing import show, working
from workbench.data.errors import InputError
from workbench.data.settings import settings_of

GROUPS = (Subject, OptimizationSettings, WorkSettings, SimulationSettings)
_MODEL = "A registered name, file.py:function or STUDY.toml; or the --out folder of a run or a fit."
_CONFIRM = "For a folder: run the study's model N more times at the optimum, with its seed plus 1."
_CRN = "Common random numbers; on unless a constraint names a response."
#: Beside the objective and the constraints, the settings that apply to a folder.
_FOR_FOLDERS = ("response", "confidence", "seed", "workers")


@o.with_settings(*GROUPS, but=["model", "crn", "every"])
def optimize(
    model: Annotated[str, Argument(metavar="MODEL|DIR", help=_MODEL)],
    settings: dict[str, Any],
    crn: Annotated[bool | None, o.option("--crn/--no-crn", None, _CRN, DECISION)] = None,
    confirm: Annotated[int | None, o.option("--confirm", "N", _CONFIRM, DECISION)] = None,
    as_json: o.Json = False,
) -> None:
    """Find the best point that meets the constraints, by simulating or from a saved metamodel."""
    settings |= o.given(crn=crn)
    if "factors" not in settings and _is_saved(model):
        _from_folder(Path(model), settings, confirm, as_json)
        return
    from workbench.api.folder import REPORT
    from workbench.api.optimizing import optimize_model

    if confirm is not None:
        raise InputError("--confirm is for a folder. With a model, the point is always confirmed.")
    if Path(model).is_dir() and not _is_registered(model):
        raise InputError(
            f"{model} is a folder, whose factors are fixed. To narrow one, give a constraint "
            'such as --subject-to "x <= 5" in place of --factor.'
        )
    settings = o.with_study_file(model, settings, *GROUPS, but=["every"], factors={})
    with working(resumable_in=settings["out"]):
        result = optimize_model(**settings, progress=True)
    parts = [part for part in result.explain() if part not in result.cautions]
    show([*parts, f"Report: {Path(settings['out']) / REPORT}"], result.summary(), as_json)


def _is_saved(model: str) -> bool:
    if Path(model).is_dir():
        return True
    return not (model.lower().endswith(".toml") or ".py:" in model or _is_registered(model))


def _is_registered(model: str) -> bool:
    from workbench.simulation.loading.models import model_names

    return model in model_names()


def _from_folder(saved: Path, settings: dict[str, Any], confirm: int | None, as_json: bool) -> None:
    from workbench.api import optimizing
    from workbench.api.confirming import confirm as confirm_at
    from workbench.decisions.optimization.result import Decision
    from workbench.metamodels.storage import load_metamodel, load_metamodels

    aim = {k: v for k, v in settings.items() if k in settings_of(OptimizationSettings)}
    for name in settings.keys() - {*aim, *_FOR_FOLDERS}:
        raise InputError(
            f"{settings_of(*GROUPS)[name].flag} is for a model, but {saved} is taken for a folder "
            "of saved metamodels. Leave it out, or name a model and its factors."
        )
    level = o.given(confidence=settings.get("confidence"))
    first = load_metamodel(saved, settings.get("response", [None])[-1])
    others = [one for name, one in load_metamodels(saved).items() if name != first.response]
    best = optimizing.optimize([first, *others], **aim, **level)
    if isinstance(best, Decision):
        if confirm is not None:
            raise InputError(
                "--confirm checks one response's optimum. To confirm an objective or constraints, "
                "give optimize the model and its factors in place of the folder."
            )
        show([p for p in best.explain() if p not in best.cautions], best.summary(), as_json)
        return
    summary = {"point": best.point, **best.limits(), "constraints": [], "settled": False}
    summary |= {"alternatives": [], "replications": confirm or 0}
    lines = list(best.explain())
    if confirm is not None:
        seed, workers = settings.get("seed"), settings.get("workers")
        with working():
            runs = confirm_at(
                saved, best, confirm, seed=seed, workers=workers, progress=True, **level
            )
        summary["confirmation"] = runs.summary()
        lines += runs.explain()
    show(lines, summary, as_json)
