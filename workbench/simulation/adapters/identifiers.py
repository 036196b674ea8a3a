"""Telling a model's results from the labels that it returns with them."""

import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from workbench.data.types import Floats
from workbench.simulation.protocol import Series

_COUNTED = "run|rep|repl|replication|replicate|trial|iteration|iter|scenario|experiment|sim|step"
_NUMBERED = f"{_COUNTED}|simulation|patient|customer|job|entity|agent|order|row|case|ticket"
_IDENTIFIER = re.compile(
    rf"(.*_)?(id|uid|idx|seed)|id_.*|pid|i|index|random_state|{_COUNTED}"
    rf"|(.*_)?({_NUMBERED})_?(id|no|nr|num|number|index)"
)
#: So many whole numbers that rise throughout, or that fill a range, are not by chance.
_RISING, _FILLING = 8, 20


def is_identifier(name: str, values: Floats) -> bool:
    """Whether `name` is that of a label, such as `Patient ID` or `runNo`, on whole `values`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name.rpartition(".")[2])
    words = "_".join(re.findall(r"[^\W_]+", spaced.lower()))
    return bool(_IDENTIFIER.fullmatch(words)) and _is_whole(values)


def results_first(
    found: Mapping[str, Series], inputs: Mapping[str, Any], seed: int
) -> dict[str, Series]:
    """`found` with identifiers, counters and echoes of the `inputs` or the `seed` moved last."""

    def rank(name: str) -> int:
        values = found[name].values
        if is_identifier(name, values):
            return 2
        given = inputs.get(name, inputs.get(name.rpartition(".")[2]))
        echoed = [seed, given] if isinstance(given, Real) else [seed]
        return int(any(values.size and (values == one).all() for one in echoed) or _counts(values))

    return {name: found[name] for name in sorted(found, key=rank)}


def _is_whole(values: Floats) -> bool:
    return bool(values.size and (values == np.rint(values)).all())


def _counts(values: Floats) -> bool:
    """Whether the values number their rows, whatever they are called."""
    if len(values) < 3 or not _is_whole(values):
        return False
    steps = np.diff(values)
    if (steps == 1).all() or (len(values) >= _RISING and (steps > 0).all()):
        return True
    distinct = len(values) >= _FILLING and len(np.unique(values)) == len(values)
    return distinct and bool(np.ptp(values) < 2 * len(values))
