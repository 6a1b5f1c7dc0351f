"""Expression trees: their prior, and which of them are the same formula."""

from collections import Counter
from itertools import permutations
from math import comb, factorial
from typing import NamedTuple

from mdl_jax.formula.operators import ARITY, OPERATORS, PARAMETERS

Tree = tuple[str, ...]
"""Labels in prefix order: ("*", "a1", "log", "C") is a1 * log(C)."""

MAX_NODES = 50

_FREE = "?"  # A parameter that appears once, so that its name carries no information.
_SHARED = ("?1", "?2", "?3", "?4")

# outer(inner(x)) pairs that equal a shorter tree wherever they are defined.
_COLLAPSING = {
    ("neg", "neg"),
    ("exp", "log"),
    ("log", "exp"),
    ("square", "sqrt"),
    ("sqrt", "square"),
    *((even, inner) for even in ("abs", "square", "cos", "cosh") for inner in ("neg", "abs")),
    *(("abs", positive) for positive in ("square", "sqrt", "exp", "cosh")),
}


def is_tree(labels: Tree) -> bool:
    """Whether `labels` are known, and make exactly one tree of an allowed size."""
    open_places = 1
    for label in labels:
        if open_places == 0 or not isinstance(label, str) or label not in ARITY:
            return False
        open_places += ARITY[label] - 1
    return open_places == 0 and len(labels) <= MAX_NODES


def parameter_count(tree: Tree) -> int:
    return sum(name in tree for name in PARAMETERS)


def prior_nats(tree: Tree) -> float:
    """Minus the log of the prior, up to a constant."""
    return sum(
        OPERATORS[label].linear * count + OPERATORS[label].quadratic * count**2
        for label, count in Counter(tree).items()
        if label in OPERATORS
    )


class Canonical(NamedTuple):
    """The one tree that stands for all the ways to write a formula.

    `names` are the given tree's names for a1, a2, ... of `tree`. `arrangements` counts the
    ways to order and bracket the formula's sums and products.
    """

    tree: Tree
    names: tuple[str, ...]
    arrangements: int


def canonical(tree: Tree) -> Canonical | None:
    """Sort sums and products, and name parameters in order of appearance.

    Returns None for a tree that only restates a shorter one, such as -(-T) or T * T.
    Spare parameters, as in a1 * a2, make a formula of their own. They cost more and fit no
    better, but they are the only gentle path from a1 to formulas like a1 * log(C).
    """
    shared = [name for name in PARAMETERS if tree.count(name) > 1]
    forms = {}
    for order in permutations(shared):
        masks = dict.fromkeys(PARAMETERS, _FREE) | dict(zip(order, _SHARED, strict=False))
        if (form := _sorted_form(tree, masks)) is None:
            return None
        forms[form.shape] = form
    first = forms[min(forms)]
    names = tuple(dict.fromkeys(label for label in first.labels if label in PARAMETERS))
    renamed = dict(zip(names, PARAMETERS, strict=False))
    return Canonical(
        tuple([renamed.get(label, label) for label in first.labels]),
        names,
        first.arrangements * len(forms) // factorial(len(shared)),
    )


class _Form(NamedTuple):
    shape: Tree  # The labels with parameter names masked.
    labels: Tree
    arrangements: int
    terms: tuple["_Form", ...] = ()  # The operands of a whole sum or product.


def _sorted_form(tree: Tree, masks: dict[str, str]) -> _Form | None:
    stack: list[_Form] = []
    for label in reversed(tree):
        arity = ARITY[label]
        form: _Form | None
        if arity == 0:
            form = _Form((masks.get(label, label),), (label,), 1)
        elif arity == 1:
            x = stack.pop()
            if (label, x.shape[0]) in _COLLAPSING:
                return None
            form = _Form((label, *x.shape), (label, *x.labels), x.arrangements)
        else:
            form = _binary_form(label, stack.pop(), stack.pop())
        if form is None:
            return None
        stack.append(form)
    return stack[0]


def _binary_form(label: str, x: _Form, y: _Form) -> _Form | None:
    if label not in ("+", "*"):
        return _Form(
            (label, *x.shape, *y.shape),
            (label, *x.labels, *y.labels),
            x.arrangements * y.arrangements,
        )
    terms = sorted(
        term for side in (x, y) for term in (side.terms if side.shape[0] == label else (side,))
    )
    count = len(terms)
    bracketings = comb(2 * count - 2, count - 1) // count
    arrangements = bracketings * factorial(count)
    shape = labels = (label,) * (count - 1)
    previous, repeats = None, 0
    for term in terms:
        repeats = repeats + 1 if term.shape == previous else 1
        if repeats > 1 and label == "*" and _FREE not in term.shape:
            return None
        arrangements = arrangements * term.arrangements // repeats
        shape, labels, previous = shape + term.shape, labels + term.labels, term.shape
    return _Form(shape, labels, arrangements, tuple(terms))
