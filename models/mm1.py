"""The M/M/1 queue: Poisson arrivals, exponential service, one server."""

from collections.abc import Generator

import simpy

import workbench as wb


def mm1_network(rho: float, service_rate: float) -> wb.Network:
    """The same queue, for the compiled engine."""
    check(rho, service_rate)
    return wb.Network(
        sources=[wb.Source("arrivals", wb.Exponential(1 / (rho * service_rate)), to="service")],
        stations=[wb.Station("service", wb.Exponential(1 / service_rate))],
    )


@wb.model(responses=("wait", "time_in_system"), network=mm1_network)
def mm1(run: wb.Run, rho: float = 0.5, service_rate: float = 1.0) -> None:
    """One server who is busy a share `rho` of the time, first come first served."""
    check(rho, service_rate)
    env, server = run.env, simpy.Resource(run.env)
    arrivals, service = run.stream("arrivals"), run.stream("service")

    def customer() -> Generator:
        arrived = env.now
        with server.request() as turn:
            yield turn
            wait = env.now - arrived
            yield env.timeout(service.exponential(1 / service_rate))
        run.observe("wait", wait)
        run.observe("time_in_system", env.now - arrived)

    def door() -> Generator:
        while True:
            yield env.timeout(arrivals.exponential(1 / (rho * service_rate)))
            env.process(customer())

    env.process(door())


def check(rho: float, service_rate: float) -> None:
    """Refuse rates at which nothing happens."""
    if not (rho > 0 and service_rate > 0):
        raise wb.InputError(f"rho and service_rate must be above 0, not {rho} and {service_rate}.")
