"""The calibrator for the stochastic model: iterated filtering from the deterministic mode."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import jax
import numpy as np
from numpy.typing import NDArray

from mdl_jax import lanes
from mdl_jax.calibration.calibrators import Mode
from mdl_jax.calibration.counts import CountProgram, Window
from mdl_jax.calibration.mode import Fit
from mdl_jax.calibration.particles import ParticleFilter, Schedule
from mdl_jax.calibration.program import Program
from mdl_jax.errors import InputError

NEEDS_COUNTS = "--calibrator filter cannot fit --method evidence. Give --method mdl or base."

_CPU_WIDTH = 1
"""One lane's particles already fill a core's vector units. An accelerator vmaps the grid."""


@lanes.kernel(_CPU_WIDTH)
def _climb(engine: ParticleFilter, shared: tuple[Schedule, Any], lane: tuple[Window, Any]) -> Any:
    schedule, seed = shared
    return engine.climb(*lane, schedule, jax.random.key(seed))


@lanes.kernel(_CPU_WIDTH)
def _score(engine: ParticleFilter, _: None, lane: tuple[Window, Any, Any]) -> jax.Array:
    window, z, seed = lane
    score = engine.sweep(window, engine.swarm_at(z), 0.0, jax.random.key(seed))[1]
    return score + engine.program.prior_cost(z)


@dataclass(frozen=True)
class Filter(Mode):
    """IF2 on the stochastic model. Draws keep the curvature of the deterministic mode.

    Cui et al. use 1,200 to 3,000 `particles`, this `step_size`, and a `halving` of 50.
    """

    name: ClassVar[str] = "filter"
    particles: int = 200
    iterations: int = 10
    step_size: float = 0.02
    """The standard deviation of a day's step in each unconstrained parameter, at first."""
    halving: float = 2.5
    """The iterations in which the step halves."""
    steps_per_day: int = 6

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.particles < 2 or self.iterations < 1 or self.steps_per_day < 1:
            raise InputError(
                "The filter needs at least 2 particles, 1 iteration and 1 step a day. Raise them."
            )
        if not (self.step_size > 0 and self.halving > 0):
            raise InputError("The filter's step_size and halving must be positive. Raise them.")

    def _engine(self, program: Program) -> ParticleFilter:
        if not isinstance(program, CountProgram):
            raise InputError(NEEDS_COUNTS)
        return ParticleFilter(program, self.particles, self.steps_per_day)

    def locate(self, program: Program, data: Any, start: Any, rng: np.random.Generator) -> Fit:
        """The lanes share their random numbers, so a lane's result does not depend on its place."""
        engine, mode = self._engine(program), super().locate(program, data, start, rng)
        schedule = Schedule(self.iterations, float(self.step_size), float(self.halving))
        z, potential = _climb(engine, (schedule, rng.integers(2**63)), (data, mode.z))
        return mode._replace(
            z=z, potential=np.where(np.isfinite(mode.potential), potential, np.inf)
        )

    def log_likelihood(
        self, program: Program, data: Window, z: Any, rng: np.random.Generator
    ) -> NDArray[np.float64]:
        """An independent estimate for each lane, measured from a perfect fit as `Poisson` is."""
        seeds = rng.integers(2**63, size=len(z))
        return np.asarray(_score(self._engine(program), None, (data, z, seeds)))
