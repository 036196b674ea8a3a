"""The type names that every layer shares."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Value: TypeAlias = float | int | str | bool
#: A number for each factor; that of a categorical one is the index of its level.
Point: TypeAlias = tuple[float, ...]
Inputs: TypeAlias = Mapping[str, Any]
#: Further values that a replication may carry beside its responses: flat arrays, by name.
Extras: TypeAlias = Mapping[str, Floats]
