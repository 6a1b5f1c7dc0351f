"""An Estimate as the summary, the daily table and the one sentence that users see."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mdl_jax.results.paths import Interval
from mdl_jax.version import FORMAT_VERSION

if TYPE_CHECKING:
    from mdl_jax.results.estimate import Estimate


def rounded(count: float) -> str:
    """A count to three significant digits, which is all that an estimate deserves."""
    return f"{float(f'{count:.3g}'):,.0f}"


def headline(fit: Estimate) -> str:
    total, data = fit.total_infections, fit.data
    return (
        f"{data.region}: about {rounded(total.estimate)} infections from {data.start} to "
        f"{data.end} (90% interval {rounded(total.lower)} to {rounded(total.upper)}), "
        f"or {1 / fit.reported_rate.estimate:.1f} for each reported case."
    )


def summary(fit: Estimate) -> dict[str, Any]:
    data = fit.data
    return {
        "format_version": FORMAT_VERSION,
        "method": fit.method,
        "model": fit.settings["model"]["name"],
        "region": data.region,
        "population": data.population,
        "start": data.start.isoformat(),
        "end": data.end.isoformat(),
        "reported_cases": data.cases.total,
        "total_infections": fit.total_infections._asdict(),
        "reported_rate": fit.reported_rate._asdict(),
        "infected_before": Interval.of(fit.infected_before)._asdict(),
        "forecast_days": fit.projection.days if fit.projection else 0,
        "symptom_correlation": fit.symptom_correlation,
        "periods": fit.periods,
        "basis": dict(fit.basis),
        "diagnostics": dict(fit.diagnostics),
        "warnings": list(fit.warnings),
        "settings": dict(fit.settings),
        "seed": fit.seed,
        "command": fit.command,
        "versions": dict(fit.versions),
    }


def infections(fit: Estimate) -> pd.DataFrame:
    data, ahead = fit.data, fit.projection.days if fit.projection else 0

    def curve(name: str) -> Any:
        past = getattr(fit.paths, name)
        if past is None or fit.projection is None:
            return past
        return np.hstack([past, getattr(fit.projection.paths, name)])

    def observed(values: Any) -> Any:
        return np.pad(values, (0, ahead), constant_values=np.nan)

    cumulative = Interval.of(curve("total").cumsum(axis=1))
    columns = {
        "region": data.region,
        "date": data.dates[0] + np.arange(data.days + ahead),
        "phase": np.repeat(["observed", "forecast"], [data.days, ahead]),
        "cases": observed(data.cases.daily()),
        "reported": curve("reported")[0],
        "total": curve("total")[0],
        "cumulative_total": cumulative.estimate,
        "cumulative_lower": cumulative.lower,
        "cumulative_upper": cumulative.upper,
        "reported_rate": curve("reported_rate")[0],
    }
    for name in ("reported", "total", "reported_rate", "rt", "deaths", "symptomatic"):
        if (values := curve(name)) is not None:
            label = "expected_deaths" if name == "deaths" else name
            names = label, f"{label}_lower", f"{label}_upper"
            columns |= dict(zip(names, Interval.of(values), strict=True))
    columns["cumulative_reported_rate"] = observed(fit.daily("cumulative_reported_rate").estimate)
    return pd.DataFrame(columns)
