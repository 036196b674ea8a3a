"""How often 95% intervals of a correct regression cover the truth, and how often it is rejected.

python benchmarks/regression_calibration.py [TRIALS]
"""

import sys

import numpy as np

from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.metamodels.regression.catalog import Catalog, Curve
from workbench.validation.regression import deciding_checks

SPACE = Space.of({"x": (0.1, 0.9)})
PROBES = np.array([[0.1], [0.5], [0.9]])
# Points, replications, noise.
DESIGNS = [
    (30, 1, "even"),
    (30, 1, "growing"),
    (10, 2, "growing"),
    (10, 5, "even"),
    (10, 5, "growing"),
    (10, 5, "skewed"),
    (10, 30, "growing"),
    (20, (1, 4), "growing"),
    (10, 5, "common"),
    (10, 20, "common"),
]


def truth(x):
    return 1 + 9 * np.exp(-4 * x)


def draw(random, points, replications, noise):
    """`growing` noise is in proportion to the mean; `skewed` and `common` noise are so too."""
    counts = np.resize(replications, points)
    x = np.repeat(np.linspace(0.1, 0.9, points), counts)
    errors = (
        (random.gamma(4, size=len(x)) - 4) / 2 if noise == "skewed" else random.normal(size=len(x))
    )
    if noise == "common":
        errors = 0.6 * errors + 0.8 * np.tile(random.normal(size=replications), points)
    size = 0.2 if noise == "even" else 0.07 * truth(x)
    return Samples.from_rows(SPACE, x, truth(x) + size * errors, crn=noise == "common")


def measure(fit, design, trials):
    random, covered, rejected = np.random.default_rng(0), [], []
    for _ in range(trials):
        samples = draw(random, *design)
        fitted = fit(samples)
        band, mean = fitted.interval(PROBES, 0.95), truth(PROBES[:, 0])
        covered.append((band.low < mean) & (mean < band.high))
        checks = deciding_checks(fitted, fitted.linearise(samples, fitted.weigh(samples)), 0.95)
        rejected.append(any(check.passed is False for check in checks))
    coverage = " ".join(f"{share:.3f}" for share in np.mean(covered, axis=0))
    return f"{design!s:24} covers {coverage}, rejected {np.mean(rejected):.3f}"


if __name__ == "__main__":
    trials = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000
    first = Curve("exponential").fit(draw(np.random.default_rng(1), 10, 5, "even"))
    for design in DESIGNS:
        print(measure(first.refit, design, trials), flush=True)
    print(measure(Catalog().fit, (10, 5, "growing"), trials // 10), "by the catalog's choice")
