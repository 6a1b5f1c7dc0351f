"""A NumPyro model as a function of one unconstrained vector, with its Fisher curvature."""

from __future__ import annotations

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpyro
from numpyro import handlers
from numpyro.distributions import Distribution, biject_to


class Linearised(NamedTuple):
    """One observed site at a point: its cost in nats, and how its predictor answers to z."""

    cost: Any
    gradient: Any
    predictor: Any
    jacobian: Any
    information: Any

    @property
    def curvature(self) -> Any:
        return (self.jacobian.T * self.information) @ self.jacobian


class Program(ABC):
    """A NumPyro model, called with its data. Subclasses are frozen dataclasses.

    Latent sites come from `priors`, and observed sites use a `Likelihood`. `z` is every latent
    value on the real line, in the order of `priors`.
    """

    @abstractmethod
    def priors(self) -> Mapping[str, Distribution]: ...

    @abstractmethod
    def observe(self, latent: Mapping[str, jax.Array], data: Any) -> None:
        """Solve the model, and declare the observed sites with `numpyro.sample`."""

    def __call__(self, data: Any) -> None:
        latent = {name: numpyro.sample(name, prior) for name, prior in self.priors().items()}
        self.observe(latent, data)

    @functools.cached_property
    def layout(self) -> dict[str, slice]:
        """Where each latent site lies in z."""
        slices, start = {}, 0
        for name, prior in self.priors().items():
            slices[name] = slice(start, start := start + math.prod(prior.shape()))
        return slices

    @property
    def size(self) -> int:
        return max(place.stop for place in self.layout.values())

    def constrain(self, z: jax.Array) -> dict[str, jax.Array]:
        return {
            name: biject_to(prior.support)(z[self.layout[name]].reshape(prior.shape()))
            for name, prior in self.priors().items()
        }

    def unconstrain(self, latent: Mapping[str, Any]) -> jax.Array:
        priors = self.priors().items()
        return jnp.hstack([biject_to(p.support).inv(latent[name]) for name, p in priors])

    def prior_cost(self, z: jax.Array) -> jax.Array:
        """Minus the log prior density of z."""
        cost = jnp.zeros(())
        for name, prior in self.priors().items():
            free, transform = z[self.layout[name]].reshape(prior.shape()), biject_to(prior.support)
            value = transform(free)
            cost -= prior.log_prob(value).sum() + transform.log_abs_det_jacobian(free, value).sum()
        return cost

    def _observed(self, z: jax.Array, data: Any) -> dict[str, Any]:
        trace = handlers.trace(handlers.substitute(self, self.constrain(z))).get_trace(data)
        return {name: site for name, site in trace.items() if site.get("is_observed")}

    def costs(self, z: jax.Array, data: Any) -> dict[str, jax.Array]:
        """Nats for the prior and for each observed site."""
        sites = self._observed(z, data).items()
        observed = {name: -site["fn"].log_prob(site["value"]).sum() for name, site in sites}
        return {"prior": self.prior_cost(z), **observed}

    def potential(self, z: jax.Array, data: Any) -> jax.Array:
        """Minus the log posterior density, up to a constant. NaN where it is undefined."""
        return jnp.asarray(sum(self.costs(z, data).values()))

    def linearise(self, z: jax.Array, data: Any) -> dict[str, Linearised]:
        """The prior and each observed site to second order, from one forward-mode solve."""

        def outputs(z: jax.Array) -> tuple[Any, Any]:
            moving, fixed = {}, {}
            for name, site in self._observed(z, data).items():
                cost = -site["fn"].log_prob(site["value"]).sum()
                moving[name] = cost, site["fn"].predictor.ravel()
                fixed[name] = cost, site["fn"].predictor.ravel(), site["fn"].information.ravel()
            return moving, fixed

        slopes, values = jax.jacfwd(outputs, has_aux=True)(z)
        sites = {
            name: Linearised(cost, slopes[name][0], predictor, slopes[name][1], information)
            for name, (cost, predictor, information) in values.items()
        }
        # The priors are independent, so one product with ones gives their Hessian's diagonal.
        (cost, gradient), (_, diagonal) = jax.jvp(
            jax.value_and_grad(self.prior_cost), (z,), (jnp.ones_like(z),)
        )
        prior = Linearised(cost, gradient, z, jnp.eye(z.size), jnp.maximum(diagonal, 1e-3))
        return {"prior": prior, **sites}
