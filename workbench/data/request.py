"""A request for replications, which a design or a question makes and the runner carries out."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Request:
    """Further replications at one point, which may or may not have been simulated before.

    Parameters
    ----------
    point : tuple of float
        A value for each factor; that of a categorical factor is the index of its level.
    replications : int
        How many more to run there.
    first : int, default 0
        The lowest replication number to use. By default the numbers continue from the point's
        last replication. Under common random numbers, a higher number gives random streams that
        no other point has used.
    """

    point: tuple[float, ...]
    replications: int
    first: int = 0
