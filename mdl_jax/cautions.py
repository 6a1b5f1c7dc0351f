"""Warnings that apply to any method: an answer to doubt, or an option that did nothing."""

from __future__ import annotations

import functools
import math

import numpy as np

from mdl_jax.calibration.posterior import sampler_warnings
from mdl_jax.data import Surveillance
from mdl_jax.models import SeirHd
from mdl_jax.results.findings import Findings
from mdl_jax.results.paths import DOUBTFUL_SHARE, LIMITS
from mdl_jax.results.tables import rounded
from mdl_jax.settings import Settings

_ENOUGH_DEATHS = 20
_ENOUGH_DRAWS = 20
_DOUBTFUL_SPREADS = 1.645
_PAPERS_OPTIONS = ("periods", "selection", "refinement", "starting_rate", "conventions")
_default_settings = functools.cache(Settings.of)


def cautions(method: str, data: Surveillance, settings: Settings, found: Findings) -> list[str]:
    return [
        *sampler_warnings(found.diagnostics),
        *_doubts(method, data, settings, found),
        *_idle_options(method, data, settings),
        *settings.disease.date_warnings(data.start, data.end),
    ]


def _doubts(method: str, data: Surveillance, settings: Settings, found: Findings) -> list[str]:
    doubts, disease, total = [], settings.disease, found.paths.total
    if not found.diagnostics["converged"]:
        doubts.append("The search for the posterior mode stopped before it had converged.")
    if (share := total[0].sum() / (data.population or 1)) > DOUBTFUL_SHARE:
        earlier = "" if settings.infected_before is None else ", --infected-before"
        doubts.append(
            f"The estimate is {share:.0%} of the population. Check --population{earlier} and, for "
            "an old population, --ifr. The model lets nobody be infected twice."
        )
    if (draws := len(total) - 1) < _ENOUGH_DRAWS:
        flag = "--draws" if method == "evidence" else "--mapped-draws"
        doubts.append(f"{draws} draws are too few for a 90% interval. Raise {flag}.")
    sums = total.sum(axis=1)
    lower, upper = np.quantile(sums[1:], LIMITS)
    if draws >= _ENOUGH_DRAWS and not lower <= sums[0] <= upper:
        doubts.append(
            f"The estimate lies outside the middle 90% of its draws, {rounded(lower)} to "
            f"{rounded(upper)}, so the interval was stretched to hold it. Small changes in the "
            "baseline move this answer far."
        )
    if method != "evidence" and data.deaths and data.deaths.total >= _ENOUGH_DEATHS:
        due = total[0, : -round(disease.death_delay_mean) or None]
        days = data.start.toordinal() + np.arange(len(due))
        expected = disease.fatality_ratio * (due @ disease.fatality_shape(days))
        fold = data.deaths.total / expected if expected else 1.0
        if abs(math.log(fold)) > _DOUBTFUL_SPREADS * disease.fatality_spread:
            doubts.append(
                f"At the preset's fatality ratio this total means about {expected:,.0f} deaths, "
                f"and the data have {data.deaths.total:,.0f}. Prefer --method evidence."
            )
    return doubts


def _idle_options(method: str, data: Surveillance, settings: Settings) -> list[str]:
    idle, model = [], settings.model
    dates = {}
    if isinstance(model, SeirHd):
        named = {"work_from_home": model.work_from_home, "shelter": model.shelter}
        dates = {name: day for name, day in named.items() if day}
    if method == "evidence":
        usual = _default_settings()
        changed = [n for n in _PAPERS_OPTIONS if getattr(settings, n) != getattr(usual, n)]
        if flags := ", ".join(map(_flag, [*changed, *dates])):
            idle.append(
                f"The evidence method fits its own changes in transmission and reporting, so "
                f"these did not affect the fit: {flags}. They are for --method mdl and base."
            )
    else:
        idle += [
            f"{_flag(name)} {day} is after the data end, so the fit never sees it. Check the date."
            for name, day in dates.items()
            if day > data.end
        ]
    if settings.disease.fatality_is_stated and not (method == "evidence" and data.deaths):
        idle.append("--ifr did not affect the fit: it needs deaths, and --method evidence.")
    return idle


def _flag(option: str) -> str:
    return f"--{option.replace('_', '-')}"
