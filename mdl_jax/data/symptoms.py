"""Symptom surveys in the CSV layout of Delphi's COVIDcast."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from mdl_jax.data.dates import iso
from mdl_jax.data.formats import Source, read_table
from mdl_jax.data.regions import Atlas, Place
from mdl_jax.data.table import Dialect, Floats, Table
from mdl_jax.data.text import listing, quoted
from mdl_jax.errors import InputError


@dataclass(frozen=True, eq=False)
class SymptomSurvey:
    """The share of people with symptoms on each date, as fractions. Unknowns are NaN."""

    geo: str
    signal: str
    dates: NDArray[np.datetime64]
    value: Floats
    stderr: Floats
    sample_size: Floats


def read_symptom_survey(
    source: Source, *, geo: str | None = None, signal: str | None = None
) -> SymptomSurvey:
    """One place's signal from a COVIDcast export, whose values are in percent.

    Where a date was issued several times, the latest issue counts.
    """
    table = read_table(source, Dialect())
    table, days = table.dated(table.named("time_value"))
    geo, in_place = _matching(table, "geovalue", geo, "place")
    signal, of_signal = _matching(table, "signal", signal, "signal")
    value = table.numbers(table.named("value"), small=True)
    rows = np.flatnonzero(in_place & of_signal & ~np.isnan(value))
    if not rows.size:
        raise InputError(f"{table.label} has no values of {signal} for {geo}. Choose another.")
    issue = table.find(["issue"])
    issued = np.zeros_like(days) if issue is None else table.days(issue)
    rows = rows[np.lexsort((issued[rows], days[rows]))]
    repeats = np.diff(days[rows]) == 0
    if (clash := repeats & (np.diff(issued[rows]) == 0) & (np.diff(value[rows]) != 0)).any():
        row = rows[clash.argmax() + 1]
        raise InputError(f"{table.at(row)}: a second value for {iso(days[row])}. Keep one.")
    rows = rows[np.r_[~repeats, True]]

    def numbers(name: str, most: float) -> Floats:
        if (column := table.find([name])) is None:
            return np.full(len(rows), np.nan)
        found = table.numbers(column, small=most <= 100)[rows]
        if (wrong := (found < 0) | (found > most)).any():
            row = rows[wrong.argmax()]
            raise InputError(
                f"{table.at(row)}: the {table.names[column]} {quoted(table.cell(row, column))} is "
                f"not a number from 0 to {most:g}. Correct it."
            )
        return found

    dates = np.array([date.fromordinal(day) for day in days[rows]], dtype="datetime64[D]")
    shares = numbers("value", 100) / 100, numbers("stderr", 100) / 100
    return SymptomSurvey(geo, signal, dates, *shares, numbers("samplesize", 1e12))


def _matching(
    table: Table, heading: str, wanted: str | None, noun: str
) -> tuple[str, NDArray[np.bool_]]:
    if (column := table.find([heading])) is None:
        return wanted or "", np.ones(len(table.lines), dtype=bool)
    _, first_rows, index = np.unique(table.codes[:, column], return_index=True, return_inverse=True)
    texts = [table.text(row, column) for row in first_rows]
    names = list(dict.fromkeys(texts))
    if wanted is not None and noun == "place":
        wanted = Atlas(table.label, [Place((name,)) for name in names]).find(wanted).name
    if wanted is None and len(names) == 1:
        wanted = names[0]
    if wanted is None or wanted not in names:
        raise InputError(f"{table.label} has the {noun}s {listing(names)}. Choose or keep one.")
    return wanted, np.array([text == wanted for text in texts])[index]
