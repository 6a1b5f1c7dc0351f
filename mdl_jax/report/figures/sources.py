"""An estimate beside each kind of data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from mdl_jax.errors import InputError
from mdl_jax.report import style
from mdl_jax.report.figures import drawing

if TYPE_CHECKING:
    from mdl_jax.data import Counts, Survey
    from mdl_jax.results.estimate import Estimate


def fitted_streams(fit: Estimate) -> dict[str, Counts]:
    """The daily counts that the run has a curve for, or that informed it."""
    data = fit.data
    streams = {"cases": data.cases}
    if data.deaths and fit.paths.deaths is not None:
        streams["deaths"] = data.deaths
    if data.tests and "tests" in fit.basis.get("sources", ()):
        streams["tests"] = data.tests
    return streams


def data_fit(fit: Estimate) -> Figure:
    """Cases and deaths against the model's curves, and the tests that informed the rate."""
    streams, dates = fitted_streams(fit), fit.data.dates
    figure, panels = drawing.panels(len(streams), height=1.4 + 1.5 * len(streams))
    for axes, (name, counts) in zip(panels, streams.items(), strict=True):
        first, daily = name == "cases", counts.daily()
        drawing.dots(axes, dates, daily, "Reported" if first else "")
        held = [drawing.without_spikes(daily)]
        if name != "tests":
            curve = fit.daily("reported" if first else name)
            drawing.band(axes, dates, curve, "Model" if first else None)
            held.append(curve.upper)
        drawing.finish(axes, f"{name.capitalize()} a day", top=drawing.top_for(*held))
    figure.align_ylabels()
    return figure


def serosurveys(fit: Estimate, surveys: Sequence[Survey] | None = None) -> Figure:
    """What each serosurvey found, beside what it should have found if the estimate is right.

    The default is the run's own surveys. Give others to check against surveys that it never saw.
    """
    table = fit.against_surveys(surveys)
    if table.empty:
        raise InputError("No serosurvey speaks of this run's days. Give some with --surveys FILE.")
    figure, (axes,) = drawing.panels()
    dates = table["date"].to_numpy()
    apart = np.timedelta64(4 * fit.data.days, "h") // 24
    found = table[["prevalence", "survey_lower", "survey_upper"]].to_numpy().T
    implied = table[["estimate", "lower", "upper"]].to_numpy().T
    drawing.whiskers(axes, dates - apart, found, "Survey (95%)", style.VERMILION, "o")
    drawing.whiskers(axes, dates + apart, implied, "Implied by the estimate (90%)", style.BLUE, "s")
    axes.set_xlim(fit.data.dates[0], max(fit.data.dates[-1], dates.max()) + 4 * apart)
    drawing.finish(axes, "Share with antibodies", style.percent_axis)
    return figure


def symptomatic_rate(fit: Estimate) -> Figure:
    """The share of people with symptoms, and the run's symptom survey if it has one."""
    if fit.paths.symptomatic is None:
        raise InputError("The run's model has no symptomatic compartments. Use --model seir-hd.")
    figure, (axes,) = drawing.panels()
    drawing.band(axes, fit.data.dates, fit.daily("symptomatic"), "Model")
    if (survey := fit.symptoms) is not None:
        dates, value = survey["date"].to_numpy(), survey["survey"].to_numpy()
        reach = 1.645 * survey["stderr"].to_numpy()
        axes.vlines(dates, value - reach, value + reach, color=style.GREY, linewidth=0.6)
        drawing.dots(axes, dates, value, f"Survey (correlation {fit.symptom_correlation:.2f})")
    drawing.finish(axes, "Share with symptoms", style.percent_axis)
    return figure
