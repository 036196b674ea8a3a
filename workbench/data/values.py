"""Values as users give them: as typed text, in nested tables, or one in place of several."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # `--help` reads this module, and must not wait for NumPy.
    from workbench.data.types import Value


def parse_value(text: str) -> "Value":
    """Typed text as a whole number, a number or a truth value, or else as itself."""
    text = text.strip()
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text)


class Typed(str):
    """Text from the command line, such as `007`, that is a number unless its input takes text."""


def flatten(nested: Mapping[str, Any]) -> dict[str, Any]:
    """`{"config": {"gap": 2}}` as `{"config.gap": 2}`, which is how it was written in TOML."""
    flat: dict[str, Any] = {}
    for name, value in nested.items():
        inner = flatten(value) if isinstance(value, Mapping) else {}
        flat |= {f"{name}.{key}": item for key, item in inner.items()} or {name: value}
    return flat


def is_real(value: object) -> bool:
    """Whether `value` is a number, which a truth value is not."""
    return isinstance(value, Real) and not isinstance(value, bool)


def as_list(given: str | Iterable[str] | None) -> list[str]:
    """One text, several or none, as a list."""
    return [given] if isinstance(given, str) else [] if given is None else list(given)
