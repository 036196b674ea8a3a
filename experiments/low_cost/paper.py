"""What Allen and Yu (2000) print, and the slip that their own numbers show."""

import math

from workbench.data.factors import Space
from workbench.report.reproduction import Erratum

CITATION = (
    "Allen, T. and Yu, L. (2000). Low cost response surface methods for and from simulation "
    "optimization."
)
NOT_IMPLEMENTED = (
    "The genetic search of Section 3.3. `workbench generate` minimises the same criterion by "
    "simulated annealing.",
    "The five-factor plan and the computed designs of Table 5, which the paper does not print. We "
    "search for our own.",
    "The columns of Table 5 that rate diagnostics and simplicity.",
    "The simulation behind the worked example, which the paper does not describe. We analyse its "
    "printed runs.",
)

# Table 3: the ranges, and the two responses at the start-up runs in the plan's order.
SPACE = Space.of({"A": (1, 2), "B": (1.7, 2.1), "C": (10, 20), "D": (5, 10)})
RESPONSES = {
    "profit": [55.95, 101.76, 101.23, 52.93, 59.93, 80.54, 60.87, 72.02, 102.70, 51.36, 59.42,
               81.94, 81.94, 81.94],
    "lead time": [15.39, 19.92, 21.02, 18.55, 13.42, 15.90, 14.70, 13.51, 22.81, 23.79, 26.33,
                  13.50, 13.50, 13.50],
}  # fmt: skip
GOAL = 5.0
# The form, the diagnostic and the coded coefficients, whose printed digits set the tolerance.
EXAMPLE = {
    "profit": (1, 5.0, {
        "intercept": "72.0", "A": "9.0", "B": "14.1", "C": "13.4", "D": "11.8", "A^2": "8.52",
        "B^2": "-6.15", "C^2": "0.86", "A*B": "3.95", "A*C": "-0.462", "B*C": "-0.744",
    }),
    "lead time": (3, 3.8, {
        "intercept": "14.63", "A": "0.821", "B": "1.49", "C": "-0.302", "D": "-3.66",
        "A^2": "-0.453", "C^2": "-1.666", "D^2": "7.89", "A*C": "-2.221", "A*D": "-0.307",
        "C*D": "1.36",
    }),
}  # fmt: skip

_SECOND_ORDER = [float(text) for term, text in EXAMPLE["profit"][2].items() if len(term) == 3]
DIAGNOSTIC = Erratum(
    "Example, profit: diagnostic",
    printed=EXAMPLE["profit"][1],
    corrected=math.hypot(*_SECOND_ORDER) / math.sqrt(len(_SECOND_ORDER) - 1),
    rounding=0.005,
    proof="The paper takes this diagnostic to be within its goal of 5, and stops. Its own printed "
    "coefficients give 5.05 by Eq. 1, so its rule calls for the follow-up runs.",
)

RULES = ("F test at 0.05", "F test at 0.25", "diagnostic")
# EIMSE and the chance of stopping, by the number of factors, in the order of RULES.
TABLE_4 = {
    3: [(10.0, 0.89), (5.1, 0.57), (1.2, 0.15)],
    4: [(13.1, 0.84), (8.0, 0.59), (1.4, 0.17)],
    5: [(25.6, 0.84), (15.7, 0.59), (2.3, 0.15)],
}
# The paper does not say how many draws it took. Its figures are allowed the error of this many.
PAPER_DRAWS = 10_000

UNPRINTED = "The paper does not print its five-factor plan, so ours is a generated one."
COMPUTED = (
    "The paper does not print this design. Ours is the best that our search finds for the same "
    "criterion and runs. The criterion is not the EIMSE, so two searches need not agree on that."
)
# Root EIMSE, and what explains a gap.
TABLE_5 = {
    "D-optimal, form 1": (9.7, COMPUTED),
    "saturated D-optimal, form 1": (6.3, COMPUTED),
    "IV-optimal, form 1": (5.6, COMPUTED),
    "minimum bias, form 1": (3.7, COMPUTED),
    "saturated D-optimal, quadratic": (1.6, COMPUTED),
    "small composite, two stages": (1.5, ""),
    "central composite, two stages": (
        1.4,
        "The paper gives no axial distance. Ours is face-centred, as in the one-stage row, which "
        "agrees.",
    ),
    "IV-optimal, quadratic": (1.2, COMPUTED),
    "low-cost": (1.2, ""),
    "central composite": (0.9, ""),
    "Box-Behnken": (
        0.9,
        "Our figure is exact for the standard 27 runs under the paper's assumptions.",
    ),
}
FIGURE_1 = ("small composite, two stages", "small composite", "low-cost", "Box-Behnken")
