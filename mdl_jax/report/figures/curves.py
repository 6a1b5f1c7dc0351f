"""An estimate's own curves: infections, the reported rate and Rt."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mdl_jax.report import style
from mdl_jax.report.figures import drawing

if TYPE_CHECKING:
    from mdl_jax.results.estimate import Estimate

_HIGHEST_RT = 5.0


def infections(fit: Estimate) -> Figure:
    """Total infections a day with their 90% band, over the reported cases."""
    figure, (axes,) = drawing.panels()
    data, total = fit.data, fit.daily("total")
    drawing.band(axes, data.dates, total, "Total infections")
    drawing.area(axes, data.dates, data.cases.daily())
    if data.infections:
        drawing.truth(axes, data.dates, data.infections.daily())
    drawing.finish(axes, "People a day")
    return figure


def cumulative_infections(fit: Estimate) -> Figure:
    """Infections since the first day, with each serosurvey on the last day that it can see."""
    figure, (axes,) = drawing.panels()
    data = fit.data
    drawing.band(axes, data.dates, fit.daily("cumulative_total"), "Total infections")
    drawing.area(axes, data.dates, np.nancumsum(data.cases.daily()))
    if data.infections:
        drawing.truth(axes, data.dates, np.nancumsum(data.infections.daily()))
    if population := data.population:
        if len(surveys := fit.against_surveys()):
            shares = surveys[["prevalence", "survey_lower", "survey_upper"]].to_numpy().T
            seen = surveys["infections_to"].to_numpy()
            drawing.whiskers(axes, seen, population * shares, "Serosurvey", style.VERMILION, "o")
        share = axes.secondary_yaxis(
            "right",
            functions=(lambda n: np.asarray(n) / population, lambda s: np.asarray(s) * population),
        )
        share.set_ylabel("Share of the population")
        style.percent_axis(share)  # type: ignore[arg-type]
    drawing.finish(axes, "People so far")
    drawing.legend_above(axes, columns=2 if data.infections and data.surveys else 3)
    return figure


def rates(fit: Estimate) -> Figure:
    """The reported rate, daily and cumulative, above the reproduction number."""
    figure, (above, below) = drawing.panels(2)
    dates, rt = fit.data.dates, fit.daily("rt")
    drawing.band(above, dates, fit.daily("reported_rate"), "Of that day's infections")
    _cumulative_rate(above, fit)
    drawing.band(below, dates, rt, None, style.GREEN)
    below.axhline(1, color=style.INK, linewidth=0.8)
    top = min(drawing.top_for(rt.upper, np.ones(1)), _HIGHEST_RT)
    drawing.finish(below, "Reproduction number, Rt", top=top)
    return figure


def cumulative_reported_rate(fit: Estimate) -> Figure:
    """All cases so far as a share of all infections so far."""
    figure, (axes,) = drawing.panels()
    _cumulative_rate(axes, fit)
    return figure


def _cumulative_rate(axes: Axes, fit: Estimate) -> None:
    data, rate = fit.data, fit.daily("cumulative_reported_rate")
    drawing.band(axes, data.dates, rate, "Of all so far", style.VERMILION, "--")
    if data.infections:
        cases, known = np.nancumsum(data.cases.daily()), np.nancumsum(data.infections.daily())
        share = cases / np.where(known > 0, known, np.nan)
        drawing.truth(axes, data.dates, share)
        axes.lines[-1].set_label("Truth, so far")
    drawing.finish(axes, "Share reported", style.percent_axis, min(axes.get_ylim()[1], 1.02))
