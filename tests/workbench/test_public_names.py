import re
from pathlib import Path
from types import ModuleType

import pytest

import workbench as wb

REFERENCE = (Path(__file__).parents[2] / "docs/reference/api.md").read_text(encoding="utf-8")
SECTIONS = dict(
    re.findall(r"^## `wb\.?(\w*)`\n(.*?)(?=^## |\Z)", REFERENCE, re.DOTALL | re.MULTILINE)
)


@pytest.mark.parametrize("section", SECTIONS)
def test_the_reference_lists_just_what_is_exported(section):
    package = getattr(wb, section) if section else wb
    listed = set(re.findall(r"`(\w+)`", SECTIONS[section])) | (
        set() if section else set(SECTIONS) - {""}
    )
    assert listed == set(package.__all__)
    for name in package.__all__:
        exported = getattr(package, name)
        assert exported.__doc__
        # Once imported, a module would hide a function of the same name.
        hidden = Path(package.__file__).with_name(f"{name}.py").exists()
        assert isinstance(exported, ModuleType) or not hidden
