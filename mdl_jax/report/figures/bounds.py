"""The figures of a bounds run."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import date2num
from matplotlib.figure import Figure

from mdl_jax.report import style
from mdl_jax.report.figures import drawing

if TYPE_CHECKING:
    from mdl_jax.bounds import Bounds

_MARGIN_DAYS = 35


def bounds_fit(result: Bounds) -> Figure:
    """Daily cases around the window, with each learner's fit."""
    figure, axes, shown = _around_window(result)
    dates, curves = result.dates[shown], result.curves
    axes.plot(dates, curves.cases[shown], ".", color=style.GREY, markersize=3, label="Reported")
    axes.plot(dates, curves.smoothed[shown], color=style.INK, linewidth=1, label="Smoothed")
    for index, (name, learner) in enumerate(result.learners.items()):
        label = name if learner.reliable else f"{name} (unreliable)"
        colour, dash = style.PALETTE[index], style.DASHES[index]
        axes.plot(dates, curves.fitted(name)[shown], dash, color=colour, label=label)
    drawing.finish(axes, "Reported cases a day")
    drawing.legend_above(axes, columns=2)
    return figure


def learnability(result: Bounds) -> Figure:
    """The sensitivities of equations 5 and 6 over time: when the data can tell γ̄ from β."""
    figure, axes, shown = _around_window(result)
    dates, curves = result.dates[shown], result.curves
    axes.plot(dates, curves.reported_rate_sensitivity[shown], label="Reported rate 1% higher")
    axes.plot(
        dates, curves.infection_rate_sensitivity[shown], "--", label="Infection rate 1% higher"
    )
    drawing.finish(axes, "Change in cases a day")
    drawing.legend_above(axes, columns=2)
    return figure


def _around_window(result: Bounds) -> tuple[Figure, Axes, np.ndarray]:
    """A dated panel with the window shaded, and which days are near enough to show."""
    figure, (axes,) = drawing.panels(height=3.6)
    window, days = result.window, date2num(result.dates)
    start, split, end = date2num([window.start, window.early_end, window.end])
    axes.xaxis_date()
    axes.axvspan(start, split, color=style.ORANGE, alpha=0.15, linewidth=0, label="Early part")
    axes.axvspan(split, end, color=style.SKY, alpha=0.15, linewidth=0, label="Rest of the window")
    return figure, axes, (days >= start - _MARGIN_DAYS) & (days <= end + _MARGIN_DAYS)
