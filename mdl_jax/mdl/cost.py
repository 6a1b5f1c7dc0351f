"""The description length of a candidate (equation 9 of the MDLInfer supplement)."""

from __future__ import annotations

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from mdl_jax.mdl.codes import Code, real_bits, vector_bits


class Known(NamedTuple):
    """What is the same for every candidate: D_reported, Θ̂, D_reported(Θ̂), and the real days."""

    cases: Any
    baseline_theta: Any
    baseline_reported: Any
    present: Any


class Calibrated(NamedTuple):
    """A candidate's calibration: Θ', its reported rate α' (equation 4), and D(Θ')."""

    theta: Any
    rate: Any
    total: Any


class Cost(NamedTuple):
    """The four parts of the message, in bits."""

    baseline_bits: Any
    """COST(Θ̂)"""
    parameter_bits: Any
    """COST(Θ' - Θ̂)"""
    infection_bits: Any
    """COST(α'·D - D_reported(Θ̂))"""
    data_bits: Any
    """COST((D - D_reported)/(1 - α') - D(Θ'))"""

    @property
    def bits(self) -> Any:
        return self.baseline_bits + self.parameter_bits + self.infection_bits + self.data_bits


def data_residual(infections: Any, known: Known, calibrated: Calibrated) -> jax.Array:
    """The series that equation 8 sends."""
    return (infections - known.cases) / (1 - calibrated.rate) - calibrated.total


def description_length(
    infections: Any, known: Known, calibrated: Calibrated, code: Code = real_bits
) -> Cost:
    """The cost of the daily total `infections`, D. Pass `smooth_real_bits` to differentiate it."""
    return Cost(
        vector_bits(known.baseline_theta, code=code),
        vector_bits(calibrated.theta - known.baseline_theta, code=code),
        vector_bits(calibrated.rate * infections - known.baseline_reported, known.present, code),
        vector_bits(data_residual(infections, known, calibrated), known.present, code),
    )


def reported_rate(reported: Any, total: Any) -> jax.Array:
    """Equations 2 and 4, kept below 1 because the cost divides by 1 - α'."""
    return jnp.minimum(reported.sum(-1) / jnp.maximum(total.sum(-1), 1e-300), 1 - 1e-9)
