"""BaseInfer and MDLInfer from end to end: periods, the estimate, its draws and its sensitivity."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit, ndtri

from mdl_jax import lanes
from mdl_jax.calibration.calibrators import LANE_WIDTH, Calibrator, Mode
from mdl_jax.calibration.nuts import Chains
from mdl_jax.mdl import statements, summaries
from mdl_jax.mdl.baseline import Calibration, base_infer
from mdl_jax.mdl.periods import automatic_periods, given_periods
from mdl_jax.mdl.problem import Problem
from mdl_jax.mdl.search import ALPHA_GRID, Choice, Search
from mdl_jax.mdl.summaries import Tracks
from mdl_jax.progress import Progress
from mdl_jax.results.findings import Findings

RULES = ("refined", "paper", "authors")
_OTHER_STARTING_RATES = (0.05, 0.5)


@dataclass(frozen=True)
class Plan:
    """How to run. With no `selection`, only BaseInfer runs."""

    selection: str | None
    stages: tuple[str, ...]
    boundaries: Sequence[date] | None
    starting_rate: float
    starting_spread: float
    """The standard deviation of the starting rate's log odds among the draws."""
    draws: int


@dataclass(frozen=True)
class _Run:
    problem: Problem
    periods: list[range]
    plan: Plan
    progress: Progress
    rng: np.random.Generator

    def follow(
        self,
        task: str,
        starting_rates: NDArray[np.float64],
        grids: NDArray[np.float64],
        rules: Sequence[str | None],
        calibrator: Calibrator,
        deviations: Sequence[NDArray[np.float64]] | None = None,
        whole_grid: bool = False,
    ) -> Tracks:
        """Take each track through all the periods."""
        problem, periods = self.problem, self.periods
        self.progress(task, 0, len(periods))
        baselines = base_infer(problem, periods, starting_rates, calibrator, self.rng, deviations)
        choices: list[Choice] = []
        if self.plan.selection:
            search = Search(problem, calibrator, self.plan.stages, self.rng, whole_grid)
            for choice in search.run(periods, baselines, grids, [str(rule) for rule in rules]):
                choices.append(choice)
                self.progress(task, len(choices), len(periods))
        self.progress(task, len(periods), len(periods))
        return Tracks(problem, periods, starting_rates, baselines, choices)

    def sample(self, calibrations: Sequence[Calibration], calibrator: Calibrator) -> list[Chains]:
        chains = []
        for done, calibration in enumerate(calibrations):
            self.progress("Drawing parameters", done, len(calibrations))
            window, fit, _ = lanes.take(calibration, 0)
            chains.append(calibrator.sample(self.problem.program, window, fit, self.rng))
        self.progress("Drawing parameters", len(chains), len(chains))
        return chains

    def uncertainty(self, baseline_chains: Sequence[Chains]) -> Tracks:
        """Map draws of the starting rate and of Θ̂ through MDLInfer, as the supplement does.

        Θ̂ is recalibrated to each starting rate, then moved by one of the calibrator's whitened
        draws. Each draw searches its own randomly shifted, log-spaced quarter of the grid. It
        takes every stage of step 2, since the last one gains few bits but often moves the minimum.
        """
        plan, rng = self.plan, self.rng
        strata = ndtri((np.arange(plan.draws) + 0.5) / plan.draws)
        rates = expit(logit(plan.starting_rate) + plan.starting_spread * rng.permutation(strata))
        pools = [chains.whitened.reshape(-1, chains.z.shape[-1]) for chains in baseline_chains]
        deviations = [rng.choice(pool, plan.draws) for pool in pools]
        position = (np.arange(LANE_WIDTH) - rng.random((plan.draws, 1))) / (LANE_WIDTH - 2)
        grids = ALPHA_GRID[0] * (ALPHA_GRID[-1] / ALPHA_GRID[0]) ** position.clip(0, 1)
        rules = [plan.selection] * plan.draws
        return self.follow("Mapping draws", rates, grids, rules, Mode(), deviations)

    def sensitivity(self) -> list[dict[str, Any]]:
        """The total under other starting rates, and under the other selection rules."""
        rate, rule = self.plan.starting_rate, self.plan.selection
        cases = [(other, rule) for other in _OTHER_STARTING_RATES if other != rate]
        cases += [(rate, other) for other in RULES if rule and other != rule]
        rates, rules = zip(*cases, strict=True)
        grids = np.tile(ALPHA_GRID, (len(cases), 1))
        tracks = self.follow("Varying assumptions", np.array(rates), grids, rules, Mode())
        return tracks.totals_under(rules)


def infer(
    problem: Problem,
    plan: Plan,
    calibrator: Calibrator,
    rng: np.random.Generator,
    progress: Progress,
) -> Findings:
    if plan.boundaries is None:
        progress("Finding periods", 0, 1)
        periods = automatic_periods(problem, plan.starting_rate, rng)
        progress("Finding periods", 1, 1)
    else:
        periods = given_periods(problem, plan.boundaries)
    run = _Run(problem, periods, plan, progress, rng)
    rate, rule = np.array([plan.starting_rate]), [plan.selection]
    central = run.follow("Calibrating", rate, ALPHA_GRID[None], rule, calibrator, whole_grid=True)
    winners = [choice.winner.calibration for choice in central.choices]
    chains = run.sample([*central.baselines, *winners], calibrator)
    drawn = run.uncertainty(chains[: len(periods)])
    sensitivity = central.totals_under(rule) + run.sensitivity()
    posterior = summaries.posterior(problem.program, chains, len(periods))
    converged = all(c.fit.converged.all() for c in (*central.baselines, *winners))
    return Findings(
        paths=lanes.join([central.paths(), drawn.paths()]),
        outlook=lanes.join([central.outlook(), drawn.outlook()])._replace(
            **central.noise(1 + plan.draws)
        ),
        infected_before=np.r_[central.infected_before(), drawn.infected_before()],
        posterior=posterior,
        cost_profile=central.cost_profile(),
        periods=central.describe_periods(),
        diagnostics={"converged": bool(converged), **posterior.diagnostics()},
        basis={"statements": statements.basis(central, sensitivity), "sensitivity": sensitivity},
        warnings=tuple(statements.warnings(central, sensitivity)),
    )
