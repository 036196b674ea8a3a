"""What Santos and Porta Nova (2006) print, where they slip, and their tables beside ours."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from scipy import stats

from workbench.data.display import Table
from workbench.report.reproduction import Comparison, compare
from workbench.validation.lack_of_fit import rao_statistic

Figures = Mapping[str, float]


class Plan(NamedTuple):
    """A row of Table 1."""

    deleted: int
    in_run: int
    window: int


FACTOR = "mean_interarrival"
POINTS, REPLICATIONS, PARAMETERS = 14, 30, 4
CURVES = ("arctan", "logistic", "mmf", "weibull")
HET, CRITICAL_F = 3.946, 2.348
FIGURE_4 = (5, 23, 35, 90)

TABLE_1 = {
    **dict.fromkeys((1, 5, 10), Plan(100, 700, 50)),
    15: Plan(150, 1000, 100),
    20: Plan(200, 1400, 150),
    **dict.fromkeys((23, 26, 29, 32, 35), Plan(200, 1400, 300)),
    **dict.fromkeys((40, 50, 60), Plan(100, 700, 200)),
    90: Plan(50, 350, 200),
}
TABLE_2_COLUMNS = ("SSE", "MSE", "PRESS")
TABLE_2 = {
    "arctan": (494.561, 1.23025, 510.829),
    "logistic": (537.977, 1.33825, 554.005),
    "mmf": (437.985, 1.08951, 454.28),
    "weibull": (734.765, 1.82777, 751.049),
    "pol2": (15147.5, 37.5867, 15162.9),
    "pol3": (15090.1, 37.5376, 15105.4),
}
TABLE_3 = {"arctan": 6.108, "logistic": 9.102, "mmf": 2.206, "weibull": 22.673}
TABLE_4_ROWS = ("t1", "t2", "t3", "t4", "R² built", "R² validated")
# The first logistic subset has its two R² as they were meant; see `slips`.
TABLE_4 = {
    "arctan": (
        (91.494, -37.9318, 0.3296, -7.8454, 0.9922, 0.9786),
        (92.474, -38.4031, 0.3213, -7.6333, 0.9971, 1.0113),
    ),
    "logistic": (
        (-109.0, 1925.8, 0.3, 145.4, 0.9755, 0.9892),
        (-109.7, 2193.7, 0.3, 146.4, 0.9882, 1.0023),
    ),
    "mmf": (
        (144.58, 35.681, 0.0422, 7.7327, 1.0003, 0.9866),
        (145.29, 35.855, 0.0420, 7.7974, 0.9934, 1.0073),
    ),
    "weibull": (
        (36.9817, 145.50, 0.0386, 4.9014, 0.9841, 0.9706),
        (37.427, 146.45, 0.0385, 5.0609, 0.9828, 0.9969),
    ),
}
# Estimate, standard deviation and half-width.
TABLE_5 = {
    "t1": (144.882, 0.1185, 0.3067),
    "t2": (35.797, 0.0761, 0.1968),
    "t3": (0.0421, 0.0001, 0.0003),
    "t4": (7.776, 0.0704, 0.1821),
}
# Where 95% of 200 repeats of the experiment fell, on an independent simulator.
RANGES = {
    "MMF t1": (144.04, 145.10),
    "MMF t2": (35.36, 36.33),
    "MMF t3": (0.0420, 0.0426),
    "MMF t4": (7.53, 8.19),
    "Rao's F, arctan": (2.96, 7.71),
    "Rao's F, logistic": (4.91, 11.78),
    "Rao's F, mmf": (1.29, 4.80),
    "Rao's F, weibull": (13.6, 24.5),
    "het": (3.03, 5.45),
}
SHARES = {"MMF is the best of the four": 0.90, "MMF passes Rao's test": 0.38}


def table_4_name(row: str, curve: str, subset: int) -> str:
    """The name of one cell of Table 4."""
    return f"{row}, {curve}, subset {subset}"


def values() -> dict[str, float]:
    """The published figures that a repeat of the experiment should reach, by name."""
    found = {f"MMF {name}": row[0] for name, row in TABLE_5.items()}
    found |= {f"Rao's F, {name}": value for name, value in TABLE_3.items()} | {"het": HET}
    for name, row in TABLE_2.items():
        found |= {f"{what}, {name}": v for what, v in zip(TABLE_2_COLUMNS, row, strict=True)}
    for name, subsets in TABLE_4.items():
        for subset, column in enumerate(subsets, 1):
            cells = zip(TABLE_4_ROWS, column, strict=True)
            # The logistic t3 is printed to one digit, too few to compare.
            found |= {
                table_4_name(row, name, subset): value
                for row, value in cells
                if (name, row) != ("logistic", "t3")
            }
    return found


def half_width_factor(rao: float) -> float:
    """How many standard deviations wide each side of an interval is, by Section 3.3."""
    spare = POINTS - PARAMETERS
    quantile = stats.t.isf(0.05 / (2 * PARAMETERS), REPLICATIONS - spare - 1)
    widening = (1 + rao * spare / (REPLICATIONS - spare)) / (1 + spare / (REPLICATIONS - 1))
    return quantile * math.sqrt(widening)


def arithmetic() -> Iterator[Comparison]:
    """Figures that follow from the paper's other figures, with no simulation."""
    sse, mse, _ = TABLE_2["mmf"]
    pure_error = POINTS * (REPLICATIONS - 1)
    rao = rao_statistic(sse - pure_error, POINTS, REPLICATIONS, PARAMETERS)
    yield compare("Rao's F from the paper's SSE of MMF", TABLE_3["mmf"], rao.statistic, 5e-4)
    critical = stats.f.isf(0.05, rao.numerator, rao.denominator)
    yield compare("critical value of Rao's test", CRITICAL_F, critical, 5e-4)
    yield compare(
        "MSE of MMF as SSE/(N - m)",
        mse,
        sse / (POINTS * REPLICATIONS - PARAMETERS),
        1e-5,
        "The text divides by N - m = 416, and Table 2 by n(r - 1) - m = 402.",
        erratum=True,
    )
    yield compare(
        "half-width of Table 5, in standard deviations",
        TABLE_5["t1"][2] / TABLE_5["t1"][1],
        half_width_factor(TABLE_3["mmf"]),
        0.005,
        "Table 5 does not follow the formula of Section 3.3, which gives wider intervals.",
        erratum=True,
    )


