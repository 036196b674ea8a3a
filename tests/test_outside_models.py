"""Models that were not written for the workbench's tests: a SimPy clinic, and treat-sim."""

import numpy as np
import pytest
import simpy
from scipy import stats

import workbench as wb


def clinic(run: wb.Run, arrival_rate: float = 1.0, nurses: int = 2) -> None:
    env, desk = run.env, simpy.Resource(run.env, nurses)
    arrivals, service = run.stream("arrivals"), run.stream("service")

    def patient():
        arrived = env.now
        with desk.request() as turn:
            yield turn
            run.observe("wait", env.now - arrived)
            yield env.timeout(service.exponential(1.0))

    def door():
        while True:
            yield env.timeout(arrivals.exponential(1 / arrival_rate))
            env.process(patient())

    env.process(door())


@pytest.fixture(scope="module")
def clinic_band():
    study = wb.Study(clinic, factors={"arrival_rate": (0.5, 1.8)}, response="wait")
    rates = np.linspace(0.5, 1.8, 14)
    band = study.run(budget=200).metamodel.predict(arrival_rate=rates, confidence=0.999)
    return band, rates**2 / (4 - rates**2)


@pytest.mark.slow
def test_the_clinic_agrees_with_erlang_c(clinic_band):
    band, exact = clinic_band
    assert ((band.low < exact) & (exact < band.high)).all()
    assert ((band.high - band.low) / 2 < 0.3 * exact)[1:].all()


@pytest.mark.slow
@pytest.mark.xfail(reason="the half-width is about 45% of the wait at the lowest rate", strict=True)
def test_the_clinics_band_is_as_narrow_at_its_quiet_end(clinic_band):
    band, exact = clinic_band
    assert (band.high[0] - band.low[0]) / 2 < 0.3 * exact[0]


def centre(seed, n_triage: int, n_exam: int):
    from treat_sim.model import Scenario, single_run

    return single_run(Scenario(n_triage=n_triage, n_exam=n_exam), random_no_set=seed)


@pytest.mark.slow
def test_treat_sim_gets_a_valid_metamodel_that_fresh_runs_bear_out():
    wait = "03a_examination_wait"
    study = wb.Study(centre, {"n_triage": (1, 3), "n_exam": (2, 6)}, wait, confidence=0.99)
    result = study.run(budget=200)
    assert result.valid and result.samples.spent == 200
    for point in ({"n_triage": 1, "n_exam": 3}, {"n_triage": 2, "n_exam": 4}):
        fresh = [centre(seed, **point)[wait].item() for seed in range(60)]
        band = result.metamodel.predict(point, confidence=0.99)
        error = np.hypot((band.high - band.low) / 2 / 2.576, stats.sem(fresh))
        assert abs(band.estimate - np.mean(fresh)) < 4 * error < np.mean(fresh)
