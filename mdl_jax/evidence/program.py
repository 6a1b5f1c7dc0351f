"""The joint NumPyro model of cases, deaths, tests and surveys around a compartmental model.

Log Rt is a random walk. A walk in transmission itself would credit every fall of Rt to immunity,
and so mistake changes in behaviour for evidence about the reported rate.

Rt is not what the sampler moves, because errors in it compound into a thin, curved ridge. The
sampler moves the logarithm of the reported infection curve, and each day's transmission is
whatever makes the compartmental model produce that curve. The prior is the same, and the posterior
is nearly Gaussian.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpyro
from numpyro import distributions as dist

from mdl_jax.calibration.likelihoods import Binomial, Gaussian, NegativeBinomial
from mdl_jax.calibration.program import Program
from mdl_jax.models import Model, Solver, State
from mdl_jax.models.generations import reproduction_number, typical_parameters
from mdl_jax.models.model import infection_flow

CURVE_SPACING = 7
REPORTING_SPACING = 14
FATALITY_SPACING = 28
"""Days between the knots of the infection curve, the reported rate and the fatality ratio."""

_LEAST_SUSCEPTIBLE = 0.02
_MOST_INFECTED_A_DAY = 0.03
_RT_SPREAD = 1.0
_EXPONENT_SPREAD = 0.15
_EARLIER_ODDS_SPREAD = 0.7
_SURVEY_BIAS = 0.1
"""A survey's sample is never quite the population. This error is shared by a region's surveys."""


class Reports(NamedTuple):
    """Counts in bins of a week or more. `days @ daily` sums a daily curve into those bins."""

    counts: Any
    days: Any
    dispersion: Any
    present: Any


class Steps(NamedTuple):
    """A random walk whose steps, `differences @ values`, have this precision (0 for padding)."""

    differences: Any
    precision: Any


class Surveys(NamedTuple):
    prevalence: Any
    size: Any
    days: Any
    """The share of each day's infections that each survey finds."""
    earlier: Any
    sensitivity: Any
    specificity: Any


class Tests(NamedTuple):
    log_rate: Any
    """Log tests per head, centred."""
    exponent: Any
    known: Any
    cases_to_infections: Any
    """Infections per case by the power law on the days that are `known`, else zero."""
    precision: Any


class Design(NamedTuple):
    """The data and the priors' constants, as arrays over a padded run of days."""

    first_day: Any
    last: Any
    population: Any
    mix: Any
    dwell: Any
    lead_in: Any
    """Marks the days before the input, where their infections count as the earlier ones."""
    cases_before: Any
    infected_before: Any
    rate_centre: Any
    rate_spread: Any
    expected_course: Any
    """The prior mean of the log reported rate's course, beside what tests add."""
    case_shares: Any
    curve_basis: Any
    reporting_basis: Any
    fatality_basis: Any
    log_fatality: Any
    fatality_spread: Any
    weeks: Any
    rt_steps: Steps
    reporting_steps: Steps
    cases: Reports
    deaths: Reports
    """Its `days` has a first axis of two: under a shorter and a longer delay."""
    tests: Tests
    surveys: Surveys


class Epidemic(NamedTuple):
    total: Any
    reported_rate: Any
    fatality: Any
    transmission: Any
    rt: Any
    before: Any
    slower: Any
    """The weight of the longer delay to death."""
    states: State


def knot_count(length: int, spacing: int) -> int:
    """Basis functions enough for `length` days."""
    return length // spacing + 3


