"""The designs that can be asked for by name. Each is imported only when it is used."""

from typing import Any

from workbench.data.errors import unknown
from workbench.data.options import resolve

DESIGNS = {
    "auto": "automatic.design:Automatic",
    "points": "fixed:Points",
    "grid": "fixed:Grid",
    "lhs": "fixed:LatinHypercube",
    "fill": "sequential.fill:Fill",
    "interpolation": "sequential.leave_one_out:LeaveOneOut",
    "low-cost": "low_cost.design:LowCost",
    "factorial": "classical.standard:Factorial",
    "fractional-factorial": "classical.standard:FractionalFactorial",
    "central-composite": "classical.standard:CentralComposite",
    "small-composite": "classical.standard:SmallComposite",
    "box-behnken": "classical.standard:BoxBehnken",
    "d-optimal": "classical.optimal:DOptimal",
    "iv-optimal": "classical.optimal:IVOptimal",
    "minimum-bias": "classical.optimal:MinimumBias",
}


def design_class(name: str) -> Any:
    """The dataclass of the design called `name`."""
    if name not in DESIGNS:
        raise unknown("design", name, DESIGNS)
    return resolve(f"workbench.designs.{DESIGNS[name]}")
