"""The evidence model's days, and the matrices that turn knots into days and days into bins."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdl_jax.data import Counts, Surveillance
from mdl_jax.evidence.program import CURVE_SPACING, Reports, Steps, knot_count
from mdl_jax.results.weekdays import weekday_factors

LEAD_IN = 35
"""Days modelled before the first report: its infections and deaths began earlier."""

_SETTLING_DAYS = 18
_PADDING = 128
_WEEK = 7


@dataclass(frozen=True)
class Timeline:
    """Model day 0 is day `offset` of the data, which may be negative. `days` are real."""

    offset: int
    days: int

    @classmethod
    def of(cls, data: Surveillance) -> Timeline:
        events = np.nan_to_num(data.cases.daily())
        if data.deaths is not None:
            events = events + np.nan_to_num(data.deaths.daily())
        offset = int(np.argmax(events > 0)) - LEAD_IN
        return cls(offset, data.days - offset)

    @property
    def length(self) -> int:
        """The padded number of days, of which few values ever compile."""
        return -(-self.days // _PADDING) * _PADDING

    @property
    def data_days(self) -> NDArray[np.int64]:
        """The data's day for each model day."""
        return self.offset + np.arange(self.length)

    def place(self, daily: NDArray[np.float64]) -> NDArray[np.float64]:
        """A daily series of the data on the model's days, with NaN outside it."""
        days = self.data_days
        inside = (days >= 0) & (days < len(daily))
        return np.where(inside, daily[days.clip(0, len(daily) - 1)], np.nan)

    def restore(self, curves: NDArray[np.float64], before: float) -> NDArray[np.float64]:
        """Curves on the model's days, on the data's. Days before the model's get `before`."""
        real = curves[:, max(-self.offset, 0) : self.days]
        return np.pad(real, ((0, 0), (max(self.offset, 0), 0)), constant_values=before)

    def _position(self, spacing: int) -> NDArray[np.float64]:
        """Knots are counted back from the last day, which the padding repeats."""
        return np.maximum(self.days - 1 - np.arange(self.length), 0) / spacing

    def basis(self, spacing: int, oldest: float = np.inf) -> NDArray[np.float64]:
        """Quadratic B-splines, whose slope is linear between knots, held beyond knot `oldest`."""
        knots = np.arange(knot_count(self.length, spacing))
        distance = np.abs(np.minimum(self._position(spacing), oldest)[:, None] + 0.5 - knots)
        return np.where(distance < 0.5, 0.75 - distance**2, np.maximum(1.5 - distance, 0) ** 2 / 2)

    @property
    def _oldest_knot(self) -> int:
        """The growth rate is constant before it, while the model forgets its starting state."""
        return (self.days - 1 - _SETTLING_DAYS) // CURVE_SPACING

    def curve_basis(self) -> NDArray[np.float64]:
        """The basis of the log infection curve."""
        knots, oldest = np.arange(knot_count(self.length, CURVE_SPACING)), self._oldest_knot
        slope = (knots == oldest + 1) * 1.0 - (knots == oldest)
        beyond = np.maximum(self._position(CURVE_SPACING) - oldest, 0)
        return self.basis(CURVE_SPACING, oldest) + np.outer(beyond, slope)

    def weeks(self) -> NDArray[np.float64]:
        """A row for each knot of the curve's growth rate, that averages the days beside it.

        Means over whole weeks would be blind to a growth rate that zigzags from knot to knot.
        """
        age = self.days - 1 - np.arange(self.length)
        knots = np.arange(self.length // CURVE_SPACING)[:, None]
        member = (
            (np.abs(age - CURVE_SPACING * knots) <= 1) & (age >= 0) & (knots <= self._oldest_knot)
        )
        return member / np.maximum(member.sum(axis=1, keepdims=True), 1)

    def reports(self, counts: Counts | None, dispersion: float) -> Reports:
        """Reports gathered, back from the last, into bins that span at least a week.

        Missing days are in no bin. Each day weighs as its weekday usually does, so that a bin
        with a gap is not biased.
        """
        rows = self.length // _WEEK + 2
        totals, days = np.zeros(rows), np.zeros((rows, self.length))
        if counts is not None:
            factors = weekday_factors(counts)[self.data_days % _WEEK]
            row, newest = -1, np.inf
            for day in np.flatnonzero(counts.spans)[::-1]:
                first = day + 1 - counts.spans[day]
                if first < self.offset:
                    break
                if newest - day >= _WEEK:
                    row, newest = row + 1, day
                covered = slice(first - self.offset, day + 1 - self.offset)
                totals[row] += counts.values[day]
                days[row, covered] = factors[covered]
        return Reports(totals, days, np.full(rows, dispersion), days.any(axis=1).astype(float))


def random_walk(used: Any, step: float) -> Steps:
    """A walk over the values that are `used`, whose steps have standard deviation `step`."""
    return Steps(np.diff(np.eye(len(used)), axis=0), (used[1:] & used[:-1]) / step**2)
