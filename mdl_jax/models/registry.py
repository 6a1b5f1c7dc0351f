"""Finding a model by name or in a user's file, checking it, and describing it for a saved run."""

from __future__ import annotations

import dataclasses
import math
import runpy
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import jax
from numpyro.distributions import Distribution

from mdl_jax.errors import InputError
from mdl_jax.models.generations import typical_parameters
from mdl_jax.models.model import Model
from mdl_jax.models.saphire import Saphire
from mdl_jax.models.seir_hd import SeirHd

BUILT_IN: Mapping[str, type[Model]] = {"saphire": Saphire, "seir-hd": SeirHd}


def find_model(name: str) -> Model:
    """`saphire`, `seir-hd`, or `FILE.py:NAME`, which runs that file."""
    if name.lower() in BUILT_IN:
        return BUILT_IN[name.lower()]()
    path, _, attribute = name.rpartition(":")
    if not path.endswith(".py"):
        raise InputError(f"There is no model {name!r}. Give saphire, seir-hd or FILE.py:NAME.")
    if not Path(path).is_file():
        raise InputError(f"The model file {path} does not exist. Check the path in --model.")
    try:
        found = runpy.run_path(path, run_name="mdl_jax_user_model").get(attribute)
        model = found() if isinstance(found, type) else found
    except Exception as error:
        raise InputError(
            f"{name} failed with {type(error).__name__}: {error}. Mend that file."
        ) from error
    if not isinstance(model, Model):
        raise InputError(f"{path} has no subclass of mdl_jax.Model called {attribute!r}. Name one.")
    return model


def with_constants(model: Model, constants: Mapping[str, Any]) -> Model:
    """A copy of the model with some of its fields changed."""
    if not constants:
        return model
    known = _constants(model)
    for name in constants:
        if name not in known:
            raise InputError(
                f"The model {model.name} has no constant {name!r}. "
                f"It has: {', '.join(known) or 'none'}."
            )
    changed = dataclasses.replace(model, **constants)  # type: ignore[type-var]
    check_model(changed)
    return changed


def _constants(model: Model) -> dict[str, Any]:
    if not dataclasses.is_dataclass(model):
        return {}
    return {field.name: getattr(model, field.name) for field in dataclasses.fields(model)}


def describe_model(model: Model) -> dict[str, Any]:
    """Plain data about the model, from which `rebuild_model` restores a built-in one."""
    constants = {
        name: value if isinstance(value, int | float | str | None) else str(value)
        for name, value in _constants(model).items()
    }
    built_in = type(model) in BUILT_IN.values()
    return {"name": model.name, "built_in": built_in, "constants": constants}


def rebuild_model(description: Mapping[str, Any]) -> Model | None:
    """The built-in model of a saved run. A user's model gives None: loading runs no code."""
    if not description["built_in"]:
        return None
    constants = {
        name: date.fromisoformat(value) if isinstance(value, str) else value
        for name, value in description["constants"].items()
    }
    return with_constants(BUILT_IN[description["name"]](), constants)


def check_model(model: Model) -> None:
    """Refuse a model that breaks the protocol, before anything compiles."""
    if not isinstance(model, Model):
        raise InputError(f"{model!r} is not a model. Give an instance, such as mdl_jax.Saphire().")
    try:
        fault = _fault(model)
    except Exception as error:
        fault = f"fails with {type(error).__name__}: {str(error).splitlines()[0]}"
    if fault:
        raise InputError(f"The model {model.name} {fault}. See docs/models.md.")


def _fault(model: Model) -> str | None:
    if type(model).__hash__ is None:
        return "is not hashable: declare it with @dataclass(frozen=True)"
    priors = model.priors()
    for name, prior in priors.items():
        if not isinstance(prior, Distribution) or prior.shape():
            return f"needs a scalar NumPyro distribution as the prior of {name!r}"
    for name in filter(None, (model.transmission, model.reporting, model.seeding)):
        if name not in priors:
            return f"names the parameter {name!r}, which has no prior"
    named = {*model.symptomatic, *model.silent, *filter(None, [model.dead])}

    def trial(state: dict[str, Any], theta: dict[str, Any]) -> Any:
        flows = model.flows(0.0, state, theta, 1e6)
        named.update(name for pair in flows for name in pair)
        reported, unreported = model.incidence(flows, theta)
        return reported + unreported

    point = dict.fromkeys(model.compartments, 1.0), dict(typical_parameters(model))
    jax.eval_shape(trial, *point)
    if not math.isfinite(trial(*point)):
        return "has an incidence that is not finite at its priors' means"
    if unknown := sorted(named - set(model.compartments)):
        return f"uses {unknown[0]!r}, which is not among its compartments"
    return None
