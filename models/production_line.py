"""A production line with small buffers and machines that fail. Times are in minutes."""

import workbench as wb


@wb.model(responses=("time_in_system", "throughput"))
def production_line(
    pallets: int = 12, buffer: int = 2, mean_uptime: float = 120.0, mean_repair: float = 10.0
) -> wb.Network:
    """Parts are cut, milled on one of two mills, welded and packed, each on one of the pallets.

    A machine whose next buffer is full keeps its part. A packed part frees its pallet.
    """
    failures = wb.Breakdowns(wb.Exponential(mean_uptime), wb.Exponential(mean_repair))

    def machine(name: str, time: wb.Distribution, to: str, fails: bool = True) -> wb.Station:
        breakdowns = failures if fails else None
        return wb.Station(
            name, time, waiting_room=buffer, when_full="block", breakdowns=breakdowns, to=to
        )

    return wb.Network(
        sources=[wb.Population("pallets", pallets, at="cut")],
        stations=[
            wb.Station("cut", wb.Uniform(0.6, 1.0), to=wb.Shortest(["mill_1", "mill_2"])),
            machine("mill_1", wb.Triangular(1.2, 1.6, 2.3), to="weld"),
            machine("mill_2", wb.Triangular(1.2, 1.6, 2.3), to="weld"),
            machine("weld", wb.Uniform(0.7, 1.2), to="pack"),
            machine("pack", wb.Exponential(0.7), to="exit", fails=False),
        ],
    )
