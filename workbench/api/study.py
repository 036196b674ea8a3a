"""`Study`: a model, the inputs to vary, and how to learn the response."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from workbench.api.folder import Folder
from workbench.api.result import Result
from workbench.api.session import as_stated, make_job, session
from workbench.api.settings.decisions import OptimizationSettings
from workbench.api.settings.groups import MethodSettings, SimulationSettings, Subject, WorkSettings
from workbench.data.errors import FitError, InputError, warn
from workbench.data.factors import Space
from workbench.data.options import require_positive
from workbench.data.samples import Samples
from workbench.data.settings import describe, pick, settings_of, takes
from workbench.data.spacing import farthest_first
from workbench.data.structural import with_defaults
from workbench.data.values import as_list
from workbench.designs.protocol import Design
from workbench.execution.job import Job
from workbench.metamodels.bounds import bounds_as_text, bounds_by_response
from workbench.metamodels.constraints.region import Region
from workbench.metamodels.protocol import Metamodel
from workbench.simulation.adapters.signature import check_factors
from workbench.simulation.loading.models import load_model
from workbench.simulation.protocol import Simulator
from workbench.study.cautions import run_cautions, shortfall_caution
from workbench.study.confined import Confined
from workbench.study.findings import Findings
from workbench.study.fit_question import FitQuestion
from workbench.study.loop import Loop
from workbench.study.methods import default_design, make_methods, with_replication_rule
from workbench.study.wiring import wiring_of

if TYPE_CHECKING:
    from workbench.decisions.optimization.result import Decision

#: What a design that never completes may spend, where the user sets no budget.
DEFAULT_BUDGET = 200
DEFAULT_BUDGET_FOR_PRECISION = 5_000


@dataclass(frozen=True, eq=False)
class Study(SimulationSettings, MethodSettings, Subject):
    """A model and the inputs to vary: how does `response` depend on `factors`?

    Only the model and its factors are needed. Each argument is also a flag of `workbench run` and
    a key of a study file. Making a study checks it, and simulates nothing.

    Parameters
    ----------
    {settings}

    Attributes
    ----------
    space : Space
        The factors as they were understood: integer where the model says so.

    Examples
    --------
    >>> import workbench as wb
    >>> result = wb.Study("mm1", {"rho": (0.1, 0.7)}, response="wait").run(budget=60)
    >>> round(result.metamodel.predict(rho=0.5).estimate)
    1
    """

    #: A metamodel is of whole runs, so a study takes no `every`.
    every: None = field(default=None, init=False, repr=False)
    space: Space = field(init=False, repr=False)
    _job: Job = field(init=False, repr=False)
    _region: Region | None = field(init=False, repr=False)
    _design: Design = field(init=False, repr=False)
    _metamodel: Metamodel = field(init=False, repr=False)

    def __post_init__(self) -> None:
        """Turn names into methods now, so that a mistake shows before anything is simulated."""
        super().__post_init__()
        simulator = with_defaults(Simulator, load_model(self.model, self.engine))
        space = check_factors(simulator, self.factors, self.set)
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
        how = pick(SimulationSettings, self)
        if self.observations is None and self.until is None:
            how = replace(how, observations=design.observations)
        job = make_job(simulator, self.response, how, space.names)
        if job.responses:
            bounds_by_response(self.bounds, job.responses)
        region = Region.of(space, self.subject_to, job.fixed) if self.subject_to else None
        if region is not None:
            design = Confined(design, region)
        vars(self).update(
            _region=region,
            _job=job,
            space=space,
            _design=with_replication_rule(
                design, self.equalise, self.point_precision, self.cap, self.confidence
            ),
            _metamodel=metamodel,
        )

    @takes(WorkSettings)
    def run(
        self, budget: int | None = None, precision: float | None = None, **settings: Any
    ) -> Result:
        """Simulate, fit a metamodel to each response, and validate it.

        Parameters
        ----------
        budget : int, optional
            The most replications, pilots and failures included. The default is 200, or 5,000 with
            a `precision`; a design that ends by itself has no limit.
        precision : float, optional
            Stop once every metamodel is valid and this close to the truth: 0.05 is 5%.
        {settings}

        Returns
        -------
        Result
            The `metamodel`, the verdict on it, and the `samples` behind it.
        """
        question = self._question(precision)
        work = pick(WorkSettings, settings | {"budget": self._budget(budget, precision)})
        folder = None if work.out is None else Folder(work.out)
        with session(self._job, self.space, work) as loop:
            loop.serve(question, work.budget)
            result = Result(self._findings(question, loop, work))
            for caution in result.findings.cautions:
                warn(caution)
            if folder is not None:
                result.save(folder.path)
        return result

    @takes(OptimizationSettings, WorkSettings)
    def optimize(self, objective: str | None = None, **settings: Any) -> Decision:
        """Search for the best point that meets the constraints, and confirm it on fresh seeds.

        It uses the study's model, factors, run settings and constraints, but not its design or
        its metamodel.

        Parameters
        ----------
        objective : str, optional
            A formula over factors and responses; by default the study's first response.
        {settings}

        Returns
        -------
        Decision
            The `point`, the objective's interval, the status of each of the `constraints`, the
            `alternatives`, and whether the answer is `settled`.

        Examples
        --------
        >>> import workbench as wb
        >>> study = wb.Study("mm1", {"rho": (0.1, 0.9)})
        >>> found = study.optimize("rho", maximize=True, subject_to="wait <= 1")
        >>> round(found.point["rho"], 1)
        0.5
        """
        from workbench.api.optimizing import optimize_model

        given = (self.subject_to, settings.get("subject_to"))
        constraints = [one for some in given if some for one in as_list(some)]
        how = {name: getattr(self, name) for name in settings_of(SimulationSettings, but=["every"])}
        settings |= how | {"subject_to": constraints, "response": self.response}
        settings = {"bounds": self.bounds} | settings
        return optimize_model(self._job.simulator, self.space.factors, objective, **settings)

    @takes(WorkSettings)
    def sample(self, budget: int | None = None, **settings: Any) -> Samples:
        """Simulate as `run` does, but fit nothing.

        Parameters
        ----------
        budget : int, optional
            The most replications, as for `run`.
        {settings}

        Returns
        -------
        Samples
            The first response's replications, as the model gave them.
        """
        work = pick(WorkSettings, settings | {"budget": self._budget(budget, None)})
        with session(self._job, self.space, work) as loop:
            loop.serve(self._question(None), work.budget)
        return next(iter(loop.history.raw_samples().values()))

    def _question(self, precision: float | None) -> FitQuestion:
        if precision is not None:
            require_positive("precision", precision)
            if precision >= 1:
                raise InputError(f"precision is a share: write 0.05 for 5%, not {precision:g}.")
        return FitQuestion(
            self.space,
            self._design,
            self._metamodel,
            self.confidence,
            precision,
            self.bounds,
            self._region,
        )

    def _budget(self, budget: int | None, precision: float | None) -> int | None:
        if budget is None and self._design.open_ended:
            return DEFAULT_BUDGET if precision is None else DEFAULT_BUDGET_FOR_PRECISION
        return budget

    def _findings(self, question: FitQuestion, loop: Loop, work: WorkSettings) -> Findings:
        history, precision = loop.history, question.precision
        samples = history.samples()
        first = next(iter(samples.values()))
        try:
            fits = question.conclude(samples)
        except (FitError, InputError) as error:
            kept = "They are stored, and the next run will reuse them"
            kept = "Their samples are this error's .samples" if work.out is None else kept
            failure = type(error)(f"{error} ({history.spent:,} replications were run. {kept}.)")
            vars(failure)["samples"] = first
            raise failure from None
        stop = "precision" if history.stopped_because == "settled" else history.stopped_because
        cautions = run_cautions(loop)
        if precision is not None and stop != "precision":
            cautions.append(shortfall_caution(fits.values(), precision, self.confidence, stop))
        limits: dict[str, Any] = {
            "budget": work.budget,
            "precision": precision,
            "timeout": work.timeout,
        }
        limits["run_set"] = work.run_set
        (central,) = farthest_first(self.space.to_unit(first.points), 1)
        return Findings(
            source=self._job.simulator.name,
            responses=fits,
            confidence=self.confidence,
            settings=self._settings(**limits, response=list(samples)),
            rounds=tuple(history.rounds),
            plans=history.plans,
            failures=tuple(history.failures),
            design=self._design.explain(first),
            cautions=tuple(cautions),
            stopped_because=stop,
            reused=history.reused,
            wiring=wiring_of(self._job, self.space.decode(first.points[central])),
        )

    def _settings(self, **limits: Any) -> dict[str, Any]:
        """All that shapes the result, as a study file would say it."""
        settings = {name: getattr(self, name) for name in settings_of(Study)} | limits
        settings["model"] = self._job.simulator.name
        settings["set"] = as_stated(self.set, self._job)
        if self.bounds is not None:
            settings["bounds"] = bounds_as_text(self.bounds, limits["response"])
        settings["engine"] = self._job.simulator.engine
        settings["factors"] = {factor.name: factor.spec() for factor in self.space}
        return {k: v for k, v in settings.items() if v is not None and not _is_empty_mapping(v)}


describe(Study, settings_of(Study))


def _listed(points: Any, space: Space) -> Any:
    """`points`, read from a table if it is the path of one."""
    if not isinstance(points, str | os.PathLike):
        return points
    from workbench.data.tables.reading import read_points

    rows, notes = read_points(points, space)
    for note in notes:
        warn(note)
    return space.columns(rows)


def _is_empty_mapping(value: Any) -> bool:
    return isinstance(value, Mapping) and not value
