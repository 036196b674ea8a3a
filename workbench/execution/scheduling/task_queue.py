"""The order in which one round's replications are handed out."""

from collections import OrderedDict, deque
from collections.abc import Sequence
from itertools import islice

from workbench.execution.scheduling.records import Record, Records
from workbench.execution.workers.messages import Task

#: A model always fails if it does so at this many points, spread over the round, or at all of them,
SCOUTED_POINTS = 50
#: and in at least this many replications, where as many are requested.
SCOUTED_REPLICATIONS = 10

_GOLDEN = (5**0.5 - 1) / 2


class TaskQueue:
    """Hands out the wanted replications of `round_`, pilots first.

    If `scouting`, then until something succeeds it hands out only a few replications from all over
    the round. Which ones does not depend on timing, so neither does the verdict that all failed.
    """

    def __init__(self, records: Records, round_: Sequence[Record], scouting: bool) -> None:
        self._records = records
        wanted = [record for record in dict.fromkeys(round_) if record.next_wanted() is not None]
        self._queue = OrderedDict.fromkeys(sorted(wanted, key=lambda r: r.plan is not None))
        self._piloting: set[Record] = set()
        self._scouting = scouting and not records.succeeded
        spread = sorted(range(len(wanted)), key=lambda n: n * _GOLDEN % 1) if self._scouting else []
        scouts = [wanted[n] for n in spread[:SCOUTED_POINTS]]
        each = -(-SCOUTED_REPLICATIONS // max(len(scouts), 1))
        self._probes = {record: list(islice(record.wanted(), each)) for record in scouts}
        self._turns = deque(
            record
            for turn in range(each)
            for record in scouts
            if turn < (len(self._probes[record]) if record.plan else 1)
        )

    def take(self, size: int) -> list[Task]:
        """Tasks of about `size` replications in all; none if nothing can begin just now."""
        if self._scouting and not self._records.succeeded:
            return [self._take(self._turns.popleft(), 1)] if self._turns else []
        tasks = []
        while size > 0 and self._queue:
            record = next(iter(self._queue))
            if record in self._piloting or record.next_wanted() is None:
                del self._queue[record]
            else:
                tasks.append(self._take(record, size))
                size -= len(tasks[-1].integers)
        return tasks

    def _take(self, record: Record, size: int) -> Task:
        if record.plan is None:
            self._piloting.add(record)
        return self._records.take(record, size)

    def put_back(self, tasks: Sequence[Task]) -> None:
        """Take back tasks whose events are settled, with whatever they left undone."""
        for task in tasks:
            record = self._records.put_back(task)
            self._piloting.discard(record)
            self._queue[record] = None
            open_ = [n for n in self._probes.get(record, ()) if n not in record.failures]
            if open_ and (record.plan is None or not task.integers.keys().isdisjoint(open_)):
                self._turns.append(record)
