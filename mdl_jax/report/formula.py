"""The figures and the page of a real-time formula."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from mdl_jax.errors import InputError
from mdl_jax.report import style
from mdl_jax.report.page import Block, Code, Page, Paragraph, Plot, Section, Table, render

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from mdl_jax.formula import FormulaFit

_MODELS = {"ensemble": "Ensemble median", "formula": "Formula", "constant": "Constant exponent"}


def plot_infections(fit: FormulaFit, region: str | None = None) -> Figure:
    """Daily infections by each model, beside the reported cases and the training truth."""
    days = _days(fit, region)
    figure, (axes,) = style.new_figure(height=4.0)
    axes.fill_between(
        days["date"],
        days["reported"],
        color=style.GREY,
        alpha=0.5,
        linewidth=0,
        label="Reported cases",
    )
    _draw_models(axes, days, "total", "truth")
    axes.set_ylim(0, _limits(days, ["total", "total_constant", "truth"])[1])
    axes.set_ylabel("Infections a day")
    style.count_axis(axes)
    _finish(axes, days)
    return figure


def plot_exponent(fit: FormulaFit, region: str | None = None) -> Figure:
    """The exponent n of each model, beside the one that the training truth implies."""
    days = _days(fit, region)
    figure, (axes,) = style.new_figure(height=4.0)
    _draw_models(axes, days, "exponent", "exponent_truth")
    axes.set_ylim(*_limits(days, ["exponent", "exponent_constant", "exponent_truth"]))
    axes.set_ylabel("Exponent n")
    _finish(axes, days)
    return figure


def _days(fit: FormulaFit, region: str | None) -> pd.DataFrame:
    regions = [ensemble.region for ensemble in fit.ensembles]
    if region is None and len(regions) == 1:
        region = regions[0]
    if region not in regions:
        raise InputError(f"Choose a region to plot from {', '.join(regions)}.")
    frame = fit.to_frame()
    return frame[frame["region"] == region]


def _draw_models(axes: Axes, days: pd.DataFrame, column: str, truth: str) -> None:
    dates = days["date"]
    quartiles = days[f"{column}_q25"], days[f"{column}_q75"]
    axes.fill_between(
        dates, *quartiles, color=style.BLUE, alpha=style.BAND_ALPHA, linewidth=0, label="Quartiles"
    )
    axes.plot(dates, days[column], color=style.BLUE, label=_MODELS["ensemble"])
    for model, colour, dash in (
        ("formula", style.GREEN, "--"),
        ("constant", style.VERMILION, "-."),
    ):
        axes.plot(
            dates,
            days[f"{column}_{model}"],
            dash,
            color=colour,
            linewidth=1.2,
            label=_MODELS[model],
        )
    for reliable, colour, label in (
        (True, style.INK, "Truth"),
        (False, style.ORANGE, "Truth, unreliable"),
    ):
        shown = days[(days["truth_reliable"] == reliable) & days[truth].notna()]
        if not shown.empty:
            marker = "." if reliable else "x"
            axes.plot(shown["date"], shown[truth], marker, color=colour, markersize=3, label=label)


def _limits(days: pd.DataFrame, columns: list[str]) -> tuple[float, float]:
    """Limits that a formula's pole on a few days cannot stretch."""
    values = days[columns].dropna(axis=1, how="all").to_numpy()
    low, high = np.nanquantile(values, [0.02, 0.98], axis=0)
    margin = 0.2 * (high.max() - low.min()) or 0.1
    return low.min() - margin, high.max() + margin


def _finish(axes: Axes, days: pd.DataFrame) -> None:
    trained = days.loc[days["training"], "date"]
    if not trained.empty:
        axes.axvspan(
            trained.iloc[0],
            trained.iloc[-1],
            color=style.PALE,
            alpha=0.6,
            zorder=0,
            label="Training",
        )
    flagged = days.loc[days[["no_tests", "out_of_range", "undefined"]].any(axis=1), "date"]
    if not flagged.empty:
        top = np.full(len(flagged), 0.98)
        axes.plot(
            flagged,
            top,
            "|",
            color=style.PURPLE,
            transform=axes.get_xaxis_transform(),
            label="Flagged day",
        )
    axes.set_title(style.literal(days["region"].iloc[0]), loc="left")
    style.date_axis(axes)
    style.legend(axes, loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=4, columnspacing=1.0)


def formula_page(fit: FormulaFit) -> str:
    """The report as one self-contained HTML page."""
    summary = fit.summary()
    regions = summary["regions"]
    if len(regions) == 1:
        lead = _total(regions[0])
    elif summary["settings"]["shared"]:
        lead = f"One formula serves {len(regions)} regions, each with its own parameters."
    else:
        lead = f"Each of {len(regions)} regions has its own formula."
    reading = Paragraph(
        "A day's infections are C × T^n. C is the cases reported a day, and T the tests a day "
        f"divided by the population, each a trailing mean of {summary['settings']['smoothing']} "
        "days. The search samples many formulas for n, in proportion to how briefly they describe "
        "the training days. Estimates are their median; the formula shown is the one closest to it."
    )
    sections = [Section("How to read this", [reading])]
    sections += [
        Section(about["region"], _blocks(fit, about, len(regions) > 1)) for about in regions
    ]
    return render(
        Page(f"Real-time formula: {summary['region']}", lead, summary["warnings"], sections)
    )


def _total(about: dict[str, Any]) -> str:
    total = about["total_infections"]
    return (
        f"About {total['estimate']:,.0f} infections from {about['start']} to {about['end']}; "
        f"90% of the sampled formulas give {total['lower']:,.0f} to {total['upper']:,.0f}."
    )


def _blocks(fit: FormulaFit, about: dict[str, Any], with_total: bool) -> list[Block]:
    region, formula = about["region"], about["formula"]
    values = [f"{name} = {value:.8g}" for name, value in formula["parameters"].items()]
    named = {"formula": "Closest to the median", "shortest": "Shortest", "constant": "Constant"}
    blocks: list[Block] = [
        Paragraph(f"{_total(about)} {about['rests_on']}" if with_total else about["rests_on"]),
        Code("\n".join([f"n = {formula['text']}", *values, f"LaTeX: n = {formula['latex']}"])),
        Plot(
            plot_infections(fit, region),
            "Flagged days have no tests, or lie far outside the training range. "
            "Brief spikes may run off the top.",
            f"Daily infections and reported cases in {region}.",
        ),
        Plot(
            plot_exponent(fit, region),
            "The further n is below zero, the more infections go unreported at the same testing.",
            f"The reporting exponent over time in {region}.",
        ),
        Table(
            ["Formula", "n", "Description length (nats)"],
            [
                [name, about[key]["text"], f"{about[key]['nats']:,.1f}"]
                for key, name in named.items()
            ],
            f"Trained {about['train_start']} to {about['train_end']}. Lower is more plausible.",
            numeric=[2],
        ),
    ]
    if errors := about["test_error"]:
        formats = {"infections": ",.0f", "reported_rate": ".3f", "exponent": ".3f"}
        rows = [
            [name, *(_number(errors[model][key], spec) for key, spec in formats.items())]
            for model, name in _MODELS.items()
        ]
        header = ["Model", "Infections a day", "Reported rate", "Exponent"]
        caption = f"Mean absolute error on the {errors['days']} checkable days after training."
        blocks.append(Table(header, rows, caption, numeric=[1, 2, 3]))
    return blocks


def _number(value: float | None, spec: str) -> str:
    return "undefined" if value is None else format(value, spec)
