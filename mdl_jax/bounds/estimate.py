"""From a region's cases to its bounds. Dates end here; the learners work on day numbers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from mdl_jax import storage
from mdl_jax.bounds import learners
from mdl_jax.bounds.model import Floats
from mdl_jax.bounds.reliability import Learner, judge
from mdl_jax.bounds.result import Bounds, Curves, Window
from mdl_jax.bounds.series import Series, Span
from mdl_jax.bounds.settings import FixedRateForm, Settings
from mdl_jax.bounds.window import find_window, shortest_part
from mdl_jax.data import Surveillance, as_date
from mdl_jax.errors import InputError
from mdl_jax.progress import Progress, silent

_ASSUMED_FACTOR = 10.0
"""Where sensitivities are evaluated if no learner is reliable: the paper's simulated factor."""


def estimate_bounds(
    data: Surveillance,
    *,
    isolated_share: float = 0.0,
    window_start: date | str | None = None,
    early_end: date | str | None = None,
    window_end: date | str | None = None,
    window_days: int = 42,
    stages: int = 1,
    stage_days: int = 7,
    smoothing: int = 7,
    peak_tolerance: float = 0.2,
    fixed_rate_form: FixedRateForm = "one-step",
    progress: Progress = silent,
) -> Bounds:
    """The most infections per reported case that the cases allow (Srivastava and Prasanna 2020).

    Data that cannot tell give a result with no ceiling and a reason, not an error.
    The defaults of k, J, the smoothing and δ3 are the paper's for US states.

    Args:
        data: A region with a population. Only its cases are used.
        isolated_share: ρ, the share of people who cannot be infected. It does not change the
            fit, only the conversion to infections. 0 gives the highest, safest ceiling.
        window_start, early_end, window_end: The days over which transmission and reporting
            were steady, and t_f, up to which the fixed-rate learner learns β. Any that are
            left out are found.
        window_days: The window's length, unless both its ends are given.
        stages, stage_days: k and J. The guarantee is proved for k = 1.
        smoothing: Days in the trailing mean of cases. The paper uses 14 for counties.
        peak_tolerance: δ3, the relative disagreement that Test 2 allows.
        fixed_rate_form: "one-step" predicts each day from the data before it. "curve" fits a
            free-running curve, which suits noisy starting days but has no proof.
        progress: Told of each step.
    """
    settings = Settings(
        stages, stage_days, smoothing, window_days, peak_tolerance, fixed_rate_form, isolated_share
    )
    population = data.check_fittable(settings.min_days)
    cases, repairs = _daily_cases(data, settings.min_days)
    series = Series.from_cases(
        cases,
        population,
        cases_before=data.cases_before,
        stages=stages,
        stage_days=stage_days,
        smoothing=smoothing,
    )
    start, split, end = _given_days(series, data.start, window_start, early_end, window_end)
    span = find_window(
        series,
        length=window_days,
        tolerance=peak_tolerance,
        start=start,
        split=split,
        end=end,
        progress=progress,
    )
    fits = _fit_all(series, span, fixed_rate_form, progress)
    verdicts = [
        judge(fit, series, span, tolerance=peak_tolerance, fixed=fit is fits[0]) for fit in fits
    ]
    fitted = np.full((len(fits), len(cases)), np.nan)
    fitted[:, span.whole] = [fit.fitted for fit in fits]

    def on(day: int) -> date:
        return data.start + timedelta(days=day)

    peak = series.peak_in(span)
    factor, by_share, by_rates = _sensitivities(series, span, verdicts)
    cumulative = data.cases_before + np.cumsum(cases)
    result = Bounds(
        region=data.region,
        population=float(population),
        start=data.start,
        window=Window(on(span.start), on(span.split), on(span.end), on(peak) if peak else None),
        fixed_rate=verdicts[0],
        incremental=verdicts[1],
        curve_fit=verdicts[2],
        curves=Curves(
            cases, cumulative, series.new, fitted[0], fitted[1], fitted[2], by_share, by_rates
        ),
        sensitivity_factor=factor,
        settings=settings,
        warnings=(),
        library_versions=tuple(storage.versions().items()),
    )
    result.infection_ceiling()  # Refuses an isolated share that the data rule out.
    return replace(result, warnings=(*data.warnings, *repairs, *_cautions(result)))


