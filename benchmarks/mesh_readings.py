"""Is there a reading of Santos and Santos (2008) whose MSE is least at 112 points?

python benchmarks/mesh_readings.py [REPEATS]

The mesh is grown here, apart from the workbench's design, so that its rules can be varied. To
save time each point is simulated once, and a mesh draws 20 of its 30 replications.
"""

import itertools
import sys
from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

import workbench as wb
from workbench.simulation.seeds import Seed, point_key
from workbench_experiments.sequential.paper import RUN_LENGTH, TABLE_3, TWO_FACTORS

MODEL = wb.load_model("auto-factory")
DIAGONALS = ([(0, 1, 2), (1, 2, 3)], [(0, 1, 3), (0, 2, 3)])
# Whether areas and sides are measured in scaled units, and whether a side counts the response.
MESHES = {
    "scaled, sides in the factors": (True, False),
    "scaled, sides with the response": (True, True),
    "in minutes, sides in the factors": (False, False),
    "in minutes, sides with the response": (False, True),
}
# The power of the variance that divides each squared error, in the fit and in the MSE.
WEIGHTS = {"r/s²": (1, 1), "r/s": (0.5, 0.5), "none": (0, 0), "r/s² in the MSE only": (0, 1)}


@cache
def replications(point):
    inputs, warmup = dict(zip(TWO_FACTORS, point, strict=True)), RUN_LENGTH["warmup"]
    runs = (MODEL.start(inputs, Seed(0, point_key(inputs), j)) for j in range(30))
    times = (run.advance(sum(RUN_LENGTH.values()))["time_in_system"].values for run in runs)
    return np.array([values[warmup:].mean() for values in times])


def grow(triangles, scaled, with_response, rng):
    """The points of a mesh in order, and 20 replications at each."""
    points = list(itertools.product(*TWO_FACTORS.values()))
    values = [rng.choice(replications(point), 20, replace=False) for point in points]
    while len(points) < max(TABLE_3):
        vertices = np.column_stack([points, np.mean(values, axis=1)])
        vertices = vertices / np.ptp(vertices, axis=0) if scaled else vertices
        a, b, c = vertices[np.array(triangles).T]
        largest = triangles[np.linalg.norm(np.cross(b - a, c - a), axis=1).argmax()]
        sides = np.array(list(itertools.combinations(largest, 2)))
        steps = (vertices[sides[:, 0]] - vertices[sides[:, 1]])[:, : 2 + with_response]
        side, new = set(sides[np.linalg.norm(steps, axis=1).argmax()].tolist()), len(points)
        points.append(tuple(np.mean([points[end] for end in side], axis=0).tolist()))
        values.append(rng.choice(replications(points[-1]), 20, replace=False))
        halves = [(*(set(t) - {end}), new) for t in triangles if side <= set(t) for end in side]
        triangles = [t for t in triangles if not side <= set(t)] + halves
    return np.array(points), np.array(values)


def surface(t, points):
    a, b = points.T
    return t[0] + t[1] * np.arctan(t[2] * a + t[3] * a * b + t[4] + t[5] * b + t[6] * b * b)


def mse(points, values, in_fit, in_mse):
    means, variances, start = values.mean(axis=1), values.var(axis=1, ddof=1), TABLE_3[112][:7]
    fit = least_squares(
        lambda t: (surface(t, points) - means) / variances ** (in_fit / 2),
        start,
        method="lm",
        x_scale=np.abs(start),
    )
    weights = 20 / variances**in_mse if in_mse else 1
    return np.sum(weights * (surface(fit.x, points) - means) ** 2) / (len(points) - len(start))


def main(repeats=6):
    rng, rows = np.random.default_rng(0), []
    for mesh, diagonal, _ in itertools.product(MESHES, DIAGONALS, range(repeats)):
        points, values = grow(diagonal, *MESHES[mesh], rng)
        for weights, powers in WEIGHTS.items():
            errors = {n: mse(points[:n], values[:n], *powers) for n in TABLE_3}
            least = min(errors, key=errors.get) == 112
            rows.append({"mesh": mesh, "weights": weights, **errors, "least at 112": least})
    groups = pd.DataFrame(rows).groupby(["mesh", "weights"], sort=False)
    table = groups.agg({**dict.fromkeys(TABLE_3, "median"), "least at 112": "sum"})
    print(f"Median MSE of {2 * repeats} meshes, half of them from each diagonal")
    print(table.round().astype(int).to_string())
    print("The paper:", {n: round(column[7]) for n, column in TABLE_3.items()})


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))
