"""Compartmental models behind one protocol, and the solver that steps them."""

from mdl_jax.models.model import Flows, Model, Parameters, Scalar, State, day_number
from mdl_jax.models.saphire import Saphire
from mdl_jax.models.seir_hd import SeirHd
from mdl_jax.models.solver import Incidence, Rk4, Solver

__all__ = [
    "Flows",
    "Incidence",
    "Model",
    "Parameters",
    "Rk4",
    "Saphire",
    "Scalar",
    "SeirHd",
    "Solver",
    "State",
    "day_number",
]
