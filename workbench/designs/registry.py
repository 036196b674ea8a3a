"""The designs that can be asked for by name. Each is imported only when it is used."""

from typing import Any

from workbench.data.errors import unknown
from workbench.data.options import resolve

DESIGNS = {
    "auto": "automatic:Automatic",
    "points": "fixed:Points",
    "grid": "fixed:Grid",
    "lhs": "fixed:LatinHypercube",
    "fill": "fill:Fill",
    "interpolation": "leave_one_out:LeaveOneOut",
    "low-cost": "low_cost:LowCost",
    "factorial": "classical:Factorial",
    "fractional-factorial": "classical:FractionalFactorial",
    "central-composite": "classical:CentralComposite",
    "small-composite": "classical:SmallComposite",
    "box-behnken": "classical:BoxBehnken",
    "d-optimal": "optimal:DOptimal",
    "iv-optimal": "optimal:IVOptimal",
    "minimum-bias": "optimal:MinimumBias",
}


def design_class(name: str) -> Any:
    """The dataclass of the design called `name`."""
    if name not in DESIGNS:
        raise unknown("design", name, DESIGNS)
    return resolve(f"workbench.designs.{DESIGNS[name]}")
