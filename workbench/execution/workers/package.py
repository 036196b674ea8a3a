"""A job as bytes that a worker can run without seeing any of the user's files.

A model loaded from a file travels as its source. Any other code of the user's travels as it is in
memory, so that a setting changed in a notebook reaches the workers too.
"""

import dis
import io
import pickle
import pkgutil
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from workbench.data.errors import InputError
from workbench.execution.job import Job
from workbench.output.settings import RunSettings
from workbench.simulation.loading.files import Snapshot, snapshot_of
from workbench.simulation.loading.sources import ModuleText, absolute, is_library, own_sources


def pack(job: Job) -> bytes:
    """All that a worker needs of `job`. Its settings travel with each task."""
    job = replace(job, settings=RunSettings())
    copying = _can_share_globals()
    try:
        return _pack(job, by_value=copying, exact=True)
    except Exception:
        # A module that holds a lock or an open file cannot be copied, but it can be imported.
        try:
            return _pack(job, by_value=False, exact=not copying)
        except Exception as error:
            raise InputError(
                f"{job.simulator.name} cannot be sent to a worker process: {error}. Create such "
                "objects inside the model, or run it in this process: workers=1 and no timeout."
            ) from error


def _can_share_globals() -> bool:
    """Whether cloudpickle still has the undocumented table that `_Pickler` writes to."""
    return isinstance(getattr(cloudpickle.Pickler(io.BytesIO()), "globals_ref", None), dict)


@contextmanager
def unpacked(package: bytes) -> Iterator[Job]:
    """The job in `package`, with its modules importable for as long as it is in use."""
    snapshots, payload = pickle.loads(package)
    with ExitStack() as stack:
        for snapshot in snapshots:
            stack.enter_context(snapshot.active())
        try:
            yield pickle.loads(payload)
        finally:
            while _copied:
                sys.modules.pop(_copied.pop(), None)


def _pack(job: Job, by_value: bool, exact: bool) -> bytes:
    """If `exact`, an imported module may not travel as source, which lacks changes made since."""
    stream = io.BytesIO()
    modules = own_modules()
    with ExitStack() as stack:
        pickler = _Pickler(stream, modules, by_value, stack)
        pickler.refer_to(job.model)
        pickler.dump(job)
    if exact and not by_value and (lost := sorted(pickler.sources.keys() & modules.keys())):
        raise pickle.PicklingError(
            f"cloudpickle {cloudpickle.__version__} cannot copy the module {lost[0]}, as 3.1 can"
        )
    return pickle.dumps(([Snapshot(pickler.sources), *pickler.snapshots], stream.getvalue()))


def own_modules() -> dict[str, ModuleType]:
    """The user's modules that were imported in the ordinary way."""
    return {
        name: module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType
        and (path := vars(module).get("__file__") or "").endswith(".py")
        and name == module.__name__ != "__main__"
        and not is_library(name, path)
        and snapshot_of(module) is None
    }


def codes(code: CodeType) -> Iterator[CodeType]:
    """A function's code, and that of everything defined inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes(constant)


def late_imports(function: FunctionType) -> dict[str, ModuleText]:
    """The user's modules that `function` imports only when it is called."""
    names, package = [], function.__globals__.get("__package__") or ""
    for code in codes(function.__code__):
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                base = absolute(step.argval, level.argval, package)
                names += [base, *(f"{base}.{member}" for member in members.argval or ())]
    return own_sources(names)


class _Call:
    """Stands in a pickle for the result of a call."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._call = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call


class _Pickler(cloudpickle.Pickler):
    """Collects the sources that a pickle needs, and keeps each copied module in one piece."""

    def __init__(
        self, stream: io.BytesIO, modules: dict[str, ModuleType], by_value: bool, stack: ExitStack
    ) -> None:
        super().__init__(stream)
        self._stack = stack
        self.snapshots: list[Snapshot] = []
        self.sources: dict[str, ModuleText] = {}
        self._imported = {} if by_value else modules
        self._shells: dict[int, _Call] = {}
        self._named: dict[int, str] = {}
        self._registered: dict[str, ModuleType] = {}
        stack.callback(lambda: self._unregister(self._registered))
        theirs = cloudpickle.list_registry_pickle_by_value()
        for name, module in modules.items() if by_value else ():
            if name not in theirs:
                cloudpickle.register_pickle_by_value(module)
                self._registered[name] = module
            # Left alone, cloudpickle gives a module and its functions separate globals, and a
            # function would not see `config.rate = 2`.
            shell = self._shells[id(module)] = _Call(_shell, name, module.__package__)
            self.globals_ref[id(vars(module))] = _Call(vars, shell)

    def _unregister(self, names: Iterable[str]) -> None:
        for name in self._registered.keys() & names:
            cloudpickle.unregister_pickle_by_value(self._registered.pop(name))

    def reducer_override(self, thing: Any) -> Any:
        if id(thing) in self._shells:
            unwanted = ("__builtins__", "__loader__", "__spec__")
            state = {key: value for key, value in vars(thing).items() if key not in unwanted}
            return _install, (self._shells[id(thing)],), state
        if id(thing) in self._named:
            return pkgutil.resolve_name, (self._named[id(thing)],)
        if isinstance(thing, FunctionType | type | ModuleType):
            self._collect(thing)
        return super().reducer_override(thing)

    def refer_to(self, model: object) -> None:
        """If a loaded file has a name for `model`, send just that, whatever the model holds."""
        self._collect(model)
        for snapshot in self.snapshots:
            for home, module in snapshot.modules.items():
                for name, value in vars(module).items():
                    if value is model:
                        self._named[id(model)] = f"{home}:{name}"

    def _collect(self, thing: object) -> None:
        """Note the sources that a worker needs in order to use `thing`."""
        name = getattr(thing, "__name__" if isinstance(thing, ModuleType) else "__module__", "")
        if snapshot := snapshot_of(thing):
            if snapshot not in self.snapshots:
                self.snapshots.append(snapshot)
                # A namesake that was imported in the ordinary way must not stand in for it.
                self._unregister(snapshot.sources)
                self._stack.enter_context(snapshot.active())
        elif name in self._imported:
            path = Path(str(self._imported[name].__file__))
            root = path.parents[name.count(".") + (path.name == "__init__.py")]
            self.sources |= own_sources([name], root)
        elif isinstance(thing, FunctionType) and not is_library(
            name or "", thing.__code__.co_filename
        ):
            self.sources |= late_imports(thing)


_copied: list[str] = []


def _shell(name: str, package: str | None) -> ModuleType:
    module = ModuleType(name)
    module.__package__ = package
    return module


def _install(module: ModuleType) -> ModuleType:
    sys.modules[module.__name__] = module
    _copied.append(module.__name__)
    return module
