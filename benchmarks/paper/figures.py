"""The paper's figures, redrawn from our fits at the default starting rate."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import DateFormatter, MonthLocator
from matplotlib.figure import Figure
from PIL import Image

from benchmarks.paper import published
from benchmarks.paper.beds import Outcome
from benchmarks.paper.fitting import METHODS, RULES
from benchmarks.paper.scenarios import SCENARIOS, Isolation
from benchmarks.paper.synthetic import Study
from mdl_jax.report import style

_LINES: tuple[tuple[str, int, dict[str, Any]], ...] = (
    ("base", 0, {"label": "BaseInfer", "color": style.BLUE, "linestyle": "--"}),
    ("mdl", 0, {"label": f"MDLInfer, {RULES[0]}", "color": style.VERMILION}),
    ("mdl", 1, {"label": f"MDLInfer, {RULES[1]}", "color": style.GREEN, "linestyle": "-."}),
)
"""Each line's method, variant and look."""


def _dates(outcome: Outcome, days: Any) -> Any:
    return np.datetime64(outcome.bed.starts[0]) + np.asarray(days)


def _frame(axes: Axes, outcome: Outcome, title: str) -> None:
    axes.axvline(_dates(outcome, outcome.observed_days - 1), color=style.GREY, linestyle=":")
    axes.set_title(title, fontsize="medium")
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_locator(MonthLocator())
    axes.xaxis.set_major_formatter(DateFormatter("%b"))
    style.count_axis(axes)
    axes.tick_params(labelsize="small")


def _finish(figure: Figure, axes: Axes, quantity: str) -> Figure:
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(
        handles,
        labels,
        loc="outside lower center",
        ncols=3 if len(labels) > 4 else 4,
        frameon=False,
    )
    figure.supylabel(quantity, fontsize="medium")
    return figure


def totals(spring: Sequence[Outcome]) -> Figure:
    figure, panels = style.new_figure(2, 4, width=12)
    for axes, outcome in zip(panels, spring, strict=True):
        surveys = outcome.surveys
        days = np.arange(max(len(outcome.cases), surveys["day"].max() + 1))
        for method, variant, look in _LINES:
            axes.plot(_dates(outcome, days), outcome.cumulative(method)[variant, days], **look)
        limits = (surveys[["lower", "upper"]].sub(surveys["estimate"], axis=0)).abs().T
        points = _dates(outcome, surveys["day"]), surveys["estimate"]
        axes.errorbar(*points, limits, fmt="o", color=style.INK, markersize=4, label="Serosurvey")
        _frame(axes, outcome, f"{outcome.bed.name}: {outcome.model}")
    return _finish(figure, panels[0], "Cumulative infections")


def reported(outcomes: Sequence[Outcome]) -> Figure:
    figure, panels = style.new_figure(4, 4, width=12)
    for axes, outcome in zip(panels, outcomes, strict=True):
        days = np.arange(len(outcome.cases))
        dates = _dates(outcome, days)
        axes.plot(dates, outcome.cases, ".", color=style.INK, markersize=3, label="Smoothed cases")
        for method, variant, look in _LINES:
            axes.plot(dates, outcome.arrays[f"{method}_reported"][variant, days], **look)
        _frame(axes, outcome, f"{outcome.bed.name}: {outcome.model}")
    return _finish(figure, panels[0], "Reported cases a day")


def noise(studies: Sequence[Study]) -> Figure:
    figure, panels = style.new_figure(1, 2, width=10, height=3.8)
    levels = 100 * np.array(published.NOISE_LEVELS)
    for axes, study in zip(panels, studies, strict=True):
        for method, variant, look in _LINES:
            axes.plot(levels, study.error(method)[:, variant], **look)
        for method, marker, name in zip(METHODS, "xo", ("BaseInfer", "MDLInfer"), strict=True):
            errors = study.published_error(method)
            axes.plot(levels, errors, marker, color=style.INK, label=f"Published {name}")
        axes.set(title=study.model, xlabel="Noise (%)", ylim=(0, None))
    return _finish(figure, panels[0], "RMSE of the parameters")


def scenarios(outcome: Outcome) -> Figure:
    figure, panels = style.new_figure(1, 3, width=12, height=4)
    seen = outcome.observed_days
    past = np.arange(seen - 21, seen)
    for axes, (method, variant, look) in zip(panels, _LINES, strict=True):
        axes.sharey(panels[0])
        axes.plot(_dates(outcome, past), outcome.cases[past], ".", color=style.INK)
        curves = Isolation.of(outcome, method).cases[:, variant]
        for index, (name, curve) in enumerate(zip(SCENARIOS, curves, strict=True)):
            dates = _dates(outcome, seen + np.arange(len(curve)))
            axes.plot(dates, curve, linestyle=style.DASHES[index % 4], label=name)
        axes.set_title(look["label"])
    for axes in panels:
        _frame(axes, outcome, axes.get_title())
    return _finish(figure, panels[0], "Reported cases a day")


def save(figure: Figure, path: Path) -> None:
    """A PNG with a palette, which is a third of the size."""
    drawn = io.BytesIO()
    figure.savefig(drawn, format="png", dpi=90)
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.open(drawn).convert("RGB").quantize(64, Image.Quantize.FASTOCTREE).save(path)
