"""The department, the call centre and the line at their defaults, written by hand in SimPy.

Each takes a seed and a number of customers, and returns the default response of each. They are
written for speed, as an experienced user would: one generator, and no record but that response.
"""

import itertools
import math

import simpy
from engine_peers import Bare


class Rota(simpy.PriorityResource):
    """Servers whose number follows a schedule. Those who go off duty finish their work."""

    def __init__(self, env, steps, period):
        super().__init__(env, steps[0])
        env.process(self._follow(env, steps, period))

    def _follow(self, env, steps, period):
        for day in itertools.count():
            for start, servers in steps.items():
                yield env.timeout(day * period + start - env.now)
                added, self._capacity = servers - self._capacity, servers
                for _ in range(added):
                    self._trigger_put(None)


def varying(bare, steps, period):
    """The gaps of a Poisson process whose rate changes in steps."""

    def times():
        for day in itertools.count():
            for (start, rate), end in zip(steps.items(), [*list(steps)[1:], period], strict=True):
                time = start
                while (time := time + bare.rng.exponential(1 / rate)) < end:
                    yield day * period + time

    upcoming = times()
    return lambda: next(upcoming) - bare.env.now


def logarithmic(mean, sd):
    variance = math.log1p((sd / mean) ** 2)
    return math.log(mean) - variance / 2, math.sqrt(variance)


def emergency_department(seed, customers):
    bare = Bare(seed, customers)
    env, rng = bare.env, bare.rng
    nurses, doctors = Rota(env, {0: 2, 480: 4, 1320: 2}, 1440), simpy.PreemptiveResource(env, 4)
    examination, treatment = logarithmic(20, 10), logarithmic(30, 20)

    def patient():
        arrived = env.now
        with nurses.request(0) as turn:
            yield turn
            yield env.timeout(rng.exponential(6))
        rank = int(rng.random() >= 0.2)
        order, left, seen = (rank, env.now), rng.lognormal(*examination), False
        while left:
            with doctors.request(order, preempt=not rank) as turn:
                if rank and not seen and not turn.triggered:
                    if turn not in (yield turn | env.timeout(rng.exponential(240))):
                        return
                else:
                    yield turn
                seen, began = True, env.now
                try:
                    yield env.timeout(left)
                    left = 0
                except simpy.Interrupt:
                    left -= env.now - began
        if rng.random() < 0.4:
            with nurses.request(rank) as turn:
                yield turn
                yield env.timeout(rng.lognormal(*treatment))
        bare.observe(env.now - arrived)

    return bare.run((varying(bare, {0: 0.05, 480: 0.16, 1200: 0.08}, 1440), patient))


def call_centre(seed, customers):
    bare = Bare(seed, customers)
    env, rng = bare.env, bare.rng
    agents, experts = Rota(env, {0: 9, 120: 15, 360: 9}, 600), simpy.Resource(env, 3)
    call = logarithmic(4, 3)

    def caller():
        yield env.timeout(rng.uniform(0.3, 0.7))
        if len(agents.queue) >= 10:
            return
        joined = env.now
        with agents.request(int(rng.random() >= 0.2)) as turn:
            if not turn.triggered and turn not in (yield turn | env.timeout(rng.exponential(3))):
                return
            wait = env.now - joined
            yield env.timeout(rng.lognormal(*call))
        if rng.random() < 0.1:
            joined = env.now
            with experts.request() as turn:
                if not turn.triggered and turn not in (
                    yield turn | env.timeout(rng.exponential(10))
                ):
                    return
                wait += env.now - joined
                yield env.timeout(rng.exponential(6))
        bare.observe(wait)

    return bare.run((varying(bare, {0: 2, 120: 3.5, 360: 1.8}, 600), caller))


class Machine:
    """A process that takes each part from its buffer, works on it, and hands it on."""

    def __init__(self, bare, time, hand_on, places=2, fails=True):
        self.env, self.rng, self.time = bare.env, bare.rng, time
        self.buffer, self.holding = simpy.Store(self.env, places), False
        self.fails_at = self.rng.exponential(120) if fails else math.inf
        self.env.process(self._work(hand_on))

    def _work(self, hand_on):
        while True:
            part = yield self.buffer.get()
            self.holding = True
            yield self.env.timeout(self._finish(self.env.now, self.time()) - self.env.now)
            if accepted := hand_on(part):
                yield accepted
            self.holding = False

    def _finish(self, time, work):
        """When `work` will be done. Failures go by the clock, so they need no events."""
        while self.fails_at < time + work:
            repaired = self.fails_at + self.rng.exponential(10)
            work -= max(self.fails_at - time, 0)
            time, self.fails_at = max(time, repaired), repaired + self.rng.exponential(120)
        return time + work

    def load(self):
        return len(self.buffer.items) + self.holding


def production_line(seed, customers):
    bare = Bare(seed, customers)
    env, rng = bare.env, bare.rng

    def ship(started):
        bare.observe(env.now - started)
        cut.buffer.put(env.now)

    def to_a_mill(part):
        return min(mills, key=Machine.load).buffer.put(part)

    pack = Machine(bare, lambda: rng.exponential(0.7), ship, fails=False)
    weld = Machine(bare, lambda: rng.uniform(0.7, 1.2), pack.buffer.put)
    mills = [Machine(bare, lambda: rng.triangular(1.2, 1.6, 2.3), weld.buffer.put) for _ in "12"]
    cut = Machine(bare, lambda: rng.uniform(0.6, 1.0), to_a_mill, math.inf, fails=False)
    for _ in range(12):
        cut.buffer.put(0.0)
    return bare.run()
