"""How much each source says about the reported rate, and whether the sources agree.

Both come from the Gaussian approximation at the mode, in which leaving a source out is a
subtraction. Cases always stay: without them there is no curve for the others to speak about.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from mdl_jax.disease import Disease
from mdl_jax.evidence.fitting import Fitted
from mdl_jax.evidence.profile import SOURCES, overall_rate

_CONFLICT = 2.5
"""Standard deviations between a source and the rest."""

_PRIOR_ONLY_BITS = 0.25
"""Below this the data narrow the prior's interval by less than a sixth."""

_ADVICE = {
    "deaths": "The fatality ratio may not suit this population (see --ifr), or deaths are missed.",
    "tests": "Tests may be counted or aimed differently here; --use can leave them out.",
    "surveys": "Check their units, lag and waning, and the fatality ratio (--ifr).",
}


class Belief(NamedTuple):
    """The normal distribution of the `rate` site."""

    mean: float
    variance: float


def _belief(fitted: Fitted, others: Iterable[str]) -> Belief:
    dropped = set(SOURCES[1:]) - set(others)
    sites = [site for name, site in fitted.sites.items() if name not in dropped]
    column = np.linalg.solve(sum(s.curvature for s in sites), np.eye(len(fitted.fit.z))[0])
    return Belief(fitted.fit.z[0] - column @ sum(site.gradient for site in sites), column[0])


class Attribution(NamedTuple):
    bits: dict[str, float]
    """How far each source narrows the log odds of the rate. One bit halves its interval."""
    conflicts: list[str]


def attribute(fitted: Fitted, others: Sequence[str]) -> Attribution:
    """`others` are the sources beside cases. Their bits are averaged over every order."""
    subsets = (s for size in range(len(others) + 1) for s in itertools.combinations(others, size))
    beliefs = {frozenset(subset): _belief(fitted, subset) for subset in subsets}

    def narrowing(subset: Iterable[str]) -> float:
        return -0.5 * math.log2(beliefs[frozenset(subset)].variance)

    # The prior is measured against a rate that is uniform on (0, 1), whose log odds have 2 nats.
    entropy = 0.5 * math.log(2 * math.pi * math.e * fitted.design.rate_spread**2)
    bits = dict.fromkeys(("prior", *SOURCES), 0.0)
    bits |= {"prior": max(2 - entropy, 0) / math.log(2), "cases": max(narrowing(()), 0.0)}
    orders = list(itertools.permutations(others))
    for order in orders:
        for place, name in enumerate(order):
            bits[name] += (narrowing(order[: place + 1]) - narrowing(order[:place])) / len(orders)

    conflicts, full = [], beliefs[frozenset(others)]
    for name in others:
        rest = beliefs[frozenset(others) - {name}]
        gap = abs(full.mean - rest.mean) / math.sqrt(max(rest.variance - full.variance, 1e-3))
        if gap > _CONFLICT:
            without, together = (overall_rate(fitted.design, b.mean) for b in (rest, full))
            conflicts.append(
                f"The {name} conflict with the other evidence ({gap:.1f} standard deviations): "
                f"they move the reported rate from {without:.1%} to {together:.1%}. {_ADVICE[name]}"
            )
    return Attribution(bits, conflicts)


def statements(
    bits: Mapping[str, float], others: Sequence[str], disease: Disease, start: date
) -> list[str]:
    ranked = sorted(["prior", "cases", *others], key=lambda name: -bits[name])
    told = [
        "Bits that each source gives about the reported rate (one bit halves its interval): "
        + ", ".join(f"{name} {bits[name]:.1f}" for name in ranked)
        + "."
    ]
    if "deaths" in others:
        lower, upper = disease.fatality_ratio * np.exp(
            1.645 * disease.fatality_spread * np.array([-1, 1])
        )
        early = ""
        if abs(disease.fatality_shape(np.array(start.toordinal())) - 1) > 0.05:
            factor = disease.early_fatality_factor
            early = f", and {factor:g} times that before about {disease.early_until}"
        told.append(
            f"Deaths count through an assumed fatality ratio of {disease.fatality_ratio:.2%} "
            f"({lower:.2%} to {upper:.2%}){early}. It may drift from month to month, and depends "
            "strongly on age; --ifr sets it."
        )
    if "tests" in others:
        told.append(
            "Tests count through a power law between tests per head and the reported rate, "
            "whose default constant comes from US states in 2020."
        )
    return told


def prior_warnings(bits: Mapping[str, float], fitted: Fitted) -> list[str]:
    from_data = sum(bits[name] for name in SOURCES)
    if from_data >= _PRIOR_ONLY_BITS:
        return []
    return [
        f"The answer is the prior's: the data give {from_data:.2f} bits about the reported rate, "
        f"which was assumed to be near {overall_rate(fitted.design, 0):.0%}. Deaths, tests or a "
        "survey would inform it."
    ]
