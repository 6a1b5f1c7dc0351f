"""An ensemble applied to a region's cases and tests: the rows of infections.csv."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mdl_jax.formula.ensemble import Ensemble, quantiles
from mdl_jax.formula.interpreter import Array
from mdl_jax.formula.series import Series
from mdl_jax.formula.training import Training

FAR = 2.0
"""A day is out of range when T or C is this many times above or below all training days'."""

FLAGS = {
    "no_tests": "there are no tests, so the estimate leans on nearby days",
    "out_of_range": "cases or tests are far outside the training range, so the formula guesses",
    "undefined": "no sampled formula has a value, so the estimate leans on nearby days",
    "clipped": "the estimate was raised to the reported cases or lowered to the population",
}

MODELS = {"ensemble": "", "formula": "_formula", "constant": "_constant"}
"""The suffix of each model's `total` and `exponent` columns."""


def daily_table(
    ensemble: Ensemble, series: Series, training: Training | None = None
) -> pd.DataFrame:
    """One row a day, without the cumulative columns. See docs/formula.md for the columns."""
    tested, cases, usable = series.tested, series.cases, series.usable
    exponents = np.where(usable, ensemble.exponents(tested, cases), np.nan)
    lower, median, upper = quantiles(exponents, ensemble.weights, [0.25, 0.5, 0.75])
    formula = np.where(usable, ensemble.representative(tested, cases), np.nan)
    constant = np.where(usable, ensemble.constant(tested, cases), np.nan)
    unclipped = _unclipped(median, series)
    total = _clip(unclipped, series)
    missing, never = np.full_like(total, np.nan), np.zeros_like(usable)
    truth = training.truth.infections if training else missing
    quartiles = infections(np.array([lower, upper]), series)
    return pd.DataFrame(
        {
            "region": series.data.region,
            "date": series.data.dates.astype("datetime64[s]"),
            "phase": "observed",
            "cases": series.data.cases.daily(),
            "reported": cases,
            "total": total,
            "reported_rate": cases / np.where(total > 0, total, np.nan),
            "total_q25": quartiles.min(axis=0),
            "total_q75": quartiles.max(axis=0),
            "total_formula": infections(np.where(np.isnan(formula), median, formula), series),
            "total_constant": infections(constant, series),
            "tested": tested,
            "exponent": median,
            "exponent_q25": lower,
            "exponent_q75": upper,
            "exponent_formula": formula,
            "exponent_constant": constant,
            "truth": truth,
            "exponent_truth": series.exponent(truth),
            "truth_reliable": training.truth.reliable if training else never,
            "training": training.days if training else never,
            "no_tests": series.no_tests,
            "out_of_range": usable
            & (_far(tested, ensemble.tested_range) | _far(cases, ensemble.cases_range)),
            "undefined": usable & np.isnan(median),
            "clipped": np.isfinite(unclipped) & (total != unclipped),
        }
    )


def with_cumulative(days: pd.DataFrame, ensemble: Ensemble, series: Series) -> pd.DataFrame:
    """Add running totals over `days`, the last rows of the daily table, with 90% limits."""
    first = series.data.days - len(days)
    exponents = np.where(series.usable, ensemble.exponents(series.tested, series.cases), np.nan)
    median = quantiles(exponents, ensemble.weights, [0.5])
    members = infections(np.where(np.isnan(exponents), median, exponents), series)[:, first:]
    lower, upper = quantiles(np.nancumsum(members, axis=1), ensemble.weights, [0.05, 0.95])
    total = np.nancumsum(days["total"].to_numpy())
    running = {
        "cumulative_total": total,
        "cumulative_lower": np.minimum(lower, total),
        "cumulative_upper": np.maximum(upper, total),
    }
    table = days.reset_index(drop=True)
    for name, values in running.items():
        table.insert(
            table.columns.get_loc("reported_rate"), name, np.minimum(values, series.population)
        )
    return table


def infections(exponent: Array, series: Series) -> Array:
    """I = C·Tⁿ (equation 1), kept between the reported cases and the population."""
    return _clip(_unclipped(exponent, series), series)


def _unclipped(exponent: Array, series: Series) -> Array:
    """A day with no exponent takes the last infections per case; the first days take the first."""
    with np.errstate(all="ignore"):
        per_case = np.minimum(series.tested**exponent, 1e100)
    known = pd.DataFrame(np.where(np.isnan(exponent), np.nan, per_case).T)
    carried = known.ffill().bfill().fillna(1.0).to_numpy().T.reshape(exponent.shape)
    return np.where(series.tested >= 1, 1.0, carried) * series.cases


def _clip(values: Array, series: Series) -> Array:
    reported = np.fmax(series.cases, series.data.cases.daily())
    return np.minimum(np.fmax(values, reported), series.population)


def _far(values: Array, seen: tuple[float, float]) -> NDArray[np.bool_]:
    return (values < seen[0] / FAR) | (values > seen[1] * FAR)


def held_out_errors(days: pd.DataFrame, ensemble: Ensemble) -> dict[str, Any] | None:
    """Each model's mean absolute error on the days after training that have a reliable truth."""
    after = days["date"] > pd.Timestamp(ensemble.train_end)
    test = days[after & days["truth_reliable"] & days["exponent_truth"].notna()]
    if test.empty:
        return None
    errors: dict[str, Any] = {"days": len(test)}
    for model, suffix in MODELS.items():
        total, rate = test[f"total{suffix}"], test["reported"] / test["truth"]
        errors[model] = {
            "exponent": (test[f"exponent{suffix}"] - test["exponent_truth"]).abs().mean(),
            "reported_rate": (test["reported"] / total - rate).abs().mean(),
            "infections": (total - test["truth"]).abs().mean(),
        }
    return errors
