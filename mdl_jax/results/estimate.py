"""The result of `mdl_jax.estimate`."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mdl_jax.data import Surveillance, Survey, SymptomSurvey
from mdl_jax.errors import InputError
from mdl_jax.models import Model, Solver, day_number
from mdl_jax.results import comparisons, folder, tables
from mdl_jax.results.findings import Findings
from mdl_jax.results.forecast import Forecast
from mdl_jax.results.paths import Interval, Paths, ratio
from mdl_jax.results.projection import project, transmission_paths
from mdl_jax.results.scenarios import NO_INTERVENTION, Scenario, ScenarioResults, paper_scenarios
from mdl_jax.runtime import in_float64

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LONGEST_PROJECTION = 730


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Findings):
    """Total infections with 90% intervals, and all that they rest on. It never changes.

    `model` is None when a run of a user's own model is loaded without that model.
    """

    method: str
    data: Surveillance
    model: Model | None
    solver: Solver
    settings: Mapping[str, Any]
    seed: int
    versions: Mapping[str, str]
    command: str = ""
    projection: Forecast | None = None
    """The forecast that is saved and reported with the run: see `with_forecast`."""
    scenario_results: ScenarioResults | None = None
    symptoms: pd.DataFrame | None = None
    """A symptom survey beside the symptomatic rate: see `with_symptoms`."""

    @property
    def total_infections(self) -> Interval:
        """Infections from the first day of the data to the last."""
        return Interval.of(self.paths.total.sum(axis=1))

    @property
    def reported_rate(self) -> Interval:
        """The share of those infections that were reported."""
        cases, total = float(self._cases().sum()), self.total_infections
        return Interval(*(min(cases / total[end], 1.0) for end in (0, 2, 1)))

    def _cases(self) -> Any:
        """Daily cases, with the model's curve on the days that are missing."""
        daily = self.data.cases.daily()
        return np.where(np.isnan(daily), self.paths.reported[0], daily)

    def daily(self, name: str) -> Interval:
        """One daily curve with its limits.

        The names are the fields of `Paths`, `cumulative_total` and `cumulative_reported_rate`.
        """
        curves = self.paths._asdict()
        curves["cumulative_total"] = self.paths.total.cumsum(axis=1)
        curves["cumulative_reported_rate"] = ratio(
            self._cases().cumsum(), curves["cumulative_total"]
        )
        if curves.get(name) is None:
            known = ", ".join(key for key, values in curves.items() if values is not None)
            raise InputError(f"This run has no curve {name!r}. It has: {known}.")
        return Interval.of(curves[name])

    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return tables.summary(self)

    def to_frame(self) -> pd.DataFrame:
        """The content of infections.csv."""
        return tables.infections(self)

    def to_arviz(self) -> Any:
        return self.posterior.to_arviz()

    def _require_model(self) -> Model:
        if self.model is None:
            raise InputError(
                f"This run used your own model, {self.settings['model']['name']}, and loading "
                "runs no code. Give it again with --model FILE.py:NAME or load(model=...)."
            )
        return self.model

    @in_float64
    def _project(self, days: int, scenario: Scenario | None = None) -> Paths:
        check_horizon(days)
        model, data = self._require_model(), self.data
        population = data.population or 0.0
        return project(
            model,
            self.solver,
            self.outlook,
            day_number(data.end) + 1,
            population,
            transmission_paths(self.outlook, days, self.seed),
            scenario.infectiousness(model, self.outlook, data.dates_after(days))
            if scenario
            else None,
            population - self.infected_before - self.paths.total.sum(axis=1),
        )

    def forecast(self, days: int) -> Forecast:
        """Cases, infections and, where modelled, deaths on the `days` after the data."""
        future = self._project(days)
        return Forecast.observed_through(self.data, self.paths, future, self.outlook, self.seed)

    @in_float64
    def scenarios(
        self, scenarios: Sequence[Scenario] | None = None, days: int = 60
    ) -> ScenarioResults:
        """Infections averted by each scenario, over the draws. The default is the paper's five."""
        chosen = paper_scenarios(self._require_model()) if scenarios is None else scenarios
        paths = {NO_INTERVENTION: self._project(days)}
        for scenario in chosen:
            if scenario.name in paths:
                raise InputError(f"Two scenarios are called {scenario.name!r}. Rename one.")
            paths[scenario.name] = self._project(days, scenario)
        return ScenarioResults.of(paths, self.data.dates_after(days))

    def against_surveys(self, surveys: Sequence[Survey] | None = None) -> pd.DataFrame:
        """Serosurveys beside the prevalence that this estimate implies, after the antibody lag."""
        chosen = self.data.surveys if surveys is None else surveys
        if isinstance(chosen, str | Path | pd.DataFrame):
            raise InputError("This takes surveys, not a table. Pass mdl_jax.read_surveys(FILE).")
        return comparisons.against_surveys(
            self.data, self.paths.total, self.infected_before, chosen
        )

    def with_forecast(self, days: int) -> Estimate:
        """A copy whose tables, report and saved run include a forecast."""
        return dataclasses.replace(self, projection=self.forecast(days))

    def with_scenarios(
        self, scenarios: Sequence[Scenario] | None = None, days: int = 60
    ) -> Estimate:
        """A copy whose report and saved run include scenarios."""
        return dataclasses.replace(self, scenario_results=self.scenarios(scenarios, days))

    def with_symptoms(self, survey: SymptomSurvey) -> Estimate:
        """A copy that sets a symptom survey beside the symptomatic rate."""
        table = comparisons.against_symptoms(self.data, self.paths.symptomatic, survey)
        return dataclasses.replace(self, symptoms=table)

    @property
    def symptom_correlation(self) -> float | None:
        """Pearson's correlation of the symptom survey with the symptomatic rate."""
        if self.symptoms is None:
            return None
        return float(self.symptoms["survey"].corr(self.symptoms["estimate"]))

    def plot(self) -> Figure:
        """Reported against total infections. `mdl_jax.report.figures` has the other figures."""
        from mdl_jax.report import figures

        return figures.infections(self)

    def save(self, path: str | Path, *, report: bool = True) -> None:
        """Write the run's folder, all at once. `mdl_jax.load` opens it."""
        from mdl_jax.report.estimate import estimate_page

        folder.write(self, path, estimate_page(self) if report else None)

    def __repr__(self) -> str:
        return f"<Estimate by {self.method}. {tables.headline(self)}>"

    def _repr_html_(self) -> str:
        from mdl_jax.report.estimate import estimate_card

        return estimate_card(self)


def check_horizon(days: int) -> None:
    if not 1 <= days <= LONGEST_PROJECTION:
        raise InputError(f"Cannot look {days} days ahead. Give 1 to {LONGEST_PROJECTION}.")


def load(path: str | Path, *, model: Model | None = None) -> Estimate:
    """Open a saved run. A user's own `model` is needed only for new forecasts and scenarios."""
    return Estimate(**folder.read(path, model))
