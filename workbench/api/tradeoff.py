"""`tradeoff`: are runs better spent on more points or on more replications?"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from workbench.api.study import Study
from workbench.data.options import require_count
from workbench.data.samples import Samples
from workbench.metamodels.registry import make_metamodel
from workbench.study.tradeoff import Split, formula_function, pool_points, try_design

if TYPE_CHECKING:
    import pandas as pd


def tradeoff(
    study: Study,
    designs: Sequence[Split],
    *,
    truth: str | Callable[..., float] | None = None,
    repeats: int = 1,
    weighted: bool = False,
    workers: int | None = None,
) -> pd.DataFrame:
    """Compare grids of about the same cost: more points, or more replications?

    Each repeat simulates one pool: the most replications of any grid, at the points of all grids.
    A grid takes its share of the pool, and the rest of the pool judges its fit. Grids whose points
    nest, such as 5, 9 and 17 values, keep the pool small.

    Parameters
    ----------
    study : Study
        The model, factors, run settings and metamodel. The metamodel is a quadratic unless the
        study names one. The study's design is not used.
    designs : sequence of (int, int)
        The grids, each as (values of each factor, replications at each point).
    truth : str or callable, optional
        The exact response: a formula in the factors, or a function that takes them by keyword.
    repeats : int, default 1
        How often to repeat the comparison, each time with the next seed.
    weighted : bool, default False
        Weight the fits and the errors by each point's variance in the pool. The errors are then
        in standard deviations of one replication.
    workers : int, optional
        Processes to simulate in; by default, one for each core.

    Returns
    -------
    DataFrame
        A row for each grid in each repeat, with `repeat`, `points`, `replications`, `runs` and
        three root mean squared errors: `adequacy` against the fitted means, `predictive` against
        the replications that the grid left out, and `reference` against `truth`. An error that
        cannot be measured is NaN.

    References
    ----------
    Santos and Santos, Design Experiments for the Construction of Simulation Metamodels.

    Examples
    --------
    >>> import workbench as wb
    >>> study = wb.Study("mm1", {"rho": (0.3, 0.6)}, warmup=100, observations=500)
    >>> table = wb.tradeoff(study, [(5, 4), (9, 2)], truth="rho/(1-rho)", workers=1)
    >>> table["runs"].tolist()
    [20, 18]
    """
    import pandas as pd

    require_count("repeats", repeats)
    metamodel = make_metamodel(study.metamodel or "quadratic", study.start, study.weights)
    if isinstance(truth, str):
        truth = formula_function(truth, study.space, pool_points(study.space, designs))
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
