"""Closed-form formulas that turn a day's cases and tests into that day's infections.

After Fajardo-Fontiveros et al., PLoS Comput. Biol. 20 (2024). Start with `fit_formula`.
"""

from mdl_jax.formula.deconvolution import DELAYS, Deconvolution, Delay, deconvolve
from mdl_jax.formula.ensemble import Ensemble, Formula
from mdl_jax.formula.fit import fit_formula
from mdl_jax.formula.result import FormulaFit, load
from mdl_jax.formula.series import trailing_mean

__all__ = [
    "DELAYS",
    "Deconvolution",
    "Delay",
    "Ensemble",
    "Formula",
    "FormulaFit",
    "deconvolve",
    "fit_formula",
    "load",
    "trailing_mean",
]
