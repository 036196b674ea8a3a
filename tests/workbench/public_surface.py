"""The public surface as plain data. Run under a release, it prints the list that tests hold to."""

import inspect
import json
from dataclasses import fields, is_dataclass
from types import ModuleType

import typer.main

import workbench as wb
from workbench.cli.main import app


def arguments(function):
    """Each argument in order: its name, whether it is keyword-only, and whether it is required."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return []
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    return [[p.name, p.kind is p.KEYWORD_ONLY, p.default is p.empty] for p in named]


def members(kind):
    names = {*dir(kind), *(f.name for f in (fields(kind) if is_dataclass(kind) else ()))}
    names |= {name for base in kind.__mro__ for name in getattr(base, "__annotations__", ())}
    return sorted(name for name in names - set(dir(Exception)) if not name.startswith("_"))


def public(package=wb, prefix="wb"):
    """Every exported function and class, by its dotted name."""
    for name in package.__all__:
        thing = getattr(package, name)
        if not isinstance(thing, ModuleType):
            yield f"{prefix}.{name}", thing
        elif hasattr(thing, "__all__"):
            yield from public(thing, f"{prefix}.{name}")
        else:
            own = {k: v for k, v in vars(thing).items() if inspect.isfunction(v) and k[0] != "_"}
            yield from (
                (f"{prefix}.{name}.{key}", function)
                for key, function in own.items()
                if function.__module__ == thing.__name__
            )


def surface():
    found = {}
    for name, thing in public():
        found[name] = arguments(thing)
        for member in members(thing) if inspect.isclass(thing) else ():
            value = getattr(thing, member, None)
            found[f"{name}.{member}"] = arguments(value) if inspect.isfunction(value) else []
    for name, command in typer.main.get_command(app).commands.items():
        flags = [flag for one in command.params for flag in one.opts if flag.startswith("--")]
        found[f"workbench {name}"] = [[flag, True, False] for flag in flags]
    return found


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in surface().items())
    print("{\n" + ",\n".join(lines) + "\n}")
