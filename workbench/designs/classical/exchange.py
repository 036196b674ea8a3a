"""Coordinate exchange (Meyer and Nachtsheim, 1995): improve a design one value at a time."""

import math
from collections.abc import Callable, Sequence
from typing import Literal, TypeAlias

import numpy as np
from scipy import linalg

from workbench.data.errors import InputError
from workbench.data.factors import Space
from workbench.data.limits import require_within
from workbench.data.types import Floats
from workbench.designs.fixed import axis
from workbench.metamodels.regression.monomials import model_matrix, moment_matrix, monomials
from workbench.metamodels.regression.polynomial import Term

Criterion: TypeAlias = Literal["determinant", "variance", "bias"]

_STEPS = 21
_MAX_TERMS = 100
_MAX_SWEEPS = 30
#: Keeps the information matrix invertible while one run of a saturated design is taken out.
_RIDGE = 1e-6
#: Many designs have nearly the least bias; this weight on the variance chooses among them.
_VARIANCE_SHARE = 1e-3


class Exchange:
    """The search for one polynomial and one criterion. `size` is the number of coefficients."""

    def __init__(
        self, space: Space, criterion: Criterion, degree: int, terms: Sequence[Term] | None
    ) -> None:
        self.space, self.criterion = space, criterion
        if terms is None:
            terms = _possible(space, degree)
        elif not terms or not set(terms) <= set(_possible(space, 3)):
            raise InputError(
                f"Each term needs an exponent for each of {', '.join(space.names)}, adding up to "
                "3 or less: 0 for a factor with levels, and below an integer's count of values."
            )
        self.blocks = {
            i: linalg.helmert(len(f.levels)).T * math.sqrt(len(f.levels))
            for i, f in enumerate(space)
            if f.levels
        }
        shifts = sum(contrasts.shape[1] for contrasts in self.blocks.values())
        self.size = shifts + len(terms)
        require_within("terms for a computed design", self.size, _MAX_TERMS, "Lower the degree.")
        higher = _possible(space, max(map(sum, terms)) + 1) if criterion == "bias" else []
        self.terms = [*terms, *(term for term in higher if term not in terms)]
        self.moments = linalg.block_diag(np.eye(shifts), moment_matrix(self.terms))[: self.size]
        values = [axis(factor, _STEPS) for factor in space]
        self.columns = np.repeat(np.arange(len(space)), list(map(len, values)))
        self.values = np.concatenate(values)

    def search(self, points: int, repeats: int, seed: int) -> Floats:
        """The best runs from several random starts, with the last point there `repeats` times."""
        rng, counts = np.random.default_rng(seed), np.append(np.ones(points - 1), repeats)
        choices = [self.values[self.columns == i] for i in range(len(self.space))]
        starts = int(np.clip(5_000 // (points * len(self.terms)), 1, 12))
        found = [
            self._descend(np.column_stack([rng.choice(c, points) for c in choices]), counts)
            for _ in range(starts)
        ]
        return np.repeat(min(found, key=lambda pair: pair[0])[1], counts.astype(int), axis=0)

    def _descend(self, points: Floats, counts: Floats) -> tuple[float, Floats]:
        matrix, best = self._matrix(points), math.inf
        moves = np.arange(len(self.values))
        for _ in range(_MAX_SWEEPS):
            for row, count in enumerate(counts):
                others = np.delete(matrix * np.sqrt(counts)[:, None], row, axis=0)
                loss = self._loss_beside(others)
                rivals = np.tile(points[row], (len(moves), 1))
                rivals[moves, self.columns] = self.values
                rows = self._matrix(rivals)
                losses = loss(rows * math.sqrt(count))
                points[row], matrix[row] = rivals[losses.argmin()], rows[losses.argmin()]
            if losses.min() > best - 1e-5:
                break
            best = losses.min()
        return losses.min(), points

    def _matrix(self, points: Floats) -> Floats:
        """The columns of the shifts, of the fitted terms, and then of the terms left out."""
        shifts = [contrasts[points[:, i].astype(int)] for i, contrasts in self.blocks.items()]
        return np.hstack([*shifts, model_matrix(2 * self.space.to_unit(points) - 1, self.terms)])

    def _loss_beside(self, others: Floats) -> Callable[[Floats], Floats]:
        """The criterion for the runs `others` and one more, by rank-one updates."""
        fitted, left_out = np.hsplit(others, [self.size])
        moments, cross_moments = np.hsplit(self.moments, [self.size])
        information = fitted.T @ fitted + _RIDGE * np.eye(self.size)
        inverse = np.linalg.inv(information)
        aliases = inverse @ (fitted.T @ left_out)
        slope = moments @ aliases - cross_moments

        def loss(rows: Floats) -> Floats:
            new, new_left_out = np.hsplit(rows, [self.size])
            pull = new @ inverse
            growth = 1 + (pull * new).sum(axis=1)
            if self.criterion == "determinant":
                return -np.linalg.slogdet(information)[1] - np.log(growth)
            gain = (pull @ moments * pull).sum(axis=1) / growth
            variance = (moments * inverse).sum() - gain
            if self.criterion == "variance":
                return variance
            surprise = new_left_out - new @ aliases
            change = ((2 * pull @ slope + gain[:, None] * surprise) * surprise).sum(axis=1)
            bias = (aliases * (slope - cross_moments)).sum() + change / growth
            return bias + _VARIANCE_SHARE * variance

        return loss


def _possible(space: Space, degree: int) -> list[Term]:
    """The terms up to `degree` in the factors with ranges, as far as each has values for them."""
    highest = [0 if f.levels else f.high - f.low if f.integer else degree for f in space]
    return [term for term in monomials(len(space), degree) if np.less_equal(term, highest).all()]
