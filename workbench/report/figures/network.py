"""A network's wiring, with the load and the wait at each station."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from workbench.data.errors import SimulationError
from workbench.data.types import Floats
from workbench.report.figures.network_layout import SOURCE, STATION, arrow, links_of, positions
from workbench.report.figures.picture import Picture, draw
from workbench.report.figures.style import BLUE, GREY, INK, ORANGE, VERMILION, axes_or_new, plain
from workbench.simulation.network.definition import Network
from workbench.simulation.network.parts import EXIT, ByClass
from workbench.simulation.network.sources import Population, Source
from workbench.simulation.network.stations import Station
from workbench.simulation.seeds import Seed
from workbench.study.wiring import Wiring

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SHOWN = ("utilisation", "blocked_fraction", "wait", "loss_fraction", "abandon_fraction")
(WIDTH, HEIGHT), BAR = STATION, 0.07
LINE = "#555555"
CELL = 1.9, 1.45  # the inches that a cell would like


def measure_network(network: Network, seed: int = 0, customers: int = 20_000) -> dict[str, float]:
    """Measure each station in one short run, for `plot_network`.

    The figures are rough: they have no intervals, and an overloaded queue's wait depends on the
    run's length. A fifth as long again is run first and left out. Both parts are whole periods.

    Parameters
    ----------
    network : Network
        The network to run, on the compiled engine.
    seed : int, default 0
        The seed of the run.
    customers : int, default 20_000
        About how many customers to measure.

    Returns
    -------
    dict of str to float
        Each station's `utilisation`, `blocked_fraction`, `wait`, `loss_fraction` and
        `abandon_fraction`, and each pool's `utilisation`, named as responses. One that the network
        does not have, or that was never observed, is left out.

    Raises
    ------
    SimulationError
        If the network deadlocks or outgrows its `max_customers`.
    """
    layout = network.layout
    wanted = [f"{name}.{kind}" for name in (*layout.stations, *layout.pools) for kind in SHOWN]
    names = [name for name in dict.fromkeys(wanted) if name in network.responses]
    length = customers / layout.traffic.rate
    warmup = length / 5
    if period := network.period:
        warmup, length = (math.ceil(time / period) * period for time in (warmup, length))
    run = network.start(Seed(seed), names)
    run.advance(until=warmup)
    sums, weights = Counter[str](), Counter[str]()
    for end in np.linspace(warmup, warmup + length, 21)[1:]:  # in pieces, to spare memory
        for name, series in run.advance(until=end).items():
            each: Any = np.ones(len(series)) if series.weights is None else series.weights
            sums[name] += series.values @ each
            weights[name] += each.sum()
    return {name: float(sums[name] / weights[name]) for name in names if weights[name]}


def plot_network(
    network: Network, measures: Mapping[str, float] | None = None, ax: Axes | None = None
) -> Axes:
    """Draw a network's sources, stations and routes, with each station's load and wait.

    The bar under a station shows the share of its servers' time that they are busy there (blue),
    busy at other stations of their pool (pale), blocked (orange) and broken (grey). The stations
    whose servers are least often free or blocked are outlined in red: they are the bottleneck.

    Parameters
    ----------
    network : Network
        The network to draw.
    measures : mapping of str to float, optional
        Means by response name, such as `"desk.wait"`. The default is `measure_network(network)`;
        an empty dict draws the wiring alone.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure of the size that `network_size` gives.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import workbench as wb
    >>> line = wb.Network([wb.Source("door", 2, to="desk")], [wb.Station("desk", 1)])
    >>> ax = plot_network(line, {"desk.utilisation": 0.5, "desk.wait": 0.0})
    """
    measures = measure_network(network) if measures is None else measures
    if ax is None:
        ax = axes_or_new(None)
        ax.figure.set_size_inches(network_size(network))  # type: ignore[union-attr]
    links = links_of(network)
    places = positions(network, links)
    left, right, bottom, top = _limits(network)
    ax.set(xlim=(left, right), ylim=(bottom, top))
    ax.set_axis_off()
    inches = np.array(ax.bbox.size) / ax.figure.dpi
    size = 8.5 * min(1.0, *(1.25 * inches / (right - left, top - bottom) / CELL))
    for source in network.sources:
        _box(ax, places[source.name], SOURCE, facecolor="#EFEFEF", edgecolor=GREY)
        words = _source_words(source)
        fitted = size * min(0.95, 13 / max(map(len, words.splitlines())))
        ax.text(*places[source.name], words, ha="center", va="center", size=fitted, zorder=4)
    loads = {name: _load(network, name, measures) for name in network.layout.stations}
    for name, load in loads.items():
        colour, line = (VERMILION, 1.8) if load == max(loads.values()) > 0 else (INK, 0.8)
        _box(ax, places[name], STATION, facecolor="white", edgecolor=colour, linewidth=line)
        _describe(ax, network, name, measures, places[name], size)
    for (start, end), label in links.items():
        _draw_arrow(ax, arrow(network, links, places, start, end), label, end == EXIT, size)
    return ax


def network_size(network: Network) -> tuple[float, float]:
    """Find the size of figure in which `plot_network` has room.

    Parameters
    ----------
    network : Network
        The network to be drawn.

    Returns
    -------
    tuple of float
        The width and the height, in inches.
    """
    left, right, bottom, top = _limits(network)
    return CELL[0] * (right - left), CELL[1] * (top - bottom)


def _limits(network: Network) -> tuple[float, float, float, float]:
    links = links_of(network)
    places = positions(network, links)
    arrows = np.vstack([arrow(network, links, places, *link) for link in links])
    xs, ys = np.array([*places.values()], dtype=float).T
    bottom, top = (
        min(ys.min() - 0.4, arrows[:, 1].min() - 0.3),
        max(ys.max() + 0.4, arrows[:, 1].max() + 0.3),
    )
    return -0.3, xs.max() + 0.75, bottom, top


def _load(network: Network, name: str, measures: Mapping[str, float]) -> float:
    """The busy share of the time in which the station's servers are in working order."""
    servers = network.layout.servers[name]
    available = servers.breakdowns.availability if servers.breakdowns else 1.0
    return measures.get(f"{servers.name}.utilisation", 0.0) / available


