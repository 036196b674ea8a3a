"""What Santos and Santos print on points against replications, and the slip that it shows."""

import math

from workbench.report.reproduction import Erratum

CITATION = (
    "Santos, P. M. and Santos, M. I. Design Experiments for the Construction of Simulation "
    "Metamodels."
)
NOT_IMPLEMENTED = (
    "Conover's test as the way to choose between ordinary and weighted least squares. Like the "
    "paper's example, we fit the heavy traffic both ways.",
    "Batches in place of replications, which the paper mentions and does not run.",
)

# Table 1: points and replications.
DESIGNS = {"Da": (6, 20), "Db": (11, 10), "Dc": (21, 5), "Dd": (51, 2), "De": (101, 1)}
# The range of rho and the warm-up.
REGIONS = {"low": ((0.1, 0.2), 1500), "high": ((0.8, 0.9), 6000)}
# Each metamodel's region, and whether it is weighted.
METAMODELS = {"low": ("low", False), "high": ("high", False), "weight": ("high", True)}
# Table 2: the coefficients of rho², rho and 1.
CURVES = {
    "low": [(-0.02324, 1.379, -0.03117), (-0.9165, 1.619, -0.04649), (-1.285, 1.751, -0.05627),
            (4.402, 0.05655, 0.06582), (3.71, 0.3559, 0.03824)],
    "high": [(49.9, -43.56, 7.007), (45.93, -38.91, 5.688), (-35.08, 99.14, -52.91),
             (209.1, -306.3, 115), (248.2, -379, 148.4)],
    "weight": [(43.33, -32.94, 2.713), (182.8, -273.4, 105.8), (93.22, -119.7, 40.19),
               (280.2, -429.7, 168.2), (191.8, -284.2, 108.5)],
}  # fmt: skip
TITLES = (
    "Table 2: the curve at mid-range",
    "Table 3: RMSE against the fitted means",
    "Table 4: RMSE against replications",
    "Table 5: RMSE against theory",
)
# Tables 3 to 5, a row each.
RMSES = {
    "low": [(0.0034, 0.0052, 0.0071, 0.0114, 0.0170), (0.0171, 0.0172, 0.0170, 0.0171, 0.0173),
            (0.0030, 0.0037, 0.0028, 0.0023, 0.0029)],
    "high": [(0.2928, 0.4558, 0.5666, 0.8770, 1.6320), (1.6562, 1.6563, 1.6641, 1.6320, 1.6341),
             (0.3227, 0.3517, 0.3777, 0.1377, 0.1880)],
    "weight": [(0.0389, 0.0942, 0.1031, 0.1199, 0.2383), (0.2464, 0.2384, 0.2407, 0.2378, 0.2365),
               (0.0597, 0.0512, 0.0446, 0.0460, 0.0318)],
}  # fmt: skip
#: The `weight` columns are those of the weights 1/s², times this.
WEIGHT_SCALE = 1 / math.sqrt(20)
WEIGHTS = Erratum(
    "Table 3, weight, De, with the weights r/s² of Eq. 11",
    printed=RMSES["weight"][0][-1],
    corrected=RMSES["weight"][0][-1] / WEIGHT_SCALE,
    rounding=0.0005,
    proof="Weighted by the inverse of their own variance, 20 replications have an RMSE of at least "
    "the root of 19/20 about any curve. Table 4 prints 0.24, which is just over that bound divided "
    "by the root of 20. So we take the weights to be 1/(20 s²), as our other checks do.",
)
