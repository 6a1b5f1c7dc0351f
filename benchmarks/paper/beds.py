"""The eight test beds: their data, both methods' curves, and the paper's ρ."""

import functools
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import mdl_jax as mj
from benchmarks.common import data_folder
from benchmarks.paper import published
from benchmarks.paper.cache import Arrays, cached
from benchmarks.paper.fitting import METHODS, SETTINGS, VARIANTS, fit, model_named
from benchmarks.paper.published import FORECAST_DAYS, Bed
from mdl_jax.mdl.smoothing import fill_missing, smooth
from mdl_jax.mdl.summaries import Tracks
from mdl_jax.results.paths import Paths
from mdl_jax.results.projection import project
from mdl_jax.results.scenarios import paper_scenarios
from mdl_jax.results.scores import rho

PROJECTED_DAYS = 28
"""Enough for the scenarios, and for South Florida's last survey, 16 days after its data."""


@dataclass(frozen=True)
class Outcome:
    """One test bed under one model. Curves have axes (variant, day) and go on past the data."""

    bed: Bed
    model: str
    cases: NDArray[np.float64]
    """Smoothed cases over the observed and the forecast days."""
    surveys: pd.DataFrame
    arrays: Arrays

    @property
    def observed_days(self) -> int:
        return len(self.cases) - FORECAST_DAYS

    @property
    def published_alphas(self) -> tuple[float, ...]:
        return self.bed.alphas[published.MODELS.index(self.model)]

    def cumulative(self, method: str) -> NDArray[np.float64]:
        """ΣD(Θ), equations 21 and 22 of the supplement."""
        return self.arrays[f"{method}_total"].cumsum(axis=1)

    def at_surveys(self, method: str) -> NDArray[np.float64]:
        return self.cumulative(method)[:, self.surveys["day"].to_numpy()]

    def rho_total(self) -> NDArray[np.float64]:
        pairs = zip(*map(self.at_surveys, METHODS), strict=True)
        return np.array(
            [rho(base, mdl, self.surveys["estimate"].to_numpy()) for base, mdl in pairs]
        )

    def rho_reported(self, *, forecast: bool) -> NDArray[np.float64]:
        split = self.observed_days
        days = slice(split, len(self.cases)) if forecast else slice(split)
        pairs = zip(*(self.arrays[f"{m}_reported"][:, days] for m in METHODS), strict=True)
        return np.array([rho(base, mdl, self.cases[days]) for base, mdl in pairs])


def _site_rows(file: str, site: str) -> pd.DataFrame:
    table = pd.read_csv(data_folder() / "serosurveys" / file, dtype={"fips": str})
    return table[table["site"] == site]


@functools.cache
def _read(bed: Bed, end: date) -> mj.Surveillance:
    counties = _site_rows("catchments.csv", bed.site)
    if (counties["listed_by"] == "mdlinfer").any():
        counties = counties[counties["listed_by"] == "mdlinfer"]
    return mj.read(
        data_folder() / "jhu" / "time_series_covid19_confirmed_US.csv",
        region=list(counties["fips"]),
        population=int(_site_rows("paper-points.csv", bed.site)["population"].iloc[0]),
        start=bed.starts[0],
        end=end,
    )


def _surveys(bed: Bed) -> pd.DataFrame:
    """People infected, with 95% limits. The plotted dates already allow for the antibody lag."""
    points = _site_rows("paper-points.csv", bed.site)
    days = (pd.to_datetime(points["plotted_date"]) - pd.Timestamp(bed.starts[0])).dt.days
    names = "estimate", "lower", "upper"
    people = {name: points[f"{name}_pct"] / 100 * points["population"] for name in names}
    return pd.DataFrame({"day": days, **people})[days >= 0]


def _future(tracks: Tracks, scenario: mj.Scenario | None = None) -> Paths:
    """As in the paper, the last period's Θ goes on unchanged."""
    problem, outlook = tracks.problem, tracks.outlook()
    model, data = problem.program.model, problem.data
    dates = data.dates[-1] + 1 + np.arange(PROJECTED_DAYS)
    muting = scenario.infectiousness(model, outlook, dates) if scenario else None
    unchanged = np.ones((len(VARIANTS), PROJECTED_DAYS))
    day = mj.day_number(data.end) + 1
    return project(model, SETTINGS.solver, outlook, day, problem.population, unchanged, muting)


def _curves(bed: Bed, model: mj.Model, data: mj.Surveillance) -> Arrays:
    arrays: dict[str, Any] = {}
    for method, tracks in fit(data, model, bed.starts[1:], VARIANTS).items():
        past, future = tracks.paths(), _future(tracks)
        total = past.total if past.model_total is None else past.model_total
        arrays[f"{method}_rates"] = tracks.rates().T
        arrays[f"{method}_total"] = np.hstack([total, future.total])
        arrays[f"{method}_reported"] = np.hstack([past.reported, future.reported])
        if bed == published.SCENARIO_BED and model.symptomatic:
            # Axes: (remaining infectiousness, scenario, variant, day).
            arrays[f"{method}_scenarios"] = [
                [_future(tracks, scenario).reported for scenario in paper_scenarios(model, [left])]
                for left in published.REMAINING_INFECTIOUSNESS
            ]
    return arrays


def run(bed: Bed, name: str) -> Outcome:
    """The fit reads nothing after the bed's last day. Only the scores see the later cases."""
    data, model = _read(bed, bed.end), model_named(name, bed.interventions)
    arrays = cached(f"{bed.name}, {name}", data, lambda: _curves(bed, model, data))
    window = SETTINGS.conventions.smoothing_days
    later = _read(bed, bed.end + timedelta(days=FORECAST_DAYS + window))
    cases = smooth(fill_missing(later.cases.daily()), window)[: data.days + FORECAST_DAYS]
    return Outcome(bed, name, cases, _surveys(bed), arrays)
