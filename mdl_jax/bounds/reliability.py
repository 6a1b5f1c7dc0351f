"""When a fit may be believed: the range check, Test 1 with the guaranteed bound, and Test 2."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mdl_jax.bounds.learners import Fit, fixed_rate, largest_factor
from mdl_jax.bounds.series import Series, Span

Status = Literal["reliable", "no-peak", "not-converged", "out-of-range", "test-1", "test-2"]


@dataclass(frozen=True)
class Learner:
    """One learner's verdict. Unless it is reliable, every number is None and `reason` says why.

    Attributes:
        factor: 1/γ̄, the infections per case if nobody is isolated.
        lower, upper: The factor's 95% limits. The fixed-rate learner's `upper` is its worst case.
        interval_upper: The upper 95% limit, before any widening to a worst case.
        delta: δ of Test 1, for the fixed-rate learner.
        peak_factor: The factor by the peak formula, which Test 2 compares with `factor`.
        rates: β, for each stage.
    """

    status: Status
    reason: str | None = None
    factor: float | None = None
    lower: float | None = None
    upper: float | None = None
    interval_upper: float | None = None
    delta: float | None = None
    peak_factor: float | None = None
    rates: tuple[float, ...] | None = None

    @property
    def reliable(self) -> bool:
        return self.status == "reliable"


def solve_delta(
    share: float, early_cases: float, all_cases: float, population: float
) -> float | None:
    """δ of equations 11 and 12 for γ̄0, R_f, R_max and N, or None where Test 1 fails.

    With a = R_f/N, q = R_f/R_max and g = γ̄0, it is the smaller root of
    (1-a)δ² - (1-a-qg)δ + q(1-g) = 0. The paper's equation 13 is not that root.
    """
    if early_cases <= 0:
        return None
    unreported, ratio = 1 - early_cases / population, early_cases / all_cases
    linear, constant = unreported - ratio * share, ratio * (1 - share)
    discriminant = linear**2 - 4 * unreported * constant
    if discriminant < 0 or linear <= 0:
        return None
    delta = 2 * constant / (linear + math.sqrt(discriminant))
    return delta if 0 < delta < 1 else None


def peak_share(
    cases_at_peak: float, population: float, rates: ArrayLike, stage_days: int
) -> float | None:
    """γ̄ by the peak formula (equation 9), or None for rates too low for cases ever to rise."""
    reproduction = stage_days * float(np.sum(np.asarray(rates)))
    return cases_at_peak / population / (1 - 1 / reproduction) if reproduction > 1 else None


def range_problem(fit: Fit, series: Series, span: Span) -> str | None:
    """Why γ̄'s interval is out of the feasible range, or None if it is inside."""
    if fit.share + fit.margin >= 1 or math.isclose(fit.factor, 1, rel_tol=1e-6):
        return "the data cannot tell the unreported infections from none at all"
    if fit.share - fit.margin <= 0:
        return "the data set no upper limit on infections per case"
    if fit.factor >= largest_factor(series, span.end) * (1 - 1e-6):
        return "the fit needs the whole population to have been infected"
    return None


def guarantee(fit: Fit, series: Series, span: Span) -> tuple[float, float] | None:
    """δ and the worst-case factor of an in-range fixed-rate fit, or None where Test 1 fails.

    The paper's worst case, 1/((1-δ) γ̄_lower), treats γ̄0 as learned on the window's last day.
    Least squares learns it at a weighted mean r of R/N, which is smaller, so that bound can be
    too low. For k = 1 the true factor u and the learned u0 obey u = u0 + e(1/r - u0), where
    e = 1 - β0/β is at most (u-1) a/(1-a) by Theorem 3.1. So u ≤ (u0 - c)/(1 - c), with
    c = (1/r - u0) a/(1-a). The worst case is the larger of the two bounds.
    """
    early_cases, population = series.total[span.split], series.population
    delta = solve_delta(fit.share, early_cases, series.total[span.end], population)
    if delta is None:
        return None
    force, spent = series.active[span.late] @ fit.rates, series.spent[span.late] @ fit.rates
    learned_at = spent @ spent / (spent @ force)
    # Smoothed terms reach R up to the day before t_f, which can exceed the smoothed R_f.
    reached = max(early_cases, series.total_before(span.split))
    leak = (1 / learned_at - fit.factor) * reached / (population - reached)
    if leak >= 1:
        return None
    upper = 1 / (fit.share - fit.margin)
    return float(delta), max(upper / (1 - float(delta)), float((upper - leak) / (1 - leak)))


def judge(fit: Fit, series: Series, span: Span, *, tolerance: float, fixed: bool) -> Learner:
    """Test a fit. Test 1 applies to `fixed`-rate fits only; `tolerance` is δ3 of Test 2."""
    peak = series.peak_in(span)
    if peak is None:
        return Learner("no-peak", _no_peak(series, span))
    if not fit.converged:
        return Learner("not-converged", "The fit did not converge. Try another window.")
    if problem := range_problem(fit, series, span):
        return Learner("out-of-range", f"The estimate is out of range: {problem}.")
    delta, upper = None, 1 / (fit.share - fit.margin)
    lower, worst = 1 / (fit.share + fit.margin), upper
    if fixed:
        if (found := guarantee(fit, series, span)) is None:
            early = series.total[span.split] / series.total[span.end]
            return Learner(
                "test-1",
                f"Test 1 failed: {early:.0%} of the cases up to the window's end had come by the "
                "end of its early part, too many to learn the infection rate on its own.",
            )
        delta, worst = found
        if series.stages > 1:
            least, most = _across_stages(series, span)
            lower, worst = min(lower, least), max(worst, most)
    at_peak = peak_share(series.total[peak], series.population, fit.rates, series.stage_days)
    if at_peak is None:
        return Learner(
            "test-2", "Test 2 failed: at the learned infection rate, cases would never have risen."
        )
    if (gap := abs(at_peak / fit.share - 1)) > tolerance:
        return Learner(
            "test-2",
            f"Test 2 failed: the fit and the timing of the peak disagree by {gap:.0%}, "
            f"and {tolerance:.0%} is allowed.",
        )
    return Learner(
        "reliable",
        factor=fit.factor,
        lower=lower,
        upper=worst,
        interval_upper=upper,
        delta=delta,
        peak_factor=float(1 / at_peak),
        rates=tuple(fit.rates.tolist()),
    )


def _across_stages(series: Series, span: Span) -> tuple[float, float]:
    """The lowest factor and the highest worst case, with all transmission in any one stage.

    Steady early growth fixes one combination of the β and not how they divide among the stages,
    yet the factor depends on that division.
    """
    fits = [fixed_rate(series, span, one_stage) for one_stage in np.eye(series.stages)]
    found = [None if range_problem(f, series, span) else guarantee(f, series, span) for f in fits]
    worst = [bound[1] if bound else largest_factor(series, span.end) for bound in found]
    return min(fit.factor for fit in fits), max(worst)


def _no_peak(series: Series, span: Span) -> str:
    if series.peaks():
        side = "before a" if series.peaks()[0] > span.end else "after a"
        return (
            f"The window lies {side} peak, where different reported rates give nearly the same "
            "cases. Choose a window that holds a peak."
        )
    return (
        "The data show no clear peak, and without one different reported rates give nearly the "
        "same cases. The data must cover both the rise of a wave and the start of its fall."
    )
