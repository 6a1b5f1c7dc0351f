"""The protocol that every compartmental model follows, built-in or a user's own."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from datetime import date
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from numpyro.distributions import Distribution

Scalar = Any
"""A float, or a JAX scalar while the model is being traced."""

State = Mapping[str, Scalar]
"""People in each compartment, by name."""

Parameters = Mapping[str, Scalar]
"""The calibrated parameters Θ, by name."""

Flows = Mapping[tuple[str, str], Scalar]
"""People a day who move from one compartment to another."""


def day_number(day: date) -> float:
    """The `day` that `Model.flows` receives on a calendar date."""
    return float(day.toordinal())


class Model(ABC):
    """A compartmental model: name the compartments, then give priors, flows and incidence.

    Make a subclass a frozen dataclass whose fields are its fixed constants. Equal models then
    share their compilations. The vector field, the stochastic form, Rt and isolation scenarios
    all follow from the flows.
    """

    compartments: ClassVar[tuple[str, ...]]
    """The susceptible compartment comes first. Every flow out of it is an infection."""

    transmission: ClassVar[str]
    """The parameter that multiplies every flow out of the susceptible compartment."""

    reporting: ClassVar[str]
    """The parameter, a share, that sets how many infections are reported."""

    dead: ClassVar[str | None] = None
    """The compartment of the dead, if the model has one. Deaths are then fitted too."""

    symptomatic: ClassVar[tuple[str, ...]] = ()
    """Compartments of people with symptoms, for the symptomatic rate and for scenarios."""

    silent: ClassVar[tuple[str, ...]] = ()
    """Compartments of infectious people without symptoms, for scenarios."""

    seeding: ClassVar[str | None] = None
    """A parameter that multiplies the infected of the starting state, if one is calibrated."""

    @abstractmethod
    def priors(self) -> Mapping[str, Distribution]:
        """A scalar NumPyro prior for each calibrated parameter."""

    @abstractmethod
    def flows(self, day: Scalar, state: State, theta: Parameters, population: Scalar) -> Flows:
        """People a day along each (source, destination) pair. Use `jax.numpy` for any maths.

        `day` is the `day_number` of the date, and holds for the whole day.
        """

    @abstractmethod
    def incidence(self, flows: Flows, theta: Parameters) -> tuple[Scalar, Scalar]:
        """New reported and new unreported infections a day."""

    def starting_state(self, cases: NDArray[np.float64], rate: float) -> State | None:
        """The non-susceptible people when the daily `cases` begin, if `rate` of all are reported.

        Return None, the default, for the mix that steady growth at the cases' pace produces.
        """
        return None

    def isolating_reported(self, rate: Scalar, theta: Parameters) -> Mapping[str, Scalar]:
        """The share of each compartment that is reported, when `rate` of all infections are."""
        return dict.fromkeys(self.symptomatic, rate)

    @property
    def name(self) -> str:
        return type(self).__name__

    def vector_field(
        self, day: Scalar, state: State, theta: Parameters, population: Scalar
    ) -> dict[str, Scalar]:
        """The change of each compartment per day."""
        return net_change(self.compartments, self.flows(day, state, theta, population))


def net_change(compartments: tuple[str, ...], flows: Flows) -> dict[str, Scalar]:
    """Inflow less outflow for each compartment. The changes sum to zero."""
    change: dict[str, Scalar] = dict.fromkeys(compartments, 0.0)
    for (source, destination), people in flows.items():
        change[source] = change[source] - people
        change[destination] = change[destination] + people
    return change


def infection_flow(model: Model, flows: Flows) -> Scalar:
    """New infections a day: all that leaves the susceptible compartment."""
    return sum(people for (source, _), people in flows.items() if source == model.compartments[0])
