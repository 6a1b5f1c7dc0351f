"""What a method hands back, before it is joined with the data and the settings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mdl_jax.calibration.posterior import Posterior
from mdl_jax.results.paths import Outlook, Paths


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    paths: Paths
    outlook: Outlook
    infected_before: NDArray[np.float64]
    """Infections before the first day, for each row of `paths`. They are in no total."""
    posterior: Posterior
    cost_profile: pd.DataFrame
    periods: list[dict[str, Any]]
    diagnostics: Mapping[str, Any]
    basis: Mapping[str, Any]
    """What the answer rests on: `statements`, with `sensitivity` or `contributions` in numbers."""
    warnings: tuple[str, ...]
