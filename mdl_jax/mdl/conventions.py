"""The numerical choices that the MDLInfer paper leaves to its scripts."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from mdl_jax.errors import InputError


@dataclass(frozen=True)
class Conventions:
    """How counts become CALIBRATE's input. `CONVENTIONS` holds the named sets."""

    name: str = "standard"
    solver: str = "rk4"
    smoothing_days: int = 14
    unreported_weight: float = 0.1
    """w: the weight of a candidate's unreported counts, relative to the reported."""
    case_weight_beside_deaths: float = 0.1
    """The weight of the reported counts when deaths, at weight 1, are fitted too."""
    tempering: float = 1.0
    whole_people: bool = False
    """Round the counts and the starting state, and floor each day of a step-1 D."""
    extra_start: tuple[tuple[str, float], ...] = ()
    """People put in a compartment at the start, where the model has it."""

    def __post_init__(self) -> None:
        if self.smoothing_days < 1:
            raise InputError("Smoothing needs at least 1 day. Give --smoothing 1 to turn it off.")
        if not min(self.unreported_weight, self.case_weight_beside_deaths, self.tempering) > 0:
            raise InputError("The likelihood's weights must be positive. Raise them.")


CONVENTIONS: Mapping[str, Conventions] = {
    "standard": Conventions(),
    # The released scripts of Cui et al. take base-10 logarithms, which tempers the likelihood.
    "authors": Conventions(
        name="authors",
        solver="euler",
        tempering=1 / math.log(10),
        whole_people=True,
        extra_start=(("H", 27.0),),
    ),
}
