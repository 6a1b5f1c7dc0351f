"""A region's data and a disease's constants as the evidence model's arrays."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, ndimage, special

from mdl_jax.data import Counts, Surveillance, Survey, spread_backlogs
from mdl_jax.disease import Disease
from mdl_jax.evidence import program
from mdl_jax.evidence.program import Design, Surveys, Tests
from mdl_jax.evidence.timeline import Timeline, random_walk
from mdl_jax.models import Model, day_number
from mdl_jax.models.generations import dwell_days, steady_mix
from mdl_jax.results.comparisons import antibody_weights, effective_size, survey_day
from mdl_jax.results.paths import WEEKLY_VOLATILITY

CASE_DISPERSION = 0.01
DEATH_DISPERSION = 0.03
"""The usual squared coefficient of variation of a week's count, beyond Poisson noise."""

REPORTING_STEP = 0.15
"""The usual change in the log reported rate, over 14 days."""

_FATALITY_STEP = 0.12
"""The usual change in the log fatality ratio over 28 days."""

_EARLY_FACTOR_DOUBT = 0.5
"""Two standard deviations take the early factor to 1, or to its square."""

_DELAY_STRETCH = (0.7, 1.3)
_LONGEST_DELAY = 160
_SURVEY_NOISE = 0.1
"""Each survey's relative error beyond its sampling error."""

_SURVEY_PADDING = 8


def delay_kernels(disease: Disease) -> NDArray[np.float64]:
    """The chance of dying on each day after a case, under a shorter and a longer delay."""
    spread = np.sqrt(2 * np.log(disease.death_delay_mean / disease.death_delay_median))
    medians = disease.death_delay_median * np.array(_DELAY_STRETCH)[:, None]
    passed = special.ndtr(np.log((np.arange(_LONGEST_DELAY) + 0.5) / medians) / spread)
    return np.diff(passed, prepend=0.0) / passed[:, -1:]


def blurred(daily: NDArray[np.float64], days: float = 5.0) -> NDArray[np.float64]:
    """A Gaussian-weighted mean of the known days. Beyond them the nearest value holds."""
    known = np.isfinite(daily)
    total, weight = (
        ndimage.gaussian_filter1d(series, days, mode="constant")
        for series in (np.where(known, daily, 0.0), known.astype(float))
    )
    index = np.arange(len(daily))
    return np.interp(index, index[known], total[known] / weight[known])


def _tests(
    data: Surveillance,
    timeline: Timeline,
    shares: NDArray[np.float64],
    shape: NDArray[np.float64],
    disease: Disease,
) -> Tests:
    none = np.zeros(timeline.length)
    daily = timeline.place(spread_backlogs(data.tests).daily()) if data.tests else none * np.nan
    # Zeros before the first test is published, or after the last, are not a lack of testing.
    some = np.nan_to_num(daily) > 0
    known = np.isfinite(daily) & (some.cumsum() > 0) & (some[::-1].cumsum()[::-1] > 0)
    if not known.any():
        return Tests(none, disease.test_exponent, none, none, 0.0)
    per_head = blurred(np.where(known, daily, np.nan)) / (data.population or 1.0)
    by_law = shape * disease.test_constant * per_head**disease.test_exponent
    log_rate = np.log(np.maximum(per_head, 1e-3 * (shares @ per_head)))
    return Tests(
        log_rate - shares @ log_rate,
        disease.test_exponent,
        known.astype(float),
        known / np.clip(by_law, 0.005, 0.9),
        disease.test_spread**-2,
    )


def usable_surveys(data: Surveillance) -> list[Survey]:
    """The surveys that speak of a day within the data."""
    return [survey for survey in data.surveys if 0 <= survey_day(survey, data) < data.days]


def _surveys(data: Surveillance, timeline: Timeline) -> Surveys:
    surveys, days = usable_surveys(data), timeline.data_days
    rows = (len(surveys) // _SURVEY_PADDING + 1) * _SURVEY_PADDING
    arrays = Surveys._make([*np.zeros((2, rows)), np.zeros((rows, len(days))), *np.ones((3, rows))])
    for row, survey in enumerate(surveys):
        day, share = survey_day(survey, data), min(survey.prevalence, 0.99)
        values = (
            survey.prevalence,
            1 / (1 / effective_size(survey) + _SURVEY_NOISE**2 * share / (1 - share)),
            antibody_weights(survey, day, days) * (days >= 0),
            antibody_weights(survey, day, np.zeros(1))[0],
            survey.sensitivity,
            survey.specificity,
        )
        for array, value in zip(arrays, values, strict=True):
            array[row] = value
    return arrays


def _fatality(
    first_day: float, timeline: Timeline, shares: NDArray[np.float64], disease: Disease
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The expected log ratio on each day, and the basis of a drift that averages to zero."""
    shape = disease.fatality_shape(first_day + np.arange(timeline.length))
    knots = timeline.basis(program.FATALITY_SPACING)
    drift = _FATALITY_STEP * knots @ np.tri(knots.shape[1])
    # The walk's first step would only move its level. In its place: how real the early factor is.
    drift[:, 0] = _EARLY_FACTOR_DOUBT * np.log(shape)
    return np.log(disease.fatality_ratio * shape), drift - shares @ drift


def build(
    data: Surveillance,
    timeline: Timeline,
    model: Model,
    disease: Disease,
    infected_before: float | None,
) -> Design:
    def settled(counts: Counts | None) -> Counts | None:
        return counts and spread_backlogs(counts)

    first_day = day_number(data.start) + timeline.offset
    cases = timeline.place(spread_backlogs(data.cases).daily())
    inside = (timeline.data_days >= 0) & (timeline.data_days < data.days)
    shares = blurred(cases, 3.0) * inside
    shares /= shares.sum()
    log_fatality, drift = _fatality(first_day, timeline, shares, disease)

    deaths = timeline.reports(settled(data.deaths), DEATH_DISPERSION)
    kernels = np.pad(delay_kernels(disease), ((0, 0), (0, timeline.length)))[:, : timeline.length]
    delayed = [deaths.days @ np.tril(linalg.toeplitz(kernel)) for kernel in kernels]
    weeks, reporting = timeline.weeks(), timeline.basis(program.REPORTING_SPACING)
    shape = disease.reporting_shape(first_day + np.arange(timeline.length))
    expected_rate = np.minimum(disease.reported_rate * shape, 0.99)
    told = infected_before is not None
    return Design(
        first_day=first_day,
        last=timeline.days - 1,
        population=float(data.population or 0),
        mix=steady_mix(model, first_day, 0.0),
        dwell=dwell_days(model, first_day),
        lead_in=(timeline.data_days < 0) * float(not told and not data.cases_before),
        cases_before=0.0 if told else float(data.cases_before),
        infected_before=float(infected_before or 0),
        rate_centre=float(special.logit(1 / (shares @ (1 / expected_rate)))),
        rate_spread=disease.reported_odds_spread,
        expected_course=np.log(expected_rate),
        case_shares=shares,
        curve_basis=timeline.curve_basis(),
        reporting_basis=reporting,
        fatality_basis=drift,
        log_fatality=log_fatality,
        fatality_spread=disease.fatality_spread,
        weeks=weeks,
        rt_steps=random_walk(weeks.any(axis=1), WEEKLY_VOLATILITY),
        reporting_steps=random_walk(reporting.any(axis=0), REPORTING_STEP),
        cases=timeline.reports(settled(data.cases), CASE_DISPERSION),
        deaths=deaths._replace(days=np.array(delayed)),
        tests=_tests(data, timeline, shares, shape, disease),
        surveys=_surveys(data, timeline),
    )
