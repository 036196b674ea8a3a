"""How well `wb.fit_input` chooses a family and covers known rates, and its cost on a large log.

Run it with `python benchmarks/inputs.py [families] [rates] [large]`.
"""

import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from workbench.inputs.fitting import fit_input
from workbench.inputs.fitting.families import FAMILIES

SAMPLES, SIZE, LOGS, ROWS = 100, 200, 400, 1_000_000
#: Each truth after its family's name, and whether it is rounded to whole minutes.
TRUTHS = {
    "exponential, mean 5": ("exponential", stats.expon(0, 5), False),
    "gamma, shape 0.6": ("gamma", stats.gamma(0.6, 0, 8), False),
    "gamma, shape 3": ("gamma", stats.gamma(3, 0, 2), False),
    "lognormal, σ 0.4": ("lognormal", stats.lognorm(0.4, 0, 7), False),
    "lognormal, σ 1": ("lognormal", stats.lognorm(1, 0, 7), False),
    "Weibull, shape 2": ("weibull", stats.weibull_min(2, 0, 8), False),
    "normal, 20 and 3": ("normal", stats.norm(20, 3), False),
    "uniform, 2 to 9": ("uniform", stats.uniform(2, 7), False),
    "triangular, 2, 4, 12": ("triangular", stats.triang(0.2, 2, 10), False),
    "exponential, mean 5, rounded": ("exponential", stats.expon(0, 5), True),
    "lognormal, σ 0.4, rounded": ("lognormal", stats.lognorm(0.4, 0, 7), True),
    "3 + exponential, mean 5": ("empirical", stats.expon(3, 5), False),
    "log-logistic, shape 3": ("empirical", stats.fisk(3, 0, 5), False),
    "Lomax, shape 2.5": ("empirical", stats.lomax(2.5, 0, 5), False),
}
#: Arrivals in each hour of a day.
PROFILE = 6 + 5 * np.sin(np.arange(24) * np.pi / 12 - 2)
PANDAS = """
import sys, pandas, scipy.stats
stamps = ["arrived", "began", "ended"]
log = pandas.read_csv(sys.argv[1], parse_dates=stamps, dayfirst=sys.argv[2] == "d")
scipy.stats.gamma.fit((log.ended - log.began).dt.total_seconds(), floc=0)
log.arrived.dt.hour.value_counts()
"""


def families() -> None:
    """A choice is as close if no farther from the truth than 95% of the true family's fits."""
    print("| truth | its family | that, or as close | empirical | mean's bias |")
    print("|---|---|---|---|---|")
    for seed, (name, (family, truth, rounded)) in enumerate(TRUTHS.items()):
        random, levels = np.random.default_rng(seed), np.linspace(0.001, 0.999, 500)
        grid, records = truth.ppf(levels), []
        for values in truth.rvs((SAMPLES, SIZE), random):
            fit = fit_input(values.round() if rounded else values)
            curves = {
                one.family: FAMILIES[one.family].call("cdf", grid, one.parameters)
                for one in fit.candidates
            }
            curves["empirical"] = stats.ecdf(fit.values).cdf.evaluate(grid)
            gaps = [np.abs(curves[one] - levels).max() for one in (fit.family, family)]
            records.append((fit.family, *gaps, fit.distribution.expectation() / truth.mean() - 1))
        chosen, gap, own, bias = map(np.array, zip(*records, strict=True))
        close = (chosen == family) | (gap <= np.quantile(own, 0.95))
        shares = (chosen == family, close, chosen == "empirical")
        cells = " | ".join(f"{share.mean():.0%}" for share in shares)
        print(f"| {name} | {cells} | {bias.mean():+.1%} ± {stats.sem(bias):.1%} |", flush=True)


def rates() -> None:
    print("| arrivals | days | covered | plain Poisson | overdispersion said | bias |")
    print("|---|---|---|---|---|---|")
    cases = [("Poisson", d, 0, 1) for d in (1, 5, 28)] + [("pairs", 28, 0, 2)]
    cases += [("days differ by 30%", d, 0.09, 1) for d in (5, 28)]
    for seed, (name, days, variance, group) in enumerate(cases):
        random, records = np.random.default_rng(seed), []
        for _ in range(LOGS):
            level = random.gamma(1 / variance, variance, (days, 1)) if variance else 1
            counts = group * random.poisson(PROFILE * level / group, (days, 24))
            hours = np.repeat(np.arange(counts.size), counts.ravel())
            times = hours + random.random(len(hours))
            fit = fit_input(times, arrivals="hour", period=24, every=1, confidence=0.9)
            estimate, low, high = np.array([[*r.limits().values()] for r in fit.intervals]).T
            plain = np.abs(counts.mean(0) - PROFILE) <= 1.645 * np.sqrt(counts.mean(0) / days)
            covered = np.mean((low <= PROFILE) & (high >= PROFILE))
            records.append(
                (covered, plain.mean(), fit.overdispersed, estimate.sum() / PROFILE.sum())
            )
        covered, plain, said, ratio = np.mean(records, axis=0)
        print(f"| {name} | {days} | {covered:.1%} | {plain:.1%} | {said:.0%} | {ratio - 1:+.1%} |")


def cost(*arguments: object) -> tuple[float, float]:
    """The CPU seconds and the peak megabytes of one Python process."""
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{arguments} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def write_log(path: str, form: str) -> None:
    random = np.random.default_rng(0)
    arrived = np.datetime64("2023-01-01") + random.exponential(30, ROWS).cumsum().astype("m8[s]")
    began = arrived + random.exponential(300, ROWS).astype("m8[s]")
    minutes = random.gamma(4, 3, ROWS)
    ended = began + (60 * minutes).round().astype("m8[s]")
    columns = {"arrived": arrived, "began": began, "ended": ended, "minutes": minutes.round(6)}
    pd.DataFrame(columns).to_csv(path, index=False, date_format=form or None)


def large() -> None:
    print("| dates | fitted | CPU seconds | times the peer | peak MB | times the peer |")
    print("|---|---|---|---|---|---|")
    both = ("--column", "began..ended", "--arrivals", "arrived")
    for name, form in (("ISO", ""), ("day first", "%d/%m/%Y %H:%M:%S")):
        with tempfile.TemporaryDirectory() as folder:
            log = Path(folder, "log.csv")
            cost(__file__, "write", log, form)  # A child starts with its parent's peak memory.
            peer = cost("-c", PANDAS, log, name[0])
            for flags in [both, ("--column", "minutes")][: 1 if form else 2]:
                seconds, memory = cost("-m", "workbench", "inputs", log, *flags, "--out", folder)
                cells = f"{seconds:.1f} | {seconds / peer[0]:.1f}"
                cells += f" | {memory:.0f} | {memory / peer[1]:.1f}"
                print(f"| {name} | `{' '.join(flags)}` | {cells} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1:2] == ["write"]:
        write_log(*sys.argv[2:])
    else:
        for part in (families, rates, large):
            if part.__name__ in sys.argv or len(sys.argv) == 1:
                part()
