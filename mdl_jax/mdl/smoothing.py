"""The centred moving average that MDLInfer applies, from the observed days alone."""

import numpy as np
from numpy.typing import NDArray

_WEEK = 7


def fill_missing(daily: NDArray[np.float64]) -> NDArray[np.float64]:
    """Interpolate missing days between their neighbours."""
    days, known = np.arange(len(daily)), np.isfinite(daily)
    return np.interp(days, days[known], daily[known]) if known.any() else np.zeros(len(daily))


def smooth(daily: NDArray[np.float64], window: int) -> NDArray[np.float64]:
    """A centred mean over `window` days that keeps the total.

    Past each end, the last week is repeated at its week-on-week growth. A window that is merely
    cut short would flatten growth there, and let the weekday pattern back in.
    """
    if window == 1 or not daily.any():
        return daily
    reach = window // 2
    padded = np.concatenate([_continue(daily[::-1], reach)[::-1], daily, _continue(daily, reach)])
    weights = np.ones(2 * reach + 1)
    weights[[0, -1]] = 1.0 if window % 2 else 0.5
    smoothed = np.convolve(padded, weights, mode="valid")
    return smoothed * (daily.sum() / smoothed.sum())


def _continue(daily: NDArray[np.float64], days: int) -> NDArray[np.float64]:
    last, before = daily[-_WEEK:], daily[-2 * _WEEK : -_WEEK]
    growth = np.clip((last.sum() + 1) / (before.sum() + 1), 0.05, 4.0)
    return np.resize(last, days) * growth ** (1 + np.arange(days) // _WEEK)
