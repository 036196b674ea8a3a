"""Study files: all that a command can be told, as TOML."""

import os
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from workbench.api.settings.groups import (
    FitGoal,
    MethodSettings,
    SimulationSettings,
    Subject,
    WorkSettings,
)
from workbench.api.settings.logs import moved
from workbench.data.errors import InputError, unknown, warn
from workbench.data.settings import Setting, settings_of
from workbench.data.tables.text import FALLBACK, find_encoding, guessed_note
from workbench.data.tables.writing import plain_data
from workbench.data.values import parse_value
from workbench.simulation.loading.models import model_names

VERSION = 1

#: The keys of `workbench run`: the arguments of `Study`, and then those of its `run`.
STUDY_KEYS = settings_of(Subject, MethodSettings, SimulationSettings, but=["every"])
RUN_KEYS = {name: one for name, one in settings_of(FitGoal, WorkSettings).items() if one.kinds}
#: The keys that hold a path, which starts at the file.
_PATHS = ("out", "points", "scenarios")
_KINDS = {
    float: "a number",
    int: "a whole number",
    str: "text in quotation marks",
    bool: "true or false",
    list: "a list",
    dict: "a table",
}


def read_study_file(
    path: str | os.PathLike[str], keys: Mapping[str, Setting] = STUDY_KEYS | RUN_KEYS
) -> dict[str, Any]:
    """The settings in a study file, checked, with its paths made relative to where we are."""
    file = Path(path)
    encoding = find_encoding(file)
    if encoding == FALLBACK:
        warn(guessed_note(file))
    # A no-break space comes with text copied from a page, and TOML takes it for no space at all.
    text = file.read_text(encoding=encoding).strip("\ufeff\x1a").replace("\xa0", " ")
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f'{file} is not valid TOML: {error}. Write key = value, with text in "straight quotes" '
            "and / in paths."
        ) from error
    settings = {key.replace("-", "_"): value for key, value in document.items()}
    if len(settings) < len(document):
        raise InputError(f"{file} has a key twice, once with - and once with _. Keep one.")
    if str(settings.pop("version", VERSION)) != str(VERSION):
        raise InputError(f"{file} is not of format version {VERSION}. Upgrade metamodel-workbench.")
    settings = {key: _checked(file, keys, key, value) for key, value in settings.items()}
    return _with_paths(settings, lambda relative: str(file.parent / Path(relative).expanduser()))


def _checked(file: Path, keys: Mapping[str, Setting], key: str, value: Any) -> Any:
    if key not in keys:
        raise InputError(f"{file}: {unknown('key', key, keys)}")
    kinds = keys[key].kinds
    if isinstance(value, str) and type(parse_value(value)) in kinds:
        value = parse_value(value)
    if isinstance(value, float) and value.is_integer() and int in kinds:
        value = int(value)
    names = key != "response" or not isinstance(value, list) or all(type(v) is str for v in value)
    if type(value) not in kinds or not names:
        shown = [kind for kind in kinds if kind is not int or float not in kinds]
        words = " or ".join(_KINDS[kind] for kind in shown)
        raise InputError(f"{file}: {key} takes {words}, not {value!r}.")
    for name, spec in value.items() if key == "factors" else ():
        if name in keys and not isinstance(spec, list) and ":" not in str(spec):
            raise InputError(
                f"{file}: {name} stands under [factors]. Move it above the first table."
            )
    return value


def is_repeatable(settings: Mapping[str, Any]) -> bool:
    """Whether a study file can say `settings`: they name a model and hold no Python objects."""
    model = settings.get("model", "")
    return (".py:" in model or model in model_names()) and _is_plain(settings)


def _is_plain(value: Any) -> bool:
    if isinstance(value, Mapping):
        return all(item is None or _is_plain(item) for item in value.values())
    if isinstance(value, list | tuple):
        return all(map(_is_plain, value))
    return isinstance(value, str | int | float)


def study_text(settings: Mapping[str, Any], folder: Path) -> str:
    """The study file, to be kept in `folder`, that says `settings`."""

    def from_folder(path: str) -> str:
        try:
            return Path(os.path.relpath(Path(path).resolve(), folder.resolve())).as_posix()
        except ValueError:  # On Windows, another drive.
            return Path(path).resolve().as_posix()

    document = _with_paths(plain_data(settings), from_folder)
    for table in (value for value in document.values() if isinstance(value, dict)):
        table.update({name: "none" for name, item in table.items() if item is None})
    return tomli_w.dumps({"version": VERSION, **document})


def _with_paths(settings: dict[str, Any], move: Callable[[str], str]) -> dict[str, Any]:
    paths: dict[str, Any] = {
        key: move(settings[key]) for key in _PATHS if type(settings.get(key)) is str
    }
    file, _, function = settings.get("model", "").rpartition(":")
    if file.endswith(".py"):
        paths["model"] = f"{move(file)}:{function}"
    if "set" in settings:
        paths["set"] = {name: moved(value, move) for name, value in settings["set"].items()}
    return settings | paths
