"""Serosurveys from a table: shares in percent or as fractions, and the date each speaks of."""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

import numpy as np

from mdl_jax.data import roles
from mdl_jax.data.formats import Source, read_table
from mdl_jax.data.regions import key
from mdl_jax.data.surveillance import Survey
from mdl_jax.data.table import Dialect, Floats, Table
from mdl_jax.data.text import listing, quoted, words
from mdl_jax.errors import InputError

ANTIBODY_LAG = 7
"""Days from infection to antibodies, as Cui et al. allow for the CDC's surveys."""

_INFECTION_DATES = ("date", "plotteddate")
_COLLECTION_DATES = (
    *("collectiondate", "collectionstart", "collectionstartdate", "collected", "sampledate"),
    *("samplingdate", "samplingstart", "samplingstartdate", "surveydate", "startdate"),
)
_NAMES = {
    "prevalence": "prevalence seroprevalence estimate seropositivity seropositive",
    "lower": "lower low lo lcl lb lowerbound lowerlimit",
    "upper": "upper high hi ucl ub upperbound upperlimit",
    "sample_size": "samplesize n samples tested size participants",
    "positives": "positives positive",
    "lag": "lag",
    "sensitivity": "sensitivity",
    "specificity": "specificity",
    "half_life": "halflife",
}
_PERCENT = {"percent", "pct", "percentage", "perc"}
_FRACTION = {"fraction", "proportion"}
_IGNORED = _PERCENT | _FRACTION | {"ci", "95", "ci95", "in", "days", "test"}


@dataclass(frozen=True)
class SurveyTable:
    """Each survey of a file, with its region's name, or "" where the file names none."""

    label: str
    rows: tuple[tuple[str, Survey], ...]
    notes: tuple[str, ...] = ()

    @property
    def regions(self) -> list[str]:
        return list({key(name): name for name, _ in self.rows if name}.values())

    def of(self, keys: Collection[str]) -> tuple[Survey, ...]:
        """The surveys of the region that has these keys, in date order."""
        named = bool(self.regions)
        found = (survey for name, survey in self.rows if not named or key(name) in keys)
        return tuple(sorted(found, key=lambda survey: survey.date))


def read_surveys(
    source: Source,
    *,
    region: str | None = None,
    lag: int | None = None,
    unit: str | None = None,
    date_order: str | None = None,
) -> tuple[Survey, ...]:
    """The serosurveys in a file or DataFrame, in date order.

    A column `date` is the date that a survey speaks of, so its lag is 0. A collection date has
    a lag of 7 days. A `lag` column, or else `lag`, overrides both. `unit` is "percent" or
    "fraction", for a file that does not show which.
    """
    table = read_survey_table(source, Dialect(date_order=date_order), lag, unit)
    if region is None and len(table.regions) <= 1:
        return table.of([key(name) for name in table.regions])
    if found := table.of([key(region)] if region else []):
        return found
    problem = f"no survey of {region}" if region else "several regions"
    raise InputError(f"{table.label} has {problem}. Give one as region: {listing(table.regions)}.")


def read_survey_table(
    source: Source, dialect: Dialect, lag: int | None, unit: str | None
) -> SurveyTable:
    table = read_table(source, dialect)
    when = table.find(_INFECTION_DATES + _COLLECTION_DATES)
    if when is None:
        raise InputError(
            f"{table.label} has no survey date among {listing(table.names)}. "
            "Name that column date or collection_date."
        )
    table, days = table.dated(when)
    columns = _columns(table)
    values = {name: _numbers(table, column, name) for name, column in columns.items()}
    if "prevalence" not in values and {"positives", "sample_size"} <= values.keys():
        values["prevalence"] = values["positives"] / np.maximum(values["sample_size"], 1)
    if "prevalence" not in values:
        raise InputError(
            f"{table.label} has no prevalence among {listing(table.names)}. "
            "Name that column prevalence, or prevalence_pct if it is in percent."
        )
    for group in (("prevalence", "lower", "upper"), ("sensitivity",), ("specificity",)):
        shares: dict[str, int] = {name: columns[name] for name in group if name in columns}
        values |= _fractions(table, shares, values, unit if len(group) > 1 else None)
    if lag is None:
        lag = 0 if "".join(words(table.names[when])) in _INFECTION_DATES else ANTIBODY_LAG
    applied = "the lag column gives" if "lag" in columns else f"a lag of {lag} days gives"
    table.notes.append(
        f"surveys: from {quoted(table.names[when])}, {applied} the last day of the infections "
        "that each speaks of. Change it with --survey-lag or a lag column."
    )
    levels = roles.region_columns(table)[0][:2]
    rows = []
    for row, day in enumerate(days):
        given = {name: float(v[row]) for name, v in values.items() if not math.isnan(v[row])}
        name = ", ".join(filter(None, (table.text(row, column) for column in levels)))
        rows.append((name, _survey(date.fromordinal(day), {"lag": lag} | given, table.at(row))))
    if len(distinct := tuple(dict.fromkeys(rows))) < len(rows):
        table.notes.append(f"surveys: dropped {len(rows) - len(distinct)} that repeat another row.")
    if len({(name, survey.date) for name, survey in distinct}) < len(distinct):
        table.notes.append("surveys: some share a date. If regions differ, add a region column.")
    return SurveyTable(table.label, distinct, tuple(table.notes))


