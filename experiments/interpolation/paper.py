"""What Chen prints in Interpolation-Based Metamodels."""

from typing import Any

import numpy as np

CITATION = "Chen, E. J. Interpolation-Based Metamodels."
NOT_IMPLEMENTED = (
    "Figures 1 and 2, an illustration and a flowchart.",
    "The design of van Beers and Kleijnen. Its row of Table 1 is quoted, and not computed.",
    "The exact run-length procedure and kriging of Chen's other papers, which this one only "
    "cites. Ours follow its description, with constants of our own.",
    "Natural-neighbour and PointInterp interpolation, which Section 3.4 mentions.",
)

WIDE, HEAVY = (0.1, 0.9), (0.7, 0.95)
TABLE_1 = (0.1, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9)
VAN_BEERS_AND_KLEIJNEN = (0.1, 0.3, 0.5, 0.7, 0.8, 0.85, 0.875, 0.8875, 0.89375, 0.9)
SECTION_4_2 = (0.7, 0.7625, 0.825, 0.8875, 0.91875, 0.95)
# Table 2: 90% intervals at RHOS, over 100 repeats.
RHOS = np.array([0.7, 0.75, 0.8, 0.85, 0.9, 0.95])
HALF_WIDTHS = (0.095, 0.118, 0.151, 0.203, 0.294, 0.578)
COVERAGES = (0.90, 0.90, 0.64, 0.09, 0.69, 0.86)
CONFIDENCE, PAPER_REPEATS = 0.9, 100


def wait(rho: Any) -> Any:
    """The mean wait in an M/M/1 queue that serves one customer in unit time.

    It is also the mean time in system when one customer arrives in unit time.
    """
    return rho / (1 - rho)
