"""Random streams that note each draw, and give the very same numbers as plain ones."""

import inspect
import sys
from collections.abc import Callable, Sequence
from types import CodeType, FrameType
from typing import Any

import numpy as np

from workbench.data.types import Floats
from workbench.simulation.controls.branches import Branch, branch_after
from workbench.simulation.controls.laws import LAWS, PASSED_OVER
from workbench.simulation.controls.recorder import Recorder
from workbench.simulation.controls.sites import COUNT, Law, NotedDraws, Site, block_totals
from workbench.simulation.controls.state import ModelState, level_of

#: A call that draws more values than this is taken to draw them ahead of their use.
BLOCK = 32
#: Draws from further lines of a model are not noted.
MOST_SITES = 32
MOST_NOTED = 2**17
#: Draws that give no control are counted only to tell whether a run makes next to none.
MOST_COUNTED = 20

#: The method, the calling code, and the arguments by position and by name.
_Call = tuple[str, CodeType, tuple[Any, ...], dict[str, Any]]


class StreamRecorder(Recorder):
    """A `Recorder` that also hands out streams, and turns their draws into controls.

    Draws stay in the log of `state` until it is full. Those of a short run never leave it before
    they are summed into batches.
    """

    def __init__(self) -> None:
        super().__init__()
        self.state = ModelState()
        #: By stream and place in the code: the latest `_Call`, followed by its law's number, the
        #: probability of its branch, and that `Branch` if the probability can change.
        self.latest: dict[str, dict[int, tuple[Any, ...]]] = {}
        #: How many values were drawn from laws that give no control, up to about `MOST_COUNTED`.
        self.passed_over = 0
        self._sites: dict[tuple[Any, ...], Site] = {}
        self._numbers: dict[str, int] = {}
        self._laws: list[Law] = []
        self._drawn: set[Site] = set()
        self._taken: NotedDraws | None = None

    def stream(self, name: str, source: np.random.BitGenerator) -> np.random.Generator:
        """A generator on `source`. Opened again, a stream repeats itself, and is not noted."""
        if name in self.latest:
            return np.random.Generator(source)
        self.latest[name] = {}
        return RecordedStream(source, name, self)

    def site(
        self, stream: str, method: str, frame: FrameType, parameters: tuple[str, ...]
    ) -> Site | None:
        """The site of the call that `frame` is making; None if there are too many."""
        key = (stream, method, frame.f_code.co_name, frame.f_lasti, parameters)
        site = self._sites.get(key)
        if site is None and len(self._sites) < MOST_SITES:
            number = self._numbers.setdefault("{}.{}@{}:{}".format(*key), len(self._numbers))
            site = self._sites[key] = Site(number, method, parameters)
        return site

    def note(self, site: Site, drawn: list[Any], values: Sequence[Any]) -> int:
        """Note draws of one law, and give the number by which the log refers to that law."""
        law, now, log = len(self._laws), self.state.now(), self.state.log
        self._laws.append((site, False, values))
        first = law
        if site not in self._drawn:
            self._drawn.add(site)
            self._laws.append((site, True, values))
            first += 1
        for value in drawn:
            log += first, value
            log += now
            first = law
        return law

    def note_block(self, site: Site, drawn: Any, values: Sequence[Any]) -> None:
        """Add the sums of draws that were made ahead of their use."""
        name = list(self._numbers)[site.number]
        arrays = [np.asarray(value, float)[()] for value in values]
        self.add_anywhere(*block_totals(name, site, drawn.astype(float, copy=False), arrays))

    @property
    def has_positions(self) -> bool:
        """Whether any draw has a position."""
        state = self.state
        return super().has_positions or bool(state.sized and (state.log or self._taken))

    def flush(self) -> None:
        """Turn the draws in the log into rows of controls."""
        self._take()
        self._store()

    def batches(self, edges: Any) -> tuple[tuple[str, ...], Floats]:
        """See `Recorder.batches`."""
        self._take()
        if self._taken is None or self._parts or self._anywhere:
            names, sums = super().batches(edges)
        else:
            names, anywhere, sums = self._taken.between(edges)
            sums = sums + anywhere / len(sums)
        if not names or not self.passed_over:
            return names, sums
        wider = np.empty((len(sums), len(names) + 1))
        wider[:, :-1], wider[:, -1] = sums, self.passed_over / len(sums)
        return (*names, f"other laws|{COUNT}"), wider

    def _take(self) -> None:
        if self.state.log:
            self._store()
            self._taken = NotedDraws.take(self.state, tuple(self._numbers), self._laws)
            self._laws = []
            for calls in self.latest.values():
                calls.clear()

    def _store(self) -> None:
        draws, self._taken = self._taken, None
        if draws is not None:
            for number in np.unique(draws.site).tolist():
                anywhere, rows = draws.rows(number)
                self.add_anywhere(rows.names, anywhere)
                if len(rows.starts):
                    self.add_rows(rows)


