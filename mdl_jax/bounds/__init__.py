"""A ceiling on infections per reported case, from the SI-kJα model.

Srivastava and Prasanna (2020), "Data-driven Identification of Number of Unreported Cases for
COVID-19: Bounds and Limitations". Equation numbers in this package are that paper's.
"""

from mdl_jax.bounds.estimate import estimate_bounds
from mdl_jax.bounds.model import Outbreak, SIkJAlpha
from mdl_jax.bounds.reliability import Learner, peak_share, solve_delta
from mdl_jax.bounds.result import Bounds, Window, load

__all__ = [
    "Bounds",
    "Learner",
    "Outbreak",
    "SIkJAlpha",
    "Window",
    "estimate_bounds",
    "load",
    "peak_share",
    "solve_delta",
]
