import math

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import workbench as wb
from workbench.validation.precision import relative_error

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")

X, PROBES = np.repeat(np.linspace(0, 1, 15), 6), np.linspace(0, 1, 41)


def ripple(x):
    return 5 + 2 * x + 0.6 * np.sin(8 * x)


def table(seed, truth=ripple, noise=1.0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame({"x": X, "y": truth(X) + noise * rng.normal(size=len(X))})


def band(result, confidence=0.9):
    return result.metamodel.predict(x=PROBES, confidence=confidence)


def covered(result, truth):
    found = band(result)
    return np.mean((found.low <= truth(PROBES)) & (truth(PROBES) <= found.high))


def test_a_wrong_form_that_the_noise_often_hides_still_covers_the_truth():
    """A table's coverage has a deviation of about 0.15, so the mean's standard error is 0.024."""
    tables = [table(seed) for seed in range(40)]
    fits = [wb.fit(runs, "y", metamodel="poly1") for runs in tables]
    classical = [wb.fit(runs, "y", metamodel="poly1", weights="none") for runs in tables]
    assert sum(result.valid for result in fits) >= 5
    assert np.mean([covered(result, ripple) for result in classical]) < 0.5
    assert np.mean([covered(result, ripple) for result in fits]) > 0.9 - 3 * 0.024


def test_a_right_form_mostly_keeps_its_own_intervals():
    """Two checks at the level 0.25 doubt 25% to 44% of right forms; the standard error is 8."""
    fits = [wb.fit(table(seed, lambda x: 5 + 2 * x), "y", metamodel="poly1") for seed in range(40)]
    assert np.mean([result.metamodel.discrepancy is not None for result in fits]) < 0.44 + 2 * 0.08
    for result in filter(lambda one: one.valid, fits):
        said = "intervals are widened" in result.validation.verdict
        assert said == (result.metamodel.discrepancy is not None)


def test_a_false_doubt_on_many_factors_costs_a_fraction_of_the_noise():
    """Kriging of the response itself would not know the slopes, and be many times as wide."""
    rng = np.random.default_rng(0)
    for _ in range(30):
        runs = pd.DataFrame(rng.random((200, 10))).add_prefix("x")
        names, y = list(runs), runs @ np.arange(0, 100, 10) + rng.normal(size=200)
        fitted = wb.fit(runs.assign(y=y), "y", names, metamodel="poly1").metamodel
        if fitted.discrepancy is not None:
            break
    assert fitted.discrepancy is not None
    found = fitted.predict(runs, confidence=0.683)
    assert np.median(found.high - found.low) / 2 < 1


def test_a_false_doubt_leaves_a_quiet_region_narrow():
    """One run's deviation is 0.009 at a load of 0.15, and 0.45 at 0.9."""
    rng, loads = np.random.default_rng(0), np.repeat(np.linspace(0.1, 0.9, 9), 5)
    widths = []
    for _ in range(20):
        runs = pd.DataFrame({"x": loads, "y": loads / (1 - loads) * rng.normal(1, 0.05, 45)})
        fitted = wb.fit(runs, "y", metamodel="a*x/(1 - b*x)").metamodel
        if fitted.discrepancy is not None:
            found = fitted.predict(x=0.15)
            widths.append((found.high - found.low) / 2)
    assert widths and np.median(widths) < 2 * 0.009


def test_a_form_that_is_sure_and_wrong_at_the_origin_is_doubted_there():
    runs = table(0, lambda x: 1 + 5 * x, noise=0.3)
    found = wb.fit(runs, "y", metamodel="a*x").metamodel.predict(x=0, confidence=0.999)
    assert found.estimate == 0
    assert found.high > 1


@pytest.mark.parametrize("unit", [1e-9, -1e12])
def test_the_response_s_unit_does_not_matter(unit):
    runs = table(0, noise=0.2)
    plain, scaled = (
        band(wb.fit(runs.assign(y=runs.y * by), "y", metamodel="poly1")) for by in (1, unit)
    )
    assert (scaled.high - scaled.low) / abs(unit) == pytest.approx(plain.high - plain.low, rel=0.01)


def test_only_the_intervals_of_predictions_widen():
    runs = pd.DataFrame({"x": X, "y": ripple(X) + np.resize([-0.2, 0, 0.2], len(X))})
    result = wb.fit(runs, "y", metamodel="poly1")
    plain = sm.OLS(runs.y, sm.add_constant(X)).fit()
    found, expected = band(result), plain.get_prediction(sm.add_constant(PROBES))
    assert found.estimate == pytest.approx(expected.predicted_mean)
    low, high = expected.conf_int(alpha=0.1).T
    assert (found.low <= np.minimum(low, ripple(PROBES)) + 1e-9).all()
    assert (found.high >= np.maximum(high, ripple(PROBES)) - 1e-9).all()
    errors = [one.std_error for one in result.metamodel.parameters().values()]
    assert errors == pytest.approx(plain.bse.tolist())
    assert "allows for a misfit" in " ".join(str(result.metamodel).split())


@pytest.mark.parametrize(
    "asked", [{"weights": "none"}, {"weights": "sample"}, {"options": {"variances": 0.04}}]
)
def test_weights_asked_for_by_name_keep_the_classical_intervals(asked):
    found = band(wb.fit(table(0, noise=0.2), "y", metamodel="poly1", **asked))
    assert found.high - found.estimate == pytest.approx(found.estimate - found.low)


@pytest.mark.parametrize("form", ["poly1", "a + b*x", lambda x, a, b: a + b * math.expm1(x)])
def test_the_wider_intervals_are_saved(form, tmp_path):
    result = wb.fit(table(0, noise=0.2), "y", metamodel=form, out=tmp_path)
    loaded = wb.load_metamodel(tmp_path).predict(x=PROBES, confidence=0.9)
    assert covered(result, ripple) > 0.7
    for name, values in band(result).limits().items():
        assert getattr(loaded, name) == pytest.approx(values, rel=1e-5)


def test_a_study_that_stops_on_precision_has_it_with_the_wider_intervals():
    def model(seed, x: float = 0.5):
        return 5 + 2 * x + 0.15 * math.sin(8 * x) + np.random.default_rng(seed).normal()

    stopped = 0
    for seed in range(8):
        study = wb.Study(model, {"x": (0, 1)}, metamodel="poly1", seed=seed)
        result = study.run(budget=400, precision=0.1, workers=1)
        if result.findings.stopped_because == "precision":
            stopped += 1
            assert relative_error(result.metamodel, 0.95) <= 0.1
    assert stopped
