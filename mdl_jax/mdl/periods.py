"""Sub-periods: from given dates, or those that describe the cases in the fewest bits."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from mdl_jax import lanes
from mdl_jax.calibration.calibrators import LANE_WIDTH, Mode
from mdl_jax.errors import FitError, InputError
from mdl_jax.mdl.baseline import best_start, calibrate
from mdl_jax.mdl.codes import positive_integer_bits, vector_bits
from mdl_jax.mdl.problem import SHORT_WINDOW, SHORTEST_FIT, Problem
from mdl_jax.mdl.search import ALPHA_GRID
from mdl_jax.mdl.smoothing import fill_missing

_SHORTEST_GIVEN = 7
_BOUNDARY_SPACING = 7


def given_periods(problem: Problem, boundaries: Sequence[date]) -> list[range]:
    """Each boundary is the first day of a new period."""
    data = problem.data
    days = sorted({(boundary - data.start).days for boundary in boundaries} - {0, problem.first})
    periods = [range(*pair) for pair in itertools.pairwise([problem.first, *days, data.days])]
    if any(len(period) < _SHORTEST_GIVEN for period in periods):
        raise InputError(
            f"Each period needs {_SHORTEST_GIVEN} days between {data.dates[problem.first]}, when "
            f"cases begin, and {data.end}. Move or drop a date in --periods."
        )
    return periods


class _Prefix(NamedTuple):
    bits: float
    state: Any
    periods: list[range]


@lanes.kernel(LANE_WIDTH)
def _period_bits(_: None, __: None, lane: tuple[Any, Any, Any, Any]) -> Any:
    days, theta, residual, present = lane
    return positive_integer_bits(days) + vector_bits(theta) + vector_bits(residual, present)


def _extend(
    problem: Problem,
    options: list[tuple[_Prefix, range]],
    starting_rate: float,
    rng: np.random.Generator,
) -> list[_Prefix]:
    """Each prefix with one more period, fitted from the state in which the prefix ended."""
    windows = lanes.join(
        [problem.windows(period, prefix.state[None]) for prefix, period in options]
    )
    guess = best_start(problem.program, windows, np.full(len(options), starting_rate), rng)
    _, fit, course = calibrate(problem.program, windows, guess, Mode(), rng)
    residual = windows.counts.reported - course.incidence.reported
    present = np.arange(residual.shape[1]) < windows.days[:, None]
    bits = _period_bits(None, None, (windows.days, course.theta, residual, present))
    digits = np.maximum(np.linalg.slogdet(fit.curvature)[1] / np.log(4), 0)
    usable = np.isfinite(fit.potential)
    if problem.data.days - problem.first >= 2 * SHORTEST_FIT:
        whole = windows.days == problem.data.days - problem.first
        daily = course.incidence
        usable &= ~whole | (daily.reported.sum(axis=1) >= ALPHA_GRID[0] * daily.total.sum(axis=1))
    bits = np.where(usable, bits + digits, np.inf)
    return [
        _Prefix(prefix.bits + cost, state, [*prefix.periods, period])
        for cost, state, (prefix, period) in zip(bits, course.end_state, options, strict=True)
    ]


def automatic_periods(
    problem: Problem, starting_rate: float, rng: np.random.Generator
) -> list[range]:
    """The shortest message for the unsmoothed cases under BaseInfer.

    A period costs its length, its Θ̂, the further digits of Θ̂ that its data resolves (half the
    log determinant of the curvature), and its residuals. Dynamic programming over weekly
    boundaries keeps the best way to reach each one.

    The result competes with a single period, which may also send its own starting rate. Where
    one Θ explains a whole wave, the wave's peak identifies the rate, and splitting would lose that.
    It is barred if its rate lies below the grid: such a fit passes a lockdown off as immunity, and
    no candidate could follow it.
    """
    first, last = problem.first, problem.data.days
    raw = dataclasses.replace(problem, cases=fill_missing(problem.data.cases.daily()))
    ends = [*range(first + SHORTEST_FIT, last - SHORTEST_FIT + 1, _BOUNDARY_SPACING), last]
    best = {first: _Prefix(0.0, problem.starting_states(np.array([starting_rate]))[0], [])}

    def offer(options: list[tuple[_Prefix, range]]) -> list[float]:
        extended = _extend(raw, options, starting_rate, rng) if options else []
        for prefix in extended:
            end = prefix.periods[-1].stop
            if prefix.bits < (best[end].bits if end in best else np.inf):
                best[end] = prefix
        return [prefix.bits for prefix in extended]

    for begin in [first, *ends[:-1]]:
        if begin in best:
            reachable = (end for end in ends if SHORTEST_FIT <= end - begin <= SHORT_WINDOW)
            offer([(best[begin], range(begin, end)) for end in reachable])
    if last - first > SHORT_WINDOW:
        rates = np.geomspace(0.01, 0.99, LANE_WIDTH)
        for digit in (1, 2):  # A coarse search for the starting rate, then a fine one.
            starts = [
                _Prefix(digit * np.log2(LANE_WIDTH), s, []) for s in problem.starting_states(rates)
            ]
            chosen = rates[np.argmin(offer([(start, range(first, last)) for start in starts]))]
            rates = np.geomspace(chosen / 1.15, min(chosen * 1.15, 0.99), LANE_WIDTH)
    if last not in best:
        raise FitError(f"The model has no finite fit to {problem.data.region}. Check its flows.")
    return best[last].periods
