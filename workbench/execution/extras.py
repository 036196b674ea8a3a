"""A replication's optional further values, as bytes for a message or the store."""

import json
from collections.abc import Mapping
from functools import lru_cache
from itertools import accumulate, pairwise

import numpy as np

from workbench.data.types import Extras, Floats


def encode_extras(extras: Extras) -> bytes:
    """A line of JSON with each name's length, and then all the values as little-endian doubles."""
    if not extras:
        return b""
    header = json.dumps({name: len(values) for name, values in extras.items()})
    return f"{header}\n".encode() + np.concatenate(list(extras.values())).astype("<f8").tobytes()


def decode_extras(encoded: bytes) -> dict[str, Floats]:
    """The values that `encode_extras` was given."""
    header, _, body = encoded.partition(b"\n")
    values = np.frombuffer(body, "<f8")
    return {name: values[part] for name, part in _layout(header).items()}


@lru_cache(maxsize=64)
def _layout(header: bytes) -> Mapping[str, slice]:
    lengths = json.loads(header or b"{}")
    edges = pairwise(accumulate(lengths.values(), initial=0))
    return {name: slice(*edge) for name, edge in zip(lengths, edges, strict=True)}
