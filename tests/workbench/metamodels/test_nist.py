"""NIST's certified nonlinear regression problems, each fitted from the text of its own formula."""

import re
from types import SimpleNamespace

import numpy as np
import pytest

from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.metamodels.regression.nonlinear import Nonlinear
from workbench.validation.validate import validate

PROBLEMS = """Bennett5 BoxBOD Chwirut1 Chwirut2 DanWood ENSO Eckerle4 Gauss1 Gauss2 Gauss3 Hahn1
Kirby2 Lanczos1 Lanczos2 Lanczos3 MGH09 MGH10 MGH17 Misra1a Misra1b Misra1c Misra1d Nelson Rat42
Rat43 Roszman1 Thurber""".split()  # noqa: SIM905


def read(reference, name):
    text = (reference / "nist" / f"{name}.dat").read_text()
    model = text.split("Model:")[1]
    response, formula = re.search(r"(log\[y\]|y) += (.*?)\+ +e\s*\n", model, re.DOTALL).groups()
    table = np.array([row.split() for row in re.findall(r"^ *b\d += (.*)$", text, re.M)], float)
    header, *lines = text.rsplit("Data:", 1)[1].strip().splitlines()
    rows = np.array([line.split() for line in lines], float)
    ranges = zip(header.split()[1:], rows.T[1:], strict=True)
    space = Space.of({factor: (x.min(), x.max()) for factor, x in ranges})
    y = rows[:, 0] if response == "y" else np.log(rows[:, 0])
    return SimpleNamespace(
        formula=formula,
        samples=Samples.from_rows(space, rows[:, 1:], y),
        starts=[{f"b{i + 1}": value for i, value in enumerate(start)} for start in table.T[:2]],
        estimates=table[:, 2],
        std_errors=table[:, 3],
        sse=float(re.search(r"Residual Sum of Squares: +(\S+)", text)[1]),
    )


def sse(metamodel, fitted, samples):
    return validate(metamodel, fitted, samples).statistics["sse"]


@pytest.mark.parametrize("start", [0, 1])
@pytest.mark.parametrize("name", PROBLEMS)
def test_certified_values_are_reached_from_both_starts(reference, name, start):
    problem = read(reference, name)
    metamodel = Nonlinear(problem.formula, problem.starts[start], weights="none")
    fitted = metamodel.fit(problem.samples)
    found = fitted.parameters().values()
    assert not fitted.notes
    np.testing.assert_allclose([p.estimate for p in found], problem.estimates, rtol=1e-6)
    # The residuals of Lanczos1 are rounding error, which double precision gives to three digits.
    tolerance = 1e-3 if name == "Lanczos1" else 1e-5
    np.testing.assert_allclose([p.std_error for p in found], problem.std_errors, rtol=tolerance)
    assert sse(metamodel, fitted, problem.samples) == pytest.approx(problem.sse, 1e-8, 1e-26)


@pytest.mark.slow
@pytest.mark.parametrize("name", PROBLEMS)
def test_certified_sum_of_squares_is_reached_without_a_start(reference, name):
    problem = read(reference, name)
    metamodel = Nonlinear(problem.formula, weights="none")
    fitted = metamodel.fit(problem.samples)
    assert sse(metamodel, fitted, problem.samples) == pytest.approx(problem.sse, 1e-6, 1e-20)
