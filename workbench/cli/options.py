"""The arguments that several commands share, and how their text is read."""

import functools
from collections.abc import Callable, Collection, Sequence
from dataclasses import MISSING
from inspect import Signature, signature
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from workbench.api.settings.groups import (
    METHOD,
    MethodSettings,
    SimulationSettings,
    Subject,
    WorkSettings,
)
from workbench.data.errors import InputError
from workbench.data.settings import Setting, settings_of

TABLE = "Reading the table"
DEFAULT_OUT = "out"


def option(flag: str, metavar: str | None, help: str, panel: str | None = None) -> Any:
    """A flag, for use in `Annotated`."""
    return Option(flag, metavar=metavar, help=help, rich_help_panel=panel, show_default=False)


Model = Annotated[str, Argument(metavar="MODEL", help="A registered name, or file.py:function.")]
ModelOrStudy = Annotated[
    str, Argument(metavar="MODEL", help="A registered name, file.py:function, or STUDY.toml.")
]
Data = Annotated[Path, Argument(metavar="DATA", help="A CSV, TSV or xlsx file of runs.")]
Saved = Annotated[Path, Argument(metavar="DIR", help="The --out folder of a run or a fit.")]
Json = Annotated[bool, option("--json", None, "Print one JSON value and nothing else.")]
Out = Annotated[Path | None, option("--out", "DIR", "The folder to write to.")]
CsvOut = Annotated[Path | None, option("--out", "FILE", "A new CSV file to write.")]


def flag_of(setting: Setting) -> Any:
    """The flag of `setting`, for use in `Annotated`."""
    shown = setting.default is not False and setting.default not in (None, {}, MISSING)
    text = f"{setting.help} Default: {setting.default}." if shown else setting.help
    return option(setting.flag, setting.metavar, text, setting.panel)


def _annotation(setting: Setting) -> Any:
    kinds = setting.kinds
    kind: Any = str if str in kinds else float if float in kinds else kinds[0]
    if kinds in ((dict,), (str, list), (list,)):
        kind = list[str]
    return Annotated[kind | None, flag_of(setting)]