def _fit_all(
    series: Series, span: Span, form: FixedRateForm, progress: Progress
) -> tuple[learners.Fit, ...]:
    """The fixed-rate, incremental and curve fits."""
    progress("Fitting the learners", 0, 1)
    incremental = learners.incremental(series, span)
    if form == "curve":
        fixed = learners.fixed_rate_curve(series, span)
    else:
        # Steady early growth cannot tell the stages apart, so the whole window gives their ratios.
        fixed = learners.fixed_rate(series, span, incremental.rates if series.stages > 1 else None)
    curve = learners.curve_fit(series, span)
    progress("Fitting the learners", 1, 1)
    return fixed, incremental, curve


def _daily_cases(data: Surveillance, min_days: int) -> tuple[Floats, list[str]]:
    """Cases up to the last report, with gaps filled in: the model needs a running total."""
    daily = data.cases.daily()
    known = np.flatnonzero(np.isfinite(daily))
    if len(known) < min_days:
        raise InputError(
            f"{data.region} has cases for {len(known)} days, and the fit needs {min_days}. "
            "Widen --start and --end, or wait for more data."
        )
    days = np.arange(known[-1] + 1)
    cases = np.interp(days, known, daily[known], left=0.0)
    if gaps := len(days) - known[0] - len(known):
        return cases, [f"Days without a case count ({gaps}) were filled in by interpolation."]
    return cases, []


def _given_days(
    series: Series, origin: date, *given: date | str | None
) -> tuple[int | None, int | None, int | None]:
    """The window's start, t_f and end as day numbers, once each leaves room for the others."""
    part = shortest_part(series.stages)
    flags = ("--window-start", "--early-end", "--window-end")
    room_after, step = (2 * part - 1, part, 0), (part - 1, part, 0)
    earliest, days = series.first, list[int | None]()
    for flag, value, room, gap in zip(flags, given, room_after, step, strict=True):
        day = None if value is None else (as_date(value, flag) - origin).days
        if day is not None and not earliest <= day <= series.last - room:
            first, last = (origin + timedelta(days=t) for t in (earliest, series.last - room))
            raise InputError(
                f"{flag} {value} is out of range: a window needs {series.first} days of data "
                f"before it and {part} in each of its two parts. Give a day from {first} to {last}."
            )
        earliest = (earliest if day is None else day) + gap
        days.append(day)
    return days[0], days[1], days[2]


def _sensitivities(
    series: Series, span: Span, verdicts: list[Learner]
) -> tuple[float, Floats, Floats]:
    """The factor used, and the change in daily cases for 1% more γ̄ and for 1% more β."""
    learned = [(v.factor, np.array(v.rates)) for v in verdicts if v.factor is not None]
    if learned:
        factor, rates = learned[0]
    else:
        factor = min(_ASSUMED_FACTOR, (1 + learners.largest_factor(series, span.end)) / 2)
        rates = learners.rates_given(series, span.whole, factor)
    by_share, by_rates = series.sensitivities(rates, factor)
    blank = np.where(factor * series.total < series.population, 1.0, np.nan)
    blank[: series.first] = np.nan
    return factor, blank * by_share / factor / 100, blank * (by_rates @ rates) / 100


def _cautions(result: Bounds) -> Iterator[str]:
    if result.ceiling is None:
        return
    if result.settings.stages > 1 or result.settings.fixed_rate_form != "one-step":
        yield (
            "The worst case is proved only for one stage and the one-step form. "
            "With these settings the ceiling is an estimate."
        )
    if np.nanmax(result.infection_ceiling(0.0)) >= result.population:
        yield (
            f"By {result.window.end} the ceiling allows everyone to have been infected, "
            "so it rules out no more than the size of the population does."
        )
    for name, learner in result.learners.items():
        if learner.factor is not None and learner.factor > result.ceiling:
            yield (
                f"The {name} learner's factor, {learner.factor:,.1f}, is above the ceiling: "
                "transmission or reporting may have changed inside the window."
            )
