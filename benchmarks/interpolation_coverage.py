"""Coverage and width of 90% interpolation intervals on Chen's six M/M/1 points.

python benchmarks/interpolation_coverage.py [SEEDS]
"""

import sys

import pandas as pd

from workbench_experiments.interpolation.experiment import heavy_traffic_runs, intervals
from workbench_experiments.interpolation.paper import RHOS
from workbench_experiments.options import Options


def main(seeds: int = 400) -> None:
    runs = heavy_traffic_runs(Options(), seeds)
    papers, ours = (intervals(runs, interpolation_error=honest) for honest in (False, True))
    rows = {
        "coverage, paper's method": papers.covered.mean(axis=0),
        "coverage, ours": ours.covered.mean(axis=0),
        "half-width, paper's method": papers.half_widths.mean(axis=0),
        "half-width, ours": ours.half_widths.mean(axis=0),
        "ratio of widths": ours.half_widths.mean(axis=0) / papers.half_widths.mean(axis=0),
    }
    print(pd.DataFrame(rows, index=RHOS).T.round(3).to_string())
    print(
        f"Ratio of widths over all six: {ours.half_widths.mean() / papers.half_widths.mean():.2f}"
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))
