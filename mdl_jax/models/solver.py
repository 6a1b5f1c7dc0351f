"""Stepping a model through days with diffrax."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import diffrax
import jax
import jax.numpy as jnp

from mdl_jax.errors import InputError
from mdl_jax.models.model import Model, Parameters, Scalar, State, net_change


class Rk4(diffrax.AbstractSolver):
    """Classical Runge-Kutta with its four stages written out.

    diffrax's general stage loop costs many times the arithmetic of a small model.
    """

    term_structure: ClassVar = diffrax.AbstractTerm
    interpolation_cls: ClassVar = diffrax.LocalLinearInterpolation

    def order(self, terms: Any) -> int:
        return 4

    def init(self, terms: Any, t0: Any, t1: Any, y0: Any, args: Any) -> None:
        return None

    def func(self, terms: Any, t0: Any, y0: Any, args: Any) -> Any:
        return terms.vf(t0, y0, args)

    def step(
        self, terms: Any, t0: Any, t1: Any, y0: Any, args: Any, solver_state: None, made_jump: Any
    ) -> tuple[Any, None, dict[str, Any], None, Any]:
        h = terms.contr(t0, t1)
        # XLA recomputes cheap arithmetic for each of its users, but keeps a quotient. Dividing by
        # a 1 that it cannot see makes it compute each stage once.
        one = jax.lax.optimization_barrier(1.0)

        def slope(share: float, previous: Any) -> Any:
            y = jax.tree.map(lambda y, k: (y + share * h * k) / one, y0, previous)
            return terms.vf(t0 + share * (t1 - t0), y, args)

        k1 = terms.vf(t0, y0, args)
        k2 = slope(0.5, k1)
        k3 = slope(0.5, k2)
        k4 = slope(1.0, k3)
        y1 = jax.tree.map(
            lambda y, a, b, c, d: y + h / 6 * (a + 2 * (b + c) + d), y0, k1, k2, k3, k4
        )
        return y1, None, {"y0": y0, "y1": y1}, None, diffrax.RESULTS.successful


class Incidence(NamedTuple):
    """New events in a day, or in each of many days."""

    reported: Any
    unreported: Any
    deaths: Any

    @property
    def total(self) -> Any:
        return self.reported + self.unreported


@dataclass(frozen=True)
class Solver:
    """How a day is integrated. The default is one step of `Rk4`.

    Raise `steps_per_day` for a model with a rate above one per day. `method` can be any diffrax
    solver; with a `tolerance` its steps adapt. Only `Rk4` and `diffrax.Euler` take the fast path.
    """

    method: diffrax.AbstractSolver = field(default_factory=Rk4)
    steps_per_day: int = 1
    tolerance: float | None = None

    def __post_init__(self) -> None:
        if self.steps_per_day < 1:
            raise InputError("The solver needs at least one step a day. Raise steps_per_day.")
        if self.tolerance and not isinstance(self.method, diffrax.AbstractAdaptiveSolver):
            raise InputError(f"{self.name} cannot adapt its steps. Drop the tolerance.")

    @classmethod
    def named(cls, name: str) -> Solver:
        """`rk4`, `rk4:STEPS_PER_DAY`, or a diffrax class name such as `tsit5`, which adapts."""
        kinds = {key.lower(): kind for key, kind in vars(diffrax).items() if _is_solver(kind)}
        word, _, steps = name.lower().partition(":")
        kind = (kinds | {"rk4": Rk4}).get(word)
        if kind is None or not (steps or "1").isdecimal():
            raise InputError(
                f"There is no solver {name!r}. Give rk4, rk4:4 for four steps a day, "
                "or a diffrax solver such as tsit5."
            )
        adapts = issubclass(kind, diffrax.AbstractAdaptiveSolver) and not steps
        return cls(kind(), int(steps or 1), 1e-8 if adapts else None)

    @property
    def name(self) -> str:
        word = type(self.method).__name__.lower()
        return word if self.steps_per_day == 1 else f"{word}:{self.steps_per_day}"

    def advance(
        self,
        model: Model,
        day: Scalar,
        state: State,
        theta: Parameters,
        population: Scalar,
        infectiousness: Mapping[str, Scalar] | None = None,
    ) -> tuple[State, Incidence]:
        """The state one day on, and that day's incidence.

        `infectiousness` scales what the named compartments add to the force of infection.
        """

        def vector_field(t: Scalar, y: tuple[State, Incidence], args: None) -> Any:
            flows = model.flows(day, y[0], theta, population)
            if infectiousness:
                muted = {name: y[0][name] * infectiousness.get(name, 1.0) for name in y[0]}
                lowered = model.flows(day, muted, theta, population).items()
                flows = {**flows, **{k: v for k, v in lowered if k[0] == model.compartments[0]}}
            change = net_change(model.compartments, flows)
            deaths = change[model.dead] if model.dead else 0.0
            rates = change, Incidence(*model.incidence(flows, theta), deaths)
            return jax.tree.map(lambda rate: jnp.asarray(rate, float), rates)

        zero = jnp.zeros(())
        return self._integrate(diffrax.ODETerm(vector_field), (state, Incidence(zero, zero, zero)))

    def _integrate(self, term: diffrax.ODETerm, y: Any) -> Any:
        h = 1 / self.steps_per_day
        if isinstance(self.method, Rk4 | diffrax.Euler):
            for step in range(self.steps_per_day):
                y = self.method.step(term, step * h, (step + 1) * h, y, None, None, False)[0]
            return y
        controller: diffrax.AbstractStepSizeController = diffrax.ConstantStepSize()
        if self.tolerance:
            controller = diffrax.PIDController(rtol=self.tolerance, atol=self.tolerance)
        solution = diffrax.diffeqsolve(
            term,
            self.method,
            0.0,
            1.0,
            h,
            y,
            stepsize_controller=controller,
            adjoint=diffrax.DirectAdjoint(),  # The mode needs forward mode, and NUTS reverse.
            max_steps=256 if self.tolerance else self.steps_per_day + 1,
            throw=False,
        )
        return jax.tree.map(lambda values: values[-1], solution.ys)

    def solve(
        self,
        model: Model,
        state: State,
        theta: Parameters,
        population: Scalar,
        days: int,
        first_day: Scalar = 0.0,
    ) -> tuple[State, Incidence]:
        """The state at the end of each day, and each day's incidence. Jit and differentiate it."""

        def one_day(state: State, day: Scalar) -> tuple[State, tuple[State, Incidence]]:
            state, incidence = self.advance(model, day, state, theta, population)
            return state, (state, incidence)

        start: State = {
            name: jnp.asarray(state.get(name, 0.0), float) for name in model.compartments
        }
        return jax.lax.scan(one_day, start, first_day + jnp.arange(days, dtype=float))[1]


def _is_solver(kind: object) -> bool:
    return (
        isinstance(kind, type)
        and issubclass(kind, diffrax.AbstractSolver)
        and not kind.__name__.startswith(("Abstract", "HalfSolver"))
    )
