"""In plain words: what an estimate from cases alone rests on, and when to doubt it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mdl_jax.mdl.search import ALPHA_GRID
from mdl_jax.mdl.summaries import Tracks
from mdl_jax.results.tables import rounded

_FLAT_BITS = 5.0
_FLAT_FOLD = 2.0
"""A minimum is flat when rates that differ by this factor lie within `_FLAT_BITS` of it."""

_ASSUMED_FOLD = 2.0
_POOR_FIT = 0.25

Rows = Sequence[Mapping[str, Any]]


def _varying(sensitivity: Rows, fixed: str) -> list[Mapping[str, Any]]:
    return [row for row in sensitivity if row[fixed] == sensitivity[0][fixed]]


def _fold(rows: Rows) -> float:
    totals = [row["total_infections"] for row in rows]
    return float(max(totals) / min(totals))


def basis(central: Tracks, sensitivity: Rows) -> list[str]:
    """The first row of `sensitivity` is the run itself."""
    sources = "cases" if central.problem.deaths is None else "cases, the model's fatality ratio"
    by_rate = sorted(_varying(sensitivity, "selection"), key=lambda row: row["starting_rate"])
    totals = (f"{rounded(r['total_infections'])} at {r['starting_rate']:.0%}" for r in by_rate)
    statements = [
        f"The answer rests on the {sources} and an assumed starting reported rate of "
        f"{central.starting_rates[0]:.0%}. Cases alone rarely identify the rate.",
        f"Across starting rates it moves by a factor of {_fold(by_rate):.1f}: {', '.join(totals)}.",
    ]
    if central.choices:
        by_rule = _varying(sensitivity, "starting_rate")
        totals = (f"{rounded(row['total_infections'])} by {row['selection']}" for row in by_rule)
        statements.append(
            f"Across selection rules it moves by a factor of {_fold(by_rule):.1f}: "
            f"{', '.join(totals)}."
        )
    return [
        *statements,
        "The interval covers the starting rate and the baseline's parameters only. On real "
        "epidemics it is often too narrow; --method evidence gives a calibrated one.",
    ]


def warnings(central: Tracks, sensitivity: Rows) -> list[str]:
    found, problem = [], central.problem
    by_rate = _fold(_varying(sensitivity, "selection"))
    if max(by_rate, _fold(sensitivity)) > _ASSUMED_FOLD:
        found.append(
            f"Other assumptions move the total by a factor of {_fold(sensitivity):.1f}, so the "
            "answer is largely the prior's, not the data's. With deaths, tests or a survey, "
            "--method evidence does better."
        )
    edge, flat = [], []
    for number, choice in enumerate(central.choices, start=1):
        bits = choice.ranking[0]
        possible, near = ALPHA_GRID[np.isfinite(bits)], ALPHA_GRID[bits <= bits.min() + _FLAT_BITS]
        if choice.rate[0] in (possible[0], possible[-1]):
            edge.append(f"{number} (rate {choice.rate[0]:.2f})")
        if near[-1] >= _FLAT_FOLD * near[0]:
            flat.append(f"{number} (rates {near[0]:.2f} to {near[-1]:.2f})")
    if edge:
        found.append(
            f"The shortest description lies on the edge of the grid in period {', '.join(edge)}. "
            "The cost has no interior minimum there, so that rate is not an estimate."
        )
    if flat:
        found.append(
            f"The minimum is flat, within {_FLAT_BITS:.0f} bits, in period {', '.join(flat)}. "
            "The cases cannot tell those rates apart."
        )
    missed = np.abs(central.paths().reported[0] - problem.cases).sum() / problem.cases.sum()
    if missed > _POOR_FIT:
        found.append(
            f"The model's curve misses the smoothed cases by {missed:.0%} on average. "
            "Give more --periods, or use --method evidence."
        )
    if gaps := int(np.isnan(problem.data.cases.daily()).sum()):
        found.append(f"Cases were interpolated on {gaps} missing days, because D needs every day.")
    return found
