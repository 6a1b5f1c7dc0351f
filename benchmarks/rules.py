"""BaseInfer's and each selection rule's daily infections in one pass, without their intervals."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import mdl_jax as mj
from mdl_jax.calibration.counts import CountProgram
from mdl_jax.mdl.baseline import base_infer
from mdl_jax.mdl.infer import RULES
from mdl_jax.mdl.periods import automatic_periods
from mdl_jax.mdl.problem import Problem
from mdl_jax.mdl.search import ALPHA_GRID, Search
from mdl_jax.mdl.summaries import Tracks
from mdl_jax.runtime import in_float64
from mdl_jax.settings import STAGES


@in_float64
def infections_by_rule(
    data: mj.Surveillance, rules: Sequence[str] = RULES, model: str = "saphire"
) -> dict[str, Any]:
    """What `estimate` gives with its defaults and `--calibrator mode`, under each of `rules`."""
    settings, rng = mj.Settings.of(model=model, calibrator="mode"), np.random.default_rng(0)
    problem = Problem.of(data, CountProgram(settings.model, settings.solver), settings.conventions)
    periods = automatic_periods(problem, settings.starting_rate, rng)
    rates = np.full(len(rules), settings.starting_rate)
    baselines = base_infer(problem, periods, rates, settings.calibrator, rng)
    search = Search(problem, settings.calibrator, STAGES[settings.refinement], rng)
    choices = list(search.run(periods, baselines, np.tile(ALPHA_GRID, (len(rules), 1)), rules))
    base, chosen = (
        Tracks(problem, periods, rates, baselines, c).paths().total for c in ([], choices)
    )
    return {"base": base[0], **dict(zip(rules, chosen, strict=True))}
