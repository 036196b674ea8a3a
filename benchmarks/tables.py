"""`workbench fit` on a million rows, beside pandas reading and grouping the same file.

Run it with `python benchmarks/tables.py`. Each case is a process of its own, so that its peak
memory is its own too.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

ROWS = 1_000_000
PANDAS = (
    "import pandas, sys; pandas.read_csv(sys.argv[1]).groupby('x')['wait'].agg(['mean', 'var'])"
)


def write_table(path: Path, points: int) -> None:
    random = np.random.default_rng(0)
    x = np.resize(random.uniform(0, 1, points), ROWS)
    wait = 3000 * np.exp(-4 * x) + 200 + random.normal(0, 20 + 50 * x)
    pd.DataFrame({"replication": np.arange(ROWS), "x": x, "wait": wait}).to_csv(path, index=False)


def cost(*arguments: object) -> tuple[float, float]:
    """The seconds and the peak megabytes of one Python process."""
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{arguments} failed")
    unit = 1e6 if sys.platform == "darwin" else 1e3
    return time.perf_counter() - started, usage.ru_maxrss / unit


def main() -> None:
    print("| points | metamodel | seconds | times pandas | peak MB | times pandas |")
    print("|---|---|---|---|---|---|")
    for points in (1_000, ROWS):
        with tempfile.TemporaryDirectory() as folder:
            table = Path(folder, "runs.csv")
            write_table(table, points)
            peer = cost("-c", PANDAS, table)
            for metamodel in ("auto", "catalog", "a*exp(-b*x)+c"):
                flags = (
                    "--response",
                    "wait",
                    "--metamodel",
                    metamodel,
                    "--out",
                    Path(folder, "out"),
                )
                seconds, memory = cost("-m", "workbench", "fit", table, *flags)
                ratios = f"{seconds / peer[0]:.0f} | {memory:.0f} | {memory / peer[1]:.1f}"
                print(f"| {points:,} | `{metamodel}` | {seconds:.1f} | {ratios} |", flush=True)


if __name__ == "__main__":
    main()
