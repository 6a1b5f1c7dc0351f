"""What the isolation scenarios do to reported cases."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from benchmarks.paper.beds import Outcome
from benchmarks.paper.published import REMAINING_INFECTIOUSNESS

SCENARIOS = (
    "Nobody",
    "The reported",
    "The symptomatic",
    *(f"The symptomatic and {share}% of the silent" for share in (25, 50, 75)),
)
REPORTED, SYMPTOMATIC, SOME_SILENT = 1, 2, slice(3, None)


@dataclass(frozen=True)
class Isolation:
    cases: NDArray[np.float64]
    """Projected reported cases, with axes (scenario, variant, day)."""

    @classmethod
    def of(cls, outcome: Outcome, method: str, remaining: float = 0.5) -> Isolation:
        untouched = outcome.arrays[f"{method}_reported"][None, :, outcome.observed_days :]
        isolated = outcome.arrays[f"{method}_scenarios"][REMAINING_INFECTIOUSNESS.index(remaining)]
        return cls(np.concatenate([untouched, isolated]))

    def averted(self) -> NDArray[np.float64]:
        return 1 - self.cases.sum(axis=-1) / self.cases[0].sum(axis=-1)

    def falling(self) -> NDArray[np.bool_]:
        """Whether the last day has fewer cases than the day a week before it."""
        return self.cases[..., -1] < self.cases[..., -8]
