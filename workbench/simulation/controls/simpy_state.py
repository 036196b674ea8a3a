"""The state of a SimPy model that weights its draws: its queues, levels and last observation."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sized
from itertools import islice
from types import FunctionType, GeneratorType, MethodType, ModuleType
from typing import Any

import numpy as np
import simpy

from workbench.data.types import Floats, Ints
from workbench.simulation.controls.state import ModelState

MOST_RESOURCES, MOST_GAUGES = 8, 3
#: The search for resources looks at this many objects, and at this many items of each.
MOST_SEARCHED, MOST_ITEMS = 400, 50
_RESOURCES = (simpy.Resource, simpy.Container, simpy.Store)
_PLAIN = (int, float, str, type(None), type, ModuleType, np.ndarray, np.random.Generator)


class SimPyState(ModelState):
    """The first of `sized` is the log of the first response, with two entries an observation.

    The gauges are the latest values of `responses`, and of any that are added later.
    """

    def __init__(self, responses: Iterable[str]) -> None:
        super().__init__()
        self.sized.append(())
        self._resources: dict[str, int] = {}
        self._containers: list[str] = []
        #: The place in `gauges` of each response that is watched.
        self.places: dict[str, int] = {}
        for name in responses:
            self.add_gauge(name)

    def find_resources(self, env: simpy.Environment) -> None:
        """Watch the resources that the processes waiting in `env` can reach."""
        for name, resource in islice(_resources(env), MOST_RESOURCES):
            if isinstance(resource, simpy.Container):
                self.watch(self.containers, resource)
                self._containers.append(name)
            elif isinstance(resource, simpy.Store):
                self._count(f"{name} items", resource.items, resource.put_queue)
                self._count(f"{name} waiting", (), resource.get_queue)
            else:
                self._count(name, resource.users, resource.put_queue)

    def _count(self, name: str, held: Sized, queue: Sized) -> None:
        self._resources[name] = len(self.sized)
        self.watch(self.sized, held, queue)

    def add_gauge(self, name: str) -> None:
        """Watch the latest value of the response `name`, if there is room."""
        if name not in self.places and len(self.places) < MOST_GAUGES:
            self.places[name] = len(self.gauges)
            self.watch(self.gauges, 0.0)

    def read(self, lengths: Ints, levels: Floats) -> tuple[Floats, dict[str, Any]]:
        weights: dict[str, Any] = {
            name: lengths[first] + lengths[first + 1] for name, first in self._resources.items()
        }
        if len(weights) > 1:
            weights["all"] = sum(weights.values())
        if not math.isfinite(levels.sum()):
            levels = np.where(np.isfinite(levels), levels, 0.0)
        for place, name in enumerate(self._containers):
            weights[name] = levels[place]
        for name, place in self.places.items():
            weights[f"last {name}"] = levels[len(self._containers) + place]
        return lengths[0] / 2, weights


def _resources(env: simpy.Environment) -> Iterator[tuple[str, Any]]:
    """Each resource with the model's own name for it, nearest to a process first."""
    callbacks = (callback for *_, event in env._queue for callback in event.callbacks or ())
    waiting: deque[tuple[str, Any]] = deque(("", callback) for callback in callbacks)
    seen, names = {id(env): env}, set()
    while waiting and len(seen) < MOST_SEARCHED:
        name, thing = waiting.popleft()
        kind = type(thing)
        if id(thing) in seen or issubclass(kind, _PLAIN):
            continue
        seen[id(thing)] = thing
        if not issubclass(kind, _RESOURCES):
            waiting += islice(_parts(name, thing), MOST_ITEMS)
        elif thing._env is env:
            while name in names:
                name += "'"
            names.add(name)
            yield name, thing


def _parts(name: str, thing: Any) -> Iterable[tuple[str, Any]]:
    """What `thing` holds."""
    if isinstance(thing, simpy.Process):
        return [(name, thing._generator)]
    if isinstance(thing, MethodType):
        return [(name, thing.__self__)]
    if isinstance(thing, GeneratorType):
        return thing.gi_frame.f_locals.items() if thing.gi_frame else ()
    if isinstance(thing, FunctionType):
        return _closure(thing)
    if isinstance(thing, (dict, list, tuple)):
        items = thing.values() if isinstance(thing, dict) else thing
        return ((f"{name}[{number}]", item) for number, item in enumerate(items))
    try:
        attributes = object.__getattribute__(thing, "__dict__")
    except (AttributeError, TypeError):
        return ()
    if type(thing).__module__.startswith("workbench."):
        return [item for item in attributes.items() if not item[0].startswith("_")]
    return attributes.items()


def _closure(function: FunctionType) -> Iterator[tuple[str, Any]]:
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            yield name, cell.cell_contents
        except ValueError:  # the variable has no value yet
            continue
