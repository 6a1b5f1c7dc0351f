"""The look of every figure. Nothing here touches pyplot or matplotlib's global settings."""

from __future__ import annotations

from typing import Any

from matplotlib import dates as mdates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

# Okabe and Ito's palette, whose colours stay apart under the common colour-vision deficiencies.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
INK = "#222222"
GREY = "#767676"
PALE = "#E6E6E6"

PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)
DASHES = ("-", "--", "-.", ":")
"""Give each line a dash as well as a colour, so that a black-and-white print can be read."""

BAND_ALPHA = 0.2
"""The opacity of an interval's band."""


def new_figure(
    rows: int = 1,
    columns: int = 1,
    *,
    width: float = 7.0,
    height: float | None = None,
    share_x: bool = False,
) -> tuple[Figure, list[Axes]]:
    """A figure and its panels, row by row. Sizes are in inches."""
    figure = Figure(figsize=(width, height or 1.0 + 2.4 * rows), layout="constrained")
    panels = list(figure.subplots(rows, columns, sharex=share_x, squeeze=False).flat)
    for axes in panels:
        axes.set_prop_cycle(color=PALETTE)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", color=PALE, linewidth=0.8)
        axes.set_axisbelow(True)
    return figure, panels


def date_axis(axes: Axes) -> None:
    """Label the x axis with dates that do not collide, whether it spans days or years."""
    locator = mdates.AutoDateLocator(minticks=3, maxticks=8)
    axes.xaxis.set_major_locator(locator)
    days = "%d %b"
    formatter = mdates.ConciseDateFormatter(
        locator,
        formats=["%Y", "%b", days, "%H:%M", "%H:%M", "%S"],
        zero_formats=["", "%b\n%Y", days, days, "%H:%M", "%H:%M"],
        offset_formats=["", "%Y", "%Y", "%Y", "%Y", "%Y"],
    )
    axes.xaxis.set_major_formatter(formatter)


def count_axis(axes: Axes) -> None:
    """Label the y axis as 1,250,000, with no offset or exponent. Call it after `set_yscale`."""
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 9):,.12g}"))


def percent_axis(axes: Axes) -> None:
    """Label a y axis of fractions as percentages."""
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(100 * value, 9):g}%"))


def legend(axes: Axes, **options: Any) -> None:
    """A frameless legend of the labelled artists, if there are any."""
    if axes.get_legend_handles_labels()[0]:
        axes.legend(**{"frameon": False, "fontsize": "small"} | options)


def literal(text: str) -> str:
    """Users' text for a title or label: never mathtext, and never hidden by a leading `_`."""
    shown = "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown
