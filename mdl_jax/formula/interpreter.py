"""A tree's values and its derivatives by its parameters, in NumPy. Nothing is compiled."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mdl_jax.formula.operators import ARITY, OPERATORS, PARAMETERS
from mdl_jax.formula.trees import Tree

Array = NDArray[np.float64]

_SLOT = {name: slot for slot, name in enumerate((*PARAMETERS, "T", "C"))}


class Program:
    """A tree bound to its data, as a list of steps. Parts with no parameter are computed once.

    Callers silence NumPy's floating-point warnings: most random trees overflow somewhere.
    """

    def __init__(self, tree: Tree, tested: Array, cases: Array) -> None:
        self._values: list[Any] = [None] * len(PARAMETERS) + [tested, cases]
        self._steps: list[tuple[Any, int, int | None, int]] = []
        self._back_steps: list[tuple[Any, int, int | None, int, int]] = []
        values, stack = self._values, []
        for label in reversed(tree):
            if ARITY[label] == 0:
                stack.append(_SLOT[label])
                continue
            operator, out = OPERATORS[label], len(values)
            operands = [stack.pop() for _ in operator.pullbacks]
            x, y = operands[0], operands[1] if len(operands) == 2 else None
            back_steps = [
                (pullback, x, y, out, operand)
                for pullback, operand in zip(operator.pullbacks, operands, strict=True)
                if values[operand] is None
            ]
            if back_steps:
                self._steps.append((operator.value, x, y, out))
                self._back_steps += back_steps
                values.append(None)
            else:
                values.append(operator.value(*[values[operand] for operand in operands]))
            stack.append(out)
        self._back_steps.reverse()
        self._root = stack[0]

    def __call__(self, parameters: Array) -> Array:
        """The values. Each of `parameters` (first axis) broadcasts against the days."""
        values = self._values
        for slot in range(len(parameters)):
            values[slot] = parameters[slot]
        for function, x, y, out in self._steps:
            values[out] = function(values[x]) if y is None else function(values[x], values[y])
        return values[self._root]

    def jacobian(self, out: Array) -> None:
        """Write the last call's derivatives to `out` (parameter, day), by reverse accumulation."""
        values = self._values
        slopes: list[Any] = [None] * len(values)
        slopes[self._root] = 1.0
        for pullback, x, y, node, operand in self._back_steps:
            if y is None:
                slope = pullback(slopes[node], values[x], values[node])
            else:
                slope = pullback(slopes[node], values[x], values[y], values[node])
            slopes[operand] = slope if slopes[operand] is None else slopes[operand] + slope
        for slot in range(len(out)):
            out[slot] = slopes[slot]


def evaluate(tree: Tree, parameters: ArrayLike, tested: Array, cases: Array) -> Array:
    """The tree's value on each day, and NaN where it has no finite one."""
    with np.errstate(all="ignore"):
        values = Program(tree, tested, cases)(np.asarray(parameters, dtype=np.float64))
    return np.where(np.isfinite(values), values, np.full(np.shape(tested), np.nan))
