"""Gaussian processes of several forms, fitted to the same samples with one model of the noise."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from scipy.special import softmax

from workbench.data.errors import InputError
from workbench.data.samples import Samples
from workbench.data.types import Floats, Ints
from workbench.metamodels.kriging.condensing import cells, condense
from workbench.metamodels.kriging.covariance import Covariance
from workbench.metamodels.kriging.forms import KrigingForm
from workbench.metamodels.kriging.noise import EqualNoise, pooled_noise, smooth_noise
from workbench.metamodels.kriging.process import Process
from workbench.metamodels.kriging.scaled import Scaled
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
#: From this `tail` on, a few large runs can pass for a feature of the response.
LONG_TAIL = 2.0
#: A process is settled when its fit is this near its centres, as a share of their sizes.
_SETTLED = 0.002
#: A fit that runs away is looked for at so many points: on one factor, and on more.
_PROBES = (256, 4_096)


@dataclass(frozen=True, eq=False)
class Ensemble:
    """A process for each form, its weight, and the noise that they share.

    `samples` are those that were used, and `note` says how, if they are not those given.
    """

    samples: Samples
    note: str
    data: Scaled
    processes: Sequence[Process]
    weights: Floats
    noise: EqualNoise

    @property
    def leader(self) -> Process:
        """The process with the most weight."""
        return self.processes[int(np.argmax(self.weights))]

    @property
    def variances(self) -> Floats:
        """The variance of one replication at each point, on the scale of `data`."""
        return self.leader.multiplier * self.leader.noise * self.data.counts

    @property
    def fitted(self) -> Floats:
        """The weighted average of the processes at each point, on that scale too."""
        fits = [process.fitted for process in compress(self.processes, self.weights)]
        return self.weights[self.weights > 0] @ np.array(fits)

    @property
    def tail(self) -> float:
        """About how far out the runs lie that skew the noise, in ranges of the fitted response.

        It is the residuals' third moment over their second, to which any bias is in proportion.
        """
        residuals, _ = self.residuals()
        size = (residuals @ residuals) * np.ptp(self.fitted)
        return 0.0 if self.data.deterministic else abs((residuals**3).sum()) / max(size, 1e-30)

    def residuals(self) -> tuple[Floats, Ints]:
        """Each run less the fit, and the row of its point. Without the runs, each mean's."""
        data, values, fitted = self.data, self.samples.values, self.fitted
        if values is None:
            return (data.means - fitted) * np.sqrt(data.counts), np.arange(len(data.means))
        rows = self.samples.index
        return (values - data.offset) / data.scale - fitted[rows], rows


def fit_ensemble(
    samples: Samples, forms: Sequence[KrigingForm], *, rough: bool = False, evenly: bool = True
) -> Ensemble:
    """Fit every form, the first one as the pilot. Samples that are too many are condensed.

    A `rough` fit is quicker, and good enough to choose points by. Without `evenly` it keeps the
    average of the runs however they crowd, which suits a search that has closed in on one place.
    """
    _require_enough(samples)
    samples, note = condense(samples)
    data, sweeps = replace(Scaled.of(samples), evenly=evenly), _ROUGH_SWEEPS if rough else _SWEEPS
    if len(samples) <= _TUNING_POINTS:
        processes, weights, noise = _fit_in_turns(samples, data, forms, sweeps)
    else:
        rows = sorted(c[np.argmax(samples.counts[c])] for c in cells(samples, _TUNING_POINTS))
        tuned = _fit_in_turns(samples.take(rows), data.take(rows), forms, sweeps)
        processes, weights, noise = _extend(data, *tuned)
    # A copy sheds the matrices that fitting cached.
    processes = [
        process.balanced(data.even_counts)
        if weight and not data.deterministic
        else replace(process)
        for process, weight in zip(processes, weights, strict=True)
    ]
    if evenly and not rough and len(samples) <= _TUNING_POINTS:
        wild = [w > 0 and _runs_away(p, samples) for p, w in zip(processes, weights, strict=True)]
        if any(wild):
            tame = [replace(f, link=f.link and not w) for f, w in zip(forms, wild, strict=True)]
            return replace(fit_ensemble(samples, tame), note=note)
    return Ensemble(samples, note, data, processes, weights, noise)


