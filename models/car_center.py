"""The car inspection and repair center of Santos and Nova (2006). Times are in minutes.

The defaults are the system that gives the paper's numbers. For the system as its text words it,
set `interarrival_sd` to the square root of 15 and `repaired_always_rejoin` to true.
"""

from collections.abc import Generator
from types import SimpleNamespace

import simpy

import workbench as wb


def car_center_network(**inputs: float) -> wb.Network:
    """The same center, for the compiled engine."""
    center = SimpleNamespace(**inputs)
    places = center.waiting_places
    gap = wb.CensoredNormal(center.mean_interarrival, center.interarrival_sd)
    inspection = wb.Station(
        "inspection",
        wb.Uniform(center.inspection_min, center.inspection_max),
        servers=center.inspectors,
        waiting_room=wb.ByClass(
            new=places, repaired=None if center.repaired_always_rejoin else places
        ),
        to={"exit": center.pass_probability, "repair": 1 - center.pass_probability},
    )
    repair = wb.Station(
        "repair",
        wb.Exponential(center.mean_repair),
        servers=center.mechanics,
        to=("inspection", "repaired"),
    )
    return wb.Network([wb.Source("arrivals", gap, to="inspection")], [inspection, repair])


@wb.model(responses=("time_in_system",), network=car_center_network)
def car_center(
    run: wb.Run,
    mean_interarrival: float = 26.0,
    interarrival_sd: float = 15.0,
    inspectors: int = 1,
    waiting_places: int = 6,
    inspection_min: float = 15.0,
    inspection_max: float = 25.0,
    pass_probability: float = 0.85,
    mechanics: int = 2,
    mean_repair: float = 60.0,
    repaired_always_rejoin: bool = False,
) -> None:
    """Cars are inspected, and repaired until they pass. One that finds no place is lost."""
    car_center_network(**locals())  # building it refuses inputs that make no sense
    env = run.env
    lane, garage = simpy.Resource(env, inspectors), simpy.Resource(env, mechanics)
    arrivals, inspection = run.stream("arrivals"), run.stream("inspection")
    verdict, repair = run.stream("inspection.routing"), run.stream("repair")

    def car() -> Generator:
        arrived, always_admitted = env.now, False
        while always_admitted or lane.count + len(lane.queue) < inspectors + waiting_places:
            with lane.request() as turn:
                yield turn
                yield env.timeout(inspection.uniform(inspection_min, inspection_max))
            if verdict.random() < pass_probability:
                run.observe("time_in_system", env.now - arrived)
                return
            with garage.request() as turn:
                yield turn
                yield env.timeout(repair.exponential(mean_repair))
            always_admitted = repaired_always_rejoin

    def gate() -> Generator:
        while True:
            yield env.timeout(max(0.0, arrivals.normal(mean_interarrival, interarrival_sd)))
            env.process(car())

    env.process(gate())
