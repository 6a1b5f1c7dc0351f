"""Infections from deaths, by Richardson-Lucy deconvolution (Goldstein et al., PNAS 106, 2009)."""

from dataclasses import dataclass
from math import ceil, inf, log, sqrt

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr

from mdl_jax.errors import InputError
from mdl_jax.formula.interpreter import Array

DEFAULT_IFR = 0.0068
"""The infection fatality ratio in the 2020 meta-analysis of Meyerowitz-Katz and Merone."""

RELIABLE_SHARE = 0.9
"""A day is reliable once this share of the deaths that it causes falls inside the data."""


@dataclass(frozen=True)
class Delay:
    """A lognormal time from infection to death, in days."""

    mean: float
    median: float

    def __post_init__(self) -> None:
        if not 1 <= self.median < self.mean <= 365:
            raise InputError(
                f"A delay with mean {self.mean} and median {self.median} cannot be used. "
                "Give a median of at least 1 day, and a larger mean of at most 365."
            )

    def probabilities(self) -> Array:
        """The chance of death 0, 1, 2, ... days after infection, to the nearest day."""
        spread = sqrt(2 * log(self.mean / self.median))
        longest = ceil(self.median * np.exp(3.5 * spread))
        below = ndtr(np.log((np.arange(longest + 1) + 0.5) / self.median) / spread)
        return np.diff(below, prepend=0.0) / below[-1]


DELAYS = {"paper": Delay(18.1, 16.8), "short": Delay(16.1, 14.8), "long": Delay(20.1, 18.8)}
"""The delay of Fajardo-Fontiveros et al. (2024), and their two sensitivity settings."""


@dataclass(frozen=True, eq=False)
class Deconvolution:
    """Each array has one entry for each day of the deaths.

    `observed_share` (the paper's q) is the share of a day's eventual deaths inside the data.
    """

    infections: Array
    expected_deaths: Array
    observed_share: Array
    iterations: int
    chi_square: float

    @property
    def reliable(self) -> NDArray[np.bool_]:
        """False on the last weeks, and before gaps, where the deaths have yet to tell."""
        return self.observed_share >= RELIABLE_SHARE

    @property
    def converged(self) -> bool:
        return self.chi_square < 1


def as_delay(delay: Delay | str) -> Delay:
    if isinstance(delay, Delay):
        return delay
    if delay not in DELAYS:
        raise InputError(f"There is no delay named {delay!r}. Choose {', '.join(DELAYS)}.")
    return DELAYS[delay]


def check_ifr(ifr: float) -> None:
    if not 0 < ifr <= 1:
        raise InputError(f"The fatality ratio {ifr} is not in (0, 1]. Give 0.68% as --ifr 0.0068.")


def deconvolve(
    deaths: ArrayLike,
    *,
    ifr: float = DEFAULT_IFR,
    delay: Delay | str = "paper",
    max_iterations: int = 50,
) -> Deconvolution:
    """Daily infections from daily `deaths`, in which NaN marks a missing day.

    Equations 4 to 7 of Fajardo-Fontiveros et al. (2024). Iteration stops when the normalised χ²
    first falls below 1, that is, when what is left looks like Poisson noise. Real reports are
    noisier than that, so pass their 7-day `trailing_mean`. `max_iterations` ends a run that never
    gets there, since further iterations turn reporting artefacts into waves.
    """
    check_ifr(ifr)
    kernel = as_delay(delay).probabilities()
    counts = np.asarray(deaths, dtype=np.float64)
    if counts.ndim != 1 or np.any(counts < 0) or np.any(np.isinf(counts)):
        raise InputError("Deaths must be one series of daily counts, none negative or infinite.")
    if not np.nansum(counts) > 0:
        raise InputError("There are no deaths to deconvolve. Give a longer series.")
    known = np.isfinite(counts)
    counts = np.where(known, counts, 0.0)
    lead = len(kernel) - 1  # Infections this long before the first day still cause deaths in it.

    share = np.convolve(known.astype(np.float64), kernel[::-1])
    death_days = np.arange(-lead, len(counts)) + kernel.argmax()
    fatal = np.interp(death_days, np.flatnonzero(known), counts[known])
    # The update multiplies, so a day that started at zero could never leave it.
    fatal = np.maximum(fatal, min(0.01, 0.01 * counts[known].mean()))

    iterations, chi_square = 0, inf
    while True:
        expected = np.maximum(np.convolve(fatal, kernel, "valid"), 1e-100)
        chi_square = float(np.mean(((expected - counts) ** 2 / expected)[known]))
        if chi_square < 1 or iterations >= max_iterations:
            break
        credit = np.convolve(counts / expected, kernel[::-1])
        fatal *= np.divide(credit, share, out=np.ones_like(share), where=share > 1e-3)
        iterations += 1
    return Deconvolution(fatal[lead:] / ifr, expected, share[lead:], iterations, chi_square)
