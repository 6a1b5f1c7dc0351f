"""Adaptive Nelder-Mead (Gao and Han 2012), arranged for vmap.

Under vmap every lane pays for every branch, and a shrink costs n evaluations. So each turn of
this loop makes exactly one evaluation, and a phase says which point that is. The points
visited are those of the textbook method.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

_REFLECT, _EXPAND, _CONTRACT_OUTSIDE, _CONTRACT_INSIDE, _SHRINK, _FILL = range(6)


class _Simplex(NamedTuple):
    vertices: jax.Array
    values: jax.Array
    vertex_sum: jax.Array
    phase: jax.Array
    turn: jax.Array
    anchor: jax.Array
    reflected_value: jax.Array


def nelder_mead(
    cost: Callable[[jax.Array], jax.Array],
    start: jax.Array,
    steps: jax.Array,
    size: Any,
    evaluations: Any,
) -> jax.Array:
    """The best point after `evaluations` beyond the first simplex.

    Only the first `size` coordinates move. Vertex i + 1 starts at `start` + `steps[i]`·e_i.
    """
    index = jnp.arange(start.size + 1)
    active = index <= size
    contraction, shrinkage = 0.75 - 0.5 / size, 1 - 1 / size
    reach = jnp.array([1.0, 1 + 2 / size, contraction, -contraction, 0.0, 0.0])

    def evaluate_one(_: Any, s: _Simplex) -> _Simplex:
        ranked = jnp.where(active, s.values, -jnp.inf)
        worst, best = jnp.argmax(ranked), jnp.argmin(s.values)
        next_worst_value = jnp.where(index == worst, -jnp.inf, ranked).max()
        sweeping = s.phase >= _SHRINK
        row = jnp.where(sweeping, s.turn, worst)
        old = s.vertices[row]
        centroid = (s.vertex_sum - old) / size
        anchor = s.vertices[s.anchor]
        swept = jnp.where(s.phase == _FILL, old, anchor + shrinkage * (old - anchor))
        point = jnp.where(sweeping, swept, centroid + reach[s.phase] * (centroid - old))
        value = cost(point).astype(s.values.dtype)
        value = jnp.where(jnp.isnan(value), jnp.inf, value)

        overshot = (s.phase == _EXPAND) & (value >= s.reflected_value)
        point = jnp.where(overshot, 2 * centroid - old, point)
        value = jnp.where(overshot, s.reflected_value, value)
        after_reflection = jnp.select(
            [value < s.values[best], value < next_worst_value, value < s.values[worst]],
            [_EXPAND, _REFLECT, _CONTRACT_OUTSIDE],
            _CONTRACT_INSIDE,
        )
        turn = s.turn + 1 + ((s.phase == _SHRINK) & (s.turn + 1 == s.anchor))
        phase = jnp.array(
            [
                after_reflection,
                _REFLECT,
                jnp.where(value <= s.reflected_value, _REFLECT, _SHRINK),
                jnp.where(value < s.values[worst], _REFLECT, _SHRINK),
                jnp.where(turn > size, _REFLECT, _SHRINK),
                jnp.where(turn > size, _REFLECT, _FILL),
            ]
        )[s.phase]
        keep = sweeping | (phase == _REFLECT)
        new = jnp.where(keep, point, old)
        return _Simplex(
            s.vertices.at[row].set(new),
            jnp.where(keep & (index == row), value, s.values),
            s.vertex_sum + new - old,
            phase,
            jnp.where(sweeping, turn, best == 0),
            jnp.where(sweeping, s.anchor, best),
            jnp.where(s.phase == _REFLECT, value, s.reflected_value),
        )

    vertices = jnp.vstack([start, start + jnp.diag(steps)])
    zero, values = jnp.array(0), jnp.full(index.size, jnp.inf)
    first = _Simplex(vertices, values, active @ vertices, zero + _FILL, zero, zero, values[0])
    last = jax.lax.fori_loop(0, size + 1 + evaluations, evaluate_one, first)
    return last.vertices[jnp.argmin(last.values)]
