"""A user's Python function as the form of a regression, and the table that stands in for it."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from workbench.data.display import Explanation
from workbench.data.errors import FitError, InputError, warn
from workbench.data.factors import Factor, Space
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.data.values import is_real
from workbench.metamodels.formula.expression import Node
from workbench.metamodels.formula.tracing import Symbol, node_of
from workbench.metamodels.protocol import Fitted
from workbench.metamodels.regression.fitted import Regression
from workbench.metamodels.regression.iterative import NonlinearFit, require_form

_TABLE_POINTS = 50_000
_TABLE_POINTS_PER_FACTOR = 2_001


@dataclass(frozen=True)
class FunctionForm:
    """A function of the factors and of the parameters `names`, some of which have `defaults`.

    A `lead` argument takes all the factors.
    """

    function: Callable[..., Any]
    signature: inspect.Signature
    name: str
    names: tuple[str, ...]
    defaults: dict[str, float]
    lead: str

    @classmethod
    def of(cls, function: Callable[..., Any], space: Space) -> Self:
        """Sort the arguments of a function into factors and parameters.

        Arguments named after factors receive them. If none is, the first argument receives the
        lone factor, or an array with a row for each, as in SciPy's `curve_fit`. Those that
        `functools.partial` has bound stay fixed.
        """
        name = getattr(function, "__name__", type(function).__name__).strip("<>")
        try:
            signature = inspect.signature(function)
        except (TypeError, ValueError):
            raise InputError(f"Cannot read the arguments of {name}. Wrap it in a def.") from None
        arguments = {
            argument.name: argument.default
            for argument in signature.parameters.values()
            if argument.kind not in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD)
            and argument.name not in getattr(function, "keywords", ())
            and (argument.default is argument.empty or is_real(argument.default))
        }
        used = [factor for factor in space.names if factor in arguments] or list(arguments)[:1]
        names = tuple(argument for argument in arguments if argument not in used)
        require_form(name, names, used, space)
        defaults = {n: float(arguments[n]) for n in names if is_real(arguments[n])}
        lead = "" if used[0] in space.names else used[0]
        return cls(function, signature, name, names, defaults, lead)

    def __call__(self, factors: dict[str, Any], parameters: dict[str, Any]) -> Any:
        if self.lead:
            columns = list(factors.values())
            factors = {self.lead: columns[0] if len(columns) == 1 else np.array(columns)}
        given = factors | parameters
        call = self.signature.bind_partial()
        call.arguments.update({n: given[n] for n in self.signature.parameters if n in given})
        call.apply_defaults()
        return self.function(*call.args, **call.kwargs)

    def trace(self, space: Space) -> Node | None:
        """The function as a formula, if it is no more than arithmetic."""
        if any(factor.levels for factor in space):
            return None
        factors = {name: Symbol(Node("factor", name=name)) for name in space.names}
        parameters = {name: Symbol(Node("name", name=name)) for name in self.names}
        try:
            tree = node_of(self(factors, parameters))
        except Exception:  # The user's code may refuse symbols in any way; numbers are tried next.
            return None
        return tree if set(tree.names("name")) == set(self.names) and tree.names("factor") else None

    def draft(self, samples: Samples) -> "FunctionFit":
        """The function as a regression that is yet to be fitted."""
        return FunctionFit(
            name=self.name,
            space=samples.space,
            response=samples.response,
            names=self.names,
            estimates=np.ones(len(self.names)),
            caller=self,
        )


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class FunctionFit(NonlinearFit):
    """A fitted function that is more than arithmetic. Its slopes are central differences."""

    caller: FunctionForm

    def values(self, points: Floats, parameters: Floats) -> Floats:
        if parameters.ndim > 1:
            return np.array([self.values(points, row) for row in parameters])
        named = dict(zip(self.names, parameters, strict=True))
        # Copies, and floats, so that the function can neither change the points nor overflow.
        columns = {
            name: column if column.dtype == object else column.astype(float)
            for name, column in self.space.columns(points).items()
        }
        try:
            return np.full(len(points), self.caller(columns, named), dtype=float)
        except Exception:  # It may be written for one point at a time, with `math` or `if`.
            rows = zip(*columns.values(), strict=True)
            return np.array([self._at(dict(zip(columns, r, strict=True)), named) for r in rows])

    def _at(self, point: dict[str, Any], parameters: dict[str, float]) -> float:
        try:
            return float(self.caller(point, parameters))
        except (ArithmeticError, ValueError):
            return np.nan
        except Exception as error:
            raise InputError(
                f"The function {self.name} raised {type(error).__name__}: {error}. It should take "
                f"{', '.join(self.space.names)} and {', '.join(self.names)}, and return a number."
            ) from error

    def slopes(self, points: Floats, parameters: Floats) -> Floats:
        steps = 1e-6 * np.where(parameters == 0, 1.0, np.abs(parameters))
        above, below = (self.values(points, parameters + s * np.diag(steps)) for s in (1, -1))
        slopes = (above - below).T / (2 * steps)
        return np.where(np.isfinite(slopes), slopes, 0.0)

    def is_linear(self, parameters: list[int]) -> bool:
        """Found by trial, with parameters near 1 and at the scale of each factor."""
        random, size = np.random.default_rng(0), len(self.names)
        points = self.space.from_unit(random.random((8, len(self.space))))
        widths = [factor.high - factor.low for factor in self.space]
        scales = np.array([1.0, 1.0, *widths, *np.reciprocal(widths)])[:, None, None]
        starts, moves = random.uniform(0.2, 0.7, (2, len(scales), 1, size)) * scales
        trials = starts + np.arange(3)[:, None] * moves * np.isin(np.arange(size), parameters)
        values = self.values(points, trials.reshape(-1, size)).reshape(len(scales), 3, -1)
        bend = np.abs(values[:, 0] - 2 * values[:, 1] + values[:, 2])
        slack = 1e-9 * np.abs(values).max(axis=1)
        return bool(np.isfinite(bend).any() and not (bend > slack).any())

    def explain(self) -> Explanation:
        return [
            f"The function {self.name} is more than arithmetic, so it has no formula, and it is "
            "saved as a dense table of its predictions.",
            *super().explain(),
        ]

    def portable(self) -> Fitted:
        """A table of the predictions, since a saved metamodel holds no code."""
        count = min(round(_TABLE_POINTS ** (1 / len(self.space))), _TABLE_POINTS_PER_FACTOR)
        axes = tuple(_axis(factor, count) for factor in self.space)
        if count < 5 or np.prod([float(len(axis)) for axis in axes]) > 10 * _TABLE_POINTS:
            raise InputError(
                f"The function {self.name} has too many factors to be saved as a table. Write it "
                "as a formula, or with NumPy arithmetic alone."
            )
        grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        points = grid.reshape(-1, len(axes))
        table = np.column_stack([self.mean(points), *self.uncertainty(points)])
        shared = {field.name: getattr(self, field.name) for field in fields(Regression)}
        tabulated = TabulatedFit(**shared, axes=axes, table=table.reshape(*grid.shape[:-1], 3))
        probes = self.space.spread(256)
        gap = np.abs(tabulated.mean(probes) - self.mean(probes))
        if (gap > 0.25 * self.std_error(probes) + 1e-6 * np.ptp(table[:, 0])).any():
            warn(
                f"The function {self.name} is saved as a table, which is off by up to "
                f"{np.nanmax(gap):.2g}. Write it as a formula to save it exactly."
            )
        return tabulated


def _axis(factor: Factor, count: int) -> Floats:
    if factor.levels:
        return np.arange(len(factor.levels), dtype=float)
    return np.unique(factor.from_unit(np.linspace(0, 1, count)))


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class TabulatedFit(Regression):
    """A saved function: `table` holds its mean and `uncertainty` on the grid of `axes`."""

    axes: tuple[Floats, ...]
    table: Floats

    def _read(self, points: Floats) -> Floats:
        from scipy.interpolate import interpn

        return interpn(self.axes, self.table, points, bounds_error=False, fill_value=None)

    def mean(self, points: Floats) -> Floats:
        return self._read(points)[:, 0]

    def uncertainty(self, points: Floats) -> Floats:
        return np.maximum(np.abs(self._read(points)[:, 1:]), [0, 1]).T

    def jacobian(self, points: Floats) -> Floats:
        raise self._no_code()

    def solve(self, points: Floats, means: Floats, weights: Floats) -> Floats:
        raise self._no_code()

    def _no_code(self) -> FitError:
        return FitError(f"{self.name} was saved as a table. Fit the function itself again.")

    def explain(self) -> Explanation:
        size = " by ".join(f"{len(axis):,}" for axis in self.axes)
        return [
            f"The function {self.name} was saved as a table of {size} predictions, which is "
            "interpolated linearly.",
            *super().explain(),
        ]
