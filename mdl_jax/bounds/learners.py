"""The three ways to learn β and γ̄ (section 4 of the paper), before any test of reliability.

They solve for the factor 1/γ̄, in which equation 4 is linear. By the chain rule, the standard
error of γ̄ is the same as from a fit in γ̄ itself.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import least_squares, nnls
from scipy.signal import find_peaks
from scipy.special import stdtrit

from mdl_jax.bounds.model import Floats, advance, padded
from mdl_jax.bounds.series import Series, Span, trailing_mean
from mdl_jax.runtime import in_float64

CONFIDENCE = 0.95

_PROFILE_POINTS = 200

_Evaluate = Callable[[Floats], tuple[Floats, Floats]]
"""From the parameters (each β, the factor, then any starting days) to residuals and Jacobian."""


@dataclass(frozen=True, eq=False)
class Fit:
    """`margin` is half the width of γ̄'s 95% interval. `fitted` covers the window's days."""

    rates: Floats
    factor: float
    margin: float
    fitted: Floats
    converged: bool = True

    @property
    def share(self) -> float:
        """γ̄ = γ(1 - ρ)."""
        return 1 / self.factor


def fixed_rate(series: Series, span: Span, profile: Floats | None = None) -> Fit:
    """Fixed Infection Rate (equation 14): β from the early part with γ̄ = 1, then γ̄ from the rest.

    Both steps are linear, and are solved exactly. A `profile` fixes the ratios between the
    stages' β, and leaves the first step only their common scale to learn.
    """
    basis = np.eye(series.stages) if profile is None else profile[:, None]
    design = (series.active - series.spent)[span.early] @ basis
    rates = basis @ nnls(design, series.new[span.early])[0]
    slope = series.spent[span.late] @ rates
    shortfall = series.active[span.late] @ rates - series.new[span.late]
    best = slope @ shortfall / (slope @ slope) if slope.any() else 1.0
    factor = float(np.clip(best, 1.0, largest_factor(series, span.end)))
    margin = _margin(factor, shortfall - factor * slope, slope[:, None], 0, series.smoothing)
    return Fit(rates, factor, margin, series.one_step(rates, factor)[span.whole])


@in_float64
def fixed_rate_curve(series: Series, span: Span) -> Fit:
    """Fixed Infection Rate by curve fitting: each step also learns its kJ starting days."""
    guess = fixed_rate(series, span)
    early = _fit_curve(series, span.early, guess.rates, 1.0, hold_factor=True)
    late = _fit_curve(series, span.late, early.rates, guess.factor, hold_rates=True)
    fitted = np.concatenate([early.fitted, late.fitted])
    return Fit(late.rates, late.factor, late.margin, fitted, early.converged and late.converged)


@in_float64
def incremental(series: Series, span: Span) -> Fit:
    """Non-linear Incremental Learning (equation 16): β and γ̄ together, one day ahead.

    With several stages the error can have more than one minimum, so the solver starts from
    every dip of its profile over the factor.
    """
    days = span.whole
    count = days.stop - days.start
    active, spent = _pad(series.active[days]), _pad(series.spent[days])

    def evaluate(parameters: Floats) -> tuple[Floats, Floats]:
        jacobian, cases = _one_step(parameters, active, spent)
        return np.asarray(cases)[:count] - series.new[days], np.asarray(jacobian)[:count]

    factors = np.linspace(1, largest_factor(series, span.end), _PROFILE_POINTS)
    guesses = [np.append(rates_given(series, days, factor), factor) for factor in factors]
    errors = [
        np.linalg.norm(series.one_step(guess[:-1], guess[-1])[days] - series.new[days])
        for guess in guesses
    ]
    dips, _ = find_peaks(-np.pad(errors, 1, constant_values=np.inf))
    free = np.ones(series.stages + 1, bool)
    fits = [_solve(evaluate, guesses[dip - 1], free, series, days) for dip in dips]
    return min(fits, key=lambda fit: float(np.linalg.norm(fit.fitted - series.new[days])))


@in_float64
def curve_fit(series: Series, span: Span) -> Fit:
    """Non-linear Curve Fitting: β, γ̄ and the kJ starting days of a free-running curve."""
    guess = incremental(series, span)
    return _fit_curve(series, span.whole, guess.rates, guess.factor)


def rates_given(series: Series, days: slice, factor: float) -> Floats:
    """The non-negative β that best predict `days` one day ahead, for a known factor."""
    return nnls(series.active[days] - factor * series.spent[days], series.new[days])[0]


def largest_factor(series: Series, day: int) -> float:
    """The factor at which the cases up to `day` would mean that everyone was infected."""
    return max(series.population / max(series.total[day], 1.0), 1 + 1e-9)


def _pad(values: Floats) -> Floats:
    extra = padded(len(values)) - len(values)
    return np.concatenate([values, np.zeros((extra, *values.shape[1:]))])


@jax.jit
@partial(jax.jacfwd, has_aux=True)
def _one_step(
    parameters: jax.Array, active: jax.Array, spent: jax.Array
) -> tuple[jax.Array, jax.Array]:
    cases = (active - parameters[-1] * spent) @ parameters[:-1]
    return cases, cases


@partial(jax.jit, static_argnums=(3, 4))
@partial(jax.jacfwd, has_aux=True)
def _curve(
    parameters: jax.Array, before: jax.Array, population: jax.Array, stages: int, days: int
) -> tuple[jax.Array, jax.Array]:
    rates, factor, recent = jnp.split(parameters, [stages, stages + 1])
    total = before + recent.sum(keepdims=True)
    new = advance(rates[None], recent[None], total, population / factor, jnp.zeros((1, 1)), days)
    cases = jnp.concatenate([recent, new[0]])
    return cases, cases


def _fit_curve(
    series: Series,
    days: slice,
    rates: Floats,
    factor: float,
    *,
    hold_rates: bool = False,
    hold_factor: bool = False,
) -> Fit:
    """Fit a free-running curve, smoothed as the data are, and the kJ days that start it."""
    stages, memory, smoothing = series.stages, series.memory, series.smoothing
    first = days.start - series.first
    observed, before = series.cases[first : days.stop], series.total_before(first)
    count = len(observed)
    length = padded(count - memory)

    def evaluate(parameters: Floats) -> tuple[Floats, Floats]:
        jacobian, cases = _curve(parameters, before, series.population, stages, length)
        return (
            trailing_mean(np.asarray(cases)[:count] - observed, smoothing),
            trailing_mean(np.asarray(jacobian)[:count], smoothing),
        )

    guess = np.concatenate([rates, [factor], observed[:memory]])
    free = np.repeat([not hold_rates, not hold_factor, True], [stages, 1, memory])
    return _solve(evaluate, guess, free, series, days)


def _solve(
    evaluate: _Evaluate, guess: Floats, free: np.ndarray, series: Series, days: slice
) -> Fit:
    """Trust-region reflective least squares over the `free` parameters."""
    at = series.stages
    lower, upper = np.zeros(len(guess)), np.full(len(guess), np.inf)
    lower[at], upper[at] = 1.0, largest_factor(series, days.stop - 1)
    level = max(float(series.new[days].mean()), 1.0)
    scale = np.repeat([1 / series.memory, upper[at], level], [at, 1, len(guess) - at - 1])

    def filled(scaled: Floats) -> Floats:
        parameters = guess.copy()
        parameters[free] = scaled * scale[free]
        return parameters

    solution = least_squares(
        lambda scaled: evaluate(filled(scaled))[0] / level,
        (np.clip(guess, lower, upper) / scale)[free],
        jac=lambda scaled: (evaluate(filled(scaled))[1] * scale)[:, free] / level,
        bounds=((lower / scale)[free], (upper / scale)[free]),
        method="trf",
        gtol=1e-12,
    )
    parameters = filled(solution.x)
    residuals, jacobian = evaluate(parameters)
    factor = float(parameters[at])
    margin = np.inf
    if free[at]:
        column = int(free[:at].sum())
        margin = _margin(factor, residuals, jacobian[:, free], column, series.smoothing)
    fitted = series.new[days] + residuals[days.start - days.stop :]
    return Fit(parameters[:at], factor, margin, fitted, bool(solution.success))


def _margin(
    factor: float, residuals: Floats, jacobian: Floats, column: int, smoothing: int
) -> float:
    """The Student-t margin of γ̄, where `column` of the Jacobian belongs to the factor.

    Only the part of that column which no other parameter can mimic informs γ̄. Projecting the
    others out equals inverting JᵀJ, and also works when two β cannot be told apart.
    Smoothing divides the residuals' variance by its length but adds no information, so the
    variance is multiplied back.
    """
    own, others = jacobian[:, column], np.delete(jacobian, column, axis=1)
    information = np.linalg.norm(own - others @ np.linalg.lstsq(others, own)[0])
    freedom = len(residuals) - jacobian.shape[1]
    if information <= 1e-10 * np.linalg.norm(own):
        return np.inf
    error = np.sqrt(smoothing * (residuals @ residuals) / freedom) / information / factor**2
    return float(stdtrit(freedom, (1 + CONFIDENCE) / 2) * error)
