"""The days after the data: forecasts and scenarios."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from mdl_jax.errors import InputError
from mdl_jax.report import style
from mdl_jax.report.figures import drawing
from mdl_jax.results.paths import Interval

if TYPE_CHECKING:
    from mdl_jax.results.estimate import Estimate

_PAST_DAYS = 42
_LONGEST_LABEL = 44


def forecast(fit: Estimate) -> Figure:
    """The run's forecast of cases, infections and any deaths, after the last six weeks."""
    if (ahead := fit.projection) is None:
        raise InputError("This run has no forecast. Use fit.with_forecast(DAYS), or --forecast.")
    data, recent = fit.data, slice(-max(_PAST_DAYS, ahead.days), None)
    targets = [
        ("Cases", "reported", data.cases, ahead.cases),
        ("Infections", "total", None, ahead.paths.total),
    ]
    if ahead.deaths is not None and fit.paths.deaths is not None:
        targets.append(("Deaths", "deaths", data.deaths, ahead.deaths))
    figure, panels = drawing.panels(len(targets), height=1.2 + 1.4 * len(targets))
    for axes, (title, curve, counts, future) in zip(panels, targets, strict=True):
        seen, fitted, coming = ("Reported", "Model", "Forecast") if axes is panels[0] else [""] * 3
        if counts:
            drawing.dots(axes, data.dates[recent], counts.daily()[recent], seen)
        past = Interval(*(values[recent] for values in fit.daily(curve)))
        drawing.band(axes, data.dates[recent], past, fitted)
        drawing.band(axes, ahead.dates, Interval.of(future), coming, style.VERMILION, "--")
        axes.axvline(data.dates[-1], color=style.GREY, linewidth=0.8)
        drawing.finish(axes, f"{title} a day")
    figure.align_ylabels()
    return figure


def scenarios(fit: Estimate) -> Figure:
    """Infections a day under each scenario. The first, no intervention, has its 90% band."""
    if (results := fit.scenario_results) is None:
        raise InputError("This run has no scenarios. Use fit.with_scenarios(), or `scenarios`.")
    groups = list(results.daily.groupby("scenario", sort=False))
    figure, (axes,) = drawing.panels(height=3.2 + 0.1 * len(groups))
    for index, (name, days) in enumerate(groups):
        short = name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 1]}…"
        dates, label = days["date"].to_numpy(), style.literal(short)
        if index == 0:
            curve = Interval(*days[["total", "total_lower", "total_upper"]].to_numpy().T)
            drawing.band(axes, dates, curve, label, style.GREY)
        else:
            colour = style.PALETTE[(index - 1) % len(style.PALETTE)]
            dash = style.DASHES[(index + (index - 1) // 12) % len(style.DASHES)]
            axes.plot(dates, days["total"], dash, color=colour, label=label)
    lines, bands = (results.daily[name].to_numpy() for name in ("total", "total_upper"))
    top = drawing.top_for(lines, np.minimum(bands, 2 * lines.max()))
    drawing.finish(axes, "Infections a day", top=top)
    drawing.legend_above(axes, columns=2)
    return figure
