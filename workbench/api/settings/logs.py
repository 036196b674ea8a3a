"""Inputs that are fitted to a log of measurements: `--set service=log.csv:minutes`."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from workbench.data.types import Inputs
from workbench.data.values import parse_value
from workbench.inputs.distributions import Distribution
from workbench.inputs.schedules import Rates
from workbench.simulation.adapters.signature import find_input
from workbench.simulation.protocol import Simulator

if TYPE_CHECKING:
    from workbench.inputs.fitting.resampling import LogFit

_LOG = re.compile(r"(.+?\.(?:csv|tsv|txt|dat|log|xlsx|xlsm))(:.+)", re.IGNORECASE)


def fit_logs(simulator: Simulator, fixed: Inputs) -> tuple[dict[str, Any], dict[str, LogFit]]:
    """The inputs with each log or fit replaced by its distribution or rates; and the fits."""
    plain = int | float | str | Distribution | Rates
    if all(isinstance(value, plain) and not _names_a_file(value) for value in fixed.values()):
        return dict(fixed), {}
    from workbench.inputs.fitting import InputFit, RatesFit, fit_setting
    from workbench.inputs.fitting.resampling import as_input

    fits: dict[str, LogFit] = {}
    for name, value in fixed.items():
        declared = find_input(simulator.inputs, name, fixed)
        kind = declared and declared.kind
        if isinstance(value, InputFit | RatesFit):
            fits[name] = value
        elif kind in (Distribution, Rates) and _names_a_file(value):
            fits[name] = fit_setting(value, rates=kind is Rates)
    return {**fixed, **{name: as_input(fit) for name, fit in fits.items()}}, fits


def _names_a_file(value: object) -> bool:
    return isinstance(value, str) and "." in value and isinstance(parse_value(value), str)


def moved(value: Any, move: Callable[[str], str]) -> Any:
    """`value`, with its path moved if it names a column of a log."""
    log = _LOG.fullmatch(value) if isinstance(value, str) else None
    return move(log[1]) + log[2] if log else value
