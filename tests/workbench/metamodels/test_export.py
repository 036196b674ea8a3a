import re
import runpy

import numpy as np
import pytest
from matplotlib.mathtext import MathTextParser

from workbench.data.errors import InputError
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.metamodels.regression.nonlinear import Nonlinear
from workbench.metamodels.regression.polynomial import Polynomial


def fit(metamodel, factors, truth, response="y"):
    space = Space.of(factors)
    points = space.spread(64)
    return metamodel.fit(Samples.from_rows(space, points, truth(*points.T), response)), points


def shape(fitted, language):
    """The export with its long numbers rounded."""
    return re.sub(r"\d+\.\d{6,}", lambda m: f"{float(m[0]):.4g}", fitted.export(language))


CASES = {
    "far from zero": (Polynomial(10), {"year": (2000, 2020)}, lambda x: np.sin(x / 3)),
    "awkward names": (
        Polynomial(2),
        {"lambda": (1, 9, "log"), "np": (-3, 1), '2 "a"\n`b`': ("it's", 'say "b"'), "é": (1, 2, 4)},
        lambda a, b, c, d: np.log(a) * b - c + d,
    ),
    "functions": (
        Nonlinear("a*exp(-x^2) + b*atan(x)/pi - max(x, 1)^-2 + c*log2(abs(x) + 1)"),
        {"x": (-2, 2)},
        np.cos,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_exported_python_predicts_the_same(case, tmp_path):
    fitted, points = fit(*CASES[case], response='wait"""\nraise SystemExit')
    (tmp_path / "exported.py").write_text(fitted.export("python"), encoding="utf-8")
    predict = runpy.run_path(tmp_path / "exported.py")["predict"]
    found = predict(*fitted.space.columns(points).values())
    np.testing.assert_allclose(found, fitted.mean(points), rtol=1e-9, atol=1e-11)


def test_a_spreadsheet_gets_its_own_signs_functions_and_cells():
    fitted, _ = fit(
        Nonlinear('a*exp(-u^2) + b*log(v)*(rule == "b")'),
        {"u": (0, 1), "v": (1, 2), "rule": ("a", "b")},
        lambda u, v, rule: 2.5 * np.exp(-(u**2)) - 1.5 * np.log(v) * rule,
    )
    expected = '=2.5*EXP(-(A2^2)) - 1.5*LN(B2)*IF(EXACT(C2,"b"),1,0)'
    assert shape(fitted, "spreadsheet") == expected


def test_latex_is_typeset_and_keeps_names_as_text():
    fitted, _ = fit(
        Nonlinear("a*rho/(1 - b*rho)^2"),
        {"rho": (0, 1)},
        lambda x: 2.5e-7 * x / (1 - 0.5 * x) ** 2,
        response="cost_$",
    )
    assert shape(fitted, "latex") == (
        r"\text{cost\_\$} = \frac{2.5 \times 10^{-7} \cdot \rho}"
        r"{\left(1 - 0.5 \cdot \rho\right)^{2}}"
    )
    assert MathTextParser("path").parse(f"${fit(*CASES['functions'])[0].export('latex')}$").width


def test_what_cannot_be_exported_says_why():
    with pytest.raises(InputError, match="python, latex, spreadsheet"):
        fit(Polynomial(1), {"x": (0, 1)}, np.exp)[0].export("excel")
    stepped = Nonlinear(lambda x, a: a * np.floor(3 * x))
    with pytest.raises(InputError, match="no formula"):
        fit(stepped, {"x": (0, 1)}, np.exp)[0].export()
