"""A report as data, and its rendering into one HTML page that needs no other file or network.

Every string is plain text, escaped when the page is rendered.
"""

from __future__ import annotations

import base64
import functools
import io
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING
from urllib.parse import quote

import jinja2
from matplotlib.backends.backend_agg import FigureCanvasAgg

from mdl_jax.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DOTS_PER_INCH = 150


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Link:
    """A table cell that leads to another file. `path` is relative to the page, and not a URL."""

    text: str
    path: str

    @property
    def href(self) -> str:
        return quote(self.path.lstrip("/"))


@dataclass(frozen=True)
class Table:
    """Cells are shown as given, so format numbers first. `numeric` columns align right.

    A click on a `sortable` table's heading sorts by that column: a `numeric` one by the first
    number in each cell, with cells that have none last.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[str | Link]]
    caption: str = ""
    numeric: Sequence[int] = ()
    sortable: bool = False


@dataclass(frozen=True)
class Plot:
    """`caption` says how to read the figure; `alt` says what it shows to one who cannot see it."""

    figure: Figure
    caption: str
    alt: str


@dataclass(frozen=True)
class Code:
    text: str


Block = Paragraph | Bullets | Table | Plot | Code


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    """`lead` is the answer in a sentence or two. `basis`, what it rests on, and warnings follow."""

    title: str
    lead: str
    warnings: Sequence[str] = ()
    sections: Sequence[Section] = ()
    basis: Sequence[str] = ()

    @property
    def sortable(self) -> bool:
        blocks = (block for section in self.sections for block in section.blocks)
        return any(isinstance(block, Table) and block.sortable for block in blocks)


def render(page: Page) -> str:
    """The page as HTML, with its style and figures inside it."""
    return _environment().get_template("page.html").render(page=page, version=__version__)


def render_card(page: Page) -> str:
    """The page as a fragment for a notebook, with no style that could leak into the notebook's."""
    return _environment().get_template("content.html").render(page=page, card=True)


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mdl_jax.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["data_url"] = _data_url
    return environment


def _data_url(figure: Figure) -> str:
    image = io.BytesIO()
    with warnings.catch_warnings():
        # A name in a script that the bundled font lacks is still right in the page's own text.
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        figure.set_dpi(_DOTS_PER_INCH)
        # `savefig` would draw everything twice, the first time only for the layout.
        FigureCanvasAgg(figure).print_png(image, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode("ascii")
