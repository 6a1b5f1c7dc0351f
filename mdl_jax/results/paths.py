"""Daily curves, their intervals, and the state from which they go on."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

LIMITS = (0.05, 0.95)
"""Every interval of an Estimate is 90%."""

DOUBTFUL_SHARE = 0.5
"""An estimate above this share of the population gets a warning."""

WEEKLY_VOLATILITY = 0.1
"""The usual change of log transmission from one week to the next."""

DAILY_VOLATILITY = WEEKLY_VOLATILITY / 7**0.5


class Interval(NamedTuple):
    """An estimate with its 90% limits: numbers, or one for each day."""

    estimate: Any
    lower: Any
    upper: Any

    @classmethod
    def of(cls, values: NDArray[np.float64]) -> Interval:
        """From an array whose row 0 is the estimate and whose other rows are draws.

        The limits are widened where needed to hold the estimate.
        """
        lower, upper = np.quantile(values[1:], LIMITS, axis=0)
        ends = values[0], np.minimum(lower, values[0]), np.maximum(upper, values[0])
        return cls(*(map(float, ends) if values.ndim == 1 else ends))


class Paths(NamedTuple):
    """Daily curves with axes (row, day). Row 0 is the estimate, and the other rows are draws.

    A curve that the method or the model lacks is None.
    """

    total: Any
    """New infections, dated by the day on which they would be reported."""
    reported: Any
    """The model's curve of reported cases."""
    reported_rate: Any
    rt: Any
    deaths: Any = None
    symptomatic: Any = None
    """The share of the population with symptoms."""
    model_total: Any = None
    """MDLInfer's D(Θ*): the model's own curve, which the paper plots."""
    shortest_total: Any = None
    """MDLInfer's D*, with the sum of `total`. The code rewards piling its misfit on one day."""


class Outlook(NamedTuple):
    """What a forecast starts from, with the same rows as `Paths`."""

    state: Any
    theta: Any
    reported_share: Any
    rt: Any
    pull: Any
    """The share of log Rt that fades each day."""
    volatility: Any
    """The standard deviation of a day's step in log transmission."""
    case_dispersion: Any
    death_dispersion: Any
    death_kernel: Any = None
    """Deaths at each delay for one infection. None where the model has its own deaths, or none."""
    pending_deaths: Any = None
    """Deaths still to come from past infections."""


def ratio(numerator: Any, denominator: Any) -> NDArray[np.float64]:
    """A share, at most 1, that is NaN where the denominator is zero."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(denominator > 0, np.minimum(numerator / denominator, 1.0), np.nan)
