"""Fit and validate a million rows, beside SciPy's `curve_fit` started at the true values.

python benchmarks/regression_scale.py
"""

import resource
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy.optimize import curve_fit

from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.metamodels.registry import make_metamodel
from workbench.validation.validate import validate

ROWS = 1_000_000
TRUTH = (50.0, 3.0, 10.0)
# Distinct points, factors, metamodel.
CASES = [
    (ROWS, 1, "poly3"),
    (ROWS, 5, "poly2"),
    (ROWS, 1, "a*exp(-b*x)+c"),
    (ROWS, 1, "catalog"),
    (ROWS // 4, 1, "a*exp(-b*x)+c"),
    (100, 1, "catalog"),
]


def decay(x, a, b, c):
    return a * np.exp(-b * x) + c


def measure(points, factors, spec):
    """CPU seconds of ours and of the peer, and our peak memory in megabytes."""
    random = np.random.default_rng(0)
    rows = np.repeat(random.random((points, factors)), ROWS // points, axis=0)
    values = decay(rows[:, 0], *TRUTH) + (1 + rows[:, 0]) * random.normal(size=ROWS)
    samples = Samples.from_rows(Space.of(dict.fromkeys("xyzuv"[:factors], (0, 1))), rows, values)
    started, metamodel = time.process_time(), make_metamodel(spec)
    validate(metamodel, metamodel.fit(samples), samples)
    ours, peak = time.process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    curve_fit(decay, rows[:, 0], values, TRUTH)
    return ours, time.process_time() - started - ours, peak / 1024


if __name__ == "__main__":
    for points, factors, spec in CASES:
        with ProcessPoolExecutor(1) as fresh:
            ours, peer, peak = fresh.submit(measure, points, factors, spec).result()
        print(
            f"{points:>9,} points, {factors} factor(s), {spec:14} {ours:5.1f} s "
            f"({ours / peer:.0f} times one curve_fit), {peak:.0f} MB",
            flush=True,
        )
