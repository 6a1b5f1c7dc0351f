"""Smoothed cases, in the form that equation 4 regresses on. Days are indices into the series."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks, lfilter

from mdl_jax.bounds.model import Floats

# What counts as a peak. The paper picks peaks by eye, so these values are this project's.
_PEAK_SMOOTHING_DAYS = 7
_PEAK_SPACING_DAYS = 21
_PEAK_FALL = 0.1
_PEAK_FALL_DEVIATIONS = 4.0
_PEAK_MIN_CASES = 100


class Span(NamedTuple):
    """A stable window from `start` to `end`, whose early part ends on `split` (t_f)."""

    start: int
    split: int
    end: int

    @property
    def whole(self) -> slice:
        return slice(self.start, self.end + 1)

    @property
    def early(self) -> slice:
        return slice(self.start, self.split + 1)

    @property
    def late(self) -> slice:
        return slice(self.split + 1, self.end + 1)


def trailing_mean(values: Floats, days: int) -> Floats:
    """The mean of each row and the `days - 1` before it, with zeros before the first."""
    return lfilter(np.ones(days), 1.0, values, axis=0) / days


@dataclass(frozen=True, eq=False)
class Series:
    """The terms of equation 4, written as ΔR = (X - X R/(γ̄N)) β, each smoothed on its own.

    Smoothing the product X R, and not X and R apart, keeps the equation exact. Smoothing only
    the cases would bias the factor downwards, which is the unsafe side for a ceiling.

    Attributes:
        cases: The daily cases, not smoothed.
        new, total: ΔR and R.
        active: X, the cases in each stage before each day, as (day, stage).
        spent: X R/N, with R up to the day before.
    """

    cases: Floats
    new: Floats
    total: Floats
    active: Floats
    spent: Floats
    cases_before: float
    population: float
    stage_days: int
    smoothing: int

    @classmethod
    def from_cases(
        cls,
        cases: Floats,
        population: float,
        *,
        cases_before: float = 0.0,
        stages: int = 1,
        stage_days: int = 7,
        smoothing: int = 1,
    ) -> Series:
        """Smooth daily cases by a trailing mean, so that no day depends on a later one."""
        memory = stages * stage_days
        lagged = np.lib.stride_tricks.sliding_window_view(np.pad(cases, (memory, 0))[:-1], memory)
        active = lagged[:, ::-1].reshape(-1, stages, stage_days).sum(axis=2)
        earlier = cases_before + np.cumsum(cases) - cases
        new = trailing_mean(cases, smoothing)
        return cls(
            cases=cases,
            new=new,
            total=cases_before + np.cumsum(new),
            active=trailing_mean(active, smoothing),
            spent=trailing_mean(active * earlier[:, None] / population, smoothing),
            cases_before=cases_before,
            population=float(population),
            stage_days=stage_days,
            smoothing=smoothing,
        )

    @property
    def stages(self) -> int:
        return self.active.shape[1]

    @property
    def memory(self) -> int:
        """kJ, the days for which a case infects others."""
        return self.stages * self.stage_days

    @property
    def first(self) -> int:
        """The first day whose terms use no day before the data."""
        return self.memory + self.smoothing - 1

    @property
    def last(self) -> int:
        return len(self.new) - 1

    def one_step(self, rates: Floats, factor: float) -> Floats:
        """Equation 4: each day's cases from the data before it. `factor` is 1/γ̄."""
        return (self.active - factor * self.spent) @ rates

    def sensitivities(self, rates: Floats, factor: float) -> tuple[Floats, Floats]:
        """Equations 5 and 6: the derivatives of each day's cases by γ̄, and by each β."""
        return factor**2 * self.spent @ rates, self.active - factor * self.spent

    def peaks(self) -> list[int]:
        """The days on which a wave turned: cases then fell by a tenth, and by more than noise."""
        level = uniform_filter1d(self.new, _PEAK_SMOOTHING_DAYS, mode="nearest").clip(min=0)
        noise = np.sqrt(level / _PEAK_SMOOTHING_DAYS)
        fall = np.maximum(_PEAK_FALL * level, _PEAK_FALL_DEVIATIONS * noise)
        days, _ = find_peaks(level, prominence=fall, distance=_PEAK_SPACING_DAYS)
        return [int(t) for t in days if t >= self.first and self.total[t] >= _PEAK_MIN_CASES]

    def total_before(self, day: int) -> float:
        """The cases reported before `day`, not smoothed."""
        return self.cases_before + float(self.cases[:day].sum())

    def peak_in(self, span: Span) -> int | None:
        """The highest peak inside the window, if it has one."""
        inside = [day for day in self.peaks() if span.start <= day <= span.end]
        return max(inside, key=lambda day: self.new[day], default=None)
