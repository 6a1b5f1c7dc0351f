"""The strokes that the figures share."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mdl_jax.report import style

if TYPE_CHECKING:
    from mdl_jax.results.paths import Interval

WIDTH = 6.2
"""Inches. Any wider, and the labels are too small once a phone has shrunk the figure."""


def panels(rows: int = 1, height: float | None = None) -> tuple[Figure, list[Axes]]:
    """Panels above one another, on one x axis."""
    return style.new_figure(rows, width=WIDTH, height=height or 1.2 + 1.9 * rows, share_x=True)


def band(
    axes: Axes,
    dates: Any,
    curve: Interval,
    label: str | None,
    colour: str = style.BLUE,
    dash: Any = "-",
) -> None:
    """A line inside its interval."""
    axes.fill_between(
        dates, curve.lower, curve.upper, color=colour, alpha=style.BAND_ALPHA, linewidth=0
    )
    axes.plot(dates, curve.estimate, linestyle=dash, color=colour, label=label)


def dots(axes: Axes, dates: Any, values: Any, label: str) -> None:
    """Observations, smaller where there are many."""
    size = 4 if len(values) < 250 else 2
    axes.plot(dates, values, ".", color=style.GREY, markersize=size, label=label, zorder=1.5)


def area(axes: Axes, dates: Any, values: Any, label: str = "Reported cases") -> None:
    """The reported cases, as the floor under an estimate."""
    axes.fill_between(dates, values, color=style.GREY, alpha=0.6, linewidth=0, label=label)


def truth(axes: Axes, dates: Any, values: Any) -> None:
    axes.plot(dates, values, ":", color=style.INK, linewidth=1.4, label="Known truth")


def whiskers(axes: Axes, dates: Any, points: Any, label: str, colour: str, marker: str) -> None:
    """`points` holds the middles, the lower limits and the upper limits."""
    middle, lower, upper = np.asarray(points, dtype=float)
    reach = np.maximum([middle - lower, upper - middle], 0)
    axes.errorbar(dates, middle, reach, fmt=marker, color=colour, ms=4, capsize=2, label=label)


def top_for(*curves: Any) -> float:
    """The top of a y axis that holds all of `curves`."""
    return 1.08 * max(np.max(c, where=np.isfinite(c), initial=0.0) for c in curves) or 1.0


def without_spikes(values: Any) -> Any:
    """The counts without their highest 1%, so that one back-log cannot flatten a figure."""
    known = np.sort(values[np.isfinite(values)])
    return known[: len(known) - len(known) // 100]


def finish(
    axes: Axes,
    label: str,
    units: Callable[[Axes], None] = style.count_axis,
    top: float | None = None,
) -> None:
    """Dates along the bottom, a y axis from zero, and the legend above."""
    axes.set_ylim(0, top)
    axes.set_ylabel(label)
    axes.margins(x=0.01)
    style.date_axis(axes)
    units(axes)
    legend_above(axes)


def legend_above(axes: Axes, columns: int = 3) -> None:
    style.legend(
        axes, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, columnspacing=1.2, borderpad=0
    )
