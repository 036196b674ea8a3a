"""MkDocs hooks: the pages that come from the docstrings and from the lessons."""

import base64
import json
import posixpath
import re
from pathlib import Path
from types import ModuleType

from mkdocs.structure.files import File

import workbench as wb

LESSONS = Path(__file__).parents[1] / "examples"


def on_files(files, config):
    def add(path, content):
        files.append(File.generated(config, path, content=content))

    packages = {"wb": wb} | {
        f"wb.{name}": package
        for name in wb.__all__
        if isinstance(package := getattr(wb, name), ModuleType) and hasattr(package, "__all__")
    }
    for title, package in packages.items():
        add(f"reference/python/{title}.md", _docstrings(title, package))
    add("lessons/README.md", (LESSONS / "README.md").read_text("utf-8").replace(".ipynb)", ".md)"))
    for lesson in sorted(LESSONS.glob("*.ipynb")):
        add(f"lessons/{lesson.stem}.md", _lesson(lesson, add))
    return files


def on_page_markdown(markdown, page, **_):
    """In the repository the lessons lie beside docs/, and on the site inside it."""
    up = posixpath.relpath(".", posixpath.dirname(page.file.src_uri) or ".")
    markdown = re.sub(r"\]\((?:\.\./)+docs/", f"]({up}/", markdown)
    markdown = re.sub(r"\]\((?:\.\./)+examples/", f"]({up}/lessons/", markdown)
    return markdown.replace(".ipynb)", ".md)")


def _docstrings(title, package):
    entries = [f"# `{title}`"]
    for name in package.__all__:
        thing = getattr(package, name)
        if not isinstance(thing, ModuleType):
            entries.append(f"::: {thing.__module__}.{thing.__qualname__}")
        elif not hasattr(thing, "__all__") and package is not wb:
            entries.append(f"::: {thing.__name__}")
    return "\n\n".join(entries)


def _lesson(path, add):
    parts = []
    for cell in json.loads(path.read_text("utf-8"))["cells"]:
        source = "".join(cell["source"])
        parts.append(source if cell["cell_type"] == "markdown" else f"```python\n{source}\n```")
        for output in cell.get("outputs", ()):
            data = output.get("data", {})
            if "image/png" in data:
                name = f"{path.stem}-{len(parts)}.png"
                add(f"lessons/{name}", base64.b64decode(data["image/png"]))
                parts.append(f"![The cell's figure]({name})")
            elif text := "".join(output.get("text") or data.get("text/plain", "")):
                parts.append(f"```text\n{text.rstrip()}\n```")
    return "\n\n".join(parts)
