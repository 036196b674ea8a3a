"""What all pages share: the templates, and figures and tables that are also kept as files."""

import base64
import io
import warnings
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
from markupsafe import Markup

from workbench.data.display import Table, explanation_html
from workbench.data.tables.writing import latex_table, save_csv, slug
from workbench.report.figures.picture import Picture

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("workbench.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_PNG_DOTS_PER_INCH = 200
#: A plot is mostly runs of one colour, and looking only for those is much quicker.
_PNG_PACKING = {"compress_type": zlib.Z_RLE}


@dataclass
class Page:
    """A page, and the files for a paper that go beside it: figures/ and tables/."""

    html: str = ""
    files: dict[str, str | Callable[[Path], object]] = field(default_factory=dict)

    def render(self, template: str, **context: Any) -> "Page":
        """Fill a template, in which `show(parts)` lays out paragraphs, tables and pictures.

        `keep(parts)` only makes their files.
        """
        page = _TEMPLATES.get_template(template)
        self.html = page.render(show=self._show, keep=self._keep, **context)
        return self

    def _show(self, parts: Iterable[str | Table | Picture]) -> Markup:
        return Markup("\n".join(map(self._part, parts)))

    def _keep(self, parts: Iterable[str | Table | Picture]) -> str:
        self._show(parts)
        return ""

    def _part(self, part: str | Table | Picture) -> str:
        if isinstance(part, Picture):
            return self._picture(part)
        if isinstance(part, Table):
            stem = self._stem("tables", part.title, "csv")
            columns = list(zip(*part.rows, strict=True))
            self.files[f"{stem}.csv"] = partial(save_csv, names=part.columns, columns=columns)
            self.files[f"{stem}.tex"] = latex_table(part)
        return explanation_html([part])

    def _picture(self, picture: Picture) -> str:
        stem, drawing = self._stem("figures", picture.name, "svg"), io.BytesIO()
        _save(picture, drawing, format="svg", metadata={"Date": None, "Creator": None})
        self.files[f"{stem}.svg"] = drawing.getvalue().decode()
        self.files[f"{stem}.png"] = partial(_save, picture, format="png", pil_kwargs=_PNG_PACKING)
        source = base64.b64encode(drawing.getvalue()).decode()
        return Markup(
            '<figure><img alt="{0}" src="data:image/svg+xml;base64,{1}">'
            "<figcaption>{0}</figcaption></figure>"
        ).format(picture.caption, source)

    def _stem(self, folder: str, title: str, ending: str) -> str:
        stem = first = f"{folder}/{slug(title)}"
        count = 1
        while f"{stem}.{ending}" in self.files:
            count += 1
            stem = f"{first}-{count}"
        return stem


def _save(picture: Picture, target: Any, **options: Any) -> None:
    settings = matplotlib.rc_context(
        {
            "svg.hashsalt": picture.name,
            "figure.autolayout": False,
            "figure.constrained_layout.use": False,
        }
    )
    with settings, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|.*constrained_layout not applied")
        figure = picture.figure
        # A figure that keeps its layout engine is laid out again and drawn twice at each saving.
        if engine := figure.get_layout_engine():
            figure.set_dpi(_PNG_DOTS_PER_INCH)
            engine.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(target, dpi=_PNG_DOTS_PER_INCH, **options)
