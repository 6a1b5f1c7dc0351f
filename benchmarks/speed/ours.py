"""The package's side of each comparison, on one simulated 42-day period."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

import mdl_jax as mj
from mdl_jax import lanes
from mdl_jax.calibration.counts import CountProgram
from mdl_jax.mdl.baseline import Calibration, base_infer
from mdl_jax.mdl.problem import Problem
from mdl_jax.mdl.search import ALPHA_GRID, Search
from mdl_jax.settings import STAGES

DAYS = 42
POPULATION = 4_000_000
STARTING_RATE = 0.23
WARMUP, DRAWS, CHAINS = 100, 1000, 2


def problem(days: int = DAYS) -> Problem:
    table = mj.simulate(0, days=days + 40, population=POPULATION, reported_rate=0.15)
    data = mj.read(table[40:], use="cases", cumulative=False)
    return Problem.of(data, CountProgram(mj.Saphire(), mj.Solver()), mj.Conventions())


def _baseline(posed: Problem) -> Calibration:
    rates, rng = np.array([STARTING_RATE]), np.random.default_rng(0)
    return base_infer(posed, [range(posed.data.days)], rates, mj.Mode(), rng)[0]


def gradient() -> Callable[[], Any]:
    """The gradient of each candidate's potential, at z = 0."""
    posed = problem()
    windows = posed.windows(range(DAYS), posed.starting_states(ALPHA_GRID))
    windows = posed.with_unreported(
        windows, windows.counts.reported * (1 / ALPHA_GRID[:, None] - 1)
    )
    unpadded = jax.tree.map(lambda leaf: leaf[:, :DAYS], (windows.counts, windows.weights))
    z, windows = jax.device_put(
        (np.zeros((len(ALPHA_GRID), 2)), windows._replace(counts=unpadded[0], weights=unpadded[1]))
    )
    compiled = jax.jit(jax.vmap(jax.grad(posed.program.potential)))
    return lambda: compiled(z, windows)


def search(stages: str, alphas: Any = ALPHA_GRID, days: int = DAYS) -> Callable[[], Any]:
    """Θ' and the exact cost at each α, after step 1 and any stages of step 2."""
    posed = problem(days)
    searcher = Search(posed, mj.Mode(), STAGES[stages], np.random.default_rng(0))

    baseline: list[Calibration] = []

    def work() -> Any:
        if not baseline:  # It shares step 1's kernels, so it belongs to the first, compiling call.
            baseline.append(lanes.take(_baseline(posed), np.zeros(len(alphas), int)))
        first = searcher.step_one(range(days), posed.starting_states(alphas), alphas, baseline[0])
        last = searcher.step_two(first, baseline[0])
        return last.calibration.course.theta, last.cost.bits

    return work


def sampling() -> Callable[[], Any]:
    """Draws of BaseInfer's (b, r), including the search for the mode and the warm-up."""
    posed = problem()

    def work() -> Any:
        window, fit, _ = lanes.take(_baseline(posed), 0)
        nuts = mj.Nuts(chains=CHAINS, draws=DRAWS, warmup=WARMUP)
        z = nuts.sample(posed.program, window, fit, np.random.default_rng(0)).z
        return [2, 1] / (1 + np.exp(-z))

    return work


def evidence(days: int, regions: int) -> Callable[[], Any]:
    tables = [mj.simulate(seed, days=days, population=10**8) for seed in range(regions)]
    datas = [mj.read(table, cumulative=False) for table in tables]
    return lambda: [
        mj.estimate(data, calibrator="mode").total_infections.estimate for data in datas
    ]
