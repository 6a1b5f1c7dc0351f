"""Every figure of the reports, as a function that returns a matplotlib `Figure`.

None uses pyplot. A function raises `InputError` when the run lacks what it draws.
"""

from mdl_jax.report.figures.bounds import bounds_fit, learnability
from mdl_jax.report.figures.curves import (
    cumulative_infections,
    cumulative_reported_rate,
    infections,
    rates,
)
from mdl_jax.report.figures.formula import formula_exponent, formula_infections
from mdl_jax.report.figures.inference import cost_profile, trace
from mdl_jax.report.figures.methods import comparison
from mdl_jax.report.figures.outlook import forecast, scenarios
from mdl_jax.report.figures.sources import data_fit, serosurveys, symptomatic_rate

__all__ = [
    "bounds_fit",
    "comparison",
    "cost_profile",
    "cumulative_infections",
    "cumulative_reported_rate",
    "data_fit",
    "forecast",
    "formula_exponent",
    "formula_infections",
    "infections",
    "learnability",
    "rates",
    "scenarios",
    "serosurveys",
    "symptomatic_rate",
    "trace",
]
