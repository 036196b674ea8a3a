"""Two systems in cimba, written its quickest way: a process for each server, and none a customer.

Each function takes a seed and about how many customers, and returns their mean time in system.
"""

import cimba as cb

import workbench as wb

GAP = 1.25


class Queue(cb.Model):
    """M/M/1."""

    line: cb.Store[float]
    times: cb.Dataset
    mean: cb.Output[float]

    @cb.process
    def arrivals(self):
        while True:
            cb.hold(cb.random.exponential(GAP))
            self.line.put(cb.now())

    @cb.process
    def server(self):
        while True:
            arrived = self.line.get()
            cb.hold(cb.random.exponential(1.0))
            self.times.record(cb.now() - arrived)

    @cb.on_end
    def measure(self):
        self.mean = self.times.sample_mean()


class Line(cb.Model):
    """Three machines with two places between each pair, and blocking after service."""

    line: cb.Store[float]
    first: cb.Store[float] = cb.Store(capacity=2)
    second: cb.Store[float] = cb.Store(capacity=2)
    times: cb.Dataset
    mean: cb.Output[float]

    @cb.process
    def arrivals(self):
        while True:
            cb.hold(cb.random.exponential(GAP))
            self.line.put(cb.now())

    @cb.process
    def cut(self):
        while True:
            arrived = self.line.get()
            cb.hold(cb.random.exponential(0.7))
            self.first.put(arrived)

    @cb.process
    def weld(self):
        while True:
            arrived = self.first.get()
            cb.hold(cb.random.exponential(0.7))
            self.second.put(arrived)

    @cb.process
    def pack(self):
        while True:
            arrived = self.second.get()
            cb.hold(cb.random.exponential(0.7))
            self.times.record(cb.now() - arrived)

    @cb.on_end
    def measure(self):
        self.mean = self.times.sample_mean()


def in_cimba(model, seed, customers):
    window = cb.Window(duration=customers * GAP)
    results = cb.Experiment(model, replications=1, window=window, seed=seed).run(workers=1)
    return cb.analysis.summary(results[model].mean).mean[0]


def _network(*stations):
    return wb.Network([wb.Source("door", wb.Exponential(GAP), to=stations[0].name)], stations)


_BUFFER = {"waiting_room": 2, "when_full": "block"}
SYSTEMS = {
    "M/M/1": (Queue(), _network(wb.Station("desk", wb.Exponential(1.0)))),
    "blocked line": (
        Line(),
        _network(
            wb.Station("cut", wb.Exponential(0.7), to="weld"),
            wb.Station("weld", wb.Exponential(0.7), to="pack", **_BUFFER),
            wb.Station("pack", wb.Exponential(0.7), **_BUFFER),
        ),
    ),
}