def _columns(table: Table) -> dict[str, int]:
    columns: dict[str, int] = {}
    for position, heading in enumerate(table.names):
        parts = [word for word in words(heading) if word not in _IGNORED]
        if len(parts) > 1:
            parts = [word for word in parts if word not in _NAMES["prevalence"].split()] or parts[
                :1
            ]
        for name, spellings in _NAMES.items():
            if re.sub(r"95$", "", "".join(parts)) in spellings.split():
                if name in columns:
                    both = listing([table.names[columns[name]], heading])
                    raise InputError(f"{table.label} gives the {name} twice: {both}. Keep one.")
                columns[name] = position
    return columns


def _numbers(table: Table, column: int, name: str) -> Floats:
    values = table.numbers(column, small=name not in ("sample_size", "positives"))
    if np.isinf(values).any():
        row = np.isinf(values).argmax()
        raise InputError(
            f"{table.at(row)}: the {name} {quoted(table.cell(row, column))} is not a number. "
            "Correct it."
        )
    return values


def _fractions(
    table: Table, columns: dict[str, int], values: dict[str, Floats], unit: str | None
) -> dict[str, Floats]:
    """Columns that share a unit, as fractions. A percent sign on a cell always holds."""
    if not columns:
        return {}
    block = np.array([values[name] for name in columns])
    rows = range(len(table.lines))
    signed = np.array([["%" in table.text(row, c) for row in rows] for c in columns.values()])
    # The % of "95% CI" is the interval's level, not the unit.
    headings = [re.sub(r"95\s*%", "", table.names[column]) for column in columns.values()]
    said = {word for heading in headings for word in words(heading)}
    plain = block[~signed & ~np.isnan(block)]
    if said & _PERCENT or (not unit and not said & _FRACTION and (plain > 1).any()):
        unit = "percent"
    elif not unit and not said & _FRACTION and plain.size and "prevalence" in columns:
        # Fractions this high and this round are rare, and small percentages look just so.
        coarse = plain.max() >= 0.5 or np.allclose(plain, plain.round(1))
        if signed.any() or (np.nanmin(values["prevalence"], initial=1) >= 0.1 and coarse):
            raise InputError(
                f"{table.label}: {plain[0]:g} may be {plain[0]:g}% or {plain[0]:.0%}. "
                "Give --survey-unit percent or --survey-unit fraction."
            )
    if "prevalence" in columns and plain.size and not said & (_PERCENT | _FRACTION):
        shown = plain[0] if unit == "percent" else 100 * plain[0]
        table.notes.append(f"surveys: read {plain[0]:g} as {shown:g}%. See --survey-unit.")
    block = np.where(signed | (unit == "percent"), (block / 100).round(14), block)
    return dict(zip(columns, block, strict=True))


def _survey(day: date, given: dict[str, float], where: str) -> Survey:
    if not float(given["lag"]).is_integer():
        raise InputError(f"{where}: the lag is {given['lag']:g}. Give whole days.")
    survey = Survey(
        day,
        given.get("prevalence", math.nan),
        given.get("lower"),
        given.get("upper"),
        given.get("sample_size"),
        int(given["lag"]),
        given.get("sensitivity", 1.0),
        given.get("specificity", 1.0),
        given.get("half_life"),
    )
    check_survey(survey, where)
    return survey


def check_survey(survey: Survey, where: str) -> None:
    lower, upper, size = survey.lower, survey.upper, survey.sample_size
    if not 0 <= survey.prevalence <= 1:
        problem = "needs a prevalence from 0 to 100%"
    elif (lower is None) != (upper is None) or (lower is None and size is None):
        problem = "needs a sample_size, or both lower and upper 95% limits"
    elif (
        lower is not None
        and upper is not None
        and not 0 <= lower <= survey.prevalence <= upper <= 1
    ):
        problem = "needs lower <= prevalence <= upper, all in one unit"
    elif size is None and lower == upper:
        problem = "needs a sample_size, or limits that differ"
    elif size is not None and not size >= 1:
        problem = "needs a sample_size of 1 or more"
    elif not 0 <= survey.lag <= 365:
        problem = "needs a lag from 0 to 365 days"
    elif not 0 <= 1 - survey.specificity < survey.sensitivity <= 1:
        problem = "needs a sensitivity and a specificity up to 100% that sum to more than 100%"
    elif survey.half_life is not None and not survey.half_life > 0:
        problem = "needs a half_life above 0 days, or none"
    else:
        return
    raise InputError(f"{where}: the survey {problem}. Correct it.")
