"""The smoothed series that a formula reads."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from mdl_jax.data import Surveillance
from mdl_jax.errors import InputError
from mdl_jax.formula.interpreter import Array


def trailing_mean(values: ArrayLike, days: int = 7) -> Array:
    """The mean of each day and the `days - 1` before it; NaN unless most of them are known.

    Days before the series began do not count as missing.
    """
    array = np.asarray(values, dtype=np.float64)
    windows = sliding_window_view(np.concatenate([np.full(days - 1, np.nan), array]), days)
    known = np.isfinite(windows).sum(axis=1)
    possible = np.minimum(np.arange(1, len(array) + 1), days)
    return np.nansum(windows, axis=1) / np.where(2 * known > possible, known, np.nan)


@dataclass(frozen=True, eq=False)
class Series:
    """`cases` is the paper's C and `tested` its T, the share of the population tested."""

    data: Surveillance
    population: float
    cases: Array
    tested: Array
    no_tests: NDArray[np.bool_]

    @classmethod
    def of(cls, data: Surveillance, smoothing: int) -> Series:
        population = data.check_fittable(min_days=1)
        if data.tests is None or data.tests.total <= 0:
            raise InputError(
                f"{data.region} has no tests, and a formula needs them. "
                "Name the column with --column tests=NAME."
            )
        tests = data.tests.daily()
        cases = trailing_mean(data.cases.daily(), smoothing)
        tested = trailing_mean(tests, smoothing) / population
        series = cls(data, population, cases, tested, ~(tests > 0) | ~(tested > 0))
        if not series.usable.any():
            raise InputError(
                f"{data.region} has no run of days with both cases and tests, and fewer tests than "
                "people. Check --population and --column tests=NAME."
            )
        return series

    @property
    def usable(self) -> NDArray[np.bool_]:
        """The days on which I = C·Tⁿ says anything."""
        return (self.cases > 0) & (self.tested > 0) & (self.tested < 1)

    def exponent(self, infections: Array) -> Array:
        """n = ln(I/C) / ln T (equation 2), and NaN where that is undefined."""
        defined = self.usable & (infections > 0)
        with np.errstate(all="ignore"):
            return np.where(defined, np.log(infections / self.cases) / np.log(self.tested), np.nan)
