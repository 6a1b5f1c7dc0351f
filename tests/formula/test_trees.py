"""Trees, their printed forms and their derivatives, against SymPy and closed forms."""

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.mathtext import MathTextParser

from mdl_jax.formula.interpreter import Program, evaluate
from mdl_jax.formula.operators import ARITY, OPERATORS, PARAMETERS, VARIABLES
from mdl_jax.formula.printing import to_latex, to_text
from mdl_jax.formula.trees import canonical, is_tree, prior_nats

TESTED, CASES = np.array([0.3, 0.55]), np.array([1.2, 0.8])
VALUES = np.array([0.7, 1.3, 0.4, 0.9])
SYMBOLS = {name: sympy.Symbol(name, real=True) for name in VARIABLES + PARAMETERS}


def trees(operators):
    def grown(smaller):
        return st.sampled_from(operators).flatmap(
            lambda op: st.tuples(*[smaller] * ARITY[op]).map(lambda parts: sum(parts, (op,)))
        )

    return st.recursive(st.sampled_from(list(SYMBOLS)).map(lambda x: (x,)), grown, max_leaves=6)


def by_sympy(expression):
    function = sympy.lambdify(list(SYMBOLS.values()), expression, ["scipy", "numpy"])
    with np.errstate(all="ignore"):
        return function(TESTED, CASES, *VALUES)


@pytest.mark.parametrize("operator", OPERATORS)
def test_values_and_derivatives_match_sympy(operator):
    operands = [("*", "a1", "+", "T", "a2"), ("/", "C", "a1")][: ARITY[operator]]
    tree = sum(operands, (operator,))
    expression = sympy.sympify(to_text(tree), SYMBOLS)
    program, jacobian = Program(tree, TESTED, CASES), np.empty((2, 2))
    np.testing.assert_allclose(program(VALUES[:2]), by_sympy(expression))
    program.jacobian(jacobian)
    for row, name in zip(jacobian, PARAMETERS, strict=False):
        np.testing.assert_allclose(row, by_sympy(expression.diff(SYMBOLS[name])), atol=1e-12)
    assert MathTextParser("path").parse(f"${to_latex(tree)}$").width > 0


@given(trees(["+", "*", "/", "pow", "neg", "square", "cube", "sin"]))
def test_the_text_has_the_brackets_it_needs(tree):
    values = evaluate(tree, VALUES, TESTED, CASES)
    printed = by_sympy(sympy.sympify(to_text(tree), SYMBOLS, evaluate=False)) + np.zeros(2)
    defined = np.abs(values) < 1e6
    np.testing.assert_allclose(values[defined], printed[defined], atol=1e-9)


@given(trees(["+", "*", "/", "neg", "sin"]))
def test_the_canonical_tree_is_the_same_function(tree):
    if form := canonical(tree):
        renamed = [VALUES[PARAMETERS.index(name)] for name in form.names]
        np.testing.assert_allclose(
            evaluate(form.tree, renamed, TESTED, CASES),
            evaluate(tree, VALUES, TESTED, CASES),
            atol=1e-9,
        )
        assert is_tree(form.tree)
        assert canonical(form.tree).tree == form.tree


def test_latex_brackets_sums_and_not_fractions():
    tree = ("*", "+", "a1", "neg", "T", "/", "+", "C", "T", "square", "C")
    assert to_latex(tree) == r"\left(a_1 - T\right) \cdot \frac{C + T}{{C}^2}"


def test_the_prior_is_the_published_one():
    tree = ("*", "*", "a1", "T", "tanh", "C")
    assert prior_nats(tree) == pytest.approx(2 * 3.884 + 4 * 0.051 + 7.086 + 1.202)


@pytest.mark.parametrize(
    "tree", [("neg", "neg", "T"), ("*", "T", "*", "C", "T"), ("exp", "log", "C")]
)
def test_restatements_of_shorter_trees_are_left_out(tree):
    assert canonical(tree) is None
