"""Digests of all that a region's result depends on, so that no other result is ever reused."""

from __future__ import annotations

import dataclasses
import hashlib
import inspect
import linecache
import marshal
import re
from typing import Any

import jax
import numpy as np

from mdl_jax import storage
from mdl_jax.data import Surveillance
from mdl_jax.models import Model
from mdl_jax.models.generations import typical_parameters
from mdl_jax.runtime import in_float64
from mdl_jax.settings import Settings


def of_settings(settings: Settings) -> str:
    model = settings.model
    return _digest([settings.describe(), storage.versions(), _sources(model), _equations(model)])


def of_region(data: Surveillance, settings_fingerprint: str) -> str:
    """The input's path is left out: a file that moves keeps its results."""
    return _digest([settings_fingerprint, dataclasses.asdict(data) | {"source": ""}])


def _digest(value: Any) -> str:
    return hashlib.sha256(storage.to_json(value).encode()).hexdigest()


def _sources(model: Model) -> list[str]:
    """The files or notebook cells that define the model's methods, or else their bytecode."""
    sources = set()
    for kind in type(model).__mro__:
        for name, member in vars(kind).items():
            if inspect.isfunction(member) and not name.startswith("__"):
                code = member.__code__
                linecache.checkcache(code.co_filename)
                text = "".join(linecache.getlines(code.co_filename))
                sources.add(text or marshal.dumps(code, 2).hex())
    return sorted(sources)


@in_float64
def _equations(model: Model) -> list[Any]:
    """The model as it computes, which also reflects what its source takes from elsewhere."""

    def rates(day: Any, state: Any, theta: Any, population: Any) -> Any:
        flows = model.flows(day, state, theta, population)
        densities = {name: prior.log_prob(theta[name]) for name, prior in model.priors().items()}
        return dict(flows), model.incidence(flows, theta), densities

    state = dict.fromkeys(model.compartments, 1.0)
    traced = jax.make_jaxpr(rates)(0.0, state, dict(typical_parameters(model)), 1.0)
    without_addresses = re.sub(r" at 0x[0-9a-f]+", "", str(traced))
    return [without_addresses, [np.asarray(constant) for constant in traced.consts]]
