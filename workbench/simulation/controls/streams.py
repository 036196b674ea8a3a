"""Random streams that note each draw, and give the very same numbers as plain ones."""

import inspect
import sys
from collections.abc import Callable, Sequence
from itertools import chain
from types import CodeType, FrameType, MethodType
from typing import Any, NamedTuple

import numpy as np

from workbench.data.types import Floats
from workbench.simulation.controls.branches import Threshold, branch_at
from workbench.simulation.controls.laws import LAWS, PASSED_OVER
from workbench.simulation.controls.recorder import Recorder
from workbench.simulation.controls.sites import COUNT, Law, NotedDraws, Site, block_totals
from workbench.simulation.controls.state import ModelState, level_of

#: A call that draws more values than this is taken to draw them ahead of their use.
BLOCK = 32
#: Draws from further lines of a model are not noted.
MOST_SITES = 32
MOST_NOTED = 2**16
#: Draws that give no control are counted only to tell whether a run makes next to none.
MOST_COUNTED = 10

#: Finding the line of a call, and what is known of it, is half the cost of noting it. So once a
#: stream has served only one line so many times, the same call is taken to come from that line.
SETTLED = 8
_UNIFORM = ("random", "uniform")

#: The method, and its arguments by position, with the stream first, and by name.
_Call = tuple[str, tuple[Any, ...], dict[str, Any]]
#: A `_Call`, followed by the number of its law and by the probability of its branch, if any.
_Noted = tuple[Any, ...]


class _Place(NamedTuple):
    """The latest call at a place in some `code`, and its branch if the probability can change."""

    noted: _Noted
    code: CodeType | None = None
    changing: Threshold | None = None


_UNKNOWN = _Place((None,) * 5)


