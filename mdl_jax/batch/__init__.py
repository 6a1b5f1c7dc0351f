"""Many regions, on this machine or on a Dask cluster.

Importing this package does not import JAX, so a Dask scheduler or worker stays small.
"""

from mdl_jax.batch.estimate import estimate_regions
from mdl_jax.batch.result import Batch, load

__all__ = ["Batch", "estimate_regions", "load"]
