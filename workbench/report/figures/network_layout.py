"""Where a network's sources and stations go in a diagram, and the arrows between them."""

from collections import Counter, defaultdict
from graphlib import TopologicalSorter
from typing import TypeAlias

import numpy as np

from workbench.data.types import Floats
from workbench.simulation.network.definition import Network
from workbench.simulation.network.parts import EXIT

#: The label of the arrow from one name to another, which may be `EXIT`.
Links: TypeAlias = dict[tuple[str, str], str]
Places: TypeAlias = dict[str, tuple[float, float]]

#: The width and the height of a station's box and of a source's, in cells of the grid.
STATION, SOURCE = (0.66, 0.62), (0.5, 0.32)


def links_of(network: Network) -> Links:
    """Each arrow, labelled with its share of those who leave its start and with their new class."""
    flows: dict[tuple[str, str], float] = defaultdict(float)
    totals: dict[str, float] = defaultdict(float)
    classes, by_queue = defaultdict(list), set()
    for visit, stage in network.stages.items():
        flow = network.layout.traffic.visits[visit] or 1e-12  # a stage that nobody gets to
        totals[visit.name] += flow
        for targets, probability in stage.onward:
            for to in targets:
                link = visit.name, to.name
                flows[link] += flow * probability
                if len(targets) > 1:
                    by_queue.add(link)
                if to.name != EXIT and to.customer_class != visit.customer_class:
                    classes[link].append(to.customer_class)
    links = {}
    for link, flow in flows.items():
        share, names = flow / totals[link[0]], list(dict.fromkeys(classes[link]))
        words = [f"{100 * share:.3g}%"] * (share < 0.9995) + ["shortest"] * (link in by_queue)
        links[link] = "\n".join([*words, *names[:3], *["..."] * (len(names) > 3)])
    return links


def positions(network: Network, links: Links) -> Places:
    """A column for each step from the sources, each in the order of what feeds it."""
    feeders: dict[str, list[str]] = {}

    def explore(name: str, path: tuple[str, ...]) -> None:
        for start, end in links:
            if start == name and end not in (*path, EXIT):  # an arrow back places nothing
                seen = end in feeders
                feeders.setdefault(end, []).append(name)
                if not seen:
                    explore(end, (*path, end))

    for source in network.sources:
        feeders[source.name] = []
        explore(source.name, ())
    column: dict[str, int] = {}
    for name in TopologicalSorter(feeders).static_order():
        column[name] = 1 + max((column[feeder] for feeder in feeders[name]), default=-1)
    places: Places = {}
    for x, count in sorted(Counter(column.values()).items()):
        names = [name for name in feeders if column[name] == x]
        names.sort(key=lambda name: -np.mean([places[one][1] for one in feeders[name]] or [0]))
        places |= {name: (x, (count - 1) / 2 - row) for row, name in enumerate(names)}
    return places


def arrow(network: Network, links: Links, places: Places, start: str, end: str) -> Floats:
    """Points along the arrow from the edge of one box to the edge of another."""
    a = np.array(places[start], dtype=float)
    if end == EXIT:
        alone = not any(places[to][0] > a[0] for at, to in links if at == start and to != EXIT)
        b = a + np.array((0.5, 0.0) if alone else (0.46, -0.44))
        bend = (a + b) / 2
    elif end == start:
        a, b = a + np.array([(0.2, 0.1), (-0.2, 0.1)])
        bend = (a + b) / 2 + (0, 0.78)
    else:
        b = np.array(places[end], dtype=float)
        steps = b[0] - a[0]
        sag = {1: 0.0, -1: 0.9}.get(steps, 1.2 if steps > 0 else 1.5)  # over the boxes between
        bend = (a + b) / 2 + (0, sag)
    t = np.linspace(0, 1, 400)[:, None]
    points = (1 - t) ** 2 * a + 2 * t * (1 - t) * bend + t**2 * b
    for name in {start, end} - {EXIT}:
        half = np.array(STATION if name in network.layout.stations else SOURCE) / 2
        points = points[(np.abs(points - places[name]) > half).any(axis=1)]
    return points
