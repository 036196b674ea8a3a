import itertools

import numpy as np
import pytest

import workbench as wb
from workbench.data.errors import InputError
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.designs.classical.optimal import DOptimal, IVOptimal, MinimumBias
from workbench.designs.classical.standard import (
    BoxBehnken,
    CentralComposite,
    Factorial,
    FractionalFactorial,
    SmallComposite,
)
from workbench.metamodels.registry import make_metamodel
from workbench.metamodels.regression.monomials import model_matrix, monomials

SECOND_ORDER = [
    Factorial(levels=3),
    CentralComposite(),
    CentralComposite(alpha="rotatable"),
    SmallComposite(),
    BoxBehnken(),
    DOptimal(),
    IVOptimal(),
    MinimumBias(),
]
MIXED = Space.of({"a": (2, 5), "b": (1, 12, "int"), "c": (0.1, 10, "log"), "rule": ("x", "y", "z")})


def cube(factors, spec=(-1, 1)):
    return Space.of({f"x{i}": spec for i in range(factors)})


@pytest.mark.parametrize(
    ("design", "factors", "runs", "terms"),
    [
        (Factorial(), 1, 2, 2),
        (Factorial(), 3, 8, 7),
        (Factorial(centre_runs=3), 3, 11, 7),
        (FractionalFactorial(resolution=3), 7, 8, 8),
        (FractionalFactorial(), 6, 16, 7),
        (FractionalFactorial(resolution=5), 5, 16, 16),
        (CentralComposite(), 1, 7, 3),
        (CentralComposite(), 4, 27, 15),
        (CentralComposite(), 5, 29, 21),
        (SmallComposite(), 2, 10, 6),
        (SmallComposite(), 4, 18, 15),
        (SmallComposite(), 6, 30, 28),
        (BoxBehnken(), 3, 15, 10),
        (BoxBehnken(), 4, 27, 15),
    ],
)
def test_designs_have_their_textbook_sizes_and_models(design, factors, runs, terms):
    space = cube(factors)
    assert sum(r.replications for r in design.ask(Samples.empty(space), None)) == runs
    twice = np.repeat(design.runs(space), 2, axis=0)
    noise = np.random.default_rng(0).standard_normal(len(twice))
    assert len(design.metamodel.fit(Samples.from_rows(space, twice, noise)).terms) == terms


@pytest.mark.parametrize(("factors", "resolution"), [(4, 3), (7, 3), (6, 4), (9, 4), (8, 5)])
def test_a_fraction_has_no_word_shorter_than_its_resolution(factors, resolution):
    runs = FractionalFactorial(resolution=resolution).runs(cube(factors))
    assert len(runs) < 2**factors
    for length in range(1, resolution):
        for word in itertools.combinations(range(factors), length):
            assert runs[:, word].prod(axis=1).sum() == 0


def test_a_two_level_factor_takes_a_column_of_a_fraction():
    runs = FractionalFactorial(resolution=3).runs(cube(7, ("off", "on")))
    assert runs.shape == (8, 7) and (runs.sum(axis=0) == 4).all()


def test_a_rotatable_design_predicts_alike_in_every_direction():
    terms, directions = monomials(3, 2), np.random.default_rng(0).standard_normal((9, 3))
    matrix = model_matrix(CentralComposite(alpha="rotatable").runs(cube(3)), terms)
    probes = model_matrix(directions / np.linalg.norm(directions, axis=1)[:, None], terms)
    variances = np.square(probes @ np.linalg.pinv(matrix)).sum(axis=1)
    assert variances == pytest.approx(variances[0])


@pytest.mark.parametrize("design", SECOND_ORDER, ids=lambda design: type(design).__name__)
def test_runs_suit_every_kind_of_factor_and_recover_a_quadratic(design):
    def truth(points):
        a, b, c, rule = points.T
        return a * b - b**2 + np.log(c) ** 2 + np.array([0, 4, -1])[rule.astype(int)]

    runs = design.runs(MIXED)
    assert (np.abs(MIXED.to_unit(runs) - 0.5) <= 0.5).all() and not (runs[:, [1, 3]] % 1).any()
    samples, probes = Samples.from_rows(MIXED, runs, truth(runs)), MIXED.spread(16)
    assert design.ask(samples, None) == []
    assert np.allclose(make_metamodel(design.metamodel).fit(samples).mean(probes), truth(probes))


def test_a_budget_is_shared_out_unless_replications_are_given():
    def spent(design, budget):
        return sum(r.replications for r in design.ask(Samples.empty(cube(3)), budget))

    assert spent(BoxBehnken(), 100) == 90
    assert spent(BoxBehnken(replications=2), 100) == 30
    with pytest.raises(InputError, match="15 runs, and the budget is 14"):
        spent(BoxBehnken(), 14)


def test_the_axial_runs_follow_a_plane_as_often_as_the_test_errs():
    design, space, rng = CentralComposite(stages=2), cube(3), np.random.default_rng(0)
    runs = design.runs(space)[:-6]
    assert sum(r.replications for r in design.ask(Samples.empty(space), None)) == len(runs)
    planes = (Samples.from_rows(space, runs, rng.normal(runs.sum(axis=1))) for _ in range(200))
    share = np.mean([bool(design.ask(samples, None)) for samples in planes])
    assert share == pytest.approx(0.25, abs=3.5 * np.sqrt(0.25 * 0.75 / 200))


def test_a_curved_model_gets_both_stages():
    def dome(seed, x0: float = 0.0, x1: float = 0.0):
        return np.random.default_rng(seed).normal(-(x0**2) - 2 * x1**2, 0.01)

    result = wb.Study(dome, factors=cube(2), design=CentralComposite(stages=2)).run(workers=1)
    assert result.samples.spent == 11
    assert result.metamodel.parameters()["x1^2"].estimate == pytest.approx(-2, abs=0.05)


@pytest.mark.parametrize(
    ("make", "space", "message"),
    [
        (BoxBehnken, cube(2), "three or more factors"),
        (lambda: Factorial(levels=3), cube(20), "Too many design points"),
        (lambda: FractionalFactorial(resolution=2), cube(3), "3, 4 or 5"),
        (lambda: FractionalFactorial(centre_runs=2), cube(4, ("x", "y")), "no centre"),
        (lambda: CentralComposite(alpha=0.5), cube(2), "rotatable or a number"),
        (lambda: CentralComposite(alpha="rotatable"), cube(4, (1, 3, "int")), "loses terms"),
        (lambda: CentralComposite(stages=2, centre_runs=1), cube(2), "two stages, centre_runs"),
        (lambda: DOptimal(points=5), cube(2), "has 6 terms"),
        (lambda: DOptimal(terms=[(1,)]), cube(2), "an exponent for each"),
        (MinimumBias, cube(20), "Too many terms"),
    ],
)
def test_what_cannot_work_is_refused(make, space, message):
    with pytest.raises(InputError, match=message):
        make().runs(space)
