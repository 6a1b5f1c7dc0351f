"""A model of your own. Run it with: mdl-jax estimate cases.csv --model seirm.py:Seirm --out run"""

from collections.abc import Mapping
from dataclasses import dataclass

from numpyro import distributions as dist

from mdl_jax.models import Flows, Model, Parameters, Scalar, State


@dataclass(frozen=True)
class Seirm(Model):
    """Susceptible, exposed, infectious, recovered and dead."""

    latent_days: float = 3.0
    infectious_days: float = 5.0
    fatality: float = 0.007

    compartments = ("S", "E", "I", "R", "M")
    transmission = "beta"
    reporting = "reported"
    dead = "M"
    symptomatic = ("I",)

    def priors(self) -> Mapping[str, dist.Distribution]:
        return {"beta": dist.LogNormal(-1.0, 1.0), "reported": dist.Beta(2.0, 5.0)}

    def flows(self, day: Scalar, state: State, theta: Parameters, population: Scalar) -> Flows:
        leaving = state["I"] / self.infectious_days
        return {
            ("S", "E"): theta["beta"] * state["S"] * state["I"] / population,
            ("E", "I"): state["E"] / self.latent_days,
            ("I", "R"): (1 - self.fatality) * leaving,
            ("I", "M"): self.fatality * leaving,
        }

    def incidence(self, flows: Flows, theta: Parameters) -> tuple[Scalar, Scalar]:
        onsets = flows["E", "I"]
        return theta["reported"] * onsets, (1 - theta["reported"]) * onsets
