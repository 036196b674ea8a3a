"""The automobile parts factory of Santos (2008). Times are in minutes.

The defaults are the system that gives the paper's numbers. For the system as its text words it,
set `drills=2`, `waiting_places=None`, `arrival_shape=2` and `redrill_after=2`.
"""

from collections.abc import Generator
from types import SimpleNamespace

import simpy

import workbench as wb


def gamma_parameters(mean: float, shape: float | None) -> tuple[float, float]:
    """The shape and scale of the time between arrivals. With no shape given, the scale is 2."""
    if not (mean > 0 and (shape is None or shape > 0)):
        raise wb.InputError("interarrival_1, interarrival_2 and arrival_shape must be above 0.")
    return (mean / 2, 2.0) if shape is None else (shape, mean / shape)


def after_finishing(refinish: float, redrill_after: int | None) -> dict | wb.ByClass:
    """Where a part goes from finishing. Its class counts its failures since it was drilled."""
    if redrill_after is None:
        return {"finishing": refinish, "exit": 1 - refinish}
    if not 1 <= redrill_after <= 100:
        raise wb.InputError(f"redrill_after must be None or from 1 to 100, not {redrill_after}.")
    classes = ["new", *(f"failed_{failures}" for failures in range(1, redrill_after))]
    rework = [*(("finishing", name) for name in classes[1:]), ("drill", "new")]
    routes = [{destination: refinish, "exit": 1 - refinish} for destination in rework]
    return wb.ByClass(**dict(zip(classes, routes, strict=True)))


def auto_factory_network(**inputs: float | None) -> wb.Network:
    """The same factory, for the compiled engine."""
    factory = SimpleNamespace(**inputs)
    gap_1 = wb.Gamma(*gamma_parameters(factory.interarrival_1, factory.arrival_shape))
    gap_2 = wb.Gamma(*gamma_parameters(factory.interarrival_2, factory.arrival_shape))
    return wb.Network(
        sources=[
            wb.Source("type_1", gap_1, to="transit_1"),
            wb.Source("type_2", gap_2, to="transit_2"),
        ],
        stations=[
            wb.Station("transit_1", factory.transit_1, servers=None, to="drill"),
            wb.Station("transit_2", factory.transit_2, servers=None, to="drill"),
            wb.Station(
                "drill",
                wb.Triangular(factory.drill_min, factory.drill_mode, factory.drill_max),
                servers=factory.drills,
                waiting_room=factory.waiting_places,
                to="finishing",
            ),
            wb.Station(
                "finishing",
                wb.Uniform(factory.finish_min, factory.finish_max),
                to=after_finishing(factory.refinish_probability, factory.redrill_after),
            ),
        ],
    )


@wb.model(responses=("time_in_system",), network=auto_factory_network)
def auto_factory(
    run: wb.Run,
    interarrival_1: float = 35.0,
    interarrival_2: float = 40.0,
    arrival_shape: float | None = None,
    transit_1: float = 2.0,
    transit_2: float = 5.0,
    drills: int = 1,
    waiting_places: int | None = 10,
    drill_min: float = 10.0,
    drill_mode: float = 15.0,
    drill_max: float = 30.0,
    finish_min: float = 2.0,
    finish_max: float = 5.0,
    refinish_probability: float = 0.2,
    redrill_after: int | None = None,
) -> None:
    """Two types of part are drilled, then finished until good. One that finds no place is lost."""
    auto_factory_network(**locals())  # building it refuses inputs that make no sense
    env = run.env
    drill, finisher = simpy.Resource(env, drills), simpy.Resource(env)
    drilling, finishing = run.stream("drill"), run.stream("finishing")
    verdict = run.stream("finishing.routing")

    def part(transit: float) -> Generator:
        arrived = env.now
        yield env.timeout(transit)
        while waiting_places is None or drill.count + len(drill.queue) < drills + waiting_places:
            with drill.request() as turn:
                yield turn
                yield env.timeout(drilling.triangular(drill_min, drill_mode, drill_max))
            failures = 0
            while redrill_after is None or failures < redrill_after:
                with finisher.request() as turn:
                    yield turn
                    yield env.timeout(finishing.uniform(finish_min, finish_max))
                if verdict.random() >= refinish_probability:
                    run.observe("time_in_system", env.now - arrived)
                    return
                failures += 1

    def supply(name: str, interarrival: float, transit: float) -> Generator:
        arrivals = run.stream(name)
        shape, scale = gamma_parameters(interarrival, arrival_shape)
        while True:
            yield env.timeout(arrivals.gamma(shape, scale))
            env.process(part(transit))

    env.process(supply("type_1", interarrival_1, transit_1))
    env.process(supply("type_2", interarrival_2, transit_2))
