"""Sub-periods: from given dates, or those that describe the cases in the fewest bits."""

from __future__ import annotations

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


def automatic_periods(
    problem: Problem, starting_rate: float, rng: np.random.Generator
) -> list[range]:
    """The shortest message for the unsmoothed cases under BaseInfer.

    A period costs its length, its Θ̂, the further digits of Θ̂ that its data resolves (half the
    log determinant of the curvature), and its residuals. Dynamic programming over weekly
    boundaries keeps the best way to reach each one, and the result competes with a single period.
    """
    first, last = problem.first, problem.data.days
    cases = fill_missing(problem.data.cases.daily())
    start = _Prefix(0.0, problem.starting_states(np.array([starting_rate]))[0], [])

    def extended(prefix: _Prefix, options: list[range]) -> list[_Prefix]:
        windows = lanes.join([problem.windows(option, prefix.state[None]) for option in options])
        guess = best_start(problem.program, windows, np.full(len(options), starting_rate), rng)
        _, fit, course = calibrate(problem.program, windows, guess, Mode(), rng)
        offsets = np.arange(course.rt.shape[1])
        residual = (
            cases[np.minimum(options[0].start + offsets, last - 1)] - course.incidence.reported
        )
        lane = windows.days, course.theta, residual, offsets < windows.days[:, None]
        digits = np.maximum(np.linalg.slogdet(fit.curvature)[1] / np.log(4), 0)
        bits = np.where(np.isfinite(fit.potential), _period_bits(None, None, lane) + digits, np.inf)
        return [
            _Prefix(prefix.bits + cost, state, [*prefix.periods, option])
            for cost, state, option in zip(bits, course.end_state, options, strict=True)
        ]

    ends = [*range(first + SHORTEST_FIT, last - SHORTEST_FIT + 1, _BOUNDARY_SPACING), last]
    best = {first: start}

    def offer(prefixes: list[_Prefix]) -> None:
        for prefix in prefixes:
            end = prefix.periods[-1].stop
            if prefix.bits < (best[end].bits if end in best else np.inf):
                best[end] = prefix

    for begin in [first, *ends[:-1]]:
        options = [range(begin, end) for end in ends if SHORTEST_FIT <= end - begin <= SHORT_WINDOW]
        if begin in best and options:
            offer(extended(best[begin], options))
    if last - first > SHORT_WINDOW:
        offer(extended(start, [range(first, last)]))
    if last not in best:
        raise FitError(f"The model has no finite fit to {problem.data.region}. Check its flows.")
    return best[last].periods
