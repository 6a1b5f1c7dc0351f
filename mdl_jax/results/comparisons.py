"""An estimate beside outside measurements: serosurveys and symptom surveys."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from mdl_jax.data import Surveillance, Survey, SymptomSurvey
from mdl_jax.errors import InputError
from mdl_jax.results.paths import Interval

_Z_95 = 1.96
_SURVEY_COLUMNS = "date infections_to prevalence survey_lower survey_upper estimate lower upper"


def survey_day(survey: Survey, data: Surveillance) -> int:
    """The last day of the data whose infections the survey can see."""
    return (survey.date - data.start).days - survey.lag


def antibody_weights(survey: Survey, day: int, days: NDArray[Any]) -> NDArray[np.float64]:
    """The share of each day's infections that the survey on `day` finds with antibodies."""
    age = day - days
    return (age >= 0) * 0.5 ** (np.maximum(age, 0) / (survey.half_life or np.inf))


def effective_size(survey: Survey) -> float:
    """The simple random sample that is as precise as the survey. Limits count before size."""
    if survey.lower is None or survey.upper is None or survey.upper <= survey.lower:
        return float(survey.sample_size or 1.0)
    middle = (survey.lower + 2 * survey.prevalence + survey.upper) / 4
    return middle * (1 - middle) / ((survey.upper - survey.lower) / (2 * _Z_95)) ** 2


def survey_limits(survey: Survey) -> tuple[float, float]:
    """The 95% limits as given, or Jeffreys' from the sample size."""
    if survey.lower is not None and survey.upper is not None:
        return survey.lower, survey.upper
    size = effective_size(survey)
    positive = survey.prevalence * size
    lower, upper = special.betaincinv(positive + 0.5, size - positive + 0.5, [0.025, 0.975])
    return min(lower, survey.prevalence), max(upper, survey.prevalence)


def against_surveys(
    data: Surveillance, total: Any, infected_before: Any, surveys: Sequence[Survey]
) -> pd.DataFrame:
    """Each survey within the data's dates, beside the prevalence that it should have found."""
    rows = []
    for survey in surveys:
        if 0 <= (day := survey_day(survey, data)) < data.days:
            weights = antibody_weights(survey, day, np.arange(data.days))
            share = (total @ weights + infected_before * weights[0]) / data.population
            found = survey.sensitivity * share + (1 - survey.specificity) * (1 - share)
            dates = np.datetime64(survey.date), data.dates[day]
            rows.append((*dates, survey.prevalence, *survey_limits(survey), *Interval.of(found)))
    return pd.DataFrame(rows, columns=_SURVEY_COLUMNS.split())


def against_symptoms(data: Surveillance, symptomatic: Any, survey: SymptomSurvey) -> pd.DataFrame:
    """The survey's days within the data's, beside the model's symptomatic rate."""
    if symptomatic is None:
        raise InputError("The model has no symptomatic compartments. Use --model seir-hd.")
    days = (survey.dates - data.dates[0]).astype("timedelta64[D]").astype(int)
    inside = (days >= 0) & (days < data.days) & np.isfinite(survey.value)
    if inside.sum() < 3:
        raise InputError(
            f"The symptom survey has fewer than 3 days from {data.start} to {data.end}. "
            "Give one for the same dates."
        )
    measured = {"date": survey.dates, "survey": survey.value, "stderr": survey.stderr}
    modelled = Interval.of(symptomatic[:, days[inside]])._asdict()
    return pd.DataFrame({name: values[inside] for name, values in measured.items()} | modelled)
