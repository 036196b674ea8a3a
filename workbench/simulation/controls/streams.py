"""Random streams that note each draw, and give the very same numbers as plain ones."""

import inspect
import sys
from collections.abc import Callable
from operator import attrgetter
from typing import Any

import numpy as np

from workbench.simulation.controls.laws import LAWS
from workbench.simulation.controls.recorder import Recorder
from workbench.simulation.controls.sites import ModelState, Site

#: A call that draws more values than this is taken to draw them ahead of their use.
BLOCK = 32
#: Draws from further lines of a model are not noted.
MOST_SITES = 32
MOST_NOTED = 2**16

_level = attrgetter("level")


class StreamRecorder(Recorder):
    """A `Recorder` that also hands out streams, and turns their draws into controls."""

    def __init__(self) -> None:
        super().__init__()
        self.state = ModelState()
        self.sites: dict[tuple[Any, ...], Site] = {}
        self._opened: set[str] = set()

    def stream(self, name: str, source: np.random.BitGenerator) -> np.random.Generator:
        """A generator on `source`. Opened again, a stream repeats itself, and is not noted."""
        if name in self._opened:
            return np.random.Generator(source)
        self._opened.add(name)
        return RecordedStream(source, name, self)

    def flush(self) -> None:
        """Turn the draws noted so far into controls. Call it before the state changes meaning."""
        for site in self.sites.values():
            if site.noted:
                site.flush(self, self.state)


class RecordedStream(np.random.Generator):
    """A `Generator` whose draws from a law with a known mean are noted. Its copies are plain."""

    def __init__(self, source: np.random.BitGenerator, name: str, recorder: StreamRecorder) -> None:
        super().__init__(source)
        self._name, self._recorder = name, recorder
        self._sites: dict[tuple[Any, ...], Site | None] = {}

    def spawn(self, n_children: int) -> list[np.random.Generator]:
        return [np.random.Generator(source) for source in self.bit_generator.spawn(n_children)]

    def _open(self, key: tuple[Any, ...], parameters: tuple[str, ...]) -> Site | None:
        """A new site for `key`: the method, the calling function, the place in it, and more."""
        sites, site = self._recorder.sites, None
        if len(sites) < MOST_SITES:
            method, function, place = key[:3]
            site = Site(f"{self._name}.{method}@{function}:{place}", method, parameters)
            sites[self._name, *key] = site
        self._sites[key] = site
        return site

    def _note_any(self, key: tuple[Any, ...], drawn: Any, given: dict[str, Any]) -> None:
        """Note draws whose size or parameters may be arrays."""
        key = (*key, *given)
        site = self._sites[key] if key in self._sites else self._open(key, tuple(given))
        if site is None:
            return
        recorder, state = self._recorder, self._recorder.state
        if type(drawn) is not np.ndarray:
            rows: Any = [(drawn, *given.values())]
        elif drawn.size > BLOCK:
            parameters = [np.asarray(value, dtype=float) for value in given.values()]
            recorder.add_anywhere(*site.totals(drawn.astype(float, copy=False), parameters))
            return
        else:
            rows = np.broadcast(drawn, *given.values())
        now = (*map(len, state.sized), *map(_level, state.containers), *state.gauges.values())
        for row in rows:
            site.noted += (*row, *now)
        if len(site.noted) > MOST_NOTED:
            recorder.flush()


def _noting(method: str) -> Callable[..., Any]:
    """The method of `RecordedStream` that stands in for this one of `Generator`."""
    plain = getattr(np.random.Generator, method)
    signature = inspect.signature(LAWS[method]).parameters
    leading = tuple(name for name, one in signature.items() if one.kind is not one.KEYWORD_ONLY)
    # Only `integers` has a parameter that follows the size and the type.
    order = (*leading, "size", "dtype", "endpoint")
    most, caller, array = len(leading), sys._getframe, np.ndarray

    def draw(self: RecordedStream, *args: Any, **kwargs: Any) -> Any:
        drawn = plain(self, *args, **kwargs)
        frame = caller(1)
        key = (method, frame.f_code.co_name, frame.f_lasti, len(args))
        if kwargs or len(args) > most or type(drawn) is array or None in args:
            given = dict(zip(order, args, strict=False), **kwargs)
            given = {k: v for k, v in given.items() if k in signature and v is not None}
            self._note_any(key, drawn, given)
            return drawn
        try:
            site = self._sites[key]
        except KeyError:
            site = self._open(key, leading[: len(args)])
        if site is not None:
            state, noted = self._recorder.state, site.noted
            noted.append(drawn)
            noted += args
            noted += map(len, state.sized)
            if state.containers:
                noted += map(_level, state.containers)
            noted += state.gauges.values()
            if len(noted) > MOST_NOTED:
                self._recorder.flush()
        return drawn

    draw.__name__, draw.__doc__ = method, plain.__doc__
    return draw


for _method in LAWS:
    setattr(RecordedStream, _method, _noting(_method))
