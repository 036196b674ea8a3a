"""A request for replications: what a question asks and the runner answers."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Request:
    """Further replications at one point, new or old.

    Parameters
    ----------
    point : tuple of float
        A value for each factor; that of a categorical factor is the index of its level.
    replications : int
        How many more to run there.
    first : int, default 0
        The lowest number that they may have. Replications are numbered on from the point's last
        one, so this is only needed to get streams that no other point has used under common
        random numbers.
    """

    point: tuple[float, ...]
    replications: int
    first: int = 0
