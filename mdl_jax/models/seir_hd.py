"""SEIR+HD (Kain et al., Epidemics 34, 2021), with the reporting that MDLInfer adds."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import jax.numpy as jnp
from numpyro import distributions as dist

from mdl_jax.models.model import Flows, Model, Parameters, Scalar, State, day_number


@dataclass(frozen=True)
class SeirHd(Model):
    """Ten compartments that split the infected by symptoms, and follow them to hospital and death.

    Calibrates `transmission` (β0), `asymptomatic` (α), `reported_symptomatic` (α1), `seeding`
    (E0, as a multiple of the starting state) and, given a shelter date, `shelter_contacts` (σ).
    The constants are Table S5 of Cui et al.'s MDLInfer supplement; each `_rate` is per day.
    """

    work_from_home: date | None = None
    shelter: date | None = None
    work_from_home_contacts: float = 0.8125
    asymptomatic_infectiousness: float = 0.425
    presymptomatic_infectiousness: float = 1.0
    mild_infectiousness: float = 1.0
    severe_infectiousness: float = 1.0
    incubation_rate: float = 0.2857
    onset_rate: float = 0.6667
    asymptomatic_recovery_rate: float = 0.1429
    mild_recovery_rate: float = 0.1818
    admission_rate: float = 0.1818
    discharge_rate: float = 0.0667
    death_rate: float = 0.0752
    severe_share: float = 0.0656
    hospital_fatality: float = 0.1375

    compartments = ("S", "E", "I_P", "I_S", "I_M", "I_A", "H_D", "H_R", "R", "D")
    transmission = "transmission"
    reporting = "reported_symptomatic"
    dead = "D"
    symptomatic = ("I_S", "I_M")
    silent = ("I_P", "I_A")
    seeding = "seeding"

    @property
    def name(self) -> str:
        return "seir-hd"

    def priors(self) -> Mapping[str, dist.Distribution]:
        """The paper gives none. These are wide, and the asymptomatic share centres on Table S5.

        After the shelter date only the product β0·σ shows in the data. Log-normal priors keep
        that ridge straight, which NUTS needs.
        """
        priors = {
            "transmission": dist.LogNormal(math.log(0.4), 1.0),
            "asymptomatic": dist.Beta(3.9, 4.1),
            "reported_symptomatic": dist.Beta(2.0, 2.0),
            "seeding": dist.LogNormal(0.0, 1.0),
        }
        if self.shelter is not None:
            priors["shelter_contacts"] = dist.LogNormal(math.log(0.35), 0.4)
        return priors

    def contacts(self, day: Scalar, theta: Parameters) -> Scalar:
        """The share of usual contacts that the interventions leave."""
        share: Scalar = 1.0
        if self.work_from_home is not None:
            started = day >= day_number(self.work_from_home)
            share = jnp.where(started, self.work_from_home_contacts, share)
        if self.shelter is not None:
            share = jnp.where(day >= day_number(self.shelter), theta["shelter_contacts"], share)
        return share

    def flows(self, day: Scalar, state: State, theta: Parameters, population: Scalar) -> Flows:
        infectious = (
            self.asymptomatic_infectiousness * state["I_A"]
            + self.presymptomatic_infectiousness * state["I_P"]
            + self.mild_infectiousness * state["I_M"]
            + self.severe_infectiousness * state["I_S"]
        )
        beta = theta["transmission"] * self.contacts(day, theta)
        incubated = self.incubation_rate * state["E"]
        onsets = self.onset_rate * state["I_P"]
        admitted = self.admission_rate * state["I_S"]
        return {
            ("S", "E"): beta / population * state["S"] * infectious,
            ("E", "I_A"): theta["asymptomatic"] * incubated,
            ("E", "I_P"): (1 - theta["asymptomatic"]) * incubated,
            ("I_P", "I_S"): self.severe_share * onsets,
            ("I_P", "I_M"): (1 - self.severe_share) * onsets,
            ("I_S", "H_D"): self.hospital_fatality * admitted,
            ("I_S", "H_R"): (1 - self.hospital_fatality) * admitted,
            ("I_A", "R"): self.asymptomatic_recovery_rate * state["I_A"],
            ("I_M", "R"): self.mild_recovery_rate * state["I_M"],
            ("H_R", "R"): self.discharge_rate * state["H_R"],
            ("H_D", "D"): self.death_rate * state["H_D"],
        }

    def incidence(self, flows: Flows, theta: Parameters) -> tuple[Scalar, Scalar]:
        onsets = flows["I_P", "I_S"] + flows["I_P", "I_M"]
        share = theta["reported_symptomatic"]
        return share * onsets, (1 - share) * onsets + flows["E", "I_A"]

    def isolating_reported(self, rate: Scalar, theta: Parameters) -> Mapping[str, Scalar]:
        return dict.fromkeys(self.symptomatic, jnp.minimum(rate / (1 - theta["asymptomatic"]), 1))
