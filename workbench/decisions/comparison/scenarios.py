"""Scenarios: named sets of inputs, from text, from rows or from all combinations of levels."""

import itertools
import math
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from workbench.data.display import format_inputs
from workbench.data.errors import InputError
from workbench.data.factors import Factor, Space
from workbench.data.limits import require_within
from workbench.data.types import Inputs
from workbench.data.values import Typed, parse_value

MAX_SCENARIOS = 1_000
#: A comma that starts another `name=`; other commas belong to a value.
_NEXT_INPUT = re.compile(r",(?=[^,=]+=)")


class Scenario(NamedTuple):
    """A name, and the inputs in which it departs from the model's own."""

    name: str
    inputs: Inputs


def parse_scenario(text: str) -> Scenario:
    """Read `NAME: k=v, k=v`. Without a name the inputs name it; without inputs none changes."""
    name, _, rest = text.partition(":")
    if "=" in name:
        name, rest = "", text
    inputs: dict[str, Any] = {}
    for pair in filter(str.strip, _NEXT_INPUT.split(rest.strip().rstrip(","))):
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not (key and equals and value) or "=" in value or key in inputs:
            raise InputError(
                f"Cannot read the scenario {text!r}. Write its name and then each input once, "
                'as in "extra nurse: nurses=4, beds=10".'
            )
        inputs[key] = typed(value)
    return named(name, inputs)


def typed(text: str) -> Any:
    """The value that `text` spells. A spelling such as 007 is kept for an input that takes text."""
    return parse_value(text) if str(parse_value(text)) == text else Typed(text)


def named(name: object, inputs: Inputs) -> Scenario:
    """A scenario that is called by its inputs if it has no name."""
    text = "" if name is None else str(name).strip()
    return Scenario(text or format_inputs(inputs) or "base", dict(inputs))


def combine(scenarios: Iterable[Scenario], space: Space | None) -> list[Scenario]:
    """Each of `scenarios`, if there are any, at every combination of the levels of `space`."""
    given = list(scenarios)
    if space is not None:
        for scenario in given:
            if twice := set(scenario.inputs) & set(space.names):
                raise InputError(
                    f"{min(twice)!r} is a factor and is also set by the scenario "
                    f"{scenario.name!r}. Keep one."
                )
        _require_few(max(len(given), 1) * math.prod(map(_level_count, space)))
        levels = itertools.product(*(range(int(f.low), int(f.high) + 1) for f in space))
        given = [
            Scenario(", ".join(filter(None, (name, format_inputs(more)))), {**inputs, **more})
            for (name, inputs), more in itertools.product(
                given or [Scenario("", {})], map(space.decode, levels)
            )
        ]
    require_comparable([scenario.name for scenario in given])
    return given


def require_comparable(names: list[str]) -> None:
    """Refuse too few scenarios, too many, or two of one name."""
    if len(names) < 2:
        raise InputError(
            f"A comparison needs two scenarios or more, and there {'is 1' if names else 'are none'}"
            '. Give a table of them, --scenario "NAME: k=v" for each, or --factor k=a,b,c.'
        )
    _require_few(len(names))
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} scenarios are called {name!r}. Give each a name of its own.")


def is_path(item: Any) -> bool:
    """Whether `item` is the path of a table of scenarios, and not a scenario itself."""
    if isinstance(item, str):
        return Path(item).suffix[1:].isalpha() and "=" not in item
    return isinstance(item, os.PathLike)


def as_scenarios(given: Mapping[Any, Any] | Iterable[Any]) -> list[Scenario]:
    """Scenarios from a mapping of names to inputs, or from a list of texts or of rows."""
    if isinstance(given, Mapping):
        if odd := [name for name, inputs in given.items() if not isinstance(inputs, Mapping)]:
            raise InputError(
                f"The scenario {odd[0]!r} needs a mapping of its inputs, as in "
                '{"base": {}, "extra": {"nurses": 4}}. Lists of levels go in factors=.'
            )
        return [named(name, inputs) for name, inputs in given.items()]
    return [_from_item(item) for item in given]


def _from_item(item: Any) -> Scenario:
    if isinstance(item, str):
        return parse_scenario(item)
    if not isinstance(item, Mapping):
        raise InputError(f'Cannot read {item!r} as a scenario. Write "NAME: k=v, k=v".')
    inputs = {key: value for key, value in item.items() if str(key).lower() != "scenario"}
    return named(next((item[key] for key in item if key not in inputs), None), inputs)


def _level_count(factor: Factor) -> int:
    if not factor.discrete:
        raise InputError(
            f"{factor.name!r} has a range, but a comparison needs its levels. Write "
            f"{factor.name}={factor.low:g},{factor.high:g} (in Python, that text or a list of "
            "three or more), or add :int for every whole value."
        )
    return int(factor.high - factor.low) + 1


def _require_few(count: int) -> None:
    require_within("scenarios", count, MAX_SCENARIOS, "Use workbench optimize for so many.")
