"""An emergency department with shifts, shared nurses and priorities. Times are in minutes."""

import workbench as wb

DAY = 1440
TREATMENT = wb.Lognormal(30, 20)


@wb.model(responses=("time_in_system", "wait", "abandon_fraction"))
def emergency_department(
    demand: float = 1.0,
    day_nurses: int = 4,
    night_nurses: int = 2,
    doctors: int = 4,
    urgent_share: float = 0.2,
    treatment: wb.Distribution = TREATMENT,
) -> wb.Network:
    """Nurses triage, a doctor examines, and the same nurses treat two patients in five."""
    arrivals = wb.Rates({0: 0.05 * demand, 480: 0.16 * demand, 1200: 0.08 * demand}, period=DAY)
    shifts = wb.Schedule({0: night_nurses, 480: day_nurses, 1320: night_nurses}, period=DAY)
    nurses, order = wb.Pool("nurses", shifts), ["urgent", "routine"]
    verdict = {("doctor", "urgent"): urgent_share, ("doctor", "routine"): 1 - urgent_share}
    return wb.Network(
        sources=[wb.Source("door", arrivals, to="triage")],
        stations=[
            wb.Station("triage", wb.Exponential(6), servers=nurses, to=verdict),
            wb.Station(
                "doctor",
                wb.Lognormal(20, 10),
                servers=doctors,
                priority=order,
                preempt="resume",
                patience=wb.ByClass(urgent=None, routine=wb.Exponential(240)),
                to={"treatment": 0.4, "exit": 0.6},
            ),
            wb.Station("treatment", treatment, servers=nurses, priority=order),
        ],
    )