def slips(ours: Figures, tolerances: Figures) -> Iterator[Comparison]:
    """Published figures that the paper's own words do not lead to."""

    def slip(name: str, printed: float, key: str, reason: str, scale: float = 1) -> Comparison:
        found, tolerance = scale * ours[key], scale * tolerances[key]
        return compare(name, printed, found, tolerance, reason, erratum=True)

    yield slip(
        "SSE of MMF with the variance of Eq. 3",
        TABLE_2["mmf"][0],
        "SSE, mmf",
        "Eq. 3 is the variance of a mean, but every table uses that of one replication.",
        scale=REPLICATIONS,
    )
    yield slip(
        "R² validated, arctan, subset 2, as one less residual over total variation",
        TABLE_4["arctan"][1][-1],
        table_4_name("usual R²", "arctan", 2),
        "That R² cannot exceed 1, so Table 4 gives explained over total variation.",
    )
    for row, printed in (("R² built", 975.5), ("R² validated", 989.2)):
        key = table_4_name(row, "logistic", 1)
        yield slip(f"{key}, as printed", printed, key, f"{printed} stands for {printed / 1000:g}.")
    for name, (_, deviation, _) in TABLE_5.items():
        if name != "t3":  # Printed to one digit.
            key = f"standard deviation of MMF {name}"
            reason = (
                "Ours follows the formula of Section 3.3, from variances that give the paper's "
                "SSE and het, and it matches the spread of the estimate over repeats."
            )
            yield slip(key, deviation, key, reason)


def _range(name: str) -> str:
    return "{:g} to {:g}".format(*RANGES[name])


def table_2(ours: Figures, names: list[str]) -> Table:
    """Sums of squares."""
    rows = []
    for name in names:
        printed = TABLE_2.get(name, (math.nan,) * 3)
        found = [ours[f"{what}, {name}"] for what in TABLE_2_COLUMNS]
        pairs = zip((*printed, printed[0] / printed[2]), (*found, found[0] / found[2]), strict=True)
        rows.append((name, *(value for pair in pairs for value in pair)))
    columns = [f"{c}, {who}" for c in (*TABLE_2_COLUMNS, "SSE/PRESS") for who in ("paper", "ours")]
    note = (
        "MSE divides by n(r - 1) - m, as the paper's table does. The paper could not fit degrees "
        "4 to 10; on coded inputs they are well conditioned."
    )
    return Table("Table 2: diagnostics", ("metamodel", *columns), rows, note)


def table_3(ours: Figures) -> Table:
    """Rao's test, and the heterogeneity of the variances."""
    printed = {f"Rao's F, {name}": value for name, value in TABLE_3.items()} | {"het": HET}
    rows = [(name, value, ours[name], _range(name)) for name, value in printed.items()]
    note = f"A curve passes below {CRITICAL_F}. The ranges come from an independent simulator."
    return Table("Table 3: Rao's test", ("", "paper", "ours", "95% of repeats"), rows, note)


def table_4(ours: Figures) -> Table:
    """Double cross-validation."""
    rows = []
    for name, (first, second) in TABLE_4.items():
        for row, one, two in zip(TABLE_4_ROWS, first, second, strict=True):
            found = [ours[table_4_name(row, name, subset)] for subset in (1, 2)]
            rows.append((name, row, one, found[0], two, found[1]))
    columns = [f"subset {subset}, {who}" for subset in (1, 2) for who in ("paper", "ours")]
    note = "A subset is 15 replications of each point. R² is explained over total variation."
    return Table("Table 4: double cross-validation", ("curve", "", *columns), rows, note)


def table_5(ours: Figures) -> Table:
    """The MMF parameters, with Bonferroni intervals."""
    factor, rows = half_width_factor(ours["Rao's F, mmf"]), []
    for name, (estimate, deviation, half_width) in TABLE_5.items():
        key = f"MMF {name}"
        spread = ours[f"standard deviation of {key}"]
        rows.append(
            (name, estimate, ours[key], _range(key), deviation, spread, half_width, factor * spread)
        )
    columns = ("", "paper", "ours", "95% of repeats", "sd, paper", "sd, ours")
    note = "Our half-widths follow the formula of Section 3.3."
    return Table("Table 5: the MMF parameters", (*columns, "±, paper", "±, ours"), rows, note)
