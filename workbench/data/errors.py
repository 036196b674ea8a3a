"""Errors whose message names the cause, and then says how to correct it."""

import difflib
import inspect
import warnings
from collections.abc import Iterable
from numbers import Real


class WorkbenchError(Exception):
    """The work failed. The command prints the message, with no traceback."""

    exit_status = 1


class InputError(WorkbenchError, ValueError):
    """An argument, a setting or an input file is invalid."""

    exit_status = 2


class SimulationError(WorkbenchError):
    """A model raised, stalled, or ended without its observations."""


class NoSteadyStateError(SimulationError):
    """A system keeps growing, so it has no steady-state value to estimate."""


class FitError(WorkbenchError):
    """A metamodel could not be fitted to the samples."""


class WorkbenchWarning(UserWarning):
    """The work continues, but its result may be unreliable."""


def warn(message: str) -> None:
    """Issue a `WorkbenchWarning`, which names the first calling line outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("workbench."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, WorkbenchWarning, stacklevel=level)


def unknown(kind: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a name that is not one of `valid`: it lists them and offers the nearest."""
    names = list(valid)
    nearest = difflib.get_close_matches(str(name), names, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    choices = f"Choose from: {', '.join(names)}." if names else "There are none to choose from."
    return InputError(f"Unknown {kind} {name!r}.{hint} {choices}")


def require_confidence(confidence: float) -> None:
    """Refuse a confidence level that is not a probability."""
    if not (isinstance(confidence, Real) and 0 < float(confidence) < 1):
        raise InputError(f"confidence must lie between 0 and 1, such as 0.95, not {confidence!r}.")
