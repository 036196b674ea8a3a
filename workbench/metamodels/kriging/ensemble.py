"""Gaussian processes of several forms, fitted to the same samples with one model of the noise."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from workbench.data.errors import InputError
from workbench.data.samples import Samples
from workbench.data.types import Floats
from workbench.metamodels.kriging.condensing import cells, condense
from workbench.metamodels.kriging.covariance import Covariance
from workbench.metamodels.kriging.noise import NEGLIGIBLE, Noise, smooth_noise
from workbench.metamodels.kriging.process import Process
from workbench.metamodels.kriging.warping import LINK_BENDS, LINK_FRINGE, WARP_BENDS, factor_nodes

#: Hyperparameters are found from no more points than this.
_TUNING_POINTS = 400
#: Each sweep's steps, and by how much a form's log evidence may trail the best and stay in.
_SWEEPS = ((12, 24.0), (12, 12.0), (6, 7.0))
_ROUGH_SWEEPS = ((10, 12.0), (5, 7.0))
#: Weights go as this power of the evidence: no form is exactly true, so none should rule too soon.
_TEMPER = 0.5
#: The most weight that forms with a Gaussian kernel get together. Runs can favour an infinitely
#: smooth response and still not show it, and where it is not so their intervals are far too narrow.
_MOST_GAUSSIAN = 0.5
_MOST_ADDITIVE_FACTORS = 10


@dataclass(frozen=True)
class Form:
    """The structure of one process; see `Kriging` for the meaning of each field."""

    kernel: str = "matern52"
    warp: bool = False
    link: bool = False
    additive: bool = False

    def describe(self) -> str:
        """The structure in a few words."""
        kernel = "Gaussian" if self.kernel == "gaussian" else f"Matérn {self.kernel[-2]}/2"
        extras = {
            "warped factors": self.warp,
            "rescaled response": self.link,
            "additive parts": self.additive,
        }
        return ", ".join([f"{kernel} kernel", *(name for name, used in extras.items() if used)])


def usual_forms(factors: int) -> list[Form]:
    """The forms that the automatic metamodel averages over, the pilot first."""
    forms = [
        Form(warp=True),
        Form(link=True),
        Form(warp=True, link=True),
        Form("gaussian"),
        Form("gaussian", link=True),
        Form("matern32", warp=True, link=True),
        Form("matern12", warp=True),
    ]
    if 1 < factors <= _MOST_ADDITIVE_FACTORS:
        forms += [
            Form("gaussian", additive=True),
            Form(link=True, additive=True),
            Form(warp=True, link=True, additive=True),
        ]
    return forms


@dataclass(frozen=True, eq=False)
class Scaled:
    """Samples in the unit cube, with a response that is `offset + scale * means`.

    `squares` are the sums of squares about each point's own mean.
    """

    points: Floats
    levels: tuple[int, ...]
    means: Floats
    squares: Floats
    counts: Floats
    freedom: Floats
    offset: float
    scale: float

    @classmethod
    def of(cls, samples: Samples) -> Scaled:
        """Rescale samples. Equal replications among noisy ones get half the least variance seen.

        Zeros from a rare event show that the variance is small there, not that it is nothing.
        """
        known = np.isfinite(samples.variances) & (samples.counts > 1)
        variances = np.where(known, samples.variances, 0.0)
        offset = float(samples.means.min())
        scale = max(np.ptp(samples.means), np.sqrt((variances / samples.counts).max()))
        scale = float(scale or abs(offset) or 1.0)
        variances = variances / scale / scale
        if (noisy := variances > NEGLIGIBLE).any():
            variances = np.maximum(variances, variances[noisy].min() / 2)
        freedom = np.where(known, samples.counts - 1.0, 0.0)
        return cls(
            samples.space.to_unit(samples.points),
            tuple(len(factor.levels) for factor in samples.space),
            (samples.means - offset) / scale,
            variances * freedom,
            samples.counts.astype(float),
            freedom,
            offset,
            scale,
        )

    def take(self, rows: Sequence[int]) -> Scaled:
        """Some of the points, on the same scale."""
        return replace(
            self,
            points=self.points[rows],
            means=self.means[rows],
            squares=self.squares[rows],
            counts=self.counts[rows],
            freedom=self.freedom[rows],
        )

    @property
    def deterministic(self) -> bool:
        """Whether there are replications, and they all agree."""
        return bool(self.freedom.any() and self.squares.max() <= NEGLIGIBLE)


@dataclass(frozen=True, eq=False)
class Ensemble:
    """A process for each form, its weight, and the noise that they share.

    `samples` are those that were used, and `note` says how, if they are not those given.
    """

    samples: Samples
    note: str
    data: Scaled
    forms: Sequence[Form]
    processes: Sequence[Process]
    weights: Floats
    noise: Noise


def fit_ensemble(samples: Samples, forms: Sequence[Form], *, rough: bool = False) -> Ensemble:
    """Fit every form, the first one as the pilot. Samples that are too many are condensed.

    A `rough` fit is quicker, and good enough to choose points by.
    """
    _require_enough(samples)
    samples, note = condense(samples)
    data, sweeps = Scaled.of(samples), _ROUGH_SWEEPS if rough else _SWEEPS
    if len(samples) <= _TUNING_POINTS:
        processes, weights, noise = _fit_in_turns(data, forms, sweeps)
    else:
        rows = [c[np.argmax(samples.counts[c])] for c in cells(samples, _TUNING_POINTS)]
        processes, weights, noise = _extend(data, *_fit_in_turns(data.take(rows), forms, sweeps))
    # A copy sheds the matrices that fitting cached.
    return Ensemble(samples, note, data, forms, [replace(p) for p in processes], weights, noise)


def _require_enough(samples: Samples) -> None:
    replicated = (np.isfinite(samples.variances) & (samples.counts > 1)).any()
    if len(samples) < (2 if replicated else 3):
        raise InputError(
            f"Too few points for kriging: it needs 3 distinct points, or 2 with replications, and "
            f"there are {len(samples)}. Add points, or raise --budget."
        )
    if not np.isfinite(samples.means).all() or np.isinf(samples.variances).any():
        raise InputError(f"{samples.response} is not finite at every point. Mend or rescale it.")


def _fit_in_turns(
    data: Scaled, forms: Sequence[Form], sweeps: Sequence[tuple[int, float]]
) -> tuple[list[Process], Floats, Noise]:
    """Fit the mean and the noise in turns, since each needs the other."""
    noise = _first_noise(data)
    variances = noise.variance(data.points, data.means)
    pilot = _start(replace(forms[0], link=False), data, variances, data.means).tune(15)
    noise, variances = _renew_noise(data, [pilot], np.ones(1), noise)
    processes = [_start(form, data, variances, pilot.fitted, pilot) for form in forms]
    weights = np.ones(len(forms))
    for steps, margin in sweeps:
        evidence = np.full(len(forms), -np.inf)
        for index in np.flatnonzero(weights):
            processes[index] = processes[index].tune(steps).settle()
            evidence[index] = processes[index].evidence()
        weights = _weigh(forms, evidence, margin)
        if (steps, margin) != sweeps[-1]:
            noise, variances = _renew_noise(data, processes, weights, noise)
            processes = [_with_noise(process, variances / data.counts) for process in processes]
    return processes, weights, noise


def _weigh(forms: Sequence[Form], evidence: Floats, margin: float) -> Floats:
    """Weights by log evidence. A form that trails the best by more than `margin` gets none."""

    def among(chosen: np.ndarray) -> Floats:
        kept = chosen & (evidence >= evidence[chosen].max() - margin)
        return softmax(np.where(kept, _TEMPER * evidence, -np.inf))

    gaussian = np.array([form.kernel == "gaussian" for form in forms])
    weights = among(np.ones(len(forms), dtype=bool))
    if gaussian.all() or weights[gaussian].sum() <= _MOST_GAUSSIAN:
        return weights
    return _MOST_GAUSSIAN * among(gaussian) + (1 - _MOST_GAUSSIAN) * among(~gaussian)


def _extend(
    data: Scaled, processes: list[Process], weights: Floats, noise: Noise
) -> tuple[list[Process], Floats, Noise]:
    """Condition two of the processes that were tuned on some of the points on them all.

    They are the best, and the next best whose kernel is not Gaussian.
    """
    best, *others = np.argsort(-weights).tolist()
    rougher = [index for index in others if processes[index].covariance.kernel != "gaussian"]
    weights = np.where(np.isin(np.arange(len(weights)), [best, *rougher[:1]]), weights, 0.0)
    for index in np.flatnonzero(weights):
        centres = processes[index].mean(data.points)
        variances = noise.variance(data.points, centres) / data.counts
        whole = replace(processes[index], points=data.points, means=data.means, noise=variances)
        processes[index] = replace(whole, centres=centres).tune(2).settle(1)
    return processes, weights / weights.sum(), noise


def _first_noise(data: Scaled) -> Noise:
    if not data.freedom.any():
        return Noise(float(np.log(1e-3)), 0.0)
    return smooth_noise(data.points, data.levels, data.means, data.squares, data.freedom)


def _start(
    form: Form, data: Scaled, variances: Floats, centres: Floats, pilot: Process | None = None
) -> Process:
    factors = tuple(range(len(data.levels)))
    mains = [(factor,) for factor in factors] if form.additive and len(factors) > 1 else []
    varied = [j for j in factors if not data.levels[j] and len(np.unique(data.points[:, j])) > 4]
    nodes = {j: factor_nodes(data.points[:, j]) for j in varied if form.warp}
    bends = max(2, WARP_BENDS // len(factors))
    covariance = Covariance(form.kernel, (*mains, factors), data.levels, nodes, bends)
    hyper = np.zeros(covariance.size + 1 + form.link * LINK_BENDS)
    if pilot is not None:
        # The term of all factors comes last in every form.
        own, known = covariance.size, pilot.covariance.size
        hyper[own - len(factors) - 1 : own] = pilot.hyper[known - len(factors) - 1 : known]
        if form.warp and pilot.covariance.nodes:
            hyper[: len(nodes) * bends] = pilot.hyper[: len(nodes) * bends]
    doubt = 0.0 if data.deterministic else float(np.sqrt(2 / (data.freedom.sum() + 0.08)))
    noise = variances / data.counts
    return Process(covariance, data.points, data.means, noise, doubt, centres, hyper, LINK_FRINGE)


def _with_noise(process: Process, noise: Floats) -> Process:
    hyper = process.hyper.copy()
    hyper[process.covariance.size] = 0.0
    return replace(process, noise=noise, hyper=hyper)


def _renew_noise(
    data: Scaled, processes: Sequence[Process], weights: Floats, before: Noise
) -> tuple[Noise, Floats]:
    """The noise from replications and residuals together, and its variances at the points."""
    if data.deterministic:
        return before, before.variance(data.points, data.means)
    used = [(w, process) for w, process in zip(weights, processes, strict=True) if w > 1e-3]
    fitted = np.average([p.fitted for _, p in used], axis=0, weights=[w for w, _ in used])
    share = sum(w * p.residual_share() for w, p in used)
    squares = data.squares + data.counts * sum(w * (data.means - p.fitted) ** 2 for w, p in used)
    noise = smooth_noise(data.points, data.levels, fitted, squares, data.freedom + share, before)
    return noise, noise.variance(data.points, fitted)
