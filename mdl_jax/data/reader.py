"""`read` and `read_all`: an input's regions as `Surveillance` objects."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import ParamSpec, TypeVar

import numpy as np

from mdl_jax.data import populations, sources
from mdl_jax.data.dates import iso
from mdl_jax.data.layouts import read_panel
from mdl_jax.data.regions import Region, key
from mdl_jax.data.reports import Reports, padding_days, without_padding
from mdl_jax.data.request import Request
from mdl_jax.data.roles import STREAMS
from mdl_jax.data.streams import Log, Reading, StreamReader, cleaned
from mdl_jax.data.surveillance import Surveillance, Survey
from mdl_jax.data.surveys import SurveyTable, check_survey, read_survey_table
from mdl_jax.data.table import Dialect
from mdl_jax.data.text import counted, listing
from mdl_jax.errors import InputError

_P = ParamSpec("_P")
_R = TypeVar("_R")


@dataclass(frozen=True, eq=False)
class Inspection:
    """A region's data, and each stream's reports as they were before any repair."""

    data: Surveillance
    readings: Mapping[str, Reading]


class Regions(Mapping[str, Surveillance]):
    """The regions of an input that was parsed once. Each is built when it is looked up."""

    def __init__(self, request: Request) -> None:
        self._request = request
        given = request.population
        self._population = None if given is None else populations.as_population(given)
        self._surveys = _survey_table(request)
        source, notes = request.source, list[str]()
        if request.path and sources.is_named(request.path):
            source, lookup, notes = sources.fetch(request.path, request.refresh, request.progress)
            if lookup and given is None:
                self._population = populations.PopulationTable(lookup)
        self.panel = read_panel(source, request.dialect, request.columns or {}, request.cumulative)
        self._notes = notes + self.panel.notes
        self._readers = {
            role: StreamReader(self.panel, request, role)
            for role in STREAMS
            if role in self.panel.streams and request.uses(role)
        }
        for role in sorted((request.used or set()) - {"surveys", *self._readers}):
            raise InputError(
                f"--use names {role}, which {self.panel.atlas.label} lacks. "
                f"Drop it, or give --column {role}=NAME."
            )

    @functools.cached_property
    def _by_name(self) -> dict[str, Region]:
        atlas, wanted = self.panel.atlas, self._request.regions
        if not atlas.places[0].levels:
            regions = [self._chosen()]
        else:
            regions = [atlas.find(name) for name in wanted] or atlas.every()
        by_name: dict[str, Region] = {}
        for region in dict.fromkeys(regions):
            name = f"{region.name} ({len(by_name) + 1})" if region.name in by_name else region.name
            by_name[name] = replace(region, name=name)
        return by_name

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_name)

    def __len__(self) -> int:
        return len(self._by_name)

    def __contains__(self, name: object) -> bool:
        return name in self._by_name

    def __getitem__(self, name: str) -> Surveillance:
        return self.inspect(name).data

    def inspect(self, name: str | None = None) -> Inspection:
        """One of the regions or, with no name, the sum of those that the request chose."""
        if name is None:
            return self._build(self._chosen(), alone=True)
        return self._build(self._by_name[name], alone=len(self) == 1)

    def _chosen(self) -> Region:
        request = self._request
        region = self.panel.atlas.choose(request.regions)
        if request.name:
            return replace(region, name=request.name, keys=region.keys | {key(request.name)})
        stem = Path(request.path or "-").name.split(".")[0]
        return replace(region, name=region.name or (stem if stem not in ("", "-") else "region"))

    def _build(self, region: Region, *, alone: bool) -> Inspection:
        request, log = self._request, Log(list(self._notes))
        readings = self._readings(region, log)
        filed = _as_filed(readings, request)
        first = max(filed["cases"].first_day, request.first_day)
        last = int(readings["cases"].reports.days[-1])
        if first > last:
            raise InputError(f"{region.name} ends on {iso(last)}, before --start. Move --start.")
        if "deaths" in filed and readings["deaths"].cumulative and not filed["deaths"].before:
            filed["deaths"] = _zero_since(first, filed["deaths"])
        counts, before = {}, {}
        for role, reports in filed.items():
            if ((reports.days >= first) & (reports.days <= last)).any():
                counts[role], before[role] = cleaned(role, reports, first, last, request, log)
                if reports.before and reports.first_day >= first:
                    log.notes.append(
                        f"{role}: the total starts at {reports.before:,.0f}, which is taken as "
                        f"history before {iso(reports.first_day)}."
                    )
        for role in sorted(((request.used or {"cases"}) - {"surveys"}) - counts.keys()):
            raise InputError(
                f"{region.name} has no {role} from {iso(first)} to {iso(last)}. "
                "Check --use, --start and --end."
            )
        surveys = self._surveys_of(region, log, alone=alone)
        population = self._population_of(region, log, alone=alone)
        repairs = tuple(dict.fromkeys(log.repairs))
        data = Surveillance(
            region=region.name,
            start=date.fromordinal(first),
            cases=counts["cases"],
            population=population,
            deaths=counts.get("deaths"),
            tests=counts.get("tests"),
            infections=counts.get("infections"),
            surveys=surveys,
            cases_before=before["cases"],
            deaths_before=before.get("deaths", 0.0),
            source=request.path or self.panel.atlas.label,
            warnings=(*dict.fromkeys(log.notes), *repairs),
            repairs=repairs,
        )
        return Inspection(data, {role: readings[role] for role in counts})

    def _readings(self, region: Region, log: Log) -> dict[str, Reading]:
        readings: dict[str, Reading] = {}
        for role, reader in self._readers.items():
            if reading := reader.read(region, log, readings.get("cases")):
                readings[role] = reading
            elif role == "cases":
                until = f" up to {iso(self._request.last_day)}" if self._request.end else ""
                raise InputError(
                    f"{region.name} has no reports of cases{until}. "
                    "Check --region, --end and --column cases=NAME."
                )
        return readings

    def _population_of(self, region: Region, log: Log, *, alone: bool) -> float | None:
        given = self._population
        if given is None:
            return populations.from_column(self.panel, region, self._request.last_day)
        if isinstance(given, float):
            if not alone:
                log.notes.append(f"Every region has the same --population, {given:,.0f}.")
            return given
        parts = self._request.regions if alone else []
        sizes = [given.of(region)]
        if sizes[0] is None and len(parts) > 1:
            sizes = [given.of(self.panel.atlas.find(part)) for part in parts]
        if None in sizes and self._request.population is None:
            return None
        if None in sizes:
            raise InputError(
                f"{given.label} has no population for {region.name}. "
                "Add a row for it, or give --population N."
            )
        people = sum(filter(None, sizes))
        if given.is_us_census and self.panel.by_country:
            log.notes.append(
                f"The input lists countries, but {given.label} is a table of the United States. "
                f"Check that {region.name} has {people:,.0f} people."
            )
        return people

    def _surveys_of(self, region: Region, log: Log, *, alone: bool) -> tuple[Survey, ...]:
        table, request = self._surveys, self._request
        if table is None:
            return ()
        if not alone and not table.regions:
            raise InputError(
                f"{table.label} does not say which region it surveys. Add a region column."
            )
        keys = self.panel.atlas.own_keys(region)
        is_unnamed = not region.keys or len(request.regions) > 1
        if alone and is_unnamed and len(table.regions) == 1:
            keys.add(key(table.regions[0]))
        found = table.of(keys)
        if not found and table.rows:
            problem = f"{table.label} has no survey of {region.name}"
            if alone:
                raise InputError(
                    f"{problem}. It has {listing(table.regions)}; pick one with --name."
                )
            log.notes.append(f"{problem}.")
        kept = tuple(survey for survey in found if survey.date.toordinal() <= request.last_day)
        log.notes.extend(table.notes if kept else ())
        if len(kept) < len(found):
            log.notes.append(f"Left out {counted(len(found) - len(kept), 'survey')} after --end.")
        if not kept and request.used:
            raise InputError(f"--use names surveys, and {region.name} has none in time. Drop it.")
        return kept


def _as_filed(readings: Mapping[str, Reading], request: Request) -> dict[str, Reports]:
    """The reports without padding. Where no cases were filed, a zero of deaths is padding too.

    Zeros are taken at their word in a known truth, and where the user says what gaps mean.
    """
    filed = {role: reading.reports for role, reading in readings.items()}
    if request.gaps in ("zero", "missing"):
        return filed
    of_cases = padding_days(filed["cases"])
    for role in filed.keys() - {"infections"}:
        own = of_cases if role == "cases" else np.r_[of_cases, padding_days(filed[role])]
        filed[role] = without_padding(filed[role], own)
    return {role: reports for role, reports in filed.items() if reports.days.size}


def _zero_since(first: int, reports: Reports) -> Reports:
    """A total that starts from nothing was zero on the days before its first value."""
    days = np.arange(first, reports.first_day)
    return Reports(
        np.r_[days, reports.days],
        np.r_[np.zeros(len(days)), reports.values],
        np.r_[np.ones_like(days), reports.spans],
    )


def _survey_table(request: Request) -> SurveyTable | None:
    given = request.surveys
    if given is None or not request.uses("surveys"):
        return None
    if isinstance(given, str) or not isinstance(given, Sequence):
        dialect = Dialect(date_order=request.date_order)
        return read_survey_table(given, dialect, request.survey_lag, request.survey_unit)
    rows = []
    for number, survey in enumerate(given, start=1):
        if not isinstance(survey, Survey):
            raise InputError("surveys takes one file, a DataFrame, or a list of Survey objects.")
        check_survey(survey, f"Survey {number}")
        rows.append(("", survey))
    return SurveyTable("the list of surveys", tuple(rows))


def _taking(
    arguments: Callable[_P, Request],
) -> Callable[[Callable[[Request], _R]], Callable[_P, _R]]:
    """Give a function of one `Request` the signature of that class, for help and type checks."""

    def decorate(function: Callable[[Request], _R]) -> Callable[_P, _R]:
        @functools.wraps(function)
        def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> _R:
            return function(arguments(*args, **kwargs))

        returns = function.__annotations__["return"]
        signature = inspect.signature(arguments).replace(return_annotation=returns)
        wrapper.__signature__ = signature  # type: ignore[attr-defined]
        return wrapper

    return decorate


@_taking(Request)
def read(request: Request) -> Surveillance:
    """Read one region's counts. `warnings` on the result lists every repair.

    Args:
        source: A path, "-" for standard input, a named source such as "jhu:us", a DataFrame,
            or a Series indexed by date.
        region: A name, FIPS or ISO code. Several are summed; `name` then names the sum.
        population: A number, or a table of names and populations. By default the input's.
        start, end: The first and last day. Nothing dated after `end` has any effect.
        cumulative: Whether the counts are running totals, where the input does not show it.
        columns: Column names for the roles date, region, cases, deaths, tests, population
            and infections.
        surveys: Serosurveys, as a table or as `Survey` objects. `survey_lag` and
            `survey_unit` are `lag` and `unit` of `read_surveys`.
        use: The streams to keep, of cases, deaths, tests and surveys.
        negatives: "scale" earlier reports down, "mask" the day, or "refuse".
        backlogs: "flag", "spread" or "mask".
        gaps: A day without a new count is "missing", "zero", or in the "next" report.
        duplicates: For two values on one date: "refuse", "sum" or keep the "last".
        date_order, decimal, encoding, sheet: Settle what the file leaves open: "dmy", "mdy"
            or "ymd"; "point" or "comma"; a codec's name; a worksheet's name.
        refresh, progress: Download a named source again; follow the download.
    """
    return Regions(request).inspect().data


@_taking(Request)
def read_all(request: Request) -> Regions:
    """Read every region, or each one in `region`, apart. It takes the arguments of `read`.

    A fault in one region's rows raises `InputError` only when that region is looked up.
    """
    regions = Regions(request)
    len(regions)  # a misspelt region fails here, not in the middle of a batch
    return regions
