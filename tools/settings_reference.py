"""Write the tables of docs/reference/settings.md from the settings' definitions."""

import re
from dataclasses import MISSING
from pathlib import Path

from workbench.api.settings import decisions as decision_settings
from workbench.api.settings import groups as settings
from workbench.data.settings import Setting, settings_of

PAGE = Path(__file__).parents[1] / "docs/reference/settings.md"
TABLE = re.compile(r"(<!-- (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def row(setting: Setting) -> str:
    plain = setting.default is MISSING or setting.default in (None, {}, ())
    default = "" if plain and setting.default != 0 else f"`{str(setting.default).lower()}`"
    flag = f"`{setting.flag}`" if setting.kinds and setting.name != "model" else ""
    return f"| `{setting.name}` | {flag} | {default} | {setting.meaning} |\n"


def table(match: re.Match[str]) -> str:
    group = (vars(settings) | vars(decision_settings))[match[2]]
    rows = "".join(map(row, settings_of(group).values()))
    return f"{match[1]}\n| name | flag | default | meaning |\n|---|---|---|---|\n{rows}\n{match[3]}"


def current() -> str:
    return TABLE.sub(table, PAGE.read_text(encoding="utf-8"))


if __name__ == "__main__":
    PAGE.write_text(current(), encoding="utf-8")
