"""Files and DataFrames in, one validated `Surveillance` out."""

from mdl_jax.data.surveillance import Counts, Surveillance, Survey

__all__ = ["Counts", "Surveillance", "Survey"]
