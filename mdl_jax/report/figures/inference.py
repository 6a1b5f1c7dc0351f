"""How the answer was found: the cost of each reported rate, and the sampler's draws."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from mdl_jax.errors import InputError
from mdl_jax.report import style
from mdl_jax.report.figures import drawing

if TYPE_CHECKING:
    import pandas as pd

    from mdl_jax.results.estimate import Estimate

_RANKED_BY = {"refined": "refined_bits", "paper": "bits", "authors": "authors_bits"}
_EVIDENCE_BITS = 20.0
"""A rate that costs this much more than the best is a million times less probable."""


def cost_profile(fit: Estimate) -> Figure:
    """The description length against the reported rate α, above each period's shortest."""
    if fit.cost_profile.empty:
        raise InputError(f"A {fit.method} run has no cost profile. Use --method mdl or evidence.")
    figure, (axes,) = drawing.panels()
    is_mdl = fit.method == "mdl"
    ranking = _RANKED_BY[fit.settings["selection"]] if is_mdl else "refined_bits"
    periods = list(fit.cost_profile.groupby("period"))
    shades = ScalarMappable(Normalize(1, len(periods)), colormaps["viridis"])
    many = len(periods) > len(style.PALETTE)
    for index, (number, rows) in enumerate(periods):
        about = fit.periods[number - 1]
        _cost_curve(
            axes,
            rows,
            ranking,
            about["reported_rate"],
            color=shades.to_rgba(np.array(number)) if many else style.PALETTE[index],
            linestyle="-" if many else style.DASHES[index % len(style.DASHES)],
            label=f"From {about['start']}" if is_mdl and not many else "",
        )
    if many:
        figure.colorbar(shades, ax=axes, label="Period", ticks=MaxNLocator(integer=True))
    if is_mdl and len(periods) == 1 and ranking != "bits":
        axes.lines[0].set_label("As ranked")
        rows = periods[0][1]
        _cost_curve(
            axes,
            rows,
            "bits",
            about["reported_rate"],
            color=style.GREY,
            linestyle="--",
            label="Step 1 alone",
        )
    right = 1.0
    if not is_mdl:
        alphas, bits = axes.lines[0].get_data()
        right = min(1.2 * np.asarray(alphas)[np.less(bits, _EVIDENCE_BITS)].max() + 0.02, 1.0)
        _, lower, upper = fit.reported_rate
        axes.axvspan(lower, upper, color=style.PALE, zorder=0, label="90% interval")
    top = min(axes.get_ylim()[1], np.inf if is_mdl else _EVIDENCE_BITS)
    axes.set(xlim=(0, right), ylim=(-0.04 * top, top))
    axes.set(xlabel="Reported rate, α", ylabel="Bits above the shortest")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    style.count_axis(axes)
    drawing.legend_above(axes)
    return figure


def _cost_curve(axes: Axes, rows: pd.DataFrame, column: str, near: float, **look: object) -> None:
    """A curve with a dot on its minimum: of several, the one `near` the chosen rate."""
    bits = rows[column].to_numpy()
    bits = np.where(np.isfinite(bits), bits, np.inf)
    best = int(np.lexsort((np.abs(rows["alpha"].to_numpy() - near), bits))[0])
    options: dict = {"marker": "o", "markevery": [best], "markersize": 5} | look
    axes.plot(rows["alpha"].to_numpy(), bits - bits[best], **options)


def trace(fit: Estimate, parameter: str | None = None) -> Figure:
    """Each chain's draws of a parameter, and their histograms.

    The default is the parameter of reporting. Of several periods or knots, the last is drawn.
    """
    draws = fit.posterior.draws
    if parameter is None:
        likely = ["reported_rate", fit.model.reporting if fit.model else "", *draws]
        parameter = next(name for name in likely if name in draws)
    if parameter not in draws:
        raise InputError(f"This run has no parameter {parameter!r}. It has: {', '.join(draws)}.")
    chains = draws[parameter] if draws[parameter].ndim == 2 else draws[parameter][..., -1]
    figure, (left, right) = style.new_figure(1, 2, width=drawing.WIDTH, height=2.5)
    edges = np.histogram_bin_edges(chains, bins=20)
    for number, chain in enumerate(chains, start=1):
        (line,) = left.plot(chain, linewidth=0.6, alpha=0.8)
        counts = np.histogram(chain, edges)[0]
        right.stairs(counts, edges, color=line.get_color(), label=f"Chain {number}")
    name = style.literal(parameter)
    left.set(xlabel="Draw", ylabel=name)
    right.set(xlabel=name, ylabel="Draws")
    right.locator_params(axis="x", nbins=4)
    drawing.legend_above(right, columns=2)
    return figure
