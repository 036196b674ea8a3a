"""A call centre with a daily peak and callers who hang up. Times are in minutes."""

import workbench as wb

DAY = 600
CALL = wb.Lognormal(4, 3)


@wb.model(responses=("wait", "abandon_fraction", "loss_fraction"))
def call_centre(
    demand: float = 1.0,
    peak_agents: int = 15,
    other_agents: int = 9,
    places_on_hold: int = 10,
    mean_patience: float = 3.0,
    call: wb.Distribution = CALL,
) -> wb.Network:
    """Callers hear a menu and queue for an agent, members first. One in ten needs an expert."""
    calls = wb.Rates({0: 2 * demand, 120: 3.5 * demand, 360: 1.8 * demand}, period=DAY)
    agents = wb.Schedule({0: other_agents, 120: peak_agents, 360: other_agents}, period=DAY)
    kinds = {("agents", "member"): 0.2, ("agents", "other"): 0.8}
    return wb.Network(
        sources=[wb.Source("calls", calls, to="menu")],
        stations=[
            wb.Station("menu", wb.Uniform(0.3, 0.7), servers=None, to=kinds),
            wb.Station(
                "agents",
                call,
                servers=agents,
                waiting_room=places_on_hold,
                priority=["member", "other"],
                patience=wb.Exponential(mean_patience),
                to={"experts": 0.1, "exit": 0.9},
            ),
            wb.Station("experts", wb.Exponential(6), servers=3, patience=wb.Exponential(10)),
        ],
    )
