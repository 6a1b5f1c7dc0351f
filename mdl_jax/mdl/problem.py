"""One region's counts as CALIBRATE's windows."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdl_jax import lanes
from mdl_jax.calibration.counts import CountProgram, Window
from mdl_jax.data import Surveillance
from mdl_jax.mdl.conventions import Conventions
from mdl_jax.mdl.smoothing import fill_missing, smooth
from mdl_jax.models import Incidence, day_number
from mdl_jax.models.generations import starting_people

SHORT_WINDOW = 64
SHORTEST_FIT = 14


def padded_length(days: int) -> int:
    """Windows are padded to 64 days or a multiple of 192, so that few lengths ever compile."""
    return SHORT_WINDOW if days <= SHORT_WINDOW else -(-days // 192) * 192


@dataclass(frozen=True)
class Problem:
    """Smoothed daily counts over the whole input. The fit begins on day `first`."""

    program: CountProgram
    conventions: Conventions
    data: Surveillance
    population: float
    infected_before: float | None
    cases: NDArray[np.float64]
    deaths: NDArray[np.float64] | None
    first: int

    @classmethod
    def of(
        cls,
        data: Surveillance,
        program: CountProgram,
        conventions: Conventions,
        infected_before: float | None = None,
    ) -> Problem:
        def prepared(daily: NDArray[np.float64]) -> NDArray[np.float64]:
            return smooth(fill_missing(daily), conventions.smoothing_days)

        population = data.check_fittable(SHORTEST_FIT)
        cases = prepared(data.cases.daily())
        if conventions.whole_people and cases.max() >= 1:
            cases = np.round(cases)
        deaths = prepared(data.deaths.daily()) if data.deaths and program.model.dead else None
        # The starting state is built from the first days' cases, so stray early ones are skipped.
        first = int(np.argmax(cases >= min(1.0, 0.25 * cases.max())))
        first = min(first, data.days - SHORTEST_FIT)
        return cls(program, conventions, data, population, infected_before, cases, deaths, first)

    def immune_at_start(self, rates: NDArray[np.float64]) -> NDArray[np.float64]:
        """Those infected before the input begins: as stated, or its earlier cases at each rate."""
        if self.infected_before is not None:
            return np.full(len(rates), self.infected_before)
        return self.data.cases_before / rates

    def starting_states(self, rates: NDArray[np.float64]) -> NDArray[np.float64]:
        """A state for each assumed starting rate. The immune are in no compartment."""
        model = self.program.model
        opening = np.maximum(self.cases[self.first :], 1e-3)
        people = starting_people(model, opening, rates, day_number(self.data.start) + self.first)
        if self.conventions.whole_people and opening[0] >= 1:
            people = np.round(people)
        for name, count in self.conventions.extra_start:
            if name in model.compartments:
                people[:, model.compartments.index(name)] += count
        susceptible = self.population - people.sum(axis=1) - self.immune_at_start(rates)
        people[:, 0] = np.maximum(susceptible, 0.01 * self.population)
        return people

    def windows(self, period: range, states: NDArray[np.float64]) -> Window:
        """BaseInfer's window for one period, from each state."""
        conventions = self.conventions

        def padded(series: Any) -> NDArray[np.float64]:
            values = np.zeros(padded_length(len(period)))
            values[: len(period)] = np.broadcast_to(series, self.cases.shape)[period]
            return values

        has_deaths = self.deaths is not None
        case_weight = conventions.case_weight_beside_deaths if has_deaths else 1.0
        weights = conventions.tempering * np.array([case_weight, 0.0, has_deaths])
        window = Window(
            state=0.0,
            first_day=day_number(self.data.start) + period.start,
            days=len(period),
            population=float(self.population),
            opening=period.start == self.first,
            counts=Incidence(*map(padded, (self.cases, 0.0, self.deaths if has_deaths else 0.0))),
            weights=Incidence(*map(padded, weights)),
        )
        repeated: Window = lanes.repeat(window, len(states))
        return repeated._replace(state=states)

    def with_unreported(self, windows: Window, unreported: NDArray[np.float64]) -> Window:
        """A candidate's windows: the same, with D - D_reported to fit as well."""
        weight = self.conventions.unreported_weight * windows.weights.reported
        return windows._replace(
            counts=windows.counts._replace(unreported=unreported),
            weights=windows.weights._replace(unreported=weight),
        )
