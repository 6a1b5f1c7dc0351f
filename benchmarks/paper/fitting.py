"""The one set of settings, and BaseInfer beside MDLInfer under each variant of it."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

import mdl_jax as mj
from mdl_jax.calibration.counts import CountProgram
from mdl_jax.mdl.baseline import base_infer
from mdl_jax.mdl.infer import RULES
from mdl_jax.mdl.periods import given_periods
from mdl_jax.mdl.problem import Problem
from mdl_jax.mdl.search import ALPHA_GRID, Search
from mdl_jax.mdl.summaries import Tracks
from mdl_jax.settings import STAGES

SETTINGS = mj.Settings.of(method="mdl", calibrator="mode", infected_before=0.0)
METHODS = ("base", "mdl")


class Variant(NamedTuple):
    rule: str
    starting_rate: float

    @property
    def name(self) -> str:
        return f"`{self.rule}` from {self.starting_rate:.0%}"


VARIANTS = (
    *(Variant(rule, SETTINGS.starting_rate) for rule in RULES),
    *(Variant(rule, rate) for rule in RULES[:2] for rate in (0.05, 0.5)),
)
"""Each rule at the default starting rate, and then two of them at other rates."""


def model_named(name: str, interventions: Sequence[date]) -> mj.Model:
    if name == "SAPHIRE":
        return mj.Saphire()
    work_from_home, shelter = interventions or (None, None)
    return mj.SeirHd(work_from_home, shelter)


def fit(
    data: mj.Surveillance,
    model: mj.Model,
    boundaries: Sequence[date],
    variants: Sequence[Variant],
    *,
    drawn: bool = False,
) -> dict[str, Tracks]:
    """Each method, with a track for each variant. With `drawn`, each Θ̂ is a posterior draw."""
    rng = np.random.default_rng(SETTINGS.seed)
    program = CountProgram(model, SETTINGS.solver)
    problem = Problem.of(data, program, SETTINGS.conventions, SETTINGS.infected_before)
    periods = given_periods(problem, boundaries)
    rates = np.array([variant.starting_rate for variant in variants])
    shape = len(periods), len(variants), program.size
    deviations = list(rng.standard_normal(shape)) if drawn else None
    baselines = base_infer(problem, periods, rates, SETTINGS.calibrator, rng, deviations)
    search = Search(problem, SETTINGS.calibrator, STAGES[SETTINGS.refinement], rng)
    grids = np.tile(ALPHA_GRID, (len(variants), 1))
    choices = list(search.run(periods, baselines, grids, [variant.rule for variant in variants]))
    return {
        "base": Tracks(problem, periods, rates, baselines, []),
        "mdl": Tracks(problem, periods, rates, baselines, choices),
    }
