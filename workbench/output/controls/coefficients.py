"""The coefficients of the controls, learned from short batches first and whole runs last.

Batches are many, but a draw also acts on the batches after its own. Whole runs miss nothing, but
are few. So each stage fits only what the one before has left over, and shrinks towards no change.

The first axis of every array counts the folds, which are fitted side by side.
"""

import numpy as np

from workbench.data.types import Floats
from workbench.output.controls.events import rare_events
from workbench.output.controls.folds import Folds
from workbench.output.controls.ridge import LEAST_FREEDOM, Equations, positive, project_out
from workbench.output.controls.table import EDGES, FIRST_CONTROL, RESPONSE, ControlTable

#: Batches that give any effect of the controls less chance than the first are taken to show none.
#: Whole runs, which also show late effects, must then give one more chance than the second.
LEAST_CHANCE, LEAST_LATE_CHANCE = 0.25, 0.5
#: A stage needs so many degrees of freedom to pick out the controls that matter.
FREEDOM_TO_SELECT = 15
#: One on whole runs needs one more than `LEAST_FREEDOM` for each control, up to so many.
MORE_FOR_RUNS = 5
#: A control is used only if it is above its mean in so many rows, and below it in so many.
EACH_SIDE = 3
#: The prior deviation of a coefficient: for a plain sum, for a branch, and for any other.
PLAIN, BRANCH, OTHER = 1.0, 0.3, 0.6
#: A later stage may multiply the coefficients by the first, or by its freedom over the second. An
#: earlier one that found no evidence leaves tiny ones, which one large run could otherwise blow up.
MOST_GROWTH, FREEDOM_TO_GROW = 2.0, 15
#: Nor does it use a column that rests in effect on fewer rows than this. A run with a rare event
#: has large controls of either sign, and any of them would seem to explain it.
FEWEST_ROWS = 3.0
#: A borrowed correction is scaled down if its variance is over so many times the response's,
MOST_VARIANCE = 1.5
#: at any point that is at most so many times as far as the nearest that can tell.
NEARLY = 1.5