@dataclass(frozen=True)
class EvidenceProgram(Program):
    """`rate`, first in z, is the standardised log odds of the overall reported rate α."""

    model: Model
    solver: Solver
    length: int

    def priors(self) -> Mapping[str, dist.Distribution]:
        def knots(spread: float, spacing: int) -> dist.Distribution:
            return dist.Normal(0.0, spread).expand([knot_count(self.length, spacing)])

        scalars = ("rate", "fatality_level", "delay", "exponent", "earlier", "survey_bias")
        # `curve` and `reporting` get their real priors from the random walks in `observe`.
        return dict.fromkeys(scalars, dist.Normal()) | {
            "curve": knots(30.0, CURVE_SPACING),
            "reporting": knots(3.0, REPORTING_SPACING),
            "fatality_drift": knots(1.0, FATALITY_SPACING),
        }

    def epidemic(self, latent: Mapping[str, jax.Array], design: Design) -> Epidemic:
        exponent = design.tests.exponent + _EXPONENT_SPREAD * latent["exponent"]
        course = design.reporting_basis @ latent["reporting"] + exponent * design.tests.log_rate
        course += design.expected_course
        overall = jnp.exp(-design.rate_centre - design.rate_spread * latent["rate"])
        # `course` is in the log rate. Its effect on the log odds grows as 1/(1 - α), held below 2
        # here. Without that factor, how much the cases wobble would pass for evidence about α.
        stretch = 2 / (1 + (overall / (1 + overall)) ** 2)
        # Unreported per reported infection. Its case-weighted mean is 1/α - 1 by construction.
        odds = jnp.exp(-stretch * course)
        odds *= overall / (design.case_shares @ odds)
        earlier_odds = odds[0] * jnp.exp(_EARLIER_ODDS_SPREAD * latent["earlier"])
        before = design.infected_before + design.cases_before * (1 + earlier_odds)
        wanted = jnp.exp(design.curve_basis @ latent["curve"]) * (1 + odds)
        total, transmission, rt, states = self._steer(wanted, before, design)
        log_fatality = (
            design.log_fatality
            + design.fatality_spread * latent["fatality_level"]
            + design.fatality_basis @ latent["fatality_drift"]
        )
        before += design.lead_in @ total
        slower = jax.nn.sigmoid(latent["delay"])
        rate, fatality = 1 / (1 + odds), jnp.exp(log_fatality)
        return Epidemic(total, rate, fatality, transmission, rt, before, slower, states)

    def _steer(self, wanted: jax.Array, before: jax.Array, design: Design) -> Any:
        """Solve the model with the transmission that gives `wanted` new infections each day."""
        model, population = self.model, design.population
        susceptible = model.compartments[0]
        unit = {**typical_parameters(model), model.transmission: 1.0}
        dwell = dict(zip(model.compartments, design.dwell, strict=True))
        wanted = wanted / jnp.hypot(1, wanted / (_MOST_INFECTED_A_DAY * population))

        def one_day(state: State, today: tuple[Any, Any]) -> tuple[State, Any]:
            day, infections = today
            # Transmission stays finite as the susceptible run out, so they never go negative.
            scarce = jnp.sqrt(state[susceptible] ** 2 + (_LEAST_SUSCEPTIBLE * population) ** 2)
            floored = {**state, susceptible: scarce}
            beta = infections / infection_flow(model, model.flows(day, floored, unit, population))
            theta = unit | {model.transmission: beta}
            rt = reproduction_number(model, dwell, day, floored, theta, population)
            state, new = self.solver.advance(model, day, state, theta, population)
            return state, (new.total, beta, rt, state)

        people = design.mix * wanted[0]
        people = people.at[0].set(
            jnp.maximum(population - before - people.sum(), 0.05 * population)
        )
        start: State = dict(zip(model.compartments, people, strict=True))
        days = design.first_day + jnp.arange(self.length)
        return jax.lax.scan(one_day, start, (days, wanted))[1]

    def observe(self, latent: Mapping[str, jax.Array], data: Design) -> None:
        epidemic = self.epidemic(latent, data)
        total, reported = epidemic.total, epidemic.reported_rate * epidemic.total

        def centred(name: str, value: Any, precision: Any) -> None:
            numpyro.sample(name, Gaussian(value, precision), obs=jnp.zeros_like(value))

        def counted(name: str, expected: Any, reports: Reports) -> None:
            likelihood = NegativeBinomial(expected, reports.dispersion, reports.present)
            numpyro.sample(name, likelihood, obs=reports.counts)

        weekly_rt = jnp.log(data.weeks @ epidemic.rt + 1e-12)
        for name, values in ("rt_steps", weekly_rt), ("reporting_steps", latent["reporting"]):
            steps = getattr(data, name)
            centred(name, steps.differences @ values, steps.precision)
        centred("rt_level", weekly_rt, data.weeks.sum(axis=1) / _RT_SPREAD**2)

        counted("cases", data.cases.days @ reported, data.cases)
        sooner, later = data.deaths.days @ (epidemic.fatality * total)
        counted("deaths", sooner + epidemic.slower * (later - sooner), data.deaths)

        by_law = data.tests.cases_to_infections @ reported
        centred(
            "tests",
            jnp.log((data.tests.known @ total + 1e-9) / (by_law + 1e-9)),
            data.tests.precision,
        )

        surveys = data.surveys
        share = (surveys.days @ total + surveys.earlier * epidemic.before) / data.population
        share *= jnp.exp(_SURVEY_BIAS * latent["survey_bias"])
        found = surveys.sensitivity * share + (1 - surveys.specificity) * (1 - share)
        numpyro.sample("surveys", Binomial(found, surveys.size), obs=surveys.prevalence)
