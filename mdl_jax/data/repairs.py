"""Negative corrections and back-logs. Both repairs keep the total."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mdl_jax.data.reports import Reports
from mdl_jax.data.surveillance import Counts
from mdl_jax.data.table import Ints

_NEIGHBOURS = 14
"""Reports on each side that say what is usual. Two weeks hold two of every weekday."""

_SMALLEST_BACKLOG = 30


def without_negatives(reports: Reports) -> Reports:
    """Set each negative report to zero, and scale all earlier ones down to keep the total.

    A correction that undoes a spike in the report just before is taken from that one alone.
    What the earlier reports cannot absorb comes off the next ones.
    """
    values = np.r_[reports.before, reports.values]
    for index in np.flatnonzero(values < 0):
        owed, values[index] = -values[index], 0
        usual = values[max(index - 8, 1) : index - 1]
        if usual.size and values[index - 1] >= owed > 2 * usual.max():
            values[index - 1] -= owed
            continue
        earlier = values[:index].sum()
        if earlier >= owed:
            values[:index] *= 1 - owed / earlier
            continue
        values[:index] = 0
        later = np.maximum(values[index:], 0)
        values[index:] -= np.clip(owed - earlier - (np.cumsum(later) - later), 0, later)
    return replace(reports, values=values[1:], before=float(values[0]))


def find_backlogs(reports: Reports) -> Ints:
    """The days whose report, per day covered, towers over the two weeks on either side.

    The measure is the second highest neighbour, so that neither a weekly peak counts as a
    back-log nor one back-log hides another. The latest reports may be the start of a wave,
    and need twice the margin.
    """
    rates = reports.values / reports.spans
    large = np.flatnonzero(reports.values >= _SMALLEST_BACKLOG)
    large = large[large >= 5]
    if not large.size:
        return large
    padding = np.zeros(_NEIGHBOURS)
    near = sliding_window_view(np.r_[padding, rates, padding], 2 * _NEIGHBOURS + 1)[large]
    near[:, _NEIGHBOURS] = 0
    usual = np.partition(near, -2, axis=1)[:, -2]
    margin = np.where(large >= len(rates) - 3, 5.0, 2.5)
    return reports.days[large[rates[large] > margin * usual + 3 * np.sqrt(usual)]]


def spread_backlogs(counts: Counts, days: int = 28) -> Counts:
    """Move each flagged report's excess into the `days` before it, keeping the total.

    The report keeps the median rate of its neighbours. The excess is shared between it and the
    earlier reports in proportion to their size, or evenly where all are zero.
    """
    values, spans = counts.values.copy(), counts.spans
    filed = np.flatnonzero(spans)
    ordinary = np.setdiff1d(filed, counts.backlogs)
    for day in sorted(counts.backlogs):
        middle = np.searchsorted(ordinary, day)
        near = ordinary[max(middle - 7, 0) : middle + 7]
        if not near.size:
            continue
        excess = max(values[day] - np.median(counts.values[near] / spans[near]) * spans[day], 0)
        values[day] -= excess
        window = filed[(filed >= day - days) & (filed <= day)]
        weights = values[window] if values[window].any() else spans[window]
        values[window] += excess * weights / weights.sum()
    return Counts(values, spans)


def mask_backlogs(counts: Counts) -> Counts:
    """Treat the flagged reports as missing. The total falls by what they held."""
    values, spans = counts.values.copy(), counts.spans.copy()
    values[list(counts.backlogs)], spans[list(counts.backlogs)] = np.nan, 0
    return Counts(values, spans)
