"""The records that hold a network, and all that is happening in it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from workbench.data.types import Floats, Ints

Records = NDArray[Any]
Index: Any = np.uint32  # unsigned, so Numba does not test whether it counts from the end

NONE = 2**32 - 1
UNLIMITED = 2**40
# Station 0 stands for the whole network, stage 0 for having left it, and customer 0 for nobody.
WHOLE = OUTSIDE = NOBODY = 0
# The kinds of event. The subject of the first three is a customer.
COMPLETION, START, ABANDONMENT, OFFER, ARRIVAL, OPENING, REPLACEMENT = range(7)
SHIFT, FAILURE, REPAIR, INSTALLATION, CANCELLED, PAUSE = range(7, 13)
# A customer's status, which is also the place in a stage's record of the count of such customers.
WAITING, SERVING, BLOCKED, STOPPED, ELSEWHERE = range(5)
# Where a customer's next event is.
NOWHERE, IN_CALENDAR, IN_RING = range(3)
RESUME, RESTART = 1, 2


def _record(
    counts: str = "", reals: str = "", indices: str = "", words: str = ""
) -> np.dtype[np.void]:
    """A record whose size is a power of two, so that finding one takes no multiplication."""
    kinds = {"i8": counts, "u8": words, "f8": reals, "u4": indices}
    fields = {name: kind for kind in kinds for name in kinds[kind].split()}
    size = 1 << (np.dtype([*fields.items()]).itemsize - 1).bit_length()
    return np.dtype({"names": [*fields], "formats": [*fields.values()], "itemsize": size}, True)


# `entering` customers of a batch from `source` are still to come in.
CLOCK = _record(
    "scheduled tickets entering",
    "now until",
    "halt timed is_heap longest_list first_due last_due most_due vacant used source row_shift",
)
EVENT = _record("order", "time", "kind subject")
# The least `order` is served first. `service` is negative until drawn, and `ends` unless running.
CUSTOMER = _record(
    "order",
    "entered waited joined since wait service work ends",
    "stage station status source bound_for server pending slot ahead behind",
)
# A station or a pool. A station with servers of its own is its own pool.
STATION = _record(
    "present queued on_duty busy waiting broken worst_rank",
    "cycle",
    "front back first_stage first_server preemptive step",
)
# `onward` is the next stage or, with a `routing_stream`, the first of the branches to choose from.
# `sibling` links the stages of a pool, the first of which counts those `at_work` there.
STAGE = _record(
    "waiting serving blocked stopped elsewhere departed exited at_work room rank",
    "cycle",
    "station pool sibling delay stream routing_stream onward patience_stream blocks preempt "
    "front back wait_log time_log loss_log abandon_log trip_wait_log trip_time_log trip_loss_log "
    "trip_abandon_log batch_stream members lap_station step",
)
STRIDE = STAGE.itemsize // 8
# A `stage` past the last points back into the branches, at stages to take the shortest queue of.
BRANCH = _record(reals="cumulative", indices="stage")
# Servers are numbered `in_pool` from 0, and a pool's last is followed by a record with no number.
SERVER = _record(indices="pool in_pool holder broken uptime_stream repair_stream")
# One step of a schedule or of rates. In the `last` of a period, `end` is 0.
STEP = _record(reals="value end period total", indices="last following")
LEVEL = _record(indices="count log")
# The draw at `position` is kept at hand as `coming`, so that nothing waits for the memory.
SPAN = _record(reals="coming", indices="position end")
# What fills a stream's span: a `kind` of law with the parameters `a`, `b` and `c`, and a PCG64.
# A customer is expected to `use` so many draws.
GENERATOR = _record("drawn", "use a b c", "kind unfilled", "high low step_high step_low")
LOG = _record(indices="also position end")
# For control variates. A `chance` is cut at `low` and `high`; `here` is a station's number.
LAW = _record(reals="mean variance low high", indices="chance here")
SUMS = 4


class State(NamedTuple):
    """The arrays of one replication."""

    clock: Records
    stages: Records
    counts: Ints  # the same memory as `stages`
    branches: Records
    levels: Records  # the counts that each time average adds up; the last names its log
    stations: Records  # `front` and `back` link a plain queue, or else those blocked for a pool
    servers: Records  # only those that can break down or be pre-empted
    steps: Records
    customers: Records  # `ahead` and `behind` link each queue, and `behind` the vacant records
    calendar: Records  # the events to come
    due: Records  # a ring of the events scheduled for the present instant
    streams: Records  # for each, the span of `draws` that is still unused
    draws: Floats
    laws: Records  # for each stream, or none without control variates
    sums: Floats
    logs: Records  # for each response, the span of `values` and `times` that is still empty
    values: Floats
    times: Floats
