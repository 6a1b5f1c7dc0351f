"""A tree as text and as LaTeX, with only the brackets that it needs."""

from mdl_jax.formula.operators import ARITY, OPERATORS, PARAMETERS
from mdl_jax.formula.trees import Tree

_SUM, _SIGN, _PRODUCT, _POWER, _ATOM = range(5)

# How tightly an operator binds, and how tightly each operand must bind to need no brackets.
_TEXT_BINDING = {
    "+": (_SUM, (_SUM, _SUM)),
    "neg": (_SIGN, (_PRODUCT,)),
    "*": (_PRODUCT, (_PRODUCT, _PRODUCT)),
    "/": (_PRODUCT, (_PRODUCT, _POWER)),
    "pow": (_POWER, (_ATOM, _ATOM)),
    "square": (_POWER, (_ATOM,)),
    "cube": (_POWER, (_ATOM,)),
}
_LATEX_BINDING = _TEXT_BINDING | {
    "/": (_PRODUCT, (_SUM, _SUM)),
    "pow": (_POWER, (_ATOM, _SUM)),
    "factorial": (_POWER, (_SUM,)),
}


def to_text(tree: Tree) -> str:
    """Python's notation, which SymPy reads too."""
    return _printed(tree, latex=False)


def to_latex(tree: Tree) -> str:
    return _printed(tree, latex=True)


def _printed(tree: Tree, *, latex: bool) -> str:
    bindings = _LATEX_BINDING if latex else _TEXT_BINDING
    brackets = r"\left({}\right)" if latex else "({})"
    stack: list[tuple[str, int]] = []
    for label in reversed(tree):
        if ARITY[label] == 0:
            stack.append((f"a_{label[1:]}" if latex and label in PARAMETERS else label, _ATOM))
            continue
        binding, needs = bindings.get(label, (_ATOM, (_SUM,)))
        operands = []
        for needed in needs:
            operand, held = stack.pop()
            operands.append(operand if held >= needed else brackets.format(operand))
        template = OPERATORS[label].latex if latex else OPERATORS[label].text
        stack.append((template.format(*operands).replace("+ -", "- "), binding))
    return stack[0][0]