class RecordedStream(np.random.Generator):
    """A `Generator` whose draws from a law with a known mean are noted. Its copies are plain."""

    __slots__ = ("__dict__", "_latest", "_name", "_recorder")

    def __init__(self, source: np.random.BitGenerator, name: str, recorder: StreamRecorder) -> None:
        super().__init__(source)
        self._name, self._recorder, self._latest = name, recorder, recorder.latest[name]

    def spawn(self, n_children: int) -> list[np.random.Generator]:
        return [np.random.Generator(source) for source in self.bit_generator.spawn(n_children)]

    def _note(self, call: _Call, frame: FrameType, drawn: Any) -> None:
        """Note a call that differs from the last one at its place, or that drew an array."""
        method, _, args, kwargs = call
        leading, order, known = _PARAMETERS[method]
        if kwargs or len(args) > len(leading) or any(value is None for value in args):
            given = dict(zip(order, args, strict=False), **kwargs)
            given = {k: v for k, v in given.items() if k in known and v is not None}
            names, values = tuple(given), tuple(given.values())
        else:
            names, values = leading[: len(args)], args
        recorder, chance, changing = self._recorder, None, None
        if type(drawn) is float and _is_unit_uniform(method, names, values):
            chance, changing = _branch_at(frame)
        if chance is not None:
            method, names, values, drawn = "binomial", ("n", "p"), (1, chance), drawn < chance
        site = recorder.site(self._name, method, frame, names)
        if site is None:
            return
        if type(drawn) is not np.ndarray:
            law = recorder.note(site, [drawn], values)
            self._latest[frame.f_lasti] = *call, law, chance, changing
        elif drawn.size > BLOCK:
            recorder.note_block(site, drawn, values)
        elif drawn.size and all(isinstance(value, int | float) for value in values):
            recorder.note(site, drawn.ravel().tolist(), values)
        else:
            for one, *own in np.broadcast(drawn, *values) if values else ():
                recorder.note(site, [one], own)


def _is_unit_uniform(method: str, names: tuple[str, ...], values: Sequence[Any]) -> bool:
    ends = {"low": 0, "high": 1}
    return method in ("random", "uniform") and [ends[name] for name in names] == list(values)


def _branch_at(frame: FrameType) -> tuple[float | None, Branch | None]:
    """The probability of the branch that `frame` draws for, and that branch if it can change."""
    branch = branch_after(frame.f_code, frame.f_lasti)
    if branch is None or (chance := branch.chance(frame)) is None:
        return None, None
    return chance, None if branch.fixed else branch


def _parameters(method: str) -> tuple[tuple[str, ...], tuple[str, ...], frozenset[str]]:
    """A method's parameters: those before the size, all by position, and those of its law."""
    known = inspect.signature(LAWS[method]).parameters
    leading = tuple(name for name, one in known.items() if one.kind is not one.KEYWORD_ONLY)
    # Only `integers` has a parameter that follows the size and the type.
    return leading, (*leading, "size", "dtype", "endpoint"), frozenset(known)


_PARAMETERS = {method: _parameters(method) for method in LAWS}


def _noting(method: str) -> Callable[..., Any]:
    """The method of `RecordedStream` that stands in for this one of `Generator`."""
    plain = getattr(np.random.Generator, method)
    caller, array, never = sys._getframe, np.ndarray, (None,) * 7

    def draw(self: RecordedStream, *args: Any, **kwargs: Any) -> Any:
        drawn = plain(self, *args, **kwargs) if kwargs else plain(self, *args)
        frame, state = caller(1), self._recorder.state
        latest = self._latest.get(frame.f_lasti, never)
        called, code, by_position, by_name, law, chance, changing = latest
        log = state.log
        if (
            type(drawn) is array
            or called is not method
            or code is not frame.f_code
            or by_position != args
            or by_name != kwargs
            or (changing and changing.chance(frame) != chance)
        ):
            self._note((method, frame.f_code, args, kwargs), frame, drawn)
        else:  # the same call again, as most are: `state.now()` is written out for speed
            log.append(law)
            log.append(drawn if chance is None else drawn < chance)
            for sized in state.sized:
                log.append(len(sized))
            if state.containers:
                log += map(level_of, state.containers)
            log += state.gauges
        if len(log) > MOST_NOTED:
            self._recorder.flush()
        return drawn

    draw.__name__, draw.__doc__ = method, plain.__doc__
    return draw


def _counting(method: str) -> Callable[..., Any]:
    """The same, for a law that gives no control. It steps aside once it has counted enough."""
    plain = getattr(np.random.Generator, method)

    def draw(self: RecordedStream, *args: Any, **kwargs: Any) -> Any:
        drawn = plain(self, *args, **kwargs)
        self._recorder.passed_over += drawn.size if type(drawn) is np.ndarray else 1
        if self._recorder.passed_over >= MOST_COUNTED:
            setattr(self, method, getattr(np.random.Generator(self.bit_generator), method))
        return drawn

    draw.__name__, draw.__doc__ = method, plain.__doc__
    return draw


for _method in (*LAWS, *PASSED_OVER):
    setattr(RecordedStream, _method, (_noting if _method in LAWS else _counting)(_method))
