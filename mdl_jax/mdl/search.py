"""MDLInfer's two steps over the α grid, for many baselines at once.

A track is one run of MDLInfer through all the periods, with its own baseline, grid and
selection rule. Its candidates are lanes, so the tracks of an uncertainty study share kernels.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mdl_jax import lanes
from mdl_jax.calibration.calibrators import LANE_WIDTH, Calibrator
from mdl_jax.calibration.counts import first_guesses
from mdl_jax.errors import FitError
from mdl_jax.mdl import refinement
from mdl_jax.mdl.baseline import Calibration, calibrate
from mdl_jax.mdl.cost import Calibrated, Cost, Known, description_length, reported_rate
from mdl_jax.mdl.problem import Problem

ALPHA_GRID = np.arange(1, 100) / 100
"""α = 1 would divide the cost by zero."""


class Candidates(NamedTuple):
    """A D for each lane, Θ' calibrated to it, and the exact cost."""

    calibration: Calibration
    cost: Cost
    authors_bits: Any
    """The cost with D(Θ') in place of D."""

    @property
    def infections(self) -> NDArray[np.float64]:
        counts = self.calibration.window.counts
        return np.asarray(counts.reported + counts.unreported)


class Choice(NamedTuple):
    """One period of every track. The grids have axes (track, α), and inf where impossible."""

    rate: NDArray[np.float64]
    winner: Candidates
    step_one: Cost
    refined: Cost
    ranking: NDArray[np.float64]
    authors_bits: NDArray[np.float64]


@lanes.kernel(LANE_WIDTH)
def _exact_costs(_: None, __: None, lane: tuple[Calibration, Known]) -> tuple[Cost, Any]:
    (window, _fit, course), known = lane
    total = course.incidence.total
    calibrated = Calibrated(course.theta, reported_rate(course.incidence.reported, total), total)
    cost = description_length(window.counts.total, known, calibrated)
    return cost, description_length(total, known, calibrated).bits


def known_from(baseline: Calibration) -> Known:
    window, course = baseline.window, baseline.course
    present = np.arange(window.counts.reported.shape[1]) < window.days[:, None]
    return Known(window.counts.reported, course.theta, course.incidence.reported, present)


@dataclass(frozen=True)
class Search:
    """`stages` names step 2's stages, in order: `gradient`, `nelder-mead`, both or neither.

    Without `whole_grid`, step 2 skips the rates that have already lost. The winners are the same.
    """

    problem: Problem
    calibrator: Calibrator
    stages: tuple[str, ...]
    rng: np.random.Generator
    whole_grid: bool = False

    def _evaluate(self, windows: Any, unreported: Any, start: Any, known: Known) -> Candidates:
        windows = self.problem.with_unreported(windows, unreported)
        calibration = calibrate(self.problem.program, windows, start, self.calibrator, self.rng)
        failed = ~np.isfinite(calibration.fit.potential)
        costs = _exact_costs(None, None, (calibration, known))
        cost = Cost(*(np.where(failed | np.isnan(term), np.inf, term) for term in costs[0]))
        return Candidates(calibration, cost, np.where(np.isfinite(cost.bits), costs[1], np.inf))

    def step_one(
        self, period: range, states: Any, alphas: NDArray[np.float64], baseline: Calibration
    ) -> Candidates:
        """Equation 18: calibrate each lane to D = D_reported/α."""
        windows = self.problem.windows(period, states)
        cases = windows.counts.reported
        infections = cases / alphas[:, None]
        if self.problem.conventions.whole_people:
            infections = np.maximum(np.floor(infections), cases)
        guess = (windows, baseline.course.rt[:, 0], alphas)
        start = first_guesses(self.problem.program, None, guess)
        return self._evaluate(windows, infections - cases, start, known_from(baseline))

    def step_two(self, candidates: Candidates, baseline: Calibration) -> Candidates:
        """Equations 19 and 20 for each lane. A stage that lengthens the message is undone."""
        known = known_from(baseline)
        for stage in self.stages:
            windows, fit, _ = candidates.calibration
            lane = refinement.neighbourhoods(self.problem.program, None, (fit, windows)), known
            if stage == "gradient":
                unreported = refinement.descend(None, refinement.DESCENT_STEPS, lane)
            else:
                budget = windows.days[0], refinement.SIMPLEX_EVALUATIONS
                unreported = refinement.contract(None, budget, lane)
            proposed = self._evaluate(windows, unreported, fit.z, known)
            shorter = proposed.cost.bits < candidates.cost.bits
            candidates = lanes.choose(shorter, proposed, candidates)
        return candidates

    def run(
        self,
        periods: Sequence[range],
        baselines: Sequence[Calibration],
        grids: NDArray[np.float64],
        rules: Sequence[str],
    ) -> Iterator[Choice]:
        """Each period's choice for every track, carrying the winner's state forward."""
        problem, tracks = self.problem, np.arange(len(grids))
        alphas, track = grids.ravel(), np.repeat(tracks, grids.shape[1])
        states = problem.starting_states(alphas)
        infected = problem.immune_at_start(alphas) + problem.cases[: problem.first].sum() / alphas
        for period, baseline in zip(periods, baselines, strict=True):
            infected = infected + problem.cases[period].sum() / alphas
            # The later cases need room too, even if nearly all of them were reported.
            room = problem.population - problem.cases[period.stop :].sum() / grids.max(axis=1)
            possible = np.flatnonzero(infected <= room[track])
            if len(set(track[possible])) < len(tracks):
                raise FitError(
                    f"Every reported rate gives {problem.data.region} more infections than "
                    "people. Check --population and --infected-before."
                )
            own_baseline = lanes.take(baseline, track[possible])
            first = self.step_one(period, states[possible], alphas[possible], own_baseline)
            daily = baseline.course.incidence
            baseline_rates = (daily.reported.sum(axis=1) + 1e-9) / (daily.total.sum(axis=1) + 1e-9)
            ranker = _Ranker(possible, grids, rules, baseline_rates)
            wanted = np.arange(len(possible)) if self.whole_grid else ranker.contenders(first)
            refined = self.step_two(lanes.take(first, wanted), lanes.take(own_baseline, wanted))
            choice = ranker.choose(first, lanes.put(first, wanted, refined))
            yield choice
            states = choice.winner.calibration.course.end_state[track]
            infected = infected.reshape(grids.shape)[tracks, choice.ranking.argmin(axis=1)][track]


