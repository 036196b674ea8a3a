import json

import numpy as np
import pytest

import workbench as wb
from workbench.data.errors import InputError
from workbench.data.factors import Space
from workbench.data.samples import Samples
from workbench.designs.low_cost.design import LowCost
from workbench.metamodels.low_cost.plans import shipped_plans


def cube(factors, spec=(0, 10)):
    return Space.of(dict.fromkeys("abcdefg"[:factors], spec))


def rows(requests):
    return np.array([r.point for r in requests for _ in range(r.replications)])


def bowl(seed, a: float = 0.0, b: float = 0.0, c: float = 0.0, bend: float = 0.0):
    noise = np.random.default_rng(seed).normal(0, 0.1)
    return a + 2 * b - c + bend * (a * a + b * b + c * c + a * c) + noise


def study(model=bowl, bend=0.0, **settings):
    return wb.Study(model, factors=cube(3, (-1, 1)), set={"bend": bend}, **settings)


@pytest.mark.parametrize(("factors", "first", "later"), [(3, 9, 3), (4, 14, 4), (5, 19, 5)])
def test_the_follow_up_runs_come_only_for_a_curved_surface(factors, first, later):
    design, space = LowCost(goal=1.0), cube(factors)
    runs = rows(design.ask(Samples.empty(space), None))
    assert len(runs) == first
    assert design.ask(Samples.from_rows(space, runs, runs.sum(axis=1)), None) == []
    more = rows(design.ask(Samples.from_rows(space, runs, (runs**2).sum(axis=1)), None))
    assert len(more) == later
    runs = np.vstack([runs, more])
    samples = Samples.from_rows(space, runs, (runs**2).sum(axis=1))
    assert design.ask(samples, None) == []
    probes = space.spread(20)
    assert np.allclose(design.metamodel.fit(samples).mean(probes), (probes**2).sum(axis=1))


@pytest.mark.parametrize(("bend", "runs", "name"), [(0, 9, "form"), (5, 12, "full quadratic")])
def test_a_live_model_goes_through_the_one_loop(bend, runs, name):
    result = study(bend=bend, design=LowCost(goal=1.0)).run(workers=1)
    assert result.samples.spent == runs and name in result.metamodel.name
    assert result.metamodel.predict(a=0.5, b=0, c=0).estimate == pytest.approx(
        0.5 + bend / 4, abs=0.4
    )


@pytest.mark.filterwarnings("ignore::workbench.data.errors.WorkbenchWarning")
def test_a_failed_start_up_point_brings_the_follow_up_runs():
    def fragile(seed, a: float = 0.0, b: float = 0.0, c: float = 0.0, bend: float = 0.0):
        if a == b == c == 1:
            raise ValueError("out of room")
        return bowl(seed, a, b, c, bend)

    result = study(fragile, design="low-cost").run(workers=1)
    assert result.samples.spent == 12 and len(result.metamodel.terms) == 10


def test_a_rounded_table_of_a_generated_plan_is_recognised():
    space, plan = cube(3, (1 / 3, 7 / 3)), shipped_plans(3)["generated"]
    runs = space.from_unit((plan.startup + 1) / 2).round(2)
    more = rows(LowCost(goal=0.01).ask(Samples.from_rows(space, runs, (runs**2).sum(axis=1)), None))
    assert np.allclose(2 * space.to_unit(more) - 1, plan.follow_up)


def test_a_plan_file_is_followed(tmp_path):
    plan, path = shipped_plans(4)["generated"], tmp_path / "plan.json"
    path.write_text(json.dumps(plan.to_dict()))
    requests = LowCost(plan=str(path), replications=2).ask(Samples.empty(cube(4, (-1, 1))), None)
    assert np.array_equal(rows(requests), np.repeat(plan.startup, 2, axis=0))
    with pytest.raises(InputError, match="plan for 4 factors, not 3"):
        LowCost(plan=str(path)).ask(Samples.empty(cube(3)), None)
    path.write_text('{"startup": [[3, 0, 0]], "follow_up": [[0, 0, 0]]}')
    with pytest.raises(InputError, match="not a low-cost plan"):
        LowCost(plan=str(path)).ask(Samples.empty(cube(3)), None)


def test_integer_factors_get_whole_values():
    runs = rows(LowCost().ask(Samples.empty(cube(4, (1, 8, "int"))), None))
    assert len(runs) == 14 and not (runs % 1).any()


@pytest.mark.parametrize(
    ("design", "space", "budget", "message"),
    [
        (LowCost(), cube(2), None, "3, 4 or 5 factors, not 2. Use the central-composite"),
        (LowCost(), cube(6), None, "not 6.*workbench generate"),
        (LowCost(), cube(3, ("x", "y")), None, "has levels"),
        (LowCost(), cube(3, (0, 1, "int")), None, "rounded to whole numbers"),
        (LowCost(), cube(4), 13, "starts with 14 runs"),
        (LowCost(plan="paper"), cube(5), None, "prints no plan"),
        (LowCost(plan="papr"), cube(3), None, "Choose paper or generated"),
    ],
)
def test_what_cannot_work_is_refused_before_any_run(design, space, budget, message):
    with pytest.raises(InputError, match=message):
        design.ask(Samples.empty(space), budget)
