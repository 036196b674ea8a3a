"""`Study`: a model, the inputs to vary, and how to learn the response."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import partial
from pathlib import Path
from typing import Any

from workbench.api.folder import STORE, Folder
from workbench.api.progress import progress_bar
from workbench.api.result import Result
from workbench.api.simulating import make_job
from workbench.data.errors import FitError, InputError, require_confidence, warn
from workbench.data.factors import Factor, Space
from workbench.data.options import require_count, require_positive
from workbench.data.samples import Samples
from workbench.data.tables.reading import read_points
from workbench.data.types import Inputs
from workbench.designs.protocol import Design
from workbench.execution.job import Job
from workbench.execution.runner import Runner
from workbench.metamodels.protocol import Metamodel
from workbench.metamodels.registry import MetamodelSpec
from workbench.output.settings import RunSettings
from workbench.simulation.loading.models import ModelSpec
from workbench.simulation.protocol import Simulator
from workbench.study.assess import assess, is_precise
from workbench.study.cautions import study_cautions
from workbench.study.findings import Findings
from workbench.study.ledger import Ledger
from workbench.study.loop import run_loop
from workbench.study.methods import default_design, make_methods, with_replication_rule

#: What a design that never completes may spend, where the user sets no budget.
DEFAULT_BUDGET = 200
DEFAULT_BUDGET_FOR_PRECISION = 5_000


@dataclass(frozen=True, eq=False)
class Study:
    """A question about a model: how does `response` depend on `factors`?

    Each argument has the meaning of the `workbench run` flag and the study file key of its name;
    docs/reference/settings.md lists them. Only the model and its factors are needed.
    """

    model: ModelSpec
    factors: Mapping[str, Any] | Sequence[Factor]
    response: str | Sequence[str] | None = None
    _: KW_ONLY
    set: Inputs = field(default_factory=dict)
    design: str | Design | None = None
    points: Any = None
    replications: int | None = None
    equalise: str | None = None
    point_precision: float | None = None
    cap: int | None = None
    metamodel: MetamodelSpec | None = None
    start: Mapping[str, float] | None = None
    weights: str = "auto"
    options: Mapping[str, Any] = field(default_factory=dict)
    warmup: int | str | Callable[[Inputs], int] = "auto"
    warmup_time: float | None = None
    observations: int | str | Callable[[Inputs], int] | None = None
    until: float | str | None = None
    statistic: str = "mean"
    engine: str | None = None
    seed: int = 0
    crn: bool = False
    confidence: float = 0.95

    _job: Job = field(init=False, repr=False)
    #: The factors as they were understood: integer where the model says so.
    space: Space = field(init=False, repr=False)
    _design: Design = field(init=False, repr=False)
    _metamodel: Metamodel = field(init=False, repr=False)

    def __post_init__(self) -> None:
        """Turn names into methods now, so that a mistake shows before anything is simulated."""
        require_confidence(self.confidence)
        space = Space.of(self.factors)
        design, metamodel = make_methods(
            self.design or default_design(space, self.points, self.replications),
            self.metamodel,
            self.options,
            self.start,
            self.weights,
            self.seed,
            points=_listed(self.points, space),
            replications=self.replications,
        )
        observations = self.observations
        if observations is None and self.until is None:
            observations = getattr(design, "observations", None)
        settings = RunSettings(
            self.warmup, self.warmup_time, observations, self.until, self.statistic
        )
        job = make_job(
            self.model,
            self.set,
            self.response,
            settings,
            self.engine,
            self.seed,
            self.crn,
            space.names,
        )
        vars(self).update(
            _job=job,
            space=Space(tuple(_as_declared(factor, job.simulator) for factor in space)),
            _design=with_replication_rule(
                design, self.equalise, self.point_precision, self.cap, self.confidence
            ),
            _metamodel=metamodel,
        )

    def run(
        self,
        budget: int | None = None,
        precision: float | None = None,
        *,
        out: str | os.PathLike[str] | None = None,
        workers: int | None = None,
        executor: Executor | None = None,
        scheduler: str | None = None,
        timeout: float | None = None,
        new_runs: bool = False,
        progress: bool = False,
    ) -> Result:
        """Simulate until `budget` replications or a relative `precision`, then fit and validate.

        With `out`, runs are stored there as they finish, the report is written there, and the
        same call resumes. `workers`, `executor` and `scheduler` change the speed, never the result.
        """
        budget = self._budget(budget, precision)
        folder = None if out is None else Folder(out)
        precise = None
        if precision is not None:
            precise = partial(
                is_precise, self._metamodel, precision=precision, confidence=self.confidence
            )
        ledger = Ledger(self.space, self.crn)
        with (
            progress_bar(progress, budget) as bar,
            Runner(
                self._job,
                workers=workers,
                executor=executor,
                scheduler=scheduler,
                timeout=timeout,
                store=None if out is None else Path(out) / STORE,
                new_runs=new_runs,
                progress=bar.advance,
            ) as runner,
        ):
            stopped_because = run_loop(runner, self._design, ledger, budget, precise, bar.expect)
        samples = ledger.samples(runner.responses)
        findings = self._conclude(samples, ledger, stored=folder is not None)
        settings = self._settings(budget=budget, precision=precision, timeout=timeout)
        findings = replace(
            findings,
            settings=settings | {"response": list(samples)},
            stopped_because=stopped_because,
            reused=runner.reused,
        )
        result = Result(replace(findings, cautions=study_cautions(findings, self._job)))
        for caution in result.findings.cautions:
            warn(caution)
        if folder is not None:
            result.save(folder.path)
        return result

    def sample(
        self,
        budget: int | None = None,
        *,
        out: str | os.PathLike[str] | None = None,
        workers: int | None = None,
    ) -> Samples:
        """Simulate as `run` does, but fit nothing; give the first response's samples."""
        ledger = Ledger(self.space, self.crn)
        store = None if out is None else Path(out) / STORE
        with Runner(self._job, workers=workers, store=store) as runner:
            run_loop(runner, self._design, ledger, self._budget(budget, None))
        return ledger.samples(runner.responses)[runner.responses[0]]

    def _budget(self, budget: int | None, precision: float | None) -> int | None:
        if precision is not None:
            require_positive("precision", precision)
            if precision >= 1:
                raise InputError(f"precision is a share: write 0.05 for 5%, not {precision:g}.")
        if budget is not None:
            require_count("budget", budget)
        elif getattr(self._design, "open_ended", False):
            return DEFAULT_BUDGET if precision is None else DEFAULT_BUDGET_FOR_PRECISION
        return budget

    def _conclude(self, samples: Mapping[str, Samples], ledger: Ledger, stored: bool) -> Findings:
        try:
            responses = {n: assess(self._metamodel, s, self.confidence) for n, s in samples.items()}
        except (FitError, InputError) as error:
            kept = "They are stored, and the next run will reuse them"
            kept = kept if stored else "Their samples are this error's .samples"
            failure = type(error)(f"{error} ({ledger.spent:,} replications were run. {kept}.)")
            vars(failure)["samples"] = next(iter(samples.values()))
            raise failure from None
        explain = getattr(self._design, "explain", None)
        return Findings(
            source=self._job.simulator.name,
            responses=responses,
            confidence=self.confidence,
            rounds=tuple(ledger.rounds),
            plans=ledger.plans,
            failures=tuple(ledger.failures),
            design=explain(next(iter(samples.values()))) if explain else (),
        )

    def _settings(self, **limits: Any) -> dict[str, Any]:
        """All that shapes the result, as a study file would say it."""
        settings = {f.name: getattr(self, f.name) for f in fields(self) if f.init} | limits
        settings["model"] = self._job.simulator.name
        settings["engine"] = getattr(self._job.simulator, "engine", None)
        settings["factors"] = {factor.name: factor.spec() for factor in self.space}
        return {k: v for k, v in settings.items() if v is not None and not _is_empty_mapping(v)}


def _listed(points: Any, space: Space) -> Any:
    """`points`, read from a table if it is the path of one."""
    if not isinstance(points, str | os.PathLike):
        return points
    rows, notes = read_points(points, space)
    for note in notes:
        warn(note)
    return space.columns(rows)


def _is_empty_mapping(value: Any) -> bool:
    return isinstance(value, Mapping) and not value


def _as_declared(factor: Factor, simulator: Simulator) -> Factor:
    """The factor, as an integer where its parameter is annotated `int`."""
    declared = simulator.inputs.get(factor.name)
    if declared is None or factor.discrete:
        return factor
    if declared.kind in (int, bool):
        return replace(factor, integer=True)
    if declared.kind is str:
        raise InputError(f"{factor.name!r} takes text, so list its levels: {factor.name}=a,b.")
    whole = not (factor.low % 1 or factor.high % 1)
    if declared.kind is None and type(declared.default) is int and whole:
        warn(
            f"{factor.name!r} will take fractional values, though its default is whole. If it is a "
            f"count, annotate it int or write {factor.name}={factor.low:g}:{factor.high:g}:int."
        )
    return factor
