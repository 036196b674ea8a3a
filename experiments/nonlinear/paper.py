"""What Santos and Porta Nova (2006) print, and the slips that their own numbers show."""

import math
from typing import NamedTuple

from scipy import stats

from workbench.report.reproduction import Erratum

CITATION = (
    "Santos, M. I. R. and Porta Nova, A. M. O. (2006). Statistical fitting and validation of "
    "non-linear simulation metamodels: a case study."
)
NOT_IMPLEMENTED = (
    "Figure 1, a diagram, and the proofs of Appendix A.",
    "Choosing the warm-ups and the candidate curves by eye. We use the paper's choices.",
    "The singular fits of degrees 4 to 10. Ours use coded inputs and are well conditioned.",
)


class RunLength(NamedTuple):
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
    **dict.fromkeys((1, 5, 10), RunLength(100, 700, 50)),
    15: RunLength(150, 1000, 100),
    20: RunLength(200, 1400, 150),
    **dict.fromkeys((23, 26, 29, 32, 35), RunLength(200, 1400, 300)),
    **dict.fromkeys((40, 50, 60), RunLength(100, 700, 200)),
    90: RunLength(50, 350, 200),
}
# SSE, MSE and PRESS.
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
# As printed: the first logistic subset lacks the "0." of its two R².
TABLE_4 = {
    "arctan": (
        (91.494, -37.9318, 0.3296, -7.8454, 0.9922, 0.9786),
        (92.474, -38.4031, 0.3213, -7.6333, 0.9971, 1.0113),
    ),
    "logistic": (
        (-109.0, 1925.8, 0.3, 145.4, 975.5, 989.2),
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


def table_4_name(row: str, curve: str, subset: int) -> str:
    """The name of one cell of Table 4."""
    return f"{row}, {curve}, subset {subset}"


def values() -> dict[str, float]:
    """The published figures that a repeat of the experiment should reach, by name.

    A sigmoid's SSE and every MSE are left out, because they only restate figures that are here.
    """
    found = {f"MMF {name}": row[0] for name, row in TABLE_5.items()}
    found |= {f"Rao's F, {name}": value for name, value in TABLE_3.items()} | {"het": HET}
    found |= {f"SSE, {name}": TABLE_2[name][0] for name in ("pol2", "pol3")}
    for name, subsets in TABLE_4.items():
        for subset, column in enumerate(subsets, 1):
            for row, value in zip(TABLE_4_ROWS, column, strict=True):
                found[table_4_name(row, name, subset)] = value
    one_digit = [table_4_name("t3", "logistic", subset) for subset in (1, 2)]
    return {name: found[name] for name in found if name not in [*one_digit, *MISPRINTS]}


_SSE, _SPARE = TABLE_2["mmf"][0], POINTS - PARAMETERS
#: The lack of fit of the MMF curve, from its F by Eq. 8.
MISFIT = TABLE_3["mmf"] * _SPARE * (REPLICATIONS - 1) / (REPLICATIONS - _SPARE)
_WIDENING = (1 + TABLE_3["mmf"] * _SPARE / (REPLICATIONS - _SPARE)) / (
    1 + _SPARE / (REPLICATIONS - 1)
)

PURE_ERROR = Erratum(
    "pure error with the variance of Eq. 3",
    printed=POINTS * REPLICATIONS * (REPLICATIONS - 1),
    corrected=_SSE - MISFIT,
    rounding=0.01,
    proof="Eq. 3 is the variance of a mean, which makes the pure error nr(r - 1) = 12,180 for any "
    "data. The SSE of Table 2, less the lack of fit that the F of Table 3 implies, is n(r - 1) = "
    "406. So the tables use the variance of one replication.",
)
MSE = Erratum(
    "MSE, mmf",
    printed=TABLE_2["mmf"][1],
    corrected=_SSE / (POINTS * REPLICATIONS - PARAMETERS),
    rounding=1e-5,
    proof="Section 3.1 divides the SSE by N - m = 416. The SSE and MSE of Table 2 show a divisor "
    "of n(r - 1) - m = 402.",
)
HALF_WIDTH = Erratum(
    "half-width of Table 5, in standard deviations",
    printed=TABLE_5["t1"][2] / TABLE_5["t1"][1],
    corrected=stats.t.isf(0.05 / (2 * PARAMETERS), REPLICATIONS - _SPARE - 1)
    * math.sqrt(_WIDENING),
    rounding=0.005,
    proof="With the F of Table 3, the formula of Section 3.3 gives half-widths of 3.45 standard "
    "deviations. Those of Table 5 are 2.59.",
)
MISPRINTS = {
    (name := table_4_name(row, "logistic", 1)): Erratum(
        name,
        printed,
        corrected=printed / 1000,
        rounding=0.05,
        proof="The other fourteen R² of Table 4 lie between 0.97 and 1.02, so these two have lost "
        "their leading '0.'.",
    )
    for row, printed in zip(TABLE_4_ROWS[-2:], TABLE_4["logistic"][0][-2:], strict=True)
}
