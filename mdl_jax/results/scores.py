"""Scores of forecasts and estimates. Lower is better, except for ρ and coverage."""

import numpy as np
from numpy.typing import ArrayLike

HUB_LEVELS = np.array([10, 25, *range(50, 951, 50), 975, 990]) / 1000
"""The quantile levels of hubverse forecast hubs."""


def rmse(predicted: ArrayLike, observed: ArrayLike) -> float:
    """Root mean squared error over the days that were observed."""
    return float(np.sqrt(np.nanmean((np.asarray(predicted) - np.asarray(observed)) ** 2)))


def rho(baseline: ArrayLike, candidate: ArrayLike, observed: ArrayLike) -> float:
    """The MDLInfer paper's ρ: the baseline's RMSE over the candidate's. Above 1 is a gain."""
    error = rmse(candidate, observed)
    return rmse(baseline, observed) / error if error else np.inf


def weighted_interval_score(
    quantiles: ArrayLike, observed: ArrayLike, levels: ArrayLike = HUB_LEVELS
) -> float:
    """Twice the mean pinball loss (Bracher et al. 2021). `quantiles` has levels last."""
    miss = np.asarray(observed)[..., None] - np.asarray(quantiles)
    return float(2 * np.mean(miss * (np.asarray(levels) - (miss < 0))))


def coverage(lower: ArrayLike, upper: ArrayLike, observed: ArrayLike) -> float:
    """The share of observations inside their limits."""
    values = np.asarray(observed)
    return float(np.mean((np.asarray(lower) <= values) & (values <= np.asarray(upper))))
