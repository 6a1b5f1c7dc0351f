"""The search for the stable window and for t_f, the end of its early part."""

from __future__ import annotations

import numpy as np

from mdl_jax.bounds.learners import fixed_rate
from mdl_jax.bounds.reliability import guarantee, judge, range_problem
from mdl_jax.bounds.series import Series, Span
from mdl_jax.progress import Progress, silent

_SPLIT_STEP_DAYS = 3
_DAYS_PAST_PEAK = 7


def shortest_part(stages: int) -> int:
    """The fewest days in either part of a window: a week, and more days than rates to learn."""
    return max(7, stages + 2)


def find_window(
    series: Series,
    *,
    length: int,
    tolerance: float,
    start: int | None = None,
    split: int | None = None,
    end: int | None = None,
    progress: Progress = silent,
) -> Span:
    """The window of the first wave that gives a ceiling, or else that of the first wave.

    Within a wave, the best fixed-rate fit that passes Test 1 wins. Test 2 has no say in that
    choice, so it stays a check of it. Days that are given stay as they are.
    """
    waves = [
        spans
        for windows in _windows_by_wave(series, length, start, split, end)
        if (spans := _with_splits(windows, split, shortest_part(series.stages)))
    ]
    chosen = []
    for done, spans in enumerate(waves):
        progress("Searching for the stable window", done, len(waves))
        span = min(spans, key=lambda span: _rank(series, span))
        if judge(fixed_rate(series, span), series, span, tolerance=tolerance, fixed=True).reliable:
            chosen = [span]
            break
        chosen.append(span)
    progress("Searching for the stable window", len(waves), len(waves))
    return chosen[0]


def _windows_by_wave(
    series: Series, length: int, start: int | None, split: int | None, end: int | None
) -> list[list[tuple[int, int]]]:
    part = shortest_part(series.stages)
    if start is not None:
        reach = max(start + length - 1, 0 if split is None else split + part)
        return [[(start, min(reach, series.last) if end is None else end)]]
    if end is not None:
        reach = min(end - length + 1, end if split is None else split - part + 1)
        return [[(max(reach, series.first), end)]]
    length = min(length, series.last - series.first + 1)
    windows = [(day, day + length - 1) for day in range(series.first, series.last - length + 2)]
    if split is not None:
        windows = [(a, b) for a, b in windows if a + part - 1 <= split <= b - part]
    waves = [
        [(a, b) for a, b in windows if a <= peak and b >= min(peak + _DAYS_PAST_PEAK, series.last)]
        for peak in series.peaks()
    ]
    return waves if any(waves) else [windows[-1:]]


def _with_splits(windows: list[tuple[int, int]], split: int | None, part: int) -> list[Span]:
    if split is not None:
        return [Span(start, split, end) for start, end in windows]
    return [
        Span(start, day, end)
        for start, end in windows
        for day in range(start + part - 1, end - part + 1, _SPLIT_STEP_DAYS)
    ]


def _rank(series: Series, span: Span) -> tuple[bool, float]:
    """Lower is better: whether Test 1 fails, then the error relative to the window's cases."""
    fit, observed = fixed_rate(series, span), series.new[span.whole]
    fails = range_problem(fit, series, span) is not None or guarantee(fit, series, span) is None
    size = np.linalg.norm(observed)
    return fails, float(np.linalg.norm(fit.fitted - observed) / size) if size else np.inf
