"""A fitted kriging: its predictions, their intervals and its account of itself."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from workbench.data.display import Explanation, Table
from workbench.data.types import Floats, Ints
from workbench.metamodels.kriging.forms import KrigingForm
from workbench.metamodels.kriging.process import Process
from workbench.metamodels.protocol import Fitted, Prediction
from workbench.metamodels.skewness import reaches

#: Predictions are made in blocks whose matrices have about this many entries.
_BLOCK_ENTRIES = 100_000
_ANCHORS = 384
#: The prior shrinks a warp or a link, which biases the fit where they bend hard. The variance grows
#: by a share for each unit of their squared coefficients past a mild sum, up to a limit.
_WIDENING, _MILD_BENDS, _MOST_WIDENING = 0.04, 5.0, 0.7
#: For each factor, kriging needs this many points and replications before it is believed.
_FEWEST_POINTS, _FEWEST_REPLICATIONS = 10, 30


class Holdout(NamedTuple):
    """Each point's mean less its prediction from the other points, and that error's variance."""

    errors: Floats
    variances: Floats


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class FittedKriging(Fitted):
    """A `process` for the response less `offset`, over `scale`; `counts` runs are behind it.

    Under common random numbers, each column of `shared_errors` is what one replication's streams
    added to the means, on the process's scale. It has no columns otherwise. `margin` multiplies
    the process's standard deviations, and `skewness` is that of a typical fitted value.
    """

    process: Process
    offset: float
    scale: float
    counts: Ints
    degrees_of_freedom: float
    shared_errors: Floats
    margin: float = 1.0
    notes: tuple[str, ...] = ()
    skewness: float = 0.0

    def _blocks(self, points: Floats) -> list[Floats]:
        count = 1 + len(points) * max(len(self.counts), 100) // _BLOCK_ENTRIES
        return np.array_split(self.space.to_unit(points), count)

    def mean(self, points: Floats) -> Floats:
        scaled = np.concatenate([self.process.mean(block) for block in self._blocks(points)])
        return self.offset + self.scale * scaled

    def interval(self, points: Floats, confidence: float) -> Prediction:
        mean, deviation = np.hstack([self._latent(block) for block in self._blocks(points)])
        below, above = np.outer(self.reaches(confidence), deviation)
        ends = (self.process.link.invert(end) for end in (mean, mean - below, mean + above))
        return Prediction(*(self.offset + self.scale * end for end in ends))

    def reaches(self, confidence: float) -> Floats:
        """How many standard deviations an interval reaches below its estimate, and above it."""
        return reaches(self.degrees_of_freedom, self.skewness, confidence)

    def _latent(self, unit: Floats) -> Floats:
        latent = self.process.latent(unit)
        shared = np.linalg.norm(self._shared_shifts(unit), axis=1)
        return np.array([latent.mean, np.hypot(self._widening * latent.deviation, shared)])

    @property
    def _widening(self) -> float:
        covariance = self.process.covariance
        warps = self.process.hyper[: len(covariance.nodes) * covariance.bends]
        bends = np.r_[warps, self.process.link.coefficients]
        growth = np.clip(_WIDENING * (bends @ bends - _MILD_BENDS), 0.0, _MOST_WIDENING)
        return self.margin * float(np.sqrt(1 + growth))

    def _shared_shifts(self, unit: Floats) -> Floats:
        if not self.shared_errors.size:
            return np.empty((len(unit), 0))
        return self.process.response_to(unit, self.shared_errors)

    def draw(self, points: Floats, count: int, rng: np.random.Generator) -> Floats:
        """`count` responses that the samples leave plausible, a row each.

        They are drawn exactly at a few hundred anchors, and carried to `points` by kriging.
        """
        process = self.process
        anchors = process.latent(self.space.to_unit(self.space.spread(_ANCHORS)))
        values, vectors = np.linalg.eigh(process.between(anchors, anchors))
        kept = values > max(1e-9 * values[-1], 1e-13)
        pulls = (
            vectors[:, kept]
            / np.sqrt(values[kept])
            @ rng.normal(0, self._widening, (kept.sum(), count))
        )
        common = rng.normal(size=(self.shared_errors.shape[1], count))
        draws = []
        for block in self._blocks(points):
            latent = process.latent(block)
            shifts = process.between(latent, anchors) @ pulls + self._shared_shifts(block) @ common
            draws.append(process.link.invert(latent.mean + shifts.T))
        return self.offset + self.scale * np.hstack(draws)

    def draws_allow_for(self) -> str:
        return "simulation noise, the shape between the points and numerical integration"

    def too_few_runs(self) -> bool:
        size = math.prod(f.high - f.low + 1 if f.discrete else math.inf for f in self.space)
        if len(self.counts) >= size:
            return bool(self.counts.min() < 2)
        points, runs = len(self.space) * np.array([_FEWEST_POINTS, _FEWEST_REPLICATIONS])
        return bool(len(self.counts) < min(points, size / 2) or self.counts.sum() < runs)

    def leave_one_out(self) -> Holdout:
        """In closed form, in units of `scale`."""
        return Holdout(*self.process.leave_one_out())

    @property
    def form(self) -> KrigingForm:
        """The structure of the process."""
        covariance = self.process.covariance
        linked = len(self.process.link.coefficients) > 0
        return KrigingForm(
            covariance.kernel, bool(covariance.nodes), linked, len(covariance.terms) > 1
        )

    def explain(self) -> Explanation:
        *_, (_, _, lengths) = self.process.covariance.scales(self.process.hyper)
        table = Table(
            "Length scales",
            ("factor", "length scale, as a share of the range"),
            list(zip(self.space.names, lengths.tolist(), strict=True)),
            "The response changes faster along a factor with a shorter length scale.",
        )
        lead = f"Stochastic kriging on {len(self.counts):,} points: {self.form.describe()}."
        return [lead, *self.notes, table]
