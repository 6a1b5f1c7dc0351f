"""The calibrators behind one protocol: where Θ lies, and how sure that is."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mdl_jax import lanes
from mdl_jax.calibration.mode import Fit, find_mode
from mdl_jax.calibration.nuts import Chains, run_nuts
from mdl_jax.calibration.program import Program
from mdl_jax.errors import InputError

LANE_WIDTH = 25
"""Lanes in a chunk of small problems: the 99-point grid makes four."""


@lanes.kernel(LANE_WIDTH)
def _modes(program: Program, _: None, lane: tuple[Any, Any]) -> Fit:
    return find_mode(program, *lane)


@dataclass(frozen=True)
class Mode:
    """The posterior mode with Laplace draws. The other calibrators override one of its steps."""

    name: ClassVar[str] = "mode"
    chains: int = 4
    draws: int = 250

    def __post_init__(self) -> None:
        if self.chains < 1 or self.draws < 10:
            raise InputError("A calibrator needs at least 1 chain and 10 draws. Raise them.")

    def locate(self, program: Program, data: Any, start: Any, rng: np.random.Generator) -> Fit:
        """Θ for each lane of `data`, searched for from `start`."""
        fit: Fit = _modes(program, None, (data, start))
        return fit

    def sample(self, program: Program, data: Any, fit: Fit, rng: np.random.Generator) -> Chains:
        """Draws around the fit of one problem."""
        whitened = rng.standard_normal((self.chains, self.draws, program.size))
        return Chains(fit.z + whitened @ fit.scale().T, whitened, {})


@dataclass(frozen=True)
class Nuts(Mode):
    """Rank the grid at the mode, and run NUTS for the baseline and the winner."""

    name: ClassVar[str] = "nuts"
    warmup: int = 100

    def sample(self, program: Program, data: Any, fit: Fit, rng: np.random.Generator) -> Chains:
        data, centre, scale = lanes.repeat((data, fit.z, fit.scale()), self.chains)
        return self.run(program, data, centre, scale, rng)

    def run(
        self, program: Program, data: Any, centre: Any, scale: Any, rng: np.random.Generator
    ) -> Chains:
        """One chain for each lane."""
        return run_nuts(program, data, centre, scale, rng, warmup=self.warmup, draws=self.draws)


@dataclass(frozen=True)
class NutsGrid(Nuts):
    """Run NUTS at every grid point, and rank the grid at the posterior means."""

    name: ClassVar[str] = "nuts-grid"

    def locate(self, program: Program, data: Any, start: Any, rng: np.random.Generator) -> Fit:
        fit = super().locate(program, data, start, rng)
        return fit._replace(z=self.run(program, data, fit.z, fit.scale(), rng).z.mean(axis=1))


Calibrator = Mode
"""Any calibrator: `Mode` or a subclass of it."""
