"""Several methods in one figure."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from mdl_jax.report import style
from mdl_jax.report.figures import drawing
from mdl_jax.results.paths import Interval

if TYPE_CHECKING:
    from mdl_jax.comparison import Comparison

_LOOKS: dict[str, tuple[str, Any]] = {
    "evidence": (style.BLUE, "-"),
    "mdl": (style.VERMILION, "--"),
    "base": (style.GREEN, "-."),
    "formula": (style.PURPLE, (0, (8, 1.5))),
}


def comparison(result: Comparison) -> Figure:
    """Every method's infections, so far and by day, under the ceiling if there is one."""
    figure, (above, below) = drawing.panels(2, height=5.8)
    observed = result.observed
    dates, cases = observed["date"].to_numpy(), observed["cases"].to_numpy()
    held = [drawing.without_spikes(cases)]
    for method, days in result.daily().groupby("method", sort=False):
        colour, dash = _LOOKS[method]
        ever = Interval(*days[["ever_infected", "ever_lower", "ever_upper"]].to_numpy().T)
        drawing.band(above, days["date"].to_numpy(), ever, method, colour, dash)
        below.plot(days["date"].to_numpy(), days["total"], linestyle=dash, color=colour)
        held.append(drawing.without_spikes(days["total"].to_numpy()))
    drawing.area(above, dates, np.nancumsum(cases))
    drawing.area(below, dates, cases, "")
    if "infections" in observed:
        known = observed["infections"].to_numpy()
        drawing.truth(above, dates, np.nancumsum(known))
        below.plot(dates, known, ":", color=style.INK, linewidth=1.4)
        held.append(known)
    drawing.finish(below, "Infections a day", top=drawing.top_for(*held))
    if bounds := result.reliable_bounds:
        ceiling = bounds.infection_ceiling()
        above.plot(bounds.dates, ceiling, color=style.INK, linewidth=2.5, label="Ceiling")
    drawing.finish(above, "Infections so far")
    if bounds:
        # A ceiling is often tens of times the estimates, which a linear axis would flatten.
        floor = max(np.nanmin(bounds.curves.cumulative_cases[np.isfinite(ceiling)]) / 2, 1.0)
        above.set_ylim(floor, 1.5 * above.get_ylim()[1])
        above.set_yscale("log")
        above.set_ylabel("Infections so far (log scale)")
        above.yaxis.set_minor_formatter(NullFormatter())
        style.count_axis(above)
    drawing.legend_above(above, columns=4)
    figure.align_ylabels()
    return figure
