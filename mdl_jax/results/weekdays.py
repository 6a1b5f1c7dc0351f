"""The weekday pattern of a stream of daily reports."""

import numpy as np
from numpy.typing import NDArray

from mdl_jax.data import Counts, spread_backlogs

_PSEUDO_COUNT = 20.0


def weekday_factors(counts: Counts, weeks: int | None = None) -> NDArray[np.float64]:
    """Seven factors with mean 1, the first for day 0's weekday, from the last `weeks` or all.

    Each day is compared with the week centred on it, so a trend is not mistaken for a pattern.
    """
    daily = spread_backlogs(counts).daily()
    level = np.convolve(daily, np.ones(7) / 7, mode="same")
    days = np.arange(len(daily))
    usable = np.isfinite(level) & (days >= 3) & (days < len(daily) - 3)
    if weeks is not None:
        usable &= days >= len(daily) - 3 - 7 * weeks
    seen, expected = (np.bincount(days[usable] % 7, s[usable], 7) for s in (daily, level))
    factors = (seen + _PSEUDO_COUNT) / (expected + _PSEUDO_COUNT)
    return factors / factors.mean()
