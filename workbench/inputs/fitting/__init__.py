"""From measurements to a model's inputs: distributions of durations, and arrival rates."""

from workbench.inputs.fitting.arrivals import RatesFit
from workbench.inputs.fitting.durations import InputFit
from workbench.inputs.fitting.fit import fit_input, fit_setting

__all__ = ["InputFit", "RatesFit", "fit_input", "fit_setting"]
