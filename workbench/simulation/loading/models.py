"""From a registered name, a file or a function to a `Simulator`."""

import os
from collections.abc import Callable, Sequence
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from workbench.data.errors import InputError, unknown
from workbench.data.structural import with_defaults
from workbench.simulation.adapters.annotations import kind_of
from workbench.simulation.adapters.function_style import FunctionStyle, NetworkStyle
from workbench.simulation.adapters.named import NamedSimulator
from workbench.simulation.adapters.signature import inputs_of, parameters_of
from workbench.simulation.adapters.simpy_style import SimPyStyle
from workbench.simulation.loading.files import load_object
from workbench.simulation.loading.quiet import held_back
from workbench.simulation.loading.surroundings import staying_put
from workbench.simulation.network.definition import Network
from workbench.simulation.protocol import Simulator

ENGINES = ("simpy", "compiled")

ModelSpec: TypeAlias = str | os.PathLike[str] | Callable[..., Any] | Simulator
_Function = TypeVar("_Function", bound=Callable[..., Any])


def model(
    *, responses: Sequence[str] = (), network: Callable[..., Network] | None = None
) -> Callable[[_Function], _Function]:
    """Declare a model's responses, and its twin for the compiled engine.

    Parameters
    ----------
    responses : sequence of str, optional
        The names of the model's responses, the default first. Any other name is then refused
        before the model is run.
    network : callable, optional
        Builds a `Network` that behaves as the model does. It is called with every input of the
        model by keyword, defaults included.

    Returns
    -------
    callable
        A decorator that marks the function and returns it, so it can still be called directly.

    Examples
    --------
    >>> @model(responses=["wait", "served"])
    ... def clinic(seed, doctors: int = 2):
    ...     return {"served": 100, "wait": 10 / doctors}
    >>> load_model(clinic).responses
    ('wait', 'served')
    """

    def declare(function: _Function) -> _Function:
        vars(function).update(workbench_responses=tuple(responses), workbench_network=network)
        return function

    return declare


def model_names() -> list[str]:
    """The models that installed packages have registered."""
    return sorted(entry_points(group="workbench.models").names)


def load_model(spec: ModelSpec, engine: str | None = None) -> Simulator:
    """Find a model, and adapt it to the `Simulator` interface.

    Parameters
    ----------
    spec : str, path, callable or Simulator
        A registered name, ``"file.py:name"`` for a function or a `Simulator` in a file, or the
        function or simulator itself. A file is read afresh, with the user's modules that it
        imports. What it prints meanwhile is hidden.
    engine : {"simpy", "compiled"}, optional
        The default is compiled where the model has a network. Any network runs on either.

    Returns
    -------
    Simulator
        The model, with its `name`, `inputs` and `responses`.

    Raises
    ------
    InputError
        If the model is not found, fails as it is imported, or lacks the engine.

    Examples
    --------
    >>> def clinic(seed, doctors: int = 2):
    ...     return 10 / doctors
    >>> load_model(clinic).inputs["doctors"].default
    2
    """
    if engine is not None and engine not in ENGINES:
        raise unknown("engine", engine, ENGINES)
    if isinstance(spec, Simulator):
        simulator = with_defaults(Simulator, spec)
        if engine in (None, simulator.engine):
            return spec
        return _adapt(simulator.function or spec, spec.name, engine)
    if isinstance(spec, str | os.PathLike):
        return _named(_find(os.fspath(spec)), os.fspath(spec), engine)
    return _adapt(spec, _name_of(spec), engine)


def _named(found: Any, name: str, engine: str | None) -> Simulator:
    """The simulator for what a file or a package has under `name`."""
    if isinstance(found, SimPyStyle | FunctionStyle | NetworkStyle):
        return _adapt(found.function, name, engine or found.engine)
    if isinstance(found, type) and hasattr(found, "start"):
        raise InputError(
            f"{name} is a class. Add a line such as `simulator = {found.__name__}()` to the file, "
            "and name that."
        )
    if not isinstance(found, Simulator):
        return _adapt(found, name, engine)
    simulator = NamedSimulator(with_defaults(Simulator, found), name)
    if engine not in (None, simulator.engine):
        raise InputError(f"{name} is a Simulator with an engine of its own. Leave out --engine.")
    return simulator


def _find(spec: str) -> Any:
    file, _, name = spec.rpartition(":")
    if file.endswith(".py"):
        return load_object(Path(file), name)
    if spec.endswith(".py"):
        raise InputError(f"Name the model's function too, as in {spec}:{Path(spec).stem}.")
    for registered in entry_points(group="workbench.models", name=spec):
        with held_back([]), staying_put():
            return registered.load()
    raise InputError(
        f"{unknown('model', spec, model_names())} For a model of your own, write file.py:function."
    )


def _name_of(function: Any) -> str:
    """`file.py:function` where the command line could find it so, or else its bare name."""
    scope = getattr(function, "__globals__", {})
    inner = getattr(function, "func", function)
    name = getattr(inner, "__name__", type(inner).__name__)
    file = Path(scope.get("__file__") or "")
    if file.suffix == ".py" and function is scope.get(name):
        file = file.relative_to(Path.cwd()) if file.is_relative_to(Path.cwd()) else file
        return f"{file}:{name}"
    return name


def _adapt(function: Any, name: str, engine: str | None) -> Simulator:
    if not callable(function):
        raise InputError(f"{name} is not a function. A model is def model(run or seed, **inputs).")
    responses = getattr(function, "workbench_responses", ())
    network = getattr(function, "workbench_network", None)
    simulator: SimPyStyle | FunctionStyle | NetworkStyle
    if _takes_run(function):
        simulator = SimPyStyle(function, name, responses)
    elif _returns_network(function):
        simulator = NetworkStyle(
            function, name, responses, function, inputs_of(function, ()), engine
        )
    else:
        simulator = FunctionStyle(function, name, responses, engine)
    if network is not None and engine != "simpy":
        return NetworkStyle(function, name, responses, network, simulator.inputs)
    # A function with no seed may yet turn out to return a network.
    seeded = isinstance(simulator, FunctionStyle) and simulator.seeded
    if engine == "compiled" and (seeded or isinstance(simulator, SimPyStyle)):
        raise InputError(
            f"{name} states no Network, so it cannot use the compiled engine. Leave out --engine."
        )
    return simulator


def _takes_run(function: Callable[..., Any]) -> bool:
    first = next(iter(parameters_of(function).values()), None)
    if first is None:
        return False
    annotated = str(getattr(first.annotation, "__name__", first.annotation)).endswith("Run")
    return annotated or (first.name == "run" and kind_of(first.annotation, {}) is not int)


def _returns_network(function: Callable[..., Any]) -> bool:
    annotations = getattr(getattr(function, "func", function), "__annotations__", {})
    returns = annotations.get("return")
    return returns is Network or str(returns).rpartition(".")[2] == "Network"
