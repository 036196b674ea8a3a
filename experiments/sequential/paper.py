"""What Santos and Santos (2008) print, and the slip that their own numbers show."""

from typing import Any

from scipy import stats

from workbench.report.reproduction import Erratum

CITATION = (
    "Santos, M. I. and Santos, P. M. (2008). Sequential experimental designs for nonlinear "
    "regression metamodels in simulation. Simulation Modelling Practice and Theory 16(9), "
    "1365-1378."
)
NOT_IMPLEMENTED = (
    "Figures 1 to 3, which are diagrams and pseudocode, and the proofs of the Appendix.",
    "A warm-up and run length for each point. The paper prints those of one point, and we use "
    "them everywhere.",
    "The last step of the one-at-a-time procedure, which may give back one replication.",
)

ONE_FACTOR = {"interarrival_1": (0.5, 90)}
TWO_FACTORS = {**ONE_FACTOR, "interarrival_2": (20, 80)}
CURVE = "t1 + t2*atan(t3 + t4*interarrival_1)"
SURFACE = (
    "t1 + t2*atan(t3*interarrival_1 + t4*interarrival_1*interarrival_2 + t5 + t6*interarrival_2"
    " + t7*interarrival_2^2)"
)
FIXED_POINTS = [0.5, *range(5, 91, 5)]
#: The variance to which the paper brings every mean of the one-factor designs.
VARIANCE = 0.0066
#: The one warm-up and run length that the paper gives.
RUN_LENGTH: dict[str, Any] = {"warmup": 200, "observations": 1134}
#: Two points of the fill design, and its replications in all.
FILL_POINTS, FILL_REPLICATIONS = (33.7129, 56.4375), 298_218
#: R² and the lower limit of its bootstrap interval, in one factor and in two.
R_SQUARED = {1: (0.999476, 0.999421), 2: (0.999566, 0.999521)}

TABLE_1 = {
    "fixed": (116.557, -57.0318, -23.0443, 0.686365),
    "fill": (116.854, -56.8379, -24.8619, 0.736861),
}
# MSE and MSPE.
TABLE_2 = {"fixed": (211.456, 1556.70), "fill": (474.400, 204.147)}
# By the number of points: t1 to t7, MSE, and the most and the total replications to equalise.
TABLE_3 = {
    20: (117.720, -57.9560, -0.322912, 0.0215550, -11.2109, -0.0122992, -0.00280678,
         112.729, 70_140, 89_900),
    50: (117.022, -57.5629, -0.400339, 0.0240407, -6.28069, -0.251322, -0.00114813,
         115.128, 70_140, 374_500),
    112: (116.900, -57.4514, -0.439303, 0.0260403, -4.96593, -0.348255, -0.000605079,
          82.3239, 535_320, 4_075_560),
    248: (116.635, -58.3365, -0.448109, 0.0261604, -5.11790, -0.331101, -0.00106710,
          100.539, 535_320, 7_643_840),
}  # fmt: skip
#: The design that the paper settles on, and its replications at each point.
CHOSEN_POINTS, MESH_REPLICATIONS = 112, 20

CONOVER = Erratum(
    "critical value of Conover's test",
    printed=201.2721,
    corrected=stats.chi2.ppf(0.95, len(FIXED_POINTS) - 1),
    rounding=5e-5,
    proof="The 95% point of chi-square(18) is 28.8693, which the paper prints as its statistic. "
    "The two are swapped, so its test does reject equal variances.",
)

OTHER_SYSTEM = (
    "Our factory is inferred from the paper's numbers, and the paper does not list its run lengths."
)


def as_start(parameters: tuple[float, ...]) -> dict[str, float]:
    """Published parameters by name. Starting from them picks the paper's signs for the arctan."""
    return {f"t{number}": value for number, value in enumerate(parameters, 1)}
