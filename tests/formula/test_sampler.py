"""The sampler against the exact posterior of spaces that are small enough to list."""

from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import permutations, product
from random import Random

import numpy as np
import pytest
import sympy
from scipy.optimize import least_squares

from mdl_jax.formula.fitting import Fitter, Observations
from mdl_jax.formula.moves import Space
from mdl_jax.formula.operators import ARITY, OPERATORS
from mdl_jax.formula.printing import to_text
from mdl_jax.formula.sampler import Sampler
from mdl_jax.formula.trees import canonical, parameter_count


def every_tree(space):
    @cache
    def of_size(size):
        if size == 1:
            return [(leaf,) for leaf in space.leaves]
        found = []
        for operator in space.operators:
            splits = (
                [(size - 1,)]
                if ARITY[operator] == 1
                else [(n, size - 1 - n) for n in range(1, size - 1)]
            )
            for split in splits:
                found += [sum(parts, (operator,)) for parts in product(*map(of_size, split))]
        return found

    return [tree for size in range(1, space.max_nodes + 1) for tree in of_size(size)]


def distance(counts, exact):
    """Total variation between observed counts and unnormalised probabilities."""
    draws, mass = sum(counts.values()), sum(exact.values())
    return sum(abs(counts[key] / draws - exact.get(key, 0) / mass) for key in {*counts, *exact}) / 2


def test_the_count_of_spellings_is_exact():
    space = Space(("+", "*", "sin"), ("T",), parameters=3, max_nodes=7)
    forms = [form for tree in every_tree(space) if (form := canonical(tree))]
    listed = Counter(form.tree for form in forms)
    assert len(listed) > 500
    for form in forms:
        assert listed[form.tree] == form.arrangements * space.namings(len(form.names))


@pytest.mark.parametrize(
    "moves", [("add_root", "remove_root"), ("relabel",), ("replace_elementary",)]
)
def test_each_hastings_ratio_matches_the_observed_flows(moves):
    space, random = Space(("+", "/", "sin"), ("T",), parameters=1), Random(0)

    @cache
    def flows(tree):
        proposals = (getattr(space, move)(tree, random) for move in moves * (6000 // len(moves)))
        return Counter(proposal for proposal in proposals if proposal)

    start = ("/", "sin", "T", "a1")
    neighbours = [(key, count) for key, count in flows(start).items() if key[0] != start]
    assert len(neighbours) >= 3
    for (tree, log_ratio), there in neighbours:
        back = sum(
            n
            for (to, ratio), n in flows(tree).items()
            if to == start and np.isclose(ratio, -log_ratio)
        )
        assert np.log(back / there) == pytest.approx(
            log_ratio, abs=4 * np.sqrt(1 / back + 1 / there)
        )


@pytest.mark.parametrize("temperatures", [(1.0,), (1.0, 1.7, 3.0)])
def test_frequencies_match_the_exact_posterior(temperatures, monkeypatch):
    """The reference groups the trees by its own rule, and fits them with SymPy and SciPy."""
    space = Space(("+", "*", "sin"), parameters=2, max_nodes=5)
    for name in space.operators:  # A light prior puts mass on large trees, where errors would show.
        monkeypatch.setitem(
            OPERATORS, name, replace(OPERATORS[name], linear=OPERATORS[name].linear / 4)
        )
    random = np.random.default_rng(0)
    tested, cases = random.uniform(0.2, 1.5, (2, 12))
    exponent = 0.6 * tested + 0.3 * cases + random.normal(0, 0.35, 12)
    symbols = sympy.symbols("T C a1 a2")

    @cache
    def identity(tree):
        """Sums and products in any order and bracketing, and parameters under either name."""
        spellings = []
        for names in permutations(("a1", "a2")):
            stack = []
            for label in reversed(tree):
                operands = [stack.pop() for _ in range(ARITY[label])]
                if ARITY[label] == 2:
                    flat = [t for o in operands for t in (o[1:] if o[0] == label else [o])]
                    operands = sorted(flat, key=str)
                stack.append(
                    (dict(zip(("a1", "a2"), names, strict=True)).get(label, label), *operands)
                )
            spellings.append(str(stack[0]))
        return min(spellings)

    exact = {}
    for tree in every_tree(space):
        if canonical(tree) is None or identity(tree) in exact:
            continue
        function = sympy.lambdify(symbols, sympy.sympify(to_text(tree), {"C": symbols[1]}))
        error = min(
            2
            * least_squares(
                lambda a, f=function: f(tested, cases, *a) - exponent, start, method="lm"
            ).cost
            for start in ([0.5, 0.7], [-1.0, -0.5], [2.0, 1.5])
        )
        bic = (parameter_count(tree) + 1) * np.log(12) + 12 * np.log(2 * np.pi * error / 12) + 12
        prior = sum(
            OPERATORS[op].linear * tree.count(op) + OPERATORS[op].quadratic * tree.count(op) ** 2
            for op in space.operators
        )
        exact[identity(tree)] = np.exp(-bic / 2 - prior)
    assert max(exact.values()) < 0.6 * sum(exact.values()), "the posterior should be spread out"

    sampler = Sampler([Observations(tested, cases, exponent)], seed=0, space=space)
    trace = sampler.run(600_000 // len(temperatures), temperatures=temperatures)
    counts = Counter(identity(candidate.tree) for candidate in trace[len(trace) // 2 :])
    assert distance(counts, exact) < 0.04


def test_each_region_gets_the_parameters_that_scipy_finds():
    random = np.random.default_rng(1)
    regions = []
    for days, scale, power in ((30, -0.2, 0.15), (45, -1.5, -0.2)):
        tested, cases = random.uniform(1e-3, 1e-2, days), random.uniform(100, 9000, days)
        regions.append(
            Observations(tested, cases, scale * cases**power + random.normal(0, 0.01, days))
        )
    starts = np.broadcast_to(np.array([-1.0, 0.01])[:, None, None], (2, 1, 2))
    fitter = Fitter(regions)
    parameters, errors = fitter.fit(("*", "a1", "pow", "C", "a2"), starts)
    nats = 0
    for index, (_, cases, exponent) in enumerate(regions):
        best = least_squares(lambda a, c=cases, n=exponent: a[0] * c ** a[1] - n, [-1, 0.01])
        np.testing.assert_allclose(parameters[:, index], best.x, rtol=0.01)
        days = len(cases)
        nats += (3 * np.log(days) + days * np.log(4 * np.pi * best.cost / days) + days) / 2
    assert fitter.data_nats(errors, 2) == pytest.approx(nats, abs=0.05)


def test_a_time_budget_stops_a_run(monkeypatch):
    clock = iter(range(1000))
    monkeypatch.setattr(
        "mdl_jax.formula.sampler.time", type("Clock", (), {"monotonic": clock.__next__})
    )
    values = np.linspace(0.1, 0.9, 10)
    assert len(Sampler([Observations(values, values, -values)], seed=0).run(500, seconds=7)) == 7
