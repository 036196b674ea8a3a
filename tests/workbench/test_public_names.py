import doctest
import inspect
import json
import re
import runpy
import sys
from collections import Counter
from importlib.metadata import version
from pathlib import Path
from types import ModuleType

import pytest

import workbench as wb

HERE = Path(__file__).parent
TOOLS = runpy.run_path(str(HERE / "public_surface.py"))
WITH_METHODS = ("wb.Study", "wb.Result", "wb.Run", "wb.metamodels.Fitted", "wb.designs.Design")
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


def test_every_released_name_argument_and_flag_is_still_there():
    released = json.loads((HERE / "released_surface.json").read_text(encoding="utf-8"))
    now, broken = TOOLS["surface"](), []
    for name, before in released.items():
        if name not in now:
            broken.append(f"{name} is gone")
            continue
        old, new = ({argument[0]: argument for argument in side} for side in (before, now[name]))
        positional = [[a for a, keyword, _ in side if not keyword] for side in (before, now[name])]
        broken += [f"{name} lost {argument}" for argument in old.keys() - new.keys()]
        broken += [
            f"{name} now needs {argument}"
            for argument, (_, _, required) in new.items()
            if required and not (argument in old and old[argument][2])
        ]
        if positional[0] != positional[1][: len(positional[0])]:
            broken.append(f"{name} changed the order of its arguments")
    assert not broken


def documented():
    """Every public function and class, and the methods of those that users call most."""
    for name, thing in TOOLS["public"]():
        yield name, thing
        for member, method in inspect.getmembers(thing, inspect.isfunction):
            if inspect.isclass(thing) and not member.startswith("_") and name in WITH_METHODS:
                yield f"{name}.{member}", method


def test_every_argument_is_described():
    lacking = []
    for name, thing in documented():
        text = inspect.getdoc(thing) or ""
        headings = re.findall(r"^([\w*, ]+?)(?: : .*)?\n    \S", text, re.MULTILINE)
        described = {word.strip(" *") for heading in headings for word in heading.split(",")}
        arguments = {argument for argument, *_ in TOOLS["arguments"](thing)} - {"self"}
        lacking += [f"{name}: {argument}" for argument in sorted(arguments - described)]
        returns = inspect.isfunction(thing) and thing.__annotations__.get("return")
        if returns not in (False, None, "None") and "Returns\n-------" not in text:
            lacking.append(f"{name}: what it returns")
    assert not lacking, "\n".join(lacking)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
@pytest.mark.parametrize("name", [n for n, one in documented() if ">>>" in (one.__doc__ or "")])
def test_the_example_in_a_docstring_holds(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing = dict(documented())[name]
    scope = vars(sys.modules[thing.__module__]) | {"wb": wb}
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(thing), scope, name, None, None)
    assert not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example).failed


def test_a_class_name_has_one_meaning():
    sources = [path.read_text("utf-8") for path in Path(wb.__file__).parent.rglob("*.py")]
    names = Counter(n for text in sources for n in re.findall(r"^class ([A-Z]\w*)", text, re.M))
    # The automatic design and the automatic metamodel were released under one name.
    assert {name for name, count in names.items() if count > 1} == {"Automatic"}


def test_the_version_is_that_of_the_distribution():
    assert wb.__version__ == version("metamodel-workbench")
