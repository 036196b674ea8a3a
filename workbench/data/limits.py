"""Sizes past which the workbench refuses at once rather than run out of time or memory."""

from workbench.data.errors import InputError

MAX_FACTORS = 20
MAX_LEVELS = 100
MAX_DESIGN_POINTS = 100_000
MAX_REPLICATIONS = 100_000_000
MAX_PERIODS = 10_000
MAX_TABLE_BYTES = 500_000_000
MAX_TABLE_ROWS = 10_000_000
MAX_TABLE_COLUMNS = 2_000
MAX_FORMULA_LENGTH = 5_000
MAX_FORMULA_DEPTH = 100


def require_within(what: str, size: float, limit: int, mend: str) -> None:
    """Refuse `size` of `what` if it is past `limit`, with `mend` as the advice to the user."""
    if size > limit:
        raise InputError(f"Too many {what}: {size:,} where the limit is {limit:,}. {mend}")
