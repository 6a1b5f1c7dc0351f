"""One region's validated counts on a daily calendar: what every method takes."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mdl_jax.errors import InputError


@dataclass(frozen=True, eq=False)
class Counts:
    """The reports of one stream (cases, deaths, tests), with one entry for each calendar day.

    A report dated day `t` holds `values[t]` events from the `spans[t]` days that end on `t`.
    A day with no report has value NaN and span 0: either a later report covers it, or it is
    missing. A true zero has value 0. Reports never overlap and are never negative.
    `backlogs` holds the days whose reports look like a release of older events.
    """

    values: NDArray[np.float64]
    spans: NDArray[np.int64]
    backlogs: tuple[int, ...] = ()

    @classmethod
    def from_daily(cls, values: ArrayLike) -> Counts:
        """One report a day, with NaN for a missing day."""
        array = np.asarray(values, dtype=np.float64)
        return cls(array, np.isfinite(array).astype(np.int64))

    @property
    def total(self) -> float:
        return float(np.nansum(self.values))

    def daily(self) -> NDArray[np.float64]:
        """Events per day, each report spread evenly over its span; NaN on missing days."""
        daily = self.values.copy()
        for day in np.flatnonzero(self.spans > 1):
            daily[max(day + 1 - self.spans[day], 0) : day + 1] = self.values[day] / self.spans[day]
        return daily


@dataclass(frozen=True)
class Survey:
    """One seroprevalence survey. Shares are fractions, and limits are 95%.

    It has `sample_size`, or `lower` and `upper`, or all three. It speaks of the infections
    up to `lag` days before `date`. `half_life` is the days in which half of those with
    antibodies lose them; None means that nobody does.
    """

    date: date
    prevalence: float
    lower: float | None = None
    upper: float | None = None
    sample_size: float | None = None
    lag: int = 7
    sensitivity: float = 1.0
    specificity: float = 1.0
    half_life: float | None = None


@dataclass(frozen=True, eq=False)
class Surveillance:
    """A region's data from `start` on. All streams have the same length.

    `cases_before` and `deaths_before` are the totals reported before `start`, where the input
    tells. `infections` is a known daily truth. `warnings` lists every repair that was made,
    and each choice of the reader that deserves a look. `repairs` is the first kind alone.
    """

    region: str
    start: date
    cases: Counts
    population: float | None = None
    deaths: Counts | None = None
    tests: Counts | None = None
    infections: Counts | None = None
    surveys: tuple[Survey, ...] = ()
    cases_before: float = 0.0
    deaths_before: float = 0.0
    source: str = ""
    warnings: tuple[str, ...] = ()
    repairs: tuple[str, ...] = ()

    @property
    def days(self) -> int:
        return len(self.cases.values)

    @property
    def end(self) -> date:
        return self.start + timedelta(days=self.days - 1)

    @property
    def dates(self) -> NDArray[np.datetime64]:
        return np.datetime64(self.start, "D") + np.arange(self.days)

    def dates_after(self, days: int) -> NDArray[np.datetime64]:
        return np.datetime64(self.end, "D") + np.arange(1, days + 1)

    def check_fittable(self, min_days: int) -> float:
        """Refuse data that no method can fit, and return the population."""
        if self.population is None:
            raise InputError(f"The input has no population for {self.region}. Give --population N.")
        if self.cases.total <= 0:
            raise InputError(
                f"{self.region} has no cases from {self.start} to {self.end}. "
                "Check --region, --start, --end and --column cases=NAME."
            )
        if self.days < min_days:
            raise InputError(
                f"{self.region} has {self.days} days of data, and the fit needs {min_days}. "
                "Widen --start and --end, or wait for more data."
            )
        if (cases := self.cases.total + self.cases_before) > self.population:
            raise InputError(
                f"{self.region} has {cases:,.0f} cases, above its population of "
                f"{self.population:,.0f}. Check --population, or give --cumulative."
            )
        return self.population
