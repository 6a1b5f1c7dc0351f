"""The operators of a formula: their values, derivatives, prior weights and printed forms."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special


@dataclass(frozen=True)
class Operator:
    """`pullbacks` has, for each operand, the map (g, *operands, value) -> g * d value / d operand.

    Using the operator n times in a formula costs `linear * n + quadratic * n**2` nats.
    """

    value: Callable[..., Any]
    pullbacks: tuple[Callable[..., Any], ...]
    text: str
    latex: str
    linear: float
    quadratic: float = 0.0


def _function(
    name: str,
    value: Callable[..., Any],
    pullback: Callable[..., Any],
    linear: float,
    quadratic: float = 0.0,
) -> Operator:
    latex = rf"\{name}\left({{}}\right)"
    return Operator(value, (pullback,), f"{name}({{}})", latex, linear, quadratic)


# The weights are those for 2 variables and 4 parameters of Guimerà et al., Sci. Adv. 6 (2020).
OPERATORS: dict[str, Operator] = {
    "+": Operator(
        np.add, (lambda g, x, y, v: g, lambda g, x, y, v: g), "{} + {}", "{} + {}", 5.115
    ),
    "*": Operator(
        np.multiply,
        (lambda g, x, y, v: g * y, lambda g, x, y, v: g * x),
        "{} * {}",
        r"{} \cdot {}",
        3.884,
        0.051,
    ),
    "/": Operator(
        np.divide,
        (lambda g, x, y, v: g / y, lambda g, x, y, v: -g * v / y),
        "{} / {}",
        r"\frac{{{}}}{{{}}}",
        4.944,
        0.049,
    ),
    "pow": Operator(
        np.power,
        (lambda g, x, y, v: g * y * v / x, lambda g, x, y, v: g * v * np.log(x)),
        "{}**{}",
        "{{{}}}^{{{}}}",
        5.857,
    ),
    "neg": Operator(np.negative, (lambda g, x, v: -g,), "-{}", "-{}", 3.550),
    "square": Operator(np.square, (lambda g, x, v: 2 * g * x,), "{}**2", "{{{}}}^2", 3.505),
    "cube": Operator(
        lambda x: x * x * x, (lambda g, x, v: 3 * g * x * x,), "{}**3", "{{{}}}^3", 6.343
    ),
    "sqrt": Operator(np.sqrt, (lambda g, x, v: 0.5 * g / v,), "sqrt({})", r"\sqrt{{{}}}", 5.121),
    "exp": _function("exp", np.exp, lambda g, x, v: g * v, 5.150),
    "log": _function("log", np.log, lambda g, x, v: g / x, 5.130),
    "abs": Operator(
        np.abs, (lambda g, x, v: g * np.sign(x),), "abs({})", r"\left|{}\right|", 6.777
    ),
    "sin": _function("sin", np.sin, lambda g, x, v: g * np.cos(x), 6.387),
    "cos": _function("cos", np.cos, lambda g, x, v: -g * np.sin(x), 5.857),
    "tan": _function("tan", np.tan, lambda g, x, v: g * (1 + v * v), 7.757, 0.955),
    "sinh": _function("sinh", np.sinh, lambda g, x, v: g * np.cosh(x), 7.754, 0.739),
    "cosh": _function("cosh", np.cosh, lambda g, x, v: g * np.sinh(x), 7.777, 0.916),
    "tanh": _function("tanh", np.tanh, lambda g, x, v: g * (1 - v * v), 7.086, 1.202),
    "factorial": Operator(
        lambda x: special.gamma(x + 1),
        (lambda g, x, v: g * v * special.digamma(x + 1),),
        "gamma(1 + {})",
        r"\left({}\right)!",
        8.136,
    ),
}

VARIABLES = ("T", "C")
"""The share of the population tested in a day, and the cases reported in a day."""

PARAMETERS = ("a1", "a2", "a3", "a4")

ARITY = dict.fromkeys(VARIABLES + PARAMETERS, 0) | {
    name: len(operator.pullbacks) for name, operator in OPERATORS.items()
}
