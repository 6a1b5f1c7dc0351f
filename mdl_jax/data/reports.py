"""From a column's values to reports: cumulative or new, and which days each report covers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mdl_jax.data.surveillance import Counts
from mdl_jax.data.table import Floats, Ints

_RISES_OF_A_TOTAL = 14
"""Rises without a fall that new counts hardly ever show, as they are noisy from day to day."""

_LONGEST_PADDING = 14


@dataclass(frozen=True, eq=False)
class Reports:
    """Report `i` holds `values[i]` events from the `spans[i]` days that end on `days[i]`.

    Values may be negative. `before` is the total that precedes the first report.
    """

    days: Ints
    values: Floats
    spans: Ints
    before: float = 0.0

    @property
    def first_day(self) -> int:
        return int(self.days[0] - self.spans[0] + 1)

    def only(self, kept: NDArray[np.bool_]) -> Reports:
        return Reports(self.days[kept], self.values[kept], self.spans[kept], self.before)

    def since(self, first: int) -> Reports:
        """Move what precedes day `first` into `before`. A report across it is split by days."""
        inside = np.clip(self.days - first + 1, 0, self.spans)
        values = np.where(inside == self.spans, self.values, self.values * inside / self.spans)
        before = self.before + float((self.values - values).sum())
        return Reports(self.days, values, inside, before).only(inside > 0)

    def on_calendar(self, first: int, last: int) -> Counts:
        kept = self.since(first)
        kept = kept.only(kept.days <= last)
        values, spans = np.full(last - first + 1, np.nan), np.zeros(last - first + 1, np.int64)
        values[kept.days - first], spans[kept.days - first] = kept.values, kept.spans
        return Counts(values, spans)


def looks_cumulative(values: Floats) -> bool | None:
    """Whether a series is a running total, or None where its shape does not tell."""
    if (values < 0).any():
        return False
    steps = np.diff(values)
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    falling = steps < 0
    declines = bool((falling[2:] & falling[1:-1] & falling[:-2]).any())
    if rises >= _RISES_OF_A_TOTAL + 10 * falls and not declines:
        # Smoothed new counts can rise for weeks as well, but they are not whole numbers.
        return True if (values == np.round(values)).all() else None
    positive = values[values > 0]
    if len(positive) < len(values) and looks_cumulative(positive):
        return None  # a total with zeros for the days without a report, or growing weekly counts
    mostly_flat = 2 * int(((steps == 0) & (values[1:] > 0)).sum()) > len(positive)
    lost = -steps[falling].sum()
    if mostly_flat:
        return None
    if falls >= 2 and 4 * falls >= rises and lost > 0.1 * steps[steps > 0].sum():
        return False
    return False if falls >= 5 and declines else None


def from_totals(days: Ints, totals: Floats, *, from_zero: bool = False) -> Reports:
    """Difference a running total. A gap's events arrive with the next report.

    A first value far above the reports that follow is history, not one day's count, unless
    `from_zero` says that the total was zero the day before.
    """
    values, spans = np.diff(totals), np.diff(days)
    first_reports = values[values != 0][:3] if spans.size and not values[:3].any() else values[:3]
    usual = first_reports.mean() if first_reports.size else 0.0
    if not from_zero and totals[0] > max(10, 2 * usual):
        return Reports(days[1:], values, spans, float(totals[0]))
    return Reports(days, np.r_[totals[0], values], np.r_[_first_span(spans), spans])


def _first_span(gaps: Ints) -> int:
    return int(gaps[:3].min()) if gaps.size else 1


def from_new(days: Ints, values: Floats, gaps: str) -> Reports:
    """New counts, where `gaps` says what a day without a value means.

    For "auto", gaps that recur (weekly reports, weekends, an irregular schedule) are covered by
    the next report, and a gap that stands alone is missing.
    """
    steps = np.diff(days)
    if gaps == "zero":
        filled = np.zeros(days[-1] - days[0] + 1)
        filled[days - days[0]] = values
        return Reports(np.arange(days[0], days[-1] + 1), filled, np.ones(len(filled), np.int64))
    spans = steps.copy() if gaps == "next" else np.ones_like(steps)
    if gaps == "auto":
        ends = dict(zip(days[1:].tolist(), steps.tolist(), strict=True))
        for index in np.flatnonzero(steps > 1):
            day, step = int(days[index + 1]), int(steps[index])
            near = steps[max(index - 3, 0) : index + 4]
            usual = int(np.median(near))
            weekly = sum(ends.get(day + 7 * week) == step for week in (-2, -1, 1, 2))
            if usual >= 7 and step % usual == 0 and 2 * (near == usual).sum() > len(near):
                spans[index] = usual  # a skipped report is missing
            elif weekly >= 2 or (weekly and step > 2) or 2 * (near > 1).sum() > len(near):
                spans[index] = step
    return Reports(days, values, np.r_[_first_span(spans), spans])


def padding_days(reports: Reports) -> Ints:
    """The days whose zero only stands for "no report today"."""
    days, values = reports.days, reports.values
    filed = np.flatnonzero(values)
    if len(filed) < 2 or len(filed) == len(values):
        return days[:0]
    gap = np.diff(days[filed])
    sudden = _too_sudden(reports, filed)
    # Runs this long on one weekday come by chance less than once in 100,000 reports.
    weekly = _in_runs(gap == 7, 4) | _in_runs(gap % 7 == 0, 7)
    zeros = np.flatnonzero(values == 0)
    following = np.searchsorted(filed, zeros)
    run = np.clip(following - 1, 0, len(gap) - 1)
    off_weekday = (days[zeros] - days[filed[run]]) % 7 != 0
    inside = (following > 0) & (following < len(filed))
    padding = days[zeros[inside & np.where(weekly[run], off_weekday, sudden[run])]]
    if weekly[0] or (sudden[:2].all() and gap[0] == 7):
        padding = np.r_[days[zeros[(following == 0) & off_weekday]], padding]
    pending = days[filed[-1] + 1 :]
    if weekly[-1]:
        return np.r_[padding, pending[(pending - days[filed[-1]]) % 7 != 0]]
    return np.r_[padding, pending] if np.isin(pending - 7, padding).all() else padding


def _too_sudden(reports: Reports, filed: Ints) -> NDArray[np.bool_]:
    """For each gap between non-zero reports: are both sides too large for it to be chance?"""
    days, previous, current = reports.days, filed[:-1], filed[1:]
    gap, size = days[current] - days[previous], reports.values[current]
    total = np.r_[0, np.cumsum(np.maximum(reports.values, 0))]
    rate = (total[previous + 1] - total[np.searchsorted(days, days[previous] - 6)]) / 7
    zeros = gap - reports.spans[current]
    # The logs of two Poisson chances: no event in the gap, and all events on its last day.
    unlikely = (rate * zeros >= 7) & (size * np.log(gap) >= 14) & (gap <= _LONGEST_PADDING)
    caught_up = unlikely & (size >= rate * (1 + zeros / 4))
    return caught_up | (unlikely & np.isin(days[current] - 7, days[current][caught_up]))


def _in_runs(flags: NDArray[np.bool_], length: int) -> NDArray[np.bool_]:
    run = np.cumsum(~flags)
    return flags & (np.bincount(run, flags)[run] >= length)


def without_padding(reports: Reports, padding: Ints) -> Reports:
    """Join the zeros on `padding` days to the next report. With none yet, they are missing."""
    if not padding.size:
        return reports
    dropped = (reports.values == 0) & np.isin(reports.days, padding)
    spans = reports.spans.copy()
    for index in np.flatnonzero(dropped[:-1] & (np.diff(reports.days) == spans[1:])):
        spans[index + 1] += spans[index]
    kept = replace(reports, spans=spans).only(~dropped)
    opens_a_week = len(kept.days) > 2 and (kept.spans[1:3] == 7).all()
    if opens_a_week and not kept.before and kept.first_day == reports.first_day:
        kept.spans[0] = max(kept.spans[0], 7)
    return kept


def added(parts: Sequence[Reports]) -> tuple[Reports, bool]:
    """The sum of several places' reports, and whether all had the same report days.

    Otherwise the sum takes the report days of the largest place. A place counts as zero before
    its first report, and a day that is missing in any place is missing in the sum.
    """
    lead = max(parts, key=lambda part: part.values.sum())
    before = sum(part.before for part in parts)
    if all(
        np.array_equal(p.days, lead.days) and np.array_equal(p.spans, lead.spans) for p in parts
    ):
        return Reports(
            lead.days, np.sum([p.values for p in parts], axis=0), lead.spans, before
        ), True
    first = min(part.first_day for part in parts)
    last = max(int(part.days[-1]) for part in parts)
    daily = np.zeros(last - first + 1)
    for part in parts:
        own = part.on_calendar(first, last).daily()
        own[: part.first_day - first] = np.nan if part.before else 0
        daily += own
    days = np.r_[np.arange(first, lead.first_day), lead.days]
    spans = np.r_[np.ones(lead.first_day - first, np.int64), lead.spans]
    ends = days - first + 1
    values = np.array(
        [daily[end - span : end].sum() for end, span in zip(ends, spans, strict=True)]
    )
    summed = Reports(days, values, spans).only(np.isfinite(values))
    if summed.days.size:
        before = sum(part.since(summed.first_day).before for part in parts)
    whole = all((part.spans == 1).all() for part in parts) and len(summed.days) == len(daily)
    return replace(summed, before=before), whole
