"""SAPHIRE (Hao et al., Nature 584, 2020)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from numpyro import distributions as dist

from mdl_jax.models.model import Flows, Model, Parameters, Scalar, State


@dataclass(frozen=True)
class Saphire(Model):
    """Susceptible, exposed, presymptomatic, ascertained, unascertained, isolated, removed.

    Calibrates `transmission` (b) and `ascertainment` (r). Infections are counted at onset,
    P/Dp. The constants are Table S3 of Cui et al.'s MDLInfer supplement.
    """

    unascertained_infectiousness: float = 0.55
    latent_days: float = 2.9
    presymptomatic_days: float = 2.3
    infectious_days: float = 2.9
    days_to_isolation: float = 6.0
    isolation_days: float = 30.0

    compartments = ("S", "E", "P", "I", "A", "H", "R")
    transmission = "transmission"
    reporting = "ascertainment"
    silent = ("P", "A")

    @property
    def name(self) -> str:
        return "saphire"

    def priors(self) -> Mapping[str, dist.Distribution]:
        return {"transmission": dist.Uniform(0.0, 2.0), "ascertainment": dist.Beta(7.3, 24.6)}

    def flows(self, day: Scalar, state: State, theta: Parameters, population: Scalar) -> Flows:
        infectious = state["I"] + self.unascertained_infectiousness * (state["P"] + state["A"])
        onsets = state["P"] / self.presymptomatic_days
        return {
            ("S", "E"): theta["transmission"] / population * state["S"] * infectious,
            ("E", "P"): state["E"] / self.latent_days,
            ("P", "I"): theta["ascertainment"] * onsets,
            ("P", "A"): (1 - theta["ascertainment"]) * onsets,
            ("I", "H"): state["I"] / self.days_to_isolation,
            ("I", "R"): state["I"] / self.infectious_days,
            ("A", "R"): state["A"] / self.infectious_days,
            ("H", "R"): state["H"] / self.isolation_days,
        }

    def incidence(self, flows: Flows, theta: Parameters) -> tuple[Scalar, Scalar]:
        return flows["P", "I"], flows["P", "A"]

    def starting_state(self, cases: NDArray[np.float64], rate: float) -> State:
        """The next two days' onsets are presymptomatic, and the three after them exposed."""
        return {
            "E": cases[2:5].sum() / rate,
            "P": cases[:2].sum() / rate,
            "I": cases[0],
            "A": cases[0] * (1 - rate) / rate,
        }

    def isolating_reported(self, rate: Scalar, theta: Parameters) -> Mapping[str, Scalar]:
        return {"I": 1.0}
