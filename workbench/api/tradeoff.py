"""`tradeoff`: are runs better spent on more points or on more replications?"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from workbench.api.study import Study
from workbench.data.options import require_count
from workbench.data.samples import Samples
from workbench.metamodels.registry import make_metamodel
from workbench.study.tradeoff import Split, pool_points, try_design

if TYPE_CHECKING:
    import pandas as pd


def tradeoff(
    study: Study,
    designs: Sequence[Split],
    *,
    truth: Callable[..., float] | None = None,
    repeats: int = 1,
    weighted: bool = False,
    workers: int | None = None,
) -> pd.DataFrame:
    """Compare grids, each given as (values of each factor, replications): a row a design a repeat.

    `study` gives the model, the factors, the run settings and the metamodel, which is a quadratic
    unless it names one. The RMSEs are `adequacy`, against the fitted means; `predictive`, against
    the replications that the design left out; and `reference`, against `truth(**factors)`. With
    `weighted`, fits and errors are weighted by each point's variance.

    Each repeat, with the next seed, runs the most replications of any design at the points of all.
    """
    import pandas as pd

    require_count("repeats", repeats)
    metamodel = make_metamodel(study.metamodel or "quadratic", study.start, study.weights)
    rows = []
    for repeat in range(repeats):
        pool = simulate_pool(replace(study, seed=study.seed + repeat), designs, workers)
        for design in designs:
            trial = try_design(pool, design, metamodel, truth, weighted=weighted)
            sizes = len(trial.samples), design[1], trial.samples.spent
            rows.append((repeat, *sizes, trial.adequacy, trial.predictive, trial.reference))
    columns = ["repeat", "points", "replications", "runs", "adequacy", "predictive", "reference"]
    return pd.DataFrame(rows, columns=columns)


def simulate_pool(study: Study, designs: Sequence[Split], workers: int | None = None) -> Samples:
    """The runs from which all of `designs` are drawn, in place of the study's own design."""
    space = study.space
    points = space.columns(pool_points(space, designs))
    replications = max(count for _, count in designs)
    pooled = replace(study, design="points", points=points, replications=replications)
    return pooled.sample(workers=workers)