class StreamRecorder(Recorder):
    """A `Recorder` that also hands out streams, and turns their draws into controls.

    Draws stay in the log of `state` until it is full. Those of a short run never leave it before
    they are summed into batches.
    """

    def __init__(self) -> None:
        super().__init__()
        self.state = ModelState()
        #: How many values were drawn from laws that give no control, up to about `MOST_COUNTED`.
        self.passed_over = 0
        #: The laws of the draws in the log. A list that was emptied with the log stays empty.
        self.laws: list[Law] = []
        #: What each stream remembers of its calls. It goes with the log, whose laws it numbers.
        self._memories: dict[str, tuple[dict[Any, Any], ...]] = {}
        self._sites: dict[tuple[Any, ...], Site] = {}
        self._numbers: dict[str, int] = {}
        self._drawn: set[Site] = set()
        self._taken: NotedDraws | None = None

    def stream(self, name: str, source: np.random.BitGenerator) -> np.random.Generator:
        """A generator on `source`. Opened again, a stream repeats itself, and is not noted."""
        if name in self._memories:
            return np.random.Generator(source)
        stream = RecordedStream(source, name, self)
        self._memories[name] = stream._latest, vars(stream)
        return stream

    def site(
        self, stream: str, method: str, frame: FrameType, parameters: tuple[str, ...]
    ) -> Site | None:
        """The site of the call that `frame` is making; None if there are too many."""
        key = (stream, method, frame.f_code.co_name, frame.f_lasti, parameters)
        site = self._sites.get(key)
        if site is None and len(self._sites) < MOST_SITES:
            name = f"{stream}.{method}@{frame.f_code.co_name}:{frame.f_lasti}"
            number = self._numbers.setdefault(name, len(self._numbers))
            site = self._sites[key] = Site(number, method, parameters)
        return site

    def note(self, site: Site, drawn: list[Any], values: Sequence[Any]) -> int:
        """Note draws of one law, and give the number by which the log refers to that law."""
        law = len(self.laws)
        self.laws.append((site, values))
        for value in drawn:
            self.state.note(law, value, first=site not in self._drawn)
            self._drawn.add(site)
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
        return super().has_positions or bool(state.sized and (state.counts or self._taken))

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
            sums += anywhere / len(sums)
        if not names or not self.passed_over:
            return names, sums
        wider = np.empty((len(sums), len(names) + 1))
        wider[:, :-1], wider[:, -1] = sums, self.passed_over / len(sums)
        return (*names, f"other laws|{COUNT}"), wider

    def _take(self) -> None:
        if self.state.counts:
            self._store()
            self._taken = NotedDraws.take(self.state, tuple(self._numbers), self.laws)
            self.laws.clear()
            self.laws = []
            for memory in chain(*self._memories.values()):
                memory.clear()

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

    __slots__ = ("__dict__", "_latest", "_name", "_recorder", "_repeats")

    def __init__(self, source: np.random.BitGenerator, name: str, recorder: StreamRecorder) -> None:
        super().__init__(source)
        self._name, self._recorder, self._repeats = name, recorder, 0
        #: By offset in the code.
        self._latest: dict[int, _Place] = {}

    def spawn(self, n_children: int) -> list[np.random.Generator]:
        return [np.random.Generator(source) for source in self.bit_generator.spawn(n_children)]

    def _latest_at(self, frame: FrameType) -> _Noted:
        """The latest call at the place of `frame`, if its branch is still the same."""
        noted, code, changing = self._latest.get(frame.f_lasti, _UNKNOWN)
        if code is not frame.f_code or (changing and changing.chance(frame) != noted[-1]):
            return _UNKNOWN.noted
        self._repeats += 1
        # Only its line tells one branch from another, and a plain function has just one stream.
        alone = self._repeats == SETTLED and len(self._latest) == 1
        if alone and noted[0] not in _UNIFORM and self._recorder.state.sized:
            setattr(self, noted[0], self._settled(*noted[:-1]))
        return noted

    def _settled(
        self, method: str, by_position: tuple[Any, ...], by_name: dict[str, Any], law: int
    ) -> Callable[..., Any]:
        """What stands in for `method` while this call is repeated, with all it needs at hand.

        The model may keep it for longer, so it looks whether the list of its law is still in use.
        """
        plain, expected, array = getattr(super(), method), by_position[1:], np.ndarray
        laws, state = self._recorder.laws, self._recorder.state
        counts, sized, values = state.counts, state.sized, state.values
        containers, gauges = state.containers, state.gauges

        def draw(*args: Any, **kwargs: Any) -> Any:
            drawn = plain(*args, **kwargs) if kwargs else plain(*args)
            if type(drawn) is array or args != expected or kwargs != by_name or not laws:
                self._note((method, (self, *args), kwargs), sys._getframe(1), drawn)
            else:  # `state.note`, written out for speed as in `_noting`
                counts.append(law)
                for one in sized:
                    counts.append(len(one))
                values.append(drawn)
                if containers:
                    values.extend(map(level_of, containers))
                values.extend(gauges)
            if len(values) > MOST_NOTED:
                self._recorder.flush()
            return drawn

        return draw

    def _note(self, call: _Call, frame: FrameType, drawn: Any) -> None:
        """Note a call that differs from the last one at its place, or that drew an array."""
        method, (_, *args), kwargs = call
        self._repeats = 0
        vars(self).pop(method, None)
        leading, order, known = _PARAMETERS[method]
        if kwargs or len(args) > len(leading) or any(value is None for value in args):
            given = dict(zip(order, args, strict=False), **kwargs)
            given = {k: v for k, v in given.items() if k in known and v is not None}
            names, values = tuple(given), tuple(given.values())
        else:
            names, values = leading[: len(args)], tuple(args)
        recorder, chance, changing = self._recorder, None, None
        if method in _UNIFORM and type(drawn) is float and _spans_unit(names, values):
            chance, changing = branch_at(frame)
        if chance is not None:
            method, names, values, drawn = "binomial", ("n", "p"), (1, chance), drawn < chance
        site = recorder.site(self._name, method, frame, names)
        if site is None:
            return
        if type(drawn) is not np.ndarray:
            law = recorder.note(site, [drawn], values)
            self._latest[frame.f_lasti] = _Place((*call, law, chance), frame.f_code, changing)
        elif drawn.size > BLOCK:
            recorder.note_block(site, drawn, values)
        elif drawn.size and all(isinstance(value, int | float) for value in values):
            recorder.note(site, drawn.ravel().tolist(), values)
        else:
            for one, *own in np.broadcast(drawn, *values) if values else ():
                recorder.note(site, [one], own)


def _spans_unit(names: tuple[str, ...], values: Sequence[Any]) -> bool:
    ends = {"low": 0, "high": 1}
    return [ends[name] for name in names] == list(values)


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
    caller, array = sys._getframe, np.ndarray

    def draw(*args: Any, **kwargs: Any) -> Any:  # To name `self` would cost a tuple a draw.
        drawn = plain(*args, **kwargs) if kwargs else plain(*args)
        self: RecordedStream = args[0]
        called, by_position, by_name, law, chance = self._latest_at(caller(1))
        state = self._recorder.state
        counts, values = state.counts, state.values
        if type(drawn) is array or called is not method or by_position != args or by_name != kwargs:
            self._note((method, args, kwargs), caller(1), drawn)
        else:  # the same call again, as most are: `state.note` is written out for speed
            counts.append(law)
            for sized in state.sized:
                counts.append(len(sized))
            values.append(drawn if chance is None else drawn < chance)
            if state.containers:
                values += map(level_of, state.containers)
            values += state.gauges
        if len(values) > MOST_NOTED:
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
            setattr(self, method, MethodType(plain, self))
        return drawn

    draw.__name__, draw.__doc__ = method, plain.__doc__
    return draw


for _method in (*LAWS, *PASSED_OVER):
    setattr(RecordedStream, _method, (_noting if _method in LAWS else _counting)(_method))