def coefficients(table: ControlTable, folds: Folds) -> Floats:
    """A row of coefficients for each fold."""
    batches = table.batches[folds.training]
    events = rare_events(table, batches, folds)
    if events.coefficients.any():
        batches[..., RESPONSE] -= _luck(batches, events.coefficients)
    weights = events.trust * _weights(batches[..., RESPONSE], folds)
    spread = np.array([_spread(name) for name in table.names])
    found = np.zeros((len(batches), len(spread)))
    finest = batches.shape[2]
    for count in (finest, 2, 1) if finest > 1 else (1,):
        idle = (1 < count < finest) & ~found.any(axis=1)
        if idle.all():
            continue
        merged = np.eye(count).repeat(finest // count, axis=1) @ batches  # sums of neighbours
        rows, freedom = folds.centred(merged, weights)
        if count > 1:
            rows, freedom = _without_edges(rows), freedom - (EDGES.stop - EDGES.start)
        scant = freedom < LEAST_FREEDOM + (count == 1) * min(len(spread), MORE_FOR_RUNS)
        if scant.all():
            break
        rows[scant | idle] = 0
        y, x = rows[..., RESPONSE], rows[..., FIRST_CONTROL:]
        scales = _scales(merged[..., FIRST_CONTROL:] * weights[:, :, None, None])
        scales[events.barred] = np.inf
        if count == finest:
            least = LEAST_CHANCE if count > 1 else 0.0
            found = _first(x / scales[:, None], y, freedom, spread, least) / scales
        else:
            found = _refined(found, x, y, scales, freedom, spread)
    if folds.distances.any():
        found *= _local_share(found, batches, folds)[:, None]
    return events.coefficients + found


def _luck(batches: Floats, found: Floats) -> Floats:
    """The part of each batch's response that its fold's coefficients account for."""
    return (batches[..., FIRST_CONTROL:] @ found[:, None, :, None])[..., 0]


def _spread(name: str) -> float:
    kind = name.rpartition("|")[2]
    return PLAIN if kind == "d" else BRANCH if kind.startswith("<") else OTHER


def _weights(responses: Floats, folds: Folds) -> Floats:
    """Less for training runs at distant or noisy points; zero where there is no run."""
    present = folds.training >= 0
    if not folds.distances.any():
        return present.astype(float)
    noise = _noise(responses, folds)
    typical = np.median(noise, axis=1) + 1e-3 * noise.mean(axis=1)
    noise = noise / positive(typical)[:, None] + 0.3
    reach = folds.distances / positive(folds.distances.max(axis=1))[:, None]
    return present * np.exp(-1.5 * reach**2) / np.sqrt(noise)


def _local_share(found: Floats, batches: Floats, folds: Folds) -> Floats:
    """How much of each fold's coefficients suits its own point, or else the nearest ones.

    Those that are borrowed from noisy points would add noise to a quiet one.
    """
    ratios = _noise(batches[..., RESPONSE], folds) / _noise(_luck(batches, found), folds)
    distances = np.where(np.isnan(ratios) | (folds.training < 0), np.inf, folds.distances)
    nearest = distances <= NEARLY * distances.min(axis=1, keepdims=True)
    return np.fmin.reduce(MOST_VARIANCE * ratios, axis=1, where=nearest, initial=1)


def _noise(values: Floats, folds: Folds) -> Floats:
    """For each training run, the mean square of the batches' `values` about its point's mean."""
    deviations = values - folds.point_means(values.mean(axis=2, keepdims=True))
    return folds.point_means((deviations**2).mean(axis=2, keepdims=True))[..., 0]


def _without_edges(rows: Floats) -> Floats:
    """`rows`, less what is explained by the work that a batch takes over and leaves behind.

    That work is the effect of draws in one batch on the next, so the controls get its credit.
    """
    for column in range(EDGES.start, EDGES.stop):
        edge = rows[..., column]
        rows = project_out(rows, edge / positive(np.linalg.norm(edge, axis=1))[:, None])
    return rows


def _scales(controls: Floats) -> Floats:
    """The length of each control's column; infinite for one that is not to be used.

    A control that was seldom on one side of its mean, such as a branch that was never taken,
    varies far less in these runs than it can, and would get far too large a coefficient.
    """
    controls = controls.reshape(len(controls), -1, controls.shape[-1])
    ones = np.ones(controls.shape[1])
    seen = np.minimum(ones @ (controls > 0), ones @ (controls < 0))
    lengths = np.sqrt(np.einsum("frc,frc->fc", controls, controls))
    return np.where(seen >= EACH_SIDE, positive(lengths), np.inf)


def _first(x: Floats, y: Floats, freedom: Floats, spread: Floats, least: float) -> Floats:
    """A ridge fit, and a second that penalises each control by how little it did in the first.

    The coefficients are zero where the chance of any effect is below `least`.
    """
    equations = Equations.of(x, y, freedom)
    even, chance = equations.solve(spread[None])
    doubtful = chance < least
    even[doubtful] = chance[doubtful] = 0
    if doubtful.all():
        return even
    sizes = np.abs(even) / positive(np.abs(even).max(axis=1))[:, None]
    selective, _ = equations.solve(np.sqrt(0.95 * sizes + 0.05 * spread**2))
    return np.where((freedom >= FREEDOM_TO_SELECT)[:, None], chance[:, None] * selective, even)


def _refined(
    found: Floats, x: Floats, y: Floats, scales: Floats, freedom: Floats, spread: Floats
) -> Floats:
    """`found`, rescaled as a whole and adjusted control by control, as far as these rows say."""
    fitted = x @ found[..., None]
    length = positive(np.linalg.norm(fitted, axis=1))
    columns = np.concatenate([fitted / length[:, None], x / scales[:, None]], axis=2)
    squares = columns * columns
    columns *= (squares.sum(axis=1) ** 2 >= FEWEST_ROWS * (squares * squares).sum(axis=1))[:, None]
    equations = Equations.of(columns, y - fitted[..., 0], freedom)
    change, chance = equations.solve(np.append(PLAIN, spread)[None])
    change[~found.any(axis=1) & (chance < LEAST_LATE_CHANCE)] = 0
    most = np.maximum(MOST_GROWTH, freedom / FREEDOM_TO_GROW)[:, None]
    return found * np.clip(1 + change[:, :1] / length, 0, most) + change[:, 1:] / scales
