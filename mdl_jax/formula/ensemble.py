"""What training leaves for a region: a weighted sample of formulas for the exponent n(T, C)."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from datetime import date
from math import isfinite
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdl_jax.formula.interpreter import Array, evaluate
from mdl_jax.formula.operators import PARAMETERS
from mdl_jax.formula.printing import to_latex, to_text
from mdl_jax.formula.trees import Tree, is_tree, parameter_count


@dataclass(frozen=True)
class Formula:
    """A closed form for n. `nats` is its description length, over all regions that share it."""

    tree: Tree
    parameters: tuple[float, ...]
    nats: float

    def __call__(self, tested: ArrayLike, cases: ArrayLike) -> Array:
        """n for a share of the population tested and a count of cases; NaN where undefined."""
        tested, cases = np.broadcast_arrays(np.asarray(tested, float), np.asarray(cases, float))
        return evaluate(self.tree, self.parameters, tested, cases)

    @property
    def text(self) -> str:
        return to_text(self.tree)

    @property
    def latex(self) -> str:
        return to_latex(self.tree)

    @property
    def values(self) -> dict[str, float]:
        """The parameters by the names that `text` uses."""
        return dict(zip(PARAMETERS, self.parameters, strict=False))

    def __str__(self) -> str:
        values = "".join(f", {name} = {value:.8g}" for name, value in self.values.items())
        return f"n = {self.text}{values}"

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> Formula:
        """Labels are looked up in the table of operators; no text is ever evaluated."""
        tree, parameters = tuple(saved["tree"]), tuple(map(float, saved["parameters"]))
        if not is_tree(tree):
            raise ValueError("a tree has an unknown label or a wrong number of operands")
        count = parameter_count(tree)
        numbered = all(name in tree for name in PARAMETERS[:count])
        if not (numbered and len(parameters) == count and all(map(isfinite, parameters))):
            raise ValueError("a tree does not match its parameters")
        return cls(tree, parameters, float(saved["nats"]))


@dataclass(frozen=True)
class Ensemble:
    """`weights` count how often each of `members` was sampled.

    `representative` is the paper's median predictive model, the member closest to the ensemble's
    median. `shortest` is the most plausible formula met, and `constant` the baseline of Chiu and
    Ndeffo-Mbah (2021). The ranges are those of T and C on the training days.
    """

    region: str
    members: tuple[Formula, ...]
    weights: tuple[int, ...]
    representative: Formula
    shortest: Formula
    constant: Formula
    smoothing: int
    train_start: date
    train_end: date
    tested_range: tuple[float, float]
    cases_range: tuple[float, float]

    def exponents(self, tested: Array, cases: Array) -> Array:
        """Every member's n, as (member, day)."""
        return np.array([member(tested, cases) for member in self.members])

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> Ensemble:
        members = tuple(map(Formula.from_dict, saved["members"]))
        weights, smoothing = tuple(map(int, saved["weights"])), int(saved["smoothing"])
        if len(weights) != len(members) or min(weights, default=0) < 1 or smoothing < 1:
            raise ValueError("the weights or the smoothing are out of range")
        least_tested, most_tested = map(float, saved["tested_range"])
        fewest_cases, most_cases = map(float, saved["cases_range"])
        return cls(
            region=str(saved["region"]),
            members=members,
            weights=weights,
            representative=Formula.from_dict(saved["representative"]),
            shortest=Formula.from_dict(saved["shortest"]),
            constant=Formula.from_dict(saved["constant"]),
            smoothing=smoothing,
            train_start=date.fromisoformat(saved["train_start"]),
            train_end=date.fromisoformat(saved["train_end"]),
            tested_range=(least_tested, most_tested),
            cases_range=(fewest_cases, most_cases),
        )


def quantiles(values: Array, weights: ArrayLike, levels: ArrayLike) -> Array:
    """Weighted quantiles of (member, day), as (level, day). A member abstains where it is NaN."""
    votes = np.where(np.isnan(values), 0, np.asarray(weights)[:, None])
    voted = votes.any(axis=0)
    result = np.full((np.size(levels), values.shape[1]), np.nan)
    if voted.any():
        result[:, voted] = np.quantile(
            np.nan_to_num(values[:, voted]),
            np.asarray(levels, dtype=np.float64),
            axis=0,
            weights=votes[:, voted],
            method="inverted_cdf",
        )
    return result


def closest_to_median(values: Array, weights: ArrayLike) -> int:
    """The member with the least mean absolute distance from the median.

    Members that are undefined on fewer days come first, and the earlier member wins a tie.
    """
    distances = np.abs(values - quantiles(values, weights, [0.5]))
    return int(np.lexsort((np.nansum(distances, axis=1), np.isnan(distances).sum(axis=1)))[0])
