"""`workbench run`: a whole study, from flags or from a study file."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from workbench.cli import options as o
from workbench.cli.printing import show, working
from workbench.data.errors import InputError

DEFAULT_OUT = "out"


def run(
    model: Annotated[
        str, Argument(metavar="MODEL", help="A registered name, file.py:function, or STUDY.toml.")
    ],
    factor: o.Factors = None,
    set: o.Set = None,
    response: o.Responses = None,
    budget: o.Budget = None,
    precision: o.Precision = None,
    out: o.Out = None,
    design: o.Design = None,
    points: Annotated[
        str | None,
        o.option("--points", "N|FILE", "The design's points, or a table of them.", o.METHOD),
    ] = None,
    replications: o.Replications = None,
    equalise: Annotated[
        str | None,
        o.option(
            "--equalise",
            "HOW",
            "Equal variances of the mean: two-stage or one-at-a-time.",
            o.METHOD,
        ),
    ] = None,
    point_precision: Annotated[
        float | None,
        o.option("--point-precision", "REL", "Replicate each point to this precision.", o.METHOD),
    ] = None,
    cap: Annotated[
        int | None,
        o.option("--cap", "N", "The most replications that those two give a point.", o.METHOD),
    ] = None,
    metamodel: o.Metamodel = None,
    start: o.Start = None,
    weights: o.Weights = None,
    option: o.Options = None,
    crn: o.Crn = None,
    warmup: o.Warmup = None,
    warmup_time: o.WarmupTime = None,
    observations: o.Observations = None,
    until: o.Until = None,
    statistic: o.Statistic = None,
    engine: o.Engine = None,
    seed: o.Seed = None,
    confidence: o.Confidence = None,
    workers: o.Workers = None,
    scheduler: Annotated[
        str | None, o.option("--scheduler", "ADDRESS", "Run on this Dask cluster.", o.WORK)
    ] = None,
    timeout: o.Timeout = None,
    new_runs: Annotated[
        bool | None,
        o.option(
            "--new-runs", None, "After a change, start new runs beside the stored ones.", o.WORK
        ),
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Simulate, fit, validate and write a report. The same command resumes."""
    from workbench.api.folder import REPORT
    from workbench.api.study import Study
    from workbench.api.study_file import RUN_KEYS, read_study_file
    from workbench.report.sections import overview

    flags = o.given(
        factors=o.texts(factor, "--factor"),
        set=o.values(set, "--set"),
        response=response,
        budget=budget,
        precision=precision,
        out=out,
        design=design,
        points=o.value(points),
        replications=replications,
        equalise=equalise,
        point_precision=point_precision,
        cap=cap,
        metamodel=metamodel,
        start=o.values(start, "--start"),
        weights=weights,
        options=o.values(option, "--option"),
        crn=crn,
        warmup=o.value(warmup),
        warmup_time=warmup_time,
        observations=o.value(observations),
        until=o.value(until),
        statistic=statistic,
        engine=engine,
        seed=seed,
        confidence=confidence,
        workers=workers,
        scheduler=scheduler,
        timeout=timeout,
        new_runs=new_runs,
    )
    if model.lower().endswith(".toml"):
        defaults = {"factors": {}, "out": Path(model).parent / DEFAULT_OUT}
        settings = _override(defaults | read_study_file(model), flags)
        if "model" not in settings:
            raise InputError(f'{model} names no model. Put model = "file.py:function" at its top.')
    else:
        settings = {"model": model, "factors": {}, "out": DEFAULT_OUT} | flags
    limits = {key: settings.pop(key) for key in RUN_KEYS if key in settings}
    try:
        with working():
            result = Study(**settings).run(**limits, progress=True)
    except KeyboardInterrupt as stop:
        stop.add_note(f"finished runs are kept in {limits['out']}. Run the same command to resume.")
        raise
    show(
        [*overview(result.findings), f"Report: {Path(limits['out']) / REPORT}"],
        result.summary(),
        as_json,
    )


def _override(stated: dict[str, Any], flags: dict[str, Any]) -> dict[str, Any]:
    """Flags win over a study file, and name by name within its tables."""
    tables = {k: stated[k] | v for k, v in flags.items() if isinstance(v, dict) and k in stated}
    return stated | flags | tables
