"""What an error is relative to, for the precision rule and for the design that serves it."""

import numpy as np

from workbench.data.types import Floats

#: Where a response is nearer to zero than this share of its mean size, the share stands for it.
FLOOR = 0.1


def sizes(values: Floats) -> Floats:
    """The sizes of a response's values, which are spread evenly over its region."""
    return np.maximum(np.abs(values), FLOOR * np.abs(values).mean())