def _runs_away(process: Process, samples: Samples) -> bool:
    """Whether a link takes the estimates further past the means than their noise can support.

    A link that flattens out to fit one large run has an inverse that soars just beyond it. In
    ranges of the means, a fit may pass them by one over their largest standard error.
    """
    if not len(process.link.coefficients):
        return False
    space = samples.space
    shape = _PROBES[len(space) > 1], len(space)
    # Stretched, so that the probes take in the faces and corners of the region.
    unit = np.random.default_rng(0).uniform(-0.1, 1.1, shape).clip(0, 1)
    beyond = np.abs(process.mean(space.to_unit(space.from_unit(unit))) - 0.5).max() - 0.5
    return bool(beyond * np.sqrt(process.multiplier * process.noise.max()) > 1)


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
    samples: Samples,
    data: Scaled,
    forms: Sequence[KrigingForm],
    sweeps: Sequence[tuple[int, float]],
) -> tuple[list[Process], Floats, EqualNoise]:
    """Fit the mean and the noise in turns, since each needs the other.

    The first fit weights all runs alike, so that no large run is discounted before it has had
    its effect on the mean. Its residuals also show how stiff the later fits must be.
    """
    pooled = pooled_noise(data.scatter)
    variances = pooled.variance(data.points, data.means)
    pilot = _start(replace(forms[0], link=False), data, variances, data.means).tune(15)
    noise = _renew_noise(data, [pilot], np.ones(1), pooled)
    stiffness = _stiffness(Ensemble(samples, "", data, [pilot], np.ones(1), noise))
    if stiffness > 1:
        pilot = replace(pilot, stiffness=stiffness).tune(8)
        noise = _renew_noise(data, [pilot], np.ones(1), pooled)
    processes = [_start(form, data, variances, pilot.fitted, pilot) for form in forms]
    weights = np.ones(len(forms))
    for steps, margin in sweeps:
        evidence = np.full(len(forms), -np.inf)
        for index in np.flatnonzero(weights):
            tuned = _with_noise(processes[index], data, noise).tune(steps)
            processes[index] = _settle(tuned, data, noise)
            evidence[index] = processes[index].evidence() / stiffness
        weights = _weigh(forms, evidence, margin)
        if (steps, margin) != sweeps[-1]:
            noise = _renew_noise(data, processes, weights, noise)
    return processes, weights, noise


def _stiffness(pilot: Ensemble) -> float:
    """By how much the likelihood overstates the evidence for a bend in the response.

    It takes the noise to be normal, and so a run that dwarfs the response's range for a peak. The
    variance then follows that peak, the quiet points beside it gain weight, and the fit grows
    sure of a shape that one run made. No run is worth less than the kurtosis says.
    """
    return float(np.clip((pilot.tail / LONG_TAIL) ** 2, 1.0, pilot.noise.dispersion))


def _settle(process: Process, data: Scaled, noise: EqualNoise, steps: int = 6) -> Process:
    """Move the centres to the fit, and the noise with them, as in a generalised linear model.

    With the noise held still, a fit could ignore a high point at little cost, since its variance
    is large. Here the lower the fit, the smaller the variance and the dearer the miss.
    """
    for _ in range(steps):
        moves, sizes = process.fitted - process.centres, noise.sizes(process.centres)
        if np.abs(moves / sizes).max() < _SETTLED:
            break
        # No size more than doubles or halves, since whole steps can swing to and fro.
        centres = process.centres + 0.8 * moves / (1 + np.abs(moves) / sizes)
        variances = noise.variance(data.points, centres) / data.counts
        process = replace(process, centres=centres, noise=variances)
    return process


def _weigh(forms: Sequence[KrigingForm], evidence: Floats, margin: float) -> Floats:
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
    data: Scaled, processes: list[Process], weights: Floats, noise: EqualNoise
) -> tuple[list[Process], Floats, EqualNoise]:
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
        processes[index] = _settle(replace(whole, centres=centres).tune(2), data, noise, 1)
    return processes, weights / weights.sum(), noise


def _start(
    form: KrigingForm,
    data: Scaled,
    variances: Floats,
    centres: Floats,
    pilot: Process | None = None,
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
    doubt = 0.0 if data.deterministic else float(np.sqrt(2 / (data.freedom + 0.08)))
    noise = variances / data.counts
    start = Process(covariance, data.points, data.means, noise, doubt, centres, hyper, LINK_FRINGE)
    return start if pilot is None else replace(start, stiffness=pilot.stiffness)


def _with_noise(process: Process, data: Scaled, noise: EqualNoise) -> Process:
    hyper = process.hyper.copy()
    hyper[process.covariance.size] = 0.0
    variances = noise.variance(data.points, process.centres)
    return replace(process, noise=variances / data.counts, hyper=hyper)


def _renew_noise(
    data: Scaled, processes: Sequence[Process], weights: Floats, before: EqualNoise
) -> EqualNoise:
    """The noise about the average of the processes.

    Only a point with one run gives its residual. Elsewhere a place that the fit has missed would
    pass for a noisy one, and get still less weight.
    """
    if data.deterministic:
        return before
    used = weights > 1e-3
    shares, kept = weights[used] / weights[used].sum(), list(compress(processes, used))
    fits = np.array([p.balanced(data.even_counts).fitted for p in kept])
    free = np.array([p.residual_share() for p in kept])
    given = np.array([p.multiplier * p.noise for p in kept])
    fitted = shares @ fits
    errors = np.sqrt(shares @ (given * (1 - free) + (fits - fitted) ** 2))
    own, single = data.scatter, data.scatter.freedom == 0
    scatter = own._replace(
        squares=np.where(single, data.counts * (shares @ (data.means - fits) ** 2), own.squares),
        freedom=np.where(single, shares @ free, own.freedom),
    )
    trust = kept[0].stiffness ** -0.5
    return smooth_noise(data, scatter, fitted, errors, before.dispersion, trust)