def _box(ax: Axes, centre: tuple[float, float], size: tuple[float, float], **look: Any) -> None:
    from matplotlib.patches import Rectangle

    corner = centre[0] - size[0] / 2, centre[1] - size[1] / 2
    ax.add_patch(Rectangle(corner, *size, zorder=3, **look))


def _describe(
    ax: Axes,
    network: Network,
    name: str,
    measures: Mapping[str, float],
    centre: tuple[float, float],
    size: float,
) -> None:
    (x, y), servers = centre, network.layout.servers[name]
    busy, blocked, wait, lost, gone = (measures.get(f"{name}.{kind}") for kind in SHOWN)
    pooled = measures.get(f"{servers.name}.utilisation", 0.0)
    lines = [_servers_words(network, network.layout.stations[name])]
    if busy is not None:
        waiting = "" if wait is None else f", wait {wait:,.{2 if wait < 10 else 0}f}"
        lines.append(f"busy {busy:.0%}{waiting}")
        lines += [f"whole pool busy {pooled:.0%}"] * (len(servers.stations) > 1)
    down = 1 - servers.breakdowns.availability if servers.breakdowns else 0.0
    shares = {"blocked": blocked, "down": down, "lost": lost, "abandon": gone}
    notes = [f"{what} {share:.0%}" for what, share in shares.items() if share and share >= 0.005]
    lines += [", ".join(notes[k : k + 2]) for k in range(0, len(notes), 2)]
    text: dict[str, Any] = {"ha": "center", "va": "top", "color": INK, "zorder": 4}
    fitted = size * min(1.0, 15 / len(name))
    ax.text(x, y + HEIGHT / 2 - 0.04, plain(name), size=fitted, weight="bold", **text)
    fitted = size * min(0.88, 19 / max(map(len, lines)))
    ax.text(x, y + HEIGHT / 2 - 0.17, plain("\n".join(lines)), size=fitted, **text)
    if busy is not None:
        parts = [busy, max(pooled - busy, 0.0), blocked or 0.0, down]
        edges = x + WIDTH * (np.minimum(np.cumsum([0.0, *parts]), 1.0) - 0.5)
        spans = list(zip(edges, np.diff(edges), strict=False))
        colours = [BLUE, "#B5D6EA", ORANGE, GREY]
        ax.broken_barh(spans, (y - HEIGHT / 2, BAR), facecolors=colours, zorder=4)


def _servers_words(network: Network, station: Station) -> str:
    if station.is_delay:
        return "delay"
    servers = network.layout.servers[station.name]
    fewest = min(servers.schedule.values) if servers.schedule else servers.limit
    count = f"{servers.limit:g}" if fewest == servers.limit else f"{fewest:g}–{servers.limit:g}"
    own = "server" if servers.limit == 1 else "servers"
    room = station.waiting_room
    rooms = set(room.settings.values()) if isinstance(room, ByClass) else {room}
    places = "/".join(f"{one:g}" for one in sorted(rooms - {None, math.inf}))  # type: ignore[type-var]
    words = f"{count} {own if servers.name == station.name else servers.name}"
    return f"{words}, room {places}" if places else words


def _source_words(source: Source | Population) -> str:
    if isinstance(source, Population):
        return f"{plain(source.name)}\n{source.size:,} in all"
    return f"{plain(source.name)}\nrate {source.arrival_rate:.3g}"


def _draw_arrow(ax: Axes, points: Floats, label: str, leaves: bool, size: float) -> None:
    head = {"arrowstyle": "-|>", "color": LINE, "shrinkA": 0, "shrinkB": 0, "linewidth": 0.5}
    ax.plot(*points[:-3].T, color=LINE, linewidth=1)
    ax.annotate("", tuple(points[-1]), tuple(points[-4]), arrowprops=head, size=1.3 * size)
    text: dict[str, Any] = {"size": 0.85 * size, "color": LINE, "textcoords": "offset points"}
    if leaves:
        words = f"{EXIT}\n{label}".strip()
        ax.annotate(words, tuple(points[-1]), (3, 0), va="center", **text)
        return
    middle, slope = points[len(points) // 2], points[-1][1] - points[0][1]
    below = middle[1] < points[0][1] - 0.05  # the label goes on the side away from its neighbours
    gap = 3 if abs(slope) < 0.05 else 8
    side, offset = ("top", -gap) if below else ("bottom", gap)
    ax.annotate(plain(label), tuple(middle), (0, offset), ha="center", va=side, **text)


def network_pictures(wiring: Wiring | None) -> list[Picture]:
    """The drawing with its caption, where the model is a network."""
    if wiring is None:
        return []
    network, where = wiring
    caption = f"The network at {where}." if where else "The network."
    try:
        measures = measure_network(network)
        caption += (
            " Each bar is its station's servers' time: busy there (blue), busy elsewhere in their "
            "pool (pale), blocked (orange) or broken (grey). The most loaded is outlined. The "
            "figures are rough, from one short run."
        )
    except SimulationError:
        measures = {}
    plot = partial(plot_network, network, measures)
    return [draw("network", caption, plot, network_size(network))]
