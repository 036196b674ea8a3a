"""The one sequential loop: ask the design, simulate, stop or go on."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence

from workbench.data.errors import InputError, SimulationError
from workbench.data.limits import MAX_REPLICATIONS, require_within
from workbench.data.samples import Samples
from workbench.designs.protocol import Design, Request
from workbench.execution.runner import Runner
from workbench.output.pilot import pilots
from workbench.study.assess import one_thread
from workbench.study.ledger import Ledger


def run_loop(
    runner: Runner,
    design: Design,
    ledger: Ledger,
    budget: int | None = None,
    precise: Callable[[Mapping[str, Samples]], bool] | None = None,
    announce: Callable[[int], None] | None = None,
) -> str:
    """Fill `ledger` round by round, and say what stopped it: `budget`, `precision` or `design`.

    `precise` fits and judges the samples after each round. `announce` is told how many
    replications there will be once the coming round is done.
    """
    with one_thread():
        stopped_because = _rounds(runner, design, ledger, budget, precise, announce)
    if not ledger.spent:
        raise InputError(f"Nothing was simulated: the {stopped_because} allows no run. Enlarge it.")
    if len(ledger.failures) == ledger.spent:
        first = ledger.failures[0]
        raise SimulationError(f"{first.message}\nEvery replication failed. See it: {first.command}")
    return stopped_because


def _rounds(
    runner: Runner,
    design: Design,
    ledger: Ledger,
    budget: int | None,
    precise: Callable[[Mapping[str, Samples]], bool] | None,
    announce: Callable[[int], None] | None,
) -> str:
    while True:
        samples = ledger.samples(runner.responses or ("y",))
        if precise is not None and ledger.spent > len(ledger.failures) and precise(samples):
            return "precision"
        left = None if budget is None else budget - ledger.spent
        if left == 0:
            return "budget"
        wanted = _ask(design, list(samples.values()), left, turn=len(ledger.rounds))
        if not wanted:
            return "design"
        requests = _affordable(wanted, left, ledger, runner)
        if not requests:
            return "budget"
        total = ledger.spent + sum(request.replications for request in requests)
        require_within("replications", total, MAX_REPLICATIONS, "Give a smaller --budget.")
        if announce is not None:
            announce(total)
        ledger.record(requests, runner.run(ledger.orders(requests)))


def _ask(design: Design, samples: list[Samples], left: int | None, turn: int) -> list[Request]:
    """Responses take turns to lead; the design is complete when it wants no more for any."""
    for offset in range(len(samples)):
        if requests := design.ask(samples[(turn + offset) % len(samples)], left):
            return requests
    return []


def _affordable(
    wanted: Sequence[Request], left: int | None, ledger: Ledger, runner: Runner
) -> list[Request]:
    """One request a point, with room for a new point's pilots, cut to what is left."""
    counts: Counter[tuple[float, ...]] = Counter()
    for request in wanted:
        counts[tuple(map(float, request.point))] += int(request.replications)
    settings, fixed = runner.job.settings, runner.job.fixed
    least = {
        point: max(1, pilots(settings.at({**fixed, **ledger.space.decode(point)})))
        for point in counts
        if ledger.is_new(point)
    }
    requests = [Request(p, max(n, least.get(p, 1))) for p, n in counts.items() if n > 0]
    return [r for r in cut(requests, left) if r.replications >= least.get(r.point, 1)]


def cut(requests: Sequence[Request], left: int | None) -> list[Request]:
    """`requests` within `left` replications. The largest are trimmed first, so points survive."""
    counts = [request.replications for request in requests]
    if left is None or sum(counts) <= left:
        return list(requests)
    low, high = 0, max(counts)
    while high - low > 1:
        middle = (low + high) // 2
        fits = sum(min(count, middle) for count in counts) <= left
        low, high = (middle, high) if fits else (low, middle)
    spare = left - sum(min(count, low) for count in counts)
    kept = []
    for request in requests:
        extra = int(spare > 0 and request.replications > low)
        spare -= extra
        if count := min(request.replications, low) + extra:
            kept.append(Request(request.point, count))
    return kept
