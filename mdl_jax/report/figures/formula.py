"""The figures of a real-time formula."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mdl_jax.errors import InputError
from mdl_jax.report import style

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from mdl_jax.formula import FormulaFit

MODELS = {"ensemble": "Ensemble median", "formula": "Formula", "constant": "Constant exponent"}


def formula_infections(fit: FormulaFit, region: str | None = None) -> Figure:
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


def formula_exponent(fit: FormulaFit, region: str | None = None) -> Figure:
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
    axes.plot(dates, days[column], color=style.BLUE, label=MODELS["ensemble"])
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
            label=MODELS[model],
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