def with_settings(
    *groups: Any, but: Collection[str] = ()
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command a flag for each setting of `groups`, in place of its parameter `settings`.

    That parameter gets a dict of those that were given, so that the library's defaults hold.
    """
    flags = {name: one for name, one in settings_of(*groups, but=but).items() if one.kinds}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def with_flags(*positional: Any, **arguments: Any) -> None:
            typed = {name: _read(one, arguments.pop(name, None)) for name, one in flags.items()}
            command(*positional, **arguments, settings=given(**typed))

        own = [p.replace(kind=p.KEYWORD_ONLY) for p in signature(command).parameters.values()]
        place = [p.name for p in own].index("settings")
        own[place : place + 1] = [
            own[place].replace(
                name=name,
                annotation=_annotation(one),
                default=None,
            )
            for name, one in flags.items()
        ]
        vars(with_flags)["__signature__"] = Signature(own)
        with_flags.__annotations__ = {p.name: p.annotation for p in own}
        return with_flags

    return decorate


def _read(setting: Setting, typed: Any) -> Any:
    if setting.kinds == (dict,):
        return {"factors": texts, "set": inputs}.get(setting.name, values)(typed, setting.flag)
    return value(typed) if isinstance(typed, str) and len(setting.kinds) > 1 else typed


def with_study_file(
    model: str, flags: dict[str, Any], *groups: Any, but: Collection[str] = (), **defaults: Any
) -> dict[str, Any]:
    """A command's settings, where `model` may be a study file with the keys of `groups`.

    Flags win over the file, name by name within its tables, and the file wins over `defaults`.
    """
    if not model.lower().endswith(".toml"):
        return {"model": model, "out": DEFAULT_OUT} | defaults | flags
    from workbench.api.settings.study_file import read_study_file

    keys = {name: one for name, one in settings_of(*groups, but=but).items() if one.kinds}
    stated = {"out": Path(model).parent / DEFAULT_OUT, **defaults} | read_study_file(model, keys)
    if "model" not in stated:
        raise InputError(f'{model} names no model. Put model = "file.py:function" at its top.')
    tables = {k: stated[k] | v for k, v in flags.items() if isinstance(v, dict) and k in stated}
    return stated | flags | tables


_SETTINGS = settings_of(Subject, MethodSettings, SimulationSettings, WorkSettings)


def _flag(name: str) -> Any:
    return flag_of(_SETTINGS[name])


# Single settings, for the commands that take only a few.
Factors = Annotated[list[str] | None, _flag("factors")]
Responses = Annotated[list[str] | None, _flag("response")]
Start = Annotated[list[str] | None, _flag("start")]
Options = Annotated[list[str] | None, _flag("options")]
Budget = Annotated[int | None, _flag("budget")]
Seed = Annotated[int | None, _flag("seed")]
Replications = Annotated[int | None, _flag("replications")]
Workers = Annotated[int | None, _flag("workers")]
Design = Annotated[str | None, _flag("design")]
Metamodel = Annotated[str | None, _flag("metamodel")]
Weights = Annotated[str | None, _flag("weights")]
Confidence = Annotated[float | None, _flag("confidence")]
Crn = Annotated[bool | None, _flag("crn")]
Columns = Annotated[
    list[str] | None,
    option("--factor", "K[=LO:HI]", "A factor's column; by default, all that vary."),
]
Response = Annotated[str | None, option("--response", "R", "The response.")]
Points = Annotated[int | None, option("--points", "N", "The design's points.", METHOD)]

Sd = Annotated[str | None, option("--sd", "COLUMN", "Rows are means, with this sd.", TABLE)]
Count = Annotated[str | None, option("--count", "COLUMN", "Each mean's replications.", TABLE)]
Sheet = Annotated[str | None, option("--sheet", "NAME", "The xlsx sheet.", TABLE)]
Decimal = Annotated[str | None, option("--decimal", ".|,", "The decimal mark, if in doubt.", TABLE)]
Encoding = Annotated[str | None, option("--encoding", "NAME", "Such as cp1250.", TABLE)]


def given(**settings: Any) -> dict[str, Any]:
    """The settings that the user gave, so that the library's defaults hold for the rest."""
    return {name: value for name, value in settings.items() if value not in (None, [], {})}


def texts(pairs: Sequence[str] | None, flag: str, *, bare: bool = False) -> dict[str, Any]:
    """`name=text` pairs as a dict. With `bare`, a name alone is allowed, and gives None."""
    found: dict[str, Any] = {}
    for pair in pairs or ():
        name, equals, text = (part.strip() for part in pair.partition("="))
        if not name or not (text or (bare and not equals)):
            shape = "NAME=LOW:HIGH" if flag == "--factor" else "NAME=VALUE"
            raise InputError(f"{flag} takes {shape}, not {pair!r}.")
        if name in found:
            raise InputError(f"{flag} gives {name!r} twice. Keep one.")
        found[name] = text or None
    return found


def values(pairs: Sequence[str] | None, flag: str) -> dict[str, Any]:
    """`name=value` pairs as a dict of numbers, truth values and text."""
    return {name: value(text) for name, text in texts(pairs, flag).items()}


def inputs(pairs: Sequence[str] | None, flag: str) -> dict[str, Any]:
    """As `values`, but a spelling such as 007 is kept for a parameter that takes text."""
    from workbench.data.values import Typed

    typed = texts(pairs, flag).items()
    return {name: value(text) if str(value(text)) == text else Typed(text) for name, text in typed}


def value(text: str | None) -> Any:
    """Text as the number, truth value or word that it spells."""
    from workbench.data.values import parse_value

    return None if text is None else parse_value(text)
