"""Settings that are defined once, as dataclass fields, for Python, flags, study files and docs."""

import functools
import inspect
import textwrap
from collections.abc import Callable, Collection, Mapping
from dataclasses import MISSING, Field, dataclass, field, fields
from typing import Any, TypeVar

Group = TypeVar("Group")
Documented = TypeVar("Documented", bound=Callable[..., Any])

#: The line of a docstring that stands for the descriptions of the settings.
PLACEHOLDER = "{settings}"


@dataclass(frozen=True)
class Setting:
    """The description of one setting, and the values that it accepts.

    `kinds` are the types that a study file may give; with none, it exists only in Python. `help`
    is one sentence, and `more` continues it in docstrings and the reference. `panel` groups the
    flags in `--help`.
    """

    name: str
    annotation: str
    default: Any
    help: str
    more: str
    kinds: tuple[type, ...]
    metavar: str | None
    flag: str
    panel: str | None

    @property
    def meaning(self) -> str:
        """The full description: `help` followed by `more`."""
        return f"{self.help} {self.more}".strip()

    def docstring(self) -> str:
        """Its entry under `Parameters`."""
        default = "optional" if self.default in (None, {}) else f"default {self.default!r}"
        kind = self.annotation.removesuffix(" | None")
        heading = f"{self.name} : {kind}" + ("" if self.default is MISSING else f", {default}")
        return f"{heading}\n{textwrap.indent(textwrap.fill(self.meaning, 88), '    ')}"


def setting(
    default: Any,
    kinds: type | tuple[type, ...],
    metavar: str | None,
    help: str,
    more: str = "",
    *,
    flag: str = "",
    panel: str | None = None,
) -> Any:
    """A dataclass field that is a `Setting`. A default of `dict` is an empty table."""
    kinds = kinds if isinstance(kinds, tuple) else (kinds,)
    told = {"help": help, "more": more, "kinds": kinds, "metavar": metavar, "flag": flag}
    metadata = told | {"panel": panel}
    if default is dict:
        return field(default_factory=dict, metadata=metadata)
    return field(default=default, metadata=metadata)


def settings_of(*groups: Any, but: Collection[str] = ()) -> dict[str, Setting]:
    """The settings of some dataclasses by name, in the order of their arguments."""
    found = {}
    for one in (one for group in groups for one in sorted(fields(group), key=_is_keyword)):
        if one.metadata and one.name not in but:
            told = dict(one.metadata)
            told["flag"] = told["flag"] or f"--{one.name.replace('_', '-')}"
            default = {} if one.default_factory is dict else one.default
            found[one.name] = Setting(one.name, str(one.type), default, **told)
    return found


def _is_keyword(one: Field[Any]) -> bool:
    return one.kw_only is True


def pick(group: type[Group], given: Mapping[str, Any] | object) -> Group:
    """A `group` made of its own settings among the keys, or the attributes, of `given`."""
    values = given if isinstance(given, Mapping) else vars(given)
    names = settings_of(group)
    return group(**{k: v for k, v in values.items() if k in names and v is not None})


def describe(documented: Any, settings: Mapping[str, Setting]) -> None:
    """Write `settings` into a docstring, in place of the placeholder."""
    entries = "\n".join(one.docstring() for one in settings.values())
    documented.__doc__ = inspect.cleandoc(documented.__doc__ or "").replace(PLACEHOLDER, entries)


def takes(*groups: Any, but: Collection[str] = ()) -> Callable[[Documented], Documented]:
    """Let a function's `**settings` be those of `groups`, in its signature and docstring too."""

    def decorate(function: Any) -> Any:
        signature = inspect.signature(function)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        settings = settings_of(*groups, but=[*but, *signature.parameters])
        keyword = functools.partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)
        added = [
            keyword(s.name, default=s.default, annotation=s.annotation) for s in settings.values()
        ]
        whole = signature.replace(parameters=[*own, *added])

        @functools.wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Any:
            if stray := [name for name in keywords if name not in whole.parameters]:
                name = function.__qualname__
                raise TypeError(f"{name}() got an unexpected keyword argument {stray[0]!r}")
            return function(*arguments, **keywords)

        vars(checked).update(__signature__=whole, settings=settings)
        describe(checked, settings)
        return checked

    return decorate