@dataclass(frozen=True)
class _Ranker:
    """Applies each track's rule to lanes, which are the `possible` cells of the flattened grids."""

    possible: NDArray[np.intp]
    grids: NDArray[np.float64]
    rules: Sequence[str]
    baseline_rates: NDArray[np.float64]

    def _on_grid(self, values: Any) -> NDArray[np.float64]:
        spread = np.full(self.grids.size, np.inf)
        spread[self.possible] = values
        return spread.reshape(self.grids.shape)

    def _ranking(self, first: Candidates, second: Candidates) -> NDArray[np.float64]:
        costs = first.cost.bits, second.cost.bits, first.authors_bits
        bits = dict(zip(("paper", "refined", "authors"), map(self._on_grid, costs), strict=True))
        ranking = np.array([bits[rule][track] for track, rule in enumerate(self.rules)])
        if not np.isfinite(ranking.min(axis=1)).all():
            raise FitError(
                "No reported rate has a finite cost. Try --solver rk4:4 or other --periods."
            )
        # Small counts cost the same at many rates. Of those, take the nearest to the baseline's.
        return ranking + 1e-9 * np.abs(np.log(self.grids / self.baseline_rates[:, None]))

    def _winners(self, ranking: NDArray[np.float64]) -> NDArray[np.intp]:
        cells = np.arange(len(ranking)) * ranking.shape[1] + ranking.argmin(axis=1)
        return np.searchsorted(self.possible, cells)

    def contenders(self, first: Candidates) -> NDArray[np.intp]:
        """The lanes that can still win. Only the `refined` rule waits for step 2."""
        undecided = (np.array(self.rules) == "refined")[self.possible // self.grids.shape[1]]
        return np.union1d(np.flatnonzero(undecided), self._winners(self._ranking(first, first)))

    def choose(self, first: Candidates, second: Candidates) -> Choice:
        ranking = self._ranking(first, second)
        winners = self._winners(ranking)
        return Choice(
            rate=self.grids.ravel()[self.possible[winners]],
            winner=lanes.take(second, winners),
            step_one=Cost(*map(self._on_grid, first.cost)),
            refined=Cost(*map(self._on_grid, second.cost)),
            ranking=ranking,
            authors_bits=self._on_grid(first.authors_bits),
        )
